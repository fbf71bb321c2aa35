"""How large a network may be. Each limit lies well above the largest metropolitan area."""

from tloho_geo.errors import InputError

MAX_JUNCTIONS = 3_000_000
MAX_SEGMENTS = 12_000_000  # as listed in the source, where a two-way street may count twice
MAX_VERTICES = 60_000_000
MAX_VALUE_BYTES = 16 * 2**20  # one GraphML tag or value
MAX_DOWNLOAD_KM2 = 25_000
MAX_REPLY_BYTES = 2**30


class NoRoadsError(InputError):
    """The roads were rightly named but cannot be had: their download failed, or they are too many."""


def check_size(name: str, *, junctions: int = 0, segments: int = 0, vertices: int = 0) -> None:
    """Refuse a source that is over a limit. Readers call this as they go, before memory runs out."""
    for count, limit, what in (
        (junctions, MAX_JUNCTIONS, "junctions"),
        (segments, MAX_SEGMENTS, "road segments"),
        (vertices, MAX_VERTICES, "points along its roads"),
    ):
        if count > limit:
            raise NoRoadsError(
                f"{name} has more than {limit:,} {what}, which is the limit. "
                "Cut it down to the area of your events and give that as --network."
            )


def too_large_for_memory(name: str) -> InputError:
    return NoRoadsError(
        f"{name} does not fit in memory. Cut it down to the area of your events for --network."
    )
