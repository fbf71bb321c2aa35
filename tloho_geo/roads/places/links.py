"""Links between points, and the fewest of them that make a graph whole."""

import numpy as np

from tloho_geo.support.arrays import Floats, Ints


def distinct_pairs(pairs: Ints) -> Ints:
    """Each pair once, the smaller first, and none of a place with itself."""
    pairs = np.sort(np.asarray(pairs, np.int64).reshape(-1, 2), axis=1)
    return np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)


def triangulation(points: Floats) -> Ints:
    """Delaunay's edges. Qhull shakes the points, so that those in a line or on one spot are linked too."""
    from scipy.spatial import Delaunay

    if len(points) < 4:
        return np.column_stack(np.triu_indices(len(points), 1))
    corners = Delaunay(points, qhull_options="QJ").simplices
    return distinct_pairs(corners[:, [0, 1, 1, 2, 2, 0]])


def spans(points: Floats, pairs: Ints) -> Floats:
    return np.asarray(np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1))


def components(pairs: Ints, size: int) -> Ints:
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(size, size))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1])


def bridges(part: Ints, candidates: Ints, gap: Floats) -> Ints:
    """The shortest candidates that join the parts into one."""
    from scipy.sparse import csgraph, csr_array

    order = np.argsort(gap, kind="stable")
    joined = np.sort(part[candidates[order]], axis=1)
    first = np.unique(joined, axis=0, return_index=True)[1]
    first = first[joined[first, 0] != joined[first, 1]]
    # A candidate's rank stands for its gap, so that the tree's weights say which were taken.
    graph = csr_array((first + 1.0, tuple(joined[first].T)), shape=(part.max() + 1,) * 2)
    return candidates[order[csgraph.minimum_spanning_tree(graph).data.astype(np.int64) - 1]]
