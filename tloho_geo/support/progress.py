"""How long stages tell a terminal or a page where they are."""

from collections.abc import Callable

# Called with what is happening and the fraction done (None when unknown), always on the caller's thread.
Progress = Callable[[str, float | None], None]

COMPILING = "Compiling the sampler (once only, under a minute)"


def silent(stage: str, fraction: float | None) -> None:
    """The progress callback that shows nothing."""
