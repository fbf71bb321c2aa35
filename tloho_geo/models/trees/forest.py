"""A rooted spanning forest with a partition on it, and walks over both."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from tloho_geo.models.compiled import inline, step
from tloho_geo.models.trees.graph import Graph, Node
from tloho_geo.support.arrays import Ints


class Forest(NamedTuple):
    """The edge from a node to its parent is cut exactly when their labels differ."""

    parent: Ints  # (p,) a root is its own parent
    label: Ints  # (p,) one node of the cluster; after `sort_leaves_first` and relabelling, its top node
    order: Ints  # (p + 1,) scratch: nodes in some useful order
    pending: Ints  # (p,) scratch: children not yet visited


def random_forest(graph: Graph, cut_share: float, rng: np.random.Generator) -> Forest:
    """A minimum spanning forest under random weights, with about this share of its edges cut."""
    p = len(graph.original)
    # One extra node above all roots lets a single search orient every component.
    roots = graph.component_start[:-1]
    weights = 1 + np.append(rng.random(len(graph.neighbour)), np.zeros(len(roots)))
    # Before SciPy 1.17.1, csgraph takes 32-bit indices only.
    ends = np.append(graph.neighbour, roots).astype(np.int32)
    starts = np.append(graph.start, len(ends)).astype(np.int32)
    arcs = sparse.csr_array((weights, ends, starts), shape=(p + 1, p + 1))
    tree = csgraph.minimum_spanning_tree(arcs, overwrite=True)
    parent = csgraph.breadth_first_order(tree, p, directed=False)[1][:p]
    parent[roots] = roots
    label = np.where(rng.random(p) < cut_share, np.arange(p), parent)
    while (label != label[label]).any():
        label = label[label]
    scratch = np.zeros(p + 1, np.uint32), np.zeros(p, np.uint32)
    return Forest(parent.astype(np.uint32), label.astype(np.uint32), *scratch)


@inline
def is_top(forest: Forest, node: int) -> bool:
    """Whether the node is a root or hangs from a cut edge."""
    return forest.parent[node] == node or forest.label[forest.parent[node]] != forest.label[node]


@step
def reroot(forest: Forest, node: Node) -> None:
    """Make the node the root of its tree by turning round the path above it."""
    below = node
    while True:
        above = forest.parent[node]
        forest.parent[node] = below
        if above == node:
            return
        below, node = node, above


@step
def rehang_cluster(forest: Forest, node: Node, new_parent: Node) -> None:
    """Make the node the top of its cluster, and hang the cluster from `new_parent`."""
    while True:
        above, last = forest.parent[node], is_top(forest, node)
        forest.parent[node] = new_parent
        if last:
            return
        new_parent, node = node, above


@step
def sort_leaves_first(forest: Forest) -> int:
    """Fill `order` with the nodes other than roots, children before parents, and return how many.

    The order depends on the rooted forest alone. One that depended on the cuts would bias a Gibbs pass.
    """
    parent, pending, order = forest.parent, forest.pending, forest.order
    for node in range(len(parent)):
        pending[node] = 0
    for node in range(len(parent)):
        pending[parent[node]] += 1  # a root counts itself, so it is never ready
    ready = 0
    for node in range(len(parent)):
        order[ready] = node
        ready += pending[node] == 0
    visited = 0
    while visited < ready:
        above = parent[order[visited]]
        pending[above] -= 1
        order[ready] = above
        ready += pending[above] == 0
        visited += 1
    return ready


@inline
def gather_branch(graph: Graph, forest: Forest, node: int, limit: int) -> int:
    """Put the node and its descendants within its cluster in `order`; 0 if they are more than `limit`."""
    parent, label, order = forest.parent, forest.label, forest.order
    cluster = label[node]
    order[0] = node
    size, visited = 1, 0
    while visited < size:
        member = order[visited]
        visited += 1
        for arc in range(graph.start[member], graph.start[member + 1]):
            other = graph.neighbour[arc]
            order[size] = other
            size += (parent[other] == member) & (label[other] == cluster)
        if size > limit:
            return 0
    return size


@inline
def hangs_below(forest: Forest, node: int, cluster: int, branch_size: int) -> bool:
    """Whether a node of another cluster descends from the branch of `cluster` that `order` holds.

    Labels must be top nodes.
    """
    while forest.label[node] != cluster:
        top = forest.label[node]
        node = forest.parent[top]
        if node == top:
            return False
    for index in range(branch_size):  # noqa: SIM110 - numba compiles no generators
        if forest.order[index] == node:
            return True
    return False
