"""Simulated counters with readings in thousands: their own noise, their outages, and the city's level."""

import functools

import numpy as np
import pandas as pd
import pytest

from tloho_geo import detect, discover
from tloho_geo.findings.outages import DEAD_COUNTER

DAYS = pd.date_range("2024-01-01", periods=210)
NAMES = [f"Counter {k}" for k in range(30)]
PLACES = pd.DataFrame(
    {"name": NAMES, "lon": -8 + np.arange(30) % 6 / 200, "lat": 21.5 + np.arange(30) // 6 / 200}
)
QUICK = {"chains": 2, "draws": 100, "max_sweeps": 1}
DAY = 100


@functools.cache
def usual(seed=0):
    rng = np.random.default_rng(seed)
    level, noise = rng.lognormal(7, 0.5, 30), np.full(30, 0.08)
    level[0], noise[1] = 60_000, 0.6  # one huge place, and one erratic
    season = np.exp(0.4 * np.sin(np.arange(210) / 30))[:, None]
    return pd.DataFrame(
        rng.poisson(level * season * np.exp(rng.normal(0, noise, (210, 30)))), DAYS.rename("date"), NAMES
    ).astype(float)


def run(table, day=DAY, **settings):
    return detect(
        None, table.reset_index(), DAYS[day], DAYS[day + 1], places=PLACES, placebo=False, **QUICK | settings
    )


def test_a_festival_is_named_and_an_erratic_place_needs_more():
    table = usual().copy()
    table.iloc[DAY, [1, 14]] = (table.iloc[DAY - 28 : DAY + 29 : 7, [1, 14]].median() * 2.5).round()
    assert run(table).anomalies["name"].tolist() == ["Counter 14"]


def test_a_busy_place_that_all_but_empties_is_found_among_noisy_ones():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.poisson(1000 * rng.gamma(20, 0.05, (210, 30))), DAYS.rename("date"), NAMES)
    table.iloc[DAY, 14] = 2
    (found,) = run(table).summary["anomalies"]
    assert found["name"] == "Counter 14" and found["ratio_high"] < 0.1


def test_one_huge_place_does_not_set_the_citys_level():
    table = usual().copy()
    table.iloc[DAY, 0] *= 3
    result = run(table)
    assert result.anomalies["name"].tolist() == ["Counter 0"]
    assert np.median(result.junctions["observed"] / result.junctions["expected"]) == pytest.approx(
        1, abs=0.06
    )


@pytest.mark.parametrize(("reading", "days"), [(np.nan, 24), (0, 10)], ids=["blank", "stuck at zero"])
def test_a_dead_counter_is_out_of_service_and_stays_out_of_baselines(reading, days):
    table = usual().copy()
    table.iloc[DAY + 2 - days : DAY + 2, 8] = reading
    dead, after = run(table), run(table, DAY + 7)
    assert dead.anomalies.empty and dead.summary["out_of_service"] == [{"name": "Counter 8"}]
    assert any("Out of service" in each for each in dead.summary["warnings"])
    expected = [
        each.junctions.set_index("name")["expected"]["Counter 8"] for each in (after, run(usual(), DAY + 7))
    ]
    assert after.anomalies.empty and expected[0] == pytest.approx(expected[1], rel=0.1)
    found = discover(None, table.reset_index(), places=PLACES, workers=1, **QUICK).summary
    assert not found["anomalies"] and not found["lasting"]
    assert [(each["name"], each["hours"]) for each in found["out_of_service"]] == [("Counter 8", days * 24)]


def test_weeks_of_zeros_are_a_closure_that_may_be_a_dead_counter():
    table = usual().copy()
    table.iloc[DAY - 22 : DAY + 2, 8] = 0
    (closed,) = run(table).summary["anomalies"]
    assert (closed["name"], closed["observed"], closed["flaws"]) == ("Counter 8", 0, [DEAD_COUNTER])


def test_a_flood_is_told_as_counted_and_without_the_places_that_saw_nothing():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.poisson(0.05, (210, 30)), DAYS.rename("date"), NAMES)
    table.iloc[DAY, [14, 15, 20]] = 300, 150, 30
    (flood,) = run(table).findings.anomalies
    assert flood.junctions.tolist() == [14, 15, 20]
    assert flood.ratio / 4 < flood.ratio_low < flood.estimate == pytest.approx(flood.ratio, rel=0.3)


def test_ordinary_days_are_quiet():
    assert sum(len(run(usual(seed), day).anomalies) > 0 for seed in (1, 2) for day in range(30, 190, 8)) <= 2


def test_a_pandemic_is_one_citywide_change():
    table = usual().copy()
    table.iloc[120:] = (table.iloc[120:] * np.random.default_rng(0).uniform(0.04, 0.3, 30)).round()
    found = discover(None, table.reset_index(), places=PLACES, workers=1, **QUICK).summary
    (change,) = (each for each in found["citywide"] if each["kind"] != "holiday")
    assert change["kind"] == "lasting" and abs(pd.Timestamp(change["start"]) - DAYS[120]).days <= 2
    assert not found["lasting"] and len(found["anomalies"]) <= 1


def hourly(days, mean=60, wander=0.005):
    rng, times = (
        np.random.default_rng(0),
        pd.date_range("2024-01-01", periods=24 * days, freq="h", name="time"),
    )
    return pd.DataFrame(
        rng.poisson(mean * rng.gamma(1 / wander, wander, (len(times), 30))), times, NAMES
    ).astype(float)


def search(table, **settings):
    return discover(None, table.reset_index(), places=PLACES, workers=1, **QUICK | settings).summary


def test_a_place_with_one_reading_missing_is_compared_on_the_hours_read():
    table = hourly(42)
    table.loc["2024-01-24 09:00":"2024-01-24 16:00", "Counter 8"] *= 4
    table.loc["2024-01-24 12:00", "Counter 8"] = np.nan
    result = detect(None, table.reset_index(), "2024-01-24 09:00", "2024-01-24 17:00", places=PLACES, **QUICK)
    (found,) = result.summary["anomalies"]
    assert found["name"] == "Counter 8" and found["expected"] == pytest.approx(7 * 60, rel=0.1)


@pytest.mark.parametrize(("days", "last"), [(28, "2024-01-21"), (63, "2024-01-23")])
def test_a_surge_of_several_days_is_neither_noise_nor_a_lasting_change_nor_the_citys(days, last):
    table = hourly(days)
    table.loc["2024-01-18":last, "Counter 8"] *= 16
    found = search(table)
    assert [each["start"] for each in found["anomalies"]] == ["2024-01-18T00:00:00"]
    assert not found["lasting"] and not found["citywide"]


def test_a_lasting_change_after_missed_nights_is_news_once(tmp_path):
    table = usual().copy()
    table.iloc[150:, 8] *= 4
    nights = [search(table[:day], latest=True, out=tmp_path) for day in (149, 185, 186)]
    assert [each["new"] for each in nights] == [False, True, False] and "Counter 8" in nights[1]["headline"]


def test_a_half_loaded_day_waits_for_its_rows():
    table = hourly(42)
    table.iloc[-24:, 4:] = 0
    found = search(table, latest=True)
    assert not found["new"] and any("Waiting for more rows" in each for each in found["warnings"])


def test_a_small_minimum_effect_is_looked_for():
    table = hourly(42, 3000, 0.0002)
    table.loc["2024-01-24 09:00":"2024-01-24 14:00", "Counter 8"] = (table["Counter 8"] * 1.17).round()
    window = "2024-01-24 09:00", "2024-01-24 15:00"
    result = detect(None, table.reset_index(), *window, places=PLACES, min_effect=0.05, **QUICK)
    assert result.anomalies["name"].tolist() == ["Counter 8"]


def test_the_last_weekly_reading_is_searched():
    table = usual()[::7].copy()
    table.iloc[-1, 8] *= 5
    assert [each["name"] for each in search(table)["anomalies"]] == ["Counter 8"]
