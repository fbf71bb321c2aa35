"""Changes of some weeks, in short data, at its end and as waves. The readings are simulated."""

import numpy as np
import pandas as pd
import pytest

from tests.runs.discover.test_briefing import places, run, told
from tests.stations import IDS, INPUTS, QUICK, day, readings
from tloho_geo import detect, discover
from tloho_geo.views.items import doubt


def wave(stations, middle, spread, height):
    days = range(middle - 3 * spread, middle + 3 * spread)
    return [(stations, k, k + 1, 1 + height * np.exp(-(((k - middle) / spread) ** 2) / 2)) for k in days]


@pytest.mark.parametrize(
    ("stations", "ratio", "weeks", "start", "end"),
    [
        ([110], 0.3, 5, 21, 35),  # two weeks of five
        ([110], 0.3, 9, 13, 34),
        ([110], 3.0, 13, 30, 65),  # no other five weeks fit beside it
        ([110], 0.3, 26, 154, 182),  # too late for a change point
        ([110], 3.0, 26, 13, 48),  # too early for one
        ([110], 3.0, 16, 13, 62),  # as long as what follows it
        ([110], 0.3, 9, 14, 28),
        ([110], 0.3, 9, 20, 42),  # four of nine Sundays
        (IDS, 3.0, 6, 14, 21),
        (IDS, 0.3, 9, 23, 44),
        (IDS, 3.0, 16, 44, 72),  # longer than any stretch that is tried
    ],
)
def test_it_is_one_item_with_its_own_days_however_short_the_data(stations, ratio, weeks, start, end):
    ((kind, direction, first, last),) = told(run([(stations, start, end, ratio)], days=7 * weeks))
    assert (kind == "area", direction) == (len(stations) > 1, "up" if ratio > 1 else "down")
    assert (first, last or 7 * weeks) == (start, end)


@pytest.mark.parametrize(("spread", "height"), [(12, 15), (21, 10), (30, 8)])
@pytest.mark.parametrize("stations", [[110], IDS], ids=["a place", "the area"])
def test_an_outbreak_is_a_rise_around_its_crest_and_its_ebb_no_drop(stations, spread, height):
    items = told(run(wave(stations, 250, spread, height), days=500))
    assert {direction for _, direction, *_ in items} == {"up"}
    assert items[0][2] < 250 - spread / 2 and 250 + spread / 2 < items[0][3]


def test_an_outbreak_that_fills_most_of_the_data_is_one_item():
    ((kind, direction, start, end),) = told(run(wave([110], 49, 10, 10), days=98))
    assert (kind, direction) == ("local", "up") and start < 42 and end > 56


def test_a_beachs_summer_is_no_wave():
    season = [([110], k, k + 1, np.exp(1.2 * np.cos((k - 200) / 58))) for k in range(364)]
    assert told(run(season, days=364)) == []


def test_steady_growth_is_no_wave_where_the_data_end():
    assert told(run([(IDS, k, k + 1, 20 ** (k / 182) / 20) for k in range(182)], days=182)) == []


def test_a_drop_near_a_closure_is_told_too():
    result = run([([111], 188, 210, 0.0), ([105], 190, 210, 0.4)])
    assert {each for rank in result.briefing["rank"] for each in places(result, rank)} == {105, 111}
    assert "closed or silent" in result.briefing["title"][0]


def test_a_lasting_change_is_set_against_the_level_before_and_not_called_the_usual():
    result = run([(IDS, 100, 200, 0.15), (IDS, 200, 300, 0.5)], days=300)
    fall, recovery = result.briefing["title"]
    assert "fewer than before" in fall and "times the level before" in recovery
    overview = result.overview
    assert [bool(doubt(overview, each)) for each in overview.briefing] == [True, False]


def test_what_opens_the_data_is_said_to():
    (title,) = run([(IDS, 21, 210, 0.15)]).briefing.query("kind == 'area'")["title"]
    assert title.endswith("from the start of the data until 22 Jan 2023")


def test_days_within_a_closure_tell_of_it():
    closure, days = [([110], 100, 160, 0.0)], {"first": day(120).date(), "last": day(140).date()}
    assert told(run(closure, **days)) == [("lasting", "down", 100, None)]
    settings = INPUTS | {"ask": ["Stop 110"], "placebo": False, "chains": 2, "draws": 50, "max_sweeps": 1}
    (answer,) = detect(None, readings(210, closure), day(120), day(127), **settings).summary["asked"]
    assert "Its level changed on 12 Apr 2023" in answer["text"]


def test_weeks_without_a_row_are_a_closure_only_in_a_table_that_never_shows_a_zero():
    rows = readings(210, [([110], 100, 160, None), ([103], 170, 210, None)])
    assert told(discover(events=rows, **INPUTS | QUICK)) == [("lasting", "down", 100, 160)]
    zero = pd.DataFrame({"time": [day(180)], "place": [103], "count": [0]})
    assert told(discover(events=pd.concat([rows, zero]), **INPUTS | QUICK)) == []


def test_a_smaller_minimum_effect_finds_a_smaller_change():
    planted = [([110], 100, 114, 1.28)]
    assert told(run(planted)) == [] and told(run(planted, min_effect=0.1)) == [("local", "up", 100, 114)]


def test_none_at_all_is_a_fall_of_100_percent():
    rows = readings(140, [([110], 100, 101, 0.0), ([109], 100, 101, 2.0)])
    (item,) = discover(events=rows, **INPUTS | QUICK).briefing.query("observed == 0").itertuples()
    assert item.ratio == item.ratio_low == 0 < item.ratio_high
