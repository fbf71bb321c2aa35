"""The compiled loop: a sweep of each replica, then swaps between neighbouring temperatures."""

import math
from typing import NamedTuple

import numpy as np

from tloho_geo.models.bscc.joint import VAGUE, update_jointly
from tloho_geo.models.bscc.leaves import move_leaves
from tloho_geo.models.bscc.partition import update_covariate
from tloho_geo.models.bscc.state import (
    LAMBDA,
    LOG_LIKELIHOOD,
    VARIANCE,
    Model,
    Replica,
    Scratch,
    number_clusters,
    pick,
    refresh_residual,
)
from tloho_geo.models.compiled import kernel, step
from tloho_geo.models.running import Draws
from tloho_geo.models.trees.graph import Graph
from tloho_geo.models.trees.random import accept
from tloho_geo.models.trees.wilson import Walks
from tloho_geo.support.arrays import Floats, Ints


class Chain(NamedTuple):
    replicas: Replica
    powers: Floats  # of the likelihood on each rung; falling from 1
    holder: Ints  # the replica on each rung
    swaps: Ints  # (2,) made and tried
    work: Scratch
    walks: Walks
    rng: Ints


@kernel
def run(
    graph: Graph, model: Model, chain: Chain, gamma: np.random.Generator, draws: Draws, rows: Ints
) -> None:
    """Make a sweep for each of `rows`, and save the coldest replica in that row unless it is negative."""
    for row in rows:
        for rung, power in enumerate(chain.powers):
            misfit, k, squares = _sweep(graph, model, chain, rung)
            scalars = chain.replicas.scalars[chain.holder[rung]]
            if model.free_sigma:  # σ² ~ InverseGamma(1/2, 1/2)
                total = 1 + power * misfit + scalars[LAMBDA] * squares
                scalars[VARIANCE] = total / gamma.chisquare(1 + power * model.informative + k)
            scalars[LAMBDA] = gamma.chisquare(VAGUE + k) / (VAGUE + squares / scalars[VARIANCE])
            variance = scalars[VARIANCE]
            scalars[LOG_LIKELIHOOD] = -(model.informative * math.log(variance) + misfit / variance) / 2
        _swap(chain)
        if row >= 0:
            _save(graph, chain, draws, row)


@step
def _sweep(graph: Graph, model: Model, chain: Chain, rung: int) -> tuple[float, int, float]:
    """Returns the residual sum of squares, the number of clusters and the sum of their squared values."""
    replica, power = pick(chain.replicas, chain.holder[rung]), chain.powers[rung]
    update_jointly(model, replica, power, chain.work, chain.rng)
    for m in range(len(model.x)):
        update_covariate(graph, model, replica, m, power, chain.work, chain.walks, chain.rng)
    if len(model.x) > 1:
        move_leaves(graph, model, replica, power, chain.work, chain.rng)
    k, squares = number_clusters(replica, chain.work)
    return refresh_residual(model, replica), k, squares


@step
def _swap(chain: Chain) -> None:
    """From the hottest pair down, so that a good state can reach the coldest rung at once."""
    holder, scalars = chain.holder, chain.replicas.scalars
    for cold in range(len(holder) - 2, -1, -1):
        gain = scalars[holder[cold + 1], LOG_LIKELIHOOD] - scalars[holder[cold], LOG_LIKELIHOOD]
        chain.swaps[1] += 1
        if accept(chain.rng, (chain.powers[cold] - chain.powers[cold + 1]) * gain):
            chain.swaps[0] += 1
            holder[cold], holder[cold + 1] = holder[cold + 1], holder[cold]


@step
def _save(graph: Graph, chain: Chain, draws: Draws, row: int) -> None:
    replica, number = pick(chain.replicas, chain.holder[0]), chain.work.pending
    for place in range(len(replica.scalars)):
        draws.traces[row, place] = replica.scalars[place]
    for m in range(len(replica.label)):
        clusters = 0
        number[:] = len(number)
        for node, inner in enumerate(graph.position):
            top = replica.label[m, inner]
            if number[top] == len(number):
                number[top] = clusters
                draws.values[row, m, clusters] = replica.value[m, top]
                clusters += 1
            draws.labels[row, m, node] = number[top]
