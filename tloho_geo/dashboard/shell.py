"""The frame around every page."""

import streamlit as st

from tloho_geo.dashboard import session
from tloho_geo.dashboard.launch import confine
from tloho_geo.dashboard.screens import compare, diagnostics, findings, new_analysis, saved_run, scan
from tloho_geo.views.templating import static

# A page is a function, listed here under its address. The first is the home page.
PAGES = {
    "findings": ("Findings", findings.show),
    "diagnostics": ("Diagnostics", diagnostics.show),
    "compare": ("Compare methods", compare.show),
    "scan": ("Scan", scan.show),
    "new": ("New analysis", new_analysis.show),
    "open": ("Open a saved run", saved_run.show),
}


def main() -> None:
    confine()
    st.set_page_config(page_title="tloho-geo", page_icon=str(static("icon.svg")), layout="wide")
    st.logo(str(static("logo.svg")), size="medium")
    st.html(f"<style>{static('theme.css')}{static('headline.css')}{static('dashboard.css')}</style>")
    pages = {
        path: st.Page(show, title=title, url_path=path, default=k == 0)
        for k, (path, (title, show)) in enumerate(PAGES.items())
    }
    session.current().pages = pages
    st.navigation(list(pages.values()), position="top").run()
