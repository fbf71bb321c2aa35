"""A scan, a discovery and a comparison of the grid town, made of its made-up findings."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from tests.views.town import HOSTILE, ROUTE, WINDOW, hostile_town, town
from tloho_geo.baseline.course import Course
from tloho_geo.baseline.span import Window
from tloho_geo.findings.discovery import Dated, Detectable, Discovery, Lasting, Miss, Period
from tloho_geo.findings.episodes import Outcome
from tloho_geo.findings.figures import Figures
from tloho_geo.findings.opinions import Opinion, Opinions
from tloho_geo.findings.outages import OutOfService
from tloho_geo.findings.overview import Overview
from tloho_geo.findings.questions import Question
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


def course(window, seen):
    """Six hours each side of the window, the first of them unread."""
    counts = (None, *[10] * 5, *[seen] * 6, *[10] * 6)
    return Course(window.start - timedelta(hours=6), 60, counts, (None, *[10.0] * 17))


def format_2(findings=None, *, weeks=3):
    """The town's anomalies on 14 June, and its rises again, ever weaker, on the Saturdays that follow.

    As the last release saved it: what concerned the whole town, or lasted, has no counts.
    """
    findings = findings or hostile_town()
    first, half, day = outcome_of(findings), timedelta(minutes=30), timedelta(days=1)
    rises = [each for each in first.anomalies if each.direction == "up"]
    outcomes = [first] + [
        replace(
            first,
            window=WINDOW.shifted(timedelta(weeks=k)),
            anomalies=tuple(replace(each, strength=each.strength * 0.9**k) for each in rises),
        )
        for k in range(1, weeks)
    ]
    dated = tuple(
        Dated(
            each.window,
            anomaly.id,
            *(Window(edge - half, edge + 3 * half) for edge in each.window),
            course(each.window, round(10 * anomaly.ratio)),
        )
        for each in outcomes
        for anomaly in each.anomalies
    )
    start, name = WINDOW.start.replace(hour=0) - 10 * day, findings.title
    periods = (
        (Period("holiday", Window(start + 2 * day, start + 3 * day), 0.5, "Founders' Day"), 6),
        (Period("gap", Window(start + 6 * day, start + 7 * day), 0.0), 0),
        (Period("lasting", Window(start + 14 * day, start + 15 * day), 2.0), 0),
    )
    lasting = (Lasting(f"{name} dock", 10.009, 0.009, (130,), start + 4 * day, None, 70, 0),)
    span = Window(start, start + (10 + 7 * weeks) * day)
    return replace(
        overview(findings, top=2),
        outcomes=tuple(outcomes),
        discovery=Discovery(span, 60, 20160, (6.0, 5.0), dated, periods, lasting, 7),
        out_of_service=(OutOfService(5, f"{name} counter", Window(start, start + 3 * day), 2, 96),),
    )


def discovered(findings=None, *, weeks=3):
    """The same with figures throughout: a holiday, a surge and a closure are items, and a gap is not."""
    found = format_2(findings, weeks=weeks)
    (holiday, _), gap, (surge, _) = found.discovery.periods
    periods = (
        replace(holiday, figures=Figures(4500, 9000, 0.5, 0.45, 0.55, 9, 1e-6), like_a_holiday=True),
        replace(surge, kind="surge", figures=Figures(18000, 9000, 2, 1.8, 2.2, 12, 0.002)),
    )
    closure = replace(
        found.discovery.lasting[0],
        figures=Figures(0, 20, 0, 0, 0.1, 7, 0.03),
        counts=((0,), (20,)),
        course=course(WINDOW.shifted(timedelta(days=-6)), 0),
    )
    searched = replace(
        found.discovery,
        periods=(gap, *((replace(each, course=course(each.window, 5)), 0) for each in periods)),
        lasting=(closure,),
        area_thresholds=(4.0, 4.0),
        holidays=((holiday.window.start.date(), holiday.name),),
    )
    return replace(found, discovery=searched)


def nothing_discovered():
    found = discovered(town(ratios={}))
    misses = (Miss(HOSTILE, WINDOW, 31, 17.2, 0.02), Miss("The whole area", WINDOW, 2100, 2600, 0.64))
    least = Detectable(40, 2.5, None, 9000, 1.3, 0.7)
    searched = replace(found.discovery, periods=(), lasting=(), detectable=least, misses=misses)
    return replace(found, outcomes=(), discovery=searched)


def asked(findings):
    """About the route, with its course, and about an ordinary row, without."""
    route = Question(f"{findings.title} route", np.array(ROUTE), course(WINDOW, 2))
    return replace(findings, questions=(route, Question("Row 0", np.arange(12))))


def opinions(findings=None):
    findings = findings or hostile_town()
    shrunk = town(network=findings.network, kind="point", ratios=dict.fromkeys(ROUTE, 0.5))
    lasso = replace(findings, method=shrunk.method, fit=shrunk.fit)
    return Opinions(
        (Opinion("tloho", 2, findings), Opinion("fused-lasso", 0.5, lasso), Opinion("bscc", 1, error=HOSTILE))
    )
