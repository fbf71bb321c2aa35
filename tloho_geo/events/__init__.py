"""Event files to counts by junction and time."""

import importlib
from typing import TYPE_CHECKING, Any

from tloho_geo.events.options import EventOptions

if TYPE_CHECKING:
    from tloho_geo.events.inspection import Inspection, inspect_events
    from tloho_geo.events.snapped import SnappedEvents, snap_events

__all__ = ["EventOptions", "Inspection", "SnappedEvents", "inspect_events", "snap_events"]
_HOMES = {
    "Inspection": "inspection",
    "inspect_events": "inspection",
    "SnappedEvents": "snapped",
    "snap_events": "snapped",
}


def __getattr__(name: str) -> Any:
    # The command line needs the options at start-up, long before it needs pandas and Arrow.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
