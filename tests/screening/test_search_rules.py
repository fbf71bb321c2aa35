"""The search through time and its checks, on one or two rows whose expected counts are given."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.stats import gamma

from tests.baseline.panels import drawn
from tests.baseline.unfitted import rows_of
from tloho_geo.baseline.kernels.cells import MASKED
from tloho_geo.baseline.kernels.deviance import MOST_WANDER
from tloho_geo.screening.null import Tail, in_groups, simulate, wandering
from tloho_geo.screening.plain_counts import is_borne_out
from tloho_geo.screening.search import FLOORS, Hit, Search
from tloho_geo.screening.spacetime import Plan
from tloho_geo.screening.timing import Timing, time_change


def counts_with(*parts, days=210):
    """100 a day, times each part's ratio from its start to its end."""
    counts = np.full(days, 100.0)
    for start, end, ratio in parts:
        counts[start:end] *= ratio
    return counts


def search_of(rows):
    plan = Plan(np.array([1, 3, 9]), 0, rows.expected.shape[1], 1, rows.uncertainty)
    return Search(rows, sparse.eye_array(1, format="csr"), plan, 0.9)


def hits(rows):
    return sorted(each.timing[:2] for each in search_of(rows).run(np.array([5.0, 5.0]), lambda _: None))


def test_every_burst_at_a_place_is_found_before_and_after_its_strongest():
    parts = [(day, day + 2, 3 if day != 100 else 9) for day in range(10, 200, 15)]
    assert hits(rows_of(counts_with(*parts), 100)) == [each[:2] for each in parts]


def test_a_gala_does_not_hide_the_fair_around_it():
    found = hits(rows_of(counts_with((100, 105, 2), (102, 103, 20)), 100))
    assert (102, 103) in found and found[0][0] == 100 and max(end for _, end in found) == 105


def test_a_fair_that_shows_only_as_a_whole_is_found_once_its_gala_is_out():
    assert hits(rows_of(counts_with((100, 109, 1.47), (104, 105, 20)), 100)) == [(100, 109), (104, 105)]


def test_a_rise_is_followed_to_its_ends_far_beyond_the_longest_stretch_tried():
    assert hits(rows_of(counts_with((60, 130, 2)), 100)) == [(60, 130)]


@pytest.mark.parametrize("edges", [(0, 30), (180, 210)])
def test_a_rise_is_followed_to_the_ends_of_the_data(edges):
    assert hits(rows_of(counts_with((*edges, 2)), 100)) == [edges]


def test_an_excluded_date_is_no_hit():
    rows = rows_of(counts_with((100, 101, 9)), 100)
    rows.leave_out(slice(None), 100, 101, MASKED)
    assert hits(rows) == []


def test_a_threshold_comes_from_the_simulated_maxima():
    rise, drop = search_of(rows_of(counts_with(days=728) / 50, 2)).tails(1.0)
    assert rise.times > 1 / 50 and rise.score >= FLOORS[0] and drop.score >= FLOORS[1]


def test_the_tail_is_followed_out_from_the_strongest_maxima_and_never_inwards():
    assert Tail.of(np.linspace(4, 6, 201), 3.7, 10).score > 5.5
    assert Tail(3.7, 1e-6).threshold == pytest.approx(3.7)


def test_simulated_counts_wander_as_the_real_ones_do():
    rows = rows_of(np.full((20, 210), 1000.0), 1000, wander=0.05)
    assert np.var(simulate(rows, rows.expected, np.random.default_rng(0)) / 1000) == pytest.approx(0.05, 0.2)


def test_wandering_rates_are_positive_and_rise_as_a_lognormals_up_to_the_widest_gamma():
    mild, wild, widest = (
        np.sort(wandering(np.array(each), (50_000,), np.random.default_rng(0)))
        for each in (0.05, 0.45, MOST_WANDER)
    )
    assert np.log(mild[-50]) == pytest.approx(3.09 * 0.05**0.5 - 0.025, rel=0.03)
    assert wild[-1] <= widest[-1] and widest[0] >= 0
    assert wandering(np.array(2.0), (50_000,), np.random.default_rng(0)).min() >= 0


def test_sparse_counts_can_be_simulated_for_one_window():
    counts = in_groups(np.full(20_000, 0.2), 3.0, np.random.default_rng(0))
    assert (counts.mean(), counts.var()) == pytest.approx((0.2, 0.6), rel=0.15)


@pytest.mark.parametrize(
    ("part", "days", "borne_out"),
    [
        ((100, 105, 3), (100, 105), True),
        ((100, 105, 0.3), (100, 105), True),
        ((100, 210, 3), (100, 105), False),
        ((0, 105, 0.3), (100, 105), False),
        ((100, 112, 3), (100, 105), True),
        ((0, 20, 3), (15, 20), False),
    ],
    ids=["a rise", "a drop", "a new level", "an old level", "a week's aftermath", "the first level"],
)
def test_a_hit_must_stand_out_from_a_week_on_each_side(part, days, borne_out):
    hit = Hit(1 if part[2] > 1 else -1, np.array([0]), Timing(*days, 0, 0, 0, 0), 9.0, 0.0)
    assert is_borne_out(rows_of(counts_with(part), 100), hit, 1.25) == borne_out


def timed(counts, near, sign=1):
    return time_change(counts, np.full(len(counts), 100.0), sign, near, 1.0, 0.9)


def test_a_rise_is_not_timed_by_a_deeper_drop_next_to_it():
    assert timed(counts_with((10, 13, 1.5), (13, 25, 0.05), days=30), (10, 14))[:2] == (10, 13)


def test_the_likeliest_start_and_end_lie_within_their_limits():
    for seed in range(40):
        counts = drawn(counts_with((10, 20, 1.1), days=30), seed=seed)
        found = time_change(counts, np.full(30, 100.0), 1, (10, 20), 1.0, 0.3)
        assert found.start_low <= found.start <= found.start_high and found.start < found.end
        assert found.end_low <= found.end <= found.end_high


def test_a_fading_end_is_in_doubt_on_both_sides():
    found = timed(counts_with((5, 15, 1.4), (15, 17, 1.24), (17, 20, 1.12), days=30), (5, 15))
    assert found.end_low < found.end < found.end_high


def test_simulated_days_wander_no_more_for_their_weeks_wandering_too():
    rows = rows_of(np.full((20, 350), 1000.0), 1000)
    wander, none = np.full((2, 20), [[0.06], [0.04]]), np.zeros((2, 20))
    rows.noise = replace(rows.noise, lengths=np.array([1, 7]), wander=wander, wander_error=none)
    assert np.var(simulate(rows, rows.expected, np.random.default_rng(0)) / 1000) == pytest.approx(0.06, 0.2)


def test_no_simulated_rate_rises_beyond_the_widest_gammas_tail():
    widest = wandering(np.array(MOST_WANDER), (200_000,), np.random.default_rng(0))
    assert np.quantile(widest, 0.9995) == pytest.approx(gamma.ppf(0.9995, 2, scale=0.5), rel=0.08)


def test_a_weaker_burst_that_ends_as_a_stronger_begins_is_found_too():
    assert hits(rows_of(counts_with((97, 100, 0.2), (100, 103, 9)), 100)) == [(97, 100), (100, 103)]
