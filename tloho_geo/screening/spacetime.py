"""Every shape at every start and length, from cumulative sums over time."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from tloho_geo.baseline.noise import Noise
from tloho_geo.models.compiled import inline, kernel, step
from tloho_geo.models.threads import available_cores
from tloho_geo.support.arrays import Floats, Ints

NOTABLE = 1.1  # the search's strength is evidence for a change beyond this ratio
SHAPE, START, LENGTH, WAY, STRENGTH = range(5)  # the columns of a table of hits
_CHUNK = 500  # shapes a call, so that Ctrl-C is prompt
_BLOCK = 64  # starts that are ruled out together, in vector instructions
_SIZES, _SAMPLED, _BUSY = (2, 6, 20), 120, 30  # sites from which a class starts; shapes; events
_LOOSE = 0.55  # the cheap bound, against the squared strength that it stands for

Bound = tuple[Any, Any, Any, Any]  # the least rise and drop, and the dispersion's two terms, as float32


class Plan(NamedTuple):
    """What a pass tries."""

    lengths: Ints  # steps
    first: int  # the range of starts
    last: int
    a_day: int
    steps: int
    cycle: int


def running_sums(seen: Floats, expected: Floats, totals: Floats) -> Floats:
    """Each site's cumulative counts, expected counts, and two cycles of totals over all weeks, in one row."""
    sites, steps = len(seen), seen[0].size
    sums = np.zeros((sites, 2 * steps + 2 * totals.shape[1] + 3), np.float32)
    np.cumsum(seen.reshape(sites, -1), axis=1, out=sums[:, 1 : steps + 1])
    np.cumsum(expected.reshape(sites, -1), axis=1, out=sums[:, steps + 2 : 2 * steps + 2])
    np.cumsum(np.tile(totals, 2), axis=1, out=sums[:, 2 * steps + 3 :])
    return sums


def search(sums: Floats, members: sparse.csr_array, noise: Noise, plan: Plan, least: Floats) -> Floats:
    """For each shape, direction and day, the strongest stretch that starts then, if it reaches `least`."""
    mass = sums[:, plan.steps].astype(float)
    wander = members @ np.column_stack([noise.at(length) * mass**2 for length in plan.lengths])
    wander /= np.maximum(members @ mass, 1e-9)[:, None] ** 2
    wander += _shared_wander(sums, members, noise.groups, wander, plan)
    first, sites = members.indptr.astype(np.int64), members.indices.astype(np.int64)
    days = -(-plan.steps // plan.a_day)

    def chunk(low: int) -> Floats:
        best = np.zeros((min(_CHUNK, len(wander) - low), 2, days, 3), np.float32)
        best[..., 0] = least[:, None]
        try_shapes(sums, first[low:], sites, noise.groups, wander[low:], plan, best)
        shape, way, day = np.nonzero(best[..., 2])
        strength, start, length = best[shape, way, day].T
        return np.column_stack([low + shape, start, length, way, strength])

    with ThreadPoolExecutor(available_cores()) as pool:
        return np.vstack([np.empty((0, 5)), *pool.map(chunk, range(0, len(wander), _CHUNK))])


def _shared_wander(sums: Floats, members: sparse.csr_array, groups: float, own: Floats, plan: Plan) -> Floats:
    """(shapes, lengths) what neighbours' drifting together adds, from a sample of the shapes of each size."""
    shared, sizes = np.zeros_like(own), np.digitize(np.diff(members.indptr), _SIZES)
    for size in range(1, len(_SIZES) + 1):
        rows = np.flatnonzero(sizes == size)
        sample = rows[:: len(rows) // _SAMPLED + 1]
        running = members[sample].astype(np.float32) @ sums
        for k, length in enumerate(plan.lengths):
            edges = np.arange(0, plan.steps + 1, max(length, plan.steps // 300) | 1)
            edges = edges[edges + length <= plan.steps]
            seen, due = (
                running[:, gap + edges + length] - running[:, gap + edges] for gap in (0, plan.steps + 1)
            )
            if (busy := due > _BUSY).sum() > 200:
                wander = np.broadcast_to(own[sample, k, None], due.shape)[busy]
                excess = ((seen - due)[busy] ** 2 / 0.455 - groups * due[busy]) / due[busy] ** 2 - wander
                shared[rows, k] = max(float(np.median(excess)), 0)
    return shared


@kernel
def try_shapes(
    sums: Floats, first: Ints, sites: Ints, groups: float, wander: Floats, plan: Plan, best: Floats
) -> None:
    """`best` is (shapes, directions, days, 3): strength, start, length. It comes with the least wanted."""
    row = np.empty(sums.shape[1], np.float32)
    for shape in range(len(best)):
        row[:] = 0
        for site in sites[first[shape] : first[shape + 1]]:
            own = sums[site]
            for index in range(len(row)):
                row[index] += own[index]
        if row[plan.steps] < 3:
            continue
        rise, drop = best[shape, 0, 0, 0] ** 2 * _LOOSE, best[shape, 1, 0, 0] ** 2 * _LOOSE
        for k, length in enumerate(plan.lengths):
            last = min(plan.last, plan.steps - length + 1)
            bound = np.float32(rise), np.float32(drop), np.float32(groups), np.float32(wander[shape, k])
            for low in range(plan.first, last, _BLOCK):
                high = min(low + _BLOCK, last)
                if _any_passes(row, low, high, length, plan.steps + 1, bound):
                    _score_block(row, low, high, length, bound, plan, best[shape])


@inline
def _may_pass(seen: float, due: float, bound: Bound) -> Any:
    """Bernstein's approximation to the deviance, in single precision and without a branch."""
    rise, drop, groups, wander = bound
    high, low, third = due * np.float32(NOTABLE), due * np.float32(1 / NOTABLE), np.float32(1 / 3)
    over, under = seen - high, low - seen
    rose = over * abs(over) > rise * (groups + wander * due) * (high + abs(over) * third)
    fell = under * abs(under) > drop * (groups + wander * seen) * (low - under * third) + np.float32(1e-3)
    return rose | fell


@step
def _any_passes(row: Floats, low: int, high: int, length: int, gap: int, bound: Bound) -> bool:
    passed = 0
    # Unsigned, so that the compiler need not allow for negative indices.
    ahead, apart = np.uint64(length), np.uint64(gap)
    for start in range(np.uint64(low), np.uint64(high)):
        seen, due = row[start + ahead] - row[start], row[start + apart + ahead] - row[start + apart]
        passed += _may_pass(seen, due, bound)
    return passed > 0


@step
def _score_block(
    row: Floats,
    low: int,
    high: int,
    length: int,
    bound: Bound,
    plan: Plan,
    best: Floats,
) -> None:
    gap, stride = plan.steps + 1, max(length // 8, 1)
    for start in range(low, high, stride):
        seen, due = row[start + length] - row[start], row[gap + start + length] - row[gap + start]
        if due <= 0 or not _may_pass(seen, due, bound):
            continue
        slot = 2 * gap + start % plan.cycle
        trials = row[slot + min(length, plan.cycle)] - row[slot]
        way, day = 0 if seen > due else 1, start // plan.a_day
        score = strength(seen, due, trials, bound[2], bound[3])
        if score > best[way, day, 0]:
            best[way, day, 0], best[way, day, 1], best[way, day, 2] = score, start, length


@kernel
def strength(seen: float, due: float, trials: float, groups: float, wander: float) -> float:
    """Standard errors by which a stretch's share of its times of week exceeds a notable change."""
    if due <= 0 or trials - due < 1e-3 * trials:
        return 0.0
    odds = due / (trials - due) * (NOTABLE if seen > due else 1 / NOTABLE)
    edge, rest = trials * odds / (1 + odds), trials - seen
    if (seen - edge) * (seen - due) <= 0:
        return 0.0
    half = seen * math.log(seen / edge) if seen > 0 else 0.0
    half += rest * math.log(rest / (trials - edge)) if rest > 0 else 0.0
    # Rates wander in proportion, so a change is measured against the noise on its way up or down.
    # The means are those under which the deviance matches a lognormal's upper tail and a gamma's lower.
    dispersion = groups + wander * (due * (seen + 1) * max(due, seen + 1)) ** (1 / 3)
    return math.sqrt(max(2 * half / dispersion, 0.0))
