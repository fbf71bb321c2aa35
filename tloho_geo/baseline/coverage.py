"""The events as the baseline sees them: what they cover, and counts that are quick to make again."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from tloho_geo.baseline.outages import Outages, find_outages, minute_of, moment_of
from tloho_geo.baseline.span import Window, data_span
from tloho_geo.events import SnappedEvents
from tloho_geo.support.arrays import Bools, Ints

_BLOCK = 28 * 1440  # minutes of records that are held together
_REMEMBERED_BYTES = 400e6
_TRICKLE_SHARE, _TRICKLE_EVENTS = 0.25, 40  # a day: thinner than both, unlike a city in lockdown
_LEAST_TRICKLE = timedelta(weeks=3)
_LEAST_SERVED = 0.02  # of the city; with less in service there is no telling its level
_UNREAD_SHARE = 0.1  # of a window; a shorter outage is within the noise

Records = tuple[Ints, Ints, Ints]  # minute, junction, count


class Coverage:
    """A `Timeline`. `kind` is the network's."""

    def __init__(self, events: SnappedEvents, kind: str = "roads") -> None:
        self.hourly, self.timezone, self.resolution = events.hourly, events.timezone, events.resolution
        self.first, self.last, self.period = events.first, events.last, events.period
        self.junctions, self.span = events.junctions, data_span(events)
        self.of_places = kind != "roads"
        self._events, self._kind = events, kind
        self._blocks: dict[int, Records] = {}

    def leave_out_trickles(self) -> str:
        """Narrow the span to the body of the data, and say what was left out.

        An export of this year's reports holds a trickle of events from years before.
        """
        hourly = self.hourly[self.span.start.replace(minute=0) : self.span.end]
        daily = hourly.resample("D").sum()
        ahead, behind = (each.rolling(7, min_periods=1).mean() for each in (daily[::-1], daily))
        typical = np.median(np.repeat(behind, np.ceil(daily / daily.max() * 100).astype(int)))
        least = min(_TRICKLE_SHARE * typical, _TRICKLE_EVENTS)
        body = daily.index[(np.maximum(ahead[::-1], behind) >= least) & (daily >= least)]
        start, end = body[0].to_pydatetime(), body[-1].to_pydatetime() + timedelta(days=1)
        start = start if start - self.span.start > _LEAST_TRICKLE else self.span.start
        end = end if self.span.end - end > _LEAST_TRICKLE else self.span.end
        if (start, end) == self.span:
            return ""
        self.span = Window(start, end)
        outside = hourly.sum() - hourly[start.replace(minute=0) : end - timedelta(minutes=1)].sum()
        return f"Only {self.span} was searched: the {outside:,} events outside it are a mere trickle."

    def count(self, windows: Sequence[tuple[datetime, datetime]]) -> Ints:
        counts = np.zeros((len(windows), self.junctions), np.int64)
        for row, window in zip(counts, windows, strict=True):
            for _, junction, count in self.records(Window(*window)):
                np.add.at(row, junction, count)
        return counts

    def records(self, window: Window) -> Iterator[Records]:
        start, end = map(minute_of, window)
        for block in range(start // _BLOCK, -(-end // _BLOCK)):
            minute, junction, count = self._block(block)
            inside = slice(*np.searchsorted(minute, [start, end]))
            yield minute[inside], junction[inside], count[inside]

    @cached_property
    def outages(self) -> Outages:
        return find_outages(self._events, self.span, counters=self._kind != "zones")

    def unread(self, windows: Sequence[tuple[datetime, datetime]], share: float = _UNREAD_SHARE) -> Bools:
        """(windows, junctions) where a place was out of service for more than this share of the time."""
        junction, start, end = self.outages
        lost = np.zeros((len(windows), self.junctions), bool)
        for row, window in zip(lost, windows if len(junction) else (), strict=False):
            low, high = map(minute_of, window)
            overlap = np.maximum(np.minimum(end, high) - np.maximum(start, low), 0)
            row[:] = np.bincount(junction, overlap, self.junctions) > share * (high - low)
        return lost

    def like_for_like(self, window: Window, others: Sequence[Window]) -> tuple[Ints, Bools]:
        """For a window and its comparison weeks: the counts to take off, and the places that are unread.

        A place that is out for under half of the window is compared on the hours that it was read.
        """
        unread = self.unread([window, *others])
        unread[0] = self.unread([window], 0.5)[0]
        surplus, (low, high) = np.zeros(unread.shape, np.int64), map(minute_of, window)
        junction, start, end = self.outages
        for each in np.flatnonzero((start < high) & (end > low) & ~unread[0, junction]):
            hole = Window(moment_of(max(start[each], low)), moment_of(min(end[each], high)))
            holes = [hole.shifted(other.start - window.start) for other in others]
            surplus[1:, junction[each]] += self.count(holes)[:, junction[each]]
        return surplus, unread

    def as_if_in_service(self) -> pd.Series:
        """Citywide totals by hour, scaled up for the places that were out of service."""
        junction, start, end = self.outages
        if not len(junction):
            return self.hourly
        minutes = self.hourly.index.to_numpy().astype("datetime64[m]").astype(np.int64)
        low, high = np.searchsorted(minutes, [start, end])
        running = np.concatenate([[0], np.cumsum(self.hourly.to_numpy())])
        # Each place's share of the city while it was in service.
        lost = np.bincount(junction, running[high] - running[low], self.junctions)
        share = self.count([self.span])[0] / np.maximum(running[-1] - lost, 1)
        size, weight = len(minutes) + 1, share[junction] / share.sum()
        served = 1 - np.cumsum(np.bincount(low, weight, size) - np.bincount(high, weight, size))[:-1]
        return self.hourly / np.maximum(served, _LEAST_SERVED) * (served >= _LEAST_SERVED)

    def is_empty(self, window: Window) -> bool:
        low, high = self.hourly.index.searchsorted([window.start.replace(minute=0), window.end])
        return bool(low == high or not self.count([window]).any())

    def _block(self, block: int) -> Records:
        """Each window is a baseline week of fifty others, so its records are read once and kept a while."""
        if block not in self._blocks:
            start, none = moment_of(block * _BLOCK), np.empty(0, np.int64)
            chunks = [
                (none, none.astype(np.int32), none),
                *self._events.records(start, start + timedelta(minutes=_BLOCK)),
            ]
            minute, junction, count = map(np.concatenate, zip(*chunks, strict=True))
            order = np.argsort(minute, kind="stable")
            while (
                self._blocks and sum(20 * len(each[0]) for each in self._blocks.values()) > _REMEMBERED_BYTES
            ):
                del self._blocks[max(self._blocks, key=lambda each: abs(each - block))]
            self._blocks[block] = minute[order], junction[order], count[order]
        return self._blocks[block]
