"""The strength that chance reaches in a whole search, from a grid's own counts with the weeks shuffled."""

from typing import Any

import numpy as np
from scipy import sparse

from tloho_geo.baseline.grid import Grid
from tloho_geo.baseline.noise import Noise, measure_noise
from tloho_geo.models.compiled import kernel
from tloho_geo.screening.spacetime import START, STRENGTH, WAY, Plan, running_sums, search
from tloho_geo.support.arrays import Floats

_FLOORS = np.array([3.8, 3.2])  # weaker maxima tell nothing of the tail
_TAIL = 0.25
_ONE_BY_ONE = 60  # events; more are dealt by binomial draws


def search_thresholds(
    grid: Grid, members: sparse.csr_array, noise: Noise, plan: Plan, chance: float, shuffles: int
) -> Floats:
    """The strengths of a rise and of a drop that each has this chance of arising anywhere in the plan.

    Each day of each shuffle gives a maximum. Half its square has an exponential tail, whose scale is at
    most about 1 for counts as modelled and more where they are not; the tail is followed out to `chance`.
    """
    rng = np.random.default_rng(0)  # not the study's: what is found must not hang on its seed
    tops = np.zeros((2, shuffles, -(-grid.steps // grid.a_day)))
    for shuffle in range(shuffles):
        dealt = np.zeros_like(grid.seen)
        _deal(grid.totals, grid.expected * _wandering(grid, noise, rng), noise.groups, shuffle, dealt)
        sums = running_sums(dealt, grid.expected, grid.totals)
        hits = search(sums, members, measure_noise(dealt, grid.expected, grid.a_day), plan, _FLOORS)
        where: Any = hits[:, WAY].astype(int), shuffle, hits[:, START].astype(int) // grid.a_day
        np.maximum.at(tops, where, hits[:, STRENGTH])
    days, least = shuffles * max((plan.last - plan.first) // grid.a_day, 1), []
    for maxima, floor in zip(tops, _FLOORS, strict=True):
        ordered = np.sort(np.maximum(np.append(maxima, 0), floor))[::-1] ** 2 / 2
        kept = int(np.clip((maxima > 0).sum(), 1, max(_TAIL * days, 1)))
        scale = max(float((ordered[:kept] - ordered[kept]).mean()), 1.0)
        least.append(np.sqrt(2 * (ordered[kept] + scale * np.log(kept / shuffles / chance))))
    return np.array(least)


def _wandering(grid: Grid, noise: Noise, rng: np.random.Generator) -> Floats:
    """A factor for each cell, made of one for each length over which rates were seen to wander."""
    sites, factor, longer = len(grid.seen), np.zeros((len(grid.seen), 1), np.float32), 0.0
    for length, wander in zip(noise.lengths[::-1], noise.wander[::-1], strict=True):
        blocks = grid.steps // length
        spread = np.sqrt(np.log1p(np.maximum(wander - longer, 0)))[:, None].astype(np.float32)
        if (wander * grid.totals.mean(axis=1) * length).max() > 0.01 * len(grid.known):  # else it cannot show
            factor = np.repeat(factor, blocks // factor.shape[1], axis=1)
            steps = spread * rng.standard_normal((sites, blocks), np.float32)
            # The heavier tail on each side: a lognormal's above, and a gamma's below (Wilson and Hilferty).
            factor += np.where(steps > 0, steps, 3 * np.log1p(np.clip(steps / 3, -0.9, 0)))
        longer = np.maximum(wander, longer)
    return np.repeat(np.exp(factor), grid.steps // factor.shape[1], axis=1).reshape(grid.seen.shape)


@kernel
def _deal(totals: Floats, weights: Floats, groups: float, seed: int, dealt: Floats) -> None:
    """Move each site's events at each time of week to random weeks, in groups as they came."""
    np.random.seed(seed)
    follows, weeks = (groups - 1) / (groups + 1), weights.shape[1]
    for site in range(len(totals)):
        for slot in range(totals.shape[1]):
            left, own, week = int(totals[site, slot]), weights[site, :, slot], 0
            mass = own.sum() if left else 0.0
            if left > _ONE_BY_ONE * groups:
                for week in range(weeks):
                    share = min(own[week] / max(mass, 1e-20), 1.0)
                    taken = min(left, round(groups * np.random.binomial(round(left / groups), share)))
                    dealt[site, week, slot] = taken
                    left, mass = left - taken, mass - own[week]
                dealt[site, own.argmax(), slot] += left
                continue
            for event in range(left):
                if event == 0 or np.random.random() >= follows:
                    rest, week = np.random.random() * mass - own[0], 0
                    while rest > 0 and week < weeks - 1:
                        week += 1
                        rest -= own[week]
                dealt[site, week, slot] += 1
