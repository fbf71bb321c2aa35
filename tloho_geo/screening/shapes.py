"""The plausible shapes of a network: each site, the sites nearest to it, and routes along its streets."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from tloho_geo.models.compiled import kernel
from tloho_geo.support.arrays import Bools, Floats, Ints

LARGEST_DISTRICT = 80  # sites; a larger change is found in pieces, which are then joined
LONGEST_ROUTE = 64  # the same
WIDEST = 0.4  # of all events; a change that takes in more is the city's
_SAME_STREET = math.radians(50)  # how much more of a bend is worth taking to keep a street's name
_DOUBLING_BACK = math.radians(120)  # a sharper turn goes back along the same block


class Shapes(NamedTuple):
    """An arc is a road segment in one direction. A route follows `onward` from an arc, and may turn off."""

    first_arc: Ints  # (sites + 1,) where each site's arcs start
    target: Ints  # (arcs,) the site that an arc leads to
    onward: Ints  # (arcs,) the straightest arc after it, or -1
    nearest: Ints  # (sites, largest district) by road, the site itself first; padded with -1
    longest: int  # sites in a route

    @property
    def size(self) -> int:
        return len(self.nearest)


def list_shapes(points: Floats, edges: Ints, length: Floats, street: Ints, along: Bools) -> Shapes:
    """From (sites, 2) metres, and each edge's length, its street's number (-1: none) and if it is a road.

    No shape takes over a third of the sites: a change that wide is the city's.
    """
    size = len(points)
    most = max(size // 3, 1)
    first, source, target, edge = _arcs(edges, size)
    nearest = np.full((size, min(LARGEST_DISTRICT, most)), -1, np.int32)
    _fill_nearest(first, target, length[edge].astype(np.float64), nearest)
    first, source, target, edge = _arcs(edges[along], size)
    onward = _straightest(first, source, target, points, street[along][edge])
    return Shapes(first, target, onward, nearest, min(LONGEST_ROUTE, most))


def ladder(most: int, growth: float) -> Ints:
    """Whole numbers from 1 to `most`, each about `growth` times the last."""
    rungs = [1]
    while rungs[-1] < most:
        rungs.append(min(most, max(rungs[-1] + 1, round(rungs[-1] * growth))))
    return np.array(rungs)


def _arcs(edges: Ints, size: int) -> tuple[Ints, Ints, Ints, Ints]:
    source, target = np.vstack([edges, edges[:, ::-1]]).astype(np.int64).T
    order = np.argsort(source, kind="stable")
    first = np.searchsorted(source[order], np.arange(size + 1)).astype(np.int64)
    return first, source[order], target[order], order % max(len(edges), 1)


def _straightest(first: Ints, source: Ints, target: Ints, points: Floats, street: Ints) -> Ints:
    east, north = (points[target] - points[source]).T
    heading, exits = east + 1j * north, np.diff(first)[target]
    arc = np.repeat(np.arange(len(target)), exits)
    after = first[target[arc]] + np.arange(len(arc)) - np.repeat(np.cumsum(exits) - exits, exits)
    bend = np.abs(np.angle(heading[after] * heading[arc].conj()))
    cost = bend - _SAME_STREET * ((street[arc] == street[after]) & (street[arc] >= 0))
    allowed = np.flatnonzero((target[after] != source[arc]) & (bend < _DOUBLING_BACK))
    ranked = allowed[np.argsort(cost[allowed], kind="stable")]
    arcs, best = np.unique(arc[ranked], return_index=True)
    onward = np.full(len(target), -1, np.int64)
    onward[arcs] = after[ranked[best]]
    return onward


@kernel
def _fill_nearest(first: Ints, target: Ints, length: Floats, nearest: Ints) -> None:
    """Dijkstra's search from every site, stopped when its row is full."""
    reached_from = np.full(len(nearest), -1)
    for centre in range(len(nearest)):
        queue, found = [(0.0, np.int64(centre))], 0
        while queue and found < nearest.shape[1]:
            distance, site = heapq.heappop(queue)
            if reached_from[site] == centre:
                continue
            reached_from[site] = centre
            nearest[centre, found] = site
            found += 1
            for arc in range(first[site], first[site + 1]):
                if reached_from[target[arc]] != centre:
                    heapq.heappush(queue, (distance + length[arc], target[arc]))
