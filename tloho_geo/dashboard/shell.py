"""The frame around every page."""

from contextlib import suppress

import streamlit as st

from tloho_geo.dashboard import access, following, mends, opening, session, widgets
from tloho_geo.dashboard.launch import confine
from tloho_geo.dashboard.screens import ask, changes, compare, diagnostics, findings, new_analysis, runs, scan
from tloho_geo.dashboard.workspace import Entry
from tloho_geo.views.templating import static

# A page is a function, listed here under its address.
PAGES = {
    "new": ("New analysis", new_analysis.show),
    "runs": ("Your runs", runs.show),
    "findings": ("Findings", findings.show),
    "ask": ("Ask about a place", ask.show),
    "diagnostics": ("Diagnostics", diagnostics.show),
    "compare": ("Compare methods", compare.show),
    "scan": ("Scan", scan.show),
    "changes": ("Lasting changes", changes.show),
}
_OF_A_RUN = ("findings", "ask", "diagnostics", "compare", "scan", "changes")
_OF_ANY_RUN = ("ask", "changes")
_TIMELINES = ("scan", "batch")


def main() -> None:
    confine()
    mends.keep_replies()
    mends.start_at_the_top()
    st.set_page_config(page_title="tloho-geo", page_icon=str(static("icon.svg")), layout="wide")
    sheets = [*map(static, ("theme.css", "headline.css", "dashboard.css")), widgets.own_static("form.css")]
    st.html(f"<style>{''.join(sheets)}</style>")
    tab, served = session.current(), opening.served()
    tab.pages = {path: st.Page(show, title=title, url_path=path) for path, (title, show) in PAGES.items()}
    first = session.page_of(served) if served else "new"
    home = st.Page(PAGES[first][1], title=PAGES[first][0], url_path="home", default=True)
    # Streamlit's own menu drops the run from the address, and on a phone it covers the page.
    page = st.navigation([home, *tab.pages.values()], position="hidden")
    path = page.url_path or first
    entry = opening.addressed() if path in _OF_A_RUN else None
    tab.arrive(f"{path}/{entry.id}" if entry else path)
    if entry:
        st.session_state["last_run"] = entry.id
    _menu(path, opening.entry_of(st.session_state.get("last_run", "")))
    with st.container(key="bridge"):
        bridge = st.components.v2.component("bridge", js=str(static("dashboard.js")))
        cookie = tab.visitor and f"{access.COOKIE}={tab.visitor}"
        tab.sent = bridge(key="link", data={"cookie": cookie}, on_open_change=lambda: None).open
        if path == "scan":
            st.components.v2.component("ask_link", js=widgets.own_static("ask_link.js"))(key="ask_link")
    with st.container(key="notices"):
        following.announce()
    with suppress(session.EndOfPage):
        session.go_on()
        page.run()


def _menu(path: str, entry: Entry | None) -> None:
    """The pages of the run last opened come after those that are always there."""
    pages = session.current().pages
    links = [(name, PAGES[name][0], {"page": pages[name]}) for name in PAGES if name not in _OF_A_RUN]
    if entry:
        parent = opening.entry_of(entry.parent)
        if entry.kind in _TIMELINES:
            links.append(("scan", "Timeline", session.address(entry)))
        elif parent and parent.kind in _TIMELINES:
            links.append(("timeline", "Timeline", session.address(parent)))
        own = _OF_A_RUN if entry.kind in ("detect", "compare") else _OF_ANY_RUN
        links += [(name, PAGES[name][0], session.address(entry, name)) for name in own]
    with st.container(horizontal=True, vertical_alignment="center", gap=None, key="menu"):
        st.html('<b class="tg-brand">tloho-geo</b>', width="content")
        for k, (name, label, target) in enumerate(links):
            if k == 2:
                st.html('<i class="tg-divide"></i>', width="content")
            with st.container(key="here" if name == path else None, width="content"):
                st.page_link(**target, label=label)
