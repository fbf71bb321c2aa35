"""Redrawing the forest given the partition, under the prior P(forest) ∝ Π conductance.

Wilson's algorithm gives a tree that is independent of the loops erased on the way, and so of its running
time. A walk that overruns its budget may therefore be dropped, and the old tree kept, without bias.
That bounds the cost on path-like graphs, where a full walk takes quadratic time.
"""

from typing import NamedTuple

import numpy as np

from tloho_geo.models.compiled import inline, step
from tloho_geo.models.trees.forest import Forest, is_top, rehang_cluster, reroot
from tloho_geo.models.trees.graph import Graph, random_neighbour
from tloho_geo.models.trees.random import below, uniform
from tloho_geo.support.arrays import Bools, Floats, Ints

_STEPS_PER_NODE = 24
_SPARE_STEPS = 2000


class Walks(NamedTuple):
    """Scratch space."""

    attached: Bools  # (p,)
    successor: Ints  # (p,)
    tops: Ints  # (p,) one node of each cluster
    exits_start: Ints  # (p,) by label: the cluster's range of arcs that leave it
    exits_end: Ints  # (p,)
    border: Ints  # (2m + 1,) the arcs between clusters
    exit_arc: Ints  # (2m,) the same, grouped by cluster
    exit_mass: Floats  # (2m,) their running conductance within each group


def new_walks(graph: Graph) -> Walks:
    p, arcs = len(graph.original), len(graph.neighbour)
    return Walks(
        attached=np.zeros(p, np.bool_),
        successor=np.zeros(p, np.uint32),
        tops=np.zeros(p, np.uint32),
        exits_start=np.zeros(p, np.uint32),
        exits_end=np.zeros(p, np.uint32),
        border=np.zeros(arcs + 1, np.uint32),
        exit_arc=np.zeros(arcs, np.uint32),
        exit_mass=np.zeros(arcs),
    )


@step
def redraw_forest(graph: Graph, forest: Forest, walks: Walks, anchors: int, rng: Ints) -> None:
    """New roots, new edges between clusters, and new trees inside them. Labels are left as they were.

    The paths from `anchors` random nodes to their clusters' tops are kept. That is still a Gibbs step,
    and it keeps the walks short and local.
    """
    for component in range(len(graph.component_start) - 1):
        first = graph.component_start[component]
        reroot(forest, np.uint32(first + below(rng, graph.component_start[component + 1] - first)))
    _link_clusters(graph, forest, walks, _list_exits(graph, forest, walks), rng)
    _anchor(forest, walks, anchors, rng)
    _grow_inside_clusters(graph, forest, walks, rng)


@step
def _list_exits(graph: Graph, forest: Forest, walks: Walks) -> int:
    """Build the multigraph of clusters, and return how many clusters there are."""
    label = forest.label
    clusters = crossings = 0
    for node in range(len(label)):
        if is_top(forest, node):
            walks.tops[clusters] = node
            walks.exits_end[label[node]] = 0
            clusters += 1
    for arc in range(len(graph.source)):
        walks.border[crossings] = arc
        crossings += label[graph.source[arc]] != label[graph.neighbour[arc]]
    for row in range(crossings):
        walks.exits_end[label[graph.source[walks.border[row]]]] += 1
    filled = 0
    for index in range(clusters):
        cluster = label[walks.tops[index]]
        size = walks.exits_end[cluster]
        walks.exits_start[cluster] = walks.exits_end[cluster] = filled
        filled += size
    for row in range(crossings):
        cluster = label[graph.source[walks.border[row]]]
        slot = walks.exits_end[cluster]
        before = walks.exit_mass[slot - 1] if slot > walks.exits_start[cluster] else 0.0
        walks.exit_arc[slot] = walks.border[row]
        walks.exit_mass[slot] = before + graph.conductance[walks.border[row]]
        walks.exits_end[cluster] += 1
    return clusters


@inline
def _random_exit(walks: Walks, cluster: int, rng: Ints) -> int:
    low, high = np.int64(walks.exits_start[cluster]), np.int64(walks.exits_end[cluster]) - 1
    target = uniform(rng) * walks.exit_mass[high]
    while low < high:
        middle = (low + high) >> 1
        if walks.exit_mass[middle] < target:
            low = middle + 1
        else:
            high = middle
    return walks.exit_arc[low]


@step
def _link_clusters(graph: Graph, forest: Forest, walks: Walks, clusters: int, rng: Ints) -> None:
    """Wilson's algorithm on the multigraph of clusters."""
    label, attached, chosen = forest.label, walks.attached, walks.successor
    for index in range(clusters):
        top = walks.tops[index]
        attached[label[top]] = forest.parent[top] == top
    budget = _STEPS_PER_NODE * len(label) + _SPARE_STEPS
    for index in range(clusters):
        cluster = label[walks.tops[index]]
        while not attached[cluster]:
            budget -= 1
            if budget < 0:
                return
            chosen[cluster] = _random_exit(walks, cluster, rng)
            cluster = label[graph.neighbour[chosen[cluster]]]
        cluster = label[walks.tops[index]]
        while not attached[cluster]:
            attached[cluster] = True
            cluster = label[graph.neighbour[chosen[cluster]]]
    for index in range(clusters):
        top = walks.tops[index]
        if forest.parent[top] != top:
            arc = chosen[label[top]]
            rehang_cluster(forest, graph.source[arc], graph.neighbour[arc])


@step
def _anchor(forest: Forest, walks: Walks, anchors: int, rng: Ints) -> None:
    p = len(forest.parent)
    for node in range(p):
        walks.attached[node] = is_top(forest, node)
        walks.successor[node] = forest.parent[node]
    for _ in range(anchors):
        member = np.uint32(below(rng, p))
        while not walks.attached[member]:
            walks.attached[member] = True
            member = forest.parent[member]


@step
def _grow_inside_clusters(graph: Graph, forest: Forest, walks: Walks, rng: Ints) -> None:
    """Wilson's algorithm from every loose node. A step out of the cluster counts as a loop."""
    label, attached, successor = forest.label, walks.attached, walks.successor
    budget = _STEPS_PER_NODE * len(label) + _SPARE_STEPS
    for first in range(len(label)):
        node, cluster = np.uint32(first), label[first]
        while not attached[node]:
            budget -= 1
            if budget < 0:
                return
            other = random_neighbour(graph, node, rng)
            if label[other] == cluster:
                successor[node] = other
                node = other
        node = np.uint32(first)
        while not attached[node]:
            attached[node] = True
            node = successor[node]
    for first in range(len(label)):
        forest.parent[first] = successor[first]
