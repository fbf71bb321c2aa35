import json
import signal
import subprocess
import sys
from dataclasses import fields

import pytest

from tests import town
from tloho_geo.cli import flags, main
from tloho_geo.events import EventOptions
from tloho_geo.study import Study


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    roads, events = town.write(tmp_path_factory.mktemp("town"))
    return ["--network", str(roads), "--events", str(events)]


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        monkeypatch.setattr(sys, "argv", ["tloho-geo", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return invoke


def test_detect_then_its_study_file_gives_the_same_numbers(run, inputs, tmp_path):
    code, out, _ = run("detect", *inputs, *town.WINDOW, "--seed", 4, "--weeks", 6, "--out", "first")
    assert code == 0 and "fewer than usual" in out and "time = time" in out and "Signal: counts" in out
    assert run("detect", "first/study.toml", "--out", "second")[0] == 0
    for name in ("summary.json", "junctions.csv", "anomalies.geojson", "study.toml"):
        assert (tmp_path / "first" / name).read_bytes() == (tmp_path / "second" / name).read_bytes()
    (tmp_path / "first/report.html").unlink()
    assert run("report", "first")[0] == 0
    assert "fewer than usual" in (tmp_path / "first/report.html").read_text()


def test_the_demo_finds_its_parade_and_its_crowd(run, tmp_path):
    code, out, _ = run("demo")
    anomalies = json.loads((tmp_path / "demo/summary.json").read_text())["anomalies"]
    assert code == 0 and "Simulated" in out
    assert {each["direction"] for each in anomalies[:2]} == {"up", "down"}
    assert "Stadium Way" in [each["streets"][0] for each in anomalies[:2]]
    discovered = json.loads((tmp_path / "demo/discover/summary.json").read_text())["anomalies"]
    days = {each["start"][:10] for each in discovered}
    assert days == {"2025-04-23", "2025-05-05", "2025-05-20", "2025-05-28", "2025-06-14"}
    briefing = json.loads((tmp_path / "demo/discover/summary.json").read_text())["briefing"]
    assert f" 1. {briefing[0]['title']}" in out


def test_inspect_prints_json(run, inputs):
    code, out, _ = run("inspect", inputs[-1], "--json")
    found = json.loads(out)
    assert code == 0 and found["rows"] == found["usable"] == len(town.events())
    assert found["first"].startswith("2025-03-03") and len(found["bbox"]) == 4


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (["--events", "[red]absent.csv"], "[red]absent.csv"),
        (["--network", "absent.graphml"], "No such file"),
        (["--start", "soon"], "not a date"),
        (["--start", "2025-04-05", "12:00"], "in quotes"),
        (["--start", "2031-01-01", "--end", "2031-01-02"], "outside the data"),
        (["--sampler", "nuts"], "sweep, paper"),
    ],
)
def test_a_mistake_is_one_message_and_exit_2(run, inputs, change, words, tmp_path):
    code, _, error = run("detect", *inputs, *town.WINDOW, *change)
    assert code == 2 and error.count("Error:") == 1 and words in error
    assert not list(tmp_path.iterdir())


def test_every_setting_has_a_flag():
    offered = {name for group in vars(flags).values() if isinstance(group, dict) for name in group}
    assert {each.name for each in (*fields(Study), *fields(EventOptions))} - offered == {"reading"}


def test_help_loads_no_scientific_library():
    script = "import sys, tloho_geo.cli; print({'numpy', 'pandas', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_ctrl_c_stops_a_run_quietly(inputs, tmp_path):
    command = [sys.executable, "-m", "tloho_geo", "detect", *inputs, *town.WINDOW, "--draws", "100000"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any(line.startswith("Sampling") for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130 and not list(tmp_path.iterdir())
