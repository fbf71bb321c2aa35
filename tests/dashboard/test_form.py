"""New analysis and the runs that it starts, without a browser."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from streamlit.testing.v1 import AppTest

from tests.dashboard.forms import DAY, Form
from tests.roads.osm_server import osm_server, reply
from tloho_geo.dashboard import analyses, asked, days
from tloho_geo.dashboard.answering import Answering
from tloho_geo.dashboard.session import Session
from tloho_geo.dashboard.workspace import Workspace
from tloho_geo.events import snapped


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setattr("tloho_geo.roads.download.cache_folder", lambda _: tmp_path)
    with osm_server(monkeypatch) as running:
        yield running


@pytest.mark.parametrize("local", [True, False])
def test_a_place_is_downloaded_once_and_the_next_day_reads_nothing(server, events, monkeypatch, local):
    form = Form(
        monkeypatch, {"events": [events]}, local=local, roads_way="Place name", place="Testville", **DAY
    )
    form.press("Analyse this window")
    form.finish()
    result, space = form.result(), form.tab.workspace
    assert (result.study.network, result.findings.title) == ("Testville", "Testville")
    assert result.findings.network.size == 16 and result.findings.events.used == 8000

    monkeypatch.setattr(snapped, "planned", None)  # by which files are read
    window = result.findings.comparison.window.shifted(pd.Timedelta(days=1).to_pytimedelta())
    moved = analyses.move(space, form.shown[0], result, window, lambda *_: None)
    assert (moved.when, moved.family) == ("Wednesday 2 April 2025", form.shown[0].id)
    assert [service for service, _ in server.requests] == ["nominatim", "overpass"]


def test_a_guests_place_is_never_a_file_and_the_error_goes_when_it_is_corrected(server, events, monkeypatch):
    server.nominatim = [reply([])]
    form = Form(monkeypatch, {"events": [events]}, local=False, roads_way="Place name", place=events, **DAY)
    form.press("Analyse this window")
    form.finish()
    (error,) = form.said("error")
    assert events in server.asked("nominatim")[0] and "went wrong" not in error and "--" not in error
    assert not list(form.tab.workspace.folder.glob("runs/*"))
    form.app.text_input(key="place").set_value("Testville").run()
    assert not form.said("error")


def zone_form(tmp_path, monkeypatch, burst=4000, **fields):
    west = 10 + 0.01 * np.arange(6)
    zones = geopandas.GeoDataFrame(
        {"code": list("abcdef")}, geometry=shapely.box(west, 50, west + 0.01, 50.01), crs=4326
    )
    zones.to_file(tmp_path / "zones.geojson")
    rows = pd.MultiIndex.from_product(
        [pd.date_range("2025-03-03", periods=28), zones["code"]], names=["date", "zone"]
    )
    counts = pd.Series(np.random.default_rng(0).poisson(400, len(rows)), rows, name="count")
    counts["2025-03-15", "c"] = burst
    counts.to_csv(tmp_path / "counts.csv")
    files = {"events": [str(tmp_path / "counts.csv")], "places": [str(tmp_path / "zones.geojson")]}
    form = Form(monkeypatch, files, roads_way="Zones or stations", **fields)
    form.press("Find what was unusual")
    form.finish()
    return form


def test_zones_and_no_window_give_a_timeline(tmp_path, monkeypatch):
    form = zone_form(tmp_path, monkeypatch)
    assert form.result().overview.discovery
    first = form.result().overview.episodes[0]
    assert (first.span.start.day, first.anomaly.junctions.tolist()) == (15, [2])
    (entry,) = form.shown
    assert (entry.kind, entry.name, entry.events) == ("scan", "Activity by zone", "counts.csv")


def test_a_search_that_finds_nothing_is_listed_and_can_be_asked(tmp_path, monkeypatch):
    form = zone_form(tmp_path, monkeypatch, burst=400)
    run = analyses.Run(form.shown[0], form.result())
    assert not run.saved.overview.outcomes and run.entry.headline == "Nothing unusual"
    answering = Answering(run, asked.Asked((asked.by_name("Zone c", run.network),)), True)
    (answer,) = answering.answers(answering.window)
    assert answer.text.startswith("No change larger than") and answer.observed > 300


def test_set_days_and_hours_make_a_scan_and_come_back_when_it_is_edited(tmp_path, monkeypatch):
    fields = days.values("--from 2025-03-14 --to 2025-03-15", scanned=True)
    found = zone_form(tmp_path, monkeypatch, **fields).result()
    assert not found.overview.discovery and [each.window.start.day for each in found.overview.outcomes] == [
        14,
        15,
    ]
    assert days.values(found.flags, scanned=True) == fields


def test_a_warning_offers_its_remedy_and_goes_with_it(events, monkeypatch):
    table = pd.read_csv(events)
    table.loc[::5, ["lon", "lat"]] = 10.0015, 50.0015
    table.to_csv(events, index=False)
    form = Form(monkeypatch, {"events": [events]})
    (warning,) = form.said("question")
    assert "“Points to leave out: 10.001500,50.001500”" in warning and "--" not in warning
    form.press("Leave out that point")
    assert form.app.text_area(key="read_drop_point").value == "10.001500,50.001500" and not form.said(
        "question"
    )
    assert "left out by “Points to leave out”</td><td>1,600" in form.said("inspection")[0]


def test_a_run_that_ends_elsewhere_is_announced_and_never_opens_itself(events, go, monkeypatch):
    form = Form(monkeypatch, {"events": [events]})
    form.press("Find what was unusual")
    form.tab.here = "runs"
    go.set()
    form.finish()
    assert "is ready. Row 3" in form.said("news")[0]
    form.tab.here = "new"
    form.finish()
    assert form.said("news") and not form.shown
    form.press("Dismiss")
    assert not form.said("news") and len(form.tab.workspace.entries()) == 1


def leaving():
    from contextlib import suppress

    import streamlit as st

    from tloho_geo.dashboard import session

    with suppress(session.EndOfPage):
        session.go_on()
        if st.button("Leave"):
            session.go("http://localhost/there")


def test_a_link_that_a_rerun_took_away_is_given_again_until_it_is_followed():
    app, tab = AppTest.from_function(leaving), Session(Workspace.of(None), here="new")
    app.session_state["session"] = tab
    app.run().button[0].click().run()
    assert app.run().get("page_link")
    for tab.here in ("there", "new"):
        assert not app.run().get("page_link")


def test_a_question_about_several_files_is_asked_once_in_the_pages_words(tmp_path, monkeypatch):
    for month in (1, 2, 3):
        rows = "".join(f"0{day}/0{day}/2025 10:{month}0,{month}25100.5,673900.5\n" for day in range(1, 9))
        (tmp_path / f"{month}.csv").write_text("time,x,y\n" + rows)
    form = Form(monkeypatch, {"events": [str(tmp_path / "*.csv")]})
    (question,) = [each for each in form.said("question") if "“Coordinate system”" in each]
    assert "2 other files" in question and "--" not in question


def test_an_edited_run_keeps_its_asked_places(tmp_path, monkeypatch):
    first = zone_form(tmp_path, monkeypatch)
    space, run = first.tab.workspace, analyses.Run(first.shown[0], first.result())
    asked.keep(space, run, asked.Asked((asked.by_name("Zone e", run.network),)))
    second = zone_form(tmp_path, monkeypatch, edited=run.entry.family, model_weeks=3)
    (place,) = asked.recall(space, analyses.Run(second.shown[0], second.result())).places
    assert second.shown[0].family != run.entry.family and place.junctions.tolist() == [4]
