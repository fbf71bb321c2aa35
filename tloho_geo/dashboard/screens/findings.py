"""The home page: headline, map, ranked table and the chosen anomaly."""

import streamlit as st

from tloho_geo.dashboard import access, files, session, widgets
from tloho_geo.dashboard.opening import require_result
from tloho_geo.runs.detect.result import Result
from tloho_geo.views import labels
from tloho_geo.views.report import explorer_html
from tloho_geo.views.templating import render

_LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)
_EFFECTS = (0.0, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0)


def show() -> None:
    result, tab = require_result(), session.current()
    head = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom", key="rule"):
        result = tab.result = _with_chosen_rule(result, tab.token)
        st.space("stretch")
        _downloads(result, tab)
    head.html(render("headline.html", findings=result.findings))
    st.iframe(explorer_html(result.findings, memory=tab.token), alt="Map and findings")


def _with_chosen_rule(result: Result, token: str) -> Result:
    rule = result.findings.rule
    first = st.session_state.setdefault(f"rule_{token}", rule)  # the run's own values stay on offer
    level = st.select_slider(
        "Credible level",
        sorted({*_LEVELS, first.level}),
        first.level,
        labels.percent,
        key=f"level_{token}",
        help="How sure the model must be that a junction changed. Higher gives fewer, surer findings.",
        disabled=not result.findings.traces,
        width=210,
        **widgets.KEPT,
    )
    effect = st.select_slider(
        "Minimum effect",
        sorted({*_EFFECTS, first.min_effect}),
        first.min_effect,
        lambda size: f"+{size:.0%} or −{1 - 1 / (1 + size):.0%}" if size else "any",
        key=f"effect_{token}",
        help="The smallest change worth reporting. Neither setting runs the model again.",
        width=210,
        **widgets.KEPT,
    )
    same = (level, effect) == (rule.level, rule.min_effect)
    return result if same else result.with_rule(level=level, min_effect=effect)


def _downloads(result: Result, tab: session.Session) -> None:
    with st.popover("Download", icon=":material/download:"), st.container(gap=None, key="downloads"):
        for file in files.downloads(result, hidden=tab.folder if access.may_read_paths() else None):
            st.download_button(
                file.label, file.make, file.name, file.mime, on_click="ignore", type="tertiary"
            )
