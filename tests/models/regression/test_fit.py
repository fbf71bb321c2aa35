import threading

import numpy as np
import pytest

from tests.models.test_fit import lattice
from tloho_geo import InputError, fit

SHORT = {"draws": 100, "max_sweeps": 1, "seed": 0}
SAMPLERS = pytest.mark.parametrize("sampler", ["sweep", "paper"])


def image(n=50):
    rng = np.random.default_rng(0)
    beta = np.zeros((8, 8))
    beta[1:5, 2:6] = 2
    X = rng.normal(size=(n, 64))
    return X @ beta.ravel() + 0.5 * rng.normal(size=n), X, beta.ravel()


def test_beta_and_sigma_come_back_in_the_callers_units():
    y, X, beta = image()
    posterior = fit(y * 1e6, lattice(8), X=X * 1e-3, **SHORT)
    assert posterior.median() / 1e9 == pytest.approx(beta, abs=0.1)
    assert np.median(posterior.sigma) == pytest.approx(0.5e6, rel=0.3)
    assert "intercept" not in posterior.traces


def test_an_intercept_is_recovered_and_predicts_far_from_the_origin():
    y, X, beta = image(200)
    assert np.median(
        fit(y + 7, lattice(8), X=X, intercept=True, **SHORT).traces["intercept"]
    ) == pytest.approx(7, abs=0.1)
    fresh = np.random.default_rng(1).normal(size=(20, 64))
    posterior = fit(y + 7, lattice(8), X=X + 1e4, intercept=True, **SHORT)
    assert posterior.predict(fresh + 1e4) == pytest.approx(fresh @ beta + 7, abs=0.4)


def test_the_identity_design_is_the_normal_means_model():
    y, path = [0.3, -0.8, 2.5, 3.1, 0.4], [(i, i + 1) for i in range(4)]
    with_design, without = (fit(y, path, X=X, sigma=1, draws=5000, seed=0) for X in (np.eye(5), None))
    assert with_design.interval(0.8) == pytest.approx(without.interval(0.8), abs=0.08)


def test_later_rounds_keep_the_draws_whole_and_the_budget():
    y, X, beta = image()
    posterior = fit(y, lattice(8), X=X, draws=30, max_sweeps=1000, seed=0)
    assert 500 < posterior.info["sweeps"] <= 1000
    assert not posterior.info["converged"]  # 120 draws cannot have the ESS asked for
    assert (posterior.labels.max(axis=2) + 1 == posterior.n_clusters).all()
    assert not posterior.values[np.arange(posterior.values.shape[2]) >= posterior.n_clusters[..., None]].any()
    assert posterior.median() == pytest.approx(beta, abs=0.1)


def test_the_same_seed_gives_the_same_draws(monkeypatch):
    y, X, _ = image()
    first = fit(y, lattice(8), X=X, intercept=True, **SHORT)
    monkeypatch.setenv("TLOHO_GEO_THREADS", "3")
    again, other = (fit(y, lattice(8), X=X, intercept=True, **SHORT | {"seed": seed}) for seed in (0, 1))
    assert (first.beta == again.beta).all()
    assert (first.traces["intercept"] == again.traces["intercept"]).all()
    assert (first.beta != other.beta).any()


@SAMPLERS
class TestAwkwardData:
    def test_one_node(self, sampler):
        x = np.arange(1.0, 21)
        assert fit(3 * x + np.cos(x), [], X=x[:, None], sampler=sampler, **SHORT).median() == pytest.approx(
            [3], abs=0.05
        )

    def test_no_edges_and_no_noise(self, sampler):
        X = np.random.default_rng(2).normal(size=(12, 4))
        assert fit(X @ [1, 0, -2, 0], [], X=X, sampler=sampler, **SHORT).median() == pytest.approx(
            [1, 0, -2, 0], abs=1e-4
        )

    def test_all_zero_y(self, sampler):
        assert (
            np.abs(fit(np.zeros(50), lattice(8), X=image()[1], sampler=sampler, **SHORT).interval()).max()
            < 1e-4
        )

    def test_constant_columns_leave_only_the_intercept(self, sampler):
        y = 5 + np.cos(np.arange(30))
        posterior = fit(y, [(0, 1)], X=np.full((30, 3), 0.1), intercept=True, sampler=sampler, **SHORT)
        assert posterior.predict(np.full((1, 3), 0.1)) == pytest.approx([y.mean()])

    def test_repeated_columns_share_their_effect(self, sampler):
        x = np.cos(np.arange(30))
        beta = fit(4 * x, [], X=np.column_stack([x, x]), sampler=sampler, **SHORT).beta
        assert beta.sum(axis=2) == pytest.approx(4, abs=1e-3)

    @pytest.mark.parametrize("outlier", [1e3, 1e12])
    def test_a_huge_outlier_stays_alone(self, sampler, outlier):
        y = np.random.default_rng(3).normal(size=25)
        y[12] = outlier
        median = fit(y, lattice(5), X=np.eye(25), sampler=sampler, **SHORT).median()
        assert median[12] == pytest.approx(outlier, abs=1)
        assert np.abs(np.delete(median, 12)).max() < 2


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"X": np.ones((2, 2))}, "a row for each"),
        ({"X": [[1, np.nan]] * 3}, "NaN"),
        ({"edges": [(0, 2)]}, "from 0 to 1"),
        ({"y": [1, 1e300, 2]}, "too much"),
        ({"intercept": True, "weights": [0, 1, 0]}, "at least two"),
        ({"intercept": True, "X": None}, "needs a design matrix"),
        ({"intercept": "no"}, "True or False"),
        ({"X": np.ones((3, 1500))}, "separate pieces"),
    ],
)
def test_bad_arguments_are_named(change, words):
    with pytest.raises(InputError, match=words):
        fit(**{"y": [1, 2, 3], "edges": [(0, 1)], "X": np.ones((3, 2))} | change)


def test_an_interrupt_stops_every_chain():
    def interrupt(stage, fraction):
        if fraction:
            raise KeyboardInterrupt

    (y, X, _), before = image(), set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        fit(y, lattice(8), X=X, thin=10**6, progress=interrupt)
    assert set(threading.enumerate()) <= before  # those of earlier tests may have ended
