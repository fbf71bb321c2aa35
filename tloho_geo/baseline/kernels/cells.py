"""Passes over every cell of a panel: sums by day and by district, the rhythm, and outliers."""

from typing import NamedTuple

import numpy as np

from tloho_geo.baseline.kernels.deviance import NOTABLE, Dispersion, Uncertainty, over, strength
from tloho_geo.models.compiled import kernel
from tloho_geo.support.arrays import Floats, Ints

UNREAD, MASKED, USED = 0, 1, 2  # a cell has no reading; has one that is no part of the baseline; or is in it
# Of a site's events in the baseline, so many are taken to follow the area's rhythm: one for each weekday.
_BORROWED_EVENTS = 7.0
_OUTLYING = 3.0  # strength; masking a chance extreme costs little, and keeping an event's edges more


class Cells(NamedTuple):
    counts: Floats  # (rows, steps) float32
    state: Ints  # (rows, steps) uint8
    area: Floats  # (districts, steps) float32: the count of a row whose level and rhythm are 1
    district: Ints  # (rows,)
    weight: Floats  # (steps,) of each step in the baseline; less in a surge, so that no flood makes it
    a_day: int


class Weeks(NamedTuple):
    """The weeks from which each day's rhythm comes: from `first` up to `last`, less its own."""

    first: Ints  # (days,)
    last: Ints
    fewest: int  # of them must have a reading
    cycle: int


@kernel
def sum_days(cells: Cells, expected: Floats, level: Floats, lowest: int, sums: Floats) -> None:
    """`sums` is (2, rows, days): the counts whose state is `lowest` or more, and their exposure."""
    for row in range(len(cells.counts)):
        area = cells.area[cells.district[row]]
        for day in range(sums.shape[2]):
            count = exposure = 0.0
            inverse = 1 / level[row, day] if level[row, day] > 0 else 0.0
            for step in range(day * cells.a_day, (day + 1) * cells.a_day):
                if cells.state[row, step] >= lowest:
                    own = expected[row, step] * inverse
                    count += cells.weight[step] * cells.counts[row, step]
                    exposure += cells.weight[step] * (own if own > 0 else area[step])
            sums[0, row, day], sums[1, row, day] = count, exposure


@kernel
def sum_groups(counts: Floats, expected: Floats, state: Ints, group: Ints, sums: Floats) -> None:
    """`sums` is (2, groups, steps): the counts that are in the baseline, and their expected counts."""
    for row in range(len(counts)):
        observed, mean = sums[0, group[row]], sums[1, group[row]]
        for step in range(counts.shape[1]):
            used = np.float32((state[row, step] == USED) & (expected[row, step] > 0))
            observed[step] += used * counts[row, step]
            mean[step] += used * expected[row, step]


@kernel
def apply_rhythm(
    cells: Cells,
    weeks: Weeks,
    share: Floats,
    level: Floats,
    own_level: Floats,
    start: int,
    held: tuple[int, int],
    expected: Floats,
) -> None:
    """Fill `expected`, which is (rows, the steps from `start`), from other weeks and none of the steps `held`.

    `share` is each time of week's share of the area's events. `level` is by day, for the baseline, and
    `own_level` by day from that of `start`, for the steps that are filled.
    """
    cycle, a_day, length = weeks.cycle, cells.a_day, expected.shape[1]
    total, a_week, first_day = cells.counts.shape[1] // cycle, cycle // a_day, start // a_day
    running = np.zeros((total + 1, 3))
    for row in range(len(expected)):
        area, counts, state = cells.area[cells.district[row]], cells.counts[row], cells.state[row]
        for offset in range(min(length, cycle)):
            slot = (start + offset) % cycle
            weekday, count, exposure, read = slot // a_day, 0.0, 0.0, 0.0
            for week in range(total):
                step = week * cycle + slot
                if state[step] != UNREAD and not held[0] <= step < held[1]:
                    read += 1
                    own = level[row, week * a_week + weekday]
                    if state[step] == USED and own > 0:
                        count += cells.weight[step] * counts[step]
                        exposure += cells.weight[step] * area[step] * own
                running[week + 1, 0], running[week + 1, 1], running[week + 1, 2] = count, exposure, read
            prior, week = _BORROWED_EVENTS * share[slot], (start + offset) // cycle
            for step in range(start + offset, start + length, cycle):
                day = week * a_week + weekday
                low, high = weeks.first[day], weeks.last[day]
                skip = week + 1 if low <= week < high else week
                count = running[high, 0] - running[low, 0] - (running[skip, 0] - running[week, 0])
                exposure = running[high, 1] - running[low, 1] - (running[skip, 1] - running[week, 1])
                read = running[high, 2] - running[low, 2] - (running[skip, 2] - running[week, 2])
                known = state[step] != UNREAD and read >= weeks.fewest
                rhythm = (count + prior) / (exposure + prior) if known else 0.0
                expected[row, step - start] = area[step] * own_level[row, day - first_day] * rhythm
                week += 1


@kernel
def mask_outliers(
    counts: Floats,
    expected: Floats,
    noise: Floats,
    uncertainty: Uncertainty,
    lowest: float,
    state: Ints,
) -> None:
    """Mask single steps, and then runs twice as long in turn, so that a spike takes no run with it.

    `noise` is (lengths, rows, 4): a `Dispersion` for 1, 2, 4... steps. `lowest` is 1, or inf for rises only.
    """
    steps = counts.shape[1]
    observed, mean = np.zeros(steps + 2), np.zeros(steps + 2)
    for row in range(len(counts)):
        for step in range(steps):
            used = state[row, step] == USED and expected[row, step] > 0
            observed[step], mean[step] = counts[row, step] * used, expected[row, step] * used
        blocks, size = steps, 1
        for rung in range(len(noise)):
            terms = noise[rung, row]
            dispersion = Dispersion(terms[0], terms[1], 0.0, terms[3])
            both = min(rung, 1)  # from the second rung on, a run is two blocks, so that runs overlap
            observed[blocks] = mean[blocks] = 0
            for block in range(blocks):
                count, due = (
                    observed[block] + both * observed[block + 1],
                    mean[block] + both * mean[block + 1],
                )
                if (count - due) ** 2 < 4 * due or (count < 3 and due < 3):
                    continue
                start, end = block * size, min((block + 1 + both) * size, steps)
                error, upset = over(uncertainty, start, end)
                score = strength(count, due, dispersion, error, upset, NOTABLE)
                if score > _OUTLYING or score < -_OUTLYING * lowest:
                    for step in range(start, end):
                        state[row, step] = min(state[row, step], MASKED)
            for block in range(blocks):
                if (
                    mean[block] > 0
                    and state[row, block * size] != USED
                    and _all_masked(state[row], block, size)
                ):
                    observed[block] = mean[block] = 0
            if both:
                blocks, size = (blocks + 1) // 2, size * 2
                for block in range(blocks):
                    observed[block] = observed[2 * block] + observed[2 * block + 1]
                    mean[block] = mean[2 * block] + mean[2 * block + 1]


@kernel
def _all_masked(state: Ints, block: int, size: int) -> bool:
    for step in range(block * size, min((block + 1) * size, len(state))):
        if state[step] == USED:
            return False
    return True
