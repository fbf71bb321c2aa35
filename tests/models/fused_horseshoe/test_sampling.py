import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import hyperu

from tests.models.linear.graphs import chain, grid
from tloho_geo.errors import InputError
from tloho_geo.models.fused_horseshoe import fit
from tloho_geo.models.fused_horseshoe.sampling import TAUS

SHORT = {"chains": 2, "draws": 30, "warmup": 20, "thin": 1}
Y = np.repeat([0.0, 4], 6) + np.random.default_rng(0).normal(size=12)


def test_two_nodes_match_quadrature():
    y, w, tau, sparsity = np.array([0.3, 2.5]), np.array([1.0, 2.0]), 0.6, 0.4
    # Steps are squares, so that the grid is fine near the horseshoe's pole.
    roots = np.linspace(-3, 3, 600)
    step, first = roots * np.abs(roots), np.linspace(-6, 7, 500)[:, None]
    beta = np.stack(np.broadcast_arrays(first, first + step), axis=-1)
    density = np.exp(-(w * (y - beta) ** 2 / 2 + sparsity / tau * np.abs(beta)).sum(axis=-1))
    density *= hyperu(1, 1, step**2 / (2 * tau**2)) * np.abs(roots)
    mean, square = (np.tensordot(density, beta**k) / density.sum() for k in (1, 2))

    options = {"sigma": 1, "tau": tau, "sparsity": sparsity, "chains": 1, "draws": 15_000, "thin": 1}
    draws = fit(y, chain(2), weights=w, seed=0, **options).beta[0]

    assert_allclose(draws.mean(axis=0), mean, atol=0.04)
    assert_allclose(draws.std(axis=0), np.sqrt(square - mean**2), atol=0.03)


def test_the_seed_decides_the_draws_whatever_the_threads(monkeypatch):
    first = fit(Y, grid(3, 4), **SHORT)
    monkeypatch.setenv("TLOHO_GEO_THREADS", "1")
    assert_array_equal(first.beta, fit(Y, grid(3, 4), seed=first.info["seed"], **SHORT).beta)
    assert first.beta.shape == (2, 30, 12)
    assert (first.beta[0] != first.beta[1]).all()


def test_a_run_is_extended_only_when_given_a_budget():
    assert fit(Y, grid(3, 4), seed=0, **SHORT).info["sweeps"] == 50
    assert 150 < fit(Y, grid(3, 4), seed=0, max_sweeps=200, **SHORT).info["sweeps"] <= 200


def test_numbers_fix_the_scales():
    posterior = fit(Y, grid(3, 4), sigma=2, tau=0.5, seed=0, **SHORT)
    assert (posterior.sigma == 2).all() and (posterior.tau == 0.5).all()


def test_a_complete_graph_does_not_fuse_distinct_groups():
    truth = np.repeat([0.0, 4], 10)
    y = truth + np.random.default_rng(0).normal(size=20)
    median = fit(y, np.column_stack(np.triu_indices(20, 1)), sigma=1, chains=1, seed=0).median()
    assert median[10:].mean() - median[:10].mean() > (y[10:].mean() - y[:10].mean()) / 2


def test_the_papers_prior_samples_tau_on_a_forest_and_tunes_it_on_cycles():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, 6))
    y = X @ [3, -3, 0, 1, 6, -6] + rng.normal(size=40)
    assert np.ptp(fit(y, chain(6), X=X, prior="paper", seed=0, **SHORT).tau) > 0
    tuned = fit(y, np.column_stack(np.triu_indices(6, 1)), X=X, prior="paper", seed=0, **SHORT)
    assert (tuned.tau == tuned.info["fixed_tau"]).all()
    assert tuned.info["fixed_tau"] > TAUS[0]  # no two coefficients are alike


@pytest.mark.parametrize(
    "options", [{"prior": "flat"}, {"sparsity": 1, "prior": "paper"}, {"tau": 0}, {"draws": 0}, {"seed": -1}]
)
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        fit([1, 2], chain(2), **options)
