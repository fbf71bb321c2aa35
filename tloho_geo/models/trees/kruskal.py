"""The papers' forest step: a minimum spanning forest under weights that respect the partition.

This is close to, but not exactly, the conditional of the random minimum spanning forest prior.
"""

from typing import NamedTuple

import numpy as np

from tloho_geo.models.compiled import inline, step
from tloho_geo.models.trees.forest import Forest, is_top
from tloho_geo.models.trees.graph import Graph
from tloho_geo.models.trees.random import below
from tloho_geo.support.arrays import Ints


class Kruskal(NamedTuple):
    """Scratch space."""

    edges: Ints  # (m, 2) in the order last shuffled to
    leader: Ints  # (p,) union-find
    degree: Ints  # (p,) in the new forest


def new_kruskal(graph: Graph) -> Kruskal:
    p = len(graph.original)
    arcs = np.column_stack([graph.source, graph.neighbour])
    edges = arcs[arcs[:, 0] < arcs[:, 1]].astype(np.uint32)
    return Kruskal(edges, np.zeros(p, np.uint32), np.zeros(p, np.uint32))


@step
def redraw_minimum_forest(forest: Forest, work: Kruskal, rng: Ints) -> None:
    """Draw a new forest for the same partition. Labels become the clusters' new top nodes."""
    edges, label = work.edges, forest.label
    # Only the order of the weights matters, so a shuffle replaces the sort.
    for row in range(len(edges) - 1, 0, -1):
        other = below(rng, row + 1)
        for end in range(2):
            edges[row, end], edges[other, end] = edges[other, end], edges[row, end]
    for node in range(len(label)):
        work.leader[node] = node
        work.degree[node] = forest.parent[node] = 0
    for inside in (True, False):
        for row in range(len(edges)):
            a, b = edges[row, 0], edges[row, 1]
            if (label[a] == label[b]) == inside and _unite(work.leader, a, b):
                work.degree[a] += 1
                work.degree[b] += 1
                forest.parent[a] ^= b
                forest.parent[b] ^= a
    _relabel(forest, _orient(forest, work.degree))


@inline
def _find(leader: Ints, node: int) -> int:
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node


@inline
def _unite(leader: Ints, a: int, b: int) -> bool:
    a, b = _find(leader, a), _find(leader, b)
    leader[max(a, b)] = min(a, b)
    return a != b


@step
def _orient(forest: Forest, degree: Ints) -> int:
    """Peel leaves into `order`. `parent` comes in as the XOR of each node's neighbours in the forest."""
    peeled = 0
    for first in range(len(degree)):
        node = np.uint32(first)
        while degree[node] == 1:
            above = forest.parent[node]
            degree[node] = len(degree)  # more than any real degree: peeled
            forest.order[peeled] = node
            peeled += 1
            forest.parent[above] ^= node
            degree[above] -= 1
            node = above
    for root in range(len(degree)):
        if degree[root] == 0:
            forest.parent[root] = root
    return peeled


@step
def _relabel(forest: Forest, peeled: int) -> None:
    for node in range(len(forest.label)):
        forest.pending[node] = is_top(forest, node)
    for node in range(len(forest.label)):
        if forest.pending[node]:
            forest.label[node] = node
    for index in range(peeled - 1, -1, -1):
        member = forest.order[index]
        if not forest.pending[member]:
            forest.label[member] = forest.label[forest.parent[member]]
