"""The open result's window under every method."""

from dataclasses import replace

import streamlit as st

from tloho_geo.dashboard import access, session, widgets
from tloho_geo.dashboard.following import follow
from tloho_geo.dashboard.jobs import Job
from tloho_geo.dashboard.opening import require_result
from tloho_geo.findings import opinions, tables
from tloho_geo.findings.opinions import Opinions
from tloho_geo.runs.compare.result import TABLE
from tloho_geo.runs.compare.stages import compare_counts
from tloho_geo.runs.detect.result import Result
from tloho_geo.study import CHOICES
from tloho_geo.support.progress import Progress
from tloho_geo.views import labels
from tloho_geo.views.compare import compare_headline, compare_html
from tloho_geo.views.templating import render


def show() -> None:
    result, tab = require_result(), session.current()
    if tab.opinions is None:
        _offer(result)
        return
    if tab.opinions.first.rule != result.findings.rule:
        rule = result.findings.rule
        each = (
            replace(one, findings=one.findings and one.findings.with_rule(rule)) for one in tab.opinions.each
        )
        tab.opinions = Opinions(tuple(each))
    compared = tab.opinions
    st.html(compare_headline(compared))
    with st.container(horizontal=True):
        for label, name, mime, make in (
            ("Report", "comparison.html", "text/html", lambda: compare_html(compared)),
            (TABLE, TABLE, "text/csv", lambda: tables.to_csv(opinions.junction_table(compared))),
        ):
            st.download_button(label, make, name, mime, on_click="ignore", icon=":material/download:")
        st.button("Choose other methods", on_click=lambda: setattr(tab, "opinions", None))
    st.iframe(compare_html(compared, framed=True), alt="The methods side by side")


def _offer(result: Result) -> None:
    tab = session.current()
    st.html(render("headline.html", findings=result.findings, heading="Do other methods agree?"))
    widgets.say("Each method is run on this window's counts. In a large city, allow up to a minute for each.")
    known = list(CHOICES["method"])
    methods = st.pills(
        "Methods", known, selection_mode="multi", default=known, format_func=labels.METHODS.__getitem__
    )
    if st.button("Compare", type="primary", width=140, disabled=not methods) and "compare" not in tab.jobs:
        local = access.may_read_paths()
        tab.jobs["compare"] = Job(
            lambda progress: _compare(result, sorted(methods, key=known.index), local, progress)
        )
    if compared := follow("compare"):
        tab.opinions = compared
        st.rerun()


def _compare(result: Result, methods: list[str], local: bool, progress: Progress) -> Opinions:
    found = result.findings
    # An uploaded run may name any of the server's files as its covariates.
    covariates = result.study.covariates if local else None
    study = result.study.changed(title=found.title, covariates=covariates, placebo=False)
    return compare_counts(found.network, found.events, found.comparison, study, methods, progress).opinions
