"""The one model of the expected count, fitted on a panel: level × rhythm × area, with its noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from tloho_geo.baseline.area import area_factor, rhythm_factor, robust_totals
from tloho_geo.baseline.change_points import ChangePoint, find_change_points
from tloho_geo.baseline.kernels.cells import MASKED, UNREAD, USED, Cells
from tloho_geo.baseline.level import Reach
from tloho_geo.baseline.noise import Noise
from tloho_geo.baseline.rows import Rows, membership
from tloho_geo.baseline.silences import Silence, confirm_gaps, possible_gaps, silent_sites
from tloho_geo.baseline.sites import divide
from tloho_geo.baseline.waves import mask_waves
from tloho_geo.support.arrays import Bools, Floats, Ints

# Sites that are masked, and tried for a change, together: a crowd's block, and a parade's route.
_POOL_SIZES = (5, 25)
_FEWEST_POOLS = 8  # fewer would each be a large part of the area that they are measured against
_DISTRICTS = 150  # with an area factor of their own; more would each be too sparse to lean, and cost memory
# Of a false change point in a run, at the sites and in the area: together under a fifth of 5%.
CHANGE_CHANCE = 0.004
_ONE = np.zeros(1, np.int64)


@dataclass(frozen=True, eq=False)
class Panel:
    """Counts by site and step, over whole weeks."""

    counts: Floats  # (sites, steps) float32
    state: Ints  # as `counts`, uint8: unread; masked, on dates kept out of the baseline; or used
    a_day: int  # steps
    a_week: int  # days; 1 where a step is a week or more, and is called a day
    odd_hours: Bools  # (steps,) the clocks changed, so the area's total means nothing
    shortest_outage: int = 0  # steps of zeros that may be a dead counter; 0 where rows are events


@dataclass(frozen=True)
class Options:
    weeks: int = 8
    past_only: bool = False
    min_effect: float = 0.25  # of a change point
    chance: float = CHANGE_CHANCE  # this panel's part of it
    steady: bool = False  # the weeks come in no order, so levels neither drift nor change


@dataclass(frozen=True, eq=False)
class Baseline:
    sites: Rows
    area: Rows  # one row: the total of the cells that are no outliers
    gaps: list[tuple[int, int]]  # steps in which the whole feed stopped
    silences: list[Silence]  # a site's runs of zeros that chance cannot make

    def area_usual(self, start: int, end: int, expected: Floats | None = None) -> Floats:
        """By step, the usual total of the places that have a reading. `expected` is theirs, if at hand."""
        cells = self.sites.cells
        expected = self.sites.expected[:, start:end] if expected is None else expected
        shares = (expected / cells.area[:, start:end][cells.district]).sum(axis=0, dtype=float)
        return np.asarray(
            self.area.held_out(start, end)[0] / np.maximum(self.area.cells.area[0, start:end], 1e-30) * shares
        )


def fit_baseline(panel: Panel, adjacency: sparse.csr_array, options: Options) -> Baseline:
    """Medians first, then means without what stands out from them. The panel's `state` is used up."""
    size, steps = panel.counts.shape
    reach = Reach(steps // panel.a_day, panel.a_week, options.weeks, False)
    district = np.arange(size) if size <= _DISTRICTS else divide(adjacency, _DISTRICTS)
    pools = [divide(adjacency, size // each) for each in _POOL_SIZES if size >= each * _FEWEST_POOLS]
    flat = np.ones((district.max() + 1, steps), np.float32)
    cells = Cells(panel.counts, panel.state, flat, district, np.ones(steps), panel.a_day)
    sites = Rows(cells, reach, np.ones(steps), pools)
    empty = possible_gaps(panel.counts, panel.state, sites.cycle)
    for start, end in empty:
        sites.leave_out(slice(None), start, end, MASKED)
    _start(sites, panel)
    sites.predict(first=True)
    sites.expect_ordinary_weeks()
    sites.measure_noise()
    sites.mask(pooled=False)
    sites.seek_quiet_days()
    sites.predict()
    sites.measure_noise()
    sites.mask()
    area = _fit_area(sites, panel, options)
    gaps = confirm_gaps(empty, area, sites)
    sites.changes = _change_points(sites, adjacency, options)
    _unmask_new_levels(sites)
    if not options.steady:
        mask_waves(sites)
    _cut_at_changes(sites)
    sites.choose_kernels(options.steady)
    sites.predict()
    sites.measure_noise()
    sites.mask()
    silences = silent_sites(sites, adjacency, panel.shortest_outage)
    area = _fit_area(sites, panel, options, area)
    sites.predict(options.past_only)
    shared = sites.noise
    sites.measure_noise()
    sites.noise = replace(sites.noise, sizes=shared.sizes, shared=shared.shared)
    sites.expect_habits()
    area.expect_habits()
    return Baseline(sites, area, gaps, silences)


def _start(sites: Rows, panel: Panel) -> None:
    """A first area factor, from each site's constant share."""
    counts, used = panel.counts, sites.cells.state == USED
    share = counts @ used.any(axis=0).astype(np.float32)
    if (used != used[0]).any():  # a site's share is of the steps at which it was read
        counts, weights = counts * used, used.astype(np.float32)
        for _ in range(3):  # of proportional fitting, which is enough for a start
            busy = counts.sum(axis=0) / np.maximum(share @ weights, 1e-30)
            share = counts.sum(axis=1) / np.maximum(weights @ busy, 1e-30)
    sites.expected[:] = (share / max(share.sum(), 1e-30))[:, None]
    counts, shares = sites.totals(sites.cells.district)
    count, exposure = robust_totals(counts, shares, 1.0, None)
    area = _area_rows(count, exposure, sites, panel)
    area.predict_first()
    area.measure_noise()
    _set_area(sites, area, None)
    sites.expected[:] = 0


def _area_rows(count: Floats, exposure: Floats, sites: Rows, panel: Panel) -> Rows:
    # A step that is in no baseline, such as an excluded date, still has its own total.
    aside = np.flatnonzero(sites.unmasked.max(axis=0) == MASKED)
    share = sites.expected[:, aside] / sites.cells.area[:, aside][sites.cells.district]
    count[aside], exposure[aside] = (panel.counts[:, aside] * (share > 0)).sum(axis=0), share.sum(axis=0)
    state = np.where(exposure > 0, np.where(panel.odd_hours, MASKED, sites.unmasked.max(axis=0)), UNREAD)
    count, exposure = (each.astype(np.float32)[None] for each in (count, exposure))
    cells = Cells(count, state.astype(np.uint8)[None], exposure, _ONE, np.ones(len(state)), panel.a_day)
    return Rows(cells, replace(sites.reach, row_cuts={}), np.ones(len(state)))


def _fit_area(sites: Rows, panel: Panel, options: Options, earlier: Rows | None = None) -> Rows:
    """The total's own model, and from it the factor that the sites share."""
    counts, expected = sites.totals(sites.cells.district)
    shares = expected / sites.cells.area
    terms = sites.noise.of_sets(membership(sites.cells.district), sites.level.sum(axis=1), 1)
    area = _area_rows(*robust_totals(counts, shares, terms[0, 0], terms[:, 1]), sites, panel)
    for predict in (area.predict_first, area.predict):
        predict()
        area.measure_noise(sites.noise)
        area.mask()
    if earlier:
        area.changes = earlier.changes
    else:
        area.changes = _change_points(area, sparse.csr_array((1, 1)), options)
    _refit_area(area, sites.noise, options)
    sites.reach = replace(sites.reach, cuts=area.reach.cuts)
    _set_area(sites, area, (counts, shares, terms))
    # Only now, since the sites are best served by a level that follows the area's waves.
    if earlier and not options.steady:
        mask_waves(area)
        if area.waves:
            _refit_area(area, sites.noise, options)
    if options.past_only and earlier:
        area.predict(past_only=True)
    area.measure_noise(sites.noise)
    return area


def _refit_area(area: Rows, groups: Noise, options: Options) -> None:
    area.reach = replace(area.reach, cuts=tuple(sorted({each.day for each in area.changes})), row_cuts={})
    for change in area.changes:
        _mask_blur(area, change)
    area.choose_kernels(options.steady)
    area.predict()
    area.measure_noise(groups)
    area.mask()
    area.predict()


def _set_area(sites: Rows, area: Rows, districts: tuple[Floats, Floats, Floats] | None) -> None:
    count, exposure, usual = area.cells.counts[0], area.cells.area[0], area.expected[0]
    factor = area_factor(count, usual, area.noise, sites.cells.a_day)
    factor = np.where(usual > 0, factor, 1)
    fitted = np.where(usual > 0, usual * factor, count + 0.5) / np.maximum(exposure, 1e-30)
    new = np.where(exposure > 0, fitted, sites.cells.area).astype(np.float32)
    weight = 1 / np.maximum(factor, 1)
    if districts:
        counts, shares, terms = districts
        new *= rhythm_factor(counts, shares * new, terms[0, 0], terms[:, 1], sites.cycle)
        sites.expected *= (new / sites.cells.area)[sites.cells.district]
        # A busy step says no more than its wander allows, or an epidemic's peak would say all.
        level = sites.level.mean(axis=1)
        groups, wander = np.median(sites.noise.of_sites(1)[level >= np.median(level)], axis=0)[:2]
        weight /= 1 + wander / groups * new.mean(axis=0) * np.median(level[level >= np.median(level)])
    sites.cells, sites.factor = sites.cells._replace(area=new, weight=weight.astype(float)), factor


def _change_points(rows: Rows, adjacency: sparse.csr_array, options: Options) -> Sequence[ChangePoint]:
    if options.steady:
        return ()
    sets = sparse.vstack([sparse.eye_array(len(rows.level)), *map(membership, rows.pools)], format="csr")
    least = float(np.log1p(options.min_effect))
    return find_change_points(rows.days(), sets, adjacency, rows.noise, options.chance, least)


def _unmask_new_levels(rows: Rows) -> None:
    """Else a row's level would have nothing to go by after its change point."""
    if changed := sorted({row for each in rows.changes for row in each.sites.tolist()}):
        level = np.repeat(rows.long_masked()[changed], rows.cells.a_day, axis=1)
        rows.cells.state[changed] = np.where(level, rows.unmasked[changed], rows.cells.state[changed])


def _cut_at_changes(rows: Rows) -> None:
    """So that no row's level reaches across one of its own."""
    cuts: dict[int, tuple[int, ...]] = {}
    for change in rows.changes:
        _mask_blur(rows, change)
        for row in change.sites.tolist():
            cuts[row] = (*cuts.get(row, ()), change.day)
    rows.reach = replace(rows.reach, row_cuts=cuts)


def _mask_blur(rows: Rows, change: ChangePoint) -> None:
    start, end = ((change.day + way * change.blur) * rows.cells.a_day for way in (-1, 1))
    rows.leave_out(change.sites, start, end, MASKED)
