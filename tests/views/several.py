"""A scan and a comparison of the grid town, made of its made-up findings."""

from dataclasses import replace
from datetime import timedelta

from tests.views.town import HOSTILE, ROUTE, WINDOW, hostile_town, town
from tloho_geo.findings.episodes import Outcome
from tloho_geo.findings.opinions import Opinion, Opinions
from tloho_geo.findings.overview import Overview
from tloho_geo.runs.workers.tasks import outcome_of


def overview(findings=None, *, top=100, latest=False):
    """From 14 June: both anomalies, the drop alone, quiet, skipped, failed, and the rise alone."""
    findings = findings or hostile_town()
    both = outcome_of(findings)
    drop, rise = (tuple(each for each in both.anomalies if each.direction == way) for way in ("down", "up"))
    days = [
        both,
        replace(both, anomalies=drop),
        replace(both, anomalies=()),
        Outcome(WINDOW, "skipped", "no events in the whole city"),
        Outcome(WINDOW, "failed", HOSTILE),
        replace(both, anomalies=rise),
    ]
    outcomes = tuple(replace(each, window=WINDOW.shifted(timedelta(days=k))) for k, each in enumerate(days))
    return Overview(
        findings.title, findings.network, findings.events, findings.rule, outcomes, latest, top, {}
    )


def opinions(findings=None):
    findings = findings or hostile_town()
    shrunk = town(network=findings.network, kind="point", ratios=dict.fromkeys(ROUTE, 0.5))
    lasso = replace(findings, method=shrunk.method, fit=shrunk.fit)
    return Opinions(
        (Opinion("tloho", 2, findings), Opinion("fused-lasso", 0.5, lasso), Opinion("bscc", 1, error=HOSTILE))
    )
