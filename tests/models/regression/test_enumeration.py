import numpy as np
import pytest

from tests.models.regression.oracle import posterior
from tests.models.tloho import oracle
from tloho_geo import fit
from tloho_geo.models.regression import sampling

# 0 - 1 - 2
# |   |   |
# 3 - 4 - 5
LADDER = [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)]
ISLANDS = [(0, 1), (0, 2), (1, 2), (3, 4)]  # and 5 alone
TREE = [(0, 1), (1, 2), (1, 3), (3, 4), (4, 5)]
CONDUCTANCE = [6, 1, 1, 3, 0.5, 2, 1]
EFFORT = {"c": 0.4, "draws": 25_000, "thin": 1, "max_sweeps": 1, "seed": 1}


def data(n):
    rng = np.random.default_rng(n)
    X = 3 * (rng.normal(size=(n, 6)) + 0.6 * rng.normal(size=(n, 1)))
    return X @ [0.4, 0.4, 0, 0.4, 0, -0.2] + rng.normal(size=n), X


def prior(edges, conductance=None):
    return oracle.partition_prior(6, oracle.weighted_forests(6, edges, conductance or [1] * len(edges)), 0.4)


def assert_matches(result, exact, limit):
    assert oracle.total_variation(result.labels, exact[0]) < limit
    assert result.beta.mean(axis=(0, 1)) == pytest.approx(exact[1], abs=0.005)


@pytest.mark.parametrize(
    ("n", "edges", "conductance", "options"),
    [
        (4, LADDER, None, {"sigma": 0.8, "tau": 1.5}),
        (9, LADDER, CONDUCTANCE, {"tau0": 0.7}),
        (7, ISLANDS, None, {"intercept": True, "weights": np.array([1, 3, 0, 0.5, 2, 1, 4])}),
    ],
    ids=["wide", "tall with conductances", "disconnected with weights and an intercept"],
)
def test_sweep_matches_enumeration(n, edges, conductance, options):
    y, X = data(n)
    result = fit(y, edges, X=X, conductance=conductance, **options, **EFFORT)
    assert_matches(result, posterior(prior(edges, conductance), y, X, **options), 0.015)


def test_the_horseshoe_plus_matches_its_own_enumeration_and_not_the_horseshoes():
    (y, X), scales = data(9), {"sigma": 0.8, "tau": 40}
    result = fit(y, LADDER, X=X, prior="horseshoe+", **scales, **EFFORT)
    assert_matches(result, posterior(prior(LADDER), y, X, prior="horseshoe+", **scales), 0.015)
    assert oracle.total_variation(result.labels, posterior(prior(LADDER), y, X, **scales)[0]) > 0.03


def test_the_comparison_tells_a_wrong_prior_from_the_right_one():
    y, X = data(9)
    result = fit(y, LADDER, X=X, **EFFORT | {"draws": 5000})
    assert oracle.total_variation(result.labels, posterior(prior(LADDER, CONDUCTANCE), y, X)[0]) > 0.05


def test_paper_is_exact_on_a_tree_where_the_forest_cannot_change():
    y, X = data(5)
    result = fit(y, TREE, X=X, sampler="paper", **EFFORT | {"draws": 6000})
    assert_matches(result, posterior(prior(TREE), y, X), 0.02)


def test_paper_matches_enumeration_up_to_the_bias_of_its_forest_step():
    y, X = data(9)
    exact = posterior(oracle.partition_prior(6, oracle.minimum_forests(6, LADDER), 0.4), y, X)
    assert_matches(fit(y, LADDER, X=X, sampler="paper", **EFFORT | {"draws": 6000}), exact, 0.03)


def test_the_limit_on_cuts_truncates_the_prior_and_nothing_else(monkeypatch):
    monkeypatch.setattr(sampling, "MOST_CUTS", 2)
    monkeypatch.setattr(sampling, "_START_CUTS", (0,))
    y, X = data(4)
    allowed = {key: chance for key, chance in prior(LADDER).items() if max(key) <= 2}
    assert_matches(fit(y, LADDER, X=X, **EFFORT), posterior(allowed, y, X), 0.015)
