"""New analysis with roads given by name, against a loopback Nominatim and Overpass."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from tests.roads.osm_server import osm_server, reply
from tloho_geo.dashboard import access, inputs
from tloho_geo.dashboard.session import Session


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setattr("tloho_geo.roads.download.cache_folder", lambda _: tmp_path)
    with osm_server(monkeypatch) as running:
        yield running


@pytest.fixture
def events(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "events.csv"
    times = np.datetime64("2025-03-03T00:00") + rng.integers(0, 42 * 24 * 60, 8000)
    lon, lat = rng.uniform((10, 50), (10.003, 50.003), (len(times), 2)).T
    pd.DataFrame({"time": times, "lon": lon, "lat": lat}).to_csv(path, index=False)
    return path


def page():
    from tloho_geo.dashboard.screens import new_analysis

    new_analysis.show()


def run(monkeypatch, events, place, *, local):
    """Fill in the form, press Run, and return the finished job."""
    monkeypatch.setattr(access, "may_read_paths", lambda: local)
    monkeypatch.setattr(inputs, "_QUICK", 60)
    monkeypatch.setattr("tloho_geo.dashboard.widgets.progress", lambda job: None)
    app, tab = AppTest.from_function(page, default_timeout=90), Session(uploads={"events": [events]})
    form = {"roads_way": "Place name", "place": place, "day": date(2025, 4, 1), "model_max_sweeps": 200}
    for key, value in (form | {"session": tab}).items():
        app.session_state[key] = value
    next(button for button in app.run().button if button.label == "Run").click().run()
    assert tab.jobs["run"].wait(180)
    return tab.jobs["run"]


@pytest.mark.parametrize("local", [True, False])
def test_a_place_is_downloaded_and_stays_the_studys_network(server, events, monkeypatch, local):
    job = run(monkeypatch, events, "Testville", local=local)
    assert job.error is None
    assert (job.value.study.network, job.value.findings.title) == ("Testville", "Testville")
    assert job.value.findings.network.size == 16 and job.value.findings.events.used == 8000
    assert [service for service, _ in server.requests] == ["nominatim", "overpass"]


def test_a_guests_place_is_never_taken_for_a_file(server, events, monkeypatch):
    server.nominatim = [reply([])]
    job = run(monkeypatch, events, str(events), local=False)
    assert str(events) in server.asked("nominatim")[0]
    assert job.value is None and "went wrong" not in job.error
