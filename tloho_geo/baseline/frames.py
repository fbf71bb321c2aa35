"""Cutting the data into frames of whole weeks, each modelled by itself in bounded memory."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from scipy import sparse

from tloho_geo.baseline.coverage import Coverage
from tloho_geo.baseline.kernels.cells import MASKED, UNREAD, USED
from tloho_geo.baseline.model import Panel
from tloho_geo.baseline.span import DAY_MINUTES, WEEK_MINUTES, Window, minute_of, months_after
from tloho_geo.support.arrays import Bools, Floats, Ints
from tloho_geo.support.event_options import MONTH

MOST_CELLS = 1.3e7  # sites × steps in a frame, which sets the memory
_EVENTS_A_STEP = 3  # fewer leave the area's factor to chance
_FEWEST_WEEKS, _MOST_WEEKS = 13, 520  # in a frame
_CUT_EVENTS = 3  # a first or last step that lacks more is not whole


@dataclass(frozen=True)
class Clock:
    """Steps on the local clock. Each day is cut alike."""

    origin: datetime
    day: int  # minutes; more than a day's where readings are further apart. `MONTH` is a calendar's
    cuts: tuple[int, ...]  # minutes into the day at which steps start, from 0

    @classmethod
    def every(cls, origin: datetime, step: int) -> "Clock":
        return cls(origin, max(step, DAY_MINUTES), tuple(range(0, max(step, DAY_MINUTES), step)))

    @property
    def a_day(self) -> int:
        return len(self.cuts)

    @property
    def a_week(self) -> int:
        return 7 if self.day == DAY_MINUTES else 1

    @property
    def week(self) -> timedelta:
        return timedelta(minutes=self.day * self.a_week)

    def after(self, weeks: int) -> datetime:
        return self.moment(weeks * self.a_week * self.a_day)

    def cut_at(self, window: Window) -> "Clock":
        """The same, with steps that end where the window does."""
        edges = {(minute_of(edge) - minute_of(self.origin)) % self.day for edge in window}
        return self if self.day > DAY_MINUTES else replace(self, cuts=tuple(sorted({*self.cuts, *edges})))

    def steps_at(self, minutes: Ints) -> Ints:
        if self.day == MONTH:
            months = minutes.astype("datetime64[m]").astype("datetime64[M]")
            return np.asarray(months - np.datetime64(self.origin, "M"), np.int64)
        day, within = np.divmod(minutes - minute_of(self.origin), self.day)
        return np.asarray(
            day * self.a_day + (np.searchsorted(self.cuts, np.arange(self.day), "right") - 1)[within]
        )

    def minutes_at(self, steps: Ints) -> Ints:
        if self.day == MONTH:
            return np.asarray((np.datetime64(self.origin, "M") + steps).astype("datetime64[m]"), np.int64)
        day, within = np.divmod(steps, self.a_day)
        return np.asarray(minute_of(self.origin) + day * self.day + np.array(self.cuts)[within])

    def steps_of(self, window: Window) -> tuple[int, int]:
        """Those that start within it."""
        start, end = self.steps_at(np.array([minute_of(edge) - 1 for edge in window])) + 1
        return int(start), int(end)

    def moment(self, step: int) -> datetime:
        if self.day == MONTH:
            return months_after(self.origin, step)
        return self.origin + timedelta(
            days=step // self.a_day * self.day / DAY_MINUTES, minutes=self.cuts[step % self.a_day]
        )

    def window(self, start: int, end: int) -> Window:
        return Window(self.moment(start), self.moment(end))


class Frame(NamedTuple):
    clock: Clock
    weeks: int
    own: Window  # the time that it answers for; the weeks around are its baseline

    @property
    def span(self) -> Window:
        return Window(self.clock.origin, self.clock.after(self.weeks))


@dataclass(frozen=True, eq=False)
class Counted:
    """A frame's counts, small enough to send to a worker."""

    frame: Frame
    counts: sparse.csr_array  # (sites, steps)
    unread: sparse.csr_array  # the same, True where a place has no reading
    state: Ints  # (steps,) unread beyond the data, and masked on excluded dates
    odd_hours: Bools
    shortest_outage: int
    late: tuple[tuple[int, int, int], ...] = ()  # a site, and steps whose counts were reported together

    def panel(self) -> Panel:
        state = np.tile(self.state, (self.counts.shape[0], 1))
        state[self.unread.nonzero()] = UNREAD
        for site, low, high in self.late:
            state[site, low:high] = np.minimum(state[site, low:high], MASKED)
        clock = self.frame.clock
        return Panel(
            self.counts.toarray(), state, clock.a_day, clock.a_week, self.odd_hours, self.shortest_outage
        )


def time_step(data: Coverage, span: Window) -> int:
    """Minutes: the finest, from an hour to a day, that holds a few of a middling day's events."""
    hourly = data.hourly[span.start.replace(minute=0) : span.end]
    days = hourly.groupby(hourly.index.date).sum()
    daily = float(days[days > 0].median())
    finest = max(data.period or 0, DAY_MINUTES if data.resolution == "day" else 60)
    steps = [each for each in (60, 120, 180, 240, 360, 720, DAY_MINUTES) if each % finest == 0] or [finest]
    return next((each for each in steps if daily * each / DAY_MINUTES >= _EVENTS_A_STEP), steps[-1])


def most_sites(step: int, weeks: int) -> int:
    """That fit in the shortest frame."""
    return int(MOST_CELLS / _shortest(weeks) / max(WEEK_MINUTES // step, 1))


def lay_out(span: Window, step: int, sites: int, weeks: int) -> list[Frame]:
    """Frames that hang on the data alone, so that every question about one time gets the same model."""
    clock = Clock.every(datetime.combine(span.start.date(), time()), step)
    total = math.ceil(clock.steps_of(span)[1] / (clock.a_week * clock.a_day))
    most = int(np.clip(MOST_CELLS / 2 / (sites * clock.a_day * clock.a_week), _shortest(weeks), _MOST_WEEKS))
    if total <= 1.1 * most:
        return [Frame(clock, total, Window(clock.origin, clock.after(total)))]
    margin = min(most // 4, 2 * weeks)
    edges = (
        np.linspace(0, total, math.ceil((total - 2 * margin) / (most - 2 * margin)) + 1).round().astype(int)
    )
    return list(_frames(clock, edges.tolist(), total, most))


def _frames(clock: Clock, edges: list[int], total: int, weeks: int) -> Iterator[Frame]:
    for low, high in pairwise(edges):
        opens = int(np.clip((low + high - weeks) // 2, 0, total - weeks))
        own = Window(*(clock.after(edge) for edge in (low, high)))
        yield Frame(replace(clock, origin=clock.after(opens)), weeks, own)


def _shortest(weeks: int) -> int:
    return max(_FEWEST_WEEKS, weeks + 5)


def count_frame(
    data: Coverage, frame: Frame, site_of: Ints, exclude: Collection[date], until: datetime | None = None
) -> Counted:
    """Nothing from `until` on is read."""
    clock, span = frame.clock, Window(data.span.start, min(data.span.end, until or data.span.end))
    shape = int(site_of.max()) + 1, frame.weeks * clock.a_week * clock.a_day
    counts, readings = np.zeros(shape, np.float32), np.zeros(shape if data.has_blanks else (0, 0), np.int32)
    for minute, junction, count in data.records(
        Window(frame.span.start, min(frame.span.end, until or datetime.max))
    ):
        cells = site_of[junction] * shape[1] + clock.steps_at(minute)
        np.add.at(counts.reshape(-1), cells, count.astype(np.float32))
        if data.has_blanks:
            np.add.at(readings.reshape(-1), cells, np.int32(1))
    edges = clock.minutes_at(np.arange(shape[1] + 1))
    state = np.where(_whole(edges, span, counts), USED, UNREAD).astype(np.uint8)
    days = np.array(sorted(exclude), "datetime64[D]").astype(np.int64)
    touched = np.searchsorted(days, (edges[1:] - 1) // DAY_MINUTES, "right") > np.searchsorted(
        days, edges[:-1] // DAY_MINUTES
    )
    state[touched] = np.minimum(state[touched], MASKED)
    unread = _unread(readings, clock.a_day) & (state != UNREAD) if data.has_blanks else np.zeros(shape, bool)
    if data.has_blanks and not data.shows_zeros:  # while a place is in service, no row means zero
        first, last = (np.full(shape[0], each) for each in (edges[-1], edges[0]))
        np.minimum.at(first, site_of, data.in_service[0])
        np.maximum.at(last, site_of, data.in_service[1])
        unread &= (readings > 0) | (edges[:-1] < first[:, None]) | (edges[:-1] > last[:, None])
    for site, low, high in _in_steps(data.partial, clock, site_of, shape[1]):
        unread[site, low:high] = state[low:high] != UNREAD
    late = tuple(_in_steps(data.late, clock, site_of, shape[1]))
    # A closure can empty a zone for hours, so its silence must last a day.
    shortest = 0 if not data.period else clock.a_day if data.kind == "zones" else 1
    odd = _clock_changes(clock, shape[1], data.timezone)
    return Counted(frame, sparse.csr_array(counts), sparse.csr_array(unread), state, odd, shortest, late)


def _in_steps(
    spans: Collection[tuple[int, int, int]], clock: Clock, site_of: Ints, steps: int
) -> Iterator[tuple[int, int, int]]:
    """From a junction and minutes, to a site and the frame's steps that they touch."""
    junction, start, end = np.array(spans, np.int64).reshape(-1, 3).T
    low, high = np.clip([clock.steps_at(start), clock.steps_at(end - 1) + 1], 0, steps)
    return map(tuple, np.column_stack([site_of[junction], low, high])[low < high].tolist())


def _whole(edges: Ints, span: Window, counts: Floats) -> Bools:
    """No file ends on the stroke of a step, so a missing part counts only if events are usual in it."""
    inside = np.diff(np.clip(edges, minute_of(span.start), minute_of(span.end))) / np.diff(edges)
    typical = counts.sum(dtype=float) / max(inside.sum(), 1)
    return np.asarray((inside > 0) & (((1 - inside) * typical <= _CUT_EVENTS) | (inside > 0.9)))


def _unread(readings: Ints, a_day: int) -> Bools:
    """Cells with fewer readings than the site mostly has at that time of day."""
    by_day = readings.reshape(len(readings), -1, a_day)
    most = by_day.max(axis=1, keepdims=True)
    usual = np.round(
        by_day.sum(axis=1, keepdims=True) / np.maximum((by_day > 0).sum(axis=1, keepdims=True), 1)
    )
    return np.asarray((by_day < np.clip(usual, 1, None)) & (most.max(axis=2, keepdims=True) > 0)).reshape(
        readings.shape
    )


def _clock_changes(clock: Clock, steps: int, zone: str) -> Bools:
    """The steps that the clocks' change makes a tenth longer or shorter."""
    odd = np.zeros(steps, bool)

    def elapsed(start: int, end: int) -> float:
        opens, closes = (
            edge.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC) for edge in clock.window(start, end)
        )
        return (closes - opens) / (clock.moment(end) - clock.moment(start))

    for first in range(0, steps if clock.a_day > 2 else 0, clock.a_day):
        if elapsed(first, first + clock.a_day) != 1:
            for step in range(first, first + clock.a_day):
                # The zone's rules put the change in this step or the one before, and feeds differ too.
                odd[max(step - 1, 0) : step + 1] |= abs(elapsed(step, step + 1) - 1) > 0.1
    return odd
