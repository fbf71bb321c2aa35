"""Event files to counts by junction and time."""

from tloho_geo.events.inspection import Inspection, inspect_events
from tloho_geo.events.places.loading import Places, load_places
from tloho_geo.events.snapped import SnappedEvents, snap_events
from tloho_geo.support.event_options import EventOptions

__all__ = [
    "EventOptions",
    "Inspection",
    "Places",
    "SnappedEvents",
    "inspect_events",
    "load_places",
    "snap_events",
]
