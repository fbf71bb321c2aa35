"""Opening a results folder, or a run downloaded earlier."""

import streamlit as st

from tloho_geo.dashboard import access, files, session, widgets
from tloho_geo.dashboard.opening import demo_job
from tloho_geo.runs.reopen import load


def show() -> None:
    widgets.title(
        "Open a saved run", "A saved run opens without its input files, and without sampling again."
    )
    with st.container(key="form"):
        if access.may_read_paths():
            _from_folder()
        _from_upload()
        if st.button("Show the simulated demo", type="tertiary", icon=":material/arrow_forward:"):
            tab = session.current()
            tab.result, tab.jobs["opening"] = None, demo_job()
            session.go_to("findings")


def _from_folder() -> None:
    with st.form("folder"):
        folder = st.text_input(
            "Results folder on this computer",
            key="saved",
            placeholder="The folder that --out named",
            **widgets.KEPT,
        )
        submitted = st.form_submit_button("Open folder", type="primary")
    if submitted:
        with widgets.mistakes_shown():
            session.open_result(load(widgets.typed_path(folder)))


def _from_upload() -> None:
    with st.container(border=True):
        paths = widgets.uploaded("A downloaded run, or a zipped results folder", "run", several=False)
        if st.button("Open upload", type="primary", disabled=not paths):
            with widgets.mistakes_shown():
                session.open_result(files.open_run_zip(paths[0]))
