"""Level, rhythm, noise and outliers for rows of counts: the sites, or the area's total as one more."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse
from scipy.ndimage import binary_opening, uniform_filter1d

from tloho_geo.baseline import level as levels
from tloho_geo.baseline.change_points import LONGEST_BURST, ChangePoint, Days
from tloho_geo.baseline.habits import NO_HABITS, Habits, find_habits
from tloho_geo.baseline.kernels.cells import (
    MASKED,
    UNREAD,
    USED,
    Cells,
    apply_rhythm,
    mask_outliers,
    move_to_quantile,
    sum_days,
    sum_groups,
)
from tloho_geo.baseline.kernels.deviance import Uncertainty, over, strength
from tloho_geo.baseline.level import Reach
from tloho_geo.baseline.noise import Noise, measure_noise, with_shared
from tloho_geo.support.arrays import Bools, Floats, Ints

_ERRATIC = 4.0  # times the typical row's wander: twice its standard deviation
_SINKING_PASSES = 3  # the level under a season of match days has settled by then
_LONGEST_OUTLIER = 2  # weeks; what lasts longer is masked piece by piece, or is a change of level


@dataclass(eq=False)
class Rows:
    """Expected = level × rhythm × area. Each method redoes one part from the others' latest state."""

    cells: Cells
    reach: Reach
    factor: Floats  # (steps,) the area's count over its usual one
    pools: Sequence[Ints] = ()  # ways to part the rows into neighbourhoods, the smallest first
    changes: Sequence[ChangePoint] = ()
    unmasked: Ints = field(init=False)  # the cells' state before any outlier was masked
    expected: Floats = field(init=False)  # (rows, steps); 0 with no reading, or too few weeks to compare
    level: Floats = field(init=False)  # (rows, days)
    sums: Floats = field(init=False)  # (2, rows, days) the counts and exposures that the level came from
    kernels: Ints | None = None  # None until they are chosen: the level is then a running median
    waves: Sequence[tuple[int, int, int]] = ()  # a row, and its first day and end
    habits: Habits = NO_HABITS
    noise: Noise = field(init=False)
    uncertainty: Uncertainty = field(init=False)

    def __post_init__(self) -> None:
        self.unmasked = self.cells.state.copy()
        self.expected = np.zeros(self.cells.counts.shape, np.float32)
        self.level = np.zeros((len(self.expected), self.reach.days))

    @property
    def cycle(self) -> int:
        return self.reach.a_week * self.cells.a_day

    def predict(self, past_only: bool = False, *, first: bool = False) -> None:
        """`past_only` is for the last pass: the weeks that serve as a baseline need a level of their own.

        In the `first`, with nothing masked, the rhythm is each week's shape alone. Else it would take up the
        level of an odd week, and among few weeks nothing would stand out.
        """
        self.sums = self.by_day(USED)
        by_slot = self.cells.area.mean(axis=0).reshape(-1, self.cycle).sum(axis=0, dtype=float) + 1e-12
        self._shares = by_slot / by_slot.sum()
        if self.kernels is None:
            self.level = levels.running_median(self.sums, self.reach)
        else:
            self.level = levels.smooth(self.sums, self.reach, self.kernels)
        if past_only:
            self.reach = replace(self.reach, past_only=True)
        assert self.kernels is not None or not past_only
        own = levels.smooth(self.sums, self.reach, self.kernels) if past_only else self.level  # type: ignore[arg-type]
        weeks = self.reach.rhythm_weeks(self.cells.a_day)
        level = levels.weekly_rate(self.sums, self.reach.a_week)[0].astype(float) if first else self.level
        apply_rhythm(self.cells, weeks, self._shares, level, own, 0, (0, 0), self.expected)
        self._measure_uncertainty()

    def predict_first(self) -> None:
        """Of one row, with nothing masked yet. A week far above the level weighs as any other does.

        Else a long flood would make the level and the rhythm, and never stand out from them.
        """
        sums, weight = self.by_day(USED), self.cells.weight.copy()
        self.cells.weight[:] *= np.repeat(levels.calm_weights(sums, self.reach), self.cells.a_day)
        self.predict(first=True)
        self.cells.weight[:] = weight

    def held_out(self, start: int, end: int, rows: Ints | None = None) -> Floats:
        """(rows, steps) expected counts from `start` up to `end`, to which no count of those steps adds.

        They go on from the level before: a change of level that falls among them is not expected, unless it
        only undoes the last one, as a reopening does.
        """
        cells, level, sums, kernels, reach = self.cells, self.level, self.sums, self.kernels, self.reach
        a_day, days = cells.a_day, range(start // cells.a_day, -(-end // cells.a_day))
        assert kernels is not None
        chosen = slice(None) if rows is None else rows
        returned = self._returned(days)[chosen]
        if rows is not None:
            cells = cells._replace(
                counts=cells.counts[rows], state=cells.state[rows], district=cells.district[rows]
            )
            level, sums, kernels, reach = level[rows], sums[:, rows], kernels[rows], reach.of(rows)
        for each in (reach, replace(reach, cuts=(), row_cuts={})):
            own, weeks = levels.smooth(sums, each, kernels, days), each.rhythm_weeks(a_day, days)
            own = np.where(returned, level[:, days.start : days.stop], own)
            weeks = weeks._replace(fewest=1)  # the caller judges whether a site has weeks enough
            expected = np.zeros((len(own), end - start), np.float32)
            apply_rhythm(cells, weeks, self._shares, level, own, start, (start, end), expected)
            if expected.any():  # else the area changed level too lately to go by
                break
        habits = self.habits
        going = (habits.since < start) & (start <= habits.steps) & (habits.steps < end)
        if going.any():
            factor = np.ones((len(self.level), end - start), np.float32)
            factor[habits.rows[going], habits.steps[going] - start] = habits.factor[going]
            expected *= factor[chosen]
        return expected

    def _returned(self, days: range) -> Bools:
        """(rows, days): from a change point among these days that undoes most of the one before it."""
        returned, last = np.zeros((len(self.level), len(days)), bool), np.zeros(len(self.level))
        for change in sorted(self.changes, key=lambda each: each.day):
            step = np.log(change.ratio)
            if change.day in days:
                back = change.sites[np.abs(last[change.sites] + step) < abs(step) / 2]
                returned[back, change.day - days.start :] = True
            last[change.sites] = step
        return returned

    def expect_habits(self) -> None:
        """The last step of a fit. Their cells stay masked, so that other weeks do not expect them."""
        terms = self.noise.of_sites(1)
        self.habits = find_habits(self.cells, self.expected, terms, self.cycle, self.reach.past_only)
        self.expected[self.habits.rows, self.habits.steps] *= self.habits.factor

    def measure_noise(self, groups: Noise | None = None) -> None:
        expected = self.expected.copy() if self.waves else self.expected
        for row, start, end in self.waves:  # their flanks are too many and too gentle to pass for outliers
            expected[row, start * self.cells.a_day : end * self.cells.a_day] = 0
        self.noise = measure_noise(self.cells.counts, expected, self.uncertainty, self.cells.a_day, groups)

    def mask(self, *, pooled: bool = True, drops: bool = True) -> None:
        """Afresh, by row and then by neighbourhood, whose shared noise is measured on the way."""
        state, mass = self.cells.state, self.expected.sum(axis=1, dtype=float)
        state[:] = self.unmasked
        lengths = [2**k for k in range(int(np.log2(_LONGEST_OUTLIER * self.cycle)) + 1)]
        terms = np.array([self.noise.of_sites(length) for length in lengths])
        mask_outliers(self.cells.counts, self.expected, terms, self.uncertainty, drops, state)
        for pool in self.pools if pooled else ():
            members, (counts, expected) = membership(pool), self.totals(pool)
            self.noise = with_shared(self.noise, members, mass, counts, expected, self.uncertainty)
            terms = np.array([self.noise.of_sets(members, mass, length) for length in lengths])
            together = np.full(counts.shape, USED, np.uint8)
            mask_outliers(counts, expected, terms, self.uncertainty, drops, together)
            np.minimum(state, together[pool], out=state)

    def expect_ordinary_weeks(self) -> None:
        """Expect what each time of week's ordinary weeks had, for the first search for outliers.

        A hall that is full on half its Wednesdays has a mean from which neither half stands out.
        """
        weeks = self.reach.days // self.reach.a_week
        edges = np.linspace(0, weeks, max(round(weeks / self.reach.rhythm), 1) + 1).round().astype(np.int64)
        move_to_quantile(self.cells, self.level, edges, self.cycle, self.expected)

    def seek_quiet_days(self) -> None:
        """Mask the erratic rows' rises again and again, as if they were as steady as the others.

        A stadium's station, busy on half its days, then sinks to the level of the other half, where it is
        steady indeed. A row that is merely noisy is no steadier down there, and the next pass lifts it back.
        """
        cells, noise, active = self.cells, self.noise, self.expected.any(axis=1)
        wander = noise.of_sites(cells.a_day)[:, 1]
        rows = np.flatnonzero(wander > _ERRATIC * (np.median(wander[active]) if active.any() else np.inf))
        if not len(rows):
            return
        low = cells.counts[rows] < self.expected[rows] / 2  # nothing may sink to a closure or a deep drop
        state = np.where(low, cells.state[rows], self.unmasked[rows])
        own = cells._replace(counts=cells.counts[rows], state=state, district=cells.district[rows])
        part = Rows(own, self.reach, self.factor)
        typical = np.median(noise.wander[:, active], axis=1, keepdims=True).repeat(len(rows), axis=1)
        part.noise = replace(noise, wander=typical, wander_error=noise.wander_error[:, rows])
        for _ in range(_SINKING_PASSES):
            part.predict()
            part.uncertainty = self.uncertainty
            part.mask(drops=False)
        cells.state[rows] = part.cells.state

    def choose_kernels(self, steady: bool) -> None:
        terms, self.kernels = self.noise.of_sites(self.cells.a_day), np.zeros(len(self.level), int)
        if not steady:
            self.kernels = levels.choose_kernels(self.by_day(USED), self.reach, terms[0, 0], terms[:, 1])

    def days(self) -> Days:
        """A rhythm takes up what the level missed around a step, so each week's is scaled to 1."""
        kept, plain, flat = self.by_day(USED), self.by_day(MASKED), np.zeros((2, *self.level.shape))
        kept = np.where(self.long_masked(), plain, kept)
        sum_days(self.cells, self.expected, 0 * self.level, MASKED, flat)
        due, own = uniform_filter1d([flat[1], plain[1]], self.reach.a_week)
        for each in (kept, plain):
            each[1] *= np.divide(due, own, out=np.ones(own.shape), where=each[1] > 0)
        return Days(kept, plain, self.reach.a_week, self.cycle)

    def long_masked(self) -> Bools:
        """(rows, days): outliers for longer than a burst, as a closure is if its neighbourhood is masked."""
        state, unmasked = (
            each.reshape(*self.level.shape, -1).max(axis=2) for each in (self.cells.state, self.unmasked)
        )
        longer = np.ones((1, LONGEST_BURST * self.reach.a_week + 1))
        return np.asarray(binary_opening(state < USED, longer) & (unmasked == USED))

    def totals(self, group: Ints) -> Floats:
        """(2, groups, steps): the counts that are in the baseline, and their expected counts."""
        sums = np.zeros((2, group.max() + 1, self.expected.shape[1]), np.float32)
        sum_groups(self.cells.counts, self.expected, self.cells.state, group, sums)
        return sums

    def leave_out(self, rows: Ints | slice, start: int, end: int, state: int = UNREAD) -> None:
        for each in (self.unmasked, self.cells.state):
            each[rows, max(start, 0) : end] = np.minimum(each[rows, max(start, 0) : end], state)

    def strength(
        self, rows: Ints, start: int, end: int, notable: float, observed: float | None = None
    ) -> float:
        """Signed, of these rows' total over some steps."""
        expected = self.expected[rows, start:end]
        if observed is None:
            observed = float(self.cells.counts[rows, start:end][expected > 0].sum(dtype=float))
        mass = expected.sum(axis=1, dtype=float)
        dispersion = self.noise.of_set(rows, mass, end - start)
        shared, weeks = over(self.uncertainty, start, end), (end - start) / self.cycle
        return strength(observed, mass.sum(), dispersion, *shared, notable, weeks)

    def by_day(self, lowest: int) -> Floats:
        """(2, rows, days): the counts whose state is `lowest` or more, and their exposure."""
        sums = np.zeros((2, *self.level.shape))
        sum_days(self.cells, self.expected, self.level, lowest, sums)
        return sums

    def _measure_uncertainty(self) -> None:
        a_day, weeks = self.cells.a_day, self.reach.rhythm_weeks(self.cells.a_day)
        read = self.unmasked.max(axis=0) == USED
        weight = self.cells.area.mean(axis=0, dtype=float) * np.repeat(self.level.sum(axis=0), a_day) + 1e-12
        usable = weight * self.cells.weight * read
        running = np.pad(usable.reshape(-1, self.cycle).cumsum(axis=0), ((1, 0), (0, 0)))
        slot, week = np.arange(len(weight)) % self.cycle, np.arange(len(weight)) // self.cycle
        first, last = np.repeat(weeks.first, a_day), np.repeat(weeks.last, a_day)
        others = running[last, slot] - running[first, slot] - usable * (week < last)
        own = weight * self.cells.weight * np.maximum(self.factor, 1)
        rhythm = np.where(others > 1e-9 * weight, own / np.maximum(others, 1e-30), 0)
        level: Floats = np.zeros(self.reach.days)
        if self.kernels is not None:
            typical = int(np.bincount(self.kernels, self.sums[0].sum(axis=1)).argmax())
            level = levels.level_error(usable.reshape(-1, a_day).sum(axis=1), self.reach, typical)
        terms = (
            np.array(
                [np.ones(len(weight)), rhythm, np.repeat(level, a_day) / a_day, np.log(self.factor) ** 2]
            )
            * weight
        )
        self.uncertainty = Uncertainty(*np.pad(terms.cumsum(axis=1), ((0, 0), (1, 0))), self.cycle)  # type: ignore[call-arg]


def membership(group: Ints) -> sparse.csr_array:
    """(groups, rows), with 1 where a group holds a row."""
    return sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))))
