"""The `paper` sampler: Algorithm 1 of Lee, Luo and Sang (2021), with Λ integrated out as in its A1.3."""

import math

from tloho_geo.models.compiled import inline, kernel, step
from tloho_geo.models.running import Draws
from tloho_geo.models.tloho.likelihood import Data, between, split_gain
from tloho_geo.models.tloho.record import record
from tloho_geo.models.tloho.scales import update_scales
from tloho_geo.models.tloho.state import (
    CLUSTERS,
    RESIDUAL,
    Chain,
    branch_sums,
    cluster_count,
    current_scales,
    move_branch,
    recount,
)
from tloho_geo.models.trees.forest import gather_branch, is_top
from tloho_geo.models.trees.graph import Graph
from tloho_geo.models.trees.kruskal import Kruskal, redraw_minimum_forest
from tloho_geo.models.trees.random import accept, below, uniform
from tloho_geo.support.arrays import Ints

# Effort is counted in sweeps for both samplers. This many iterations draw one forest on average.
ITERATIONS_PER_SWEEP = 20
_NEW_FOREST = 0.05
_SPLIT = 0.425  # and as much for a merge; what is left is for a change


@kernel
def run_paper(graph: Graph, data: Data, chain: Chain, work: Kruskal, draws: Draws, rows: Ints) -> None:
    """As `run_sweeps`, with a sweep's worth of iterations for each row."""
    recount(data, chain)
    for row in rows:
        for _ in range(ITERATIONS_PER_SWEEP):
            _move(graph, data, chain, work)
            update_scales(data, chain)
        if row >= 0:
            recount(data, chain)
            record(graph, data, chain, draws, row)


@inline
def _move_chance(cuts: int, edges: int) -> float:
    """The chance of proposing a split, or a merge, where one is possible."""
    return _SPLIT if 0 < cuts < edges else 1 - _NEW_FOREST


@step
def _move(graph: Graph, data: Data, chain: Chain, work: Kruskal) -> None:
    components = len(graph.component_start) - 1
    cuts, edges = cluster_count(chain) - components, len(graph.original) - components
    u = uniform(chain.rng) - _NEW_FOREST
    if u < 0 or edges == 0:
        redraw_minimum_forest(chain.forest, work, chain.rng)
        recount(data, chain)
    elif cuts == 0 or (cuts < edges and u < _SPLIT):
        odds = data.log_keep + math.log(_move_chance(cuts + 1, edges) / _move_chance(cuts, edges))
        node = _random_uncut(chain)
        size, w, s, gain = _price_split(graph, data, chain, node)
        if accept(chain.rng, odds + gain):
            _split(data, chain, size, w, s)
    elif cuts == edges or u < 2 * _SPLIT:
        odds = -data.log_keep + math.log(_move_chance(cuts - 1, edges) / _move_chance(cuts, edges))
        index = _random_cut(chain)
        if accept(chain.rng, odds - _price_merge(data, chain, index)):
            _merge(graph, data, chain, index)
    else:
        size, w, s, gain = _price_split(graph, data, chain, _random_uncut(chain))
        _split(data, chain, size, w, s)
        index = _random_cut(chain)
        if not accept(chain.rng, gain - _price_merge(data, chain, index)):
            index = cluster_count(chain) - 1  # undo the split
        _merge(graph, data, chain, index)


@inline
def _random_uncut(chain: Chain) -> int:
    """A node whose edge to its parent is not cut."""
    while True:
        node = below(chain.rng, len(chain.tops))
        if not is_top(chain.forest, node):
            return node


@inline
def _random_cut(chain: Chain) -> int:
    """The place in `tops` of a cluster that hangs from a cut edge."""
    while True:
        index = below(chain.rng, cluster_count(chain))
        if chain.forest.parent[chain.tops[index]] != chain.tops[index]:
            return index


@step
def _price_split(graph: Graph, data: Data, chain: Chain, node: int) -> tuple[int, float, float, float]:
    size = gather_branch(graph, chain.forest, node, len(chain.tops))
    w, s = branch_sums(data, chain.forest, size)
    top = chain.forest.label[node]
    w_rest, s_rest = chain.sums[top, 0] - w, chain.sums[top, 1] - s
    return size, w, s, split_gain(data, current_scales(chain), w, s, w_rest, s_rest)


@step
def _price_merge(data: Data, chain: Chain, index: int) -> float:
    """What the cut above a cluster gains, and a merge would lose."""
    top, sums = chain.tops[index], chain.sums
    above = chain.forest.label[chain.forest.parent[top]]
    return split_gain(data, current_scales(chain), sums[top, 0], sums[top, 1], sums[above, 0], sums[above, 1])


@step
def _split(data: Data, chain: Chain, size: int, w: float, s: float) -> None:
    node, sums = chain.forest.order[0], chain.sums
    top = chain.forest.label[node]
    sums[node, 0] = sums[node, 1] = 0.0
    move_branch(chain, size, w, s, node)
    chain.tops[cluster_count(chain)] = node
    chain.scalars[CLUSTERS] += 1
    if data.share == 0:
        # Rounding can take an outlier's residual below zero until the next recount.
        left = chain.scalars[RESIDUAL] - between(data, w, s, sums[top, 0], sums[top, 1])
        chain.scalars[RESIDUAL] = max(left, 0.0)


@step
def _merge(graph: Graph, data: Data, chain: Chain, index: int) -> None:
    top, sums = chain.tops[index], chain.sums
    above = chain.forest.label[chain.forest.parent[top]]
    w, s = sums[top, 0], sums[top, 1]
    if data.share == 0:
        chain.scalars[RESIDUAL] += between(data, w, s, sums[above, 0], sums[above, 1])
    move_branch(chain, gather_branch(graph, chain.forest, top, len(chain.tops)), w, s, above)
    chain.scalars[CLUSTERS] -= 1
    chain.tops[index] = chain.tops[cluster_count(chain)]
