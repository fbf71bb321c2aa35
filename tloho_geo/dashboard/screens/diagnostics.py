"""How far the result can be trusted."""

import streamlit as st

from tloho_geo.dashboard.opening import require_result
from tloho_geo.dashboard.widgets import in_page_words
from tloho_geo.views.report import diagnostics_html
from tloho_geo.views.templating import render


def show() -> None:
    findings, heading = require_result()[1].findings, "How far can this be trusted?"
    st.html(render("headline.html", findings=findings, heading=heading, reword=in_page_words))
    st.iframe(diagnostics_html(findings, reword=in_page_words), alt="Diagnostics")
