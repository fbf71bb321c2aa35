"""The area's level in one window, among a few dozen places."""

import numpy as np
import pytest

from tests.baseline.panels import street
from tloho_geo.baseline.expected import Expected, _steady_level
from tloho_geo.baseline.kernels.deviance import MOST_WANDER


def expected(wander=0.0, unevenness=0.0, upset=0.0):
    mean, shared = np.full(30, 50.0), np.array([[1.0], [0.0]])
    return Expected(mean, wander + 0 * mean, 0 * mean, 1.0, shared, unevenness, upset, 0.01, np.ones(8), 1500)


def level(ratios):
    """Without the neighbourhoods that moved, over that with them."""
    noise = expected()
    counts = noise.mean * ratios
    return _steady_level(noise, counts, noise.mean * counts.sum() / noise.mean.sum(), street(30), 1.0)


def test_a_districts_faint_rise_is_taken_out_of_it():
    assert level([1.4] * 5 + [1] * 25) == pytest.approx(30 / 32, rel=0.01)


def test_nothing_is_if_half_the_area_moved():
    assert level([1.8] * 15 + [1] * 15) == 1


def test_an_upset_area_adds_to_each_sites_wander_up_to_the_bound():
    assert expected(0.1).all_wander == pytest.approx(0.1)
    assert 0.1 < expected(0.1, 0.2, 0.5).all_wander[0] < expected(0.1, 9, 0.5).all_wander[0] <= MOST_WANDER
