"""Which stations are neighbours: along the roads if there are any, else by a pruned triangulation."""

import numpy as np

from tloho_geo.roads.places.links import bridges, components, distinct_pairs, spans, triangulation
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.network import Network

_LONGEST = 3.0  # times the usual link at the sparser of its two ends
_TWIN = 100.0  # metres
_FARTHEST_ROAD = 1_000.0  # metres; a station beyond it is linked as if there were no roads


def straight_neighbours(points: Floats) -> Ints:
    """Delaunay's links, less those that pass another station (Gabriel's rule) or are long for their area."""
    from scipy.spatial import KDTree

    pairs = triangulation(points)
    if len(points) < 3:
        return pairs
    radius = spans(points, pairs)[:, None] / 2
    distance, other = KDTree(points).query(points[pairs].mean(axis=1), k=min(6, len(points)))
    from_ends = np.linalg.norm(points[other][:, :, None] - points[pairs][:, None], axis=3).min(axis=2)
    # A station's twin across the street does not stand between it and the next.
    pairs = pairs[~((distance <= 1.001 * radius) & (from_ends > np.minimum(0.2 * radius, _TWIN))).any(axis=1)]
    length = spans(points, pairs)
    usual = KDTree(points).query(points, k=3)[0][:, 2]
    return pairs[length <= _LONGEST * np.maximum(usual[pairs].max(axis=1), np.median(usual))]


def road_neighbours(points: Floats, roads: Network, junctions: Floats) -> tuple[Ints, Floats]:
    """Stations whose nearest roads meet, and the metres between them along those roads."""
    from scipy.sparse import csgraph, csr_array
    from scipy.spatial import KDTree

    walk, junction = KDTree(junctions).query(points)
    served = np.flatnonzero(walk <= _FARTHEST_ROAD)
    if not len(served):
        return np.empty((0, 2), np.int64), np.empty(0)
    # Each station is a node of its own, so that two at one junction stay two.
    spurs = np.column_stack([junction[served], roads.size + served])
    edges = np.vstack([roads.edges, roads.ties, spurs]).astype(np.int64)
    length = np.maximum(np.concatenate([roads.length, roads.tie_length, walk[served]]), 0.1)
    graph = csr_array((length, tuple(edges.T)), shape=(roads.size + len(points),) * 2)
    distance, _, nearest = csgraph.dijkstra(
        graph, directed=False, indices=roads.size + served, min_only=True, return_predecessors=True
    )
    across = length + distance[edges].sum(axis=1)
    pairs = np.sort(nearest[edges], axis=1).astype(np.int64) - roads.size
    order = np.argsort(across, kind="stable")
    order = order[(pairs[:, 0] != pairs[:, 1])[order]]
    pairs, first = np.unique(pairs[order], axis=0, return_index=True)
    return pairs, across[order][first]


def station_neighbours(
    points: Floats, roads: Network | None = None, junctions: Floats | None = None
) -> tuple[Ints, Floats]:
    """Pairs that make one connected graph, and their lengths. `junctions` are the roads', in metres."""
    pairs = straight_neighbours(points)
    length = spans(points, pairs)
    if roads is not None and junctions is not None:
        by_road, along = road_neighbours(points, roads, junctions)
        off_road = ~np.isin(pairs, by_road).all(axis=1)
        pairs, length = np.vstack([by_road, pairs[off_road]]), np.append(along, length[off_road])
    candidates = triangulation(points)
    links = distinct_pairs(bridges(components(pairs, len(points)), candidates, spans(points, candidates)))
    return np.vstack([pairs, links]), np.append(length, spans(points, links))
