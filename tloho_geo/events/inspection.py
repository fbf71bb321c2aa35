"""Describing an input without a road network."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import pandas as pd

from tloho_geo.events.counting import Counting
from tloho_geo.events.ledger import UNKNOWN_ID
from tloho_geo.events.places.loading import load_places, without_file
from tloho_geo.events.placing import city_zone, too_far
from tloho_geo.events.plans import planned
from tloho_geo.events.sources import Sources, list_inputs
from tloho_geo.events.spread import Spread
from tloho_geo.events.timeline import hourly_series, moment
from tloho_geo.events.where.coordinates import Box
from tloho_geo.roads.snapping import Snapper
from tloho_geo.support.event_options import EventOptions
from tloho_geo.support.progress import Progress, silent

_DEFAULTS = EventOptions()


@dataclass(frozen=True, eq=False)
class Inspection:
    """What an input holds, how it was read, and what it leaves open."""

    rows: int
    usable: int
    dropped: dict[str, int]
    first: datetime | None  # local clock time
    last: datetime | None
    bbox: Box | None  # west, south, east, north; None without usable degrees
    extent: Box | None  # the same without stray points
    columns: dict[str, str]  # role -> column
    available: list[str]
    notes: list[str]
    open: list[str]  # `snap_events` refuses an input until these are settled
    daily: pd.Series  # events by date, for the dates that have any
    timezone: str | None
    resolution: str
    places: dict[str, Any] | None = None  # the join, if there are places
    warnings: list[str] = field(default_factory=list)  # what could make an analysis mislead
    understood: str = ""  # what a row is, in a sentence; the first of the notes

    def to_json(self) -> dict[str, Any]:
        return {
            "rows": self.rows,
            "usable": self.usable,
            "dropped": self.dropped,
            "first": self.first and self.first.isoformat(),
            "last": self.last and self.last.isoformat(),
            "bbox": self.bbox and list(self.bbox),
            "columns": self.columns,
            "available": self.available,
            "timezone": self.timezone,
            "understood": self.understood,
            "notes": self.notes,
            "warnings": self.warnings,
            "open": self.open,
        } | ({"places": self.places} if self.places else {})


def inspect_events(
    sources: Sources, options: EventOptions = _DEFAULTS, *, places: Any = None, progress: Progress = silent
) -> Inspection:
    """Read all of an input and describe it. What is ambiguous is listed in `open`, not raised.

    With `places`, a file or frame of zones or stations, rows are joined to them or counted into them.
    """
    found = None if places is None else load_places(places, sources, options, progress=progress)
    inputs, network = (
        without_file(list_inputs(sources), found.path if found else None),
        found and found.network,
    )
    snapper, join = Snapper(network) if network else None, None
    box, zone = (network.bbox, city_zone(network)) if network else (None, None)
    with planned(inputs, options, box, zone, progress, found, snapper) as plan:
        counting = Counting(plan, snapper)
        spread = Spread() if network else counting.spread
        for _, junction, _ in counting.records(progress):
            if network:
                spread.add(network.lon[junction], network.lat[junction])
    ledger, timeline, dropped = counting.ledger, counting.timeline, counting.dropped
    if (refusal := counting.refusal) and not (options.allow_outside and counting.used):
        plan.questions.append(refusal)
    if found and network and counting.tally:
        join = {
            "file": network.name,
            "kind": network.kind,
            "count": network.size,
            "without_events": len(counting.tally.silent(counting.totals)),
            "column": plan.roles.get("place"),
            "key": found.key,
            "matched": ledger.matched if "place" in plan.roles else counting.used,
            "unmatched": dropped[UNKNOWN_ID] + dropped[too_far(network)],
            "unmatched_ids": dict(ledger.unknown_ids.most_common(50)),
            "period": counting.period,
        }
    hourly = hourly_series(timeline.hours)
    return Inspection(
        rows=ledger.read,
        usable=counting.used,
        dropped=dict(dropped.most_common()),
        first=moment(timeline.first) if timeline.hours else None,
        last=moment(timeline.last) if timeline.hours else None,
        bbox=spread.bbox,
        extent=spread.extent,
        columns=plan.roles,
        available=list(dict.fromkeys(name for each in plan.tables for name in each.table.columns)),
        notes=counting.notes,
        open=plan.questions + counting.questions,
        daily=hourly.groupby(pd.DatetimeIndex(hourly.index).normalize().rename("date")).sum(),
        timezone=plan.zone,
        resolution=timeline.resolution,
        places=join,
        warnings=counting.report.warnings,
        understood=counting.understood,
    )
