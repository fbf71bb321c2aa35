"""Steps 2 and 3 of Algorithm 1: τ, σ and the cluster values as one block, then Λ."""

import math

from tloho_geo.models.compiled import step
from tloho_geo.models.regression.cholesky import (
    Factor,
    copy_factor,
    fit_values,
    log_likelihood,
    refactor,
    solve_transposed,
)
from tloho_geo.models.regression.state import SIGMA, TAU, TAU_STEP, Chain, Model, add, ridge
from tloho_geo.models.trees.random import accept, normal, uniform

_TAU_ACCEPTANCE = 0.35
_TUNING_RATE = 0.05
_EXTREME = 1e60  # keeps products of scales finite


@step
def update_tau(model: Model, chain: Chain, factor: Factor, spare: Factor, tune: bool) -> None:
    """A random walk on log τ."""
    old = chain.scalars[TAU]
    new = old * math.exp(chain.scalars[TAU_STEP] * normal(chain.rng))
    prior = math.log((old / model.tau0 + model.tau0 / old) / (new / model.tau0 + model.tau0 / new))
    before = log_likelihood(model, chain, factor)
    copy_factor(factor, spare)
    chain.scalars[TAU] = new
    refactor(chain, factor)
    taken = accept(chain.rng, prior + log_likelihood(model, chain, factor) - before)
    if not taken:
        chain.scalars[TAU] = old
        copy_factor(spare, factor)
    if tune:
        chain.scalars[TAU_STEP] *= math.exp(_TUNING_RATE * (taken - _TAU_ACCEPTANCE))


@step
def draw_sigma_and_values(model: Model, chain: Chain, factor: Factor, chi_square: float) -> None:
    """`chi_square` is a fresh draw on the model's degrees of freedom."""
    squares = fit_values(model, chain, factor)
    if model.free_sigma:
        chain.scalars[SIGMA] = math.sqrt(squares / chi_square)
    for row in range(factor.filled[0]):
        factor.solution[row] = chain.scalars[SIGMA] * normal(chain.rng)
    solve_transposed(factor)
    for row in range(factor.filled[0]):
        chain.value[factor.tops[row]] += factor.solution[row]
        add(chain.residual, -factor.solution[row], chain.column[factor.tops[row]])


@step
def update_local_scales(model: Model, chain: Chain, factor: Factor) -> None:
    """Slice each η's density, exp(-rate·η) / (ξ + η), under its second factor.

    The horseshoe has ξ = 1. The horseshoe+ draws it first, from a density ∝ 1 / (1 + ξ)(ξ + η).
    """
    for row in range(factor.filled[0]):
        top = factor.tops[row]
        rate = ridge(chain, 1.0, chain.size[top]) * (chain.value[top] / chain.scalars[SIGMA]) ** 2 / 2
        rate = max(rate, _EXTREME**-2)
        xi = 1.0
        if model.plus:
            u, log_eta = uniform(chain.rng), math.log(chain.eta[top]) or 1e-30
            xi = -math.expm1(u * log_eta) / math.expm1((u - 1) * log_eta)
        limit = (xi + chain.eta[top]) / uniform(chain.rng) - xi
        eta = -math.log1p(uniform(chain.rng) * math.expm1(-rate * limit)) / rate
        chain.eta[top] = min(max(eta, 1 / _EXTREME), _EXTREME)
    refactor(chain, factor)
