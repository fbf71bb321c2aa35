"""Which days make a level and a rhythm, by direct calls on one row's daily counts."""

import numpy as np
import pytest

from tests.baseline.panels import drawn
from tloho_geo.baseline.level import (
    KERNELS,
    Kernel,
    Reach,
    by_week,
    calm_weights,
    choose_kernels,
    level_error,
    smooth,
)

DAYS = np.arange(364)
FLAT, NARROW, SLOPING = 0, KERNELS.index(Kernel(1 / 8, False)), KERNELS.index(Kernel(1 / 4, True))


def sums_of(counts, exposure=1.0):
    return np.array(np.broadcast_arrays(counts, exposure), float)[:, None]


def reach(days=364, past_only=False, **cuts):
    return Reach(days, 7, 8, past_only, **cuts)


def level(counts, kernel=FLAT, exposure=1.0, held=None, **cuts):
    return smooth(sums_of(counts, exposure), reach(len(counts), **cuts), np.array([kernel]), held)[0]


def chosen(counts):
    return KERNELS[choose_kernels(sums_of(counts), reach(len(counts)), 1.0, np.zeros(1))[0]]


def test_a_day_adds_to_the_level_from_one_week_away_up_to_three_times_weeks():
    raised = level(np.where(DAYS == 180, 1e4, 100)) > 101
    assert (raised == ((abs(DAYS - 180) >= 7) & (abs(DAYS - 180) <= 3 * 8 * 7))).all()


def test_a_long_window_adds_nothing_to_its_own_level():
    counts = np.where((DAYS >= 100) & (DAYS < 150), 900, 100)
    assert level(counts, held=range(100, 150)) == pytest.approx(100, rel=0.01)


def test_each_side_of_a_change_has_its_own_level_also_in_a_window_that_opens_the_data():
    counts = np.where(DAYS < 100, 900, 100)
    assert level(counts, cuts=(100,)) == pytest.approx(counts, rel=0.01)
    assert level(counts, held=range(5), cuts=(100,)) == pytest.approx(900, rel=0.01)


def test_a_level_is_0_for_want_of_readings_and_never_for_want_of_events():
    assert (level(0 * DAYS) > 0).all() and not level(0 * DAYS, exposure=0).any()


def test_a_narrow_level_follows_a_busy_place_but_not_the_chance_of_a_few_events():
    assert level(np.where(DAYS < 180, 100, 300), NARROW)[[90, 270]] == pytest.approx([100, 300], rel=0.02)
    sparse = level(1.0 * (DAYS % 50 == 0), NARROW) / level(1.0 * (DAYS % 50 == 0))
    assert sparse.min() > 0.5 and sparse.max() < 2


def test_a_sloping_level_keeps_up_with_growth_to_the_last_day():
    counts = 100 * np.exp(DAYS / 80)
    assert level(counts, SLOPING)[-1] == pytest.approx(counts[-1], rel=0.03)


@pytest.mark.parametrize("way", [1, -1])
def test_no_slope_is_trusted_beyond_a_factor_of_e(way):
    counts = 1e5 * (np.exp(np.maximum(DAYS - 340, 0) / 3) if way > 0 else DAYS < 335)
    moved = np.log(level(counts, SLOPING) / level(counts, SLOPING - 1))
    assert (way * moved).max() == pytest.approx(1)


def test_one_event_makes_hardly_a_slope():
    counts = 1.0 * (DAYS == 355)
    assert level(counts, SLOPING)[-1] < 2 * level(counts, SLOPING - 1)[-1]


def test_a_narrower_kernel_must_be_worth_it():
    assert sum(chosen(drawn(np.full(182, 100.0), seed=seed)) != KERNELS[FLAT] for seed in range(12)) <= 1
    assert chosen(drawn(1000 + 500 * np.sin(DAYS / 20))).width < 1


def test_few_events_may_follow_years_of_growth_but_no_outbreak():
    assert chosen(drawn(np.geomspace(0.1, 5, 364))).width == 1
    assert chosen(drawn(0.5 + 20 * np.exp(-(((DAYS - 180) / 15) ** 2)))).width >= 1


def test_a_level_is_no_surer_than_the_widest_and_no_worse_than_a_days_own_count():
    exposure = np.where(DAYS % 90 == 0, 1000, 1.0) * (DAYS % 45 < 20)
    errors = np.array([level_error(exposure, reach(), kernel) for kernel in range(len(KERNELS))])
    assert errors.min() == 0 and errors.max() == 1


def test_a_rhythm_comes_from_the_nearest_weeks_and_from_as_many_at_the_datas_ends():
    weeks = reach().rhythm_weeks(1)
    assert (weeks.last - weeks.first == 3 * 8 + 1).all() and weeks.fewest == 3
    assert (weeks.first[7 * 26], weeks.last[7 * 26]) == (26 - 12, 26 + 13)
    past = reach(past_only=True).rhythm_weeks(1)
    assert (past.first[7 * 40], past.last[7 * 40]) == (40 - 24, 40)


def test_the_first_and_last_days_have_a_whole_week():
    assert (by_week(np.ones((1, 28)), 7) == 7).all()


def test_a_flood_weighs_less_and_a_lull_no_more():
    weights = calm_weights(sums_of(np.select([DAYS // 7 == 10, DAYS // 7 == 30], [1000, 10], 100)), reach())
    assert weights[73] == pytest.approx(0.1, rel=0.05) and weights.max() == 1


@pytest.mark.parametrize(("usual", "flood"), [(1, True), (10, False)])
def test_eight_high_weeks_are_a_flood_among_few_events_and_a_level_among_many(usual, flood):
    counts = usual * np.where((DAYS >= 140) & (DAYS < 196), 10, 1)
    assert (calm_weights(sums_of(counts), reach())[168] < 0.5) == flood
