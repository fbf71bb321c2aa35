"""What a new tab opens on: the folder that the dashboard was started with, or else the demo."""

import os

import streamlit as st

from tloho_geo.dashboard import session, widgets
from tloho_geo.dashboard.jobs import Job
from tloho_geo.dashboard.launch import FOLDER_VARIABLE
from tloho_geo.runs.demo import demo_result
from tloho_geo.runs.detect.result import Result
from tloho_geo.runs.reopen import Saved, load
from tloho_geo.simulated import make_city
from tloho_geo.support.progress import Progress
from tloho_geo.views.report import city_html

_PATIENCE = 0.7  # seconds: time enough to read a saved result, without a flash of the waiting page


def require_result() -> Result:
    """This tab's result. Until there is one, the page shows how the first is coming along, and stops."""
    tab, folder = session.current(), os.environ.get(FOLDER_VARIABLE)
    if tab.result is not None:
        return tab.result
    if tab.scans and "opening" not in tab.jobs:
        widgets.title("No analysis is open yet", "Choose one of the scan's findings, and open it in full.")
        st.page_link(tab.pages["scan"], label="Go to the scan", icon=":material/arrow_forward:")
        st.stop()
    city = None if folder else _demo_city()  # before the job, which would slow it
    if "opening" not in tab.jobs:
        tab.jobs["opening"] = Job(lambda progress: _saved(folder, progress)) if folder else demo_job()
    job = tab.jobs["opening"]
    if job.wait(_PATIENCE):
        del tab.jobs["opening"]
        if isinstance(job.value, Result):
            tab.hold(job.value)
            return job.value
        if job.value is not None:
            session.open_result(job.value)
        demo_job.clear()
        widgets.say(job.error or "", "error")
    elif city is None:
        widgets.progress(job)
    else:
        widgets.title(
            "A simulated city, with a parade and a stadium crowd to find",
            "Its nine weeks of events are being analysed. Only the first visit has to wait for this.",
        )
        widgets.progress(job)
        st.iframe(city, alt="The simulated city's roads")
    return st.stop()


@st.cache_resource(show_spinner=False)
def demo_job() -> Job[Result]:
    """One for all tabs: the demo is nobody's data."""
    return Job(lambda progress: demo_result(progress=progress))


@st.cache_resource(show_spinner=False)
def _demo_city() -> str:
    return city_html(make_city().network)


def _saved(folder: str, progress: Progress) -> Saved:
    progress("Opening the saved run", None)
    return load(folder)
