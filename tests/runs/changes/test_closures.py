import pytest

import tloho_geo
from tests import stations
from tloho_geo.views.changes import changes_html


def test_a_closure_and_its_detour_are_told_as_discover_tells_them():
    closed, detour = [105, 109, 113], [106, 110, 114]
    rows = stations.readings(280, [(closed, 100, 182, 0), (detour, 100, 182, 2)])
    found = tloho_geo.changes(events=rows, **stations.INPUTS)
    lasting = tloho_geo.discover(events=rows, **stations.INPUTS, **stations.QUICK).summary["lasting"]
    steps = {each["direction"]: each for each in found.summary["changes"] if each["main"]}
    assert len(lasting) == 2 and len(found.table) == 4 and found.summary["warnings"] == []
    for told, (places, ratio) in zip(
        sorted(lasting, key=lambda each: each["ratio"]), [(closed, 0), (detour, 2)], strict=True
    ):
        step = steps[told["direction"]]
        assert sorted(found.junctions.query(f"group == {step['group']}")["id"].astype(int)) == places
        assert (step["first_day"], step["after_end"]) == (told["start"][:10], told["end"][:10])
        assert (step["first_day"], step["start"], step["undone"]) == tuple(map(date, (100, 98, 182)))
        for name in ("observed", "expected", "ratio", "ratio_low", "ratio_high", "p_value"):
            assert step[name] == told[name]
        assert step["after"] == pytest.approx(stations.mean_a_day(rows, places, 100, 182))
        assert step["before"] == pytest.approx(told["weekly_before"] / 7)
        assert step["ratio"] == pytest.approx(ratio, rel=0.03)
        assert step["latest_ratio"] == pytest.approx(1, rel=0.03)
    assert "closed or silent" in changes_html(found.levels).lower()


def date(day):
    return str(stations.day(day).date())
