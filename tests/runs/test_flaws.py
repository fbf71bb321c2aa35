import pandas as pd

import tloho_geo
from tests import town


def test_a_finding_made_of_one_incidents_rows_says_so_and_a_real_one_does_not(tmp_path):
    events = town.events().assign(incident=lambda rows: "C" + rows.index.astype(str))
    inside = events[events["time"].between(town.START, town.END)]
    quiet = inside.loc[[(inside["lon"] - town.city().network.lon[town.parade()].mean()).abs().idxmax()]]
    events = pd.concat([events, *[quiet] * 40]).sort_values("time")
    result = tloho_geo.detect(town.city().network, events, town.START, town.END, placebo=False)
    flaws = {each["direction"]: each["flaws"] for each in result.summary["anomalies"]}
    assert flaws["up"] and not flaws["down"]
    assert (
        "may be a flaw in the data" in result.summary["warnings"][0] and result.summary["events"]["warnings"]
    )
    assert "flaw in the data" in result.save(tmp_path).read_text(encoding="utf-8")
    assert tloho_geo.load(tmp_path).summary["anomalies"] == result.summary["anomalies"]
