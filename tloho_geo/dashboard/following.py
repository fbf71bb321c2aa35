"""Runs in the making. They belong to the workspace, so they outlast a reload or a change of page.

A run opens by itself only for somebody who waited on the page that started it. Anyone else is told.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import streamlit as st

from tloho_geo.dashboard import draft, session, widgets
from tloho_geo.dashboard.jobs import Job
from tloho_geo.dashboard.workspace import Entry
from tloho_geo.support.progress import Progress


@dataclass(eq=False)
class Task:
    label: str
    job: Job[Entry]
    tab: str  # that started it; "" once it has ended unwatched
    page: str
    settings: Any  # a failure is shown only while these stand
    inputs: Sequence[str]


_tasks: dict[Path, list[Task]] = {}


def tasks() -> list[Task]:
    return _tasks.setdefault(session.current().workspace.folder, [])


def start(
    label: str, work: Callable[[Progress], Entry], settings: Any = None, inputs: Sequence[str] = ()
) -> None:
    """In place of whatever this page had started, and of its failures from before a reload."""
    tab, mine = session.current(), own()
    for earlier in [each for each in tasks() if each is mine or (each.page == tab.here and each.job.error)]:
        _drop(earlier)
    tasks().append(Task(label, Job(work), tab.id, tab.here, settings, inputs))


def own() -> Task | None:
    tab = session.current()
    return next((task for task in tasks() if (task.tab, task.page) == (tab.id, tab.here)), None)


def follow(settings: Any = None) -> Entry | None:
    """The run that this page started, once. Until then its progress, or its error."""
    if (task := own()) is None:
        return None
    if not task.job.done:
        _progress(task, "")
    elif task.job.error and task.settings == settings:
        widgets.say(task.job.error, "error")
    else:
        _drop(task)
        return task.job.value
    return None


def files_in_use() -> list[str]:
    """Uploads that no finished run holds yet."""
    tab = session.current()
    listed = [path for each in session.tabs() for path in each.paths]
    listed += draft.files_of(tab.workspace, unless=tab.draft)
    return listed + [path for task in tasks() for path in task.inputs]


def announce() -> None:
    """The workspace's other tasks: their progress, and then how they ended."""
    tab, watched = session.current(), own()
    for task in [each for each in tasks() if each is not watched]:
        made = task.job.value
        if not task.job.done:
            _progress(task, task.label)
        elif made and (made.id == st.query_params.get("run") or not tab.workspace.entry(made.id)):
            _drop(task)
        else:
            task.tab = "" if made and task.tab == tab.id else task.tab
            _outcome(task)


def _progress(task: Task, label: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.container():
            widgets.progress(task.job, label)
        st.button("Stop", key=f"stop_{id(task)}", on_click=_drop, args=(task,))


def _outcome(task: Task) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key=f"notice_{id(task)}"):
        if made := task.job.value:
            widgets.say(f"{task.label} is ready. {made.headline}", "news")
            st.page_link(**session.address(made), label="Open it", icon=":material/arrow_forward:")
        else:
            widgets.say(f"{task.label} failed. {task.job.error}", "error")
        st.button("Dismiss", key=f"dismiss_{id(task)}", on_click=_drop, args=(task,), type="tertiary")


def _drop(task: Task) -> None:
    task.job.cancel()
    if task in tasks():
        tasks().remove(task)
