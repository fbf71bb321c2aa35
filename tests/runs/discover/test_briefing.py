"""What is told and in what order, on simulated daily readings with things planted in them."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.stations import IDS, INPUTS, QUICK, STOPS, day, readings
from tloho_geo import discover
from tloho_geo.baseline.span import Window
from tloho_geo.findings.briefing import COLUMNS, PLACE_COLUMNS
from tloho_geo.findings.discovery import Dated
from tloho_geo.findings.episodes import Outcome
from tloho_geo.runs.discover import stages
from tloho_geo.runs.discover.local import without_repeats

HANOI = STOPS.assign(lon=STOPS["lon"] + 193.53, lat=STOPS["lat"] - 20.85)


def run(planted, days=210, **settings):
    return discover(events=readings(days, planted), **INPUTS | QUICK | settings)


def told(result):
    """Each item's kind, direction, first day and the day after its last."""
    edges = (
        (pd.to_datetime(result.briefing[edge]) - day(0))
        .dt.days.astype(object)
        .where(lambda days: days.notna(), None)
        for edge in ("start", "end")
    )
    return list(zip(result.briefing["kind"], result.briefing["direction"], *edges, strict=True))


def places(result, rank):
    return sorted(result.briefing_places.query("rank == @rank")["junction"].astype(int))


MANY = [
    ([103], 100, 210, 0.0),  # a station closes
    (IDS, 45, 46, 0.4),  # snow
    ([118], 30, 32, 0.1),  # a weekend's works, and their detour
    ([117], 30, 32, 1.9),
    ([109], 170, 171, 2.2),
]


@functools.cache
def many():
    return run(MANY)


def test_items_of_every_kind_share_one_list_in_order_of_deviance():
    assert told(many()) == [
        ("lasting", "down", 100, None),
        ("area", "down", 45, 46),
        ("local", "both", 30, 32),
        ("local", "up", 170, 171),
    ]
    assert [places(many(), rank) for rank in (1, 2, 3, 4)] == [[103], [], [117, 118], [109]]
    assert "closed or silent" in many().briefing["title"][0] and "more nearby" in many().briefing["title"][2]


def test_the_tables_hold_the_inputs_own_counts_with_intervals_and_p_values():
    items, parts, rows = many().briefing, many().briefing_places, readings(210, MANY)
    assert (tuple(items), tuple(parts)) == (COLUMNS, PLACE_COLUMNS)
    assert items["observed"][1] == rows["count"][rows["time"] == day(45)].sum()
    for part in parts.dropna(subset="end").itertuples():
        inside = rows["time"].between(part.start, part.end, "left") & (rows["place"] == int(part.junction))
        assert part.observed == rows["count"][inside].sum()
    assert items["ratio"].tolist() == pytest.approx([0, 0.4, 0.1, 2.2], abs=0.05, rel=0.15)
    assert items["ratio"].between(items["ratio_low"], items["ratio_high"]).all()
    assert items["p_value"].between(0, 0.05, "right").all()


def test_every_local_finding_passed_the_threshold_that_is_stated():
    discovery = many().overview.discovery
    for each in many().summary["anomalies"]:
        assert each["strength"] >= discovery.thresholds[each["direction"] == "down"] - 0.01


def test_a_large_change_outranks_a_sharper_one_at_a_quiet_place_or_one_that_opens():
    planted = [([101], 0, 210, 0.001), ([101], 50, 51, 80), ([110], 120, 121, 2.5), ([120], 0, 190, 0.0)]
    result = run([*planted, ([102, 103], 100, 210, 0.0)])
    assert [places(result, rank) for rank in (1, 2, 3, 4)] == [[102, 103], [120], [110], [101]]


def test_things_at_one_time_far_apart_or_side_by_side_at_other_times_are_separate_items():
    result = run([([101], 60, 62, 3), ([118], 60, 62, 2.5), ([109], 100, 110, 0.3), ([110], 109, 110, 3)])
    assert sorted(places(result, rank) for rank in result.briefing["rank"]) == [[101], [109], [110], [118]]


def test_a_place_that_only_goes_the_areas_way_is_part_of_its_event_unless_it_goes_far_beyond():
    result = run([(IDS, 60, 61, 3), ([101], 60, 61, 1.9), ([118], 60, 61, 8)])
    assert sorted((kind, places(result, rank)) for rank, kind in enumerate(result.briefing["kind"], 1)) == [
        ("area", []),
        ("local", [118]),
    ]


def test_a_flood_is_one_item_and_its_faint_aftermath_another():
    assert told(run([(IDS, 60, 61, 20), (IDS, 61, 64, 4), (IDS, 64, 66, 9)])) == [("area", "up", 60, 66)]
    assert told(run([(IDS, 60, 61, 20), (IDS, 61, 70, 2)])) == [
        ("area", "up", 60, 61),
        ("area", "up", 61, 70),
    ]


def test_the_days_of_an_event_that_one_place_holds_are_that_places():
    result = run([(IDS, 60, 62, 6), (IDS, 62, 70, 3), ([110], 62, 70, 30)])
    assert told(result) == [("local", "up", 62, 70), ("area", "up", 60, 62)] and places(result, 1) == [110]


def test_a_station_that_reopens_is_no_burst():
    result = run([([110], 60, 109, 0.0), ([110], 109, 110, 0.1), ([110], 110, 111, 0.4)])
    assert result.briefing["kind"].tolist() == ["lasting"]


def test_the_slopes_of_an_epidemic_wave_are_no_drops():
    wave = np.r_[np.geomspace(1, 60, 30), np.geomspace(60, 1, 60)]
    result = run([(IDS, 200 + k, 201 + k, each) for k, each in enumerate(wave)], days=420)
    assert set(result.briefing["direction"]) == {"up"} and set(result.briefing["kind"]) == {"area"}


def test_a_place_that_keeps_to_its_usual_count_while_the_rest_empty_did_not_rise():
    assert told(run([(np.setdiff1d(IDS, 110), 60, 61, 0.3)])) == [("area", "down", 60, 61)]


def test_of_three_places_one_that_empties_does_not_make_the_others_rise():
    rows = readings(210, [([102], 60, 63, 0.2)]).query("place <= 103")
    result = discover(events=rows, **INPUTS | QUICK | {"places": STOPS[:3]})
    assert told(result) == [("local", "down", 60, 63)]
    assert result.briefing["ratio"][0] == pytest.approx(0.2, abs=0.04)


MEMORIAL_DAY, REUNIFICATION_DAY = 147, 118


def test_a_holiday_names_an_item_and_hides_none():
    result = run([(IDS, MEMORIAL_DAY, MEMORIAL_DAY + 1, 0.55), ([110], MEMORIAL_DAY, MEMORIAL_DAY + 1, 4)])
    assert sorted(told(result)) == [("area", "down", 147, 148), ("local", "up", 147, 148)]
    assert result.briefing["title"].str.endswith("(Memorial Day)").all()
    assert [each["kind"] for each in result.summary["citywide"]] == ["holiday"]


@pytest.mark.parametrize("ratio", [3, 0.05])
def test_a_holiday_unlike_any_day_of_the_week_is_not_put_down_to_the_holiday(ratio):
    result = run([(IDS, MEMORIAL_DAY, MEMORIAL_DAY + 1, ratio)])
    (item,), (period,) = result.overview.briefing, result.summary["citywide"]
    assert item.holiday == "Memorial Day" and not item.like_a_holiday and period["kind"] != "holiday"


def test_the_calendar_is_that_of_the_coordinates_or_the_one_given():
    planted = [(IDS, REUNIFICATION_DAY, REUNIFICATION_DAY + 1, 3)]
    assert run(planted, places=HANOI).briefing["holiday"].tolist() == ["Liberation Day/Reunification Day"]
    assert run(planted, places=HANOI, holidays="none").briefing["holiday"].isna().tolist() == [True]


def test_a_week_of_floods_is_not_titled_after_a_holiday_in_it():
    (item,) = run([(IDS, MEMORIAL_DAY - 2, MEMORIAL_DAY + 6, 5)]).briefing.itertuples()
    assert item.holiday == "Memorial Day" and "Memorial" not in item.title


def test_with_nothing_found_the_size_that_would_be_seen_is_true_and_three_misses_are_given():
    discovery = run([([110], 90, 91, 1.3)]).overview.discovery
    assert len(discovery.misses) == 3 and all(each.p_value > 0.05 for each in discovery.misses)
    assert (discovery.misses[0].name, discovery.misses[0].window.start) == ("Stop 110", day(90))
    rise = discovery.detectable.site_up
    assert told(run([([110], 93, 94, rise * 1.2)])) == [("local", "up", 93, 94)] and 1.3 < rise < 2


def test_a_morning_holiday_is_the_whole_days_if_the_rest_goes_the_same_way():
    hours = pd.date_range(day(0), periods=12 * 168, freq="h")
    rng, rush = np.random.default_rng(0), np.where(hours.hour.isin([7, 8]), 6, 1)
    rate = 60 * rush * rng.gamma(60, 1 / 60, 84).repeat(24)
    rate[hours.normalize() == day(38)] *= np.where(rush[:24] > 1, 0.15, 0.7)
    table = pd.DataFrame(
        rng.poisson(rate[:, None], (len(hours), len(IDS))), hours.rename("time"), pd.Index(IDS, name="place")
    )
    result = discover(events=table.stack().rename("count").reset_index(), **INPUTS | QUICK)
    assert result.overview.briefing[0].window == (day(38), day(39)) and len(result.briefing) == 1


def test_no_finding_begins_while_its_place_has_no_reading(monkeypatch):
    def joined_with_an_earlier_one(leads, step):
        return [replace(each, window=Window(day(60), each.window.end)) for each in leads]

    monkeypatch.setattr(stages, "join_leads", joined_with_an_earlier_one)
    assert told(run([([110], 60, 66, None), ([110], 66, 74, 0.3)])) == [("local", "down", 66, 74)]


def test_a_wider_outline_of_the_same_drop_is_not_told_again_but_a_surer_brief_one_is():
    def finding(first, junctions, observed, p_value=1e-4):
        window, expected = Window(day(first), day(9)), [100.0] * len(junctions)
        sums = {"observed": sum(observed), "expected": sum(expected), "junctions": np.array(junctions)}
        anomaly = replace(many().overview.episodes[0].anomaly, direction="down", p_value=p_value, **sums)
        dated = Dated(window, anomaly.id, window, window, None, (observed, expected))
        return Outcome(window, "analysed", anomalies=(anomaly,)), dated

    for elsewhere, kept in ((90, 1), (45, 2)):
        both = finding(0, [1, 2], [5, 5]), finding(1, [1, 2, 3, 4, 5], [30, 30, *[elsewhere] * 3])
        assert len(without_repeats(*zip(*both, strict=True))) == kept
    for first, p_value, kept in ((6, 1e-3, 1), (6, 1e-6, 2), (2, 1e-6, 1)):
        both = finding(0, [1, 2, 3], [20, 20, 20]), finding(first, [1], [15], p_value)
        assert len(without_repeats(*zip(*both, strict=True))) == kept
