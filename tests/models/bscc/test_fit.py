import json
import threading

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

from tests.models.test_fit import lattice
from tloho_geo import InputError
from tloho_geo.models import bscc
from tloho_geo.models.diagnostics import diagnose

SHORT = {"draws": 50, "thin": 2, "max_sweeps": 1, "seed": 0}
ROW, COLUMN = np.divmod(np.arange(144), 12)
BETA = np.column_stack([np.where(ROW < 5, 2.0, -1), np.where(COLUMN < 7, 0.5, -1.5)])
X = np.column_stack([np.ones(144), np.random.default_rng(0).normal(size=144)])
NOISE = np.random.default_rng(1).normal(size=144)
Y = (X * BETA).sum(axis=1) + 0.1 * NOISE


@pytest.mark.parametrize(("y_unit", "x_unit"), [(1, 1), (1e-6, 1e5)])
def test_each_covariate_gets_its_own_clusters_in_the_callers_units(y_unit, x_unit):
    result = bscc.fit(Y * y_unit, lattice(12), X=X * [1, x_unit], **SHORT)
    intercept, slope = result.coefficients
    assert intercept.median() / y_unit == pytest.approx(BETA[:, 0], abs=0.05)
    assert np.mean(np.abs(slope.median() * x_unit / y_unit - BETA[:, 1]) < 0.05) > 0.97
    assert np.median(intercept.n_clusters) == np.median(slope.n_clusters) == 2
    assert np.median(result.fitted.sigma) / y_unit == pytest.approx(0.1, rel=0.25)


def test_the_fitted_mean_and_waic_match_their_definitions():
    weights = np.tile([4, 0, 9], 48)
    result = bscc.fit(Y, lattice(12), X=X, weights=weights, **SHORT)
    mean = sum(beta.beta * x for beta, x in zip(result.coefficients, X.T, strict=True))
    assert np.allclose(result.fitted.beta, mean)
    seen = weights > 0
    spread = result.fitted.sigma[..., None] / np.sqrt(weights[seen])
    density = norm.logpdf(Y[seen], mean[..., seen], spread).reshape(200, -1)
    assert result.waic == pytest.approx(
        -2 * (logsumexp(density, axis=0, b=1 / 200) - density.var(axis=0, ddof=1)).sum()
    )
    assert result.waic < bscc.fit(Y, lattice(12), weights=weights, **SHORT).waic


def test_the_ladder_is_tuned_so_that_swaps_succeed():
    info = json.loads(json.dumps(bscc.fit(Y, lattice(12), X=X, temperatures=4, **SHORT).info))
    assert 0.15 < info["swap_rate"] < 0.8
    assert all(1 == ladder[0] > ladder[1] > ladder[3] > 0.349 for ladder in info["inverse_temperatures"])


def test_runs_on_until_what_is_watched_converges():
    def watch(fitted):
        return {"corner": fitted.at([0])[..., 0]}

    short, full = (bscc.fit(Y, lattice(12), X=X, **each) for each in (SHORT, {"seed": 0}))
    assert not short.info["converged"] and full.info["converged"]
    watched = bscc.fit(Y, lattice(12), X=X, watch=watch, seed=0)
    assert watched.info["converged"] and diagnose(watch(watched.fitted)).converged
    stuck = bscc.fit(
        Y,
        lattice(12),
        watch=lambda _: {"apart": np.outer(range(4), np.ones(50))},
        **SHORT | {"max_sweeps": 900},
    )
    assert not stuck.info["converged"] and 800 < stuck.info["sweeps"] <= 900


def test_noise_alone_shows_nothing():
    low, high = bscc.fit(NOISE - NOISE.mean(), lattice(12), X=X, sigma=1, **SHORT).fitted.interval(0.9)
    assert ((low < 0) & (high > 0)).all()


def test_the_same_seed_gives_the_same_draws(monkeypatch):
    first = bscc.fit(Y, lattice(12), X=X, **SHORT).fitted.beta
    monkeypatch.setenv("TLOHO_GEO_THREADS", "3")
    assert (first == bscc.fit(Y, lattice(12), X=X, **SHORT).fitted.beta).all()
    assert (first != bscc.fit(Y, lattice(12), X=X, **SHORT | {"seed": 1}).fitted.beta).any()


@pytest.mark.parametrize("slope", [False, True])
class TestAwkwardData:
    def fit(self, y, edges, slope, **options):
        return bscc.fit(y, edges, X=X[: len(y)] if slope else None, **SHORT | options).fitted

    def test_one_node(self, slope):
        assert self.fit([9], [], slope, sigma=0.1).median() == pytest.approx([9], abs=0.05)
        assert np.isfinite(self.fit([9], [], slope).interval()).all()

    def test_isolated_nodes(self, slope):
        y = [5, 5, 5, -4, 8]
        assert self.fit(y, [(0, 1), (1, 2)], slope, sigma=0.1).median() == pytest.approx(y, abs=0.1)

    def test_all_zero_y(self, slope):
        assert np.abs(self.fit(np.zeros(144), lattice(12), slope).interval()).max() < 0.02

    def test_no_noise(self, slope):
        assert self.fit(BETA[:, 0], lattice(12), slope).median() == pytest.approx(BETA[:, 0], abs=0.02)

    @pytest.mark.parametrize("sigma", [None, 1])
    @pytest.mark.parametrize("outlier", [1e3, 1e12])
    def test_a_huge_outlier_stays_alone(self, slope, outlier, sigma):
        fitted = self.fit(np.where(np.arange(144) == 40, outlier, NOISE), lattice(12), slope, sigma=sigma)
        assert fitted.median()[40] == pytest.approx(outlier, abs=1)
        assert np.abs(np.delete(fitted.median(), 40)).max() < 1


def test_repeated_and_empty_covariates_do_no_harm():
    result = bscc.fit(Y, lattice(12), X=np.column_stack([X, X[:, 1], np.zeros(144)]), **SHORT)
    assert result.fitted.median() == pytest.approx((X * BETA).sum(axis=1), abs=0.3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"X": np.ones((2, 3))}, "a row for each"),
        ({"X": [1, 2, 3]}, "2 dimension"),
        ({"y": [1, np.nan, 2]}, "NaN"),
        ({"y": [1, 1e300, 2], "sigma": 1}, "too far above"),
        ({"sigma": 1, "sigma0": 1}, "only one"),
        ({"sigma": 0}, "positive"),
        ({"c": 1}, "below 1"),
        ({"temperatures": 0}, "at least 1"),
        ({"max_sweeps": 0}, "at least 1"),
        ({"seed": -1}, "at least 0"),
    ],
)
def test_bad_arguments_are_named(change, words):
    with pytest.raises(InputError, match=words):
        bscc.fit(**{"y": [1, 2, 3], "edges": [(0, 1), (1, 2)]} | change)


def test_an_interrupt_stops_every_chain():
    def interrupt(stage, fraction):
        if fraction:
            raise KeyboardInterrupt

    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        bscc.fit(Y, lattice(12), thin=10**6, progress=interrupt)
    assert set(threading.enumerate()) <= before  # those of earlier tests may have ended
