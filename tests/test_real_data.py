from datetime import date

import numpy as np

from benchmarks.common import pride_route
from tloho_geo import detect


def manhattan(real_data, day):
    folder = real_data / "manhattan"
    inputs = folder / "roads.graphml", folder / "uber-raw-data-*.zip"
    return detect(*inputs, f"{day} 12:00", f"{day} 18:00", placebo=False)


def test_the_pride_march_is_the_first_ranked_drop(real_data):
    findings = manhattan(real_data, "2014-06-29").findings
    route = pride_route(findings.network, real_data)
    drop = next(anomaly for anomaly in findings.anomalies if anomaly.direction == "down")
    assert route.sum() == 55 and route[drop.junctions].sum() >= 44
    assert drop.streets[0] == "5th Avenue"
    assert findings.events.read == 1_880_795 and findings.diagnostics.converged


def test_an_ordinary_sunday_is_quiet(real_data):
    assert manhattan(real_data, "2014-06-22").junctions["anomaly"].count() <= 25


def test_edinburghs_pop_up_dock_and_missing_august(real_data):
    folder = real_data / "edinburgh"
    findings = detect(folder / "roads.gpkg", folder / "trips_*.csv.gz", "2019-07-06", "2019-07-07").findings
    first = findings.anomalies[0]
    assert (first.direction, first.observed) == ("up", 43)
    assert np.hypot((first.lon + 3.1904) * 0.56, first.lat - 55.9417) * 111_000 < 150
    gaps = [window.start.date() for window, reason in findings.comparison.skipped if "gap" in reason]
    assert gaps == [date(2019, 8, 3), date(2019, 8, 10)]
