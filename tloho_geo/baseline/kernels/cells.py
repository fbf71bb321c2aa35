"""Passes over every cell of a panel: sums by day and by district, the rhythm, and outliers."""

from typing import NamedTuple

import numpy as np

from tloho_geo.baseline.kernels.deviance import NOTABLE, Dispersion, Uncertainty, beyond, over
from tloho_geo.models.compiled import kernel, step
from tloho_geo.support.arrays import Bools, Floats, Ints

UNREAD, MASKED, USED = 0, 1, 2  # a cell has no reading; has one that is no part of the baseline; or is in it
# Of a site's events in the baseline, so many are taken to follow the area's rhythm: one for each weekday.
_BORROWED_EVENTS = 7.0
_OUTLYING = 3.0  # strength; masking a chance extreme costs little, and keeping an event's edges more

QUIET_SHARE = 0.35  # of its days: even a stadium is quiet on so many
_STADIUM_WEEKS = 8  # among fewer, the quiet ones may as well be a fortnight's drop, and the median is taken
# A closure leaves a few events, such as staff; a match doubles what the area's rhythm would give.
_NEARLY_NONE, _ORDINARY = 0.1, 2.0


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
            for at in range(np.uint64(day * cells.a_day), np.uint64((day + 1) * cells.a_day)):
                if cells.state[row, at] >= lowest:
                    own = expected[row, at] * inverse
                    count += cells.weight[at] * cells.counts[row, at]
                    exposure += cells.weight[at] * (own if own > 0 else area[at])
            sums[0, row, day], sums[1, row, day] = count, exposure


@kernel
def sum_groups(counts: Floats, expected: Floats, state: Ints, group: Ints, sums: Floats) -> None:
    """`sums` is (2, groups, steps): the counts that are in the baseline, and their expected counts."""
    for row in range(len(counts)):
        observed, mean = sums[0, group[row]], sums[1, group[row]]
        for at in range(counts.shape[1]):
            used = np.float32((state[row, at] == USED) & (expected[row, at] > 0))
            observed[at] += used * counts[row, at]
            mean[at] += used * expected[row, at]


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
    """Fill `expected`, which is (rows, the steps from `start`), from other weeks but no step `held`.

    `share` is each time of week's share of the area's events. `level` is by day, for the baseline, and
    `own_level` by day from that of `start`, for the steps that are filled.
    """
    cycle, a_day, end = weeks.cycle, cells.a_day, start + expected.shape[1]
    total, a_week = cells.counts.shape[1] // cycle, cycle // a_day
    days = range(start // a_day, (end - 1) // a_day + 1)
    wanted = np.zeros(a_week, np.bool_)
    for day in days:
        wanted[day % a_week] = True
    weight, present = cells.weight.astype(np.float32), np.ones(cells.counts.shape[1], np.float32)
    present[held[0] : held[1]] = 0
    # A week of one step has no rhythm: fitting one would only undo part of the level.
    prior = ((_BORROWED_EVENTS if cycle > 1 else 1e18) * share).astype(np.float32)
    # Down the weeks: each time of week's count, exposure and number of readings.
    running = np.zeros((3, (total + 1) * cycle), np.float32)
    for row in range(len(expected)):
        area, counts, state = cells.area[cells.district[row]], cells.counts[row], cells.state[row]
        for day in range(total * a_week):
            if wanted[day % a_week]:
                _add_day(
                    running,
                    counts,
                    state,
                    area,
                    weight,
                    present,
                    np.float32(level[row, day]),
                    day * a_day,
                    a_day,
                    cycle,
                )
        for day in days:
            week, low, high = day // a_week, max(day * a_day, start), min((day + 1) * a_day, end)
            first, last = weeks.first[day], weeks.last[day]
            shifts = (last - week) * cycle, (first - week) * cycle, cycle * (first <= week < last)
            own = np.float32(own_level[row, day - days.start])
            _fill_day(
                expected[row, low - start : high - start],
                running,
                state,
                area,
                prior,
                own,
                low,
                shifts,
                weeks,
            )


@step
def _add_day(
    running: Floats,
    counts: Floats,
    state: Ints,
    area: Floats,
    weight: Floats,
    present: Floats,
    level: np.float32,
    first: int,
    size: int,
    cycle: int,
) -> None:
    # Unsigned indices, here and below, let the compiler use vector instructions.
    ahead, known = np.uint64(cycle), np.float32(level > 0)
    for at in range(np.uint64(first), np.uint64(first + size)):
        used = np.float32(state[at] == USED) * present[at] * weight[at] * known
        running[0, at + ahead] = running[0, at] + used * counts[at]
        running[1, at + ahead] = running[1, at] + used * area[at] * level
        running[2, at + ahead] = running[2, at] + np.float32(state[at] != UNREAD) * present[at]


@step
def _fill_day(
    expected: Floats,
    running: Floats,
    state: Ints,
    area: Floats,
    prior: Floats,
    level: np.float32,
    first: int,
    shifts: tuple[int, int, int],
    weeks: Weeks,
) -> None:
    """`shifts` lead from a step to the sums after its last week, before its first, and after its own."""
    here, slot = np.uint64(first), np.uint64(first % weeks.cycle)
    last, before, own = (
        np.uint64(first + shifts[0]),
        np.uint64(first + shifts[1]),
        np.uint64(first + shifts[2]),
    )
    fewest, none = np.float32(weeks.fewest), np.float32(0)
    for k in range(np.uint64(len(expected))):
        count = running[0, last + k] - running[0, own + k] + (running[0, here + k] - running[0, before + k])
        exposure = (
            running[1, last + k] - running[1, own + k] + (running[1, here + k] - running[1, before + k])
        )
        read = running[2, last + k] - running[2, own + k] + (running[2, here + k] - running[2, before + k])
        known = np.float32((state[here + k] != UNREAD) & (read >= fewest))
        rhythm = (max(count, none) + prior[slot + k]) / (max(exposure, none) + prior[slot + k])
        expected[k] = area[here + k] * level * rhythm * known


@kernel
def move_to_quantile(cells: Cells, level: Floats, edges: Ints, cycle: int, expected: Floats) -> None:
    """Move `expected` to a quantile of its time of week, in each stretch of weeks between `edges`.

    That is a low one, unless the low weeks are next to nothing and the high ones ordinary: a closure.
    """
    ratios, most = np.empty(edges[-1]), np.empty(cycle, np.float32)
    for row in range(len(expected)):
        area, counts = cells.area[cells.district[row]], cells.counts[row]
        for k in range(len(edges) - 1):
            first, last = edges[k] * cycle, edges[k + 1] * cycle
            most[:] = 0
            for week in range(first, last, cycle):
                for slot in range(cycle):
                    most[slot] = max(most[slot], expected[row, week + slot])
            for slot in range(cycle):
                size = 0
                for at in range(first + slot, last if most[slot] > 1 else 0, cycle):
                    if expected[row, at] > 0 and cells.state[row, at] == USED:
                        ratios[size] = (counts[at] + 1) / (area[at] * level[row, at // cells.a_day])
                        size += 1
                if not size:
                    continue
                ratios[:size].sort()
                few = size < _STADIUM_WEEKS
                rank = (size - 1) // 2 if few else int(QUIET_SHARE * size)
                low, high = ratios[rank], ratios[size - 1 - rank]
                closed = few or (low < high * _NEARLY_NONE and high < _ORDINARY)
                for at in range(first + slot, last, cycle):
                    alike = area[at] * level[row, at // cells.a_day] * (expected[row, at] > 0)
                    quiet = min(expected[row, at], max(low * alike, 1.0))
                    expected[row, at] = high * alike if closed else quiet


@kernel
def sum_blocks(counts: Floats, expected: Floats, rows: Ints, starts: Ints, length: int, sums: Floats) -> None:
    """`sums` is (2, rows, starts): the counts that have an expected count, masked or not, and that."""
    for k, row in enumerate(rows):
        for block, start in enumerate(starts):
            count = mean = np.float32(0)
            for at in range(np.uint64(start), np.uint64(start + length)):
                count += counts[row, at] * np.float32(expected[row, at] > 0)
                mean += expected[row, at]
            sums[0, k, block], sums[1, k, block] = count, mean


@kernel
def mask_outliers(
    counts: Floats,
    expected: Floats,
    noise: Floats,
    uncertainty: Uncertainty,
    drops: bool,
    state: Ints,
) -> None:
    """Mask single steps, and then runs twice as long in turn, so that a spike takes no run with it.

    `noise` is (lengths, rows, 4): a `Dispersion` for 1, 2, 4... steps.
    """
    steps = counts.shape[1]
    observed, mean = np.zeros(steps + 2, np.float32), np.zeros(steps + 2, np.float32)
    suspect = np.zeros(steps + 2, np.bool_)
    for row in range(len(counts)):
        for at in range(steps):
            used = np.float32((state[row, at] == USED) & (expected[row, at] > 0))
            observed[at], mean[at] = counts[row, at] * used, expected[row, at] * used
        blocks, size = steps, 1
        for rung in range(len(noise)):
            dispersion = Dispersion(noise[rung, row, 0], noise[rung, row, 1], 0.0, noise[rung, row, 3])
            both = min(rung, 1)  # from the second rung on, a run is two blocks, so that runs overlap
            observed[blocks] = mean[blocks] = 0
            if _mark_suspects(observed, mean, blocks, np.float32(both), suspect):
                for block in range(blocks):
                    if suspect[block]:
                        count, due = (
                            observed[block] + both * observed[block + 1],
                            mean[block] + both * mean[block + 1],
                        )
                        start, end = block * size, min((block + 1 + both) * size, steps)
                        error, upset = over(uncertainty, start, end)
                        score = beyond(np.float64(count), np.float64(due), dispersion, error, upset, NOTABLE)
                        suspect[block] = (abs(score) if drops else score) > _OUTLYING
                for block in range(blocks):
                    if suspect[block]:
                        for at in range(block * size, min((block + 1 + both) * size, steps)):
                            state[row, at] = min(state[row, at], MASKED)
                        observed[block] = mean[block] = observed[block + both] = mean[block + both] = 0
            if both:
                blocks, size = (blocks + 1) // 2, size * 2
                for block in range(blocks):
                    observed[block] = observed[2 * block] + observed[2 * block + 1]
                    mean[block] = mean[2 * block] + mean[2 * block + 1]


@step
def _mark_suspects(observed: Floats, mean: Floats, blocks: int, both: np.float32, suspect: Bools) -> bool:
    """Those that could be outliers even with no noise but Poisson's, which spares the rest a logarithm."""
    marked = 0
    for block in range(blocks):
        count, due = observed[block] + both * observed[block + 1], mean[block] + both * mean[block + 1]
        suspect[block] = ((count - due) * (count - due) > np.float32(5) * due) & (
            count + due > np.float32(2.5)
        )
        marked += suspect[block]
    return marked > 0
