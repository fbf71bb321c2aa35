"""A scan's calendar and findings, any of which opens as a full analysis."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import streamlit as st

from tloho_geo.dashboard import access, session, widgets
from tloho_geo.dashboard.following import follow
from tloho_geo.dashboard.jobs import Job
from tloho_geo.dashboard.opening import require_result
from tloho_geo.findings import overview, tables, wording
from tloho_geo.runs.detect.result import Result
from tloho_geo.runs.scan.result import TABLE, Scan
from tloho_geo.runs.scan.stages import scan
from tloho_geo.support.progress import Progress
from tloho_geo.views.scan import brief, scan_headline, scan_html

_SUGGESTED = timedelta(days=27)
_FIELDS = {"--from": "“First day”", "--to": "“Last day”", "--hours": "“Hours”"}


def show() -> None:
    tab = session.current()
    if not tab.scans:
        _offer(require_result())
        return
    head = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        names = list(tab.scans)
        name = st.selectbox("Study", names, key="study", width=200, **widgets.KEPT) if names[1:] else names[0]
        found = tab.scans[name]
        _controls(found, name)
    head.html(scan_headline(found.overview))
    if result := follow("finding"):
        session.open_result(result)
    st.iframe(scan_html(found.overview, framed=True), alt="Calendar, map and findings")


def _controls(found: Scan, name: str) -> None:
    tab = session.current()
    if found.overview.episodes:
        # A select box shows its options as plain text.
        words = {
            rank: f"{rank}. {wording.place(each.anomaly)}, {brief(found.overview, each.span)}"
            for rank, each in enumerate(found.overview.episodes, 1)
        }
        key = f"finding_{name}_{id(found)}"
        rank = st.selectbox(
            "Finding", list(words), format_func=words.__getitem__, key=key, width=520, **widgets.KEPT
        )
        if st.button("Open full analysis", type="primary"):
            if earlier := tab.jobs.get("finding"):
                earlier.cancel()
            tab.jobs["finding"] = Job(lambda progress: found.open(rank, progress=progress))
    st.space("stretch")
    table = overview.table(found.overview).drop(columns="report")
    st.download_button(
        TABLE, tables.to_csv(table), TABLE, "text/csv", on_click="ignore", icon=":material/download:"
    )
    if tab.result is not None:
        st.button("Close scan", on_click=tab.scans.clear, help="To start another from the open result.")


def _offer(result: Result) -> None:
    widgets.title(
        "Find the unusual days",
        "A scan analyses every day in a range and ranks what it finds, so you need not know the date.",
    )
    with st.container(key="form"):
        # A saved run names its events by path, and anybody may upload one.
        if access.may_read_paths() and result.findings.events.daily:
            _form(result)
        widgets.say(
            "Long scans belong on the command line (tloho-geo scan), which can stop and go on. "
            "Open the folder that it writes, or a ZIP of it, under “Open a saved run”."
        )


def _form(result: Result) -> None:
    tab, window = session.current(), result.findings.comparison.window
    since, until = (date.fromisoformat(edge(result.findings.events.daily)) for edge in (min, max))
    day = min(max(window.start.date(), since), until)
    short = window.end - window.start < timedelta(days=1)
    with st.form("scan"):
        widgets.say(f"With the events, roads and settings of the open result: {result.findings.title}.")
        cells = st.columns(3)
        schedule = {
            "first": cells[0].date_input("First day", max(since, day - _SUGGESTED), since, until),
            "last": cells[1].date_input("Last day", day, since, until),
            "hours": cells[2]
            .text_input("Hours", f"{window.start:%H:%M}-{window.end:%H:%M}" * short, placeholder="Whole days")
            .strip()
            or None,
        }
        if st.form_submit_button("Scan", type="primary", width=140) and "scan" not in tab.jobs:
            tab.jobs["scan"] = Job(lambda progress: _scan(result, schedule, progress))
    if found := follow("scan", _FIELDS):
        session.open_result(found)


def _scan(result: Result, schedule: dict[str, Any], progress: Progress) -> Scan:
    found = scan(result.study.changed(network=result.findings.network), progress=progress, **schedule)
    return replace(found, study=found.study.changed(network=result.study.network))
