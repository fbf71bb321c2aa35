"""Modules that were public under another path. The old path gives the same module, with a warning."""

import sys
import warnings
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Below `tloho_geo`, the old path and today's. A package takes its modules with it.
MOVED = {
    "analysis": "runs.analysis",
    "exits": "cli.exits",
    "findings.folder": "runs.folder.writing",
    "flags": "cli.flags",
    "methods": "runs.methods",
    "result": "runs.detect.result",
    "storage": "support.storage",
    "views.dashboard": "dashboard",
    "views.terminal": "cli.terminal",
}


def _new_path(name: str) -> str | None:
    for old, new in MOVED.items():
        if f"{name}.".startswith(f"tloho_geo.{old}."):
            return f"tloho_geo.{new}{name.removeprefix(f'tloho_geo.{old}')}"
    return None


class _OldPaths:
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        new = _new_path(name)
        return ModuleSpec(name, self, loader_state=new) if new else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        # Imported here, before an empty module stands under the old name for another thread to find.
        import_module(spec.loader_state)
        warnings.warn(f"{spec.name} has moved to {spec.loader_state}.", DeprecationWarning, stacklevel=2)

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        sys.modules[module.__name__] = sys.modules[module.__spec__.loader_state]


def install() -> None:
    # First, or a moved package's modules would be found by their files and run a second time.
    sys.meta_path.insert(0, _OldPaths())
