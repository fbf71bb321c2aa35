import json
import shutil
from datetime import timedelta
from pathlib import Path

import pandas as pd
import pytest

from tests import town
from tests.release import surface

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "interface.json").read_text())
DAY = town.START.date()
QUICK = ["--weeks", 6, "--draws", 20, "--chains", 2, "--max-sweeps", 1]


def inputs(files):
    return ["--network", files[0], "--events", files[1], *QUICK]


def assert_like_the_saved(kind, folder, table):
    saved = HERE / "format_1" / kind
    old, new = (json.loads((each / "summary.json").read_text("utf-8")) for each in (saved, folder))
    assert new["kind"] == kind and set(old["files"]) <= set(new["files"])
    assert all((folder / name).is_file() for name in new["files"])
    # What `model` holds is each method's own, but for the sweeps and the WAIC.
    assert {each for each in surface.fields(old) if "model." not in each} <= surface.fields(new)
    columns = list(pd.read_csv(saved / table).columns)
    assert list(pd.read_csv(folder / table).columns)[: len(columns)] == columns
    return new


@pytest.mark.parametrize("name", RELEASED["flags"])
def test_every_command_has_its_flags(name):
    assert set(RELEASED["flags"][name]) <= set(surface.flags()[name])


def test_a_study_file_runs_and_detect_writes_every_field(command, files):
    for path in (*files, HERE / "format_1" / "study.toml"):
        shutil.copy(path, Path())
    assert command("detect", "study.toml")[0] == 0
    summary = assert_like_the_saved("detect", Path("results"), "junctions.csv")
    assert {"sweeps", "waic"} <= set(summary["model"])
    old, new = (
        json.loads((each / "anomalies.geojson").read_text("utf-8"))
        for each in (HERE / "format_1" / "detect", Path("results"))
    )
    assert surface.fields(old) <= surface.fields(new)
    Path("results/report.html").unlink()
    assert command("report", "results")[0] == 0 and Path("results/report.html").is_file()


def test_scan_writes_every_field(command, files):
    days = ["--from", DAY, "--to", DAY, "--hours", "12-18", "--workers", 1]
    assert command("scan", *inputs(files), *days)[0] == 0
    assert_like_the_saved("scan", Path("scan"), "scan.csv")


def test_compare_writes_every_field(command, files):
    assert command("compare", *inputs(files), *town.WINDOW)[0] == 0
    assert_like_the_saved("compare", Path("comparison"), "junctions.csv")


def test_inspect_prints_every_field(command, files):
    code, out, _ = command("inspect", files[1], "--json")
    assert code == 0 and set(RELEASED["inspect"]) <= set(json.loads(out))


def test_a_mistake_exits_2(command):
    code, _, errors = command("inspect", "nowhere.csv")
    assert code == 2 and "nowhere.csv" in errors


@pytest.mark.parametrize(("day", "expected"), [(DAY - timedelta(days=1), 0), (DAY, 3)])
def test_the_nightly_job_prints_json_and_exits_3_on_a_finding(command, files, day, expected):
    night = ["--latest", "--to", day, "--hours", "12-18", "--workers", 1]
    code, out, _ = command("scan", *inputs(files), *night)
    answer = json.loads(out)
    assert (code, answer["found"]) == (expected, expected == 3)
    assert answer["window"]["start"] == f"{day}T12:00:00" and Path(answer["report"]).is_file()


def test_a_failed_study_exits_4(command, files):
    Path("good.toml").write_text(f"network = '{files[0]}'\nevents = '{files[1]}'\n")
    Path("lost.toml").write_text("network = 'no.graphml'\nevents = 'no.csv'\n")
    days = ["--from", DAY, "--to", DAY, "--hours", "12-18", "--workers", 1]
    assert command("scan", "good.toml", "lost.toml", *days, *QUICK)[0] == 4


def test_ctrl_c_exits_130(command, files, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("tloho_geo.events.inspect_events", interrupt)
    assert command("inspect", files[1])[0] == 130
