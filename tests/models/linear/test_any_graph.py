"""What the three models built on this algebra must all cope with."""

import json
from functools import partial
from itertools import groupby
from operator import itemgetter

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.models.linear.graphs import chain, grid
from tloho_geo.errors import InputError
from tloho_geo.models import bayes_msg, fused_horseshoe, fused_lasso
from tloho_geo.models.posterior import Posterior
from tloho_geo.support.progress import COMPILING

FITS = {
    "lasso": fused_lasso.fit,
    "horseshoe": partial(fused_horseshoe.fit, chains=1, draws=200, warmup=150, thin=1, seed=1),
    "msg": bayes_msg.fit,
}
pytestmark = pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
either_sigma = pytest.mark.parametrize("sigma", [None, 1.0])


def district():
    truth = np.zeros((10, 10))
    truth[2:7, 2:7] = 6
    return truth.ravel(), truth.ravel() + np.random.default_rng(0).normal(size=100)


@either_sigma
def test_a_district_is_found_through_nodes_without_data(fit, sigma):
    truth, y = district()
    w = np.ones(100)
    w[[0, 44, 88]], y[[0, 44, 88]] = 0, 1e6
    result = fit(y, grid(10, 10), weights=w, sigma=sigma)
    assert ((result.median() > 3) == (truth > 0)).all()
    json.dumps(result.info, allow_nan=False)


def test_units_do_not_matter(fit):
    y = district()[1]
    assert_allclose(
        fit(y * 2.0**-30, grid(10, 10)).median() * 2**30, fit(y, grid(10, 10)).median(), atol=1e-6
    )


@either_sigma
@pytest.mark.parametrize("X", [None, np.ones((12, 12)), np.zeros((12, 12))], ids=["means", "flat", "blank"])
def test_an_all_zero_signal(fit, sigma, X):
    assert_allclose(fit(np.zeros(12), grid(3, 4), X=X, sigma=sigma).median(), 0, atol=0.3)


@either_sigma
def test_a_constant_signal(fit, sigma):
    assert_allclose(fit(np.full(12, 50.0), grid(3, 4), sigma=sigma).median(), 50, atol=1)


@either_sigma
def test_one_node(fit, sigma):
    (value,) = fit([40.0], [], sigma=sigma).median()
    assert 38 < value < 42 if sigma else -1 < value < 42


def test_no_edges(fit):
    assert_allclose(fit([30.0, 0, -30, 0], [], sigma=1.0).median(), [30, 0, -30, 0], atol=2)


@either_sigma
def test_pieces_isolated_nodes_and_a_piece_without_data(fit, sigma):
    edges = np.concatenate([chain(10), chain(10) + 10, [[20, 21]]])
    truth = np.repeat([20.0, -20, 0], [10, 10, 4])
    w = np.repeat([1.0, 0, 1], [20, 3, 1])
    y = truth + np.random.default_rng(0).normal(size=24)
    result = fit(y, edges, weights=w, sigma=sigma)
    assert_allclose(result.median()[w > 0], truth[w > 0], atol=4)
    if isinstance(result, Posterior):
        low, high = result.interval(0.5)[:, w == 0]
        assert (low < 0).all() and (high > 0).all()
    else:
        assert not result.median()[w == 0].any()


@either_sigma
def test_a_huge_outlier_stays_at_its_node(fit, sigma):
    y = np.random.default_rng(0).normal(size=100)
    y[55] = 1e9
    estimate = fit(y, grid(10, 10), sigma=sigma).median()
    assert estimate[55] == pytest.approx(1e9, rel=1e-3)
    assert np.abs(np.delete(estimate, 55)).max() < 5


@pytest.mark.parametrize("n", [25, 80])
def test_regression_with_fewer_and_more_rows_than_nodes(fit, n):
    rng = np.random.default_rng(0)
    truth, X = np.repeat([0.0, 2, 0, -2], 10), rng.normal(size=(n, 40))
    result = fit(X @ truth + rng.normal(size=n) / 2, chain(40), X=X)
    assert np.mean((result.median() - truth) ** 2) < 0.05


def test_progress_ends_at_one(fit):
    seen = []
    fit(district()[1], grid(10, 10), progress=lambda stage, fraction: seen.append((stage, fraction)))
    # Each stage counts from 0, and how often it reports depends on the clock.
    stages = [
        [done for _, done in each] for stage, each in groupby(seen, itemgetter(0)) if stage != COMPILING
    ]
    assert stages and all(each == sorted(each) and each[-1] == 1 for each in stages)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": [1, np.nan]}, "NaN"),
        ({"edges": [[0, 2]]}, "0 to 1"),
        ({"sigma": 0}, "sigma"),
        ({"X": [[1]]}, "X"),
    ],
)
def test_bad_input(fit, change, message):
    with pytest.raises(InputError, match=message):
        fit(**({"y": [1, 2], "edges": [[0, 1]]} | change))
