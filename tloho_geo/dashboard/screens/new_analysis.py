"""The first screen: drop events, check how they were read, and press one button."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st

from tloho_geo.baseline.windows import FEWEST_WEEKS
from tloho_geo.dashboard import analyses, asked, draft, following, form, opening, remedies, session, widgets
from tloho_geo.dashboard.days import choose_days
from tloho_geo.dashboard.inputs import Events, Roads, choose_events, choose_roads, read_events
from tloho_geo.dashboard.widgets import FIELDS, KEPT
from tloho_geo.dashboard.window import choose_window
from tloho_geo.dashboard.workspace import Entry, Workspace
from tloho_geo.roads import DEFAULT_MAX_DISTANCE
from tloho_geo.runs.inputs import offering_cells
from tloho_geo.study import CHOICES, Study
from tloho_geo.support.progress import Progress
from tloho_geo.views import labels

_EITHER = {True: "Yes", False: "No"}


def show() -> None:
    if (task := following.own()) and task.job.done and task.job.value and (made := following.follow()):
        if session.current().draft == session.current().started:  # else the next one has been begun
            form.clear()
        session.show_run(made)
    form.prepare()
    widgets.title(
        "What was unusual, where and when?",
        "Drop a few weeks of events with a time and a place, such as trips, crimes or station entries.",
    )
    with st.container(key="form"):
        with st.container(key="sides"):
            left, right = st.columns(2, border=True)
        with left:
            st.subheader("Events", anchor=False)
            sources = choose_events()
        form.forget_other_files(sources)
        with right:
            st.subheader("Roads or places", anchor=False)
            roads = choose_roads()
        events = Events(sources, {}, None)
        with st.container(border=bool(sources), key="reading"):
            if sources:
                st.subheader("How they were read", anchor=False)
                form.offer_set_aside()
                events = read_events(sources, roads)
        window: dict[str, Any] | None = {}
        days: dict[str, Any] = {}
        with st.container(key="when"):
            if events.inspection and len(events.inspection.daily):
                if st.toggle("I know the day", key="windowed", **KEPT):
                    window = choose_window(events.inspection)
                else:
                    days = choose_days()
        with st.expander("More settings"):
            model = _more_fields()
        form.keep()
        _run_controls(events, roads, window, days, model)


def _more_fields() -> dict[str, Any]:
    def field(name: str) -> dict[str, Any]:
        return {"label": FIELDS[name.replace("_", "-")], "key": f"model_{name}"} | KEPT

    def either(name: str) -> dict[str, Any]:
        return field(name) | {
            "options": list(_EITHER),
            "format_func": _EITHER.get,
            "index": None,
            "placeholder": "Automatic",
        }

    def optional(name: str, placeholder: str = "Automatic") -> dict[str, Any]:
        return field(name) | {"value": None, "placeholder": placeholder}

    cells: Iterator[Any] = (cell for _ in range(5) for cell in st.columns(3, vertical_alignment="bottom"))
    penalty = "From 0 to 1: higher gives fewer clusters. With auto it is chosen by WAIC."
    shapes = "Streets, routes and districts are tried first. Without, T-LoHo judges junction by junction."
    title = st.text_input("Title", key="title", placeholder="Such as the city's name", **KEPT)
    return {
        "title": title.strip() or None,
        "weeks": next(cells).number_input(min_value=FEWEST_WEEKS, max_value=520, **field("weeks")),
        "exclude": next(cells).text_input(
            FIELDS["exclude"], key="exclude", placeholder="2024-05-27, 2024-12-24..2024-12-26", **KEPT
        ),
        "max_distance": next(cells).number_input(
            min_value=1.0,
            step=10.0,
            format="%g",
            **optional("max_distance", f"{DEFAULT_MAX_DISTANCE:g} metres"),
        ),
        "method": next(cells).selectbox(
            options=CHOICES["method"], format_func=labels.METHODS.get, **field("method")
        ),
        "signal": next(cells).selectbox(options=CHOICES["signal"], **field("signal")),
        "c": next(cells).text_input(help=penalty, **field("c")),
        "docks": next(cells).selectbox(**either("docks")),
        "placebo": next(cells).selectbox(**either("placebo")),
        "seed": next(cells).number_input(min_value=0, **field("seed")),
        "chains": next(cells).number_input(min_value=1, max_value=64, **field("chains")),
        "draws": next(cells).number_input(min_value=20, **optional("draws")),
        "max_sweeps": next(cells).number_input(min_value=1, **optional("max_sweeps")),
        "shapes": st.checkbox(help=shapes, **field("shapes")),
        "past_only": st.checkbox(**field("past_only")),
        "allow_outside": st.checkbox(**field("allow_outside")),
    }


def _run_controls(
    events: Events, roads: Roads, window: dict[str, Any] | None, days: dict[str, Any], model: dict[str, Any]
) -> None:
    tab, task = session.current(), following.own()
    settings = st.session_state["carried"] | events.options | (window or {}) | model | roads.settings
    settings["events"] = events.sources
    if (task is None or task.job.done) and _button(events, roads, window, bool(days)):
        space, edited, text = tab.workspace, st.session_state["edited"], tab.draft

        def work(progress: Progress) -> Entry:
            made = _analyse(space, roads, settings, days, edited, progress)
            draft.discard(space, text)
            return made

        following.start(model["title"] or "Your analysis", work, (settings, days), tab.paths)
        tab.pressed, tab.started = None, text
        st.rerun()
    if made := following.follow((settings, days)):
        session.show_run(made)
    # A failure from before a reload counts too. The run was asked for already, so the button restarts it.
    errors = " ".join(each.job.error or "" for each in following.tasks() if each.page == tab.here)
    remedies.offer_hexagons(errors, "hexagons", partial(setattr, tab, "pressed", form.CELLS))


def _button(events: Events, roads: Roads, window: dict[str, Any] | None, narrowed: bool) -> bool:
    """Whether to start now. A press can overtake an upload, so it is kept until the files are in and read."""
    tab, way = session.current(), st.session_state["roads_way"]
    obstacle = _obstacle(events, roads, window)
    if obstacle or tab.pressed != way:
        tab.pressed = None
    if obstacle:
        words = obstacle
    elif roads.missing:
        words = (
            f"It starts once you have given {roads.missing}."
            if tab.pressed
            else f"First give {roads.missing}."
        )
    elif events.being_read:
        words = "It starts once the events are read." * bool(tab.pressed)
    else:
        words = "" if window or narrowed else "Every day in the files is looked at."
    with st.container(horizontal=True, vertical_alignment="center"):
        label = "Analyse this window" if st.session_state.get("windowed") else "Find what was unusual"
        press = partial(setattr, tab, "pressed", way)  # touching `st.session_state` would let it be cut short
        st.button(label, type="primary", disabled=bool(obstacle), width=220, key="run", on_click=press)
        st.caption(words)
        if tab.paths:
            st.button("Clear the form", type="tertiary", on_click=form.clear)
        if not events.sources:
            st.page_link(
                **session.address(opening.DEMO),
                label="Or see a simulated city",
                icon=":material/arrow_forward:",
            )
    return bool(tab.pressed) and not roads.missing and not events.being_read


def _obstacle(events: Events, roads: Roads, window: dict[str, Any] | None) -> str:
    """What rules a press out. Events by zone or station cannot be judged before those are given."""
    if events.being_read or (events.sources and roads.missing):
        return ""
    if events.inspection and events.inspection.open:
        return "First settle the open question about the events."
    if not events.inspection or not len(events.inspection.daily):
        return "First give events that can be read." if events.sources else "First give the events."
    return "First choose a day that the events cover." if window is None else ""


def _analyse(
    space: Workspace,
    roads: Roads,
    settings: dict[str, Any],
    days: dict[str, Any],
    edited: str,
    progress: Progress,
) -> Entry:
    title = labels.title(Path(roads.source).name) if roads.is_file and roads.source else None
    kept = {"covariates": settings.get("covariates") if settings["method"] == "bscc" else None}
    study = Study.of(**settings | kept | {"title": settings["title"] or title})
    with offering_cells(study, progress):
        network = roads.for_detect(progress)
    made = analyses.analyse(space, study, network, progress, days)
    if edited:
        asked.inherit(space, analyses.Run(made, analyses.opened(space.results(made))), edited)
    return made
