import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.models.linear.graphs import chain, grid, incidence, scattered
from tloho_geo.errors import InputError
from tloho_geo.models.fused_lasso import fit


def oracle(y, edges, w, X, lam, gamma):
    """cvxpy's solution, and the objective as a function."""
    beta = cp.Variable(X.shape[1])
    penalty = cp.norm1(incidence(edges, X.shape[1]) @ beta) + gamma * cp.norm1(beta)
    objective = w @ cp.square(y - X @ beta) / 2 + lam * penalty
    cp.Problem(cp.Minimize(objective)).solve("CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10)

    def value(at):
        beta.value = at
        return objective.value

    return beta.value, value


@pytest.mark.parametrize("rows", [None, 20, 90])
@pytest.mark.parametrize("weights", ["equal", "uneven", "some zero"])
@pytest.mark.parametrize(("lam", "gamma"), [(0.05, 1), (0.5, 0), (0.7, 0.2), (3, 0.2), (0.3, 5)])
def test_matches_cvxpy(rows, weights, lam, gamma):
    rng = np.random.default_rng([rows or 0, len(weights), int(100 * lam)])
    for edges in grid(6, 8), scattered(48, 50, rng):
        X = np.eye(48) if rows is None else rng.normal(size=(rows, 48))
        y = X @ np.repeat([2.0, 0, -1], 16) + rng.normal(size=len(X))
        w = np.ones(len(y)) if weights == "equal" else rng.lognormal(size=len(y))
        w *= rng.random(len(y)) > (0.4 if weights == "some zero" else 0)
        expected, objective = oracle(y, edges, w, X, lam, gamma)

        result = fit(y, edges, weights=w, X=None if rows is None else X, lam=lam, gamma=gamma)

        assert result.info["converged"]
        assert objective(result.estimate) <= objective(expected) + 1e-7
        # The fit is unique even where the coefficients are not.
        assert_allclose((X @ result.estimate)[w > 0], (X @ expected)[w > 0], atol=1e-3)


@pytest.fixture
def noisy():
    return np.repeat([0.0, 3, 0, -2], 36) + np.random.default_rng(3).normal(size=144), grid(12, 12)


@pytest.mark.parametrize("sigma", [None, 1.0])
def test_bic_is_the_least_along_the_path(noisy, sigma):
    y, edges = noisy
    result = fit(y, edges, sigma=sigma, gamma=0.2)

    def bic(estimate):
        rss, df = ((y - estimate) ** 2).sum(), len(np.unique(estimate[estimate != 0].round(9)))
        return (rss if sigma else 144 * np.log(rss / 144)) + df * np.log(144)

    assert result.info["bic"] == pytest.approx(bic(result.estimate))
    for k in range(-10, 8):
        other = fit(y, edges, lam=result.info["lam"] * 0.9**k, gamma=0.2)
        assert bic(other.estimate) >= result.info["bic"] - 1e-6


def test_bic_chooses_gamma():
    y = np.random.default_rng(0).normal(size=200)
    assert fit(y + 8 * (np.arange(200) % 25 == 5), chain(200)).info["gamma"] == 5
    assert fit(y + 2 * (np.arange(200) > 100), chain(200)).info["gamma"] == 0.2


def test_noise_gives_zero():
    assert not fit(np.random.default_rng(0).normal(size=400), grid(20, 20)).estimate.any()


@pytest.mark.parametrize("df", [0, 3, 20, 100])
def test_given_degrees_of_freedom(noisy, df):
    result = fit(*noisy, df=df, gamma=0.2)
    assert result.info["df"] == len(np.unique(result.labels[result.estimate != 0])) == df


def test_labels_are_connected_groups():
    result = fit([5, 5, 0, 0, 5, 5], chain(6), lam=0.1, gamma=1)
    assert result.labels.tolist() == [0, 0, 1, 1, 2, 2]
    with pytest.raises(InputError, match="no intervals"):
        result.interval()


@pytest.mark.parametrize("options", [{"lam": 1, "df": 2}, {"lam": -1}, {"gamma": -1}, {"df": 1.5}])
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        fit([1, 2], chain(2), **options)
