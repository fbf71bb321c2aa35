"""One Gibbs sweep for the prior Π Laplace(βᵢ/σ; rate lam) · Π_edges horseshoe((βᵢ − βⱼ)/σ; scale τ).

That product does not integrate to 1, and what it does integrate to depends on σ, τ and lam. The paper leaves
this out. Holding lam·τ fixed makes στ a pure scale, so the missing factor is known: (στ)⁻ᵖ on any graph.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tloho_geo.models.linear.cholesky import Pattern
from tloho_geo.models.linear.data import Data
from tloho_geo.models.linear.gaussian import condition
from tloho_geo.support.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Prior:
    sparsity: float | None  # lam·τ in the normalised prior; None for the paper's prior
    sigma: float | None = None  # a number fixes it
    tau: float | None = None  # likewise; else τ is half-Cauchy
    width: float = 1.0  # the horseshoe's scale is width · τ
    sigma_count: float = 1.0  # σ² ~ InverseGamma(count / 2, squares / 2)
    sigma_squares: float = 1.0
    lam_shape: float = 1.0  # in the paper's prior, lam² ~ Gamma(shape, rate)
    lam_rate: float = 10.0


@dataclass
class State:
    beta: Floats
    sigma: float
    tau: float
    lam: float
    # The horseshoe's local precisions 1/λ², one an edge. Every other latent scale is drawn afresh.
    local: Floats


def sweep(state: State, data: Data, pattern: Pattern, prior: Prior, rng: Generator) -> None:
    """Update every unknown once, in place."""
    variances = _laplace_variances(state.beta / state.sigma, state.lam, rng)
    scale = prior.width * state.tau
    state.local = _local_precisions(data.differences(state.beta) / (state.sigma * scale), state.local, rng)
    state.beta = condition(data, pattern, 1 / variances, state.local / scale**2).draw(state.sigma, rng)
    node_squares = float((state.beta**2 / variances).sum())
    edge_squares = float((state.local * data.differences(state.beta) ** 2).sum()) / prior.width**2
    if prior.sparsity is None:
        _paper_scales(state, data, prior, node_squares, edge_squares, rng)
        state.lam = np.sqrt(rng.gamma(data.p + prior.lam_shape) / (variances.sum() / 2 + prior.lam_rate))
    else:
        _normalised_scales(state, data, prior, node_squares * state.tau**2 + edge_squares, rng)
        state.lam = prior.sparsity / state.tau


def _laplace_variances(values: Floats, lam: float, rng: Generator) -> Floats:
    """Reciprocals of inverse Gaussian draws, in a form that stays exact when a value is 0."""
    centre, spread = np.abs(values) / lam, rng.standard_normal(len(values)) ** 2 / (2 * lam**2)
    root = centre + spread + np.sqrt(spread * (spread + 2 * centre))
    return np.where(rng.random(len(values)) * (root + centre) <= root, root, centre**2 / root)


def _local_precisions(differences: Floats, local: Floats, rng: Generator) -> Floats:
    """Makalic and Schmidt's two steps for a half-Cauchy scale."""
    auxiliary = rng.standard_exponential(len(local)) / (1 + local)
    return rng.standard_exponential(len(local)) / (auxiliary + differences**2 / 2)


def _draw_tau(tau: float, count: int, squares: float, rng: Generator) -> float:
    """A half-Cauchy scale, given the sum of squares of `count` normal values."""
    auxiliary = rng.standard_exponential() / (1 + tau**-2)
    return float(np.sqrt((auxiliary + squares / 2) / rng.gamma((count + 1) / 2)))


def _draw_sigma(state: State, data: Data, prior: Prior, count: int, squares: float, rng: Generator) -> float:
    """σ given the residuals and the sum of squares of `count` more normal values."""
    total = data.squared_errors(state.beta).sum() + squares + prior.sigma_squares
    return float(np.sqrt(total / rng.chisquare(data.n + count + prior.sigma_count)))


def _paper_scales(
    state: State, data: Data, prior: Prior, node_squares: float, edge_squares: float, rng: Generator
) -> None:
    m = len(data.edges)
    if prior.sigma is None:
        squares = node_squares + edge_squares / state.tau**2
        state.sigma = _draw_sigma(state, data, prior, data.p + m, squares, rng)
    if prior.tau is None:
        state.tau = _draw_tau(state.tau, m, edge_squares / state.sigma**2, rng)


def _normalised_scales(state: State, data: Data, prior: Prior, squares: float, rng: Generator) -> None:
    if prior.tau is not None:
        if prior.sigma is None:
            state.sigma = _draw_sigma(state, data, prior, data.p, squares / state.tau**2, rng)
        return
    state.tau = _draw_tau(state.tau, data.p, squares / state.sigma**2, rng)
    if prior.sigma is None:
        # With στ held, only the residuals and τ's prior speak of σ.
        sigma = _draw_sigma(state, data, prior, 0, 0.0, rng)
        tau = state.tau * state.sigma / sigma
        if rng.random() * (tau + 1 / tau) < state.tau + 1 / state.tau:
            state.sigma, state.tau = sigma, tau
    _stretch(state, data, rng)


def _stretch(state: State, data: Data, rng: Generator) -> None:
    """Rescale β and τ together, proposing from the likelihood. Given p values of β, τ alone barely moves."""
    fitted = data.fitted(state.beta)
    size = (data.w * fitted**2).sum()
    if size > 0:
        factor = rng.normal((data.w * fitted * data.y).sum() / size, state.sigma / np.sqrt(size))
        if rng.random() * (1 + (factor * state.tau) ** 2) < 1 + state.tau**2:
            state.beta, state.tau = factor * state.beta, abs(factor) * state.tau
