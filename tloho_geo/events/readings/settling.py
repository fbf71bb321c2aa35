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
from tloho_geo.events.readings.meaning import Steps, is_running
from tloho_geo.events.readings.parts import add_up
from tloho_geo.events.readings.spool import Readings, Spool, run_starts
from tloho_geo.support.arrays import Bools, Floats, Ints
from tloho_geo.support.event_options import MONTH, EventOptions, parse_period

A_TOTAL, IN_A_TOTAL = "a total of other rows", "a part of a total that another row gives"
_RUNNING = (
    "From file to file the counts only ever rise, like a running total. If they are one, set --values "
    "totals; if not, --values counts."
)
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
    questions: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._unsure = False
        self._spools: dict[tuple[str, bool, bool, bool, int | None], Spool] = defaultdict(Spool)

    def add(
        self, form: Form, named: int | None, junction: Ints, minute: Ints, part: Ints, value: Floats
    ) -> None:
        """`named` is the length of a week or month that the time columns name."""
        timed = form.timed and form.values != "counts"
        kind = form.values, form.ending and not named, timed, form.has_trips, named
        self._unsure |= form.brief
        self._spools[kind].add(junction, minute, part, value)

    def records(self, left_out: Mapping[int, object], blanks: bool) -> Iterator[Records]:
        """`left_out` are places that are totals. `blanks` says that some rows had no reading."""
        given = parse_period(self.options.period) if self.options.period else None
        # Named months and weeks come first, so that finer readings are added up to them.
        for kind in sorted(self._spools, key=lambda each: -(each[-1] or 0)):
            values, ending, timed, trips, named = kind
            step = given or named
            for readings, wholes in self._spools[kind].groups():
                parts = _are_in_a_total(readings, wholes)
                unwanted = parts | np.isin(readings.junction, list(left_out))
                self.dropped.update({IN_A_TOTAL: int(parts.sum()), A_TOTAL: int(np.sum(unwanted & ~parts))})
                if not len(readings := readings[~unwanted] if unwanted.any() else readings):
                    continue
                step = step or intervals.usual_step(readings) or _finest(readings.start)
                if values == "counts":
                    readings = self._counts(readings, step, ending)
                else:
                    readings = self._differences(readings, step, values, timed, bool(named))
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
        elif step > 1 and np.mean((stamp + 1) % min(step, 60) == 0) > 0.9:  # 12:59 ends the hour from 12:00
            stamp, ending = stamp + 1, True
        firsts = run_starts(readings.series, stamp)
        merged = replace(readings[firsts], start=stamp[firsts], value=np.add.reduceat(readings.value, firsts))
        if self.grid is None and not self.options.values and self._unsure:
            self.questions += [_RUNNING] * is_running(Steps.of(merged.series, merged.value))
        return intervals.with_lengths(merged, step, ending, fixed=bool(self.options.period))

    def _differences(self, readings: Readings, step: int, values: str, timed: bool, named: bool) -> Readings:
        stamp = readings.start
        if step == MONTH:
            stamp = intervals.in_months(stamp + DAY) if timed else intervals.in_months(stamp) + MONTH
        elif step >= DAY:  # a date's total includes that day; one read at 17:00 holds most of it
            whole = (stamp % DAY == 0) & (not timed)
            stamp = (stamp + DAY // 2) // DAY * DAY + (step if named else DAY) * whole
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
        if grid.step == MONTH != step:
            readings = replace(readings, start=intervals.in_months(readings.start))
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


def _are_in_a_total(readings: Readings, wholes: Ints) -> Bools:
    """The parts of a place that has a row for their total at that time."""
    if not wholes.any():
        return np.zeros(len(wholes), bool)
    cell = np.unique((readings.junction << 32) + readings.start, return_inverse=True)[1]
    most = np.zeros(cell.max() + 1, np.int64)
    np.maximum.at(most, cell, wholes)
    return np.asarray(wholes < most[cell])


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
