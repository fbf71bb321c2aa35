"""What is given to the form stays, through quick clicks, reloads, other tabs and other files."""

import os
import threading
from datetime import date, time
from pathlib import Path

import pandas as pd
import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

from tests.dashboard.forms import DAY, Form
from tloho_geo.dashboard import draft, following, inputs
from tloho_geo.dashboard import form as blank_form
from tloho_geo.dashboard.session import Session
from tloho_geo.dashboard.workspace import Workspace
from tloho_geo.study import Study


@pytest.fixture
def started(monkeypatch):
    """The roads of each run that the form starts."""
    roads = []
    monkeypatch.setattr(
        following, "start", lambda label, work, given, files: roads.append(given[0]["network"])
    )
    return roads


def test_a_press_that_overtakes_the_roads_waits_for_them(events, started, monkeypatch):
    form = Form(monkeypatch, {"events": [events]}, roads_way="Road file")
    form.press("Find what was unusual")
    assert not started and form.app.caption[-1].value == "It starts once you have given the roads."
    form.app.file_uploader[1].set_value(("roads.gpkg", b"roads", "")).run().run()
    assert started == form.tab.files["roads"] and len(started) == 1


def test_a_press_waits_while_the_events_are_read(events, started, monkeypatch):
    form, go, inspect = Form(monkeypatch, {"events": [events]}), threading.Event(), inputs.inspect_events
    monkeypatch.setattr(inputs, "_QUICK", 0)
    monkeypatch.setattr(inputs, "inspect_events", lambda *a, **k: go.wait(60) and inspect(*a, **k))
    form.app.text_input(key="read_tz").set_value("Europe/Berlin")
    form.press("Find what was unusual")
    assert not started and form.app.caption[-1].value == "It starts once the events are read."
    go.set()
    assert form.tab.inspecting.wait(60) and not form.app.run().exception and started == [None]


@pytest.mark.parametrize("doubt", ["another way", "another page", "unreadable"])
def test_a_waiting_press_lapses(doubt, events, started, monkeypatch):
    form = Form(monkeypatch, {"events": [events]}, roads_way="Road file")
    form.press("Find what was unusual")
    if doubt == "another way":
        form.app.session_state["roads_way"] = "Near events"
    elif doubt == "another page":
        form.tab.arrive("runs")
        form.tab.arrive("new")
    else:
        form.app.text_input(key="read_tz").set_value("Nowhere")
    form.tab.files["roads"] = ["/roads.gpkg"]
    form.app.run().text_input(key="read_tz").set_value("").run()
    assert not started and not form.app.button(key="run").disabled


def test_an_upload_outlasts_a_click_that_cuts_its_run_short(monkeypatch):
    form, store = Form(monkeypatch, {}, roads_way="Road file"), Workspace.store

    def interrupted(*_):
        monkeypatch.setattr(Workspace, "store", store)
        st.rerun()

    monkeypatch.setattr(Workspace, "store", interrupted)
    form.app.file_uploader[1].set_value(("roads.gpkg", b"roads", "")).run()
    assert "roads.gpkg" in form.said("file")[0] and not form.app.file_uploader[1].value


def test_a_reload_keeps_the_form_until_a_run_of_it_succeeds(events, go, monkeypatch):
    fields = DAY | {"read_tz": "Europe/Berlin", "from": time(12), "exclude": "2025-13-45"}
    failed = Form(monkeypatch, {"events": [events]}, **fields)
    failed.press("Analyse this window")
    failed.finish()
    form = Form(monkeypatch, {})
    assert form.tab.files == {"events": [events]} and "2025-13-45" in form.said("error")[0]
    assert {key: form.app.session_state[key] for key in fields} == fields
    form.app.text_input(key="exclude").set_value("")
    form.press("Analyse this window")
    assert not form.said("error")
    form.tab.here = "runs"
    go.set()
    form.finish()
    assert not Form(monkeypatch, {}).tab.files


@pytest.mark.parametrize("title", ["", "The next one"])
def test_a_finished_run_empties_the_form_unless_it_has_been_changed(title, events, go, monkeypatch):
    form = Form(monkeypatch, {"events": [events]})
    form.press("Find what was unusual")
    form.app.text_input(key="title").set_value(title).run()
    go.set()
    form.finish()
    assert form.shown and bool(form.tab.files) == bool(title) and form.app.session_state["title"] == title


def test_an_upload_goes_only_when_no_tab_and_no_kept_form_lists_it(monkeypatch):
    (path,) = Workspace.of(None).store([("roads.gpkg", b"roads")])
    first = Form(monkeypatch, {"roads": [path]}, roads_way="Road file")
    second = Form(monkeypatch, {})
    assert second.said("file")
    second.press("Clear the form")
    assert not second.said("file") and Path(path).exists()
    draft.keep(first.tab.workspace, draft.text_of({}, first.tab.files))  # by a tab that has closed
    first.press("Remove")
    assert Path(path).exists()
    Form(monkeypatch, {"roads": [path]}).press("Clear the form")
    assert not Path(path).exists()


@pytest.mark.parametrize("fault", ["upload gone", "old", "damaged"])
def test_a_draft_that_cannot_be_trusted_gives_an_empty_form(fault):
    space = Workspace.of(None)
    files = {"events": space.store([("a.csv", b"a"), ("b.csv", b"b")])}
    draft.keep(space, draft.text_of({"day": date(2025, 4, 1)}, files))
    assert draft.recall(space) == ({"day": date(2025, 4, 1)}, files)
    if fault == "upload gone":
        space.release(files["events"][:1])
    elif fault == "old":
        os.utime(space.folder / "draft.json", (0, 0))
    else:
        draft.keep(space, "[]")
    assert draft.recall(space) == ({}, {})


def test_a_typed_path_joins_the_list_and_one_citys_settings_go_with_its_files(events, tmp_path, monkeypatch):
    form = Form(monkeypatch, {"events": [events], "roads": ["/earlier.gpkg"]}, roads_way="Road file")
    form.app.text_input(key="roads_path").set_value("/later.gpkg").run()
    assert form.tab.files["roads"] == ["/later.gpkg"] and form.app.text_input(key="roads_path").value == ""
    form.app.text_input(key="read_tz").set_value("America/Chicago")
    form.app.text_input(key="read_crs").set_value("EPSG:4326").run()
    other = tmp_path / "other.csv"
    pd.read_csv(events).to_csv(other, index=False)
    form.app.text_input(key="events_path").set_value(str(other)).run()
    assert form.tab.files["events"] == [events, str(other)] and form.app.session_state["read_tz"]
    form.press("Remove")
    assert form.tab.files["events"] == [str(other)]
    assert [form.app.text_input(key=key).value for key in ("read_tz", "read_crs")] == ["", ""]
    assert "other files: “Coordinate system”, “City&#39;s time zone”." in form.said("question")[0]
    form.press("Use them for these files")
    assert form.app.text_input(key="read_tz").value == "America/Chicago" and not form.said("question")


@pytest.mark.parametrize(("name", "zone"), [("events.csv", "America/Chicago"), ("chicago.csv", "")])
def test_a_run_that_came_without_its_events_lends_its_clock_to_those_alone(name, zone, events, monkeypatch):
    def editing(name):
        from tloho_geo.dashboard import form
        from tloho_geo.study import Study

        form.fill(Study.of(events=f"/elsewhere/{name}", tz="America/Chicago"), None, "kin", own_files=False)

    edit = AppTest.from_function(editing, args=(name,))
    edit.session_state["session"] = Session(Workspace.of(None))
    filled = {key: edit.run().session_state[key] for key in blank_form._values(Study(events=""))}
    form = Form(monkeypatch, {}, **filled)
    form.app.text_input(key="events_path").set_value(events).run()
    assert (form.app.session_state["read_tz"], form.app.session_state["edited"]) == (zone, "kin")
