"""Which leads and findings are one event, by direct calls. Times are days from a Monday."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from tloho_geo.baseline.span import Window
from tloho_geo.findings.discovery import Dated, Lasting, Period
from tloho_geo.findings.episodes import Outcome
from tloho_geo.findings.figures import Figures
from tloho_geo.findings.leads import Lead
from tloho_geo.findings.streets import Anomaly
from tloho_geo.runs.discover.area import join_area, whole_of
from tloho_geo.runs.discover.local import _judged, tells_of, without_repeats
from tloho_geo.screening.null import Tail

MONDAY, DAY = datetime(2025, 5, 5), timedelta(days=1)


def days(start, end):
    return Window(MONDAY + start * DAY, MONDAY + end * DAY)


def lead(start, end, ratio, strength=9.0, junctions=()):
    window, own = days(start, end), np.array(junctions, int)
    return Lead(1 if ratio > 1 else -1, own, own, window, window, window, np.log(ratio), strength, 1e-4)


def anomaly(junctions, ratio, strength=9.0, p_value=1e-4):
    own, usual = np.array(junctions), 100.0 * len(junctions)
    figures = usual * ratio, usual, ratio, ratio, None, None, None, strength, None
    return Anomaly(own, "up" if ratio > 1 else "down", *figures, 1, own, own[:0], (), 0, 0, p_value=p_value)


def finding(start, end, junctions, ratio, p_value=1e-4):
    window, counts = days(start, end), ((100.0 * ratio,) * len(junctions), (100.0,) * len(junctions))
    outcome = Outcome(window, "analysed", anomalies=(anomaly(junctions, ratio, p_value=p_value),))
    return outcome, Dated(window, 1, window, window, None, counts)


def period(start, end, ratio, kind="surge"):
    return Period(kind, days(start, end), ratio, "", Figures(100 * ratio, 100, ratio, None, None, 9, 1e-4))


# The worst days, a fainter lead as its days and ratio, and the events that are told.
FLOODS = {
    "apart": ((0, 3), (5, 8, 9), [(0, 3), (5, 8)]),
    "apart and earlier": ((0, 3), (-5, -2, 9), [(-5, -2), (0, 3)]),
    "the other way": ((0, 3), (3, 5, 0.5), [(0, 3), (3, 5)]),
    "a comparable day": ((0, 3), (3, 4, 6), [(0, 4)]),
    "comparable for a little longer": ((0, 3), (3, 7, 5), [(0, 7)]),
    "comparable for weeks": ((0, 3), (3, 30, 6), [(0, 30)]),
    "a comparable day within it": ((0, 3), (1, 2, 6), [(0, 3)]),
    "a faint day": ((0, 3), (3, 4, 1.5), [(0, 4)]),
    "a faint week": ((0, 3), (3, 10, 1.5), [(0, 3), (3, 10)]),
    "a faint week around it": ((0, 3), (-4, 8, 1.5), [(-4, 0), (0, 3), (3, 8)]),
    "a faint week from its start": ((0, 3), (0, 8, 1.5), [(0, 3), (3, 8)]),
    "a week that adds up to as much": ((0, 1), (1, 8, 3), [(0, 8)]),
    "an aftermath is cut at a fortnight": ((0, 1), (1, 40, 2), [(0, 14), (14, 40)]),
    "an aftermath of the worst weeks": ((0, 16), (16, 36, 2), [(0, 16), (16, 36)]),
    "faint weeks around the worst weeks": ((0, 16), (-5, 20, 2), [(-5, 20)]),
    "faint days after the worst weeks": ((0, 12), (12, 17, 2), [(0, 17)]),
    "a long build-up that adds up to as much": ((0, 1), (-20, 2, 2), [(-20, 2)]),
}


@pytest.mark.parametrize(("core", "other", "told"), FLOODS.values(), ids=FLOODS)
def test_a_flood_takes_in_what_touches_it_but_not_a_faint_aftermath(core, other, told):
    joined = join_area([lead(*core, 10, strength=20), lead(*other)])
    assert sorted(each.window for each in joined) == [days(*each) for each in told]


@pytest.mark.parametrize(
    ("own", "whole", "part"),
    [
        (2.5, period(0, 4, 3), True),
        (5, period(0, 4, 3), False),
        (0.5, period(0, 4, 3), False),
        (0.55, period(0, 4, 0.75, "holiday"), True),
        (2.5, period(0, 90, 3, "lasting"), False),
        (2.5, period(2, 4, 3), False),
        (0.5, Period("gap", days(0, 4), 0.0), False),
    ],
    ids=["along", "further", "against", "a mild holiday", "a new level", "half inside", "a gap"],
)
def test_a_local_change_is_part_of_a_passing_event_that_it_goes_along_with(own, whole, part):
    assert bool(whole_of(lead(1, 3, own, junctions=[1]), [whole])) == part


@pytest.mark.parametrize(
    ("start", "junction", "ratio", "kept"),
    [(8, 1, 0.3, False), (0, 1, 0.3, True), (20, 1, 0.3, True), (8, 2, 0.3, True), (8, 1, 3, True)],
    ids=["its first days", "earlier", "later", "elsewhere", "the other way"],
)
def test_a_lasting_change_hides_its_own_first_days_and_nothing_else(start, junction, ratio, kept):
    outcome, dated = finding(start, start + 5, [junction], ratio)
    change = Lasting("", 0, 0, (1,), MONDAY + 10 * DAY, None, 700, 200)
    assert bool(without_repeats([outcome], [dated], [change])) == kept


def test_a_finding_across_several_lasting_changes_is_hidden_by_them_together():
    outcome, dated = finding(8, 13, [1, 2, 3], 0.3)
    changes = [Lasting("", 0, 0, (each,), MONDAY + 10 * DAY, None, 700, 200) for each in (1, 2)]
    assert without_repeats([outcome], [dated], changes[:1])
    assert not without_repeats([outcome], [dated], changes)


@pytest.mark.parametrize(
    ("inner", "kept"),
    [
        ((5, 6, [1], 2.5), 1),
        ((5, 6, [1], 4.2), 2),
        ((5, 6, [1], 2.5, 1e-9), 2),
        ((5, 6, [1], 0.5), 2),
        ((5, 6, [99], 2.5), 2),
        ((25, 26, [1], 2.5), 2),
    ],
    ids=["a part", "far sharper", "surer", "the other way", "elsewhere", "later"],
)
def test_a_day_within_a_long_finding_is_told_only_if_it_adds_something(inner, kept):
    assert len(without_repeats(*zip(finding(0, 20, range(30), 2), finding(*inner), strict=True))) == kept


def test_an_outline_counts_only_where_it_meets_a_lead_of_its_direction():
    own, tails = lead(0, 1, 3, junctions=[1, 2]), [Tail(4.0, 1.0)] * 2
    outlines = anomaly([7], 3), anomaly([1], 0.3), anomaly([1], 3, strength=2), anomaly([2], 3, strength=2)
    elsewhere, other_way, first, second = _judged(outlines, [own], tails)
    assert [each[1] for each in (elsewhere, other_way, first, second)] == [None, None, own, None]
    assert next(_judged([anomaly([1], 3, strength=12)], [own], tails))[0].strength == 12
    assert elsewhere[0].p_value == 1 and first[0].p_value == own.p_value and second[0].p_value > 0.05


def test_a_lead_is_told_of_only_by_a_finding_that_passed_at_its_place_and_time():
    outcome, dated = finding(0, 4, [1], 3)
    own = lead(0, 4, 3, junctions=[1])
    assert tells_of(outcome, [dated], own) and not tells_of(outcome, [], own)
    assert not tells_of(outcome, [dated], replace(own, junctions=np.array([2])))
    assert not tells_of(outcome, [dated], replace(own, window=days(3, 8)))
