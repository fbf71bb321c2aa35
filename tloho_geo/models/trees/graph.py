"""A weighted graph laid out for random walks."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from tloho_geo.errors import InputError
from tloho_geo.models.compiled import inline
from tloho_geo.models.trees.random import bits
from tloho_geo.support.arrays import Floats, Ints

# A walk bounces along a strong edge about this many times before it takes a weak one.
CONDUCTANCE_RANGE = 1e4

Node = Any  # an int or a uint32, which compiled code mixes freely


class Graph(NamedTuple):
    """Nodes are renumbered so that neighbours lie close in memory and each component is one range.

    Indices are unsigned, which spares numba a test for negative ones at every read.
    """

    original: Ints  # (p,) the caller's number for each node
    position: Ints  # (p,) its inverse
    component_start: Ints  # (components + 1,)
    start: Ints  # (p + 1,) each node's range of arcs
    source: Ints  # (2m,) the node that each arc leaves
    neighbour: Ints  # (2m,)
    conductance: Floats  # (2m,)
    alias: Ints  # (2m, 3) Walker's table: threshold, the neighbour below it, the neighbour above it


def build_graph(edges: Ints, conductance: Floats, p: int) -> Graph:
    """Lay out a simple graph, as `inputs.check_edges` returns it."""
    if len(edges) and conductance.max() > CONDUCTANCE_RANGE * conductance.min():
        raise InputError(
            f"The largest conductance is over {CONDUCTANCE_RANGE:,.0f} times the smallest, "
            "which traps the sampler. Clip them to a narrower range."
        )
    relative = conductance / conductance.max(initial=0.0)
    half = sparse.coo_array((relative, tuple(edges.T.astype(np.int32))), shape=(p, p))
    matrix = (half + half.T).tocsr()
    component = csgraph.connected_components(matrix, directed=False)[1]
    original = csgraph.reverse_cuthill_mckee(matrix, symmetric_mode=True)
    original = original[np.argsort(component[original], kind="stable")]
    matrix = matrix[original][:, original]
    matrix.sort_indices()
    return Graph(
        original=original.astype(np.uint32),
        position=np.argsort(original).astype(np.uint32),
        component_start=np.append(0, np.cumsum(np.bincount(component))).astype(np.uint32),
        start=matrix.indptr.astype(np.uint32),
        source=np.repeat(np.arange(p, dtype=np.uint32), np.diff(matrix.indptr)),
        neighbour=matrix.indices.astype(np.uint32),
        conductance=matrix.data.astype(np.float64),
        alias=_alias_tables(matrix),
    )


def _alias_tables(matrix: sparse.csr_array) -> Ints:
    """Walker's tables, built for all nodes of one degree at a time."""
    table = np.zeros((matrix.nnz, 3), np.uint32)
    table[:, 1] = table[:, 2] = matrix.indices
    degree = np.diff(matrix.indptr)
    for d in np.unique(degree[degree > 1]):
        arcs = matrix.indptr[:-1][degree == d, None] + np.arange(d)
        mass = matrix.data[arcs] * d / matrix.data[arcs].sum(axis=1, keepdims=True)
        rows = np.arange(len(arcs))
        for _ in range(d - 1 if np.ptp(mass) > 0 else 0):
            # The poorest open slot is filled from the richest, and closed.
            poor, rich = np.nanargmin(mass, axis=1), np.nanargmax(mass, axis=1)
            table[arcs[rows, poor], 0] = np.clip(mass[rows, poor] * 2.0**32, 0, 2.0**32 - 1)
            table[arcs[rows, poor], 2] = matrix.indices[arcs[rows, rich]]
            mass[rows, rich] -= 1 - mass[rows, poor]
            mass[rows, poor] = np.nan
    return table


@inline
def random_neighbour(graph: Graph, node: Node, rng: Ints) -> Node:
    """A neighbour, in proportion to conductance. The node must have one."""
    draw = bits(rng)
    first = np.uint64(graph.start[node])
    degree = np.uint64(graph.start[np.uint64(node) + np.uint64(1)]) - first
    arc = first + (((draw >> np.uint64(32)) * degree) >> np.uint64(32))
    return graph.alias[arc, np.uint64(1) + np.uint64(np.uint32(draw) >= graph.alias[arc, 0])]
