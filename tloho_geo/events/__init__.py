"""Event files to counts by junction and time."""

from tloho_geo.events.inspection import Inspection, inspect_events
from tloho_geo.events.snapped import SnappedEvents, snap_events
from tloho_geo.support.event_options import EventOptions

__all__ = ["EventOptions", "Inspection", "SnappedEvents", "inspect_events", "snap_events"]
