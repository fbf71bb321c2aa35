"""What the New analysis form holds: its blank values, and those that a study fills it with."""

from datetime import time
from pathlib import Path
from typing import Any

import streamlit as st

from tloho_geo.baseline.windows import Window
from tloho_geo.dashboard import access, days, session
from tloho_geo.dashboard.window import days_spanned
from tloho_geo.runs.scan.result import Scan
from tloho_geo.study import Study

AROUND, PLACE, FILE, PLACES = "Near events", "Place name", "Road file", "Zones or stations"
CHOSEN = (
    "x_col", "y_col", "point_col", "count_col", "place_col", "at", "date_order", "distinct", "max_count",
)  # fmt: skip
LISTED = ("where", "drop_point", "drop_time")  # one to a line
TYPED = ("crs", "tz", "source_tz", "sheet", "encoding", "place_key")
MODEL = (
    "method", "signal", "c", "docks", "placebo", "max_distance", "chains", "draws", "max_sweeps", "seed",
    "weeks", "past_only", "allow_outside", "shapes",
)  # fmt: skip
_ELSEWHERE = (
    "network",
    "places",
    "events",
    "start",
    "end",
    "title",
    "exclude",
    "network_type",
    "time_col",
    "ask",  # places are asked about on a page of their own, which reads no file
)


def prepare() -> None:
    if "carried" not in st.session_state:
        st.session_state.update(
            {key: value for key, value in _values(Study(events="")).items() if key not in st.session_state}
        )


def clear() -> None:
    session.current().files.clear()
    st.session_state.update(_values(Study(events="")))


def fill(study: Study, scan: Scan | None = None, *, own_files: bool) -> None:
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
    st.session_state.update(values, read_for=list(tab.files["events"]))


def forget_other_files(sources: list[str]) -> None:
    """Columns, clocks, dates and titles were chosen for some files, and mean nothing once those are gone."""
    state = st.session_state
    if state["read_for"] and set(state["read_for"]).isdisjoint(sources):
        state.update(_of_the_files(Study(events="")))
    state["read_for"] = state["read_for"] or list(sources)


def _values(study: Study) -> dict[str, Any]:
    settings = study.settings()
    named = (
        isinstance(study.network, str) and not Path(study.network).is_absolute() and study.network[:1] != "("
    )
    way = PLACES if study.places else AROUND if study.network is None else PLACE if named else FILE
    shown = {*CHOSEN, *TYPED, *LISTED, *MODEL, *_ELSEWHERE}
    return (
        _of_the_files(study)
        | {f"model_{name}": settings[name] for name in MODEL}
        | {"model_c": str(study.c), "network_type": study.network_type}
        | {"roads_way": way, "place": study.network if named else ""}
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
            "read_for": [],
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
