"""The fields that say what to analyse: events, how to read them, and roads. Any page may use them."""

import re
from dataclasses import dataclass
from typing import Any

import streamlit as st

from tloho_geo.dashboard import access, session, widgets
from tloho_geo.dashboard.jobs import Job
from tloho_geo.dashboard.widgets import FIELDS, KEPT
from tloho_geo.errors import InputError
from tloho_geo.events import EventOptions, Inspection, inspect_events
from tloho_geo.roads.download import download_place
from tloho_geo.study import CHOICES
from tloho_geo.support.progress import Progress
from tloho_geo.views.templating import render

_AROUND, _PLACE, _FILE = "Near events", "Place name", "Road file"
_DATE_ORDERS = {"dmy": "Day first (dmy)", "mdy": "Month first (mdy)", "ymd": "Year first (ymd)"}
_COLUMNS = ("x_col", "y_col", "point_col", "count_col")
_QUICK = 0.6  # seconds: a small file is read without a flash of the progress bar


@dataclass(frozen=True)
class Events:
    sources: list[str]
    options: dict[str, Any]  # those of `EventOptions`
    inspection: Inspection | None  # None while it is being read, or if it cannot be


@dataclass(frozen=True)
class Roads:
    source: str | None  # None: around the events
    network_type: str
    is_place: bool = False

    def for_detect(self, progress: Progress) -> Any:
        """A place is looked up as a place only: as a study's network, the same text could name a file."""
        if self.is_place and self.source:
            return download_place(self.source, network_type=self.network_type, progress=progress)
        return self.source


def choose_events() -> Events:
    sources = [
        str(path)
        for path in widgets.uploaded("Event files: one row an event, with its time and place", "events")
    ]
    if access.may_read_paths():
        typed = st.text_input(
            "Or a path on this computer",
            key="events_path",
            placeholder="A file, a folder or a pattern such as trips/*.csv",
            help="A path has no size limit, and is used instead of any upload.",
            **KEPT,
        )
        sources = [widgets.typed_path(typed)] if typed.strip() else sources
    if not sources:
        st.caption(
            "CSV (also zipped), Parquet, Excel, GeoJSON, GeoPackage or shapefile, of four weeks or more."
        )
        return Events([], {}, None)
    state = st.session_state
    if state.get("read_sources") != sources:  # another file's columns mean nothing for this one
        state.update(read_sources=sources, read_columns=[], read_found={}, read_time_col=[])
        state.update({f"read_{name}": None for name in _COLUMNS})
    outcome, fields = st.container(), st.container()
    options, inspection = _chosen_options(), None
    with outcome, widgets.mistakes_shown():
        inspection = _inspect(sources, options)
    with fields:
        _reading_fields(inspection)
    return Events(sources, options, inspection)


def _chosen_options() -> dict[str, Any]:
    state = st.session_state
    names = (*_COLUMNS, "crs", "tz", "source_tz", "at", "date_order", "sheet", "encoding")
    options = {name: state.get(f"read_{name}") or None for name in names}
    options["time_col"] = ",".join(state.get("read_time_col", [])) or None
    # The reader wants both axes named or neither, but correcting one should be enough.
    if bool(options["x_col"]) != bool(options["y_col"]):
        options |= {f"{axis}_col": options[f"{axis}_col"] or state["read_found"].get(axis) for axis in "xy"}
    options["where"] = tuple(filter(str.strip, state.get("read_where", "").splitlines()))
    return options


def _inspect(sources: list[str], options: dict[str, Any]) -> Inspection | None:
    # Other ways of writing a coordinate system can name files.
    if not access.may_read_paths() and not re.fullmatch(r"\s*([A-Za-z]+:)?\d*\s*", options["crs"] or ""):
        raise InputError("Give --crs as a code, such as EPSG:27700.")
    reading, jobs, state = EventOptions(**options), session.current().jobs, st.session_state
    if state.get("inspected") != (sources, reading):
        if "inspect" in jobs:
            jobs["inspect"].cancel()
        jobs["inspect"] = Job(lambda progress: inspect_events(sources, reading, progress=progress))
        state["inspected"] = (sources, reading)
    job = jobs["inspect"]
    if not job.wait(_QUICK):
        widgets.progress(job)
        return None
    if job.value is None:
        widgets.say(job.error or "", "error")
        st.button("Read again", on_click=state.pop, args=("inspected", None))
        return None
    state["read_columns"] = job.value.available
    state["read_found"] = job.value.columns | state["read_found"]  # as first recognised
    st.html(render("inspection.html", seen=job.value, notes=map(widgets.in_page_words, job.value.notes)))
    for question in job.value.open:
        widgets.say(question, "question")
    return job.value


def _reading_fields(inspection: Inspection | None) -> None:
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
        st.text_area(**field("where", "COLUMN=VALUE, one to a line"), height=68)


def choose_roads() -> Roads | None:
    """None until the chosen way of giving roads has been filled in."""
    way = st.segmented_control(
        "Roads",
        [_AROUND, _PLACE, _FILE],
        default=_AROUND,
        required=True,
        key="roads_way",
        label_visibility="collapsed",
        **KEPT,
    )
    local, source = access.may_read_paths(), None
    if way == _FILE:
        paths = widgets.uploaded(
            "GraphML, OpenStreetMap data, GeoPackage, GeoJSON or zipped shapefile", "roads", several=False
        )
        typed = st.text_input("Or a road file on this computer", key="roads_path", **KEPT) if local else ""
        source = widgets.typed_path(typed) or (str(paths[0]) if paths else None)
    with st.container(horizontal=True):
        if way == _PLACE:
            source = st.text_input(
                "Place", key="place", placeholder="Such as Edinburgh, Scotland", **KEPT
            ).strip()
        kind = st.selectbox(
            FIELDS["network-type"],
            CHOICES["network_type"],
            key="network_type",
            help="For roads from OpenStreetMap.",
            width=200,
            **KEPT,
        )
    if way != _FILE:
        st.caption(
            "Roads are downloaded from OpenStreetMap, once. This is the only step that needs the internet."
        )
    return Roads(source, kind, is_place=way == _PLACE and not local) if source or way == _AROUND else None
