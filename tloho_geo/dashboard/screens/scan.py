"""A timeline of findings, any of which opens as a full analysis; or, from one window, a form for a scan."""

from datetime import date, timedelta

import streamlit as st

from tloho_geo.dashboard import analyses, asked, files, following, opening, session, toolbar, widgets
from tloho_geo.dashboard.analyses import Run
from tloho_geo.dashboard.widgets import FIELDS, KEPT
from tloho_geo.dashboard.window import ANY_DAY
from tloho_geo.findings import wording
from tloho_geo.runs.detect.result import Result
from tloho_geo.runs.scan.result import Scan
from tloho_geo.views import labels
from tloho_geo.views.scan import brief, scan_headline, scan_html

_SUGGESTED = timedelta(days=27)


def show() -> None:
    run, tab = opening.require_run(), session.current()
    if not isinstance(run.saved, Scan | dict):
        _offer(*opening.require_result())
        return
    scans = run.saved if isinstance(run.saved, dict) else {"": run.saved}
    head = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", key="tools"):
        name, study = opening.chosen_study(run)
        found = scans[name]
        toolbar.edit(study, found.study)
        with_asked = {each: opening.answering(opening.study_of(run, each)).in_report for each in scans}
        folder, hidden = tab.workspace.results(run.entry), toolbar.hidden_folder()
        toolbar.downloads(files.of_scans(scans, name, folder, run.entry.name, hidden, with_asked))
        rank = _weaker(found) or tab.sent
        if isinstance(rank, dict):
            _ask_during(study, found, rank.get("ask"))
    head.html(scan_headline(found.overview, reword=widgets.in_page_words, run_name=run.entry.own_name))
    with st.container(key="waiting"):
        if isinstance(rank, int) and 1 <= rank <= len(found.overview.episodes):
            _open(study, found, rank)
        if made := following.follow():
            session.show_run(made, st.session_state.get("opening"))
    page = tab.remembered(
        "scan", found, lambda: scan_html(found.overview, framed=True, reword=widgets.in_page_words)
    )
    st.iframe(page, alt="Calendar, map and findings")


def _weaker(found: Scan) -> int | None:
    """The findings that a scan's table has no room for. The page of `discover` lists them all."""
    if found.overview.discovery:
        return None
    overview, state = found.overview, st.session_state
    # A select box shows its options as plain text.
    words = {
        rank: f"{rank}. {wording.place(each.anomaly)}, {brief(overview, each.span)}"
        for rank, each in enumerate(overview.episodes[overview.top :], overview.top + 1)
    }
    if words:
        st.selectbox(
            "Open a weaker finding",
            list(words),
            None,
            words.__getitem__,
            key="weaker",
            on_change=lambda: state.update(weaker_chosen=state["weaker"], weaker=None),
            width=360,
        )
    return state.pop("weaker_chosen", None)


def _ask_during(run: Run, found: Scan, rank: object) -> None:
    space, episodes = session.current().workspace, found.overview.episodes
    if isinstance(rank, int) and 1 <= rank <= len(episodes):
        with widgets.mistakes_shown():
            asked.keep(space, run, asked.recall(space, run).during(run, episodes[rank - 1].outcome.window))
    study = {"study": st.query_params["study"]} if "study" in st.query_params else {}
    session.go(session.current().pages["ask"], {"run": run.entry.id} | study)


def _open(run: Run, found: Scan, rank: int) -> None:
    space, episode = session.current().workspace, found.overview.episodes[rank - 1]
    when = labels.when(episode.outcome.window)
    st.session_state["opening"] = episode.anomaly.id  # its window may hold stronger findings
    for entry in space.entries():
        if (entry.family, entry.kind, entry.when, entry.stepped) == (run.entry.family, "detect", when, False):
            session.show_run(entry, episode.anomaly.id)
    with widgets.mistakes_shown():
        asked.hand_on(space, run)
    following.start(when, lambda progress: analyses.open_finding(space, run.entry, found, rank, progress))


def _offer(run: Run, result: Result) -> None:
    widgets.title(
        "Find the unusual days",
        "A scan analyses every day in a range and ranks what it finds, so you need not know the date.",
    )
    with st.container(key="form"):
        if opening.may_read_inputs(run) and result.findings.events.daily:
            _form(run, result)
        else:
            toolbar.ask_for_events(run, result.study)
        widgets.say(
            "Long scans belong on the command line (tloho-geo scan), which can stop and go on. "
            "Open the folder that it writes, or a ZIP of it, under “Your runs”."
        )


def _form(run: Run, result: Result) -> None:
    space, window, key = session.current().workspace, result.findings.comparison.window, run.entry.id
    since, until = (date.fromisoformat(edge(result.findings.events.daily)) for edge in (min, max))
    day = min(max(window.start.date(), since), until)
    hours = f"{window.start:%H:%M}-{window.end:%H:%M}" * (window.end - window.start < timedelta(days=1))
    with st.container(border=True):
        widgets.say(f"With the events, map and settings of the open result: {run.entry.name}.")
        first, last, block = st.columns(3)
        days = {
            "first": first.date_input(
                FIELDS["from"], max(since, day - _SUGGESTED), key=f"first_{key}", **ANY_DAY, **KEPT
            ),
            "last": last.date_input(FIELDS["to"], day, key=f"last_{key}", **ANY_DAY, **KEPT),
            "hours": block.text_input(
                FIELDS["hours"], hours, key=f"block_{key}", placeholder="Whole days", **KEPT
            ).strip()
            or None,
        }
        if st.button("Scan", type="primary", width=140):
            following.start(
                "The scan",
                lambda progress: analyses.scan_days(space, run.entry, result, days, progress),
                days,
            )
    if made := following.follow(days):
        session.show_run(made)
