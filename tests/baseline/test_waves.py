"""What is kept out of the level and the noise as a wave, on simulated daily counts."""

import numpy as np

from tests.baseline.panels import drawn, fit


def test_an_outbreaks_flanks_are_not_its_places_noise():
    means = np.full((15, 98), 4.0)
    means[6] *= 1 + 10 * np.exp(-(((np.arange(98) - 49) / 8) ** 2) / 2)
    sites = fit(drawn(means)).sites
    assert {row for row, *_ in sites.waves} == {6} and sites.noise.wander[0, 6] < 0.05


def test_steady_growth_is_none_though_the_median_lags_at_the_end():
    assert not fit(drawn(np.outer(np.full(15, 500.0), np.geomspace(1 / 6, 1, 77)), 0.005)).area.waves


def test_a_deep_winter_is_none():
    means = np.full((15, 364), 2000.0)
    means[6] *= 1 + 0.78 * np.cos(2 * np.pi * np.arange(364) / 364)
    assert not fit(drawn(means, 0.005)).sites.waves
