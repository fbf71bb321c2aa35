"""Slice updates of σ and τ on the collapsed likelihood, in O(K)."""

import math

from tloho_geo.models.compiled import step
from tloho_geo.models.tloho.likelihood import Data, squared_score
from tloho_geo.models.tloho.marginal import log_marginal
from tloho_geo.models.tloho.state import LOG_SIGMA, LOG_TAU, RESIDUAL, Chain, cluster_count
from tloho_geo.models.trees.random import below, uniform

_MOST_STEPS = 32
_MOST_SHRINKS = 100
_LOG_LIMIT = 300.0  # keeps exp(2x) finite


@step
def update_scales(data: Data, chain: Chain) -> None:
    list_scores(data, chain)
    if data.free_sigma:
        _slice(data, chain, LOG_SIGMA, 2 / math.sqrt(data.informative))
    if data.free_tau:
        _slice(data, chain, LOG_TAU, 0.2 + 4 / math.sqrt(cluster_count(chain)))


@step
def list_scores(data: Data, chain: Chain) -> None:
    """Put each cluster's z²σ² in `scratch`."""
    for index in range(cluster_count(chain)):
        top = chain.tops[index]
        chain.scratch[index] = squared_score(data, chain.sums[top, 0], chain.sums[top, 1])


@step
def log_likelihood(data: Data, chain: Chain) -> float:
    """log p(y | partition, σ, τ) up to a constant, after `list_scores`."""
    log_sigma = chain.scalars[LOG_SIGMA]
    precision = math.exp(-2 * log_sigma)
    total = -data.informative * log_sigma - chain.scalars[RESIDUAL] * precision / 2
    for index in range(cluster_count(chain)):
        z2 = chain.scratch[index] * precision
        total += log_marginal(data.table, data.plus, z2, chain.scalars[LOG_TAU])
        if data.share > 0:
            total += z2 / 2
    return total


@step
def _log_density(data: Data, chain: Chain, which: int, value: float) -> float:
    """Set log σ or log τ and return the log posterior. On these scales σ's prior is flat and τ's a sech."""
    if abs(value) > _LOG_LIMIT or (which == LOG_SIGMA and value < data.log_sigma_floor):
        return -math.inf
    chain.scalars[which] = value
    distance = abs(chain.scalars[LOG_TAU] - data.log_tau0)
    return log_likelihood(data, chain) - distance - math.log1p(math.exp(-2 * distance))


@step
def _slice(data: Data, chain: Chain, which: int, width: float) -> None:
    """Neal's slice sampler, with limited stepping out."""
    rng, start = chain.rng, chain.scalars[which]
    height = _log_density(data, chain, which, start) + math.log(uniform(rng))
    low = start - width * uniform(rng)
    high = low + width
    steps_down = below(rng, _MOST_STEPS)
    for _ in range(steps_down):
        if _log_density(data, chain, which, low) < height:
            break
        low -= width
    for _ in range(_MOST_STEPS - 1 - steps_down):
        if _log_density(data, chain, which, high) < height:
            break
        high += width
    for _ in range(_MOST_SHRINKS):
        value = low + (high - low) * uniform(rng)
        if _log_density(data, chain, which, value) >= height:
            return
        if value < start:
            low = value
        else:
            high = value
    chain.scalars[which] = start
