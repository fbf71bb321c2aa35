"""The parts of the search for change points, on noise-free daily counts."""

import numpy as np
import pytest
from scipy import sparse

from tests.baseline.panels import street
from tests.baseline.unfitted import noise_of
from tloho_geo.baseline.change_points import Days, _date, _holds, _members, _peaks, _score, _sides, _widened

DAYS, LEAST = np.arange(280), np.log(1.25)


def sums_of(counts):
    counts = np.atleast_2d(counts).astype(float)
    return np.array([counts, np.ones(counts.shape)])


def step(before, after, day=140):
    return np.where(day > DAYS, float(before), after)


def score(counts, weeks=1, wander=0.0, block=None):
    noise = np.array([[1, wander, 0, 0]], np.float32)
    return _score(sums_of(counts), noise, block or 7 * weeks, 0, LEAST, weeks)[0]


def test_a_step_scores_on_its_day_and_one_under_the_least_effect_not_at_all():
    assert score(step(100, 200)).argmax() == 140 and score(step(100, 200))[140] > 6
    assert not score(step(1e5, 1.2e5)).any()


def test_a_step_needs_three_weeks_on_each_side():
    assert score(step(100, 200, 266))[266] == 0 < score(step(100, 200, 259))[259]


def test_counts_that_happen_to_be_smooth_are_no_surer_than_their_noise_allows():
    error = np.sqrt(1 / (28 * 10) + 1 / (28 * 20))
    assert 0 < score(step(10, 20))[140] < (np.log(2) - LEAST / 2) / error * 1.05


def test_over_long_blocks_large_counts_pay_for_a_seasons_bend_and_small_ones_no_more_than_ever():
    large, small = step(1e4, 1.3e4), step(1, 3)
    assert score(large, 4)[140] < score(large, 1, block=28)[140] / 2
    assert score(small, 4)[140] == pytest.approx(score(small, 1, block=28)[140])
    assert score(small, 1, block=28)[140] < (np.log(3) - LEAST / 2) / np.sqrt(1 / 112 + 1 / 336)


def test_a_fortnights_burst_is_no_step():
    assert abs(score(np.where((DAYS >= 140) & (DAYS < 154), 400, 100))).max() < 3


def test_steady_growth_is_no_step():
    assert abs(score(100 * np.exp(DAYS / 60))).max() < 3


def test_a_step_counts_for_less_in_a_row_that_mostly_jumps_from_week_to_week():
    jumps = np.where((abs(DAYS - 140) > 35) & (DAYS // 7 % 2 == 0), 1.6, 1)
    assert score(step(100, 200) * jumps)[140] < score(step(100, 200))[140] / 2


def holds(counts, old, new):
    sums = sums_of(counts)
    return _holds(Days(sums, sums, 7, 7), np.array([0]), 140, old, new, LEAST)


@pytest.mark.parametrize("way", [1, -1], ids=["a rise", "a drop"])
@pytest.mark.parametrize(
    ("levels", "weeks", "held"),
    [
        ((100, 140), (100, 140), True),
        ((100, 140), (100, 121), False),
        ((100, 140), (115, 140), False),
        ((100, 400), (250, 400), False),
        ((10, 1000), (10, 200), False),
    ],
    ids=["both", "barely above", "barely below", "nearer the other", "a flood's tail"],
)
def test_most_weeks_on_each_side_must_be_at_their_own_level(levels, weeks, held, way):
    assert holds(step(*weeks[::way]), *levels[::way]) == held


@pytest.mark.parametrize(
    ("day", "count"), [(136, 5000), (143, 0)], ids=["a crowd before", "a dead day after"]
)
def test_no_one_day_sets_the_date(day, count):
    kept, plain = sums_of(step(1000, 1500)), sums_of(np.where(day == DAYS, count, step(1000, 1500)))
    assert _date(Days(kept, plain, 7, 7), np.array([0]), 140, 7, _sides(kept, 140, 7, 0), noise_of(1)) == 140


def members(ratios, seed=0, level=100, taken=()):
    size = len(ratios)
    sides = _sides(sums_of([step(level, level * each) for each in ratios]), 140, 7, 0)
    free = ~np.isin(np.arange(size), taken)
    return _members(np.array([seed]), sides, noise_of(size), 7, free, street(size)).tolist()


def test_a_neighbours_large_change_or_steadiness_does_not_decide_a_sites_belonging():
    assert members([3, 1, 1]) == [0] and members([3, 2, 1]) == [0, 1]


def test_a_closure_takes_in_a_neighbour_with_a_few_stray_events_and_none_that_is_in_another_change():
    assert members([0, 0.12, 1]) == [0, 1] and members([0, 0, 0], taken=[2]) == [0, 1]
    assert members([0.5, 0.5, 1]) == [0, 1]


def test_a_neighbourhood_is_tried_at_several_widths():
    pair = sparse.csr_array(np.isin(np.arange(100), [50, 51])[None] * 1.0)
    assert np.diff(_widened(pair, street(100)).indptr).tolist() == [2, 4, 6, 8]


def test_one_step_is_one_peak_also_in_the_first_weeks():
    scores = np.maximum(9 - abs(DAYS - 10), 0) + np.maximum(8 - abs(DAYS - 140), 0)
    assert list(_peaks(scores[None], 4, 21)) == [(0, 10), (0, 140)]


def test_each_side_is_four_blocks_or_what_the_data_have():
    exposures = [_sides(sums_of(step(1, 1)), day, 7, 14)[:, 1, 0].tolist() for day in (140, 21, 5)]
    assert exposures == [[28, 28], [14, 28], [0, 28]]


@pytest.mark.parametrize("day", [28, 252])
def test_a_change_near_the_datas_ends_is_dated_and_holds(day):
    sums, site = sums_of(step(100, 200, day)), np.array([0])
    days = Days(sums, sums, 7, 7)
    assert _date(days, site, day + 2, 35, _sides(sums, day, 7, 0), noise_of(1)) == day
    assert _holds(days, site, day, 100, 200, LEAST)


def test_an_opening_takes_in_a_neighbour_that_had_a_few_stray_events():
    sides = _sides(sums_of([step(0, 100), step(10, 100), step(100, 100)]), 140, 7, 0)
    assert _members(np.array([0]), sides, noise_of(3), 7, np.ones(3, bool), street(3)).tolist() == [0, 1]


def test_a_steady_site_beside_a_change_does_not_join_it_to_the_next():
    assert members([3, 1, 3]) == [0]
