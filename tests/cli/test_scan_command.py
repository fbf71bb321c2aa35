import json
from datetime import timedelta
from pathlib import Path

import pandas as pd

import tloho_geo
from tests import town
from tests.cli.test_commands import inputs, run  # noqa: F401
from tests.runs.scan import week
from tloho_geo.runs.scan.batch import folder_names

# ruff: noqa: F811
QUICK = ["--hours", "12-18", "--workers", 1, *week.QUICK_FLAGS]


def test_scan_and_the_command_in_its_study_file_agree(run, inputs):
    code, out, _ = run("scan", *inputs, *QUICK, "--from", week.FIRST, "--to", week.LAST, "--out", "first")
    assert code == 0 and "fewer than usual" in out and "With 7 windows looked at" in out
    _, *flags = Path("first/study.toml").read_text().splitlines()[0].partition("tloho-geo scan ")[2].split()
    assert run("scan", "first/study.toml", *flags, "--workers", 1, "--out", "second")[0] == 0
    assert Path("first/scan.csv").read_bytes() == Path("second/scan.csv").read_bytes()
    assert run("report", "first")[0] == 0
    code, _, errors = run("scan", *inputs, "--hours", "lunch")
    assert code == 2 and "--hours" in errors


def test_latest_prints_json_and_exits_3_only_on_the_night_of_the_parade(run, inputs, monkeypatch):
    analysed, nights = week.spy(monkeypatch), []
    for day in (week.DAY - timedelta(days=1), week.DAY, week.DAY + timedelta(days=1)):
        town.events()[town.events()["time"].dt.date <= day].to_csv("export.csv", index=False)
        analysed.clear()
        code, out, _ = run("scan", *inputs[:2], "--events", "export.csv", *QUICK, "--latest")
        answer = json.loads(out)
        assert answer["window"]["start"] == f"{day}T12:00:00" and Path(answer["report"]).is_file()
        nights.append((code, answer["found"], len(pd.read_csv("scan/scan.csv")), len(analysed)))
    assert nights == [(0, False, 0, 12), (3, True, 1, 1), (0, False, 0, 1)]


def test_latest_looks_at_earlier_weeks_only():
    found = week.run(None, None, week.DAY, latest=True)
    assert max(found.open(1).findings.comparison.baseline).start < town.START


def test_a_batch_goes_on_past_a_broken_study(run, inputs):
    study = f"network = '{inputs[1]}'\nevents = '{inputs[3]}'\n"
    for name, text in {
        "north": study,
        "lost": "events = 'nowhere.csv'\nnetwork = 'no.graphml'",
        "south": study + "weeks = 4",
    }.items():
        Path(f"{name}.toml").write_text(text)
    code, out, _ = run(
        "scan", "north.toml", "lost.toml", "south.toml", *QUICK, "--from", week.DAY, "--to", week.DAY
    )
    assert code == 4 and "lost: not scanned" in out
    rows = pd.read_csv("scan/scan.csv")
    assert sorted(rows["study"]) == ["north", "south"] and rows["strength"].is_monotonic_decreasing
    assert all((Path("scan") / page).is_file() for page in rows["report"])
    Path("scan/report.html").unlink()
    assert (
        run("report", "scan")[0] == 0 and 'href="./south/report.html"' in Path("scan/report.html").read_text()
    )
    assert {name: each.study.weeks for name, each in tloho_geo.load("scan").items()} == {
        "north": 8,
        "south": 4,
    }


def test_each_study_gets_its_own_folder():
    files = [
        "leeds/study.toml",
        "york/study.toml",
        "other/York.toml",
        "São Paulo #1.toml",
        "report.html.toml",
    ]
    assert folder_names(list(map(Path, files))) == ["leeds", "york", "York-2", "São-Paulo-1", "report-html"]
