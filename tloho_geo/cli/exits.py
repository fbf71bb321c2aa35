"""How a command ends: 0 on success, 2 with one message for a mistake in the input, 130 after Ctrl-C."""

import atexit
import gc
import io
import sys
from typing import NoReturn

import typer

from tloho_geo.errors import InputError


def run_app(app: typer.Typer, name: str | None = None) -> None:
    gc.set_threshold(50_000)  # the libraries' imports make many objects and no garbage
    atexit.register(gc.freeze)  # and collecting them all at exit takes half a second
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy console must not fail on a street name
    try:
        # On Windows, Typer would turn the star of --sheet "*" into the folder's files, quoted or not.
        app(prog_name=name, windows_expand_args="*" not in sys.argv)
    except InputError as error:
        _fail(str(error))
    except MemoryError:
        _fail("The machine ran out of memory. Use a smaller area, or fewer --draws.")
    except OSError as error:
        _fail(f"{error}. Check that the path exists, may be read or written, and has free space.")


def _fail(message: str) -> NoReturn:
    from tloho_geo.cli.terminal import say

    say(f"Error: {message}", "red", error=True)
    sys.exit(2)
