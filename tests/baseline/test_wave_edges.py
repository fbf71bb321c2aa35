"""Which weeks are a wave, and what becomes of the weeks and change points around it."""

import numpy as np
import pytest

from tests.baseline.panels import drawn, fit
from tests.baseline.unfitted import rows_of
from tloho_geo.baseline.change_points import ChangePoint
from tloho_geo.baseline.kernels.cells import MASKED, UNREAD, USED
from tloho_geo.baseline.waves import mask_waves


def course(*parts, weeks=52):
    """Daily counts of 1,000, times each part's ratios from its week on."""
    ratios = np.ones(weeks)
    for first, own in parts:
        ratios[first : first + len(own)] = own
    return np.repeat(1000 * ratios, 7)


def waves(rows):
    """Each one's row, first week and end."""
    mask_waves(rows)
    return sorted({(row, start // 7, end // 7) for row, start, end in rows.waves})


def change(row, week, ratio, blur=7):
    return ChangePoint(np.array([row]), 7 * week, 28, blur, ratio, 9.0, 1e-6)


def test_a_wave_ends_where_its_flanks_are_no_longer_notable():
    assert waves(rows_of(course((19, [1.15, 1.4, 3, 3, 1.4, 1.15])))) == [(0, 20, 24)]


def test_a_mild_swell_is_none_though_its_place_has_a_wave_at_another_time():
    assert waves(rows_of(course((10, [3] * 4), (35, [1.4] * 4)))) == [(0, 10, 14)]


def test_a_fortnight_is_one_only_in_short_data():
    assert waves(rows_of(course((3, [3, 3])))) == []
    assert waves(rows_of(course((3, [3, 3]), weeks=8))) == [(0, 3, 5)]


def test_one_that_is_still_going_on_is_found():
    assert waves(rows_of(course((48, [3] * 4)))) == [(0, 48, 52)]


@pytest.mark.parametrize(("first", "shoulder"), [(20, 17), (20, 26), (1, 0)])
def test_weeks_that_hardly_stand_out_from_those_on_one_side_are_none(first, shoulder):
    swell = first, [1.3, 1.3, 1.3, 1.6, 1.3, 1.3]
    assert waves(rows_of(course(swell))) == [(0, first, first + 6)]
    assert waves(rows_of(course((shoulder, [1.2] * 3), swell))) == []


def test_a_place_may_have_two():
    assert waves(rows_of(course((10, [3] * 4), (35, [0.2] * 4)))) == [(0, 10, 14), (0, 35, 39)]


def test_a_single_one_may_fill_most_of_the_data():
    assert waves(rows_of(course((3, [2, 3, 6, 12, 12, 6, 3, 2]), weeks=14))) == [(0, 3, 11)]


def test_other_places_waves_do_not_use_up_a_places_ordinary_weeks():
    counts = np.array([course((first, [3] * 5), weeks=20) for first in (2, 8, 14)])
    assert waves(rows_of(counts)) == [(0, 2, 7), (1, 8, 13), (2, 14, 19)]


@pytest.mark.parametrize("unread", [[], range(0, 52, 2), range(1, 52, 2)], ids=["none", "even", "odd"])
def test_it_does_not_hide_behind_the_wander_that_it_made_whichever_weeks_are_unread(unread):
    counts = course((20, [3] * 8))
    counts.reshape(-1, 7)[list(unread)] = np.nan
    assert waves(rows_of(counts, wander=0.5))


def test_counting_noise_is_not_held_against_it_a_second_time_as_wander():
    weekly = np.tile([11.0, 17.0], 26)
    weekly[20:24] = 45
    assert waves(rows_of(np.repeat(weekly / 7, 7)))


def test_its_days_leave_the_baseline_and_those_without_a_reading_stay_unread():
    counts = course((20, [3] * 4))
    counts[150] = np.nan
    assert waves(rows := rows_of(counts))
    assert rows.cells.state[0, [139, 140, 150, 167, 168]].tolist() == [USED, MASKED, UNREAD, MASKED, USED]


def test_ordinary_weeks_that_were_masked_in_its_stead_come_back_and_true_outliers_do_not():
    rows = rows_of(course((20, [3] * 4), (5, [1.1, 0.9]), (35, [4]), (40, [0.1])))
    by_week = rows.cells.state.reshape(-1, 7)
    by_week[[5, 6, 35, 40]] = by_week[45, 2] = MASKED
    assert waves(rows) == [(0, 20, 24)]
    assert (
        (by_week[[5, 6]] == USED).all() and (by_week[[35, 40]] == MASKED).all() and by_week[45, 2] == MASKED
    )


def test_after_a_drop_a_weekday_that_passed_for_match_days_comes_back():
    rows = rows_of(course((20, [0.2] * 4)))
    rows.cells.state[0, 2:140:7] = MASKED
    assert waves(rows) and (rows.cells.state[0, :140] == USED).all()


def test_a_slow_climb_is_the_waves_and_a_sudden_one_a_lasting_change():
    slow, sudden = (rows_of(course((20, [3, 3, 2.5, 2, 1.5]))) for _ in range(2))
    slow.changes, sudden.changes = [change(0, 20, 3)], [change(0, 20, 3, blur=0)]
    assert waves(slow) and not slow.changes
    assert not waves(sudden) and sudden.changes


@pytest.mark.parametrize(("row", "week"), [(1, 20), (0, 5), (0, 40)], ids=["elsewhere", "earlier", "later"])
def test_another_change_point_neither_hides_it_nor_is_lost(row, week):
    rows = rows_of(np.array([course((20, [3] * 4)), course()]))
    rows.changes = [change(row, week, 3, blur=0)]
    assert waves(rows) == [(0, 20, 24)] and len(rows.changes) == 1


@pytest.mark.parametrize("steady", [False, True])
def test_the_whole_areas_wave_is_not_its_own_usual_unless_the_weeks_come_in_no_order(steady):
    means = np.outer(np.full(6, 100.0), 1 + 3 * np.exp(-(((np.arange(210) - 105) / 10) ** 2) / 2))
    baseline = fit(drawn(means, 0.005), steady=steady)
    assert bool(baseline.area.waves) != steady
    assert steady or baseline.area_usual(102, 109).mean() == pytest.approx(600, rel=0.15)
