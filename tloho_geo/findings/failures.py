"""A failure in one line, for work that reports it and goes on."""

from tloho_geo.errors import InputError


def reason_of(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    text = str(error).strip().partition("\n")[0]
    return f"{type(error).__name__}: {text}".removesuffix(": ")
