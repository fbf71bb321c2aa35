"""Which streets behaved unusually, by how much, and how sure we are."""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

from tloho_geo.errors import InputError

if TYPE_CHECKING:
    from tloho_geo.compare import compare
    from tloho_geo.detect import detect
    from tloho_geo.models.fit import fit
    from tloho_geo.reopen import load
    from tloho_geo.scan import scan

__all__ = ["InputError", "compare", "detect", "fit", "load", "scan"]

# Imported on first use, so that `tloho-geo --help` does not wait for the scientific libraries.
_HOMES = {"compare": "compare", "detect": "detect", "fit": "models.fit", "load": "reopen", "scan": "scan"}


class _Package(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing the module `tloho_geo.detect` must not hide the function of that name.
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return __all__


sys.modules[__name__].__class__ = _Package
