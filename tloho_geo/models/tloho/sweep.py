"""The `sweep` sampler: every step is exact under the weighted uniform spanning forest prior."""

import math

import numpy as np

from tloho_geo.models.compiled import inline, kernel, step
from tloho_geo.models.running import Draws
from tloho_geo.models.tloho.likelihood import Data, Scales, cluster_term, fit_gain_bound, split_gain
from tloho_geo.models.tloho.record import record
from tloho_geo.models.tloho.scales import update_scales
from tloho_geo.models.tloho.state import Chain, branch_sums, current_scales, move_branch, recount
from tloho_geo.models.trees.forest import Forest, gather_branch, hangs_below, is_top, sort_leaves_first
from tloho_geo.models.trees.graph import Graph, random_neighbour
from tloho_geo.models.trees.random import accept, uniform
from tloho_geo.models.trees.wilson import Walks, redraw_forest
from tloho_geo.support.arrays import Ints

# Chosen by effective samples per second on Manhattan.
_NODES_PER_ANCHOR = 30
_BORDER_PASSES = 4
_LARGEST_BRANCH = 40


@kernel
def run_sweeps(graph: Graph, data: Data, chain: Chain, walks: Walks, draws: Draws, rows: Ints) -> None:
    """Make a sweep for each of `rows`, and save it in that row of `draws` unless the row is negative."""
    for row in rows:
        anchors = int(2 * uniform(chain.rng) * len(graph.original) / _NODES_PER_ANCHOR)
        redraw_forest(graph, chain.forest, walks, anchors, chain.rng)
        _cut_or_keep_every_edge(data, chain, current_scales(chain))
        _flag_borders(graph, chain.forest)
        for _ in range(_BORDER_PASSES):
            _regraft_borders(graph, data, chain, current_scales(chain))
        recount(data, chain)
        update_scales(data, chain)
        if row >= 0:
            record(graph, data, chain, draws, row)


@step
def _sum_branches(data: Data, chain: Chain, edges: int) -> int:
    """Sum each node's branch within its cluster. Flags cut edges in `pending` and returns their number."""
    forest, sums = chain.forest, chain.sums
    for node in range(len(sums)):
        sums[node, 0], sums[node, 1] = data.sums[node, 0], data.sums[node, 1]
    cuts = 0
    for index in range(edges):
        node = forest.order[index]
        above = forest.parent[node]
        if forest.label[above] == forest.label[node]:
            sums[above, 0] += sums[node, 0]
            sums[above, 1] += sums[node, 1]
        else:
            forest.pending[node] = 1
            cuts += 1
    return cuts


@inline
def _log_cut_odds(data: Data, other_cuts: int, edges: int) -> float:
    return data.log_keep + math.log((other_cuts + 1) / (edges - other_cuts))


@inline
def _log_floor(u: float) -> float:
    """A lower limit on log u, from its binary exponent."""
    return ((np.float64(u).view(np.int64) >> 52) - 1023) * math.log(2)


@step
def _cut_or_keep_every_edge(data: Data, chain: Chain, scales: Scales) -> None:
    """Gibbs over the forest's edges, from the roots down, so the sums below an edge are still valid."""
    forest, sums, term = chain.forest, chain.sums, chain.scratch
    edges = sort_leaves_first(forest)
    cuts = _sum_branches(data, chain, edges)
    for root in range(len(sums)):
        if forest.parent[root] == root:
            forest.label[root] = root
            term[root] = cluster_term(data, scales, sums[root, 0], sums[root, 1])
    largest_terms = 2 * cluster_term(data, scales, 0.0, 0.0)
    odds = _log_cut_odds(data, cuts, edges)
    for index in range(edges - 1, -1, -1):
        node = forest.order[index]
        top = forest.label[forest.parent[node]]
        forest.label[node] = top
        w, s, w_rest, s_rest = sums[node, 0], sums[node, 1], sums[top, 0], sums[top, 1]
        u = uniform(chain.rng)
        if forest.pending[node]:
            cuts -= 1
            odds = _log_cut_odds(data, cuts, edges)
        else:
            w_rest, s_rest = w_rest - w, s_rest - s
            # Nearly every edge stays, and a bound settles most of them without a look-up.
            most = fit_gain_bound(data, scales, w, s, w_rest, s_rest) + largest_terms - term[top]
            if odds + most < _log_floor(u):
                continue
        if math.log(u / (1 - u)) < odds + split_gain(data, scales, w, s, w_rest, s_rest):
            cuts += 1
            odds = _log_cut_odds(data, cuts, edges)
            forest.label[node] = node
            term[node] = cluster_term(data, scales, w, s)
        elif forest.pending[node]:
            w_rest, s_rest = w_rest + w, s_rest + s
        else:
            continue
        sums[top, 0], sums[top, 1] = w_rest, s_rest
        term[top] = cluster_term(data, scales, w_rest, s_rest)


@step
def _flag_borders(graph: Graph, forest: Forest) -> None:
    """Flag in `pending` the nodes with a neighbour in another cluster. A regraft can move no others."""
    for node in range(len(forest.label)):
        forest.pending[node] = 0
    for arc in range(len(graph.source)):
        if forest.label[graph.source[arc]] != forest.label[graph.neighbour[arc]]:
            forest.pending[graph.source[arc]] = 1


@step
def _regraft_borders(graph: Graph, data: Data, chain: Chain, scales: Scales) -> None:
    """Each node may move, with its branch, under a neighbour in another cluster.

    The neighbour is proposed in proportion to conductance, which cancels the prior.
    """
    forest, sums = chain.forest, chain.sums
    for node in range(len(sums)):
        if not forest.pending[node] or is_top(forest, node):
            continue
        other = random_neighbour(graph, node, chain.rng)
        source, target = forest.label[node], forest.label[other]
        if source == target:
            continue
        size = gather_branch(graph, forest, node, _LARGEST_BRANCH)
        if size == 0 or hangs_below(forest, other, source, size):
            continue
        w, s = branch_sums(data, forest, size)
        leave = split_gain(data, scales, w, s, sums[source, 0] - w, sums[source, 1] - s)
        if accept(chain.rng, leave - split_gain(data, scales, w, s, sums[target, 0], sums[target, 1])):
            move_branch(chain, size, w, s, target)
            forest.parent[node] = other
            for member in forest.order[:size]:
                forest.pending[member] = 1
                for arc in range(graph.start[member], graph.start[member + 1]):
                    forest.pending[graph.neighbour[arc]] = 1
