import numpy as np
import pytest

from tests.models.tloho import oracle
from tloho_geo import fit
from tloho_geo.models.tloho import Counts, Settings, sample
from tloho_geo.models.tloho.sampling import PRIORS

# 0 - 1 - 2
# |   |   |
# 3 - 4 - 5
LADDER = [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)]
# 0 - 1    4 - 5    7
# | / |     \ /
# 2 - 3      6
ISLANDS = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (4, 5), (4, 6), (5, 6)]
# A ring of seven with one chord: long branches for the regraft move.
RING = [(i, (i + 1) % 7) for i in range(7)] + [(1, 4)]
Y = [2.4, 1.9, -0.3, 2.8, 0.4, -1.1, 0.2, 3.0]
DRAWS = {"chains": 4, "draws": 100_000, "thin": 2}

CASES = {
    # Conductances as the screen sets them: twenty times along a candidate, a twentieth across its border.
    "focused": (6, LADDER, [(1, 0.05, 20)[(a < 3) + (b < 3)] for a, b in LADDER], None),
    "unweighted": (6, LADDER, None, None),
    "weighted": (6, LADDER, [6, 1, 1, 3, 0.5, 2, 1], [1, 3, 0.5, 2, 1, 4]),
    "disconnected": (8, ISLANDS, None, None),
    "silent nodes": (7, RING, [1, 4, 1, 1, 2, 1, 5, 1], [2, 0, 1, 2, 0, 3, 1]),
}


def exact_prior(p, edges, conductance, c):
    return oracle.partition_prior(p, oracle.weighted_forests(p, edges, conductance or [1] * len(edges)), c)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("scales", [{"sigma": 0.8, "tau": 1.5}, {"tau0": 0.7}], ids=["fixed", "free"])
def test_sweep_matches_enumeration(case, scales):
    p, edges, conductance, w = CASES[case]
    exact = oracle.normal_posterior(exact_prior(p, edges, conductance, 0.4), Y[:p], w or [1] * p, **scales)
    posterior = fit(Y[:p], edges, weights=w, conductance=conductance, c=0.4, seed=1, **scales, **DRAWS)
    assert oracle.total_variation(posterior.labels, exact) < 0.008


@pytest.mark.parametrize("scales", [{"sigma": 0.8, "tau": 0.1}, {"tau0": 0.7}], ids=["fixed", "free"])
def test_the_horseshoe_plus_matches_its_own_enumeration_and_not_the_horseshoes(scales):
    p, edges, conductance, w = CASES["weighted"]
    chances = exact_prior(p, edges, conductance, 0.4)
    options = {"weights": w, "conductance": conductance, "c": 0.4, "seed": 1} | scales | DRAWS
    labels = fit(Y[:p], edges, prior="horseshoe+", **options).labels
    right, wrong = (
        oracle.total_variation(labels, oracle.normal_posterior(chances, Y[:p], w, prior=prior, **scales))
        for prior in ("horseshoe+", "horseshoe")
    )
    assert right < 0.008 < wrong


def test_the_comparison_tells_a_wrong_prior_from_the_right_one():
    p, edges, conductance, w = CASES["weighted"]
    exact = oracle.normal_posterior(exact_prior(p, edges, conductance, 0.5), Y[:p], w, 0.8, 1.5)
    posterior = fit(Y[:p], edges, weights=w, sigma=0.8, tau=1.5, seed=1, draws=20_000)
    assert oracle.total_variation(posterior.labels, exact) > 0.05


@pytest.mark.parametrize("prior", PRIORS)
def test_sweep_matches_enumeration_on_counts(prior):
    successes, trials = np.array([0, 0.5, 3, 7.5, 1, 4]), np.array([14, 20, 25, 18, 1, 30.0])
    conductance = CASES["weighted"][2]
    exact = oracle.counts_posterior(
        exact_prior(6, LADDER, conductance, 0.5), successes, trials, 0.15, 2.0, prior
    )
    settings = Settings(tau=2.0, seed=2, prior=prior, **DRAWS)
    posterior = sample(Counts(successes, trials, 0.15), np.array(LADDER), np.array(conductance), settings)
    assert oracle.total_variation(posterior.labels, exact) < 0.008


@pytest.mark.parametrize(
    ("case", "scales"),
    [
        ("unweighted", {"sigma": 0.8, "tau": 1.5}),
        ("disconnected", {"sigma": 0.8, "tau": 1.5}),
        ("unweighted", {}),
    ],
)
def test_paper_matches_enumeration_up_to_the_bias_of_its_forest_step(case, scales):
    p, edges, _, _ = CASES[case]
    prior = oracle.partition_prior(p, oracle.minimum_forests(p, edges), 0.4)
    exact = oracle.normal_posterior(prior, Y[:p], [1] * p, **scales)
    posterior = fit(Y[:p], edges, c=0.4, sampler="paper", seed=3, **scales, **DRAWS | {"thin": 1})
    assert oracle.total_variation(posterior.labels, exact) < 0.015


def test_paper_is_exact_on_a_tree_where_the_forest_cannot_change():
    edges = [(0, 1), (1, 2), (1, 3), (3, 4), (4, 5)]
    exact = oracle.normal_posterior(exact_prior(6, edges, None, 0.4), Y[:6], [1] * 6, 0.8, 1.5)
    posterior = fit(Y[:6], edges, c=0.4, sigma=0.8, tau=1.5, sampler="paper", seed=4, **DRAWS)
    assert oracle.total_variation(posterior.labels, exact) < 0.005


@pytest.mark.parametrize(("y", "tau"), [(0.3, 1.0), (3.5, 0.02), (-6.0, 0.001), (2.0, 40.0)])
@pytest.mark.parametrize("prior", PRIORS)
def test_a_cluster_value_has_the_posterior_mean_and_variance(y, tau, prior):
    beta = fit([y / 2], [], weights=[4], sigma=1, tau=tau, prior=prior, seed=5, draws=25_000).beta.ravel() * 2
    mass, first, second = (oracle.quadrature(y, tau, power, prior) for power in range(3))
    mean = y * first / mass
    assert beta.mean() == pytest.approx(mean, abs=4 * beta.std() / np.sqrt(beta.size))
    assert beta.var() == pytest.approx((first + y * y * second) / mass - mean**2, rel=0.04)
