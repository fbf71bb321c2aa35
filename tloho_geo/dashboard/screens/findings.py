"""One window: headline, map, ranked table and the chosen anomaly."""

from dataclasses import replace

import streamlit as st

from tloho_geo.dashboard import files, following, opening, session, toolbar, widgets
from tloho_geo.dashboard.analyses import Run
from tloho_geo.runs.detect.result import Result
from tloho_geo.views import labels
from tloho_geo.views.report import explorer_html

_LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)
_EFFECTS = (0.0, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0)


def show() -> None:
    (run, result), tab = opening.require_result(), session.current()
    head, tools = st.container(), st.container(horizontal=True, gap="xsmall", key="tools")
    waiting = st.container(key="waiting")
    with st.container(horizontal=True, vertical_alignment="bottom", key="rule"):
        result = _with_chosen_rule(run, result)
    with tools:
        toolbar.time_steps(run, result)
        toolbar.edit(run, result.study)
        with_asked = opening.answering(Run(run.entry, result)).in_report
        toolbar.downloads(files.of_result(result, run.entry.name, toolbar.hidden_folder(), with_asked))
    with waiting:
        if made := following.follow():
            session.show_run(made)
    with head:
        widgets.headline(result.findings, run.entry.own_name)
    page = tab.remembered(
        "explorer",
        (result, run.entry.id),
        lambda: explorer_html(result.findings, memory=run.entry.id, reword=widgets.in_page_words),
    )
    st.iframe(page, alt="Map and findings")


def _with_chosen_rule(run: Run, result: Result) -> Result:
    tab, key, rule = session.current(), run.entry.id, result.findings.rule
    first = opening.as_run(run).findings.rule  # the run's own values stay on offer
    level = st.select_slider(
        "Credible level",
        sorted({*_LEVELS, first.level}),
        rule.level,
        labels.percent,
        key=f"level_{key}",
        help="How sure the model must be of a change. Higher gives fewer, surer findings.",
        disabled=not result.findings.traces,
        width=210,
    )
    effect = st.select_slider(
        "Minimum effect",
        sorted({*_EFFECTS, first.min_effect}),
        rule.min_effect,
        lambda size: f"+{size:.0%} or −{1 - 1 / (1 + size):.0%}" if size else "any",
        key=f"effect_{key}",
        help="The smallest change worth reporting. Neither setting runs the model again.",
        width=210,
    )
    if (level, effect) != (rule.level, rule.min_effect):
        tab.rules[key] = [level, effect]
        if entry := tab.workspace.entry(key):
            with widgets.mistakes_shown():
                tab.workspace.update(replace(entry, rule=[level, effect]))
    return opening.under_rule(run, [level, effect])
