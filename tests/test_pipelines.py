import functools
import json
import subprocess
import sys
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pandas as pd

from tests import town
from tloho_geo.simulated import write_graphml
from tloho_geo.study import read_study

PIPELINES = Path(__file__).parents[1] / "pipelines"


def run(script, folder, *arguments):
    command = [sys.executable, PIPELINES / script, *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_new_city_writes_a_commented_study_and_runs_it(tmp_path):
    town.write(tmp_path)
    done = run("new_city.py", tmp_path, "roads.graphml", "events.csv", "--no-placebo")
    assert done.returncode == 0, done.stderr
    assert "tloho-geo discover THIS_FILE" in (tmp_path / "roads.toml").read_text()
    assert read_study(tmp_path / "roads.toml").placebo is False
    summary = json.loads((tmp_path / "results/roads/summary.json").read_text())
    assert summary["anomalies"][0]["start"][:10] == str(town.START.date())
    again = run("new_city.py", tmp_path, "roads.graphml", "events.csv")
    assert again.returncode == 2 and "exists already" in again.stderr


def test_nyc_pride_downloads_its_events_and_draws_the_picture(tmp_path):
    # The simulated town stands in for Manhattan, with its parade moved to the day of the march.
    served, kept = tmp_path / "served", tmp_path / "kept"
    served.mkdir(), kept.mkdir()
    write_graphml(town.city().network, kept / "roads.graphml")
    events = town.events().assign(time=lambda t: t["time"] - (town.START - pd.Timestamp("2014-06-29 12:00")))
    for part, month in enumerate(("apr", "may", "jun")):
        events[part::3].to_csv(served / f"uber-raw-data-{month}14.csv", index=False)
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(SimpleHTTPRequestHandler, directory=served)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        source = f"http://127.0.0.1:{server.server_port}"
        missing = run("nyc_pride.py", tmp_path, "--source", f"{source}/moved", "--downloads", kept)
        done = run("nyc_pride.py", tmp_path, "--source", source, "--downloads", kept)
        server.shutdown()
    assert missing.returncode == 2 and "--data" in missing.stderr
    assert done.returncode == 0 and "fewer than usual" in done.stdout, done.stderr
    assert (tmp_path / "pride/pride.png").read_bytes().startswith(b"\x89PNG")
