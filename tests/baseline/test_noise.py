"""The dispersion that is measured, and the strength that follows from it."""

import numpy as np
import pytest
from scipy import stats

from tests.baseline.panels import drawn, fit
from tloho_geo.baseline.kernels.deviance import MOST_WANDER, Dispersion, strength

MEANS = np.repeat(np.geomspace(0.5, 300, 36)[:, None], 700, axis=1)


def z(
    observed,
    expected,
    groups=1.0,
    wander=0.0,
    doubt=0.0,
    uneven=0.0,
    error=0.0,
    upset=0.0,
    notable=1.0,
    weeks=1.0,
):
    noise = Dispersion(groups, wander, doubt, uneven)
    return strength(float(observed), float(expected), noise, error, upset, notable, weeks)


def test_noise_is_told_apart_into_groups_and_wander():
    noise = fit(2 * drawn(MEANS / 2, 0.04)).sites.noise
    assert noise.groups[0] == pytest.approx(2, rel=0.15)
    assert np.median(noise.wander, axis=1) == pytest.approx([0.04, 0.04 / 7], rel=0.4)


def test_bursts_are_no_noise():
    counts = drawn(MEANS, 0.01)
    counts[np.random.default_rng(1).random(counts.shape) < 0.03] *= 20
    assert np.median(fit(counts).sites.noise.wander[0]) < 0.02


def test_each_busy_place_has_its_own_wander():
    wander = np.where(np.arange(24) % 6, 0.01, 0.1)[:, None]
    counts = drawn(1000 * np.random.default_rng(0).gamma(1 / wander, wander, (24, 364)))
    assert fit(counts).sites.noise.wander[0] == pytest.approx(wander[:, 0], rel=0.45)


def test_neighbours_that_wander_together_make_a_noisier_total():
    together = np.random.default_rng(0).gamma(25, 0.04, (12, 210)).repeat(20, axis=0)
    noise = fit(drawn(50 * together)).sites.noise
    assert noise.of_set(np.arange(20, 25), np.ones(5), 1).wander > 0.022  # apart, a fifth of 0.04


@pytest.mark.parametrize(("observed", "expected"), [(30, 10), (3, 20), (12, 1)])
def test_strength_is_the_poisson_tail_where_there_is_no_other_noise(observed, expected):
    below = stats.poisson.cdf(observed - 1, expected) + stats.poisson.pmf(observed, expected) / 2
    assert z(observed, expected) == pytest.approx(stats.norm.ppf(below), abs=0.2)


def test_a_small_change_in_a_huge_count_is_not_notable():
    assert z(1.2e6, 1e6, notable=1.25) == z(0.85e6, 1e6, notable=1.25) == 0 < z(1.3e6, 1e6, notable=1.25)


def test_a_large_count_pays_the_margin_no_more_than_a_small_one_but_must_surely_pass_it():
    assert z(230, 140, notable=1.25) > z(230, 140 * 1.25) + 1.4
    assert z(8, 1, notable=1.25) == z(8, 1)
    assert z(12_600, 10_000, notable=1.25) < 3 < 20 < z(12_600, 10_000)


def test_a_stretch_of_weeks_pays_more_of_the_margin():
    assert z(355, 205, notable=1.25, weeks=3.0) < z(355, 205, notable=1.25) - 0.9


def test_sparse_hours_do_not_hide_the_wander_of_their_days():
    rng = np.random.default_rng(0)
    rate = rng.lognormal(-2.2, 1, (400, 1)) * rng.gamma(5, 0.2, (400, 70)).repeat(24, axis=1)
    groups = rng.poisson(rate)
    counts = groups + rng.poisson(rng.gamma(groups) * 0.43)
    assert np.median(fit(counts, a_day=24).sites.noise.wander[2]) > 0.11


def test_a_wandering_rate_has_a_lognormals_upper_tail_but_a_twentyfold_rise_is_news_in_any_data():
    assert z(5e4, 1e4, wander=0.12) == pytest.approx(np.log(5) / np.sqrt(0.12), rel=0.1)
    assert z(2e5, 1e4, wander=MOST_WANDER) == z(2e5, 1e4, wander=5.0) > 7


@pytest.mark.parametrize(
    "doubt", [{"groups": 3.0}, {"doubt": 0.01}, {"error": 0.5}, {"uneven": 0.1, "upset": 1.0}]
)
def test_each_doubt_weakens_a_finding(doubt):
    assert z(200, 100, wander=0.01, **doubt) < 0.9 * z(200, 100, wander=0.01)


@pytest.mark.parametrize(("mean", "count"), [(0.5, 8), (2, 16), (6, 32), (20, 85)])
def test_strength_is_the_normal_score_of_small_counts_whose_rate_wanders(mean, count):
    draws, wander = np.linspace(-6, 8, 281), 0.08
    rates = mean * np.exp(np.sqrt(wander) * draws - wander / 2)
    exact = stats.norm.isf(np.average(stats.poisson.sf(count - 1, rates), weights=stats.norm.pdf(draws)))
    assert z(count, mean, wander=wander) == pytest.approx(exact, abs=0.25)
