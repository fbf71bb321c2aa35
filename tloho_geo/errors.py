"""The errors that users are meant to read."""


class InputError(ValueError):
    """A mistake in the input. The message names the cause and the remedy, and needs no traceback."""
