"""How far some districts, or one step's chance, may move the area's factor."""

import numpy as np
import pytest

from tests.baseline.panels import drawn, fit
from tests.baseline.unfitted import noise_of
from tloho_geo.baseline.area import _components, _near_the_median, area_factor, rhythm_factor, robust_totals


def moved(ratios, mean=1000.0):
    """The area's factor at one step of many, at which its districts had these ratios."""
    exposure = np.full((len(ratios), 200), mean, np.float32)
    counts = exposure.copy()
    counts[:, 0] *= ratios
    total, due = robust_totals(counts, exposure, 1.0, np.full(len(ratios), 0.01))
    return total[0] / due[0]


@pytest.mark.parametrize("ratio", [2, 0.5])
def test_a_few_busy_districts_that_doubled_or_halved_hardly_move_the_area(ratio):
    assert moved([ratio] * 4 + [1] * 16) == pytest.approx(1, abs=0.03)


def test_districts_that_went_silent_are_a_hole_and_no_drop():
    assert moved([0] * 4 + [1] * 16) == pytest.approx(1, abs=0.005)


def test_zeros_that_chance_gives_are_counts():
    assert moved([0] * 4 + [1.25] * 16, mean=4) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("ratio", [50, 0.02])
def test_among_five_districts_one_moves_the_area_by_little_more_than_a_tenth(ratio):
    assert moved([ratio] + [1] * 4) == pytest.approx(1, abs=0.15)


def test_among_many_sparse_districts_a_crowd_counts_for_a_few_times_its_usual():
    assert moved([1000] + [1] * 99, mean=2) < 1.06


@pytest.mark.parametrize("mean", [0.3, 3.0])
def test_sparse_counts_add_up_to_their_plain_total(mean):
    counts = drawn(np.full((10, 500), mean)).astype(np.float32)
    total, due = robust_totals(counts, np.full(counts.shape, mean, np.float32), 1.0, np.zeros(10))
    assert total.sum() / due.sum() == pytest.approx(counts.mean() / mean, rel=0.02)


def test_ordinary_scatter_is_not_held_to_the_median():
    mean = np.full((40, 100), 1000.0)
    counts = drawn(mean, 0.02)
    assert (_near_the_median(counts, mean, 1.0) == counts).mean() > 0.97


@pytest.mark.parametrize(
    "mean", [[1000] * 5, [1000] * 10 + [3] * 5], ids=["too few districts", "a sparse district"]
)
def test_nothing_is_held_to_a_scatter_that_says_little_of_it(mean):
    mean = np.array(mean, float)[:, None]
    counts = mean.copy()
    counts[-1] *= 10
    assert (_near_the_median(counts, mean, 1.0) == counts).all()


def factor(count, usual, wander=0.0):
    return area_factor(np.array([float(count)]), np.array([float(usual)]), noise_of(1, wander), 1)[0]


def test_a_total_within_chance_is_drawn_towards_the_usual_by_one_share():
    shares = [(factor(count, 100) - 1) / (count / 100 - 1) for count in (102, 110, 118)]
    assert 0.2 < shares[0] < 0.8 and shares == pytest.approx([shares[0]] * 3)


def test_a_large_total_is_believed_even_if_the_area_has_never_wandered():
    assert factor(10_150, 10_000) == pytest.approx(1.015, abs=0.001)


def leaning(today):
    """Of offices and shops, on a Wednesday with these ratios. Sunday's are 1/2 and 2."""
    sunday = np.repeat([0.5, 2.0], 8)
    expected = 1000 * np.where(np.arange(70) % 7 == 6, sunday[:, None], 1).astype(np.float32)
    counts = expected.copy()
    counts[:, 30] *= today
    return rhythm_factor(counts, expected, 1.0, np.full(16, 0.002), 7)[:, 30]


def test_a_holiday_leans_towards_sunday_but_no_further():
    half, beyond, against = (leaning(np.repeat([1 / each, each], 8)) for each in (1.4, 4, 0.7))
    assert half[-1] / half[0] == pytest.approx(1.4**2, rel=0.1)
    assert half[-1] / half[0] < beyond[-1] / beyond[0] <= 4
    assert against[-1] / against[0] == pytest.approx(1, rel=0.05)


def test_one_shops_crowd_makes_no_holiday():
    assert leaning(np.append(np.ones(15), 2)) == pytest.approx(1, abs=0.02)


def test_a_district_that_was_never_read_changes_nothing():
    counts = drawn(np.full((6, 50), 100.0)).astype(np.float32)
    exposure = np.full(counts.shape, 100, np.float32)
    counts[5] = exposure[5] = 0
    with_it, without = (robust_totals(counts[:size], exposure[:size], 1.0, None) for size in (6, 5))
    assert np.array(with_it) == pytest.approx(np.array(without), rel=1e-4)


def components(counts):
    """The loadings, from (districts, days) counts."""
    return _components(counts, counts.mean(axis=1, keepdims=True) + 0 * counts, 1.0, 7)[0]


@pytest.mark.parametrize("mean", [0.1, 1.0, 100.0])
def test_counting_noise_gives_no_component(mean):
    assert not components(drawn(np.full((64, 70), mean))).shape[1]


def weekends(ratios):
    return 1000 * np.where(np.arange(70) % 7 > 4, np.array(ratios, float)[:, None], 1)


def test_a_component_sets_districts_against_each_other_and_leaves_out_those_without_events():
    counts = weekends([0.5] * 12 + [3] * 4 + [1] * 4)
    counts[16:] = 0
    (loadings,) = components(counts).T[:1]
    assert loadings.sum() == pytest.approx(0, abs=1e-6) and loadings[16:] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("ratio", [5, 0.2])
def test_a_few_odd_districts_do_not_have_most_of_a_component(ratio):
    assert abs(components(weekends([ratio] * 4 + [1] * 60))).max() == pytest.approx(2.5)


def test_a_busy_season_weighs_no_more_than_its_wander_allows_and_an_empty_day_no_more_than_another():
    means = np.outer(np.full(6, 300.0), np.geomspace(1, 10, 140))
    means[:, 70] *= 0.1
    cells = fit(drawn(means, 0.05)).sites.cells
    say = cells.weight * cells.area.mean(axis=0)
    assert say[-14:].mean() < 2 * say[:14].mean() and say[70] < 1.2 * say[63:70].mean()
