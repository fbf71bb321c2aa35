"""Hexagons in the form, and the fields for tables of counts."""

from dataclasses import replace

import pytest
from streamlit.testing.v1 import AppTest

from tests.dashboard.forms import DAY, Form
from tests.events.test_cells import rows
from tests.roads.osm_server import osm_server, status
from tloho_geo.cli.inspection import show_inspection
from tloho_geo.dashboard import analyses, following, inputs
from tloho_geo.dashboard.widgets import in_page_words
from tloho_geo.events import inspect_events
from tloho_geo.events.cells import grid
from tloho_geo.runs.inputs import read_inputs

COUNTS = {
    "across": "none", "stamp": "start", "period": "1h", "day_start": "00:00", "week_start": "monday",
    "values": "counts", "hidden": "none", "part_col": "none", "as_listed": True,
}  # fmt: skip


@pytest.fixture
def started(monkeypatch):
    """The settings of each run that the form starts."""
    runs = []
    monkeypatch.setattr(following, "start", lambda label, work, given, files: runs.append(given[0]))
    return runs


@pytest.mark.parametrize("way", [{}, {"roads_way": "Place name", "place": "Nowhere Else"}])
def test_a_failed_download_has_a_button_that_runs_on_hexagons(way, events, monkeypatch):
    with osm_server(monkeypatch) as server:
        server.overpass = [status(400)]
        form = Form(monkeypatch, {"events": [events]}, local=not way, **DAY | way)
        form.press("Analyse this window")
        form.finish()
        assert "“Hexagon width: 20”" in form.said("error")[0]
        form.press("Use hexagons of about 20 m")
        form.finish()
    result = form.result()
    assert (result.study.cells, result.study.network, result.findings.events.used) == (20, None, 8000)
    # Stepping to another day, or asking about a place, lays the same hexagons.
    again = result.study.changed(network=analyses.roads_of(analyses.Run(form.shown[-1], result)))
    network, snapped = read_inputs(again, None)
    assert network.fingerprint() == result.findings.network.fingerprint()
    assert snapped.notes == result.findings.events.notes


def test_too_many_hexagons_have_a_button_for_wider_ones(tmp_path, started, monkeypatch, empty_cache):
    monkeypatch.setattr(grid, "MAX_CELLS", 100)
    rows().to_csv(tmp_path / "a.csv", index=False)
    form = Form(monkeypatch, {"events": [str(tmp_path / "a.csv")]}, roads_way="Hexagons", cells=50.0)
    assert form.app.button(key="run").disabled
    form.press("Use hexagons of about 920 m")
    assert "hexagons about" in form.said("notes")[0] and not started
    form.press("Find what was unusual")
    assert started[0]["cells"] == 920


def test_the_settings_of_counts_outlast_a_reload_and_apply_only_to_places(
    events, tmp_path, started, monkeypatch
):
    monkeypatch.setattr(inputs, "inspect_events", lambda sources, *_, **__: inspect_events(sources))
    files = {"events": [events], "places": [str(tmp_path / "stops.csv")]}
    app = Form(monkeypatch, files, roads_way="Zones or stations").app
    fields = {each.key: each for each in (*app.selectbox, *app.text_input, *app.checkbox)}
    for name, value in COUNTS.items():
        fields[f"read_{name}"].set_value(value)
    app.run()
    reloaded = Form(monkeypatch, {})
    reloaded.press("Find what was unusual")
    reloaded.app.session_state["roads_way"] = "Near events"
    reloaded.app.run()
    reloaded.press("Find what was unusual")
    assert {name: started[0][name] for name in COUNTS} == COUNTS
    assert not any(started[1][name] for name in COUNTS)


def test_editing_a_run_fills_those_fields_and_the_width():
    def page(counts):
        import streamlit as st

        from tloho_geo.dashboard import form
        from tloho_geo.dashboard.session import Session
        from tloho_geo.dashboard.workspace import Workspace
        from tloho_geo.study import Study

        st.session_state["session"] = Session(Workspace.of(None))
        form.fill(Study.of(events="a.csv", cells=350, **counts), own_files=False)

    state = AppTest.from_function(page, args=(COUNTS,), default_timeout=60).run().session_state
    assert {name: state[f"read_{name}"] for name in COUNTS} == COUNTS
    assert (state["roads_way"], state["cells"]) == ("Hexagons", 350)
    assert not {*COUNTS, "cells"} & state["carried"].keys()


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("--values falls", "“The numbers are: falls”"),
        ("--stamp start", "“Stamps mark the: start”"),
        ("--period 1h", "“A reading covers: 1h”"),
        ("--across none", "“A column for each of: none”"),
        ('--hidden "<5"', "“Mark of a hidden count: <5”"),
        ("--part-col none", "“Device or direction: none”"),
        ("--day-start 00:00", "“Days start at: 00:00”"),
        ("--week-start monday", "“Weeks start on: monday”"),
        ("--as-listed", "“Take places as listed”"),
        ('--where "Injured>0"', "“Only rows where: Injured>0”"),
        ("--values changes that", "“The numbers are” changes that"),
        ("--count-col counts them", "“Count” counts them"),
    ],
)
def test_flags_are_said_in_the_words_of_the_fields(flag, words):
    assert in_page_words(f"Set {flag}.") == f"Set {words}."


def test_how_a_table_was_understood_comes_first_once_and_as_text(events, monkeypatch, capsys):
    sentence, seen = "Each row is a <b>count</b>.", inspect_events(events)
    seen = replace(seen, understood=sentence, notes=[sentence, *seen.notes])
    monkeypatch.setattr(inputs, "inspect_events", lambda *_, **__: seen)
    (page,) = Form(monkeypatch, {"events": [events]}).said("understood")
    assert page.count("&lt;b&gt;count") == 1 and page.index("count") < page.index("Recognised")
    show_inspection(seen)
    printed = capsys.readouterr().out
    assert printed.startswith(sentence) and printed.count(sentence) == 1
