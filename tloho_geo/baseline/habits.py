"""A time of week that keeps to another level for weeks, as under a summer market or a new timetable."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from tloho_geo.baseline.change_points import LONGEST_BURST
from tloho_geo.baseline.kernels.cells import MASKED, Cells
from tloho_geo.baseline.kernels.deviance import NOTABLE
from tloho_geo.support.arrays import Bools, Floats, Ints

_WEEKS = LONGEST_BURST + 1  # running: as with a level, what lasts longer than a burst is the new usual


class Habits(NamedTuple):
    """Cells, each with the factor of its expected count. A habit's first week is news, and is left out."""

    rows: Ints
    steps: Ints
    since: Ints  # the step of that first week
    factor: Floats


NO_HABITS = Habits(np.empty(0, int), np.empty(0, int), np.empty(0, int), np.empty(0))


def find_habits(cells: Cells, expected: Floats, terms: Floats, cycle: int, past_only: bool) -> Habits:
    """`terms` is each row's `Dispersion` for one step."""
    counts, mean, state = (
        each.reshape(len(each), -1, cycle) for each in (cells.counts, expected, cells.state)
    )
    rows, slots = np.nonzero((state == MASKED).sum(axis=1, dtype=np.int16) > _WEEKS // 2)
    count, due = counts[rows, :, slots], mean[rows, :, slots]
    error = np.sqrt((terms[rows, :1] + terms[rows, 1:2] * due) * due)
    ratio, found = count / np.maximum(due, 1e-30), [NO_HABITS]
    for moved in (count > due * NOTABLE + error, count < due / NOTABLE - error):
        moved &= due > 0
        # Where most of a week moved, it is the level that changed.
        share = np.zeros(mean.shape[:2])
        np.add.at(share, rows, due * moved)
        for k, first, last in _runs(moved):
            row, weeks = rows[k], np.arange(first + (LONGEST_BURST if past_only else 1), last)
            if share[row, first:last].sum() < mean[row, first:last].sum() / 2:
                usual = median_filter(
                    ratio[k, first:last], _WEEKS, mode="mirror", origin=_WEEKS // 2 * past_only
                )
                # A place that now sees nothing then must still have an expected count.
                factor, same = np.maximum(usual[weeks - first], 0.01), np.ones(len(weeks), int)
                found.append(
                    Habits(row * same, weeks * cycle + slots[k], (first * cycle + slots[k]) * same, factor)
                )
    return Habits(*map(np.concatenate, zip(*found, strict=True)))


def _runs(moved: Bools) -> list[list[int]]:
    """The row, first week and end of each long run."""
    edges = np.diff(moved.astype(np.int8), prepend=0, append=0)
    (rows, first), (_, last) = np.nonzero(edges > 0), np.nonzero(edges < 0)
    return list(np.column_stack([rows, first, last])[last - first >= _WEEKS].tolist())
