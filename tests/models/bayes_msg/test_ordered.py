from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear
from scipy.special import logsumexp
from scipy.stats import halfnorm, qmc

from tests.models.bayes_msg.oracle import cut_prior, partitions, uncut
from tests.models.linear.graphs import chain
from tloho_geo.errors import InputError
from tloho_geo.models.bayes_msg import isotonic
from tloho_geo.models.bayes_msg.ordered import Rising
from tloho_geo.models.linear.data import arrange


def model_of(y, w, sigma=None):
    data = arrange(y[None], w, chain(len(y)), None)
    return replace(Rising.of(data, sigma, 10.0, "edges"), data=data)


def test_where_steps_are_clear_the_score_is_the_integral_over_half_normal_steps():
    y, w = np.array([0.0, 3.1, 5.5, 8.9]), np.array([1, 2, 1.5, 1])
    steps = halfnorm.ppf(qmc.Sobol(3, seed=0).random(2**18), scale=10**0.5)
    gaps = []
    for labels in partitions(chain(4), 4):
        fused = uncut(labels, chain(4))
        residual = y[:, None] - np.tri(4, 3, -1) @ (steps * ~fused).T
        residual -= w @ residual / w.sum()  # the level's prior is flat
        direct = logsumexp(-w @ residual**2 / 2) + cut_prior(fused)
        gaps.append(model_of(y, w, 1.0).score((labels,)).score - direct)
    assert len(gaps) == 8 and np.ptp(gaps) < 0.03


def test_the_m_step_solves_the_constrained_problem():
    rng = np.random.default_rng(0)
    y, w, conductance = (
        np.arange(30) / 10 + rng.normal(size=30),
        rng.lognormal(size=30),
        rng.lognormal(-1, 2, 29),
    )
    rows = np.vstack([np.sqrt(w)[:, None] * np.tri(30), np.diag(np.sqrt(np.append(0, conductance)))])
    bounds = np.append(-np.inf, np.zeros(29)), np.inf
    steps = lsq_linear(rows, np.append(np.sqrt(w) * y, np.zeros(30)), bounds, "bvls").x
    assert (steps[1:] < 1e-12).sum() > 5
    assert_allclose(model_of(y, w).solve(conductance)[0], np.cumsum(steps), atol=1e-5)


def test_a_staircase_keeps_its_steps_and_a_dip_is_not_followed():
    truth = np.repeat([0, 2, 1.5, 4.0], 20)
    result = isotonic(truth + np.random.default_rng(0).normal(size=80) / 10)
    assert np.flatnonzero(np.diff(result.labels)).tolist() == [19, 59]
    assert_allclose(result.estimate, np.repeat([0, 1.75, 1.75, 4], 20), atol=0.05)


@pytest.mark.parametrize("y", [[2.0], [3.0, 2, 1], [2.0] * 4])
def test_what_never_rises_is_level(y):
    assert_allclose(isotonic(y).estimate, np.full(len(y), 2))


def test_several_series_are_refused():
    with pytest.raises(InputError, match="one series"):
        isotonic(np.eye(3))
