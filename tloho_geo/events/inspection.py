"""Describing an input without a road network."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from tloho_geo.events import misses
from tloho_geo.events.checks.survey import Survey
from tloho_geo.events.cleaning import clean_batches
from tloho_geo.events.ledger import UNKNOWN_ID, Ledger
from tloho_geo.events.places.loading import load_places, without_file
from tloho_geo.events.places.tally import Tally
from tloho_geo.events.placing import city_zone, placed_batches, too_far
from tloho_geo.events.plans import planned
from tloho_geo.events.sources import Sources, list_inputs
from tloho_geo.events.timeline import Timeline, hourly_series, moment
from tloho_geo.events.where.coordinates import Box
from tloho_geo.roads.snapping import Snapper
from tloho_geo.support.arrays import Floats
from tloho_geo.support.event_options import EventOptions
from tloho_geo.support.progress import Progress, silent

_DEFAULTS = EventOptions()
_KEPT_POINTS = 50_000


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
            "notes": self.notes,
            "warnings": self.warnings,
            "open": self.open,
        } | ({"places": self.places} if self.places else {})


class Spread:
    """The bounds of a stream of points, and an even sample of them."""

    def __init__(self) -> None:
        self.points = np.empty((0, 2))
        self._bounds = np.empty((0, 2))
        self._step = 1
        self._seen = 0

    def add(self, lon: Floats, lat: Floats) -> None:
        if not len(lon) or np.isnan(lon[0]):
            return
        corners = np.vstack([self._bounds, [lon.min(), lat.min()], [lon.max(), lat.max()]])
        self._bounds = np.array([corners.min(axis=0), corners.max(axis=0)])
        picked = slice(-self._seen % self._step, None, self._step)
        self.points = np.vstack([self.points, np.column_stack([lon[picked], lat[picked]])])
        self._seen += len(lon)
        while len(self.points) > _KEPT_POINTS:
            self.points, self._step = self.points[::2], self._step * 2

    @property
    def bbox(self) -> Box | None:
        return _box(self._bounds)

    @property
    def extent(self) -> Box | None:
        """The box around the bulk of the points: far clusters go first, then the thin fringe."""
        if not len(self.points):
            return None
        offset = self.points - np.median(self.points, axis=0)
        distance = np.hypot(offset[:, 0] * np.cos(np.radians(np.median(self.points[:, 1]))), offset[:, 1])
        near = self.points[distance <= max(6 * np.quantile(distance, 0.75, method="lower"), 0.1)]
        low, high = (
            np.quantile(near, 0.005, axis=0, method="lower"),
            np.quantile(near, 0.995, axis=0, method="higher"),
        )
        margin = np.maximum(0.1 * (high - low), 0.01)
        return _box(near[np.all((near >= low - margin) & (near <= high + margin), axis=1)])


def _box(points: Floats) -> Box | None:
    if not len(points):
        return None
    (west, south), (east, north) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
    return west, south, east, north


def inspect_events(
    sources: Sources, options: EventOptions = _DEFAULTS, *, places: Any = None, progress: Progress = silent
) -> Inspection:
    """Read all of an input and describe it. What is ambiguous is listed in `open`, not raised.

    With `places`, a file or frame of zones or stations, rows are joined to them or counted into them.
    """
    ledger, timeline, spread = Ledger(), Timeline(), Spread()
    inputs, notes, join = list_inputs(sources), [], None
    if places is None:
        with planned(inputs, options, None, None, progress) as plan:
            survey = Survey(plan)
            for events in clean_batches(plan, ledger, progress):
                timeline.add(events.seconds, events.count)
                spread.add(events.lon, events.lat)
                survey.add(events)
        usable = ledger.clean.total()
    else:
        found = load_places(places, sources, options, progress=progress)
        network, inputs, usable = found.network, without_file(inputs, found.path), 0
        tally, snapper, missed = Tally(network), Snapper(network), Spread()
        with planned(inputs, options, network.bbox, city_zone(network), progress, found, snapper) as plan:
            survey = Survey(plan, network)
            for events, at in placed_batches(clean_batches(plan, ledger, progress), snapper):
                hit = at >= 0
                usable += int(hit.sum())
                timeline.add(events.seconds[hit], events.count[hit])
                spread.add(network.lon[at[hit]], network.lat[at[hit]])
                missed.add(events.lon[~hit], events.lat[~hit])
                tally.add(events, at)
                survey.add(events, at)
        notes, refusal = tally.notes(timeline.resolution), ledger.join_refusal(plan)
        if 2 * usable < ledger.clean.total() and len(missed.points):
            refusal = misses.explain(missed.points, 1 - usable / ledger.clean.total(), snapper, plan)
        if refusal and not (options.allow_outside and usable):
            plan.questions.append(refusal)
        ledger.dropped += Counter({too_far(network): ledger.clean.total() - usable})
        join = {
            "file": network.name,
            "kind": network.kind,
            "count": network.size,
            "without_events": len(tally.silent),
            "column": plan.roles.get("place"),
            "key": found.key,
            "matched": ledger.matched if "place" in plan.roles else usable,
            "unmatched": ledger.dropped[UNKNOWN_ID] + ledger.dropped[too_far(network)],
            "unmatched_ids": dict(ledger.unknown_ids.most_common(50)),
            "period": tally.period(timeline.resolution),
        }
    hourly, report = hourly_series(timeline.hours), survey.report(ledger)
    notes += report.notes
    return Inspection(
        rows=ledger.read,
        usable=usable,
        dropped=dict(ledger.dropped.most_common()),
        first=moment(timeline.first) if timeline.hours else None,
        last=moment(timeline.last) if timeline.hours else None,
        bbox=spread.bbox,
        extent=spread.extent,
        columns=plan.roles,
        available=list(dict.fromkeys(name for each in plan.tables for name in each.table.columns)),
        notes=plan.notes + ledger.notes(plan) + notes + timeline.notes(plan.zone, converted=ledger.converted),
        open=plan.questions + ledger.questions(),
        daily=hourly.groupby(pd.DatetimeIndex(hourly.index).normalize().rename("date")).sum(),
        timezone=plan.zone,
        resolution=timeline.resolution,
        places=join,
        warnings=report.warnings,
    )
