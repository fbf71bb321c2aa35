"""The scripts of each release, byte for byte, run as a user runs them."""

import json
import runpy
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

from tests import town
from tests.dashboard.driving import serving
from tests.release import runs_2
from tests.release.runs_2 import FAIR, SAVED

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:tloho_geo.* has moved")]

HERE = Path(__file__).parent
RELEASES = ["5e39ff7", "c3fc982"]
PAGES = json.loads((HERE / "interface_2.json").read_text())["dashboard"]["pages"]
# The ids of the saved workspace's runs.
TIMELINE, FESTIVAL, OPINIONS, CHANGES, BATCH = (
    "eb704449e228",
    "e26902b55a4d",
    "671c36e4604b",
    "c6a5768c2105",
    "476e739a9e5b",
)
# An address, and what its page shows of the workspace.
ADDRESSES = {
    "new": ["Events"],
    "runs": ["Counters of 2024", "The festival", "Second opinion", "For good", "North and south"],
    f"scan?run={TIMELINE}": ["Counters of 2024", "Counter 14", "Counter 21"],
    f"scan?run={BATCH}&study=south": ["<title>South"],
    f"findings?run={FESTIVAL}": ["The festival", "Counter 14", "95% interval"],
    f"ask?run={TIMELINE}": ["Counter 3", "15 February 2024"],
    f"diagnostics?run={FESTIVAL}": ["R-hat"],
    f"compare?run={OPINIONS}": ["Second opinion", "Counter 14", "lasso"],
    f"changes?run={CHANGES}": ["For good", "Counter 21"],
}


def pipeline(release, script):
    return str(HERE / "scripts" / release / "pipelines" / script)


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Runs a script as the main program, in this process to save loading the libraries. Gives its stdout."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TLOHO_GEO_THREADS", "1")

    def invoke(script, *arguments):
        monkeypatch.setattr(sys, "argv", [script, *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            runpy.run_path(script, run_name="__main__")
        out, errors = capsys.readouterr()
        assert ended.value.code == 0, errors
        return out

    return invoke


def leading(folder):
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    first = summary["anomalies"][0]
    assert (folder / "report.html").is_file()
    return first["direction"], (first.get("start") or summary["window"]["start"])[:10]


def test_new_city_of_5e39ff7_takes_the_last_whole_day_and_is_told_what_has_moved(files, tmp_path):
    runs_2.export(FAIR).to_parquet(tmp_path / "events.parquet")
    command = [sys.executable, pipeline("5e39ff7", "new_city.py"), files[0], "events.parquet", "--no-placebo"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert leading(tmp_path / "results/roads") == ("up", str(FAIR))
    assert "tloho-geo detect THIS_FILE" in (tmp_path / "roads.toml").read_text()
    assert "DeprecationWarning: tloho_geo.exits has moved to tloho_geo." in done.stderr


def test_new_city_of_c3fc982_discovers(run):
    inputs = SAVED / "inputs"
    out = run(
        pipeline("c3fc982", "new_city.py"), inputs / "readings.csv", "--places", inputs / "counters.csv"
    )
    assert leading(Path("results/counters")) == ("up", "2024-04-10") and "Counter 14" in out
    assert "tloho-geo discover THIS_FILE" in Path("counters.toml").read_text()


@pytest.mark.parametrize("release", RELEASES)
def test_nyc_pride_draws_its_picture(release, run, files):
    # The simulated town stands in for Manhattan, with its parade moved to the day of the march.
    shutil.copy(files[0], Path())
    events = town.events().assign(time=lambda t: t["time"] - (town.START - pd.Timestamp("2014-06-29 12:00")))
    events.to_parquet("uber-raw-data-jun14.parquet")
    out = run(pipeline(release, "nyc_pride.py"), "--data", ".")
    assert leading(Path("pride")) == ("down", "2014-06-29") and "pride.png" in out
    assert Path("pride/pride.png").read_bytes().startswith(b"\x89PNG")


@contextmanager
def app_of(release, folder):
    """`streamlit run app.py`, on a copy of the saved workspace."""
    shutil.copytree(SAVED / "workspace", folder / "home")
    shutil.copytree(SAVED / "batch", folder / "batch")
    for path in folder.glob("home/own/runs/*/**/*.*"):
        if path.name in ("entry.json", "study.toml"):
            text = path.read_text("utf-8").replace("/town/workspace", (folder / "home").as_posix())
            path.write_text(text.replace("/town", folder.as_posix()), "utf-8")
    app = HERE / "scripts" / release / "app.py"
    flags = ("--server.address=127.0.0.1", "--server.headless=true", "--browser.gatherUsageStats=false")
    with serving(folder, "streamlit", "run", app, *flags, "--server.port") as url:
        yield url


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with app_of("c3fc982", tmp_path_factory.mktemp("app")) as url:
        yield url


def visit(url, address):
    """All that the server sends a browser for this address."""
    request, elements = BackMsg(), []
    request.rerun_script.page_name, _, request.rerun_script.query_string = address.partition("?")
    with connect(f"ws{url.removeprefix('http')}/_stcore/stream", max_size=None, proxy=None) as tab:
        tab.send(request.SerializeToString())
        while (reply := ForwardMsg.FromString(tab.recv(120))).WhichOneof("type") != "script_finished":
            element = reply.delta.new_element
            assert not reply.HasField("page_not_found") and not element.HasField("exception"), reply
            elements.append(element.SerializeToString().decode(errors="ignore"))
    return "\n".join(elements)


def test_the_app_of_5e39ff7_runs(tmp_path):
    with app_of("5e39ff7", tmp_path) as url:
        assert "The festival" in visit(url, "runs")


def test_every_page_keeps_its_address_and_shows_the_saved_workspace(served):
    assert {address.partition("?")[0] for address in ADDRESSES} == set(PAGES)
    for address, words in ADDRESSES.items():
        shown = visit(served, address)
        assert [each for each in words if each not in shown] == [], address


def test_an_address_chooses_the_finding(served, new_tab):
    frame = new_tab(f"{served}/scan?run={TIMELINE}&finding=2").frame_locator("iframe").last
    expect(frame.locator('[aria-current="true"]').filter(has_text="Counter 3").first).to_be_attached()
