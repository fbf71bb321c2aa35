"""Redrawing one covariate's partition with its values integrated out, given the other covariates.

That leaves a normal-means problem, in which a cluster is known by two sums, W and S.
"""

import math
from typing import NamedTuple

from tloho_geo.models.bscc.state import LAMBDA, VARIANCE, Model, Replica, Scratch
from tloho_geo.models.compiled import inline, step
from tloho_geo.models.trees.forest import Forest, gather_branch, hangs_below, is_top, sort_leaves_first
from tloho_geo.models.trees.graph import Graph, random_neighbour
from tloho_geo.models.trees.random import accept, below, normal, uniform
from tloho_geo.models.trees.wilson import Walks, redraw_forest
from tloho_geo.support.arrays import Floats, Ints

_NODES_PER_ANCHOR = 30
_BORDER_PASSES = 2
_LARGEST_BRANCH = 40


class Scales(NamedTuple):
    variance: float
    lam: float
    empty: float


@step
def update_covariate(
    graph: Graph, model: Model, replica: Replica, m: int, power: float, work: Scratch, walks: Walks, rng: Ints
) -> None:
    """A new forest, cuts, borders and values, with the likelihood raised to `power`."""
    forest = Forest(replica.parent[m], replica.label[m], work.order, work.pending)
    scales = Scales(replica.scalars[VARIANCE], replica.scalars[LAMBDA], model.empty * power)
    x, value, residual, p = model.x[m], replica.value[m], replica.residual, len(model.y)
    for node in range(p):
        residual[node] += x[node] * value[forest.label[node]]
        pull = power * model.w[node] * x[node]
        work.own[node, 0] = work.sums[node, 0] = pull * x[node]
        work.own[node, 1] = work.sums[node, 1] = pull * residual[node]
    redraw_forest(graph, forest, walks, below(rng, 1 + 2 * p // _NODES_PER_ANCHOR), rng)
    _redraw_cuts(forest, work.sums, scales, model.log_keep, rng)
    for _ in range(_BORDER_PASSES):
        _move_branches(graph, forest, work, scales, rng)
    for top in range(p):
        if forest.label[top] == top:
            precision, s = _posterior(scales, work.sums[top, 0], work.sums[top, 1])
            value[top] = s / precision + normal(rng) * math.sqrt(scales.variance / precision)
    for node in range(p):
        residual[node] -= x[node] * value[forest.label[node]]


@inline
def _posterior(scales: Scales, w: float, s: float) -> tuple[float, float]:
    """A cluster value's precision, and its mean times that, both times σ²."""
    return (scales.lam, 0.0) if w < scales.empty else (w + scales.lam, s)


@inline
def _split_gain(scales: Scales, wa: float, sa: float, wb: float, sb: float) -> tuple[float, float]:
    """The likelihood ratio of two clusters to their union is exp(fit) · √occam. Returns both.

    `fit` is in a form that large means do not spoil, and `occam` is at most 1.
    """
    a, sa = _posterior(scales, wa, sa)
    b, sb = _posterior(scales, wb, sb)
    union = a + b - scales.lam
    gap, s = sa * b - sb * a, sa + sb
    occam = scales.lam * union / (a * b)
    fit = (gap * gap * union - s * s * scales.lam * a * b) / (2 * scales.variance * a * b * (a + b) * union)
    return fit, occam


@inline
def _shift(sums: Floats, cluster: int, w: float, s: float) -> None:
    sums[cluster, 0] += w
    sums[cluster, 1] += s


@step
def _redraw_cuts(forest: Forest, sums: Floats, scales: Scales, log_keep: float, rng: Ints) -> None:
    """Gibbs over every edge from the roots down. `sums` comes in by node and goes out by cluster."""
    edges, cuts, keep = sort_leaves_first(forest), 0, math.exp(log_keep)
    for lower in forest.order[:edges]:
        forest.pending[lower] = is_top(forest, lower)
        cuts += forest.pending[lower] == 1
        if not forest.pending[lower]:
            _shift(sums, forest.parent[lower], sums[lower, 0], sums[lower, 1])
    for root in range(len(sums)):
        if forest.parent[root] == root:
            forest.label[root] = root
    for index in range(edges - 1, -1, -1):
        node = forest.order[index]
        top, was_cut = forest.label[forest.parent[node]], forest.pending[node] == 1
        w, s, inside = sums[node, 0], sums[node, 1], 0.0 if was_cut else 1.0
        cuts -= was_cut
        fit, occam = _split_gain(scales, w, s, sums[top, 0] - inside * w, sums[top, 1] - inside * s)
        odds, u = keep * (cuts + 1) / (edges - cuts), uniform(rng)
        # Nearly every edge stays, and exp(fit) ≤ 1 / (1 - fit) settles most of them cheaply.
        cut = u * (1 - fit) < odds and u < (1 - u) * odds * math.exp(fit) * math.sqrt(occam)
        if cut != was_cut:
            _shift(sums, top, (1 - 2 * inside) * w, (1 - 2 * inside) * s)
        cuts += cut
        forest.label[node] = node if cut else top


@step
def _move_branches(graph: Graph, forest: Forest, work: Scratch, scales: Scales, rng: Ints) -> None:
    """Offer each branch to a neighbouring cluster, proposed by conductance, which cancels the prior."""
    sums = work.sums
    for node in range(len(sums)):
        other: int = random_neighbour(graph, node, rng) if not is_top(forest, node) else node
        old, new = forest.label[node], forest.label[other]
        size = gather_branch(graph, forest, node, _LARGEST_BRANCH) if old != new else 0
        if size > 0 and not hangs_below(forest, other, old, size):
            w = s = 0.0
            for member in forest.order[:size]:
                w, s = w + work.own[member, 0], s + work.own[member, 1]
            fit_old, occam_old = _split_gain(scales, w, s, sums[old, 0] - w, sums[old, 1] - s)
            fit_new, occam_new = _split_gain(scales, w, s, sums[new, 0], sums[new, 1])
            if accept(rng, fit_old - fit_new + math.log(occam_old / occam_new) / 2):
                _shift(sums, old, -w, -s)
                _shift(sums, new, w, s)
                forest.parent[node] = other
                for member in forest.order[:size]:
                    forest.label[member] = new
