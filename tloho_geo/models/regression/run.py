"""The compiled loop of both samplers."""

from typing import NamedTuple

import numpy as np

from tloho_geo.models.compiled import kernel, step
from tloho_geo.models.regression.cholesky import Factor, log_likelihood, rebuild
from tloho_geo.models.regression.jumps import NEW_FOREST, jump
from tloho_geo.models.regression.scales import draw_sigma_and_values, update_local_scales, update_tau
from tloho_geo.models.regression.state import SIGMA, TAU, Chain, Model, spread_to_members
from tloho_geo.models.regression.sweep import sweep_partition
from tloho_geo.models.running import Draws
from tloho_geo.models.trees.graph import Graph
from tloho_geo.models.trees.kruskal import Kruskal, redraw_minimum_forest
from tloho_geo.models.trees.random import uniform
from tloho_geo.models.trees.wilson import Walks
from tloho_geo.support.arrays import Ints


class Work(NamedTuple):
    factor: Factor
    spare: Factor  # the factor before a proposal
    walks: Walks
    kruskal: Kruskal


@kernel
def run(
    graph: Graph,
    model: Model,
    chain: Chain,
    work: Work,
    rng: np.random.Generator,
    draws: Draws,
    rows: Ints,
    tune: bool,
) -> None:
    """Make a sweep for each of `rows`, and save it in that row of `draws` unless the row is negative.

    Only the warm-up may `tune` the proposals.
    """
    for row in rows:
        if not model.as_published and work.factor.filled[0] > 0:  # the first sweep has no values yet
            sweep_partition(graph, model, chain, work.walks)
        rebuild(model, chain, work.factor)
        for _ in range(model.iterations):
            likelihood = _iterate(graph, model, chain, work, rng.chisquare(model.freedom), tune)
        if row >= 0:
            _record(graph, chain, likelihood, draws, row)


@step
def _iterate(graph: Graph, model: Model, chain: Chain, work: Work, chi_square: float, tune: bool) -> float:
    """One iteration of Algorithm 1. Returns the log likelihood after its first step."""
    if model.as_published and uniform(chain.rng) < NEW_FOREST:
        spread_to_members(chain)
        redraw_minimum_forest(chain.forest, work.kruskal, chain.rng)
        rebuild(model, chain, work.factor)
    else:
        jump(graph, model, chain, work.factor, work.spare)
    likelihood = log_likelihood(model, chain, work.factor)
    if model.free_tau:
        update_tau(model, chain, work.factor, work.spare, tune)
    draw_sigma_and_values(model, chain, work.factor, chi_square)
    update_local_scales(model, chain, work.factor)
    return likelihood


@step
def _record(graph: Graph, chain: Chain, likelihood: float, draws: Draws, row: int) -> None:
    number, p, seen = chain.forest.pending, len(graph.position), 0
    for node in range(p):
        number[node] = p
    for node in range(p):
        top = chain.forest.label[graph.position[node]]
        if number[top] == p:
            number[top], draws.values[row, seen] = seen, chain.value[top]
            seen += 1
        draws.labels[row, node] = number[top]
    draws.traces[row, 0], draws.traces[row, 1] = chain.scalars[SIGMA], chain.scalars[TAU]
    draws.traces[row, 2], draws.traces[row, 3] = seen, likelihood
