"""Describing an input without a road network."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from tloho_geo.events.cleaning import Ledger, Timeline, clean_batches, hourly_series, moment
from tloho_geo.events.plans import planned
from tloho_geo.events.sources import Sources, list_inputs
from tloho_geo.events.where.coordinates import Box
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
            "open": self.open,
        }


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
    sources: Sources, options: EventOptions = _DEFAULTS, *, progress: Progress = silent
) -> Inspection:
    """Read all of an input and describe it. What is ambiguous is listed in `open`, not raised."""
    ledger, timeline, spread = Ledger(), Timeline(), Spread()
    with planned(list_inputs(sources), options, None, None, progress) as plan:
        for events in clean_batches(plan, ledger, progress):
            timeline.add(events.seconds, events.count)
            spread.add(events.lon, events.lat)
    hourly = hourly_series(timeline.hours)
    return Inspection(
        rows=ledger.read,
        usable=ledger.clean.total(),
        dropped=dict(ledger.dropped.most_common()),
        first=moment(timeline.first) if timeline.hours else None,
        last=moment(timeline.last) if timeline.hours else None,
        bbox=spread.bbox,
        extent=spread.extent,
        columns=plan.roles,
        available=list(dict.fromkeys(name for each in plan.tables for name in each.table.columns)),
        notes=plan.notes + ledger.notes(plan) + timeline.notes(plan.zone, converted=ledger.converted),
        open=plan.questions + ledger.questions(),
        daily=hourly.groupby(pd.DatetimeIndex(hourly.index).normalize().rename("date")).sum(),
        timezone=plan.zone,
        resolution=timeline.resolution,
    )
