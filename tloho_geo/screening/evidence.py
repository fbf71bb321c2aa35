"""The Bayes factor for "something rose" or "something fell", summed over every shape.

A site has binomial successes and trials. A shape's likelihood ratio is averaged over a few ratios, and
weighted by its prior. Shapes whose counts are near the usual add next to nothing, and are passed over.
"""

import math
from typing import NamedTuple

import numpy as np

from tloho_geo.models.compiled import inline, kernel, step
from tloho_geo.screening.shapes import LARGEST_DISTRICT, LONGEST_ROUTE, WIDEST, Shapes, ladder
from tloho_geo.support.arrays import Bools, Floats, Ints

RISE, DROP = 0, 1
NOTHING = -1e30
# From a change of a half to one of twentyfold, close enough that any lies near one of them.
_LOG_RATIOS = np.array(
    [[0.4, 0.6, 0.85, 1.15, 1.55, 2.1, 3.0], [-0.4, -0.6, -0.85, -1.15, -1.55, -2.1, -2.8]]
)
_FINER_RATIOS = (0.26, 0.17, 0.11, 0.07, 0.04)  # tried too where a small minimum effect asks for them
_POINTS, _DISTRICTS, _ROUTES = 0.25, 0.4, 0.35  # the prior of each family
_CORNER = 0.25  # and that a route turns, and turns again
_MOST_LEGS, _SHORTEST_LEG = 3, 3  # a route that could turn anywhere would string chance extremes together
_BY_ACTIVITY = 0.7  # the share of the prior that goes where events are; the rest is spread evenly
# Squared scores: worth weighing; worth a corner; lost since a route's best, so that it has left the change.
_WORTH, _WORTH_A_CORNER, _LEFT_BEHIND = 5.0, 7.0, 4.0
_STACK = 4096
_RUNGS = np.isin(np.arange(max(LARGEST_DISTRICT, LONGEST_ROUTE) + 1), ladder(LARGEST_DISTRICT, 1.18))


class Counts(NamedTuple):
    sums: Floats  # (sites, 2) trials and successes
    share: float  # the chance of a success where nothing is unusual
    log_ratios: Floats  # (2, ratios) by direction
    cost: Floats  # (2, ratios) what each trial takes from the log likelihood ratio
    mean_trials: float
    most_trials: float  # in a shape of several sites


class Tally(NamedTuple):
    """What a pass adds up."""

    mass: Floats  # (sites, 2) the log Bayes factor of the shapes that start at each site, by direction
    members: Floats  # (sites,) the mass of the shapes that hold each site, over exp(offset)
    touch: Bools  # (sites,) if `way` is a direction, only its shapes that touch these count
    way: int
    offset: float


def counts_of(
    successes: Floats, trials: Floats, share: float, held: float = 1.0, min_effect: float = 0.25
) -> Counts:
    """`held` is the share of the city's events that these counts hold."""
    finer = [each for each in _FINER_RATIOS if each > math.log1p(min_effect) and min_effect < 0.25]
    ratios = np.hstack([_LOG_RATIOS, np.outer([1, -1], finer)])
    cost, total = np.log1p(share * np.expm1(ratios)), max(float(trials.sum()), 1e-12)
    sums = np.column_stack([trials, successes])
    return Counts(sums, float(share), ratios, cost, total / len(trials), WIDEST * total / held)


def masses(
    shapes: Shapes, counts: Counts, anchors: Ints, touch: Bools | None = None, way: int = -1
) -> Floats:
    """(anchors, 2) log Bayes factors of the shapes from these sites, or of those that touch some."""
    touch = np.zeros(shapes.size, bool) if touch is None else touch
    return _run(shapes, counts, anchors, touch, way, math.inf).mass[anchors]


def membership(
    shapes: Shapes, counts: Counts, anchors: Ints, touch: Bools, way: int, offset: float
) -> tuple[float, Floats]:
    """The log Bayes factor of the shapes that touch some sites, and each site's chance of being in the one.

    `offset` is about that log Bayes factor, and keeps the sums finite.
    """
    tally = _run(shapes, counts, anchors, touch, way, offset)
    total = float(np.logaddexp.reduce(tally.mass[anchors, way]))
    return total, tally.members / max(math.exp(total - offset), 1e-300)


def _run(shapes: Shapes, counts: Counts, anchors: Ints, touch: Bools, way: int, offset: float) -> Tally:
    tally = Tally(np.full((shapes.size, 2), NOTHING), np.zeros(shapes.size), touch, int(way), float(offset))
    scratch = np.zeros(LARGEST_DISTRICT + LONGEST_ROUTE, np.int64), np.zeros(shapes.size, np.int64)
    weigh_shapes(shapes, counts, anchors.astype(np.int64), tally, *scratch, np.zeros((_STACK, 7)))
    return tally


@kernel
def weigh_shapes(
    shapes: Shapes, counts: Counts, anchors: Ints, tally: Tally, path: Ints, place: Ints, stack: Floats
) -> None:
    sites = len(shapes.nearest)
    point = math.log(_POINTS / sites)
    district = math.log(_DISTRICTS / sites / max(_RUNGS[2 : shapes.nearest.shape[1] + 1].sum(), 1))
    route = math.log(_ROUTES / max(len(shapes.target), 1) / max(_RUNGS[2 : shapes.longest + 1].sum(), 1))
    for anchor in anchors:
        trials = successes = 0.0
        for size in range(1, shapes.nearest.shape[1] + 1):
            site = shapes.nearest[anchor, size - 1]
            if site < 0:
                break
            path[size - 1] = site
            trials += counts.sums[site, 0]
            successes += counts.sums[site, 1]
            if _RUNGS[size] and _squared_score(counts, trials, successes) > _WORTH:
                _weigh(counts, tally, path, size, trials, successes, point if size == 1 else district)
        place[anchor] = 0
        for arc in range(shapes.first_arc[anchor], shapes.first_arc[anchor + 1]):
            _push(stack, 0, arc, 1, 1, counts.sums[anchor, 0], counts.sums[anchor, 1], route, 0.0)
            waiting = 1
            while waiting:
                waiting = _walk_leg(shapes, counts, tally, path, place, stack, waiting - 1)


@inline
def _squared_score(counts: Counts, trials: float, successes: float) -> float:
    """Close to the deviance, without a logarithm; 0 where it is too small to matter."""
    excess = successes - trials * counts.share
    spread = (1 - counts.share) * (trials * counts.share + excess / 3)
    # Nearly every shape is near the usual, and is spared the division.
    return excess * excess / (spread + 1e-9) if excess * excess > _LEFT_BEHIND * spread else 0.0


@inline
def _push(
    stack: Floats,
    row: int,
    arc: int,
    size: int,
    leg: int,
    trials: float,
    hits: float,
    prior: float,
    z2: float,
) -> None:
    stack[row, 0], stack[row, 1], stack[row, 2], stack[row, 3] = arc, size, leg, trials
    stack[row, 4], stack[row, 5], stack[row, 6] = hits, prior, z2


@inline
def _walk_leg(
    shapes: Shapes, counts: Counts, tally: Tally, path: Ints, place: Ints, stack: Floats, row: int
) -> int:
    """Go straight on from the stack's last route, stacking the corners worth turning. Returns its height."""
    arc, size, leg = int(stack[row, 0]), int(stack[row, 1]), int(stack[row, 2])
    trials, successes, prior, before = stack[row, 3], stack[row, 4], stack[row, 5], stack[row, 6]
    corner, best = size, before
    while arc >= 0 and size < shapes.longest:
        site = np.uint64(shapes.target[np.uint64(arc)])  # unsigned, which spares a test at each use
        if path[min(np.uint64(place[site]), np.uint64(size - 1))] == np.int64(site):
            break
        path[np.uint64(size)], place[site] = site, size
        size += 1
        trials += counts.sums[site, 0]
        successes += counts.sums[site, 1]
        z2, walked = _squared_score(counts, trials, successes), size - corner + (leg == 1)
        if z2 == 0 and leg == 1:
            arc = shapes.onward[np.uint64(arc)]
            continue
        best = max(best, z2)
        if leg > 1 and z2 < max(best - 4 * _LEFT_BEHIND, best / 2):
            break
        if z2 > max(_WORTH, before - _LEFT_BEHIND / 2) and _RUNGS[walked] and walked > 1:
            _weigh(counts, tally, path, size, trials, successes, prior)
        if (
            leg < _MOST_LEGS
            and walked >= _SHORTEST_LEG
            and z2 > max(before + _WORTH_A_CORNER, best - _LEFT_BEHIND)
        ):
            # A leg's length is even in its logarithm, and there are about two ways to turn.
            turned = prior + math.log(_CORNER / (2 * walked * math.log(LONGEST_ROUTE / _SHORTEST_LEG)))
            for other in range(shapes.first_arc[site], shapes.first_arc[np.int64(site) + 1]):
                if other != shapes.onward[arc] and row < _STACK:
                    _push(stack, row, other, size, leg + 1, trials, successes, turned, z2)
                    row += 1
        arc = shapes.onward[arc]
    return row


@step
def _weigh(
    counts: Counts, tally: Tally, path: Ints, size: int, trials: float, successes: float, prior: float
) -> None:
    if size > 1 and trials > counts.most_trials:
        return
    way = RISE if successes > trials * counts.share else DROP
    if tally.way >= 0:
        touches = False
        for index in range(size):
            touches |= tally.touch[path[index]]
        if way != tally.way or not touches:
            return
    ratios, top, total = counts.cost.shape[1], NOTHING, 0.0
    for k in range(ratios):
        top = max(top, successes * counts.log_ratios[way, k] - trials * counts.cost[way, k])
    before = tally.mass[path[0], way]
    if top + prior < before - 12:
        return
    for k in range(ratios):
        total += math.exp(successes * counts.log_ratios[way, k] - trials * counts.cost[way, k] - top)
    busyness = 1 - _BY_ACTIVITY + _BY_ACTIVITY * trials / (size * counts.mean_trials)
    mass = top + prior + math.log(total * busyness / ratios)
    tally.mass[path[0], way] = max(before, mass) + math.log1p(math.exp(-abs(before - mass)))
    if tally.way >= 0 and mass > tally.offset - 20:
        weight = math.exp(mass - tally.offset)
        for index in range(size):
            tally.members[path[index]] += weight
