import json
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest

from tests import stations, town
from tests.cli.test_commands import inputs, run  # noqa: F401
from tests.runs.scan import week

# ruff: noqa: F811
VERBS = {"scan": ["--hours", "12-18"], "discover": []}
MIDNIGHT = datetime.combine(week.DAY, datetime.min.time())


def until(days):
    return town.events()[town.events()["time"] < MIDNIGHT + timedelta(days=days)]


@pytest.fixture(params=VERBS)
def night(request, run, inputs):
    def go(events, plain=False):
        events.to_parquet("export.parquet")
        flags = [*VERBS[request.param], *week.QUICK_FLAGS, "--workers", 1, "--top", 1, "--out", "nightly"]
        flags += ["--from", week.DAY, "--to", week.DAY] if plain else ["--latest"]
        code, out, errors = run(request.param, *inputs[:2], "--events", "export.parquet", *flags)
        answer = json.loads(Path("nightly/summary.json").read_text() if plain else out)
        return code, [(each["start"][:10], each["new"]) for each in answer["anomalies"]], answer, errors

    return go


def test_a_missed_night_is_caught_up_and_told_once(night):
    assert night(until(0))[:2] == (0, [])
    assert night(until(3))[:2] == (3, [(str(week.DAY), True)])
    assert night(until(4))[:2] == (0, [])


def test_plain_runs_between_nights_hide_no_day_and_have_nothing_told_again(night):
    new, told = [(str(week.DAY), True)], [(str(week.DAY), False)]
    assert night(until(0))[:2] == (0, [])
    assert night(until(3), plain=True)[:2] == (0, new)
    assert night(until(3))[:2] == (3, new)
    for _ in range(2):
        assert night(until(3), plain=True)[:2] == (0, new)
    assert night(until(1))[:2] == (0, told)


def test_a_stopped_feed_is_called_stale_and_its_finding_is_not_new_again(night):
    assert night(until(1))[:2] == (3, [(str(week.DAY), True)])
    code, found, answer, errors = night(until(1))
    assert (code, found) == (0, [(str(week.DAY), False)]) and answer["stale"] and "stale" in errors


@pytest.mark.parametrize("days", [1, 2], ids=["the newest day", "an earlier day"])
def test_a_day_whose_rows_come_late_is_looked_at_again(night, days):
    night(until(0))
    export = until(days)
    late = (export["time"].dt.date == week.DAY) & (export.index % 50 > 0)
    code, found, answer, _ = night(export[~late])
    # The newest day waits for its rows. One that later days have passed is told as what it is: a lull.
    lull = [("area", "down")] * (days == 2 and "briefing" in answer)
    assert [(each["kind"], each["direction"]) for each in answer.get("briefing", ())] == lull
    assert (code, found) == (3 if lull else 0, [])
    assert night(export)[:2] == (3, [(str(week.DAY), True)])


def test_a_stray_row_in_the_future_does_not_say_where_the_data_end(night):
    export = until(1)
    stray = export[-1:].assign(time=MIDNIGHT + timedelta(days=4, hours=19))
    assert night(pd.concat([export, stray]))[:2] == (3, [(str(week.DAY), True)])


@pytest.mark.parametrize("verb", VERBS)
def test_a_finding_does_not_hide_a_failed_study(run, inputs, verb):
    Path("north.toml").write_text(f"network = '{inputs[1]}'\nevents = '{inputs[3]}'\n")
    Path("lost.toml").write_text("events = 'nowhere.csv'\nnetwork = 'no.graphml'")
    flags = [*VERBS[verb], *week.QUICK_FLAGS, "--workers", 1, "--latest", "--to", week.DAY]
    code, out, errors = run(verb, "north.toml", "lost.toml", *flags)
    assert (
        code == 3
        and "Failed: lost" in errors
        and [each["study"] for each in json.loads(out)["failed"]] == ["lost"]
    )


MEMORIAL_DAY = 147


@pytest.fixture
def station_night(run):
    """Runs a night on the readings before a day. Gives the exit code, and what each item is."""
    stations.STOPS.to_csv("stops.csv", index=False)

    def go(planted, day):
        rows = stations.readings(160, planted)
        rows[rows["time"] < stations.day(day)].to_csv("readings.csv", index=False)
        inputs = "--events readings.csv --places stops.csv --place-col place --place-key place"
        code, out, _ = run(
            "discover",
            *inputs.split(),
            "--count-col",
            "count",
            *week.QUICK_FLAGS,
            "--workers",
            1,
            "--top",
            1,
            "--latest",
        )
        answer = json.loads(out)
        news = [each["title"] for each in answer["briefing"] if each["new"]]
        assert answer["new"] == bool(news) and news[:1] in ([], [answer["headline"]])
        return code, [(each["kind"], each["holiday"], each["new"]) for each in answer["briefing"]]

    return go


@pytest.mark.parametrize(
    ("day", "ratio", "holiday", "alerts"),
    [
        (100, 0.55, None, True),
        (MEMORIAL_DAY, 0.55, "Memorial Day", False),
        (MEMORIAL_DAY, 3, "Memorial Day", True),
    ],
    ids=["a lull", "a holiday", "a surge on a holiday"],
)
def test_the_whole_area_alerts_once_unless_a_holiday_looks_like_one(
    station_night, day, ratio, holiday, alerts
):
    planted = [(stations.IDS, day, day + 1, ratio)]
    assert station_night(planted, day + 1) == (3 * alerts, [("area", holiday, alerts)])
    assert station_night(planted, day + 2) == (0, [("area", holiday, False)])


def test_a_lasting_change_alerts_once_and_does_not_hide_a_later_burst_there(station_night):
    planted = [([105], 100, 160, 1.6), ([105], 136, 137, 4)]
    assert station_night(planted, 100) == (0, [])
    assert station_night(planted, 135) == (3, [("lasting", None, True)])
    assert station_night(planted, 136) == (0, [("lasting", None, False)])
    code, items = station_night(planted, 137)
    assert (code, sorted(items)) == (3, [("lasting", None, False), ("local", None, True)])


def test_a_lull_that_format_2_named_without_counts_was_told(station_night):
    planted, saved = [(stations.IDS, 100, 101, 0.55)], Path("discovered/scan.json")
    station_night(planted, 101)
    content = json.loads(saved.read_bytes())
    ((lull, _),) = content["discovery"]["periods"]
    content["discovery"]["periods"] = [
        [{name: lull[name] for name in ("kind", "window", "ratio", "name")}, 0]
    ]
    saved.write_text(json.dumps(content))
    assert station_night(planted, 102) == (0, [("area", None, False)])
