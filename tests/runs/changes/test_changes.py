import functools
import json
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tloho_geo
from tests import town
from tests.cli.test_commands import run  # noqa: F401
from tloho_geo import InputError
from tloho_geo.simulated import Planted, district, make_events
from tloho_geo.views.changes import changes_headline, changes_html

# ruff: noqa: F811
WEEKS = 20


def week(k):
    return town.FIRST_DAY + timedelta(weeks=k)


def centre():
    return district(town.city().network, int(np.argmax(town.city().demand)), 25)


@functools.cache
def events(ratio=1.0, start=12, end=WEEKS):
    planted = [Planted("change", centre(), week(start), week(end), ratio)]
    return make_events(town.city(), town.FIRST_DAY.date(), 7 * WEEKS, per_day=400, planted=planted, seed=3)


def analyse(rows, **settings):
    return tloho_geo.changes(town.city().network, rows, **settings)


@functools.cache
def halved():
    return analyse(events(0.5), title="<b>{{7*7}}</b> $a$")


def test_a_planted_change_is_found_with_its_place_week_and_size():
    change, *fringe = halved().summary["changes"]  # districts that lie partly inside fall by less
    assert all(each["start"] == change["start"] and change["ratio"] < each["ratio"] < 1 for each in fringe)
    assert change["start"] == str(week(12).date()) and change["undone"] is None and not change["gradual"]
    assert 0.45 < change["ratio"] < 0.62
    found, demand = np.flatnonzero(halved().junctions["group"]), town.city().demand
    assert demand[np.intersect1d(found, centre())].sum() > 0.75 * demand[np.union1d(found, centre())].sum()


def test_a_citywide_fall_is_told_once_and_blames_no_district():
    rows = events()
    summary = analyse(rows[(rows["time"] < week(10)) | (rows.index % 4 == 0)]).summary
    (step,) = summary["citywide"]["steps"]
    assert step["start"] == str(week(10).date()) and step["ratio"] == pytest.approx(0.25, rel=0.2)
    assert summary["changes"] == [] and summary["headline"].startswith("No district")


def test_a_fortnight_is_no_change_and_six_weeks_are_not_for_good():
    assert analyse(events(0.2, 9, 11)).table.empty
    summary = analyse(events(0.3, 7, 13)).summary
    main = next(each for each in summary["changes"] if each["main"])
    assert (main["start"], main["undone"]) == (str(week(7).date()), str(week(13).date()))
    assert "for a while" in summary["headline"]


def test_gaps_partial_weeks_and_excluded_days_are_missing_and_not_zero():
    rows = events()
    rows = rows[~rows["time"].between(week(8) + timedelta(days=4), week(14))]
    summary = analyse(rows, first=(week(0) + timedelta(days=2)).date(), exclude=week(17).date()).summary
    assert summary["left_out"] == [str(week(k).date()) for k in (0, 8, 9, 10, 11, 12, 13, 17)]
    assert summary["changes"] == summary["citywide"]["steps"] == []


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [({"by": "day"}, "week or month"), ({"by": "month"}, "--by week"), ({"last": "2025-03-30"}, "have 4")],
)
def test_refusals_name_the_remedy(settings, remedy):
    with pytest.raises(InputError, match=remedy):
        analyse(events(), **settings)


def test_the_folder_reopens_without_its_inputs(tmp_path):
    page = halved().save(tmp_path).read_text(encoding="utf-8")
    again = tloho_geo.load(tmp_path)
    assert again.summary == halved().summary and changes_html(again.levels) == page
    assert "&lt;b&gt;{{7*7}}" in page and "Its 90% interval is" in page and "Simulated data" in page
    assert "<h1" not in changes_html(again.levels, framed=True) and "<h1" in changes_headline(again.levels)
    assert (tmp_path / "changes.png").read_bytes().startswith(b"\x89PNG")
    (tmp_path / "levels.npz").write_bytes(b"PK")
    with pytest.raises(InputError, match="damaged"):
        tloho_geo.load(tmp_path)


def test_stations_by_month_from_the_command_line(run):
    """One station doubles in July, one has no readings from August, and one never has any."""
    ids = np.arange(101, 117)
    stops = {"station_id": ids, "name": [f"@Stop {k}" for k in ids]}
    pd.DataFrame(stops | {"lon": -87.7 + ids % 4 / 100, "lat": 41.6 + ids // 4 / 100}).to_csv(
        "stops.csv", index=False
    )
    rows = pd.MultiIndex.from_product([pd.date_range("2023-01-01", "2023-12-31"), ids[:-1]])
    rows = rows.to_frame(index=False, name=["date", "station_id"])
    rows["rides"] = np.random.default_rng(0).poisson(
        80 + 80 * rows.eval("station_id == 106 & date >= '2023-07-01'")
    )
    rows.query("station_id != 110 | date < '2023-08-01'").to_csv("rides.csv", index=False)
    code, out, _ = run("changes", "--places", "stops.csv", "--events", "rides.csv", "--by", "month")
    assert code == 0 and "from July 2023" in out and "No readings in the last months from @Stop 110" in out
    table = pd.read_csv("changes/changes.csv")
    assert table["name"].tolist() == ["'@Stop 106"] and table["ratio"][0] == pytest.approx(2, rel=0.05)
    assert len(pd.read_csv("changes/junctions.csv")) == len(ids)
    flags = Path("changes/study.toml").read_text().splitlines()[0].split("study.toml")[1].split()
    assert run("changes", "changes/study.toml", *flags, "--out", "again")[0] == 0
    assert json.loads(Path("again/summary.json").read_bytes()) == json.loads(
        Path("changes/summary.json").read_bytes()
    )
    Path("changes/report.html").unlink()
    assert run("report", "changes")[0] == 0
    assert Path("changes/report.html").read_bytes() == Path("again/report.html").read_bytes()


def test_midtown_fell_further_than_the_rest_in_march_2020(real_data):
    folder = real_data / "manhattan_zones"
    found = tloho_geo.changes(
        events=folder / "yellow_hourly_2019-2020.parquet", places=folder / "taxi_zones.zip"
    )
    city = found.summary["citywide"]["steps"][0]
    assert city["start"] == "2020-03-16" and city["ratio"] < 0.2  # over the rest of the year
    main, group = found.table.query("main").set_index("group"), found.junctions.set_index("name")["group"]
    midtown, harlem = main.loc[group["Midtown Center"]], main.loc[group["East Harlem South"]]
    assert midtown["start"] == harlem["start"] == "2020-03-16"
    assert midtown["ratio"] < 0.8 and harlem["ratio"] > 1.5
    assert midtown["after"] / midtown["before"] < city["ratio"] < harlem["after"] / harlem["before"] < 0.5
    assert "where the rest fell" in changes_html(found.levels)


def test_the_rest_is_not_said_to_rise_because_one_district_fell():
    assert set(analyse(events(0.5), min_effect=0).table["direction"]) == {"down"}


def test_a_flaw_in_the_data_is_told_and_saved(tmp_path):
    rows = events().copy()
    rows.loc[(rows["time"] >= week(12)) & (rows.index % 3 == 0), ["lon", "lat"]] = rows.iloc[0, 1:].tolist()
    found = analyse(rows)
    found.save(tmp_path)
    assert found.summary["warnings"] and "Take care" in changes_headline(found.levels)
    assert tloho_geo.load(tmp_path).levels.events == found.levels.events
