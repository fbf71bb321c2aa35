"""The New analysis form before it is run, kept in the workspace so that a reload does not empty it."""

import json
import time as clock
from contextlib import suppress
from datetime import date, time
from pathlib import Path
from typing import Any

from tloho_geo.dashboard.workspace import Workspace
from tloho_geo.errors import InputError

_FILE = "draft.json"
_FRESH = 12 * 3600  # seconds: whoever comes back another day expects an empty form
_TYPES: dict[str, type[date] | type[time]] = {"$date": date, "$time": time}


def text_of(values: dict[str, Any], files: dict[str, list[str]]) -> str:
    """Empty for a form without files."""
    draft = {"values": values, "files": files}
    return json.dumps(draft, default=_tagged) if any(files.values()) else ""


def keep(space: Workspace, text: str) -> None:
    with suppress(InputError, OSError):  # a run would say what is wrong with the workspace
        if text:
            space.write(space.folder / _FILE, text)
        else:
            (space.folder / _FILE).unlink(missing_ok=True)


def discard(space: Workspace, text: str) -> None:
    """Once a run holds all of it, unless it has changed since."""
    with suppress(OSError, ValueError):
        if (space.folder / _FILE).read_text(encoding="utf-8") == text:
            keep(space, "")


def files_of(space: Workspace, unless: str) -> list[str]:
    """Those of the kept form, unless it is this one, whose tab knows better."""
    with suppress(OSError, ValueError):
        if (space.folder / _FILE).read_text(encoding="utf-8") != unless:
            return [path for paths in recall(space)[1].values() for path in paths]
    return []


def recall(space: Workspace) -> tuple[dict[str, Any], dict[str, list[str]]]:
    """The fields' values and files. Nothing if an upload has gone, lest the rest pass for the whole."""
    path = space.folder / _FILE
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        draft = json.loads(path.read_bytes(), object_hook=_untagged)
        paths = [Path(each) for listed in draft["files"].values() for each in listed]
        whole = all(each.exists() for each in paths if each.is_relative_to(space.inputs))
        if whole and clock.time() - path.stat().st_mtime < _FRESH:
            return dict(draft["values"]), draft["files"]
    return {}, {}


def _tagged(value: Any) -> Any:
    tag = f"${type(value).__name__}"
    return {tag: value.isoformat()} if tag in _TYPES else str(value)


def _untagged(record: dict[str, Any]) -> Any:
    tag = next(iter(record), "")
    return _TYPES[tag].fromisoformat(record[tag]) if tag in _TYPES else record
