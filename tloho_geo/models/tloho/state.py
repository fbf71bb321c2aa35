"""One chain's state, and the bookkeeping that both samplers share."""

import math
from typing import NamedTuple

import numpy as np

from tloho_geo.models.compiled import inline, step
from tloho_geo.models.tloho.likelihood import Data, Scales
from tloho_geo.models.trees.forest import Forest
from tloho_geo.models.trees.graph import Node
from tloho_geo.support.arrays import Floats, Ints

LOG_SIGMA, LOG_TAU, RESIDUAL, CLUSTERS = range(4)  # places in `Chain.scalars`


class Chain(NamedTuple):
    """Between moves every label is its cluster's top node."""

    forest: Forest
    sums: Floats  # (p, 2) W and S of the cluster, at its top node
    tops: Ints  # (p,) the top nodes, as many as there are clusters
    scalars: Floats  # log σ, log τ, the residual sum of squares, the number of clusters
    scratch: Floats  # (p,)
    rng: Ints


def new_chain(forest: Forest, log_sigma: float, log_tau: float, rng: Ints) -> Chain:
    p = len(forest.parent)
    scalars = np.array([log_sigma, log_tau, 0, 0], np.float64)
    return Chain(forest, np.zeros((p, 2)), np.zeros(p, np.uint32), scalars, np.zeros(p), rng)


@inline
def cluster_count(chain: Chain) -> int:
    return int(chain.scalars[CLUSTERS])


@inline
def current_scales(chain: Chain) -> Scales:
    return Scales(math.exp(-2 * chain.scalars[LOG_SIGMA]), chain.scalars[LOG_TAU])


@inline
def branch_sums(data: Data, forest: Forest, size: int) -> tuple[float, float]:
    """W and S of the branch that `gather_branch` has listed."""
    w = s = 0.0
    for index in range(size):
        w += data.sums[forest.order[index], 0]
        s += data.sums[forest.order[index], 1]
    return w, s


@inline
def move_branch(chain: Chain, size: int, w: float, s: float, target: Node) -> None:
    """Hand the listed branch, whose sums are w and s, to the cluster labelled `target`."""
    forest = chain.forest
    source = forest.label[forest.order[0]]
    chain.sums[source, 0] -= w
    chain.sums[source, 1] -= s
    chain.sums[target, 0] += w
    chain.sums[target, 1] += s
    for index in range(size):
        forest.label[forest.order[index]] = target


@step
def recount(data: Data, chain: Chain) -> None:
    """Rebuild the list of clusters, their sums and the residual from the labels, shedding rounding error."""
    label, sums = chain.forest.label, chain.sums
    clusters = 0
    for node in range(len(label)):
        if label[node] == node:
            chain.tops[clusters] = node
            sums[node, 0] = sums[node, 1] = 0.0
            clusters += 1
    chain.scalars[CLUSTERS] = clusters
    # Neighbours in memory mostly share a cluster, so runs are summed in registers.
    cluster, w, s = label[0], 0.0, 0.0
    for node in range(len(label)):
        if label[node] != cluster:
            sums[cluster, 0] += w
            sums[cluster, 1] += s
            cluster, w, s = label[node], 0.0, 0.0
        w += data.sums[node, 0]
        s += data.sums[node, 1]
    sums[cluster, 0] += w
    sums[cluster, 1] += s
    if data.share == 0:
        chain.scalars[RESIDUAL] = _residual(data, chain)


@inline
def _residual(data: Data, chain: Chain) -> float:
    """Σw(y - cluster mean)², summed directly: Σwy² - ΣS²/W would drown in an outlier's rounding."""
    mean = chain.scratch
    for index in range(cluster_count(chain)):
        top = chain.tops[index]
        mean[top] = chain.sums[top, 1] / max(chain.sums[top, 0], data.empty)
    total = 0.0
    for node in range(len(mean)):
        gap = data.sums[node, 1] - data.sums[node, 0] * mean[chain.forest.label[node]]
        total += gap * gap / max(data.sums[node, 0], data.empty)
    return total
