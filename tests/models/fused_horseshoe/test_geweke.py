"""Geweke's joint-distribution test.

Draw the unknowns from the prior, then alternate fresh data with Gibbs sweeps: a right sampler leaves the
prior as it was. Many short runs, each compared with its own start, give plain standard errors.
"""

from dataclasses import replace

import numpy as np
import pytest

from tests.models.linear.graphs import chain, incidence
from tloho_geo.models.fused_horseshoe import gibbs
from tloho_geo.models.fused_horseshoe.gibbs import Prior, State
from tloho_geo.models.linear.cholesky import analyse
from tloho_geo.models.linear.data import Data

RUNS, SWEEPS, PROPOSALS, LIMIT = 2000, 5, 150_000, 4.0
TRIANGLE = np.array([[0, 1], [0, 2], [1, 2]])
DESIGN = np.array([[1.0, 0.5, 0.0], [0.2, -1.0, 0.7]])
NORMALISED = Prior(sparsity=0.7, sigma_count=5, sigma_squares=5)
PAPER = replace(NORMALISED, sparsity=None, lam_shape=3, lam_rate=4)
CASES = {
    "normalised": (NORMALISED, TRIANGLE, None),
    "normalised, σ fixed, design": (replace(NORMALISED, sigma=1.5, width=2.0), TRIANGLE, DESIGN),
    "normalised, τ fixed, two pieces": (replace(NORMALISED, tau=0.8), chain(2), None),
    "BFH": (PAPER, chain(3), DESIGN),
    "nHORSES": (replace(PAPER, tau=2.0), TRIANGLE, DESIGN),
}


def prior_draws(prior, edges, rng):
    """Independent scales, resampled by the integral over β of the product of normal densities."""
    m, paper = len(edges), prior.sparsity is None
    tau = np.full(PROPOSALS, prior.tau or np.abs(rng.standard_cauchy(PROPOSALS)))
    # The paper's prior has a factor 1/σ for each edge that the integral over β does not cancel.
    sigma = np.sqrt(prior.sigma_squares / rng.chisquare(prior.sigma_count + paper * m, PROPOSALS))
    sigma = np.full(PROPOSALS, prior.sigma or sigma)
    lam = (
        np.sqrt(rng.gamma(prior.lam_shape, 1 / prior.lam_rate, PROPOSALS)) if paper else prior.sparsity / tau
    )
    local = rng.standard_cauchy((PROPOSALS, m)) ** 2
    nodes = lam[:, None] ** 2 / rng.exponential(2, (PROPOSALS, 3))
    precisions = np.hstack([nodes, local / (prior.width * tau[:, None]) ** 2])
    rows = np.vstack([np.eye(3), incidence(edges, 3)])
    root = np.linalg.qr(np.sqrt(precisions)[:, :, None] * rows, mode="r")
    weight = np.sqrt(precisions.prod(axis=1)) / np.abs(np.diagonal(root, axis1=1, axis2=2).prod(axis=1))
    weight *= 1 if paper else tau**m
    for k in rng.choice(PROPOSALS, RUNS, p=weight / weight.sum()):
        beta = sigma[k] * np.linalg.solve(root[k], rng.standard_normal(3))
        yield State(beta, sigma[k], tau[k], lam[k], local[k])


def features(state):
    scaled, step = state.beta / state.sigma, state.beta[0] - state.beta[1]
    sizes = [state.sigma, state.tau, state.lam, state.local[0], step, step / (state.sigma * state.tau)]
    logs = np.log(np.abs([*sizes, *scaled, scaled[2] * state.lam]))
    return np.concatenate([np.tanh(logs / 2), np.tanh(logs / 2) ** 2])


def largest_z(prior, edges, X):
    rng, pattern = np.random.default_rng(0), analyse(edges, 3)
    w = np.array([2.0, 0.0, 0.5]) if X is None else np.ones(2)
    changes = []
    for state in prior_draws(prior, edges, rng):
        before = features(state)
        for _ in range(SWEEPS):
            noise = state.sigma * rng.standard_normal(len(w)) / np.sqrt(np.where(w > 0, w, 1))
            y = (state.beta if X is None else X @ state.beta) + noise
            gibbs.sweep(state, Data(y, w, X, edges), pattern, prior, rng)
        changes.append(features(state) - before)
    return np.max(np.abs(np.mean(changes, axis=0)) / (np.std(changes, axis=0) / np.sqrt(RUNS) + 1e-12))


@pytest.mark.parametrize("case", CASES)
def test_sweeps_keep_the_joint_distribution(case):
    assert largest_z(*CASES[case]) < LIMIT


@pytest.mark.parametrize(
    ("case", "name", "spoil"),
    [
        ("normalised", "_draw_tau", lambda f: lambda tau, count, *rest: f(tau, count - 1, *rest)),
        ("BFH", "_draw_sigma", lambda f: lambda s, d, p, count, *rest: f(s, d, p, count - 1, *rest)),
        ("nHORSES", "_laplace_variances", lambda f: lambda *given: 1.2 * f(*given)),
    ],
)
def test_a_slightly_wrong_conditional_is_caught(monkeypatch, case, name, spoil):
    monkeypatch.setattr(gibbs, name, spoil(getattr(gibbs, name)))
    assert largest_z(*CASES[case]) > 1.5 * LIMIT
