import doctest
import importlib
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

from tloho_geo import InputError, fit
from tloho_geo.models.tloho import NormalMeans, waic

SAMPLERS = ["sweep", "paper"]


def lattice(side):
    node = np.arange(side * side).reshape(side, side)
    across = np.column_stack([node[:, :-1].ravel(), node[:, 1:].ravel()])
    return np.vstack([across, np.column_stack([node[:-1].ravel(), node[1:].ravel()])])


def block_signal(side=12, seed=0):
    truth = np.zeros((side, side))
    truth[2:6, 3:9] = 2
    return truth.ravel(), truth.ravel() + np.random.default_rng(seed).normal(0, 0.4, side * side)


def test_the_docstring_example_runs():
    outcome = doctest.testmod(importlib.import_module("tloho_geo.models.fit"))
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_recovers_a_block(sampler):
    truth, y = block_signal()
    posterior = fit(y, lattice(12), sampler=sampler, draws=300, seed=0, max_sweeps=4000)
    low, high = posterior.interval(0.99)
    assert posterior.labels.shape == posterior.beta.shape == (4, 300, 144)
    assert posterior.sigma.shape == posterior.tau.shape == posterior.n_clusters.shape == (4, 300)
    assert (posterior.labels.max(axis=2) + 1 == posterior.n_clusters).all()
    assert np.abs(posterior.median() - truth).mean() < 0.05
    assert ((low <= truth) & (truth <= high)).mean() > 0.95
    assert np.median(posterior.sigma) == pytest.approx(0.4, abs=0.06)
    assert np.allclose([low, high], np.quantile(posterior.beta, [0.005, 0.995], axis=(0, 1)))


def test_a_seed_fixes_the_draws_whatever_the_number_of_threads(monkeypatch):
    _, y = block_signal()
    first = fit(y, lattice(12), draws=200, seed=5)
    monkeypatch.setenv("TLOHO_GEO_THREADS", "1")
    assert np.array_equal(first.beta, fit(y, lattice(12), draws=200, seed=5).beta)
    assert not np.array_equal(first.beta, fit(y, lattice(12), draws=200, seed=6).beta)


def test_units_do_not_matter():
    _, y = block_signal()
    plain = fit(y, lattice(12), draws=200, seed=1)
    scaled = fit(y * 2.0**-40, lattice(12), weights=np.full(144, 4.0), draws=200, seed=1)
    assert np.allclose(scaled.beta * 2.0**40, plain.beta)
    assert np.allclose(scaled.sigma * 2.0**39, plain.sigma)


def test_runs_on_until_converged_and_says_when_the_budget_ends_first():
    y = np.random.default_rng(1).normal(size=144) + np.repeat([0, 0.7], 72)
    short, full = (fit(y, lattice(12), draws=200, seed=0, max_sweeps=budget) for budget in (1, None))
    assert not short.info["converged"]
    assert full.info["converged"] and full.info["sweeps"] > short.info["sweeps"]
    assert full.diagnostics().ess["n_clusters"] >= 400


def test_nodes_without_information_do_not_pull_sigma_down():
    rng = np.random.default_rng(2)
    weights = (rng.random(400) < 0.5).astype(float)
    posterior = fit(rng.normal(size=400) * weights, lattice(20), weights=weights, draws=200, seed=0)
    assert np.median(posterior.sigma) == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("sampler", SAMPLERS)
class TestAwkwardInput:
    def test_one_node(self, sampler):
        posterior = fit([3.0], [], sampler=sampler, seed=0)
        assert (posterior.n_clusters == 1).all()
        assert 0 < posterior.median()[0] <= 3

    def test_isolated_nodes(self, sampler):
        posterior = fit([0.1, 9, -0.2, 0], np.empty((0, 2), int), sigma=0.5, sampler=sampler, seed=0)
        assert (posterior.n_clusters == 4).all()
        assert posterior.median() == pytest.approx([0, 9, 0, 0], abs=0.2)

    def test_all_zero(self, sampler):
        posterior = fit(np.zeros(36), lattice(6), sampler=sampler, seed=0, max_sweeps=1)
        assert np.abs(posterior.interval(0.99)).max() < 1e-4

    @pytest.mark.parametrize("outlier", [1e3, 1e12])
    def test_a_huge_outlier_stays_alone(self, sampler, outlier):
        y = np.random.default_rng(3).normal(size=64)
        y[27] = outlier
        posterior = fit(y, lattice(8), sampler=sampler, seed=0, max_sweeps=1)
        assert posterior.median()[27] == pytest.approx(outlier, abs=1)
        assert np.abs(np.delete(posterior.median(), 27)).max() < 1.5
        assert np.median(posterior.sigma) == pytest.approx(1, abs=0.25)


def test_a_long_path_does_not_take_quadratic_time():
    y = np.random.default_rng(4).normal(size=30_000) + np.repeat([0, 3], 15_000)
    edges = np.column_stack([np.arange(29_999), np.arange(1, 30_000)])
    median = fit(y, edges, chains=2, draws=20, max_sweeps=1, seed=0).median()
    assert median[[100, -100]] == pytest.approx([0, 3], abs=0.1)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"y": [1, np.nan, 2]}, "NaN"),
        ({"y": []}, "empty"),
        ({"y": [1, 1e300, 2]}, "too much"),
        ({"edges": [(0, 3)]}, "from 0 to 2"),
        ({"edges": [(0, 1.5)]}, "whole node numbers"),
        ({"weights": [0, 0, 0]}, "at least one"),
        ({"weights": [1, 1]}, "one for each"),
        ({"conductance": [1, 0]}, "positive"),
        ({"conductance": [1, 1e9]}, "narrower"),
        ({"c": 1}, "below 1"),
        ({"sigma": 0}, "positive"),
        ({"draws": 0}, "at least 1"),
        ({"prior": "lasso"}, "horseshoe"),
        ({"sampler": "nuts"}, "sweep, paper"),
    ],
)
def test_bad_arguments_are_named(change, words):
    with pytest.raises(InputError, match=words):
        fit(**{"y": [1, 2, 3], "edges": [(0, 1), (1, 2)]} | change)


def test_an_interrupt_stops_every_chain():
    def interrupt(stage, fraction):
        if stage == "Sampling":
            raise KeyboardInterrupt

    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        fit(block_signal(40)[1], lattice(40), draws=100_000, thin=100, progress=interrupt)
    assert set(threading.enumerate()) <= before  # those of earlier tests may have ended


def test_waic_matches_its_definition():
    _, y = block_signal()
    weights = np.linspace(0.5, 2, 144)
    posterior = fit(y, lattice(12), weights=weights, draws=100, seed=0, max_sweeps=1)
    density = norm.logpdf(y, posterior.beta, posterior.sigma[..., None] / np.sqrt(weights)).reshape(400, -1)
    expected = -2 * (logsumexp(density, axis=0, b=1 / 400) - density.var(axis=0, ddof=1)).sum()
    assert waic(NormalMeans(y, weights), posterior) == pytest.approx(expected)


def test_kernels_stay_inside_their_arrays():
    script = """
import numpy as np
from tloho_geo import fit
rng = np.random.default_rng(0)
for p in (1, 2, 9, 120):
    edges = rng.integers(p, size=(2 * p, 2))
    for sampler in ("sweep", "paper"):
        fit(rng.standard_cauchy(p), edges, conductance=rng.uniform(1, 9, 2 * p), c=0.0, sampler=sampler,
            prior="horseshoe+" if p % 2 else "horseshoe", draws=50, max_sweeps=1, seed=0)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | {"NUMBA_BOUNDSCHECK": "1"}, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
