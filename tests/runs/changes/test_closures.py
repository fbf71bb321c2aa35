import pytest

import tloho_geo
from tests import stations


def test_closed_stations_do_not_rise_with_their_detour():
    closed, detour = [105, 109, 113], [106, 110, 114]
    rows = stations.readings(280, [(closed, 98, 182, 0), (detour, 98, 182, 2)])
    found = tloho_geo.changes(events=rows, **stations.INPUTS)
    (rise,) = found.table.query("main").itertuples()
    assert sorted(found.junctions.query("group == 1")["id"].astype(int)) == detour
    assert (rise.direction, rise.start) == ("up", str(stations.day(98).date()))
    assert rise.after == pytest.approx(stations.mean_a_day(rows, detour, 98, 182), rel=0.01)
    (warning,) = found.summary["warnings"]
    assert "may be a closure" in warning and all(f"Stop {each}" in warning for each in closed)
