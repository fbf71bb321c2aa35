import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.models.linear.graphs import chain, grid, incidence, laplacian, scattered
from tloho_geo.models.linear.cholesky import analyse, effective_resistances, factorise
from tloho_geo.models.linear.data import observe
from tloho_geo.models.linear.gaussian import condition


@pytest.mark.parametrize("m", [0, 15, 40, 200])
def test_resistances_match_the_pseudo_inverse(m):
    edges = scattered(30, m, np.random.default_rng(m))
    D = incidence(edges, 30)
    expected = np.diag(D @ np.linalg.pinv(D.T @ D, rtol=1e-10) @ D.T)
    assert_allclose(effective_resistances(edges, 30), expected)


def test_conductances_far_apart_lose_no_precision():
    factor = factorise(analyse(chain(3), 3), np.array([1e-20, 0, 0]), np.array([1e30, 1e-5]))
    assert_allclose(factor.pivot.prod(), 1e5)


def test_a_lattice_stays_sparse():
    assert len(analyse(grid(50, 50), 2500).row) < 40_000  # its natural order gives 122,000


@pytest.mark.parametrize("rows", [None, 4, 20])
def test_the_posterior_matches_dense_algebra(rows):
    rng = np.random.default_rng(1)
    X = np.eye(9) if rows is None else rng.normal(size=(rows, 9))
    y, w = rng.normal(size=len(X)), rng.exponential(size=len(X)) * (np.arange(len(X)) != 2)
    data = observe(y, scattered(9, 12, rng), w, None if rows is None else X)
    ground, conductance = rng.exponential(size=9), rng.exponential(size=12)
    precision = X.T * w @ X + np.diag(ground) + laplacian(data.edges, 9, conductance)

    posterior = condition(data, analyse(data.edges, 9), ground, conductance)

    assert_allclose(posterior.mean(), np.linalg.solve(precision, X.T @ (w * y)))
    assert_allclose(posterior.log_determinant(), np.linalg.slogdet(precision)[1])
    draws = np.array([posterior.draw(2.0, rng) for _ in range(10_000)])
    white = (draws - posterior.mean()) @ np.linalg.cholesky(precision) / 2
    assert_allclose(white.T @ white / len(white), np.eye(9), atol=0.05)


def test_a_very_vague_prior_with_repeated_rows_still_solves():
    data = observe([1.0, 3.0], [], None, np.ones((2, 3)))
    posterior = condition(data, analyse(data.edges, 3), np.full(3, 2.0**-60), np.empty(0))
    assert np.isfinite(posterior.mean()).all()
    assert_allclose(posterior.log_determinant(), np.log(6 * 2.0**-120))
