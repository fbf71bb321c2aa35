import json
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest

from tests import town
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
    assert night(export[~late])[:2] == (0, [])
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
