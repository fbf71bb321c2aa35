import numpy as np
import pytest

from tloho_geo.baseline.shares import against_the_city
from tloho_geo.findings.steps import Series


def bounds(level, cuts, weight=100.0):
    return Series(np.array(level, float), np.full(len(level), weight)).bounds(np.array(cuts), 4, 0.2)


def test_only_cuts_that_are_offered_notable_and_clear_are_kept():
    stairs = [0] * 8 + [1] * 8 + [1.1] * 8
    assert bounds(stairs, [4, 8, 16], weight=1e4) == [0, 8, 24]
    assert bounds(stairs, [4, 8, 16], weight=1) == bounds(stairs, []) == [0, 24]


def test_a_cut_made_for_another_series_moves_to_this_ones_step():
    assert bounds([0] * 10 + [1] * 10, [12]) == [0, 10, 20]


def test_a_slope_is_gradual_and_a_step_is_not():
    time = np.arange(20)
    assert Series(time / 10, np.ones(20)).is_gradual(0, 10, 20)
    assert not Series(1.0 * (time >= 10), np.ones(20)).is_gradual(0, 10, 20)


@pytest.mark.parametrize("spread", [0.001, 0.2])
def test_weights_match_the_noise_with_and_without_overdispersion(spread):
    rng = np.random.default_rng(0)
    rate = np.outer(np.geomspace(20, 2000, 80), rng.uniform(0.5, 1.5, 60))
    counts = rng.poisson(rate * rng.gamma(spread**-2, spread**2, rate.shape)).astype(float)
    counts[3, 10:20] = np.nan
    shares = against_the_city(counts)
    assert not shares.weight[3, 10:20].any()
    for rows in (slice(0, 20), slice(60, 80)):
        assert 0.65 < (shares.weight * shares.level**2)[rows].mean() < 1.2
