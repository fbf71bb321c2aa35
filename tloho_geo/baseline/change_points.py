"""The days on which a set of sites, or the whole area, moved to another level and stayed there."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.special import ndtr, ndtri

from tloho_geo.baseline.noise import Noise
from tloho_geo.support.arrays import Bools, Floats, Ints

# Weeks in a block, and weeks left out around the day, for a change that takes a fortnight.
_DESIGNS = ((1, 0), (1, 2), (2, 0), (4, 0))
_BLOCKS, _FEWEST_BLOCKS = 4, 3  # on each side
_LOOKS_A_WEEK = 4  # tests of nearby days and designs overlap, and are worth about so many independent ones
_FEWEST_EVENTS = 15  # in a row: fewer cannot show a change
LONGEST_BURST = 4  # weeks; what goes on for longer is a change of level
_HOLDS = 9  # weeks on each side, most of which must be at their side's level
_ONE_DAY = 4.0  # the log likelihood that one day may add to a date, so that no burst sets it
_NEIGHBOUR = 1.0  # the same for what one neighbour adds to a site's belonging


class ChangePoint(NamedTuple):
    sites: Ints
    day: int  # the first at the new level
    reach: int  # days before it that it was measured against
    blur: int  # days on each side that may be at neither level
    ratio: float  # after over before, against the area
    strength: float
    p_value: float  # the chance of one as strong among these rows and days


class Days(NamedTuple):
    """Counts and exposures, (2, sites, days)."""

    kept: Floats  # without outliers
    plain: Floats
    a_week: int
    cycle: int  # steps in a week


def find_change_points(
    days: Days, sets: sparse.csr_array, adjacency: sparse.csr_array, noise: Noise, chance: float, least: float
) -> list[ChangePoint]:
    """Those with at most this `chance` in all and a log ratio of `least`, from sets of sites that are tried."""
    mass = days.kept[0].sum(axis=1)
    sets = sets[sets @ mass >= _FEWEST_EVENTS]
    if not sets.shape[0]:
        return []
    looks = 2 * sets.shape[0] * days.kept.shape[2] / days.a_week * _LOOKS_A_WEEK
    sums = np.array([sets @ each for each in days.kept])
    score, design = _steps(sums, noise.of_sets(sets, mass, days.cycle), days.a_week, least)
    found: list[ChangePoint] = []
    taken = np.zeros((2, *days.kept.shape[1:]), bool)
    for row, day in _peaks(score, -ndtri(chance / looks), (LONGEST_BURST - 1) * days.a_week):
        sign, sites = int(np.sign(score[row, day])), sets[[row]].indices
        sites = sites[~taken[int(sign > 0), sites, day]]
        if mass[sites].sum() < (sets[[row]] @ mass)[0] / 2:
            continue
        block, gap = (weeks * days.a_week for weeks in _DESIGNS[design[row, day]])
        for _ in range(2):
            before, after = _sides(days.kept, day, block, gap)
            free = ~taken[int(sign > 0), :, day]
            sites = _members(sites, before, after, noise, days.cycle, free, adjacency)
            day = _date(days, sites, day, block + gap, before, after, noise)
        ratio = _ratio(*(each[:, sites].sum(axis=1) for each in _sides(days.kept, day, block, gap)))
        step = sign * np.log(ratio)
        if step < least or sign * _median_step(days, sites, day) < min(step / 2, 1):
            continue
        size = float(
            np.abs(score[row]).max(initial=0, where=np.abs(np.arange(score.shape[1]) - day) <= block + gap)
        )
        taken[int(sign > 0), sites, max(day - _BLOCKS * block, 0) : day + _BLOCKS * block] = True
        blur = gap // 2 + (days.cycle > days.a_week)
        found.append(
            ChangePoint(sites, day, _BLOCKS * block, blur, ratio, size, float(min(looks * ndtr(-size), 1)))
        )
    lasting = (each for each in found if not any(_undoes(each, other, days.a_week) for other in found))
    return sorted(lasting, key=lambda each: each.day)


def _undoes(one: ChangePoint, other: ChangePoint, a_week: int) -> bool:
    """Whether the two are the ends of a burst or a dip, which the search finds."""
    soon = abs(one.day - other.day) <= LONGEST_BURST * a_week
    back = abs(np.log(one.ratio * other.ratio)) < min(abs(np.log([one.ratio, other.ratio])))
    return bool(soon and back and np.isin(one.sites, other.sites).mean() > 0.5)


def _steps(sums: Floats, dispersion: Floats, a_week: int, least: float) -> tuple[Floats, Ints]:
    """By row and day, the signed strength of a step in the log rate, and the design that shows it best.

    Blocks on both sides are regressed on a step and a slope, so that a season or growth is no step. Blocks
    that fit neither add to the error, so that a burst is none.
    """
    rows, days = sums.shape[1:]
    best, design = np.zeros((rows, days), np.float32), np.zeros((rows, days), int)
    groups, wander, error = (dispersion[:, [k]].astype(np.float32) for k in range(3))
    for index, (block, gap) in enumerate((weeks * a_week, skip * a_week) for weeks, skip in _DESIGNS):
        if 2 * _FEWEST_BLOCKS * block + gap > days:
            continue
        margin = _BLOCKS * block + gap
        running = np.pad(sums, ((0, 0), (0, 0), (margin + 1, margin))).cumsum(axis=2)
        count, exposure = (running[..., block:] - running[..., :-block]).astype(np.float32)
        typical = np.median(exposure[:, margin : margin + days - block + 1], axis=1, keepdims=True)
        weight = (exposure > typical / 10) / (groups / (count + 0.5) + wander)
        level = np.log((count + 0.5) / np.maximum(exposure, 1e-20))
        level -= np.log((sums[0].sum(axis=1) / sums[1].sum(axis=1))[:, None]).astype(np.float32)
        starts = np.arange(_BLOCKS) * block
        sides = [
            _regress(level, weight, margin + each, days, block)
            for each in (starts - _BLOCKS * block - gap // 2, starts + gap // 2)
        ]
        blocks, total, time, mean, spread, along, scatter = (
            np.array(each) for each in zip(*sides, strict=True)
        )
        enough = (blocks >= _FEWEST_BLOCKS).all(axis=0)
        if not enough.any():
            continue
        spread, along = spread.sum(axis=0) + 1e-9, along.sum(axis=0)
        # Slopes are drawn towards none as far as the rows' own allow: steady data keep their power.
        squares = np.where(enough, (along / spread) ** 2 / 0.455 - 1 / spread, np.nan)[:, enough.any(axis=0)]
        squares = np.where(np.isnan(squares), np.nanmedian(squares), squares)
        variance = np.maximum(np.median(squares, axis=1, keepdims=True), max(float(np.median(squares)), 1e-6))
        precision = spread + 1 / variance
        slope, apart = along / precision, time[1] - time[0]
        misfit = (scatter.sum(axis=0) - slope * along) / np.maximum(blocks.sum(axis=0) - 2, 1)
        step = mean[1] - mean[0] - slope * apart
        square = step**2 / (((1 / total).sum(axis=0) + apart**2 / precision) * np.maximum(misfit, 1))
        freedom = 2 * (blocks.sum(axis=0) / total.sum(axis=0) / np.maximum(error, 1e-9)) ** 2 + 1
        score = np.sqrt((freedom - 0.5) * np.log1p(square / freedom)) * enough * (np.abs(step) >= least)
        score *= step * (mean[1] - mean[0]) > 0
        better = score > np.abs(best)
        best[better], design[better] = (np.sign(step) * score)[better], index
    return best, design


def _regress(level: Floats, weight: Floats, starts: Ints, days: int, block: int) -> tuple[Floats, ...]:
    """One side's blocks, weight, mean time and level, and centred sums of squares and products."""
    sums = np.zeros((7, len(level), days), np.float32)
    for start in starts:
        w, y, t = weight[:, start : start + days], level[:, start : start + days], np.float32(start / block)
        for total, term in zip(sums, (w > 0, w, w * t, w * y, w * t * t, w * t * y, w * y * y), strict=True):
            total += term
    blocks, total, time, mean, tt, ty, yy = sums
    total = np.maximum(total, 1e-9)
    time, mean = time / total, mean / total
    return (
        blocks,
        total,
        time,
        mean,
        np.maximum(tt - total * time**2, 0),
        ty - total * time * mean,
        yy - total * mean**2,
    )


def _peaks(score: Floats, threshold: float, apart: int) -> Iterator[tuple[int, int]]:
    """Rows and days beyond the threshold, strongest first, with none near a stronger one of its row."""
    rows, days = np.nonzero(np.abs(score) > threshold)
    free = np.ones(score.shape, bool)
    for k in np.argsort(-np.abs(score[rows, days]), kind="stable"):
        if free[rows[k], days[k]]:
            free[rows[k], max(days[k] - apart, 0) : days[k] + apart + 1] = False
            yield int(rows[k]), int(days[k])


def _sides(sums: Floats, day: int, block: int, gap: int) -> tuple[Floats, Floats]:
    """Each site's count and exposure before the day, and after it."""
    low, high = max(day - gap // 2, 0), day + gap // 2
    return sums[..., max(low - _BLOCKS * block, 0) : low].sum(axis=2), sums[
        ..., high : high + _BLOCKS * block
    ].sum(axis=2)


def _ratio(before: Floats, after: Floats) -> float:
    return float((after[0] + 0.5) / max(after[1], 1e-30) * before[1] / (before[0] + 0.5)) or 1.0


def _median_step(days: Days, sites: Ints, day: int) -> float:
    """The log ratio of the median weeks on each side, which a burst of four weeks or less leaves alone."""
    edges = np.clip(day + np.arange(-_HOLDS, _HOLDS + 1) * days.a_week, 0, days.plain.shape[2])
    running = np.pad(days.plain[:, sites].sum(axis=1).cumsum(axis=1), ((0, 0), (1, 0)))
    count, exposure = np.diff(running[:, edges]).reshape(2, 2, _HOLDS)
    if not (exposure > 0).any(axis=1).all():
        return 0.0
    before, after = (np.median((n[e > 0] + 0.5) / e[e > 0]) for n, e in zip(count, exposure, strict=True))
    return float(np.log(after / before))


def _members(
    seed: Ints,
    before: Floats,
    after: Floats,
    noise: Noise,
    cycle: int,
    free: Bools,
    adjacency: sparse.csr_array,
) -> Ints:
    """The sites joined to the seed that the seed's ratio fits better than no change does."""
    # Beyond thirtyfold, a closure with a few stray events is still a closure.
    ratio = float(np.clip(_ratio(before[:, seed].sum(axis=1), after[:, seed].sum(axis=1)), 1 / 30, 30))
    total, share = before[0] + after[0], after[1] / np.maximum(before[1] + after[1], 1e-30)
    groups, wander = noise.of_sites(cycle).T[:2]
    gain = (after[0] * np.log(ratio) - total * np.log1p(share * (ratio - 1))) / (groups + wander * total / 2)
    leaning = gain + adjacency @ np.clip(gain / 2, -_NEIGHBOUR, _NEIGHBOUR)
    best = seed[gain[seed].argmax()]
    inside = np.flatnonzero((leaning > 0) & free | (np.arange(len(gain)) == best))
    piece = csgraph.connected_components(adjacency[inside][:, inside])[1]
    return inside[piece == piece[np.searchsorted(inside, best)]]


def _date(days: Days, sites: Ints, day: int, doubt: int, before: Floats, after: Floats, noise: Noise) -> int:
    """The day, within `doubt` of this one, that best parts the days at one rate from those at the other."""
    low, high = max(day - doubt, 1), min(day + doubt, days.plain.shape[2] - 1)
    count, exposure = days.plain[:, sites, low:high].sum(axis=1)
    old, new = (
        (each[0, sites].sum() + 0.5) / max(each[1, sites].sum(), 1e-30) * exposure for each in (before, after)
    )
    groups, wander = noise.of_set(sites, before[0, sites] + after[0, sites], days.cycle / days.a_week)[:2]
    # In square roots, so that a day belongs to the nearer level whichever is the higher.
    gain = 2 * ((np.sqrt(count) - np.sqrt(old)) ** 2 - (np.sqrt(count) - np.sqrt(new)) ** 2)
    gain = np.clip(gain / (groups + wander * (old + new) / 2), -_ONE_DAY, _ONE_DAY)
    # Of days without a reading, none is said to be at the new level.
    lost = np.concatenate([[0], np.cumsum(gain)])
    return low + int(np.flatnonzero(lost <= lost.min() + 1e-9)[-1])
