"""Step 1 of Algorithm 1: split, merge and change, with the cluster values and σ integrated out."""

import math

from tloho_geo.models.compiled import inline, step
from tloho_geo.models.regression.cholesky import Factor, append, copy_factor, log_likelihood, remove
from tloho_geo.models.regression.state import (
    Chain,
    Model,
    add,
    assign,
    eta_from_prior,
    relabel_branch,
    sum_branch,
)
from tloho_geo.models.trees.forest import gather_branch, is_top
from tloho_geo.models.trees.graph import Graph
from tloho_geo.models.trees.random import accept, below, uniform

NEW_FOREST = 0.05  # the chance that step 1 redraws the forest instead of jumping
_SPLIT = 0.425 / (1 - NEW_FOREST)  # and as much for a merge; what is left is for a change


@step
def jump(graph: Graph, model: Model, chain: Chain, factor: Factor, spare: Factor) -> None:
    """Make the move, and take it back if it is refused. A change is a split and then a merge."""
    components = len(graph.component_start) - 1
    cuts, most = factor.filled[0] - components, model.most_clusters - components
    if most == 0:
        return
    u = uniform(chain.rng)
    splits = cuts == 0 or (cuts < most and u >= _SPLIT)
    merges = cuts == most or (cuts > 0 and u < 1 - _SPLIT)
    added = int(splits) - int(merges)
    odds = added * model.log_keep + math.log(_chance(cuts + added, most) / _chance(cuts, most))
    before = log_likelihood(model, chain, factor)
    copy_factor(factor, spare)
    born, dead, dead_eta = 0, 0, 0.0
    if splits:
        born = _uncut_edge(chain)
        _split(graph, model, chain, born, eta_from_prior(model.plus, chain.rng))
        remove(factor, _above(chain, born))
        append(chain, factor, _above(chain, born))
        append(chain, factor, born)
    if merges:
        dead = _cut_edge(chain, factor)
        dead_eta = _merge(graph, chain, dead)
        remove(factor, dead)
        remove(factor, _above(chain, dead))
        append(chain, factor, _above(chain, dead))
    if accept(chain.rng, odds + log_likelihood(model, chain, factor) - before):
        return
    if merges:
        _split(graph, model, chain, dead, dead_eta)
    if splits:
        _merge(graph, chain, born)
    copy_factor(spare, factor)


@inline
def _chance(cuts: int, most: int) -> float:
    """Of proposing a split, or a merge, where one is possible."""
    return _SPLIT if 0 < cuts < most else 1.0


@inline
def _above(chain: Chain, node: int) -> int:
    return chain.forest.label[chain.forest.parent[node]] + 0  # signed, so that callees compile once


@inline
def _uncut_edge(chain: Chain) -> int:
    """The lower end of one at random."""
    node = below(chain.rng, len(chain.size))
    while is_top(chain.forest, node):
        node = below(chain.rng, len(chain.size))
    return node


@inline
def _cut_edge(chain: Chain, factor: Factor) -> int:
    top = factor.tops[below(chain.rng, factor.filled[0])]
    while chain.forest.parent[top] == top:
        top = factor.tops[below(chain.rng, factor.filled[0])]
    return top


@step
def _split(graph: Graph, model: Model, chain: Chain, node: int, eta: float) -> None:
    """Cut above the node. The larger part keeps the cluster's η, and the smaller takes the one given."""
    top, size = _above(chain, node), gather_branch(graph, chain.forest, node, len(chain.size))
    sum_branch(model, chain, size)
    assign(chain.column[node], chain.branch, len(model.y))
    add(chain.column[top], -1.0, chain.branch)
    chain.size[node] = 0
    relabel_branch(chain, size, node)
    if chain.size[node] > chain.size[top]:
        chain.eta[top], eta = eta, chain.eta[top]
    chain.eta[node] = eta


@step
def _merge(graph: Graph, chain: Chain, node: int) -> float:
    """The inverse of `_split`. Returns the η that is dropped."""
    top, dropped = _above(chain, node), chain.eta[node]
    if chain.size[node] > chain.size[top]:
        chain.eta[top], dropped = dropped, chain.eta[top]
    add(chain.column[top], 1.0, chain.column[node])
    relabel_branch(chain, gather_branch(graph, chain.forest, node, len(chain.size)), top)
    return dropped
