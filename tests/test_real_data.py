import json
from datetime import date

import numpy as np
import pytest

from benchmarks.common import near, pride_route
from tloho_geo import detect, discover


def manhattan(real_data, day):
    folder = real_data / "manhattan"
    inputs = folder / "roads.graphml", folder / "uber-raw-data-*.zip"
    return detect(*inputs, f"{day} 12:00", f"{day} 18:00", placebo=False)


def test_the_pride_march_is_the_first_ranked_drop(real_data):
    findings = manhattan(real_data, "2014-06-29").findings
    route = pride_route(findings.network, real_data)
    drop = next(anomaly for anomaly in findings.anomalies if anomaly.direction == "down")
    assert route.sum() == 55 and route[drop.junctions].sum() >= 46
    assert drop.streets[0] == "5th Avenue"
    assert findings.events.read == 1_880_795 and findings.diagnostics.converged


@pytest.mark.parametrize(("event", "least"), [(0, 8), (1, 20)], ids=["Ninth Avenue", "Israel parade"])
def test_thin_closures_are_outlined(real_data, event, least):
    folder = real_data / "manhattan"
    known = json.loads((folder / "known_events.json").read_text())[event]
    result = detect(
        folder / "roads.graphml", folder / "uber-raw-data-*.zip", known["start"], known["end"], placebo=False
    )
    route = near(result.findings.network, known["points"], known["metres"])
    drops = np.concatenate([each.junctions for each in result.findings.anomalies if each.direction == "down"])
    assert route[drops].sum() >= least and len(drops) <= 3 * route.sum()


def test_both_of_chicagos_festivals_are_discovered(real_data):
    folder = real_data / "chicago_l"
    found = discover(
        None, folder / "rides_2021.csv.gz", "2021-09-01", "2021-09-30", places=folder / "stops.csv", workers=1
    )
    ends = found.anomalies["end"].str[:10].groupby(found.anomalies["name"].str.split().str[0]).first()
    assert (ends["California"], ends["Ashland"]) == ("2021-09-20", "2021-09-13")


def test_an_ordinary_sunday_is_quiet(real_data):
    assert manhattan(real_data, "2014-06-22").anomalies.empty


def test_edinburghs_pop_up_dock_and_missing_august(real_data):
    folder = real_data / "edinburgh"
    findings = detect(folder / "roads.gpkg", folder / "trips_*.csv.gz", "2019-07-06", "2019-07-07").findings
    first = findings.anomalies[0]
    assert (first.direction, first.observed) == ("up", 43)
    assert np.hypot((first.lon + 3.1904) * 0.56, first.lat - 55.9417) * 111_000 < 150
    gaps = [window.start.date() for window, reason in findings.comparison.skipped if "gap" in reason]
    assert gaps == [date(2019, 8, 3), date(2019, 8, 10)]
