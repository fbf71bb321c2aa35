"""What holds the estimates of noise together, with the expected counts given."""

import numpy as np
import pytest

from tests.baseline.panels import drawn
from tests.baseline.unfitted import noise_of, rows_of
from tloho_geo.baseline.kernels.deviance import MOST_WANDER
from tloho_geo.baseline.noise import (
    Noise,
    _bounded_step,
    _first_groups,
    _make_consistent,
    _sample,
    with_shared,
)
from tloho_geo.baseline.rows import membership
from tloho_geo.screening.null import in_groups


def measured(counts, expected, groups=None):
    rows = rows_of(counts, expected)
    rows.measure_noise(groups)
    return rows.noise


def consistent(wander, error):
    """One busy site's wander and its error, for a day and a week."""
    wander, error = np.array([wander, error], float)[..., None]
    _make_consistent(np.array([1, 7]), wander, error, np.zeros((2, 1), bool))
    return wander[:, 0], error[:, 0]


def test_a_day_takes_its_weeks_wander_as_far_as_its_own_estimate_allows():
    assert consistent([0.01, 0.06], [0.02, 0.02])[0] == pytest.approx([0.06, 0.06])
    assert consistent([0.01, 0.3], [0.001, 0.1])[0] == pytest.approx([0.013, 0.013])


def test_a_week_wanders_no_less_than_seven_independent_days_and_is_no_more_in_doubt_than_a_day():
    wander, error = consistent([0.07, 0.001], [0.01, 0.3])
    assert wander == pytest.approx([0.07, 0.01]) and wander[1] + error[1] <= wander[0] + error[0] + 1e-12


def test_every_sites_measured_wander_keeps_to_those_bounds():
    day, week = measured(drawn(np.full((20, 70), 300.0), 0.05), 300).wander
    assert (week <= day).all() and (week >= day / 7 - 1e-12).all()


def test_the_areas_total_takes_its_groups_from_its_sites():
    noise = measured(drawn(np.full(140, 3.0), 0.3), 3, noise_of(5, groups=2.5))
    assert noise.groups == pytest.approx(2.5)


def test_groups_are_no_fewer_in_a_week_than_in_its_days():
    """Here each week's events are a steady number, in one batch on some day."""
    days = np.random.default_rng(0).integers(7, size=(20, 20, 1))
    day, week = measured(4.0 * (days == np.arange(7)).reshape(20, -1), 4 / 7).groups
    assert week >= day > 2


def test_large_batches_are_groups_and_not_all_outliers():
    counts = in_groups(np.full((30, 210), 0.5), 30.0, np.random.default_rng(0))
    assert measured(counts, 0.5).groups[0] == pytest.approx(30, rel=0.4)


def test_the_first_guess_at_groups_reads_only_sparse_cells_that_have_an_expected_count():
    mean = np.full((3, 3000), [[0.5], [500], [0]])
    counts = in_groups(mean, 5.0, np.random.default_rng(0))
    counts[1, :600], counts[2] = 0, 1
    assert _first_groups(counts, mean) == pytest.approx(5, rel=0.25)
    assert _first_groups(np.eye(1, 100), np.full((1, 100), 0.1)) == 1


@pytest.mark.parametrize("mean", [20.0, 500.0])
def test_an_erratic_site_has_its_own_wander(mean):
    counts = drawn(np.full((12, 700), mean), 0.02)
    counts[3] = drawn(np.full(700, mean), 0.4)
    wander = measured(counts, mean).wander[0]
    assert wander[3] == pytest.approx(0.4, rel=0.5) and np.median(wander) < 0.08


def test_wander_and_its_doubt_are_bounded_however_wild_the_counts():
    noise = measured(drawn(np.full((10, 70), 500.0), 2.0), 500)
    assert (noise.wander + noise.wander_error).max() == pytest.approx(MOST_WANDER)


def test_a_step_of_the_fit_stops_a_term_at_its_floor_and_solves_for_the_others():
    information, free = np.array([[2.0, 1.0], [1.0, 2.0]]), np.ones(2, bool)
    assert _bounded_step(information, np.array([4.0, -1.0]), -np.ones(2), free) == pytest.approx([2.5, -1])


@pytest.mark.parametrize(("together", "shared"), [(0, 0), (0.2, 0.2), (3, MOST_WANDER)])
def test_what_neighbours_share_lies_between_nothing_and_the_bound(together, shared):
    counts, members = drawn(np.full((4, 350), 500.0), together), membership(np.arange(20) // 5)
    rows = rows_of(counts, 500)
    own = noise_of(20, 0.05)
    found = with_shared(own, members, np.ones(20), rows.cells.counts, rows.expected, rows.uncertainty)
    assert found.shared[0, -1] == pytest.approx(shared, rel=0.3)


def test_a_sets_wander_is_its_sites_averaged_out_and_what_they_share():
    wander, none = np.array([[0.1] * 4, [0.02] * 4]), np.zeros((2, 4))
    shared = np.array([[0, 0.01], [0, 0.005]])
    noise = Noise(np.array([1, 7]), np.ones(2), wander, none, np.zeros(2), np.array([1.0, 4.0]), shared)
    day, week = (noise.of_sets(membership(np.zeros(4, int)), np.ones(4), each)[0, 1] for each in (1, 7))
    assert (day, week) == pytest.approx((0.1 / 4 + 0.01, 0.02 / 4 + 0.005))


def test_a_site_too_sparse_for_a_first_estimate_still_gets_its_own_wander():
    mean = np.array([200.0] * 8 + [4.0] * 8)[:, None] * np.ones(700)
    counts = drawn(mean, 0.03)
    counts[-1] = drawn(mean[-1], 0.4)
    wander = measured(counts, mean).wander[0]
    assert wander[-1] > 3 * np.median(wander)


def test_a_sample_of_many_cells_takes_in_every_time_of_week():
    rows = rows_of(np.ones((200, 2100)), 1)
    counts = np.tile(np.arange(7, dtype=np.float32), (200, 300))
    sample = _sample(counts, rows.expected, np.ones(200), rows.uncertainty, 1)
    assert sample.counts.size < counts.size / 4 and np.unique(sample.counts).tolist() == list(range(7))
