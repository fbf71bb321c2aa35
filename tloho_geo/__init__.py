"""Which streets behaved unusually, when, by how much, and how sure we are."""

import importlib
from typing import TYPE_CHECKING, Any

from tloho_geo import _moved
from tloho_geo.errors import InputError

if TYPE_CHECKING:
    from tloho_geo.models.fit import fit
    from tloho_geo.runs.changes.stages import changes
    from tloho_geo.runs.compare.stages import compare
    from tloho_geo.runs.detect.stages import detect
    from tloho_geo.runs.discover.stages import discover
    from tloho_geo.runs.reopen import load
    from tloho_geo.runs.scan.stages import scan

__all__ = ["InputError", "changes", "compare", "detect", "discover", "fit", "load", "scan"]

# Imported on first use, so that `tloho-geo --help` does not wait for the scientific libraries.
_HOMES = {
    "changes": "runs.changes.stages",
    "compare": "runs.compare.stages",
    "detect": "runs.detect.stages",
    "discover": "runs.discover.stages",
    "fit": "models.fit",
    "load": "runs.reopen",
    "scan": "runs.scan.stages",
}

_moved.install()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
