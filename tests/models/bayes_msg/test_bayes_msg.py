from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.models.bayes_msg.oracle import assert_scores, cut_prior, density, partitions, uncut
from tests.models.linear.graphs import chain, grid, incidence
from tloho_geo.errors import InputError
from tloho_geo.models.bayes_msg import em, fit
from tloho_geo.models.bayes_msg.graph import OnGraph
from tloho_geo.models.inputs import check_responses
from tloho_geo.models.linear.data import arrange

#  0 - 1 - 3     0 - 1   3 - 4
#   \ /    |      \ /
#    2 --- 4       2
HOUSE = np.array([[0, 1], [0, 2], [1, 2], [1, 3], [2, 4], [3, 4]])
PIECES = np.array([[0, 1], [0, 2], [1, 2], [3, 4]])


def model_of(y, edges, w=None, X=None, sigma=None):
    """With v1 = 10 and b = 1, as the oracle has."""
    data = arrange(*check_responses(y, w, 1), edges, X)
    return replace(OnGraph.of(data, sigma, 10.0, "edges"), data=data, rough_sigma=10.0)


def oracle(y, edges, w, X, labels, sigma, v1=10.0, cost=1.0):
    fused = uncut(labels, edges)
    log_density, mean = density(y.T, w, X, edges, fused, sigma, v1)
    return log_density + cut_prior(fused, cost), mean


@pytest.mark.parametrize("edges", [HOUSE, PIECES], ids=["house", "pieces"])
@pytest.mark.parametrize("rows", [None, 4, 9])
@pytest.mark.parametrize("sigma", [None, 0.7])
@pytest.mark.parametrize("responses", [1, 3])
def test_every_partitions_score_matches_the_density_of_y(edges, rows, sigma, responses):
    rng = np.random.default_rng(0)
    X = np.eye(5) if rows is None else rng.normal(size=(rows, 5))
    y, w = 2 * rng.normal(size=(len(X), responses)), rng.lognormal(size=len(X)) * (np.arange(len(X)) != 1)
    model = model_of(y, edges, w, None if rows is None else X, sigma)
    assert_scores(model, [((z,), *oracle(y, edges, w, X, z, sigma)) for z in partitions(edges, 5)])


@pytest.mark.parametrize("cuts", ["edges", "resistance"])
@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_best_of_all_partitions(cuts, seed):
    y = np.array([0, 0, 0, 1, 1]) * 2 * seed + np.random.default_rng(seed).normal(size=5)
    D = incidence(HOUSE, 5)
    cost = np.diag(D @ np.linalg.pinv(D.T @ D, rtol=1e-9) @ D.T) if cuts == "resistance" else 1.0
    every = [oracle(y, HOUSE, np.ones(5), np.eye(5), z, 1.0, 100, cost=cost) for z in partitions(HOUSE, 5)]
    best = max(every, key=lambda pair: pair[0])[1][0]
    assert_allclose(fit(y, HOUSE, sigma=1, v1=100, cuts=cuts).estimate, best, atol=1e-3)


@pytest.mark.parametrize("design", [False, True])
def test_em_climbs_the_papers_lower_bound(design):
    rng, edges, v0 = np.random.default_rng(0), grid(4, 5), 0.02
    X = rng.normal(size=(15, 20)) if design else np.eye(20)
    y = X @ np.repeat([0.0, 3], 10) + rng.normal(size=len(X))
    model = model_of(y, edges, X=X if design else None)
    edges, r = model.data.edges, model.resistance

    def bound(beta, sigma, eta):
        squares = (incidence(edges, 20) @ beta / sigma) ** 2
        spike, slab = (-(r * np.log(v) + squares / v) / 2 for v in (v0, model.v1))
        prior = np.logaddexp(np.log(eta) + spike, np.log1p(-eta) + slab).sum()
        return prior - (((y - X @ beta) ** 2).sum() + 1) / (2 * sigma**2) - (20 + len(y) + 3) * np.log(sigma)

    start = em.maximise(model, 1.0, (np.ones(len(edges)),), 0 * model.level)
    state, climb = start._replace(chances=(np.full(len(edges), 0.5),)), []
    for _ in range(100):
        state = em.maximise(model, v0, model.expect(v0, state), state.beta)
        beta, eta = state.beta[0], state.chances[0].mean()
        climb.append(bound(beta, state.sigma, eta))
    assert np.diff(climb).min() > -1e-6 and climb[-1] > climb[0]
    for nudge in rng.normal(1, 1e-3, size=(20, 22)):
        assert bound(beta * nudge[2:], state.sigma * nudge[0], eta * nudge[1]) < climb[-1]


def test_responses_share_a_change_too_faint_for_any_one():
    truth = np.outer(np.arange(40) >= 25, np.tile([0.9, -0.9], 6))
    y = truth + np.random.default_rng(0).normal(size=truth.shape)
    result = fit(y, chain(40))
    assert result.estimate.shape == y.shape and np.flatnonzero(np.diff(result.labels)).tolist() == [24]
    assert not fit(y[:, 0], chain(40)).labels.any()


@pytest.mark.parametrize("merge", [False, True])
def test_change_points_on_a_chain(merge):
    truth = np.repeat([0, 1, 0, 1], [40, 10, 48, 2])
    result = fit(truth + np.random.default_rng(0).normal(size=100) / 10, chain(100), merge=merge)
    assert np.flatnonzero(np.diff(result.labels)).tolist() == [39, 49, 97]
    assert result.info["score"] == max(step["score"] for step in result.info["path"])
    assert result.info["sigma"] == pytest.approx(0.1, rel=0.25)


def test_merging_removes_specks_and_keeps_the_real_boundary():
    halves = np.repeat([0, 1], 200)
    model = model_of(2 * halves + np.random.default_rng(1).normal(size=400), grid(20, 20), sigma=1)
    speckled = halves.copy()
    speckled[[21, 64, 65, 130, 272, 350]] = np.arange(2, 8)
    assert model.improve((speckled,)).labels.tolist() == halves.tolist()


def test_many_borders_do_not_make_it_repeat_the_data():
    truth = 4.0 * (np.hypot(*np.indices((15, 15))) // 4).ravel()
    result = fit(truth + np.random.default_rng(0).normal(size=225), grid(15, 15))
    assert np.mean((result.estimate - truth) ** 2) < 0.3


def test_noise_is_one_cluster_without_intervals():
    result = fit(5 + np.random.default_rng(0).normal(size=400), grid(20, 20))
    assert not result.labels.any()
    with pytest.raises(InputError, match="no intervals"):
        result.interval()


@pytest.mark.parametrize("options", [{"cuts": "nodes"}, {"v1": 0}])
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        fit([1, 2], chain(2), **options)
