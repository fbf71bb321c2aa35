"""How far the result can be trusted."""

import streamlit as st

from tloho_geo.dashboard.opening import require_result
from tloho_geo.dashboard.widgets import headline, in_page_words
from tloho_geo.views.report import diagnostics_html


def show() -> None:
    run, result = require_result()
    headline(result.findings, run.entry.own_name, heading="How far can this be trusted?")
    st.iframe(diagnostics_html(result.findings, reword=in_page_words), alt="Diagnostics")
