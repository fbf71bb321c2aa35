"""The run that the address names: one of the workspace's, the folder being served, or the demo."""

import glob
import hashlib
import os
from dataclasses import replace
from pathlib import Path

import streamlit as st

from tloho_geo.dashboard import access, analyses, asked, session, widgets
from tloho_geo.dashboard.analyses import Run
from tloho_geo.dashboard.answering import Answering
from tloho_geo.dashboard.jobs import Job
from tloho_geo.dashboard.launch import FOLDER_VARIABLE
from tloho_geo.dashboard.listing import described
from tloho_geo.dashboard.workspace import Entry
from tloho_geo.errors import InputError
from tloho_geo.runs.compare.result import Compared
from tloho_geo.runs.demo import demo_folder, demo_result
from tloho_geo.runs.detect.result import Result
from tloho_geo.runs.folder.writing import read_summary
from tloho_geo.runs.scan.result import Scan
from tloho_geo.simulated import make_city
from tloho_geo.views.report import city_html

DEMO = Entry(id="demo", kind="scan", name="Simulated city", family="demo", trusted=True, made=0)
_PATIENCE = 0.7  # seconds: time enough to read a saved result, without a flash of the waiting page


def served() -> Entry | None:
    """The folder that the dashboard was started with, which everyone may see."""
    if not (folder := os.environ.get(FOLDER_VARIABLE)):
        return None
    key = "served-" + hashlib.sha256(os.fsencode(folder)).hexdigest()[:8]
    try:
        kind = read_summary(Path(folder))["kind"]
    except InputError:  # told when it is opened
        kind = "detect"
    return Entry(id=key, kind=kind, family=key, link=folder, made=0)


def entry_of(key: str) -> Entry | None:
    shared = next((each for each in (DEMO, served()) if each and each.id == key), None)
    return shared or session.current().workspace.entry(key)


def addressed() -> Entry | None:
    key = st.query_params.get("run")
    return entry_of(key) if key else served() or DEMO


def require_run() -> Run:
    """The addressed run. If it is not there, or not ready, the page says so and stops."""
    tab, entry = session.current(), addressed()
    if entry is None:
        widgets.title(
            "This run is not in your workspace",
            "It was deleted, or it is somebody else's. To share a run, download it whole and send the file.",
        )
        st.page_link(tab.pages["runs"], label="See your runs", icon=":material/arrow_forward:")
        raise session.EndOfPage
    if entry is DEMO:
        return Run(replace(entry, link=str(demo_folder())), _demo())
    with widgets.mistakes_shown(), st.spinner("Opening"):
        saved = analyses.opened(tab.workspace.results(entry))
        return Run(replace(entry, name=entry.name or described("", saved).name), saved)
    raise session.EndOfPage


def require_result() -> tuple[Run, Result]:
    """The addressed run as one window's analysis, under the rule last chosen for it."""
    run, tab = require_run(), session.current()
    if not isinstance(run.saved, Result | Compared):
        widgets.title(
            "No analysis is open yet",
            "This page is for one window, such as a finding that is opened in full.",
        )
        st.page_link(**session.address(run.entry), label="Go to the run", icon=":material/arrow_forward:")
        raise session.EndOfPage
    return run, under_rule(run, tab.rules.get(run.entry.id) or run.entry.rule)


def chosen_study(run: Run) -> tuple[str, Run]:
    """Of a batch, the study picked in a field that this draws, and its name. Others have no name."""
    if not isinstance(run.saved, dict):
        return "", run
    names = list(run.saved)
    name = (
        st.selectbox("Study", names, key="study", width=200, bind="query-params") if names[1:] else names[0]
    )
    return name, study_of(run, name)


def study_of(run: Run, name: str) -> Run:
    saved = run.saved[name] if isinstance(run.saved, dict) else run.saved
    return Run(replace(run.entry, family=run.entry.family + name), saved)


def answering(run: Run) -> Answering:
    return Answering(run, asked.recall(session.current().workspace, run), may_read_inputs(run))


def as_run(run: Run) -> Result:
    """The result under the rule that it was run with."""
    assert isinstance(run.saved, Result | Compared)
    return run.saved if isinstance(run.saved, Result) else next(iter(run.saved.results.values()))


def under_rule(run: Run, rule: list[float] | None) -> Result:
    result = as_run(run)
    if not rule or rule == [result.findings.rule.level, result.findings.rule.min_effect]:
        return result
    level, effect = rule
    return session.current().remembered(
        "rule", (result, level, effect), lambda: result.with_rule(level=level, min_effect=effect)
    )


def may_read_inputs(run: Run) -> bool:
    """Whether the run's events are there to be counted again, and this visitor may have them read."""
    if not (run.entry.trusted or access.may_read_paths()):
        return False
    return all(os.path.exists(each) or glob.glob(each) for each in run.study.events)  # noqa: PTH110, PTH207


def _demo() -> Scan:
    city = _demo_city()  # before the job, which would slow it
    job = _demo_job()
    if job.wait(_PATIENCE):
        if job.value is not None:
            return job.value
        _demo_job.clear()
        widgets.say(job.error or "", "error")
    else:
        widgets.title(
            "A simulated city, with a parade, crowds and closures to find",
            "Its nine weeks of events are being searched. Only the first visit has to wait for this.",
        )
        widgets.progress(job)
        st.iframe(city, alt="The simulated city's roads")
    raise session.EndOfPage


@st.cache_resource(show_spinner=False)
def _demo_job() -> Job[Scan]:
    """One for all tabs: the demo is nobody's data."""
    return Job(lambda progress: demo_result(progress=progress))


@st.cache_resource(show_spinner=False)
def _demo_city() -> str:
    return city_html(make_city().network)
