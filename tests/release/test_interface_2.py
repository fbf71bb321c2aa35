"""What programs could see of c3fc982. Its output fields and columns are those of the saved folders."""

import json
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import tloho_geo
from tests.release import runs_2, surface
from tests.release.runs_2 import COMMANDS, FAIR, NIGHTLY, PARADE, SAVED
from tloho_geo.study import Study

RELEASED = json.loads((Path(__file__).parent / "interface_2.json").read_text())
# What these hold is each method's own.
OF_THE_METHOD = ("model.", "screen.")
# What any model should find in each: the direction and the day.
ROADS, COUNTERS = {("down", str(PARADE)), ("up", str(FAIR))}, {("up", "2024-04-10")}
OBVIOUS = dict.fromkeys(("scan", "batch", "discover"), ROADS) | {
    "detect": {("down", str(PARADE))},
    "detect_places": COUNTERS,
    "discover_places": COUNTERS | {("down", "2024-02-15")},
}


@pytest.fixture
def run(command, tmp_path, monkeypatch):
    monkeypatch.setenv("TLOHO_GEO_THREADS", "1")
    runs_2.write_inputs(tmp_path)
    return lambda line: command(*shlex.split(line))


def read(path):
    return json.loads(path.read_text("utf-8"))


def fields(value):
    return {each for each in surface.fields(value) if not any(part in each for part in OF_THE_METHOD)}


def assert_takes(function, old):
    new = surface.arguments(function)
    assert new["positional"][: len(old["positional"])] == old["positional"]
    assert set(old["named"]) <= {*new["named"], *new["positional"]}
    assert set(new["required"]) <= set(old["required"])


def assert_like_the_saved(name, folder):
    old, new = read(SAVED / name / "summary.json"), read(folder / "summary.json")
    assert new["kind"] == old["kind"] and set(old["files"]) <= set(new["files"])
    assert all((folder / each).is_file() for each in new["files"])
    assert fields(old) <= fields(new)
    for path in (SAVED / name).glob("*.csv"):
        columns = list(pd.read_csv(path).columns)
        assert list(pd.read_csv(folder / path.name).columns)[: len(columns)] == columns
    for path in (SAVED / name).glob("*.geojson"):
        assert fields(read(path)) <= fields(read(folder / path.name))
    return new


@pytest.mark.parametrize("name", RELEASED["flags"])
def test_every_command_has_its_flags(name):
    assert set(RELEASED["flags"][name]) <= set(surface.flags()[name])


def test_every_setting_stays():
    assert set(RELEASED["settings"]) <= set(Study.of(events="events.csv").settings())


@pytest.mark.filterwarnings("ignore:tloho_geo.* has moved:DeprecationWarning")
@pytest.mark.parametrize("name", RELEASED["python"])
def test_every_name_is_there_and_takes_its_arguments(name):
    found = surface.resolve(name)
    assert found is not None
    if RELEASED["python"][name]:
        assert_takes(found, RELEASED["python"][name])


@pytest.mark.parametrize("verb", RELEASED["results"])
def test_what_each_verb_returns_has_its_attributes(verb, tmp_path):
    result = tloho_geo.load(shutil.copytree(SAVED / verb, tmp_path / verb))
    for name, arguments in RELEASED["results"][verb].items():
        assert hasattr(result, name)
        if arguments:
            assert_takes(getattr(result, name), arguments)


@pytest.mark.parametrize("line", RELEASED["inspect"])
def test_inspect_prints_every_field(run, line):
    code, out, _ = run(line)
    assert code == 0 and set(RELEASED["inspect"][line]) <= set(json.loads(out))


@pytest.mark.parametrize("name", OBVIOUS)
def test_each_verb_writes_every_field_and_finds_the_obvious(run, name):
    assert run(f"{COMMANDS[name]} --out out")[0] == (4 if name == "batch" else 0)
    summary = assert_like_the_saved(name, Path("out"))
    found = {
        (each["direction"], (each.get("start") or summary["window"]["start"])[:10])
        for each in summary["anomalies"]
    }
    assert OBVIOUS[name] <= found


@pytest.mark.slow
def test_compare_writes_every_field(run):
    assert run(f"{COMMANDS['compare']} --out out")[0] == 0
    methods = assert_like_the_saved("compare", Path("out"))["methods"]
    assert len(methods) >= 5 and all(each["anomalies"][0]["direction"] == "down" for each in methods)


@pytest.mark.slow
def test_changes_writes_every_field(run):
    assert run(f"{COMMANDS['changes']} --out out")[0] == 0
    first = assert_like_the_saved("changes", Path("out"))["changes"][0]
    assert first["start"] == str(runs_2.day(49).date()) and first["ratio"] < 0.5


@pytest.mark.parametrize("name", NIGHTLY)
def test_a_first_night_prints_and_writes_every_field(run, name):
    runs_2.export(FAIR).to_parquet("export.parquet")
    code, out, _ = run(f"{NIGHTLY[name]} --out out")
    answer, summary = json.loads(out), assert_like_the_saved(name, Path("out"))
    assert (code, answer["new"]) == (3, True) and Path(answer["report"]).is_file()
    of_the_folder = {"format_version", "generator", "kind", "files", "schedule"}
    assert fields(summary) - of_the_folder <= fields(answer)
