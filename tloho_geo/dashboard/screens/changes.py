"""Which districts changed level for good, in the open run's events."""

from typing import Any

import streamlit as st

from tloho_geo.dashboard import analyses, files, following, opening, session, toolbar, widgets
from tloho_geo.dashboard.analyses import Run
from tloho_geo.dashboard.widgets import FIELDS, KEPT
from tloho_geo.dashboard.window import ANY_DAY
from tloho_geo.dashboard.workspace import Entry
from tloho_geo.runs.changes.result import Changes
from tloho_geo.views.changes import changes_headline, changes_html

_PERIODS = {"week": "Weeks", "month": "Months"}


def show() -> None:
    tab, state = session.current(), st.session_state
    run = opening.chosen_study(opening.require_run())[1]
    choosing = f"choosing_changes_{run.entry.id}"
    found = None if state.get(choosing) or following.own() else _changes(run)
    if found is None:
        if made := _offer(run):
            state[choosing] = False
            if isinstance(run.saved, Changes):
                session.show_run(made)
            st.rerun()
        return
    st.html(changes_headline(found.levels, reword=widgets.in_page_words, run_name=run.entry.own_name))
    with st.container(horizontal=True, gap="xsmall", key="tools"):
        if opening.may_read_inputs(run):
            st.button(
                "Other dates or periods",
                icon=":material/edit:",
                on_click=state.update,
                kwargs={choosing: True},
            )
        toolbar.downloads(files.of_changes(found, run.entry.name, toolbar.hidden_folder()))
    page = tab.remembered(
        "changes", found, lambda: changes_html(found.levels, framed=True, reword=widgets.in_page_words)
    )
    st.iframe(page, alt="Lasting changes")


def _changes(run: Run) -> Changes | None:
    """The run itself if it is one, or else the newest that was made from the same events."""
    space, saved = session.current().workspace, run.saved
    kin = (each for each in space.entries() if (each.kind, each.family) == ("changes", run.entry.family))
    if not isinstance(saved, Changes) and (made := next(kin, None)):
        with widgets.mistakes_shown():
            saved = analyses.opened(space.results(made))
    return saved if isinstance(saved, Changes) else None


def _offer(run: Run) -> Entry | None:
    """The run that has just been made."""
    space, key = session.current().workspace, run.entry.id
    widgets.title(
        "What changed for good?",
        "Find the districts that moved to another level against the rest of the city, and when. "
        "This takes some months of events.",
    )
    with st.container(key="form"):
        if not opening.may_read_inputs(run):
            toolbar.ask_for_events(run, run.study)
            return None
        with st.container(border=True):
            widgets.say(f"With the events, map and settings of the open run: {run.entry.name}.")
            first, last, by = st.columns(3)
            chosen: dict[str, Any] = {
                "first": first.date_input(FIELDS["from"], None, key=f"since_{key}", **ANY_DAY, **KEPT),
                "last": last.date_input(FIELDS["to"], None, key=f"until_{key}", **ANY_DAY, **KEPT),
                "by": by.selectbox(
                    FIELDS["by"],
                    list(_PERIODS),
                    None,
                    _PERIODS.__getitem__,
                    f"by_{key}",
                    placeholder="Automatic",
                    **KEPT,
                ),
            }
            with st.container(horizontal=True, vertical_alignment="center"):
                if st.button("Find lasting changes", type="primary", width=220):
                    following.start(
                        "The search for lasting changes",
                        lambda progress: analyses.find_changes(space, run, chosen, progress),
                        chosen,
                    )
                st.caption("" if chosen["first"] or chosen["last"] else "Every day in the files is used.")
        return following.follow(chosen)
