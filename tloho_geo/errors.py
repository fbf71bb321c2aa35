"""The errors that users are meant to read."""


class InputError(ValueError):
    """A mistake in the input. The message names the cause and the remedy, and needs no traceback."""


def reason_of(error: BaseException) -> str:
    """A failure in one line, for work that reports it and goes on."""
    if isinstance(error, InputError):
        return str(error)
    text = str(error).strip().partition("\n")[0]
    return f"{type(error).__name__}: {text}".removesuffix(": ")
