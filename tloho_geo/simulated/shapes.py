"""Connected sets of junctions to plant an anomaly on, in any network, real or simulated."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from tloho_geo.errors import InputError
from tloho_geo.support.arrays import Ints
from tloho_geo.support.network import Network

SAME_STREET = np.radians(50)  # how much more of a turn is worth taking to stay on the same street
SHARPEST = np.radians(120)  # anything sharper is doubling back


def district(network: Network, centre: int, size: int) -> Ints:
    """The `size` junctions nearest to `centre` by road, nearest first; fewer if no more can be reached."""
    _check(network, centre, size)
    graph = csr_array((network.length, tuple(network.edges.T)), shape=(network.size, network.size))
    distance = dijkstra(graph, directed=False, indices=centre)
    nearest = np.argsort(distance, kind="stable")[:size]
    return nearest[np.isfinite(distance[nearest])]


def corridor(network: Network, centre: int, size: int) -> Ints:
    """`size` junctions in order along the straightest way through `centre`, keeping to one street if it can.

    Where one end runs out of road the other goes further; if both do, there are fewer junctions.
    """
    _check(network, centre, size)
    segments, others = exits(network, centre)
    if size == 1 or not len(others):
        return np.array([centre])

    def crookedness(k: int) -> tuple[float, bool]:
        onward = _onward(network, int(others[k]), centre, int(segments[k]), {int(others[k])})
        # Whole steps of 20 degrees, so that of two straight roads the main one is taken.
        cost = np.inf if onward is None else np.floor(max(onward[0] + SAME_STREET, 0) / np.radians(20))
        return cost, not network.major[segments[k]]

    k = min(range(len(others)), key=crookedness)
    path, via = [centre, int(others[k])], [int(segments[k])] * 2
    stuck = 0
    while len(path) < size and stuck < 2:
        path.reverse()
        via.reverse()
        onward = _onward(network, path[-2], path[-1], via[-1], set(path))
        stuck = stuck + 1 if onward is None else 0
        if onward is not None:
            path.append(onward[2])
            via[-1] = onward[1]
    return np.array(path)


def exits(network: Network, junction: int) -> tuple[Ints, Ints]:
    """The segments that meet at a junction, and the junctions at their far ends."""
    segments, side = np.nonzero(network.edges == junction)
    return segments, network.edges[segments, 1 - side]


def turn(network: Network, before: int, here: int, after: int) -> float:
    """The change of direction at `here`, in radians from 0 to π."""
    route = [before, here, after]
    east = ((np.diff(network.lon[route]) + 180) % 360 - 180) * np.cos(np.radians(network.lat[here]))
    arriving, leaving = east + 1j * np.diff(network.lat[route])
    return float(abs(np.angle(leaving * arriving.conjugate())))


def _onward(
    network: Network, before: int, here: int, via: int, taken: set[int]
) -> tuple[float, int, int] | None:
    """The best way on, as (cost, segment, junction)."""
    name, options = network.names[via], []
    for segment, after in zip(*exits(network, here), strict=True):
        angle = turn(network, before, here, after)
        if after not in taken and angle < SHARPEST:
            same = name != "" and network.names[segment] == name
            options.append((angle - SAME_STREET * same, int(segment), int(after)))
    return min(options, default=None)


def _check(network: Network, centre: int, size: int) -> None:
    if not 0 <= centre < network.size:
        raise InputError(f"The centre must be a junction's position, 0 to {network.size - 1}, not {centre}.")
    if size < 1:
        raise InputError(f"The size must be at least 1 junction, not {size}.")
