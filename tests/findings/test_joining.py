"""Which of the search's leads are one event, and which findings repeat another."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from tloho_geo.baseline.span import Window
from tloho_geo.findings.discovery import Dated, Period
from tloho_geo.findings.episodes import Outcome
from tloho_geo.findings.figures import Figures
from tloho_geo.findings.leads import Lead, join_leads
from tloho_geo.findings.streets import Anomaly
from tloho_geo.runs.discover import area, local
from tloho_geo.screening.null import Tail

MONDAY, HOUR = datetime(2025, 5, 5), timedelta(hours=1)


def hours(start, end):
    return Window(MONDAY + start * HOUR, MONDAY + end * HOUR)


def lead(start, end, ratio, strength=7.0, at=(0, 1, 2), p_value=1e-6):
    """On a street whose junctions are numbered along it."""
    window, own = hours(start, end), np.array(at, int)
    around, sign = np.unique([own - 1, own, own + 1]), 1 if ratio > 1 else -1
    return Lead(sign, own, around, window, window, window, np.log(ratio), strength, p_value)


def spans(leads):
    return sorted(tuple((edge - MONDAY) // HOUR for edge in each.window) for each in leads)


JOINED = {
    "a fair's first day is its quietest": (lead(24, 32, 3), lead(0, 8, 2.5), [(0, 32)]),
    "a fair's last day is sharper than its days and nights": (lead(0, 80, 4), lead(96, 104, 10), [(0, 104)]),
    "a crowd thins for an hour": (lead(0, 2, 5), lead(3, 5, 4), [(0, 5)]),
    "two crowds in a day": (lead(0, 2, 5), lead(8, 10, 4), [(0, 2), (8, 10)]),
    "a closure after a crowd": (lead(0, 2, 5), lead(2, 4, 0.2), [(0, 2), (2, 4)]),
    "two crowds at once, streets apart": (lead(0, 2, 5), lead(0, 2, 5, at=[9]), [(0, 2), (0, 2)]),
    "the busier half of a fair": (lead(0, 8, 3), lead(4, 8, 9), [(0, 8)]),
    "an evening within a busy week": (lead(40, 46, 3), lead(0, 168, 2), [(0, 168), (40, 46)]),
}


@pytest.mark.parametrize(("stronger", "weaker", "events"), JOINED.values(), ids=JOINED)
def test_leads_are_joined_into_events(stronger, weaker, events):
    assert spans(join_leads([weaker, replace(stronger, strength=9)], HOUR)) == events


def test_in_daily_counts_an_ordinary_day_parts_two_events():
    assert spans(join_leads([lead(0, 24, 3, 9), lead(48, 72, 3)], 24 * HOUR)) == [(0, 24), (48, 72)]


@pytest.mark.parametrize(
    ("ratio", "strength", "last"), [(9, 8, 5), (1.6, 8, 2), (9, 4, 2)], ids=["alike", "faint", "weak"]
)
def test_an_event_takes_in_the_streets_beside_it_only_if_they_rose_as_it_did(ratio, strength, last):
    (only,) = join_leads([lead(0, 4, 10, 10), lead(0, 4, ratio, strength, at=[3, 4, 5])], HOUR)
    assert only.junctions.max() == last


AREA = {
    "a lull after a surge": (lead(0, 24, 1.5), lead(24, 48, 0.2), [(0, 24), (24, 48)]),
    "floods weeks apart": (lead(0, 24, 9), lead(500, 524, 9), [(0, 24), (500, 524)]),
    "an earlier flood": (lead(500, 524, 9), lead(0, 24, 9), [(0, 24), (500, 524)]),
    "two days at half the worst day's": (lead(0, 48, 21), lead(48, 120, 11), [(0, 120)]),
    "a week that adds up to as much": (lead(0, 24, 21), lead(24, 192, 5), [(0, 192)]),
    "a month's aftermath": (lead(0, 48, 200), lead(48, 768, 40), [(0, 336), (336, 768)]),
    "one faint day more": (lead(0, 48, 21), lead(48, 72, 2), [(0, 72)]),
    "a faint week before": (lead(168, 192, 21), lead(0, 168, 2), [(0, 168), (168, 192)]),
    "a faint week around": (lead(48, 72, 21), lead(0, 168, 2), [(0, 48), (48, 72), (72, 168)]),
    "a faint week from the same day": (lead(0, 24, 21), lead(0, 168, 2), [(0, 24), (24, 168)]),
}


@pytest.mark.parametrize(("stronger", "weaker", "events"), AREA.values(), ids=AREA)
def test_the_areas_leads_are_joined_unless_one_is_a_faint_aftermath(stronger, weaker, events):
    assert spans(area.join_area([replace(stronger, strength=9), weaker])) == events


@pytest.mark.parametrize(
    ("kind", "moved", "own", "part"),
    [
        ("surge", 3, lead(0, 24, 2.5), True),
        ("surge", 1.4, lead(0, 24, 1.8), True),
        ("surge", 3, lead(0, 24, 0.5), False),
        ("surge", 3, lead(12, 60, 2.5), False),
        ("lasting", 3, lead(0, 24, 2.5), False),
    ],
    ids=["as far again", "under twice", "the other way", "mostly later", "during a lasting change"],
)
def test_a_local_change_is_part_of_the_areas_only_if_that_explains_it(kind, moved, own, part):
    figures = Figures(1000 * moved, 1000, moved, None, None, 9, 1e-6)
    assert bool(area.whole_of(own, [Period(kind, hours(0, 24), moved, "", figures)])) == part


def test_a_local_change_across_a_flood_and_its_aftermath_is_part_of_them():
    figures = Figures(3000, 1000, 3, None, None, 9, 1e-6)
    flood, aftermath = (Period("surge", hours(first, first + 24), 3, "", figures) for first in (0, 24))
    both = lead(0, 44, 2.5)
    assert area.whole_of(both, [flood, aftermath]) is flood and not area.whole_of(both, [flood])


def outline(ratio, at=(0, 1, 2), strength=7.0, expected=100.0):
    own, way = np.array(at), "up" if ratio > 1 else "down"
    figures = expected * ratio, expected, ratio, ratio, ratio, ratio, 1.0, strength, None
    return Anomaly(own, way, *figures, 1, own, own[:0], (), 0.0, 0.0)


def finding(outcome):
    (own,), window = outcome.anomalies, outcome.window
    size = len(own.junctions)
    return Dated(
        window, 1, window, window, None, ((own.observed / size,) * size, (own.expected / size,) * size)
    )


@pytest.mark.parametrize(
    ("window", "other", "told"),
    [
        (hours(2, 40), outline(3), 1),
        (hours(40, 80), outline(3), 2),
        (hours(2, 40), outline(0.3), 2),
        (hours(2, 40), outline(3, at=[2, 3, 4]), 2),
        (hours(20, 22), outline(12, expected=4), 2),
    ],
    ids=["the same", "later", "the other way", "other streets", "a gala within it"],
)
def test_two_leads_that_end_in_one_outline_are_told_once(window, other, told):
    outcomes = [
        Outcome(hours(0, 48), "analysed", "", (outline(4),)),
        Outcome(window, "analysed", "", (other,)),
    ]
    dated = [finding(each) for each in outcomes]
    assert [each.window for each in local.without_repeats(outcomes, dated)] == [hours(0, 48), window][:told]


@pytest.mark.parametrize(
    ("held", "passed", "told"),
    [
        (lead(0, 48, 5), True, True),
        (lead(0, 48, 5), False, False),
        (lead(0, 48, 5, at=[9]), True, False),
        (lead(24, 240, 5), True, False),
    ],
    ids=["told", "under the threshold", "elsewhere", "for a day of nine"],
)
def test_the_area_gives_up_days_to_a_place_only_if_a_finding_tells_of_them(held, passed, told):
    outcome = Outcome(hours(0, 48), "analysed", "", (outline(5),))
    assert local.tells_of(outcome, [finding(outcome)] * passed, held) == told


TAIL = Tail(4.0, 1.0)  # its threshold is a strength of 5


def judged(outlines, leads):
    return [(each.p_value, own) for each, own in local._judged(outlines, leads, (TAIL, TAIL))]


def test_a_lead_vouches_for_its_strongest_outline_and_further_pieces_must_pass_alone():
    crowd = lead(0, 4, 5, 8, at=range(9))
    pieces = [outline(5, [20], 4.5), outline(5, [0, 1], 4.4), outline(5, [7], 4), outline(0.2, [4], 9)]
    assert [own for _, own in judged(pieces, [crowd])] == [None, crowd, None, None]


def test_an_outline_fitted_to_the_counts_is_no_surer_than_the_shape_that_was_tried():
    assert judged([outline(5, strength=9)], [lead(0, 4, 5, 5.1, p_value=0.03)])[0][0] == 0.03
