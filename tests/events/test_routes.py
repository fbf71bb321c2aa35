"""Trips of the Mobility Data Specification 0.4, whose places are in a route of timed points."""

import json
from datetime import datetime

import pytest

from tests.events.town import LAT, LON, STEP, WHEN, assert_one_event, look, said

START, END = 1_710_506_700_000, 1_710_507_600_000  # 13:45 and 14:00 in Berlin


def trip(steps=(1, 2, 0), timed=True):
    points = [
        {
            "type": "Feature",
            "properties": {"timestamp": START + 450_000 * step},
            "geometry": {"type": "Point", "coordinates": [LON + STEP * step, LAT]},
        }
        for step in steps
    ]
    return {
        "provider_name": "Simulated",
        "propulsion_type": ["electric"],
        "trip_duration": 900,
        "route": {"type": "FeatureCollection", "features": points},
        "publication_time": END + 86_400_000,
    } | ({"start_time": START, "end_time": END} if timed else {})


FORMS = {
    "reply": lambda one: json.dumps({"version": "0.4.0", "data": {"trips": [one]}}, indent=1),
    "list": lambda one: json.dumps([one]),
    "lines": lambda one: f"{json.dumps(one)}\n" * 2,
    "alone": json.dumps,
    "alone, indented": lambda one: json.dumps(one, indent=1),
}


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("form", FORMS)
def test_both_ends_are_read(write, form, timed):
    path, rows = write(FORMS[form](trip(timed=timed)), "trips.json"), 1 + (form == "lines")
    assert_one_event(look(path), rows=rows)
    assert_one_event(look(path, at="end"), datetime(2024, 3, 15, 14), LON + 2 * STEP, rows=rows)
    both = look(path, at="both")
    assert (both.usable, both.first) == (2 * rows, WHEN) and "--at end" in said(look(path))


def test_a_route_without_an_end_is_counted_as_dropped(write):
    path = write(
        json.dumps([trip(()), trip((0,)), trip(), trip(), trip(), trip() | {"route": None}]), "t.json"
    )
    assert look(path).dropped == {"no coordinates": 2}
    assert look(path, at="end").dropped == {"no coordinates": 3}
