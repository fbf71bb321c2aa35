import math

import numba
import numpy as np
import pytest

from tests.models.tloho.oracle import quadrature
from tloho_geo.models.tloho.marginal import LOG_TAU_EDGE, Z2_EDGE, log_marginal, marginal_table

pytestmark = pytest.mark.parametrize("prior", ["horseshoe", "horseshoe+"])


@numba.njit
def look_up(table, plus, z2, log_tau):
    return log_marginal(table, plus, z2, log_tau)


def worst_error(points, prior):
    plus = prior == "horseshoe+"
    return max(
        abs(look_up(marginal_table(plus), plus, z * z, t) - math.log(quadrature(z, math.exp(t), prior=prior)))
        for z, t in points
    )


def test_table_matches_quadrature_inside_its_range(prior):
    rng = np.random.default_rng(0)
    z = np.concatenate([rng.uniform(0, 10, 150), np.exp(rng.uniform(0, math.log(Z2_EDGE) / 2, 100))])
    assert worst_error(zip(z, rng.uniform(-LOG_TAU_EDGE, LOG_TAU_EDGE, len(z)), strict=True), prior) < 2e-3


@pytest.mark.parametrize("log_tau", [-45, -20, -16.01, -16, 0.3, 16, 16.01, 20, 45])
def test_table_matches_quadrature_at_and_beyond_its_edges(log_tau, prior):
    edge = math.sqrt(Z2_EDGE)
    scores = [0, 0.5, 3, 6, 8, 10, 99, 101, 1e4, 1e7, edge * 0.999, edge, edge * 1.001, 1e12, 1e16, 1e24]
    assert worst_error([(z, log_tau) for z in scores], prior) < 2e-3


def test_table_is_largest_at_zero_as_the_sweep_assumes(prior):
    table = marginal_table(prior == "horseshoe+")
    assert (table <= table[:, :1]).all()
