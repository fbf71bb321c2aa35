"""How a street, a zone, a station or a drawn area did, whether or not it was flagged."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import streamlit as st

from tloho_geo.baseline.windows import Window
from tloho_geo.dashboard import asked, opening, session, widgets
from tloho_geo.dashboard.analyses import Run
from tloho_geo.dashboard.answering import Answering
from tloho_geo.dashboard.area_map import area_html
from tloho_geo.dashboard.asked import Asked
from tloho_geo.dashboard.jobs import Job
from tloho_geo.dashboard.window import edit_window
from tloho_geo.errors import InputError
from tloho_geo.runs.compare.result import Compared
from tloho_geo.runs.detect.result import Result
from tloho_geo.support.arrays import Ints
from tloho_geo.support.nouns import subject
from tloho_geo.views.answers import answers_html

_QUICK = 3  # seconds: cached counts are answered without a flash of the progress bar
_OTHER = "Other dates or hours"


def show() -> None:
    tab, run = session.current(), opening.require_run()
    # Roads may have no names of their own, and still have docks that the events name.
    named = run.network.kind != "roads" or any(run.network.names) or run.network.labels is None
    what = subject(run.network.kind, 1) if named else "named place"
    widgets.title(
        "Ask about a place",
        f"Search for a {what}, or draw an area, to see how it did against its usual weeks. "
        "It need not have been flagged.",
    )
    if isinstance(run.saved, Result | Compared):
        run = replace(run, saved=opening.require_result()[1])
    run = opening.chosen_study(run)[1]
    if isinstance(tab.sent, dict):
        _change(run, lambda kept: kept.adding(asked.by_outline(tab.sent.get("area"), run.network)))
    left, right = st.columns([11, 9], gap="medium")
    with left:
        _search(run, what)
        answering = opening.answering(run)
        window = _choose_window(answering)
        if refusal := st.session_state.pop("ask_refused", None):
            widgets.say(refusal, "error")
        if window and answering.asked.places:
            _show_answers(answering, window)
    places = answering.asked.places
    page = tab.remembered(
        "area", (run.network, _named(answering.asked)), lambda: area_html(run.network, places, _busy(run))
    )
    with right:
        st.iframe(page, alt="Map to draw an area on")
        _list_places(run, answering.asked)


def _change(run: Run, change: Callable[[Asked], Asked]) -> None:
    space = session.current().workspace
    try:
        asked.keep(space, run, change(asked.recall(space, run)))
    except InputError as error:
        st.session_state["ask_refused"] = str(error)


def _search(run: Run, what: str) -> None:
    def add() -> None:
        text, st.session_state["ask_search"] = st.session_state["ask_search"], None
        if text and text.strip():
            _change(run, lambda kept: kept.adding(asked.by_name(text, run.network)))

    names = session.current().remembered("names", run.network, lambda: list(asked.searchable(run.network)))
    # A select box shows its options as plain text.
    st.selectbox(
        f"Search for a {what}",
        names,
        None,
        key="ask_search",
        placeholder="Type part of its name" if names else "This map has no names. Draw an area instead",
        accept_new_options=True,
        disabled=not names,
        on_change=add,
    )


def _choose_window(answering: Answering) -> Window | None:
    run, offered, window = answering.run, answering.offered, answering.window
    if window is None:
        widgets.say("This run kept no counts, and came without its events. Run it again to ask.", "question")
        return None
    options = [*[_OTHER] * answering.readable, *offered]
    first = next((words for words, each in offered.items() if each == window), _OTHER)
    key = f"ask_when_{run.entry.family}_{run.entry.id}"
    if st.session_state.get(key) not in options:
        st.session_state[key] = first
    words = st.selectbox("When", options, key=key, disabled=not options[1:])
    chosen = offered.get(words) or edit_window(window, key)
    if not answering.readable:
        widgets.say("This run's events are not at hand, so only its own windows can be asked about.")
    if chosen != window:
        _change(run, lambda kept: kept.during(run, chosen))
    return chosen


def _list_places(run: Run, kept: Asked) -> None:
    with st.container(gap=None, key="files_asked"):
        for number, place in enumerate(kept.places, 1):
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                widgets.say(f"{number}. {place.name}", "file")
                st.button(
                    "Remove",
                    key=f"remove_asked_{place.name}",
                    type="tertiary",
                    on_click=_change,
                    args=(run, lambda kept, name=place.name: kept.without(name)),
                )


def _show_answers(answering: Answering, window: Window) -> None:
    run, own = answering.run, window in answering.offered.values()
    weeks = answering.findings if own else None
    key = (run.entry.id, run.network, run.study.level, answering.readable, _named(answering.asked), window)
    job = session.current().remembered(
        "answers", key, lambda: Job(lambda progress: answers_html(answering.answers(window, progress), weeks))
    )
    if not job.wait(_QUICK) and own:  # saved counts take longer only while the baseline is compiled, once
        widgets.wait_for(job)
    if not job.done:
        widgets.progress(job)
    elif job.value is None:
        widgets.say(job.error or "", "error")
    else:
        st.iframe(job.value, alt="Answers")
        which = ", for its own window" * bool(answering.findings and not own)
        reported = f", and its downloaded report answers for them{which}" * (
            run.entry.kind not in ("changes", "compare")
        )
        widgets.say(f"These places are kept with the run{reported}.")


def _named(kept: Asked) -> tuple[tuple[str, bytes], ...]:
    return tuple((each.name, each.junctions.tobytes()) for each in kept.places)


def _busy(run: Run) -> Ints | None:
    saved = run.saved
    return np.flatnonzero(saved.findings.comparison.counts.any(axis=0)) if isinstance(saved, Result) else None
