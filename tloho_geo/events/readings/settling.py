"""From the readings as published to a whole count for each place and period."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tloho_geo.events import leaving_out
from tloho_geo.events.readings import intervals
from tloho_geo.events.readings.backlog import backlogs
from tloho_geo.events.readings.differences import differences
from tloho_geo.events.readings.form import Form
from tloho_geo.events.readings.intervals import DAY, WEEK, Grid
from tloho_geo.events.readings.parts import add_up
from tloho_geo.events.readings.spool import Readings, Spool, run_starts
from tloho_geo.support.arrays import Bools, Floats, Ints
from tloho_geo.support.event_options import MONTH, EventOptions, parse_period

SUM_OF_PARTS = "a total of other rows"
Records = tuple[Ints, Ints, Ints]  # minute, junction, count
Spans = list[tuple[int, int, int]]  # junction, and the minutes of a start and an end


@dataclass(eq=False)
class Settling:
    """Takes readings as they come, and gives records once all have. Its fields then say what was done."""

    options: EventOptions
    grid: Grid | None = None
    length: int = 0  # minutes that most readings cover
    dropped: Counter[str] = field(default_factory=Counter)
    small: Ints = field(default_factory=lambda: np.zeros(3, np.int64))  # readings of 0, up to 1, and more
    resets: int = 0
    longer: Spans = field(default_factory=list)  # readings longer than most, which were shared out
    late: Spans = field(default_factory=list)
    partial: Spans = field(default_factory=list)  # a part of the place has no reading
    edges: Spans = field(default_factory=list)  # before a place's own beat begins, and after it ends

    def __post_init__(self) -> None:
        self._spools: dict[tuple[str, bool, bool, bool, int | None], Spool] = defaultdict(Spool)

    def add(
        self, form: Form, named: int | None, junction: Ints, minute: Ints, part: Ints, value: Floats
    ) -> None:
        """`named` is the length of a week or month that the time columns name."""
        timed = form.timed and form.values != "counts"
        kind = form.values, form.ending and not named, timed, form.has_trips, named
        self._spools[kind].add(junction, minute, part, value)

    def records(self, left_out: Mapping[int, object], blanks: bool) -> Iterator[Records]:
        """`left_out` are places that are totals. `blanks` says that some rows had no reading."""
        given = parse_period(self.options.period) if self.options.period else None
        for (values, ending, timed, trips, named), spool in self._spools.items():
            step = given or named
            for readings, sums in spool.groups():
                # A total of parts is kept at a place that has no parts.
                unwanted = sums & np.isin(readings.junction, readings.junction[~sums] if sums.any() else [])
                unwanted |= np.isin(readings.junction, list(left_out))
                self.dropped[SUM_OF_PARTS] += int(unwanted.sum())
                if not len(readings := readings[~unwanted] if unwanted.any() else readings):
                    continue
                step = step or intervals.usual_step(readings) or _finest(readings.start)
                if values == "counts":
                    readings = self._counts(readings, step, ending)
                else:
                    readings = self._differences(readings, step, values, timed)
                if len(readings):
                    self.small += np.bincount(np.minimum(np.ceil(readings.value), 2).astype(int), minlength=3)
                    yield self._settled(readings, step, blanks or self.shows_zeros, not trips)

    @property
    def shows_zeros(self) -> bool:
        return bool(self.small[0]) or any(kind[0] != "counts" for kind in self._spools)

    @property
    def omits_zeros(self) -> bool:
        """Whether readings of 1 are common and none is 0, so that quiet periods must have been left out."""
        return bool(not self.shows_zeros and self.small[1] >= max(0.01 * self.small.sum(), 10))

    def _counts(self, readings: Readings, step: int, ending: bool) -> Readings:
        stamp = readings.start
        if step >= DAY:  # the time of day is only that of the report
            stamp = intervals.in_months(stamp) if step == MONTH else stamp // DAY * DAY
        firsts = run_starts(readings.series, stamp)
        merged = replace(readings[firsts], start=stamp[firsts], value=np.add.reduceat(readings.value, firsts))
        return intervals.with_lengths(merged, step, ending, fixed=bool(self.options.period))

    def _differences(self, readings: Readings, step: int, values: str, timed: bool) -> Readings:
        stamp = readings.start
        if step >= DAY:  # a date's total includes that day; one read at 17:00 holds most of it
            whole_day = (stamp % DAY == 0) & (not timed)
            stamp = (stamp + DAY // 2) // DAY * DAY + DAY * whole_day
            stamp = intervals.in_months(stamp + (MONTH - DAY) * (not timed)) if step == MONTH else stamp
        lasts = np.append(run_starts(readings.series, stamp)[1:], len(stamp)) - 1
        readings, resets = differences(replace(readings, start=stamp)[lasts], values, step, self.dropped)
        self.resets += resets
        huge = readings.value > (self.options.max_count or np.inf)
        self.dropped[leaving_out.TOO_MANY] += int(huge.sum())
        return readings[~huge]

    def _settled(self, readings: Readings, step: int, blanks: bool, watch: bool) -> Records:
        if self.grid is None:
            self.grid, self.length = intervals.choose_grid(readings, step)
        grid = self.grid
        longer = readings[readings.length >= 2 * self.length]
        self.longer += _spans(longer.junction, longer.start, longer.start + longer.length, grid)
        cells, partial = add_up(intervals.on_grid(readings, grid), grid, blanks, watch)
        short = cells[partial]
        self.partial += _joined(short.junction, grid.minutes(short.start), grid.minutes(short.start + 1))
        if grid.step < self.length:
            firsts, slack = run_starts(cells.junction), self.length - grid.step
            for edge, way in (
                (grid.minutes(cells.start[firsts]), -1),
                (grid.minutes(cells.start[np.roll(firsts, -1) - 1] + 1), 1),
            ):
                self.edges += _joined(cells.junction[firsts], *np.sort([edge, edge + way * slack], axis=0))
        elif grid.step <= WEEK and not self.options.period:
            rows, silent = backlogs(cells, grid)
            last = cells.start[rows]
            self.late += _joined(cells.junction[rows], grid.minutes(last - silent), grid.minutes(last + 1))
        return grid.minutes(cells.start), cells.junction, _whole(cells.value)


def _finest(minute: Ints) -> int:
    return next(step for step in (DAY, 60, 1) if not np.any(minute % step))


def _whole(values: Floats) -> Ints:
    """Each fraction is carried to the next period, so that sums stay true."""
    whole = np.floor(values)
    return np.asarray(whole + np.diff(np.floor((values - whole).cumsum() + 0.5001), prepend=0), np.int64)


def _spans(junction: Ints, start: Ints, end: Ints, grid: Grid) -> Spans:
    if grid.step == MONTH:
        start, end = grid.minutes(start // MONTH), grid.minutes(end // MONTH)
    return _joined(junction, start, end)


def _joined(junction: Ints, start: Ints, end: Ints) -> Spans:
    """Those that follow each other at a place are one."""
    new: Bools = (junction != np.roll(junction, 1)) | (start != np.roll(end, 1))
    new[:1] = True
    return list(zip(junction[new].tolist(), start[new].tolist(), end[np.roll(new, -1)].tolist(), strict=True))
