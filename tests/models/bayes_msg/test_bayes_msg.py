from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import betaln
from scipy.stats import multivariate_normal, multivariate_t

from tests.models.linear.graphs import chain, grid, incidence, laplacian
from tloho_geo.errors import InputError
from tloho_geo.models.bayes_msg import em, fit, merging
from tloho_geo.models.bayes_msg.model import Model, score
from tloho_geo.models.linear.cholesky import analyse, effective_resistances
from tloho_geo.models.linear.data import components, first_members, observe

#  0 - 1 - 3     0 - 1   3 - 4
#   \ /    |      \ /
#    2 --- 4       2
HOUSE = np.array([[0, 1], [0, 2], [1, 2], [1, 3], [2, 4], [3, 4]])
PIECES = np.array([[0, 1], [0, 2], [1, 2], [3, 4]])


def model_of(y, edges, w=None, X=None, sigma=None, v1=10.0, b=1.0):
    data = observe(y, edges, w, X)
    anchors, resistance = (
        first_members(components(data.edges, data.p)),
        effective_resistances(data.edges, data.p),
    )
    return Model(data, v1, b, sigma, anchors, resistance, np.ones(len(edges)))


def partitions(edges, p):
    keeps = product([False, True], repeat=len(edges))
    return np.unique([components(edges[list(keep)], p) for keep in keeps], axis=0)


def oracle(y, edges, w, X, labels, sigma, v1=10.0, b=1.0, cost=1.0):
    """The density of y under the uncontracted prior, with a very narrow spike and a very wide level."""
    p, cut = len(labels), labels[edges[:, 0]] != labels[edges[:, 1]]
    level = np.eye(p) - np.linalg.pinv(laplacian(edges, p), rtol=1e-9) @ laplacian(edges, p)
    prior = np.linalg.inv(laplacian(edges, p, np.where(cut, 1 / v1, 1e7)) + level) + 1e6 * level
    covariance = X[w > 0] @ prior @ X[w > 0].T + np.diag(1 / w[w > 0])
    covariance = (covariance + covariance.T) / 2
    law = (
        multivariate_normal(cov=sigma**2 * covariance)
        if sigma
        else multivariate_t(shape=b * covariance, df=1)
    )
    mean = prior @ X[w > 0].T @ np.linalg.solve(covariance, y[w > 0])
    return law.logpdf(y[w > 0]) + betaln((cost * cut).sum() + 1, (cost * ~cut).sum() + 1), mean


@pytest.mark.parametrize("edges", [HOUSE, PIECES], ids=["house", "pieces"])
@pytest.mark.parametrize("rows", [None, 4, 9])
@pytest.mark.parametrize("sigma", [None, 0.7])
def test_every_partitions_score_matches_the_density_of_y(edges, rows, sigma):
    rng = np.random.default_rng(0)
    X = np.eye(5) if rows is None else rng.normal(size=(rows, 5))
    y, w = 2 * rng.normal(size=len(X)), rng.lognormal(size=len(X)) * (np.arange(len(X)) != 1)
    model = model_of(y, edges, w, None if rows is None else X, sigma)
    gaps = []
    for labels in partitions(edges, 5):
        found, (expected, mean) = score(model, labels), oracle(y, edges, w, X, labels, sigma)
        assert_allclose(found.values[labels], mean, atol=1e-3)
        gaps.append(found.score - expected)
    assert len(gaps) >= 10 and np.ptp(gaps) < 1e-3


@pytest.mark.parametrize("cuts", ["edges", "resistance"])
@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_best_of_all_partitions(cuts, seed):
    y = np.array([0, 0, 0, 1, 1]) * 2 * seed + np.random.default_rng(seed).normal(size=5)
    D = incidence(HOUSE, 5)
    cost = np.diag(D @ np.linalg.pinv(D.T @ D, rtol=1e-9) @ D.T) if cuts == "resistance" else 1.0
    every = [oracle(y, HOUSE, np.ones(5), np.eye(5), z, 1.0, 100, cost=cost) for z in partitions(HOUSE, 5)]
    best = max(every, key=lambda pair: pair[0])[1]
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

    pattern = analyse(edges, 20)
    state, climb = replace(em.maximise(model, pattern, 1.0, np.ones(len(edges))), eta=0.5), []
    for _ in range(100):
        state = em.maximise(model, pattern, v0, em.expect(model, v0, state))
        climb.append(bound(state.beta, state.sigma, state.eta))
    assert np.diff(climb).min() > -1e-6 and climb[-1] > climb[0]
    for nudge in rng.normal(1, 1e-3, size=(20, 22)):
        assert bound(state.beta * nudge[2:], state.sigma * nudge[0], state.eta * nudge[1]) < climb[-1]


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
    assert merging.merge(model, score(model, speckled)).labels.tolist() == halves.tolist()


def test_noise_is_one_cluster_without_intervals():
    result = fit(5 + np.random.default_rng(0).normal(size=400), grid(20, 20))
    assert not result.labels.any()
    with pytest.raises(InputError, match="no intervals"):
        result.interval()


@pytest.mark.parametrize("options", [{"cuts": "nodes"}, {"v1": 0}])
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        fit([1, 2], chain(2), **options)
