"""A place and time get the same observed and expected counts from every verb."""

from datetime import timedelta

import numpy as np
import pytest
import shapely

from tests import stations, town
from tloho_geo import compare, detect, discover, scan

QUICK = {"chains": 2, "draws": 50, "max_sweeps": 1}


def on_roads():
    return {"network": town.city().network, "events": town.events(ratio=4)}


def at_stations():
    """Two years, which is further than the comparison weeks are looked for, and a station that grows."""
    rows = stations.readings(
        730, [([107], 400, 401, 3), *(([107], day, 730, 1.01) for day in range(0, 730, 14))]
    )
    return {"events": rows, **stations.INPUTS}


def area_of(network, junctions, folder):
    dots = shapely.buffer(shapely.multipoints(np.column_stack([network.lon, network.lat])[junctions]), 1e-6)
    (folder / "area.geojson").write_text(shapely.to_geojson(dots))
    return folder / "area.geojson"


@pytest.mark.parametrize("inputs", [on_roads, at_stations])
def test_every_verb_gives_one_answer(inputs, tmp_path):
    given = inputs() | QUICK
    found = discover(workers=1, **given)
    anomaly, (start, end) = found.overview.episodes[0].anomaly, found.overview.episodes[0].span
    given["ask"] = [area_of(found.overview.network, anomaly.junctions, tmp_path)]
    hours = {"hours": (start.hour, end.hour)} if end - start < timedelta(days=1) else {}
    scanned = scan(first=start.date(), last=start.date(), workers=1, **hours, **given)
    detected = detect(start=start, end=end, placebo=False, **given)
    compared = compare(start=start, end=end, methods="tloho", **given)
    tables = [each.junctions for each in (detected, found.open(1), scanned.open(1), compared)]
    places = found.briefing_places[found.briefing_places["finding"] == 1]
    answers = [
        *(each.iloc[anomaly.junctions][["observed", "expected"]].sum() for each in tables),
        *(each.summary["asked"][0] for each in (detected, scanned, compared)),
        places[["observed", "expected"]].sum(),
    ]
    assert anomaly.observed > 2 * anomaly.expected > 0
    for each in answers:
        assert (each["observed"], each["expected"]) == (anomaly.observed, pytest.approx(anomaly.expected))


@pytest.mark.parametrize("verb", ["detect", "scan"])
def test_with_past_only_later_weeks_do_not_move_the_expected_count(verb):
    start, burst = stations.day(100), ([107], 100, 101, 3)
    growth = [([107], day, 200, 1.1) for day in range(101, 140, 4)]

    def expected(planted):
        given = {"events": stations.readings(200, planted), "past_only": True, **stations.INPUTS, **QUICK}
        if verb == "scan":
            return scan(first=start.date(), last=start.date(), workers=1, **given).anomalies["expected"][0]
        return detect(start=start, end=stations.day(101), placebo=False, **given).anomalies["expected"][0]

    assert expected([burst, *growth]) == expected([burst])


@pytest.mark.parametrize("settings", [{}, {"shapes": False}, {"signal": "paper"}], ids=str)
def test_every_anomaly_has_a_p_value(settings):
    inputs = town.city().network, town.events(per_day=12_000), town.START, town.END
    result = detect(*inputs, placebo=False, **settings, **QUICK)
    first, *others = result.anomalies["p_value"]
    assert first < 0.001 and all(0 < each <= 1 for each in others)
