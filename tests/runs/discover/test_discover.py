import functools
import json
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import tloho_geo
from tests import town
from tests.runs.scan import week
from tloho_geo import InputError, discover
from tloho_geo.simulated import Planted, district, make_events

FIRST = datetime(2025, 3, 3)
QUICK = {"workers": 1, "chains": 2, "draws": 100, "max_sweeps": 1}
NETWORK = town.city().network
BUSIEST = [
    int(each)
    for each in np.argsort(-town.city().demand)
    if each not in district(NETWORK, town.parade()[6], 40)
]
VENUE = district(NETWORK, BUSIEST[0], 3)
SQUARE = district(NETWORK, next(each for each in BUSIEST if each not in district(NETWORK, BUSIEST[0], 40)), 6)
DOCK = np.array(
    [next(each for each in BUSIEST if not np.isin(district(NETWORK, each, 8), [*VENUE, *SQUARE]).any())]
)


def at(day, hour=0):
    return FIRST + timedelta(days=day, hours=hour)


@functools.cache
def events():
    """A parade, a four-day fair, a venue, a place that closes, a citywide surge and two days lost."""
    planted = [
        Planted("parade", town.parade(), town.START, town.END, 0.1),
        *(Planted("fair", SQUARE, at(day, 10), at(day, 19), 5) for day in range(8, 12)),
        *(Planted("match", VENUE, at(day, 19), at(day, 22), 15) for day in (2, 16, 30, 44, 58)),
        Planted("closed", DOCK, at(38), at(70), 0),
        Planted("rain", np.arange(NETWORK.size), at(22), at(23), 2.5),
    ]
    made = make_events(town.city(), FIRST, 70, per_day=3000, planted=planted, seed=4)
    return made[~made["time"].between(at(49), at(51), inclusive="left")]


@functools.cache
def result():
    return discover(NETWORK, events(), **QUICK)


def rows(junctions):
    found = result().overview
    return [
        row
        for row, each in zip(result().summary["anomalies"], found.episodes, strict=True)
        if np.isin(each.anomaly.junctions, junctions).mean() > 0.4
    ]


def test_each_event_is_one_finding_with_its_own_hours():
    (parade,), (fair,) = rows(town.parade()), rows(SQUARE)
    assert parade["direction"] == "down" and parade["ratio_low"] < 0.1 < parade["ratio_high"]
    assert parade["start_low"] <= town.START.isoformat() <= parade["start_high"]
    assert parade["end_low"] <= town.END.isoformat() <= parade["end_high"]
    assert (fair["start"], fair["end"]) == (at(8, 10).isoformat(), at(11, 19).isoformat())


def test_a_venue_is_one_place_and_its_idle_days_are_no_drops():
    matches = rows(VENUE)
    assert [each["direction"] for each in matches] == ["up"] * 5 and len(
        {each["place"] for each in matches}
    ) == 1
    assert all(
        each["ratio_low"] < 20 and each["ratio_high"] > 11 for each in matches
    )  # no match dilutes another


def test_the_whole_citys_days_and_lasting_changes_are_named_and_make_no_findings():
    summary = result().summary
    assert len(summary["anomalies"]) == 7
    named = {(each["kind"], each["start"][:10]) for each in summary["citywide"] if each["kind"] != "holiday"}
    assert named == {("surge", "2025-03-25"), ("gap", "2025-04-21")}
    (closed,) = summary["lasting"]
    assert (closed["start"], closed["end"]) == (at(38).isoformat(), None) and "Closed" in closed["text"]


def test_the_folder_reopens_and_a_finding_opens_with_the_same_figures(tmp_path):
    discover(NETWORK, events(), out=tmp_path, top=1, **QUICK)
    reopened = tloho_geo.load(tmp_path)
    assert reopened.summary.items() <= json.loads((tmp_path / "summary.json").read_text()).items()
    assert reopened.overview.discovery == result().overview.discovery
    assert pd.read_csv(tmp_path / "scan.csv")["report"].count() == 1
    assert (
        reopened.open(7).summary["anomalies"][0]["estimate"] == reopened.summary["anomalies"][6]["estimate"]
    )


def test_a_stopped_run_goes_on_where_it_was(tmp_path, monkeypatch):
    ran = week.spy(monkeypatch)

    def stop(stage, fraction):
        if stage.startswith("Analysing") and len(ran) > 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        discover(NETWORK, events(), out=tmp_path, top=1, progress=stop, **QUICK)
    done = set(ran[:3])  # the search, and two findings
    ran.clear()
    again = discover(NETWORK, events(), out=tmp_path, top=1, **QUICK)
    assert (
        len(done & set(ran[:-1])) == 0
        and again.anomalies["estimate"].tolist() == result().anomalies["estimate"].tolist()
    )


def test_nothing_planted_gives_nothing(tmp_path):
    found = discover(NETWORK, town.events(ratio=1), out=tmp_path, **QUICK)
    assert found.summary["headline"] == "Nothing unusual" and tloho_geo.load(tmp_path).anomalies.empty


def test_years_of_dates_without_times_are_searched_by_day_in_frames_and_for_weeks():
    wave = Planted("burglaries", SQUARE, at(400), at(421), 6)
    sparse = make_events(town.city(), FIRST, 730, per_day=25, planted=[wave], seed=1)
    old = sparse[:40].assign(time=[FIRST - timedelta(days=9 * k) for k in range(1, 41)])  # reported late
    dated = pd.concat([old, sparse]).assign(time=lambda rows: rows["time"].dt.strftime("%Y-%m-%d"))
    found = discover(NETWORK, dated, **QUICK)
    (only,) = found.overview.episodes
    assert found.summary["search"]["step_minutes"] == 1440 and "trickle" in found.summary["warnings"][-1]
    assert abs(only.span.start - wave.start).days <= 3 and abs(only.span.end - wave.end).days <= 3


def test_a_range_keeps_to_its_days():
    found = discover(NETWORK, events(), at(28).date(), at(35).date(), **QUICK)
    assert sorted(found.anomalies["start"].str[:10]) == ["2025-04-02", "2025-04-05"]


@pytest.mark.parametrize(
    ("days", "settings", "message"),
    [(20, {}, "4 weeks or more"), (70, {"hours": "12-18"}, "use scan"), (70, {"signal": "paper"}, "Drop it")],
)
def test_refusals_name_the_remedy(days, settings, message):
    with pytest.raises(InputError, match=message):
        discover(NETWORK, events()[events()["time"] < at(days)], **QUICK | settings)
