"""Saving a draw. Cluster values are integrated out while sampling, and drawn only here."""

import math

from tloho_geo.models.compiled import inline, step
from tloho_geo.models.running import Draws
from tloho_geo.models.tloho.likelihood import Data, deviance
from tloho_geo.models.tloho.marginal import plus_ratio
from tloho_geo.models.tloho.scales import list_scores, log_likelihood
from tloho_geo.models.tloho.state import LOG_SIGMA, LOG_TAU, Chain, cluster_count
from tloho_geo.models.trees.graph import Graph
from tloho_geo.models.trees.random import normal, uniform
from tloho_geo.support.arrays import Ints

TRACES = ("sigma", "tau", "n_clusters", "log_likelihood")
_SPACING = 0.4
_WIDEST_LOG_RATIO = 15.0


@step
def record(graph: Graph, data: Data, chain: Chain, batch: Draws, row: int) -> None:
    sigma, log_tau = math.exp(chain.scalars[LOG_SIGMA]), chain.scalars[LOG_TAU]
    list_scores(data, chain)
    batch.traces[row, 0] = sigma
    batch.traces[row, 1] = math.exp(log_tau)
    batch.traces[row, 2] = cluster_count(chain)
    batch.traces[row, 3] = log_likelihood(data, chain)
    number, unseen = chain.forest.pending, len(graph.position)
    for index in range(cluster_count(chain)):
        number[chain.tops[index]] = unseen
    seen = 0
    for node in range(len(graph.position)):
        top = chain.forest.label[graph.position[node]]
        if number[top] == unseen:
            number[top] = seen
            w, s = chain.sums[top, 0], chain.sums[top, 1]
            if w < data.empty:
                batch.values[row, seen] = 0.0
            elif data.share > 0:
                batch.values[row, seen] = _draw_log_ratio(w, s, data.share, data.plus, log_tau, chain.rng)
            else:
                error = sigma / math.sqrt(w)
                batch.values[row, seen] = error * _draw_score(s / w / error, data.plus, log_tau, chain.rng)
            seen += 1
        batch.labels[row, node] = number[top]


@step
def _draw_score(z: float, plus: bool, log_tau: float, rng: Ints) -> float:
    """A cluster's true score given its observed z: λ from a randomly shifted grid, then a normal."""
    low = min(log_tau, 0.0) - 10 - _SPACING * uniform(rng)
    high = max(log_tau, math.log(1 + abs(z))) + 5
    tau2, v, growth = math.exp(2 * log_tau), math.exp(2 * low), math.exp(2 * _SPACING)
    total = chosen = 0.0
    for point in range(int((high - low) / _SPACING) + 1):
        mass = math.sqrt(v / (1 + v)) * math.exp(-z * z / (2 * (1 + v))) / (tau2 + v)
        if plus:
            mass *= plus_ratio(low + point * _SPACING - log_tau)
        total += mass
        if uniform(rng) * total <= mass:  # a reservoir draw, which needs no array
            chosen = v
        v *= growth
    kept = chosen / (1 + chosen)
    return kept * z + math.sqrt(kept) * normal(rng)


@inline
def _signed_root(trials: float, successes: float, log_odds: float) -> float:
    share = 1 / (1 + math.exp(-log_odds))
    return math.copysign(math.sqrt(deviance(trials, successes, share)), successes - trials * share)


@step
def _draw_log_ratio(
    trials: float, successes: float, share: float, plus: bool, log_tau: float, rng: Ints
) -> float:
    """The log rate ratio whose signed root deviance is what a drawn score leaves unexplained.

    Half an event is added on each side, so that a count of zero has a finite answer.
    """
    usual = math.log(share / (1 - share))
    trials, successes = trials + 1, successes + 0.5
    z = _signed_root(trials, successes, usual)
    unexplained = z - _draw_score(z, plus, log_tau, rng)
    low, high = -_WIDEST_LOG_RATIO, _WIDEST_LOG_RATIO
    for _ in range(20):
        middle = (low + high) / 2
        if _signed_root(trials, successes, usual + middle) > unexplained:
            low = middle
        else:
            high = middle
    return (low + high) / 2
