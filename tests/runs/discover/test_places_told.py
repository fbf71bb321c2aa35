"""A finding names only places that the file shows to have changed, and tells each change once."""

import pytest

from tests import stations
from tests.stations import day
from tloho_geo import detect, discover

SETTINGS = stations.INPUTS | stations.QUICK


def test_a_place_without_a_row_is_in_no_drop():
    rows = stations.readings(120, [([110], 60, 61, 0.1), ([106, 109, 111, 114], 0, 120, None)])
    found = discover(events=rows, **SETTINGS)
    assert found.briefing_places["name"].tolist() == ["Stop 110"]
    assert found.briefing["title"][0].startswith("Stop 110: ")


def test_a_new_place_does_not_fall_in_its_first_days():
    rows = stations.readings(180, [([110], 0, 70, None), ([110], 70, 79, 0.1)])
    assert "down" not in set(discover(events=rows, **SETTINGS).briefing["direction"])


def test_ask_takes_the_name_that_a_finding_gives_a_nameless_place():
    inputs = stations.INPUTS | {"places": stations.STOPS.drop(columns="name")}
    rows = stations.readings(90, [([110], 60, 61, 3)])
    found = detect(
        events=rows, start=day(60), end=day(61), ask="Station 110", **inputs, chains=2, max_sweeps=1
    )
    assert found.summary["anomalies"][0]["name"] == found.summary["asked"][0]["name"] == "Station 110"
    assert found.summary["asked"][0]["observed"] == pytest.approx(stations.mean_a_day(rows, [110], 60, 61))
