"""From files to a result: events, roads, the window, and Run."""

from typing import Any

import streamlit as st

from tloho_geo.dashboard import session, widgets
from tloho_geo.dashboard.inputs import Events, Roads, choose_events, choose_roads
from tloho_geo.dashboard.jobs import Job
from tloho_geo.dashboard.widgets import FIELDS, KEPT
from tloho_geo.dashboard.window import choose_window
from tloho_geo.roads import DEFAULT_MAX_DISTANCE
from tloho_geo.runs.detect.result import Result
from tloho_geo.runs.detect.stages import detect
from tloho_geo.study import CHOICES, Study
from tloho_geo.support.progress import Progress
from tloho_geo.views import labels

_EITHER = {None: "Automatic", True: "Yes", False: "No"}


def show() -> None:
    jobs = session.current().jobs
    if "run" in jobs and (result := jobs["run"].value) is not None:
        del jobs["run"]
        session.open_result(result)
    widgets.title(
        "New analysis", "Give your events and roads, choose a window, and see which streets were unusual."
    )
    with st.container(key="form"):
        with st.container(border=True):
            st.subheader("1. Events", anchor=False)
            events = choose_events()
        with st.container(border=True):
            st.subheader("2. Roads", anchor=False)
            roads = choose_roads()
        with st.container(border=True):
            st.subheader("3. Window and baseline", anchor=False)
            window = None
            if events.inspection and len(events.inspection.daily):
                window = choose_window(events.inspection)
            else:
                st.caption("Once the events are read, their daily totals appear here to pick a day from.")
        with st.expander("Model settings"):
            model = _model_fields()
        _run_controls(events, roads, window, model)


def _model_fields() -> dict[str, Any]:
    def field(name: str, label: str = "") -> dict[str, Any]:
        return {"label": label or FIELDS[name.replace("_", "-")], "key": f"model_{name}"} | KEPT

    def either(name: str, label: str) -> dict[str, Any]:
        return field(name, label) | {"options": list(_EITHER), "format_func": _EITHER.get}

    default = Study(events="")
    cells = (cell for _ in range(4) for cell in st.columns(3, vertical_alignment="bottom"))
    penalty = "From 0 to 1: higher gives fewer clusters. With auto it is chosen by WAIC."
    return {
        "method": next(cells).selectbox(
            options=CHOICES["method"],
            format_func=lambda name: labels.METHODS.get(name, name),
            **field("method"),
        ),
        "signal": next(cells).selectbox(options=CHOICES["signal"], **field("signal")),
        "c": next(cells).text_input(value=str(default.c), help=penalty, **field("c")),
        "docks": next(cells).selectbox(**either("docks", "Events are at docks or stations")),
        "placebo": next(cells).selectbox(**either("placebo", "Placebo check")),
        "max_distance": next(cells).number_input(
            min_value=1, value=None, placeholder=f"{DEFAULT_MAX_DISTANCE:g} metres", **field("max_distance")
        ),
        "chains": next(cells).number_input(
            min_value=1, max_value=64, value=default.chains, **field("chains")
        ),
        "max_sweeps": next(cells).number_input(
            min_value=1, value=None, placeholder="Automatic", **field("max_sweeps")
        ),
        "seed": next(cells).number_input(min_value=0, value=default.seed, **field("seed")),
        "allow_outside": st.checkbox(**field("allow_outside")),
    }


def _run_controls(
    events: Events, roads: Roads | None, window: dict[str, Any] | None, model: dict[str, Any]
) -> None:
    jobs = session.current().jobs
    title = st.text_input(
        "Title of the report", key="title", placeholder="The name of the place or road file", **KEPT
    )
    job = jobs.get("run")
    if job and (not job.done or job.value is not None):
        widgets.progress(job)
        st.button("Stop", on_click=lambda: jobs.pop("run", job).cancel())
        return
    if job:
        widgets.say(job.error or "", "error")
    waiting = _waiting_for(events, roads, window)
    with st.container(horizontal=True, vertical_alignment="center"):
        pressed = st.button("Run", type="primary", disabled=bool(waiting), width=140)
        st.caption(waiting)
    if pressed and roads and window:
        settings = (
            events.options | window | model | {"events": events.sources, "title": title.strip() or None}
        )
        jobs["run"] = Job(lambda progress: _analyse(roads, settings, progress))
        st.rerun()


def _waiting_for(events: Events, roads: Roads | None, window: dict[str, Any] | None) -> str:
    if events.inspection and events.inspection.open:
        return "First settle the open question about the events."
    if window is None:
        return "First give events that can be read."
    return "" if roads else "First give the roads."


def _analyse(roads: Roads, settings: dict[str, Any], progress: Progress) -> Result:
    study = Study.of(network=roads.source, network_type=roads.network_type, **settings)
    return Result(
        study, detect(study.changed(network=roads.for_detect(progress)), progress=progress).findings
    )
