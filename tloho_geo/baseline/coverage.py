"""The events as a scan sees them, with counts that are made once."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from tloho_geo.baseline.windows import Window, data_span
from tloho_geo.events import SnappedEvents
from tloho_geo.support.arrays import Ints

_REMEMBERED_BYTES = 400e6


class Coverage:
    """A `Timeline` that remembers, since each window is also a candidate baseline week of fifty others."""

    def __init__(self, events: SnappedEvents) -> None:
        self.hourly, self.timezone, self.resolution = events.hourly, events.timezone, events.resolution
        self.first, self.last = events.first, events.last
        self.span = data_span(events)
        self._events = events
        self._known: dict[tuple[datetime, datetime], tuple[Ints, Ints]] = {}
        self._bytes = 0

    def count(self, windows: Sequence[tuple[datetime, datetime]]) -> Ints:
        if self._bytes > _REMEMBERED_BYTES:
            self._known, self._bytes = {}, 0
        if new := [window for window in windows if window not in self._known]:
            for window, row in zip(new, self._events.count(new), strict=True):
                busy = np.flatnonzero(row)
                self._known[window] = busy, row[busy]
                self._bytes += 2 * busy.nbytes
        counts = np.zeros((len(windows), self._events.junctions), np.int64)
        for row, window in zip(counts, windows, strict=True):
            np.put(row, *self._known[window])
        return counts

    def is_empty(self, window: Window) -> bool:
        low, high = self.hourly.index.searchsorted([window.start.replace(minute=0), window.end])
        return bool(low == high or not self.count([window]).any())
