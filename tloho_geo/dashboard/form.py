"""What the New analysis form holds: its blank values, and those that a study fills it with."""

from datetime import time
from pathlib import Path
from typing import Any

import streamlit as st

from tloho_geo.baseline.windows import Window
from tloho_geo.dashboard import access, days, draft, following, session, widgets
from tloho_geo.dashboard.listing import file_names
from tloho_geo.dashboard.widgets import FIELDS
from tloho_geo.dashboard.window import days_spanned
from tloho_geo.runs.scan.result import Scan
from tloho_geo.study import Study

AROUND, PLACE, FILE, PLACES, CELLS = "Near events", "Place name", "Road file", "Zones or stations", "Hexagons"
_WIDTH = 1000.0  # metres: a neighbourhood, which suits a city
CHOSEN = (
    "x_col", "y_col", "point_col", "count_col", "place_col", "at", "date_order", "distinct", "max_count",
    "across", "stamp", "week_start", "values", "part_col", "as_listed",
)  # fmt: skip
LISTED = ("where", "drop_point", "drop_time")  # one to a line
TYPED = ("crs", "tz", "source_tz", "sheet", "encoding", "place_key", "period", "day_start", "hidden")
MODEL = (
    "method", "signal", "c", "docks", "placebo", "max_distance", "chains", "draws", "max_sweeps", "seed",
    "weeks", "past_only", "allow_outside", "shapes",
)  # fmt: skip
_ELSEWHERE = (
    "network",
    "places",
    "cells",
    "events",
    "start",
    "end",
    "title",
    "exclude",
    "network_type",
    "time_col",
    "ask",  # places are asked about on a page of their own, which reads no file
)
_LEARNT = ("read_for", "read_columns", "read_found", "read_troubled")  # from the files, not from the user
_READING = ("time_col", *CHOSEN, *TYPED, *LISTED)
_LABELS = {f"read_{name}": FIELDS[name.replace("_", "-")] for name in _READING} | {
    "title": "Title", "exclude": FIELDS["exclude"], "windowed": "I know the day",
    "days_narrowed": "Only some days or hours",
}  # fmt: skip


def prepare() -> None:
    """A new tab's form is blank, or as it was left without being run."""
    tab, state = session.current(), st.session_state
    if "carried" not in state:
        values, files = draft.recall(tab.workspace)
        tab.files = tab.files or files
        blank = _values(Study(events=""))
        state.update({key: values.get(key, value) for key, value in blank.items() if key not in state})


def keep() -> None:
    """For a reload. It is written only when it changes, so a run that has used it can discard it."""
    tab, state = session.current(), st.session_state
    values = {key: state.get(key, value) for key, value in _values(Study(events="")).items()}
    if (text := draft.text_of(values, tab.files)) != tab.draft:
        draft.keep(tab.workspace, text)
        tab.draft = text


def clear() -> None:
    tab = session.current()
    before, tab.files, tab.pressed = tab.paths, {}, None
    st.session_state.update(_values(Study(events="")))
    tab.workspace.release(before, following.files_in_use())


def fill(study: Study, scan: Scan | None = None, family: str = "", *, own_files: bool) -> None:
    """Without `own_files`, the study's files are not here or not this visitor's, and must be given again."""
    tab, values = session.current(), _values(study)

    def offered(*sources: Any) -> list[str]:
        paths = [each for each in sources if isinstance(each, str) and Path(each).is_absolute() and own_files]
        return [
            each
            for each in paths
            if access.may_read_paths() or Path(each).parent.parent == tab.workspace.inputs
        ]

    tab.files = {"events": offered(*study.events), "roads": offered(study.network)}
    tab.files |= {"places": offered(study.places), "beneath": offered(study.network)}
    if not own_files:
        values["carried"]["covariates"] = None
    if scan:
        values |= days.values(scan.flags, scanned=scan.overview.discovery is None)
    st.session_state.update(values, read_for=tab.files["events"] or file_names(study.events), edited=family)


def forget_other_files(sources: list[str]) -> None:
    """Columns, clocks, dates and titles were chosen for some files, and may be wrong for any others.

    They are cleared, but not silently: only the user knows whether the new files are of the same kind.
    """
    state, blank = st.session_state, _of_the_files(Study(events=""))
    before, now = state["read_for"], {*sources, *file_names(sources)}
    if before and sources and now.isdisjoint(before):
        held = {key: state.get(key, value) for key, value in blank.items()}
        state.update(blank, set_aside=held if any(held[key] != blank[key] for key in _LABELS) else {})
    if sources and not {*sources} & {*before}:
        state["read_for"] = list(sources)


def offer_set_aside() -> None:
    state, blank = st.session_state, _of_the_files(Study(events=""))

    def put_back() -> None:
        own = {key: value for key, value in state["set_aside"].items() if key not in _LEARNT}
        state.update(own, set_aside={}, read_troubled=True)

    if held := state["set_aside"]:
        fields = [f"“{label}”" for key, label in _LABELS.items() if held[key] != blank[key]]
        widgets.say(f"Cleared, as they were set for other files: {', '.join(fields)}.", "question")
        with st.container(horizontal=True, gap="xsmall"):
            st.button("Use them for these files", on_click=put_back)
            st.button("Leave them cleared", on_click=state.update, kwargs={"set_aside": {}})


def _values(study: Study) -> dict[str, Any]:
    settings = study.settings()
    named = (
        isinstance(study.network, str) and not Path(study.network).is_absolute() and study.network[:1] != "("
    )
    way = PLACES if study.places else AROUND if study.network is None else PLACE if named else FILE
    way = CELLS if study.cells else way
    shown = {*CHOSEN, *TYPED, *LISTED, *MODEL, *_ELSEWHERE}
    return (
        _of_the_files(study)
        | {f"model_{name}": settings[name] for name in MODEL}
        | {"model_c": str(study.c), "network_type": study.network_type}
        | {"edited": "", "set_aside": {}}  # the family of the run that filled the form; cleared settings
        | {"roads_way": way, "place": study.network if named else "", "cells": study.cells or _WIDTH}
        | {
            "carried": {name: value for name, value in settings.items() if name not in shown}
        }  # no field has them
    )


def _of_the_files(study: Study) -> dict[str, Any]:
    settings, start, end = study.settings(), study.start, study.end
    return (
        {f"read_{name}": settings[name] for name in CHOSEN}
        | {f"read_{name}": settings[name] or "" for name in TYPED}
        | {f"read_{name}": "\n".join(settings[name]) for name in LISTED}
        | days.values()
        | {
            "read_time_col": study.reading.time_col.split(",") if study.reading.time_col else [],
            "read_for": [],  # the first files given; their names alone, for a run that came without them
            "read_columns": [],
            "read_found": {},
            "read_troubled": False,
            "title": study.title or "",
            "exclude": ", ".join(map(str, study.exclude)),
            "windowed": bool(start and end),
            "day": start and start.date(),
            "from": start.time() if start else time(),
            "until": end.time() if end else time(),
            "days": days_spanned(Window(start, end)) if start and end else 1,
        }
    )
