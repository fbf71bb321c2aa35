"""What is said of a lasting change can be counted in the rows."""

import functools

import pytest

from tests import stations
from tests.stations import IDS, day
from tloho_geo import discover

DAYS = 336


@functools.cache
def rows():
    planted = [
        # The readings begin late and low. Then it closes, and staff still pass the gates on some days.
        ([103], 0, 31, None),
        ([103], 31, 36, 0.25),
        ([103], 135, DAYS, 0.001),
        ([114], 135, DAYS, 0.001),
        ([120], 60, 250, 4),
        (IDS, 100, DAYS, 1.4),
    ]
    return stations.readings(DAYS, planted)


@functools.cache
def told(station):
    return [each for each in summary()["lasting"] if each["name"] == f"Stop {station}"]


@functools.cache
def summary():
    return discover(events=rows(), **stations.INPUTS, **stations.QUICK).summary


def weekly(station, start, end):
    return 7 * stations.mean_a_day(rows(), [station], start, end)


@pytest.mark.parametrize("station", [103, 114])
def test_a_closure_is_a_fall_from_the_weeks_just_before_it(station):
    (closure,) = told(station)
    assert (closure["start"], closure["end"]) == (day(135).isoformat(), None) and "Closed" in closure["text"]
    assert closure["weekly_before"] == pytest.approx(weekly(station, 107, 135), rel=0.03)
    assert closure["weekly_after"] == pytest.approx(weekly(station, 135, DAYS), rel=0.03)


def test_a_rise_of_half_a_year_ends_where_it_is_undone():
    rise = told(120)[0]
    assert (rise["start"], rise["end"]) == (day(60).isoformat(), day(250).isoformat())
    assert rise["weekly_after"] == pytest.approx(weekly(120, 60, 250), rel=0.01)


def test_a_place_that_kept_its_level_while_the_city_rose_did_not_fall():
    others = [each for each in IDS if each != 110]
    risen = stations.readings(140, [(others, start, 140, 1.04) for start in range(50, 90)])
    assert discover(events=risen, **stations.INPUTS, **stations.QUICK).summary["lasting"] == []


def test_neighbours_that_open_one_by_one_each_get_their_own_date():
    opening = {105: 70, 106: 70, 109: 70, 110: 82, 101: 91}
    opened = stations.readings(154, [([station], 0, first, 0.0) for station, first in opening.items()])
    found = discover(events=opened, **stations.INPUTS, **stations.QUICK)
    places = found.briefing_places
    assert set(found.briefing["kind"]) == {"lasting"}
    assert dict(zip(places["junction"].astype(int), places["start"], strict=True)) == {
        station: day(first).isoformat() for station, first in opening.items()
    }


@pytest.mark.parametrize(
    ("ends", "ratio"),
    [
        ({105: 130, 106: 130, 109: 130, 110: 300}, 0.0),
        ({105: 130, 106: 260, 109: 260, 110: 260}, 0.4),
        ({105: 110, 106: 150, 109: 190, 110: 230}, 0.0),
    ],
    ids=["one never reopens", "one recovers early", "one by one"],
)
def test_neighbours_that_closed_together_each_end_when_they_come_back(ends, ratio):
    closed = stations.readings(300, [([station], 70, end, ratio) for station, end in ends.items()])
    found = discover(events=closed, **stations.INPUTS, **stations.QUICK)
    places = found.briefing_places.fillna({"end": day(300).isoformat()})
    assert sorted(zip(places["junction"].astype(int), places["start"], places["end"], strict=True)) == [
        (station, day(70).isoformat(), day(end).isoformat()) for station, end in ends.items()
    ]
    for item in found.briefing.itertuples():
        assert ("only part of the time" in item.title) == (
            places["end"][places["rank"] == item.rank].nunique() > 1
        )


def test_a_faint_place_in_a_change_gets_no_end_of_its_own_by_chance():
    rare = [([109], 0, 300, 0.0005), ([110], 0, 300, 0.0005), ([105, 106, 109, 110], 70, 200, 3.0)]
    for seed in range(3):
        found = discover(events=stations.readings(300, rare, seed), **stations.INPUTS, **stations.QUICK)
        assert len(found.summary["lasting"]) == 1
