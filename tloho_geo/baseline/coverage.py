"""The events as the baseline sees them: what they cover, and counts that are quick to make again."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from tloho_geo.baseline.span import Window, data_span, minute_of, moment_of
from tloho_geo.events import SnappedEvents
from tloho_geo.support.arrays import Ints

_BLOCK = 28 * 1440  # minutes of records that are held together
_REMEMBERED_BYTES = 400e6  # bounds the memory; a quarter of a large city's trips fits
_TRICKLE_SHARE, _TRICKLE_EVENTS = 0.25, 40  # a day: thinner than both, unlike a city in lockdown
_LEAST_TRICKLE = 21  # days
_IN_SERVICE = 14 * 1440  # minutes; as long as a silence must last to be a closure

Records = tuple[Ints, Ints, Ints]  # minute, junction, count


class Coverage:
    """A `Timeline`. `kind` is the network's."""

    def __init__(self, events: SnappedEvents, kind: str = "roads") -> None:
        self.hourly, self.timezone, self.resolution = events.hourly, events.timezone, events.resolution
        self.first, self.last, self.period = events.first, events.last, events.period
        self.junctions, self.span = events.junctions, data_span(events)
        self.has_blanks = bool(events.period) and not events.omits_zeros  # else no row means no event
        self.shows_zeros = bool(events.period) and events.shows_zeros
        self._events, self.kind, self.partial = events, kind, events.partial
        self.reading_length, self.late = events.reading_length, events.late
        self._blocks: dict[int, Records] = {}

    @cached_property
    def in_service(self) -> Ints:
        """(2, junctions): the minutes between which a place without a row counted none.

        That is always, as at a place with one outbreak, unless it opens or stops: it has a row for most
        periods, for weeks on end, from the data's start or up to their end.
        """
        start, end = map(minute_of, self.span)
        first, last, rows = (np.full(self.junctions, each) for each in (end, start, 0))
        for minute, junction, _ in self.records(self.span):
            np.minimum.at(first, junction, minute)
            np.maximum.at(last, junction, minute)
            rows += np.bincount(junction, minlength=self.junctions)
        period = self.period or 1
        life, leeway = last - first + period, max(2 * period, 1440)
        steady = (life >= _IN_SERVICE) & (rows * period >= 0.5 * life)
        steady &= (first < start + leeway) | (last >= end - leeway)
        return np.array([np.where(steady, first, start), np.where(steady, last, end)])

    def body(self) -> Window:
        """The span, less any trickle at its ends: an export of this year's reports holds a few of old."""
        daily = self.hourly[self.span.start.replace(minute=0) : self.span.end].resample("D").sum()
        ahead, behind = (each.rolling(7, min_periods=1).mean() for each in (daily[::-1], daily))
        typical = np.median(np.repeat(behind, np.ceil(daily / daily.max() * 100).astype(int)))
        least = min(_TRICKLE_SHARE * typical, _TRICKLE_EVENTS)
        body = daily.index[(np.maximum(ahead[::-1], behind) >= least) & (daily >= least)]
        start, end = body[0].to_pydatetime(), body[-1].to_pydatetime() + timedelta(days=1)
        before, after = daily.index < start, daily.index >= end
        return Window(
            start if _is_trickle(daily[before][::-1], daily[~before]) else self.span.start,
            end if _is_trickle(daily[after], daily[~after][::-1]) else self.span.end,
        )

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


def _is_trickle(outside: pd.Series, inside: pd.Series) -> bool:
    """Whether the days fall off at once beyond an edge, unlike growth or a dry season. Both start there."""
    usual = min(inside[:_LEAST_TRICKLE].quantile(0.25), inside.median())
    return len(outside) > _LEAST_TRICKLE and bool(outside[:_LEAST_TRICKLE].mean() < _TRICKLE_SHARE * usual)
