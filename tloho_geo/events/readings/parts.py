"""A place's devices, directions or fares, added up. Where one of them is missing, the sum is no reading."""

import numpy as np

from tloho_geo.events.readings.intervals import DAY, WEEK, Grid
from tloho_geo.events.readings.spool import Readings, run_starts
from tloho_geo.support.arrays import Bools, Floats, Ints

_MISSING = 0.1  # of a place's usual count: less is within the noise
_NEVER_NONE = 12.0  # events: a part with this mean has no period without any by chance


def add_up(cells: Readings, grid: Grid, blanks: bool, watch: bool) -> tuple[Readings, Bools]:
    """One row for each place and period, and the rows that lack some reading.

    `blanks` says that the table writes out its zeros. Without `watch`, a part that is absent counted none.
    """
    key = (cells.junction << 32) + cells.start
    if np.all(np.diff(key) > 0):
        row, firsts = np.arange(len(key)), np.arange(len(key))
    else:
        _, firsts, row = np.unique(key, return_index=True, return_inverse=True)
    junction, total = cells.junction[firsts], np.bincount(row, cells.value).astype(float)
    whole = Readings(junction, junction, cells.start[firsts], np.full(len(total), grid.step), total)
    own = run_starts(cells.series, cells.start)
    short = np.add.reduceat(cells.length, own) < (1 - 2 * _MISSING) * grid.step
    partial = np.bincount(row[own], short & blanks) > 0
    if watch and len(np.unique(cells.series[own])) > len(run_starts(junction)):
        values = np.add.reduceat(cells.value, own)
        read = ~_stuck(cells.series[own], values, total[row[own]], grid)
        partial |= _lacking(whole, cells.series[own][read], row[own][read], values[read], grid, blanks)
    return whole, partial


def _stuck(series: Ints, values: Floats, total: Floats, grid: Grid) -> Bools:
    """A busy part's zeros for over a day, while the others go on: rare, unlike a gate's that shuts weekly."""
    firsts = run_starts(series, values == 0)
    sizes, own = np.diff(firsts, append=len(series)), series[firsts]
    rows = np.bincount(series)
    mean = np.bincount(series, values) / np.maximum(rows, 1)
    long = (values[firsts] == 0) & (sizes * grid.step > DAY) & (np.add.reduceat(total, firsts) > 0)
    rare = np.bincount(own, long) <= np.maximum(3, rows * grid.step / WEEK / 3)
    return np.repeat(long & rare[own] & (mean[own] * np.minimum(sizes, 24) >= 3 * _NEVER_NONE), sizes)


def _lacking(whole: Readings, series: Ints, row: Ints, values: Floats, grid: Grid, blanks: bool) -> Bools:
    firsts = run_starts(series)
    sizes = np.diff(firsts, append=len(series))
    first, last, mean = row[firsts], row[firsts + sizes - 1], np.add.reduceat(values, firsts) / sizes
    if not blanks:  # a fare that is absent every night or weekend has none then
        gaps = np.add.reduceat((np.diff(row, prepend=0) > 1) & (np.diff(series, prepend=-1) == 0), firsts)
        weeks = (last - first + 1) * grid.step / WEEK
        mean = mean * ((mean >= _NEVER_NONE) & (gaps <= np.maximum(3, weeks / 3)))
    # A part that stops for good is missing only if its count went with it, and not to another.
    end = np.searchsorted(whole.junction, whole.junction[first], "right")
    running = np.append(0, whole.value.cumsum())
    during = (running[last + 1] - running[first]) / (last + 1 - first)
    after = (running[end] - running[last + 1]) / np.maximum(end - last - 1, 1)
    until = np.where(after < during - mean / 2, end, last + 1)
    size = len(whole) + 1
    due = (np.bincount(first, mean, size) - np.bincount(until, mean, size)).cumsum()[:-1]
    present = np.bincount(row, np.repeat(mean, sizes), len(whole))
    return np.asarray(present < (1 - _MISSING) * due - 1e-6)
