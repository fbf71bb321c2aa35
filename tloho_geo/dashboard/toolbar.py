"""What can be done with an open run: move through time, edit it, and download it."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

import streamlit as st

from tloho_geo.baseline.windows import Window
from tloho_geo.dashboard import access, analyses, asked, following, form, opening, session, widgets
from tloho_geo.dashboard.analyses import Run
from tloho_geo.dashboard.files import Download
from tloho_geo.dashboard.window import days_spanned, window_of
from tloho_geo.events.skipping import OUTSIDE
from tloho_geo.runs.detect.result import Result
from tloho_geo.runs.scan.result import Scan
from tloho_geo.study import Study
from tloho_geo.views import labels

_STEPS = {"Week before": -7, "Day before": -1, "Day after": 1, "Week after": 7}
_ICONS = {
    -7: "keyboard_double_arrow_left",
    -1: "chevron_left",
    1: "chevron_right",
    7: "keyboard_double_arrow_right",
}


def time_steps(run: Run, result: Result) -> None:
    if not opening.may_read_inputs(run):
        return
    window, events, wanted = result.findings.comparison.window, result.findings.events, None
    # Where part of the input was left unread, its true ends are not known.
    known = events.daily if OUTSIDE not in events.dropped else {}
    for label, days in _STEPS.items():
        moved = window.shifted(timedelta(days=days))
        beyond = bool(known) and not min(known) <= moved.start.date().isoformat() <= max(known)
        icon = f":material/{_ICONS[days]}:"
        if st.button(label, icon=icon, icon_position="right" if days > 0 else "left", disabled=beyond):
            wanted = moved
    with (
        st.popover("Other hours", icon=":material/schedule:"),
        st.form(f"hours_{run.entry.id}", border=False),
    ):
        start, end = st.time_input("From", window.start.time()), st.time_input("Until", window.end.time())
        if st.form_submit_button("Show these hours", type="primary"):
            wanted = window_of(window.start.date(), start, end, days_spanned(window))
    if wanted and wanted != window:
        _go(run, result, wanted)


def edit(run: Run, study: Study) -> None:
    if st.button("Edit and run again", icon=":material/edit:"):
        scan = run.saved if isinstance(run.saved, Scan) else None
        with widgets.mistakes_shown():
            asked.hand_on(session.current().workspace, run)
        form.fill(study, scan, run.entry.family, own_files=opening.may_read_inputs(run))
        session.go(session.current().pages["new"])


def ask_for_events(run: Run, study: Study) -> None:
    widgets.say("This run came without its events. Give them again, and its settings are kept.", "question")
    edit(run, study.changed(start=None, end=None))


def downloads(files: Sequence[Download]) -> None:
    with st.popover("Download", icon=":material/download:"), st.container(gap=None, key="downloads"):
        for file in files:
            st.download_button(
                file.label, file.make, file.name, file.mime, on_click="ignore", type="tertiary"
            )


def hidden_folder() -> Path | None:
    """Paths under this stay out of a downloaded study; None hides them all."""
    return session.current().workspace.folder if access.may_read_paths() else None


def _go(run: Run, result: Result, window: Window) -> None:
    """A window that has been analysed already opens at once."""
    space, when = session.current().workspace, labels.when(window)
    for entry in space.entries():
        if (entry.family, entry.kind, entry.when) == (run.entry.family, "detect", when):
            session.show_run(entry)
    with widgets.mistakes_shown():
        asked.hand_on(space, run)
    following.start(when, lambda progress: analyses.move(space, run.entry, result, window, progress))
