"""The events as a scan sees them: where they start and end, and counts that are made once."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from tloho_geo.arrays import Ints
from tloho_geo.baseline.windows import Window
from tloho_geo.events import SnappedEvents

_STEPS = {"day": "D", "hour": "h", "minute": "min"}
_WEEK = timedelta(weeks=1)
_APART = pd.Timedelta(weeks=4)
_LEAST_RUN = pd.Timedelta(weeks=2)
_MISSING_EVENTS = 3  # a stretch that usually sees more than this is seldom empty by chance
_MISSING_SHARE = 0.03
_REMEMBERED_BYTES = 400e6


class Coverage:
    """A `Timeline` that remembers, since each window is also a candidate baseline week of fifty others."""

    def __init__(self, events: SnappedEvents) -> None:
        self.hourly, self.timezone, self.resolution = events.hourly, events.timezone, events.resolution
        self.span = _span(events)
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

    def cut_short(self, window: Window) -> str:
        """Why part of a window lies beyond the data, or nothing.

        No file ends on the stroke of midnight, so a missing part counts only if events are usual in it.
        """
        first, last = self.span
        if window.end > last and self._matters(Window(max(last, window.start), window.end), window, -_WEEK):
            return f"incomplete: the events end at {last:%Y-%m-%d %H:%M}"
        if window.start < first and self._matters(
            Window(window.start, min(first, window.end)), window, _WEEK
        ):
            return f"incomplete: the events start at {first:%Y-%m-%d %H:%M}"
        return ""

    def _matters(self, part: Window, whole: Window, step: timedelta) -> bool:
        if part.end - part.start > (whole.end - whole.start) / 2:
            return True
        missing, total = (
            np.median(self.count([each.shifted(step * k) for k in (1, 2, 3)]).sum(axis=1))
            for each in (part, whole)
        )
        return bool(missing > max(_MISSING_EVENTS, _MISSING_SHARE * total))


def _span(events: SnappedEvents) -> Window:
    """From the first stamp to the end of the last, leaving out strays such as a row dated 1970."""
    hours = events.hourly.index
    runs = np.split(np.arange(len(hours)), np.flatnonzero(hours[1:] - hours[:-1] > _APART) + 1)
    runs = [run for run in runs if hours[run[-1]] - hours[run[0]] >= _LEAST_RUN] or runs
    step = _STEPS[events.resolution]
    first = max(pd.Timestamp(events.first), hours[runs[0][0]]).floor(step)
    last = min(pd.Timestamp(events.last), hours[runs[-1][-1]] + pd.Timedelta(minutes=59)).floor(step)
    return Window(first.to_pydatetime(), (last + pd.Timedelta(1, step)).to_pydatetime())
