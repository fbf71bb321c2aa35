"""Commands, flags, exit codes and terminal output."""

from tloho_geo.cli.commands import app, main

__all__ = ["app", "main"]
