"""Folders that c3fc982 saved, from simulated data and without their HTML and PNG. Never save them again.

Their inputs are named under /town, which does not exist. Wording may change, but no figure may.
"""

import json
import re
import shlex
import shutil
from datetime import timedelta
from pathlib import Path

import pandas as pd
import pytest

import tloho_geo
from tests.release import runs_2
from tests.release.runs_2 import FAIR, NIGHTLY, PARADE, SAVED

SCANS = ["scan", "batch/north", "batch/south", "discover", "discover_places", *NIGHTLY]
SINGLE = ["detect", "detect_places", "compare", "changes", *SCANS]
OF_THE_FOLDER = ("format_version", "generator", "kind", "files", "schedule")
FIGURE_IN_TEXT = re.compile(r"up|down|\d{4}-\d\d-\d\d([T ][\d:]+)?")
# A finding is sampled again when it is opened. On another processor c3fc982 itself moved the first of these
# by up to 0.06%, and those read from its 40 draws by up to 5%.
SLACK = dict.fromkeys(("expected", "ratio", "strength"), 0.002)
SLACK |= dict.fromkeys(("estimate", "ratio_low", "ratio_high"), 0.1)


@pytest.fixture(autouse=True)
def one_process(monkeypatch):
    monkeypatch.setenv("TLOHO_GEO_THREADS", "1")


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def opened(name, tmp_path):
    return tloho_geo.load(shutil.copytree(SAVED / name, tmp_path / name))


def figures(value, path=""):
    """Every number, flag, time and direction in a JSON value, by its path, and the length of each table."""
    if isinstance(value, dict):
        parts = {key: item for key, item in value.items() if path or key not in OF_THE_FOLDER}
    elif isinstance(value, list | tuple):
        parts = dict(enumerate(value))
        if any(isinstance(item, dict) for item in value) or path.endswith("/anomalies"):
            parts["length"] = len(value)
    else:
        is_wording = isinstance(value, str) and not FIGURE_IN_TEXT.fullmatch(value)
        return {} if value is None or is_wording else {path: value}
    return {at: each for key, item in parts.items() for at, each in figures(item, f"{path}/{key}").items()}


def assert_same_figures(new, old):
    new, old = figures(new), figures(old)
    wanted = {path: pytest.approx(each) if isinstance(each, float) else each for path, each in old.items()}
    assert old and {path: new.get(path) for path in old} == wanted


def assert_same_table(frame, path):
    old = pd.read_csv(path)
    numbers = old.select_dtypes("number").drop(columns="junction", errors="ignore").dropna(axis=1, how="all")
    new = pd.DataFrame(frame[numbers.columns]).astype(float)
    pd.testing.assert_frame_equal(new, numbers.astype(float), atol=1e-5, obj=path.name)


@pytest.mark.parametrize("name", SINGLE)
def test_each_opens_with_the_figures_that_it_saved(name, tmp_path):
    saved = opened(name, tmp_path)
    assert_same_figures(saved.summary, summary_of(SAVED / name))
    tables = {"junctions.csv": "junctions", "scan.csv": "anomalies", "changes.csv": "table"}
    for path in (SAVED / name).glob("*.csv"):
        assert_same_table(getattr(saved, tables[path.name]), path)


def test_what_is_not_a_local_finding_keeps_its_name(tmp_path):
    day, found = (opened(name, tmp_path).summary for name in ("detect_places", "discover_places"))
    for summary in (day, found):
        assert [each["name"] for each in summary["out_of_service"]] == ["Counter 8"]
        assert [each["name"] for each in summary["asked"]] == ["Counter 14"]
    assert [each["kind"] for each in found["citywide"]] == ["lull"]
    assert [each["name"] for each in found["lasting"]] == ["Counter 21"]


def test_a_batch_opens_as_its_scans_less_the_one_that_failed(tmp_path, command):
    scans = opened("batch", tmp_path)
    assert list(scans) == ["north", "south"] and scans["south"].study.min_effect == 0.5
    for name, scan in scans.items():
        assert_same_figures(scan.summary, summary_of(SAVED / "batch" / name))
    assert command("report", "batch")[0] == 0
    assert all(word in Path("batch/report.html").read_text("utf-8") for word in ("North", "South", "lost"))


@pytest.mark.parametrize("name", SCANS)
def test_a_finding_opens_with_the_figures_that_were_saved(name, tmp_path):
    found = opened(name, tmp_path)
    rows = summary_of(SAVED / name)["anomalies"]
    assert rows
    for row in rows:
        window = found.open(row["id"]).summary
        assert (window["window"]["start"], window["window"]["end"]) == (row["peak_start"], row["peak_end"])
        again = window["anomalies"][row["peak_anomaly"] - 1]
        assert all(again[key] == row[key] for key in ("direction", "junctions", "observed"))
        for key, slack in SLACK.items():
            assert again[key] == pytest.approx(row[key], rel=slack), key


@pytest.mark.parametrize("name", [each for each in SINGLE if not each.startswith("batch")])
def test_each_is_redrawn_and_saved_again(name, tmp_path, command):
    saved, summary = opened(name, tmp_path), summary_of(SAVED / name)
    assert command("report", name)[0] == 0
    rows = summary.get("anomalies", [])
    for page in ("report.html", *(row["report"] for row in rows if row.get("report"))):
        assert (tmp_path / name / page).stat().st_size > 10_000
    assert_same_figures(summary_of(tmp_path / name), summary)
    saved.save(tmp_path / "again")
    assert_same_figures(summary_of(tmp_path / "again"), summary)
    assert_same_figures(tloho_geo.load(tmp_path / "again").summary, summary)


@pytest.mark.parametrize("name", NIGHTLY)
def test_the_next_night_does_not_tell_again_what_was_told(name, tmp_path, command):
    runs_2.write_inputs(tmp_path)
    shutil.copytree(SAVED / name, tmp_path / "nightly")
    # With a few rows withdrawn, the days of the parade and the fair are both looked at again.
    export = runs_2.export(FAIR + timedelta(days=1))
    export[(export["time"].dt.date < PARADE) | (export.index % 50 > 0)].to_parquet("export.parquet")
    code, out, _ = command(*shlex.split(NIGHTLY[name]), "--out", "nightly")
    answer = json.loads(out)
    assert (code, answer["new"]) == (0, False) and not any(each["new"] for each in answer["anomalies"])
    assert answer["window"]["end"] > summary_of(SAVED / name)["window"]["end"]


def test_the_runs_of_a_workspace_open_with_their_figures(tmp_path):
    folders = [path.parent.relative_to(SAVED) for path in SAVED.glob("workspace/own/runs/*/*/summary.json")]
    kinds = sorted(summary_of(SAVED / each)["kind"] for each in folders)
    assert kinds == ["changes", "compare", "detect", "scan"]
    for each in folders:
        assert_same_figures(opened(each, tmp_path).summary, summary_of(SAVED / each))
