"""The fields that say what to analyse: events, how to read them, and roads or places."""

import re
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from tloho_geo.dashboard import access, count_fields, form, remedies, session, widgets
from tloho_geo.dashboard.file_field import choose_files
from tloho_geo.dashboard.jobs import Job
from tloho_geo.dashboard.widgets import FIELDS, KEPT
from tloho_geo.errors import InputError
from tloho_geo.events import EventOptions, Inspection, inspect_events
from tloho_geo.events.cells.loading import COUNT_SETTINGS, inspect_cells
from tloho_geo.roads.download import download_place
from tloho_geo.study import CHOICES
from tloho_geo.support.progress import Progress
from tloho_geo.views.templating import render

_DATE_ORDERS = {"dmy": "Day first (dmy)", "mdy": "Month first (mdy)", "ymd": "Year first (ymd)"}
_QUICK = 0.6  # seconds: a small file is read without a flash of the progress bar


@dataclass(frozen=True)
class Events:
    sources: list[str]
    options: dict[str, Any]  # those of `EventOptions`
    inspection: Inspection | None  # None while it is being read, or if it cannot be
    being_read: bool = False


@dataclass(frozen=True)
class Roads:
    source: str | None  # None: around the events
    network_type: str
    is_place: bool = False
    is_file: bool = False
    places: str | None = None
    cells: float | None = None
    missing: str = ""  # what must still be given, such as "the roads"

    @property
    def settings(self) -> dict[str, Any]:
        return {
            "network": self.source,
            "network_type": self.network_type,
            "places": self.places,
            "cells": self.cells,
        }

    @property
    def has_places(self) -> bool:
        return bool(self.places or self.cells)

    def for_detect(self, progress: Progress) -> Any:
        """A place is looked up as a place only: as a study's network, the same text could name a file."""
        if self.is_place and self.source:
            return download_place(self.source, network_type=self.network_type, progress=progress)
        return self.source


def choose_events() -> list[str]:
    label = "Event files: CSV (also zipped), Parquet, Excel or GIS"
    example = "A file, a folder or a pattern such as trips/*.csv"
    return choose_files("events", label, "Or a path on this computer", several=True, example=example)


def choose_roads() -> Roads:
    ways = [form.AROUND, form.PLACE, form.FILE, form.PLACES, form.CELLS]
    way = st.segmented_control(
        "Roads", ways, required=True, key="roads_way", wrap=True, label_visibility="collapsed", **KEPT
    )
    if way == form.PLACES:
        return _places()
    if way == form.CELLS:
        return _hexagons()
    if way == form.FILE:
        label = "GraphML, OpenStreetMap data, GeoPackage, GeoJSON or zipped shapefile"
        paths = choose_files("roads", label, "Or a road file on this computer")
        missing = "" if paths else "the roads"
        return Roads(next(iter(paths), None), _kind_of_road(), is_file=True, missing=missing)
    place = ""
    if way == form.PLACE:
        place = st.text_input("Place", key="place", placeholder="Such as Edinburgh, Scotland", **KEPT).strip()
    kind = _kind_of_road()
    st.caption(
        "Roads are downloaded from OpenStreetMap, once. This is the only step that needs the internet."
    )
    missing = "the place's name" if way == form.PLACE and not place else ""
    return Roads(place or None, kind, is_place=not access.may_read_paths(), missing=missing)


def read_events(sources: list[str], roads: Roads) -> Events:
    """How the files were read, and the fields that correct it."""
    outcome, fields = st.container(), st.container()
    options, inspection, being_read = _chosen_options(roads), None, False
    with outcome, widgets.mistakes_shown():
        job = _inspecting(sources, roads, options)
        if being_read := not job.wait(_QUICK):
            widgets.progress(job)
        else:
            inspection = _outcome(job, bool(roads.places))
    with fields:
        _reading_fields(inspection, bool(roads.places))
        if roads.has_places:
            count_fields.show(inspection, listed=bool(roads.places))
    return Events(sources, options, inspection, being_read)


def _places() -> Roads:
    label = "Zones (polygons) or stations (points): GIS, or a table with coordinates"
    places = choose_files("places", label, "Or a places file on this computer")
    with st.expander("Roads to draw beneath them, if you like"):
        roads = choose_files("beneath", "A road file", "Or a road file on this computer")
    missing = "" if places else "the zones or stations"
    return Roads(next(iter(roads), None), "drive", places=next(iter(places), None), missing=missing)


def _hexagons() -> Roads:
    hint = "The grid has set sizes, and the nearest is taken."
    width = st.number_input(
        FIELDS["cells"] + ", in metres",
        20.0,
        500_000.0,
        step=100.0,
        format="%g",
        key="cells",
        help=hint,
        width=200,
        **KEPT,
    )
    st.caption("Events are counted in the hexagon around their coordinates. Nothing is downloaded.")
    return Roads(None, "drive", cells=width)


def _kind_of_road() -> str:
    hint = "For roads from OpenStreetMap."
    return st.selectbox(
        FIELDS["network-type"], CHOICES["network_type"], key="network_type", help=hint, width=200, **KEPT
    )


def _chosen_options(roads: Roads) -> dict[str, Any]:
    state = st.session_state
    names = [name for name in (*form.CHOSEN, *form.TYPED) if roads.places or not name.startswith("place_")]
    options = {name: state.get(f"read_{name}") or None for name in names}
    options |= {} if roads.has_places else dict.fromkeys(COUNT_SETTINGS)
    options["as_listed"] = bool(roads.places and options["as_listed"])
    options["time_col"] = ",".join(state.get("read_time_col", [])) or None
    # The reader wants both axes named or neither, but correcting one should be enough.
    if bool(options["x_col"]) != bool(options["y_col"]):
        options |= {f"{axis}_col": options[f"{axis}_col"] or state["read_found"].get(axis) for axis in "xy"}
    for name in form.LISTED:
        options[name] = tuple(filter(str.strip, state.get(f"read_{name}", "").splitlines()))
    return options


def _inspecting(sources: list[str], roads: Roads, options: dict[str, Any]) -> Job[Inspection]:
    # Other ways of writing a coordinate system can name files.
    if not access.may_read_paths() and not re.fullmatch(r"\s*([A-Za-z]+:)?\d*\s*", options["crs"] or ""):
        raise InputError("Give --crs as a code, such as EPSG:27700.")
    reading, tab, state = EventOptions(**options), session.current(), st.session_state
    subject = (sources, roads.places, roads.cells, reading)

    def look(progress: Progress) -> Inspection:
        if roads.cells:
            return inspect_cells(roads.cells, sources, reading, progress)
        return inspect_events(sources, reading, places=roads.places, progress=progress)

    if tab.inspecting is None or state.get("inspected") != subject:
        if tab.inspecting:
            tab.inspecting.cancel()
        tab.inspecting = Job(look)
        state["inspected"] = subject
    return tab.inspecting


def _outcome(job: Job[Inspection], places: bool) -> Inspection | None:
    state = st.session_state
    if job.value is None:
        widgets.say(job.error or "", "error")
        state["read_troubled"] = places and "--place-" in (job.error or "")
        with st.container(horizontal=True, gap="xsmall"):
            remedies.offer_hexagons(job.error or "", "other_hexagons")
            st.button("Read again", on_click=state.pop, args=("inspected", None))
        return None
    state["read_columns"] = job.value.available
    state["read_found"] = job.value.columns | state["read_found"]  # as first recognised
    dropped = {widgets.in_page_words(reason): rows for reason, rows in job.value.dropped.items()}
    understood = job.value.understood
    notes = [widgets.in_page_words(note) for note in job.value.notes if note != understood]
    seen = replace(job.value, dropped=dropped)
    st.html(render("inspection.html", seen=seen, understood=widgets.in_page_words(understood), notes=notes))
    for question in widgets.once_each(job.value.open):
        widgets.say(question, "question")
    remedies.show_warnings(job.value.warnings)
    return job.value


def _reading_fields(inspection: Inspection | None, places: bool) -> None:
    columns, found = st.session_state["read_columns"], st.session_state["read_found"]

    def field(name: str, placeholder: str = "Automatic") -> dict[str, Any]:
        return {
            "label": FIELDS[name.replace("_", "-")],
            "key": f"read_{name}",
            "placeholder": placeholder,
        } | KEPT

    def column(name: str) -> dict[str, Any]:
        # Names can be typed too, for a file that could not be read far enough to list them.
        recognised = found.get(name.removesuffix("_col"), "Automatic")
        return field(name, recognised) | {"accept_new_options": True}

    troubled = inspection is not None and bool(inspection.open)
    st.session_state["read_troubled"] = troubled or st.session_state.get("read_troubled", False)
    with st.expander("Correct the columns, time zone or filter", expanded=st.session_state["read_troubled"]):
        time, x, y = st.columns(3)
        time.multiselect(options=columns, **column("time_col"), help="One column, or a date and a time.")
        x.selectbox(options=columns, index=None, **column("x_col"))
        y.selectbox(options=columns, index=None, **column("y_col"))
        if places:
            place, key, _ = st.columns(3)
            place.selectbox(options=columns, index=None, **column("place_col"), help="The column of ids.")
            taken = inspection and inspection.places and inspection.places["key"]
            key.text_input(**field("place_key", taken or "Automatic"))
        point, count, crs = st.columns(3)
        point.selectbox(options=columns, index=None, **column("point_col"), help="Both coordinates in one.")
        count.selectbox(
            options=[*columns, "none"], index=None, **column("count_col"), help="For rows that are totals."
        )
        crs.text_input(**field("crs", "Such as EPSG:27700"))
        order, zone, source_zone = st.columns(3)
        order.selectbox(
            options=list(_DATE_ORDERS),
            index=None,
            format_func=_DATE_ORDERS.__getitem__,
            **field("date_order"),
        )
        zone.text_input(**field("tz", (inspection and inspection.timezone) or "Such as Europe/London"))
        source_zone.text_input(**field("source_tz", "Such as UTC"))
        at, sheet, encoding = st.columns(3)
        at.selectbox(options=["start", "end", "both"], index=None, **field("at", "start"))
        sheet.text_input(**field("sheet"))
        encoding.text_input(**field("encoding"))
        remedies.fields(columns)
