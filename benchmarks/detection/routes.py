"""Planted routes that follow no one street: an L, a loop and a ramble. Each is built without the screen."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from tloho_geo.simulated import corridor, district
from tloho_geo.simulated.shapes import exits, turn
from tloho_geo.support.arrays import Ints
from tloho_geo.support.network import Network

_STRAIGHT = np.radians(35)
_TRIES = 30


def ell(network: Network, centre: int, size: int, rng: np.random.Generator) -> Ints:
    """A corridor of half the size, a corner, and straight on again."""
    leg = corridor(network, centre, (size + 1) // 2).tolist()
    return _longest(size, lambda: _walk(network, leg[:: rng.choice([1, -1])], size, size, rng))


def ramble(network: Network, centre: int, size: int, rng: np.random.Generator) -> Ints:
    """A walk that turns at least at every third junction."""
    return _longest(size, lambda: _walk(network, corridor(network, centre, 2).tolist(), size, 3, rng))


def loop(network: Network, centre: int, size: int, rng: np.random.Generator) -> Ints:
    """Out to a junction by the shortest way, and back by one that keeps clear of it."""
    near = district(network, centre, 4 * size)
    roads = sparse.csr_array((network.length, tuple(network.edges.T)), shape=(network.size,) * 2)
    roads = (roads + roads.T)[near][:, near]
    found = []
    for far in rng.permutation(np.arange(1, len(near)))[:_TRIES]:
        out = _shortest(roads, far)
        toll = np.ones(len(near))
        toll[roads[out[2:-2]].indices], toll[out[1:-1]] = 10, 1000
        found.append(np.union1d(out, _shortest(sparse.csr_array(roads.multiply(toll)), far)))
    return near[min(found, key=lambda each: abs(len(each) - size), default=[0])]


def _shortest(roads: sparse.csr_array, end: int) -> list[int]:
    previous, path = csgraph.dijkstra(roads, indices=0, return_predecessors=True)[1], [end]
    while path[-1]:
        path.append(previous[path[-1]])
    return path


def _walk(network: Network, path: list[int], size: int, leg: int, rng: np.random.Generator) -> list[int]:
    """Turn, go straight for up to `leg` junctions, and so on."""
    path, left = list(path), 0
    while 1 < len(path) < size:
        bends = {
            int(to): turn(network, *path[-2:], to) for to in exits(network, path[-1])[1] if to not in path
        }
        if not bends:
            break
        if not left and (sides := [to for to, bend in bends.items() if bend > _STRAIGHT]):
            path.append(int(rng.choice(sides)))
            left = leg - 1 if leg > 3 else int(rng.integers(leg))
        else:
            path.append(min(bends, key=bends.__getitem__))
            left = max(left - 1, 0)
    return path


def _longest(size: int, attempt: Callable[[], list[int]]) -> Ints:
    tried: list[list[int]] = []
    while len(tried) < _TRIES and not (tried and len(tried[-1]) == size):
        tried.append(attempt())
    return np.array(max(tried, key=len))
