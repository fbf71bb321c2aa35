"""How far the result can be trusted."""

import streamlit as st

from tloho_geo.dashboard.opening import require_result
from tloho_geo.views.report import diagnostics_html
from tloho_geo.views.templating import render


def show() -> None:
    findings = require_result().findings
    st.html(render("headline.html", findings=findings, heading="How far can this be trusted?"))
    st.iframe(diagnostics_html(findings), alt="Diagnostics")
