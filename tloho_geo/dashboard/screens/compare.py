"""The open result's window under every method."""

from dataclasses import replace

import streamlit as st

from tloho_geo.dashboard import access, analyses, files, following, opening, session, toolbar, widgets
from tloho_geo.dashboard.analyses import Run
from tloho_geo.findings.opinions import Opinions
from tloho_geo.runs.compare.result import Compared
from tloho_geo.runs.detect.result import Result
from tloho_geo.study import CHOICES
from tloho_geo.views import labels
from tloho_geo.views.compare import compare_headline, compare_html


def show() -> None:
    (run, result), tab, state = opening.require_result(), session.current(), st.session_state
    choosing = f"choosing_{run.entry.id}"
    saved = None if state.get(choosing) else _comparison(run)
    if saved is None:
        if _offer(run, result):
            state[choosing] = False
            st.rerun()
        return
    compared, page = tab.remembered("compare", (saved, result), lambda: _drawn(saved, result))
    st.html(compare_headline(compared.opinions, reword=widgets.in_page_words, run_name=run.entry.own_name))
    with st.container(horizontal=True, gap="xsmall", key="tools"):
        st.button("Choose other methods", on_click=state.update, kwargs={choosing: True})
        with_asked = opening.answering(Run(run.entry, compared)).in_report
        toolbar.downloads(files.of_comparison(compared, run.entry.name, toolbar.hidden_folder(), with_asked))
    st.iframe(page, alt="The methods side by side")


def _comparison(run: Run) -> Compared | None:
    """The newest that was made from this run, or else the run itself if it is one."""
    space, saved = session.current().workspace, run.saved
    made = next(
        (each for each in space.entries() if (each.kind, each.parent) == ("compare", run.entry.id)), None
    )
    if made and not following.own():
        with widgets.mistakes_shown():
            saved = analyses.opened(space.results(made))
    return saved if isinstance(saved, Compared) else None


def _drawn(compared: Compared, result: Result) -> tuple[Compared, str]:
    rule = result.findings.rule
    if compared.opinions.first.rule != rule:
        each = (
            replace(one, findings=one.findings and one.findings.with_rule(rule))
            for one in compared.opinions.each
        )
        study = compared.study.changed(level=rule.level, min_effect=rule.min_effect)
        compared = Compared(study, Opinions(tuple(each)))
    return compared, compare_html(compared.opinions, framed=True)


def _offer(run: Run, result: Result) -> bool:
    """Whether a comparison has just been made."""
    space, known = session.current().workspace, list(CHOICES["method"])
    widgets.headline(result.findings, run.entry.own_name, heading="Do other methods agree?")
    widgets.say("Each method is run on this window's counts. In a large city, allow up to a minute for each.")
    picked = st.pills(
        "Methods", known, selection_mode="multi", default=known, format_func=labels.METHODS.__getitem__
    )
    methods = sorted(picked, key=known.index)
    run = Run(replace(run.entry, trusted=run.entry.trusted or access.may_read_paths()), run.saved)
    if run.study.covariates and not run.entry.trusted and "bscc" in methods:
        widgets.say("This run came without its file of covariates, so BSCC runs without them.", "question")
    if st.button("Compare", type="primary", width=140, disabled=not methods):
        following.start(
            "The comparison",
            lambda progress: analyses.compare(space, run, result, methods, progress),
            methods,
        )
    return following.follow(methods) is not None
