"""What programs can see of tloho-geo, in the form that `interface.json` records for the release."""

import importlib
import inspect
from functools import reduce

import typer.main


def flags():
    from tloho_geo.cli import app

    commands = typer.main.get_command(app).commands
    return {
        name: sorted(
            flag for each in command.params for flag in (*each.opts, *each.secondary_opts) if flag[0] == "-"
        )
        for name, command in commands.items()
    }


def resolve(name):
    module, _, attribute = name.partition(":")
    return reduce(getattr, attribute.split("."), importlib.import_module(module))


def arguments(function):
    """Those that may be given by position, in order, and those given by name only."""
    each = inspect.signature(function).parameters.values()
    return {
        "positional": [one.name for one in each if one.kind is one.POSITIONAL_OR_KEYWORD],
        "named": [one.name for one in each if one.kind is one.KEYWORD_ONLY],
        "required": [
            one.name for one in each if one.default is one.empty and one.kind is not one.VAR_KEYWORD
        ],
    }


def fields(value, prefix=""):
    """Every key of a JSON value as a dotted path. A list's items share theirs."""
    if isinstance(value, list):
        return {path for item in value for path in fields(item, prefix)}
    if not isinstance(value, dict):
        return set()
    return {path for key, item in value.items() for path in {prefix + key} | fields(item, f"{prefix}{key}.")}
