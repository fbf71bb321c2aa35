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
