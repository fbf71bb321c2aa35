"""Every shape at every start and length, from running sums over time."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from tloho_geo.baseline.kernels.deviance import NOTABLE, Dispersion, Uncertainty, deviance, over, strength
from tloho_geo.models.compiled import inline, kernel, step
from tloho_geo.models.threads import available_cores
from tloho_geo.support.arrays import Floats, Ints

SHAPE, START, LENGTH, WAY, STRENGTH = range(5)  # the columns of a table of hits
_CHUNK = 500  # shapes a call, so that Ctrl-C is prompt
_BLOCK = 64  # starts that are ruled out together, in vector instructions
_MANY = 1e8  # events, among which counting adds no noise
_LOOSE = 0.7  # the cheap bound, against the squared strength that it stands for

Bound = tuple[Any, Any, Any, Any, Any, Any]  # float32: see `_may_pass`
Parts = tuple[Ints, Ints, Floats, float]  # a shape's sites; all sites' sums and noise; its shared wander


class Plan(NamedTuple):
    """What a pass tries."""

    lengths: Ints  # steps
    first: int  # the range of starts
    last: int
    a_day: int
    uncertainty: Uncertainty
    notable: float = NOTABLE


class Sums(NamedTuple):
    """Running sums as whole numbers that wrap around: differences are exact, and take half the room."""

    cells: Ints  # (sites, 2 × (steps + 1)) int32: the counts', then the expected counts'
    unit: float  # events


class Spread(NamedTuple):
    """The terms of a `Dispersion` at each length tried."""

    shapes: Floats  # (shapes, lengths, 4) with each site at its mean share
    shared: Floats  # (shapes, lengths) the part of that wander which neighbours share
    sites: Floats  # (lengths, sites, 4)

    def of(self, shapes: Ints | slice) -> "Spread":
        return Spread(self.shapes[shapes], self.shared[shapes], self.sites)


def running_sums(counts: Floats, expected: Floats, longest: int) -> Sums:
    running = np.cumsum(np.maximum(counts.sum(axis=0), expected.sum(axis=0)), dtype=float)
    most = (running - np.append(np.zeros(longest), running)[: len(running)]).max()
    sums = Sums(np.zeros((len(counts), 2 * (counts.shape[1] + 1)), np.int32), max(float(most), 1.0) / 2**30)
    _accumulate(counts, expected, sums)
    return sums


@kernel
def _accumulate(counts: Floats, expected: Floats, sums: Sums) -> None:
    gap, scale = counts.shape[1] + 1, 1 / sums.unit
    for site in range(len(counts)):
        count = mean = 0.0
        for index in range(counts.shape[1]):
            count, mean = count + counts[site, index] * scale, mean + expected[site, index] * scale
            sums.cells[site, index + 1], sums.cells[site, gap + index + 1] = np.int64(count), np.int64(mean)


def search(sums: Sums, members: sparse.csr_array, spread: Spread, plan: Plan, least: Floats) -> Floats:
    """For each shape, direction and day, the strongest stretch that starts then, if it reaches `least`."""
    first, sites = members.indptr.astype(np.int64), members.indices.astype(np.int64)
    days = -(-(sums.cells.shape[1] // 2 - 1) // plan.a_day)

    def chunk(low: int) -> Floats:
        best = np.zeros((min(_CHUNK, members.shape[0] - low), 2, days, 3), np.float32)
        best[..., 0] = least[:, None]
        try_shapes(sums, first[low:], sites, spread.of(slice(low, None)), plan, best)
        shape, way, day = np.nonzero(best[..., 2])
        score, start, length = best[shape, way, day].T
        return np.column_stack([low + shape, start, length, way, score])

    with ThreadPoolExecutor(available_cores()) as pool:
        return np.vstack([np.empty((0, 5)), *pool.map(chunk, range(0, members.shape[0], _CHUNK))])


@kernel
def try_shapes(sums: Sums, first: Ints, sites: Ints, spread: Spread, plan: Plan, best: Floats) -> None:
    """`best` is (shapes, directions, days, 3): strength, start, length. It comes with the least wanted."""
    row = np.empty(sums.cells.shape[1], np.int32)
    gap = len(row) // 2
    end = min(plan.last + plan.lengths[-1], gap)
    for shape in range(len(best)):
        members = sites[first[shape] : first[shape + 1]]
        _add_up(sums.cells, members, plan.first, end, row)
        _add_up(sums.cells, members, gap + plan.first, gap + end, row)
        rise, drop = best[shape, 0, 0, 0] ** 2 * _LOOSE, best[shape, 1, 0, 0] ** 2 * _LOOSE
        for k, length in enumerate(plan.lengths):
            last, terms = min(plan.last, gap - length), spread.shapes[shape, k]
            bound = (
                np.float32(rise),
                np.float32(drop / np.sqrt(terms[0])),  # a zero is rarer among groups than its variance says
                np.float32(terms[0]),
                np.float32(terms[1]),
                np.float32(sums.unit),
                np.float32(plan.notable),
            )
            noise = Dispersion(terms[0], terms[1], terms[2], terms[3])
            parts = members, sums.cells, spread.sites[k], spread.shared[shape, k]
            for low in range(plan.first, last, _BLOCK):
                high = min(low + _BLOCK, last)
                block = row, low, high, length, bound
                if _block_may_pass(*block) and _any_passes(*block):
                    _score_block(row, low, high, length, bound, noise, parts, plan, best[shape])


@step
def _add_up(cells: Ints, members: Ints, low: int, high: int, row: Ints) -> None:
    """Two sites at a time, which halves the writing."""
    for index in range(np.uint64(low), np.uint64(high)):
        row[index] = cells[members[0], index] * (len(members) % 2)
    for k in range(len(members) % 2, len(members), 2):
        one, other = cells[members[k]], cells[members[k + 1]]
        for index in range(np.uint64(low), np.uint64(high)):
            row[index] += one[index] + other[index]


@inline
def _may_pass(count: float, mean: float, bound: Bound) -> Any:
    """Bernstein's approximation to the deviance, in single precision and without a branch."""
    rise, drop, groups, wander, _, notable = bound
    above, third = count - mean, np.float32(1 / 3)
    rose = (above * above > rise * (groups + wander * mean) * (mean + above * third)) & (count > 1.5)
    fell = above * above > drop * (groups + wander * count) * (mean + above * third) + np.float32(1e-3)
    return (rose & (count > mean * notable)) | (fell & (count * notable < mean))


@inline
def _stretch(row: Ints, start: Any, length: Any, unit: Any) -> Any:
    return np.float32(np.int32(row[start + length] - row[start])) * unit


@inline
def _block_may_pass(row: Ints, low: int, high: int, length: int, bound: Bound) -> Any:
    """By the most and the least that any of these stretches can hold, which settles most sparse blocks."""
    first, last, gap = np.uint64(low), np.uint64(high - 1), np.uint64(len(row) // 2)
    outer, inner = np.uint64(length + high - 1 - low), np.uint64(max(length - (high - 1 - low), 0))
    return _may_pass(
        _stretch(row, first, outer, bound[4]), _stretch(row, last + gap, inner, bound[4]), bound
    ) | _may_pass(_stretch(row, last, inner, bound[4]), _stretch(row, first + gap, outer, bound[4]), bound)


@inline
def _any_passes(row: Ints, low: int, high: int, length: int, bound: Bound) -> bool:
    passed = False
    # Unsigned, so that the compiler need not allow for negative indices.
    ahead, gap = np.uint64(length), np.uint64(len(row) // 2)
    for start in range(np.uint64(low), np.uint64(high)):
        passed |= _may_pass(
            _stretch(row, start, ahead, bound[4]), _stretch(row, start + gap, ahead, bound[4]), bound
        )
    return passed


@step
def _score_block(
    row: Ints,
    low: int,
    high: int,
    length: int,
    bound: Bound,
    dispersion: Dispersion,
    parts: Parts,
    plan: Plan,
    best: Floats,
) -> None:
    notable, weeks = plan.notable, length / plan.uncertainty.cycle
    for start in range(low, high, max(length // 8, 1)):
        count, mean = (
            _stretch(row, start, length, bound[4]),
            _stretch(row, start + len(row) // 2, length, bound[4]),
        )
        if mean <= 0 or not _may_pass(count, mean, bound):
            continue
        error, upset = over(plan.uncertainty, start, start + length)
        score = abs(strength(np.float64(count), np.float64(mean), dispersion, error, upset, notable, weeks))
        way, day = 0 if count > mean else 1, start // plan.a_day
        if score > best[way, day, 0] and len(parts[0]) > 1:
            own = _with_shares(dispersion, parts, start, length, count / mean)
            score = min(
                abs(strength(np.float64(count), np.float64(mean), own, error, upset, notable, weeks)), score
            )
        if score > best[way, day, 0]:
            best[way, day, 0], best[way, day, 1], best[way, day, 2] = score, start, length


@step
def _with_shares(dispersion: Dispersion, parts: Parts, start: int, length: int, ratio: float) -> Dispersion:
    """A shape's noise at its sites' shares of this stretch, in which one of them may be nearly all."""
    members, cells, sites, shared = parts
    total = variance = skew = error = 0.0
    for site in members:
        mean = np.float64(_stretch(cells[site], cells.shape[1] // 2 + start, length, np.float32(1)))
        total, error = total + mean, error + sites[site, 2] * mean**2
        variance, skew = variance + sites[site, 1] * mean**2, skew + sites[site, 1] ** 2 * mean**3
    wander, skew = variance / total**2 + shared, skew / total**3 + shared**2
    if ratio > 1.01:
        # Steady neighbours do not thin an erratic site's tail: by the third moment, only this part wanders.
        part = min(wander**2 / skew, 1.0)
        own = deviance(_MANY * (1 + (ratio - 1) / part), _MANY, 1.0, wander / part**2, 0.0)
        wander *= max(deviance(_MANY * ratio, _MANY, 1.0, wander, 0.0) / own, 1.0)
    return Dispersion(dispersion.groups, wander, error / total**2, dispersion.unevenness)
