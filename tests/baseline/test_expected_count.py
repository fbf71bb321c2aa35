"""Level, rhythm and area factor, on simulated counts whose means are known."""

import numpy as np
import pytest

from tests.baseline.panels import drawn, fit, strength

DAYS = np.arange(30 * 7)
WEEKEND = DAYS % 7 >= 5


def flat(level, sites=24, days=210):
    return np.full((sites, days), float(level))


def error(baseline, mean, where=np.s_[:]):
    """The root mean square of the log of expected over true."""
    return np.sqrt(np.mean(np.log(baseline.sites.expected[where] / mean[where]) ** 2))


def test_the_level_follows_each_sites_own_season_and_growth_to_the_datas_ends():
    mean = flat(400) * np.exp(0.4 * np.sin(DAYS / 30 + np.linspace(0, 6, 24)[:, None])) * 20 ** (DAYS / 210)
    baseline = fit(drawn(mean, 0.002))
    assert error(baseline, mean) < 0.04 and error(baseline, mean, np.s_[:, -4:]) < 0.1
    assert baseline.area_usual(203, 210).sum() == pytest.approx(mean[:, 203:].sum(), rel=0.1)


def test_three_weeks_are_too_few_to_carry_a_slope_on():
    mean = flat(400, days=28) * np.repeat([1, 1.3, 1.4, 1.35], 7)
    assert fit(drawn(mean)).area_usual(21, 28).mean() < 1.45 * 400 * 24


def test_a_place_with_few_events_keeps_a_wide_level_so_that_an_outbreak_is_not_expected():
    mean = flat(0.3)
    mean[:, 90:125] *= np.where(np.arange(24) % 3, 1, 2.5)[:, None]
    assert fit(drawn(mean)).sites.kernels.max() <= 2


def test_a_busy_place_has_its_own_rhythm_and_a_nearly_empty_one_the_areas():
    mean = flat(200) * np.where(WEEKEND, 0.3, 1)
    mean[3] = np.where(WEEKEND, 300, 60)
    counts = drawn(mean)
    counts[9] = 0
    counts[9, [12, 110]] = 1  # two Saturdays
    expected = fit(counts).sites.expected
    assert expected[3] == pytest.approx(mean[3], rel=0.12)
    assert expected[9, DAYS % 7 == 2].mean() > expected[9, DAYS % 7 == 6].mean() > 0


def test_no_count_adds_to_its_own_expected_count():
    counts = drawn(flat(100))
    before = fit(counts).sites.expected[5, 100:103].sum()
    counts[5, 100:103] += 20  # too little to be masked
    assert fit(counts).sites.expected[5, 100:103].sum() == pytest.approx(before, rel=0.012)


def test_past_only_expects_nothing_of_later_weeks():
    mean = flat(100)
    mean[5, 100:] *= 1.2
    both, past = (fit(drawn(mean), past_only=each).sites.expected[5] for each in (False, True))
    assert not past[:21].any() and past[86:100].mean() < 103 < both[86:100].mean()


def test_one_place_cannot_move_the_area_and_nor_can_one_that_is_silent():
    counts = drawn(flat(100, sites=8))
    counts[2, 100], counts[4, 120] = 20_000, 0
    baseline = fit(counts)
    assert baseline.sites.expected[6, [100, 120]] == pytest.approx(100, rel=0.12)
    assert strength(baseline.area, 0, 100, 101) == 0 and strength(baseline.sites, 2, 100, 101) > 10


def test_what_the_whole_area_did_is_the_areas_and_no_places():
    mean = flat(100)
    mean[:, 100] *= 3
    baseline = fit(drawn(mean, 0.005))
    assert strength(baseline.area, 0, 100, 101) > 6
    assert max(abs(strength(baseline.sites, site, 100, 101)) for site in range(24)) < 3
    assert baseline.area_usual(100, 101) == pytest.approx(2400, rel=0.05)


def test_in_sparse_data_an_hours_own_total_is_mostly_chance():
    mean = flat(0.05, sites=40, days=10 * 7 * 24)
    assert np.std(np.log(fit(drawn(mean), a_day=24).sites.factor)) < 0.15


@pytest.mark.parametrize("days_off", [(5, 6), (4, 5)])
def test_a_holiday_is_part_weekend_whichever_days_the_weekend_is(days_off):
    off = np.isin(DAYS % 7, days_off) | (DAYS == 100)
    mean = flat(1000, sites=48) * np.geomspace(0.2, 2, 48)[np.arange(48) * 7 % 48, None] ** off
    counts = drawn(mean, 0.002)
    counts[20, 100] *= 4  # a festival on the day
    found = np.array([strength(sites, site, 100, 101) for sites in [fit(counts).sites] for site in range(48)])
    assert np.flatnonzero(np.abs(found) > 3).tolist() == [20]


def test_a_flood_of_four_weeks_is_not_its_own_baseline():
    mean = flat(1 / 24, days=80 * 7)
    mean[:, 280:306] *= 50
    area = fit(drawn(mean * np.random.default_rng(1).gamma(2, 0.5, 560))).area
    assert area.expected[0, 280:306].mean() < 3 and strength(area, 0, 280, 306) > 6


def test_a_hall_that_is_full_every_other_week_has_rises_and_no_drops():
    mean, nights = flat(3, days=12 * 7 * 24), 68 + 168 * np.arange(12)
    for hour in range(3):
        mean[7, nights[::2] + hour] *= 12
    sites = fit(drawn(mean), a_day=24).sites
    found = np.array([strength(sites, 7, each, each + 3) for each in nights])
    assert found[::2].min() > 6 and found[1::2].min() > -2.5


@pytest.mark.parametrize("ratio", [2.3, 6])
def test_a_stadiums_match_days_do_not_hide_each_other(ratio):
    mean, days = flat(5000, days=364), np.arange(364)
    matches = (days > 90) & (days < 270) & (days % 13 < 6)
    mean[7, matches] *= ratio
    mean[7] *= np.random.default_rng(0).gamma(150, 1 / 150, 364)
    sites = fit(drawn(mean, 0.001)).sites
    found = np.array([strength(sites, 7, day, day + 1) for day in days])
    assert np.median(found[matches]) > 4 and found[~matches].min() > -3


def test_an_erratic_place_that_is_often_closed_does_not_sink_to_its_closures():
    mean, days = flat(5000, days=364), np.arange(364)
    closed = (days > 90) & (days < 270) & (days % 13 < 6)
    mean[7] *= np.random.default_rng(0).lognormal(0, 0.15, 364) * ~closed
    sites = fit(drawn(mean, 0.001)).sites
    assert max(strength(sites, 7, day, day + 1) for day in days) < 4


def test_a_noisy_place_is_not_taken_for_a_stadium():
    mean = flat(5000, days=364)
    mean[7] *= np.random.default_rng(0).lognormal(-0.08, 0.4, 364)
    sites = fit(drawn(mean, 0.001)).sites
    assert max(abs(strength(sites, 7, day, day + 1)) for day in range(364)) < 3.5
    assert sites.expected[7].mean() == pytest.approx(5000, rel=0.1)


def test_a_station_closed_on_half_its_weekends_has_drops_and_no_rises():
    mean = flat(2000) * np.where(WEEKEND, 0.5, 1)
    closed = WEEKEND & (DAYS // 7 % 2 == 0)
    mean[7, closed] = 0.5
    sites = fit(drawn(mean, 0.002)).sites
    found = np.array([strength(sites, 7, day, day + 1) for day in DAYS])
    assert found[closed].max() < -5 and found[~closed].max() < 2


def test_a_districts_faint_rise_is_masked_as_a_whole():
    mean = flat(1, sites=200)
    mean[50:75, 100:107] *= 2.5
    assert fit(drawn(mean)).sites.cells.state[50:75, 100:107].mean() < 1.4


def test_a_window_expects_a_reopening_but_not_a_closure():
    means = np.full((20, 252), 300.0)
    means[3, 100:150] = 0
    sites = fit(drawn(means, 0.005), readings=True).sites
    assert sites.held_out(98, 105)[3] == pytest.approx(300, rel=0.15)
    assert sites.held_out(148, 155)[3] == pytest.approx([0, 0, *[300] * 5], rel=0.15, abs=5)
