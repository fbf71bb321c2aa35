"""What must not bend the expected count or its noise: each case needs one rule of the fit."""

import numpy as np
import pytest

from tests.baseline.panels import drawn, fit, street, strength
from tests.baseline.test_expected_count import DAYS, WEEKEND, flat
from tloho_geo.baseline.kernels.cells import MASKED, UNREAD, USED
from tloho_geo.baseline.kernels.deviance import over
from tloho_geo.baseline.model import Options, Panel, fit_baseline


def fit_read(counts, a_day=1, shortest_outage=0):
    """NaN is no reading."""
    state = np.where(np.isnan(counts), UNREAD, USED).astype(np.uint8)
    odd_hours = np.zeros(counts.shape[1], bool)
    panel = Panel(np.nan_to_num(counts).astype(np.float32), state, a_day, 7, odd_hours, shortest_outage)
    return fit_baseline(panel, street(len(counts)), Options())


def test_in_sparse_data_an_hour_far_beyond_chance_is_the_areas_and_no_districts():
    mean = flat(0.05, 40, 6 * 168)
    mean[:, 500] *= 30
    assert strength(fit(drawn(mean), a_day=24).sites, np.arange(40), 500, 501) < 2


def test_a_few_chance_events_give_a_district_no_rhythm_to_lean_on():
    assert fit(drawn(flat(0.1))).sites.expected.max() < 1


def test_racecourses_do_not_make_their_own_midweek_meeting_expected():
    mean, courses = flat(500, 100), [7, 30, 50, 70]
    mean[courses] *= np.where(WEEKEND, 10, 1)
    mean[courses, 100] *= 5
    assert fit(drawn(mean, 0.002)).sites.expected[courses, 100].mean() < 1000


def test_beaches_that_fill_on_one_sunday_are_not_just_more_of_a_sunday():
    mean = flat(500)
    mean[:4, WEEKEND] *= 3
    mean[:4, 104] *= 2
    baseline = fit(drawn(mean, 0.002))
    assert strength(baseline.sites, np.arange(4), 104, 105) > 5 > strength(baseline.area, 0, 104, 105)


def test_four_of_nine_places_that_empty_do_not_make_the_others_rise():
    mean = flat(500, 9)
    mean[:4, 100:103] /= 10
    assert fit(drawn(mean, 0.002)).sites.expected[4:, 100:103].mean() == pytest.approx(500, rel=0.12)


def test_a_hole_in_the_feed_at_some_places_is_no_lull_at_the_others():
    counts = drawn(flat(100, 8))
    counts[:5, 100] = 0
    assert fit(counts).sites.expected[5:, 100].mean() == pytest.approx(100, rel=0.15)


def test_a_crowd_at_a_place_that_never_saw_an_event_is_news():
    counts = drawn(flat(2))
    counts[5] = 0
    counts[5, 100] = 5
    assert strength(fit(counts).sites, 5, 100, 101) > 5


def test_a_month_long_event_is_not_its_own_baseline():
    mean = flat(200)
    mean[5, 100:126] *= 3
    assert fit(drawn(mean, 0.002)).sites.expected[5, 100:126].mean() == pytest.approx(200, rel=0.1)


def test_three_busy_weeks_of_the_whole_area_stand_out():
    mean = flat(20) * np.random.default_rng(0).gamma(30, 1 / 30, 210)
    mean[:, 100:124] *= 2.5
    assert strength(fit(drawn(mean, 0.002)).area, 0, 100, 124) > 4


def test_a_windows_own_counts_do_not_raise_what_is_expected_of_it():
    mean = flat(300) * np.exp(0.5 * np.sin(DAYS / 15 + np.linspace(0, 6, 24)[:, None]))
    usual = mean[5, 196:].sum()
    mean[5, 196:] *= 1.5
    assert fit(drawn(mean, 0.002)).sites.held_out(196, 210)[5].sum() < 1.3 * usual


def test_no_level_reaches_across_a_places_change():
    mean = flat(30)
    mean[5, 105:] *= 4
    assert fit(drawn(mean, 0.002)).sites.expected[5] == pytest.approx(mean[5], rel=0.3)


def test_a_surge_just_after_the_area_fell_is_set_against_the_new_level():
    mean = flat(50) * np.where(DAYS < 105, 1, 0.2)
    mean[:, 106:108] *= 2
    assert strength(fit(drawn(mean, 0.002)).area, 0, 106, 108) > 6


@pytest.mark.parametrize("whose", ["sites", "area"])
def test_the_day_of_a_change_is_in_neither_level(whose):
    mean = flat(500, 12, 84 * 4)
    mean[5 if whose == "sites" else slice(None), 170:] *= 3  # at noon
    rows = getattr(fit(drawn(mean, 0.002), a_day=4), whose)
    assert (rows.unmasked[5 if whose == "sites" else 0, 168:172] == MASKED).all()


def test_weeks_in_no_order_have_no_change_of_level():
    mean = flat(100)
    mean[5, 105:] *= 3
    assert not fit(drawn(mean), steady=True).sites.changes


def test_counters_that_join_one_by_one_are_no_growth_of_the_area():
    mean = flat(1, 6) * np.geomspace(10, 5000, 6)[:, None]
    counts = drawn(mean, 0.002)
    counts[30 * np.arange(6)[:, None] > DAYS] = np.nan
    baseline = fit_read(counts)
    usual = baseline.area.expected[0] / baseline.area.cells.area[0]
    assert usual.max() < 1.3 * usual.min() and np.isfinite(baseline.sites.noise.wander).all()


def test_a_flood_does_not_set_the_places_shares_on_dry_days():
    mean = flat(0.5)
    mean[:, 100:104] *= np.linspace(20, 60, 24)[:, None]
    expected = fit(drawn(mean)).sites.expected[:, 110:140]
    assert expected[-6:].sum() < 1.25 * expected[:6].sum()


def test_with_past_only_the_areas_usual_total_knows_nothing_of_later_weeks():
    mean = flat(100)
    mean[:, 100:] *= 1.15
    area = fit(drawn(mean), past_only=True).area
    assert not area.expected[0, :21].any()
    assert (area.expected / area.cells.area)[0, 86:100].mean() == pytest.approx(2400, rel=0.02)


def test_a_steady_place_is_not_given_a_wander_of_its_own_by_one_event():
    mean = flat(50)
    mean[5, 100:110] *= 1.7
    assert strength(fit(drawn(mean)).sites, 5, 100, 110) > 5


def test_match_days_in_most_weeks_do_not_make_a_fortnights_rise_look_ordinary():
    mean = flat(5000, days=364)
    mean[7, np.random.default_rng(0).random(364) < 0.2] *= 2.2
    mean[7, 200:214] *= 1.8
    assert strength(fit(drawn(mean, 0.002)).sites, 7, 200, 214) > 6


def test_weather_is_the_areas_wander_and_not_events_in_groups():
    noise = fit(drawn(flat(0.2) * np.random.default_rng(0).gamma(3, 1 / 3, 210))).area.noise
    assert noise.groups[0] < 1.2 and noise.wander[0, 0] == pytest.approx(1 / 3, rel=0.3)


def test_five_weeks_are_too_few_to_carry_a_slope_on():
    mean = flat(400, 24, 35) * np.geomspace(1, 1.5, 35)
    assert fit(drawn(mean)).area_usual(28, 35).sum() < 0.95 * mean[:, 28:].sum()


def silences(mean, a_day=1, shortest=1):
    return [tuple(each) for each in fit_read(drawn(mean, 0.002), a_day, shortest).silences]


def test_a_few_empty_hours_in_a_zone_are_a_drop_and_no_outage():
    mean = flat(200, 12, 56 * 4)
    mean[5, 101:103] = 0
    assert silences(mean, 4, 1) == [(5, 101, 103, False)] and not silences(mean, 4, 4)


@pytest.mark.parametrize(
    ("own", "beside", "ratio"), [(5000, 200, 2), (300, 30_000, 1.04)], ids=["a trickle", "within its noise"]
)
def test_a_dead_counter_is_not_closed_because_of_a_small_rise_next_door(own, beside, ratio):
    mean = flat(300, 20)
    mean[8], mean[[7, 9]] = own, beside
    mean[8, 100:104] = 0
    mean[[7, 9], 100:104] *= ratio
    assert silences(mean) == [(8, 100, 104, False)]


def test_weeks_of_zeros_in_which_few_days_were_read_are_no_closure():
    counts = drawn(flat(300, 20), 0.002)
    counts[8, 100:103], counts[8, 103:130] = 0, np.nan
    assert [each.closed for each in fit_read(counts, 1, 1).silences] == [False]


def test_just_after_the_area_changed_level_a_window_still_has_an_expected_count():
    mean = flat(50) * np.where(DAYS < 105, 1, 0.2)
    assert fit(drawn(mean, 0.002)).sites.held_out(106, 210).sum() > 0


def test_a_narrow_level_is_less_sure_at_the_datas_end_than_a_flat_one():
    seasons = np.exp(0.4 * np.sin(DAYS / 30 + np.linspace(0, 6, 24)[:, None]))
    steady, drifting = (fit(drawn(flat(400) * each, 0.002)).sites for each in (1, seasons))
    assert over(drifting.uncertainty, 203, 210)[0] > 3 * over(steady.uncertainty, 203, 210)[0]
