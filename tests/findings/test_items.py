"""How findings are grouped into items and worded, by direct calls. Times are days from a Monday."""

from dataclasses import replace
from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from tloho_geo.baseline.span import Window
from tloho_geo.findings.briefing import Finding, Item, _grouped, records
from tloho_geo.findings.discovery import Period
from tloho_geo.findings.figures import Figures
from tloho_geo.findings.leads import Lead, join_leads

MONDAY, DAY, HOUR = datetime(2025, 5, 5), timedelta(days=1), timedelta(hours=1)
STREET = SimpleNamespace(size=9, edges=np.arange(8)[:, None] + [0, 1], ties=np.empty((0, 2)))


def finding(start, end, junctions=(), ratio=3.0, kind="local", expected=1000.0):
    window = Window(MONDAY + start * DAY, MONDAY + end * DAY)
    figures = Figures(expected * ratio, expected, ratio, None, None, 9.0, 1e-4)
    source = Period("surge", window) if kind == "area" else None
    return Finding(kind, window, False, figures, np.array(junctions, int), np.empty((2, 0)), source)


def item(*parts, holiday="", from_the_start=False):
    return Item(parts, "Main Street", 8.0, 50.0, holiday, from_the_start)


BESIDE = {
    "at once": (finding(10, 20, [2]), 1),
    "for most of the time": (finding(12, 22, [2]), 1),
    "far away": (finding(10, 20, [5]), 2),
    "for its first days": (finding(10, 13, [2]), 2),
    "for its last days": (finding(17, 20, [2]), 2),
    "long before": (finding(-10, 20, [2]), 2),
    "long after": (finding(10, 40, [2]), 2),
    "of another kind": (finding(10, 20, [2], kind="lasting"), 2),
    "its other half": (finding(20, 30, [1]), 1),
    "again later": (finding(25, 35, [1]), 2),
    "then the other way": (finding(20, 30, [1], 0.3), 2),
    "then elsewhere": (finding(20, 30, [5]), 2),
    "then for good": (finding(20, 90, [1], kind="lasting"), 2),
}


@pytest.mark.parametrize(("other", "items"), BESIDE.values(), ids=BESIDE)
def test_an_item_is_of_touching_places_at_once_or_of_two_halves_of_one_change(other, items):
    groups = _grouped([finding(10, 20, [1]), other], STREET)
    assert len(groups) == items and sum(map(len, groups)) == 2


@pytest.mark.parametrize(("days", "kind"), [(2, "local"), (40, "lasting")])
def test_two_short_bursts_running_are_no_halves_and_nor_are_two_levels(days, kind):
    assert (
        len(_grouped([finding(0, days, [1], kind=kind), finding(days, 2 * days, [1], kind=kind)], STREET))
        == 2
    )


@pytest.mark.parametrize(
    "found",
    [
        [finding(0, 10, [1]), finding(20, 30, [1]), finding(10, 20, [1])],
        [finding(0, 10, [1]), finding(4, 14, [1, 3]), finding(2, 12, [2])],
    ],
    ids=["in time", "in place"],
)
def test_a_finding_between_two_items_is_in_one(found):
    assert sum(map(len, _grouped(found, STREET))) == 3


def test_only_a_places_weeks_of_silence_are_a_closure():
    assert item(finding(0, 21, [1], 0)).change == "closed or silent"
    for other in (finding(0, 3, [1], 0), finding(0, 21, [1], 0.5), finding(0, 21, [], 0, "area")):
        assert "closed" not in item(other).change


def test_a_lasting_rise_is_set_against_the_level_before_and_is_an_opening_only_from_next_to_none():
    assert "the level before" in item(finding(0, 60, [1], 3, "lasting")).change
    assert "opened" in item(finding(0, 60, [1], 100, "lasting")).change


def test_usually_none_is_said_of_a_rise_from_next_to_nothing_only():
    assert "usually none" in item(finding(0, 1, [1], 1000, expected=0.02)).change
    assert "usually none" not in item(finding(0, 1, [1])).change


def test_a_closure_with_its_detour_goes_both_ways():
    closure, detour = finding(0, 3, [1], 0.2), finding(0, 3, [2], 2)
    assert item(closure).direction == "down" and item(closure, detour).direction == "both"
    assert item(closure, detour).change.endswith("with more nearby")


def test_only_weeks_that_open_the_data_are_said_to():
    assert "from the start" in item(finding(0, 21, [1]), from_the_start=True).when
    assert "from the start" not in item(finding(0, 3, [1]), from_the_start=True).when
    assert "from the start" not in item(finding(0, 21, [1])).when


def test_a_holiday_names_a_short_item_and_not_a_week_of_floods():
    assert item(finding(0, 1, [1]), holiday="May Day").title.endswith("(May Day)")
    assert "May Day" not in item(finding(0, 8, kind="area"), holiday="May Day").title
    assert "(" not in item(finding(0, 1, [1])).title


def test_a_row_has_its_place_figures_and_holiday_and_no_end_while_it_goes_on():
    own = finding(0, 1, [1])
    over, going = records([item(own, holiday="May Day"), item(replace(own, ongoing=True))])
    assert (over["lon"], over["observed"], over["holiday"]) == (8, 3000, "May Day")
    assert over["end"] == own.window.end.isoformat() and going["end"] is going["holiday"] is None


def lead(start, end, junctions=(1, 2), effect=2.0, strength=7.0):
    """In hours."""
    window, own = Window(MONDAY + start * HOUR, MONDAY + end * HOUR), np.array(junctions)
    return Lead(int(np.sign(effect)), own, own, window, window, window, effect, strength, 1e-4)


# A weaker lead beside one at junctions 1 and 2 for hours 0 to 12, and each event's hours and junctions.
WEAKER = {
    "the other way": (lead(2, 6, effect=-2), [(0, 12, 2), (2, 6, 2)]),
    "alike, with more streets": (lead(4, 14, (2, 3, 4)), [(0, 12, 4)]),
    "fainter, with more streets": (lead(4, 12, (2, 3, 4), effect=0.5), [(0, 12, 2)]),
    "far weaker, with more streets": (lead(4, 12, (2, 3, 4), strength=3), [(0, 12, 2)]),
    "its sharper half": (lead(3, 9, effect=3.5), [(0, 12, 2)]),
    "a sharp last hour": (lead(12, 13, effect=3), [(0, 13, 2)]),
    "an hour later": (lead(13, 15), [(0, 15, 2)]),
    "all day at a part of it": (lead(24, 36, (1,)), [(0, 36, 2)]),
    "a longer stretch around it": (lead(-20, 30), [(0, 12, 2), (-20, 30, 2)]),
}


@pytest.mark.parametrize(("other", "events"), WEAKER.values(), ids=WEAKER)
def test_what_a_weaker_lead_adds_to_an_event(other, events):
    joined = join_leads([lead(0, 12, strength=9), other], HOUR)
    assert [
        (*((edge - MONDAY) / HOUR for edge in each.window), len(each.junctions)) for each in joined
    ] == events


def test_a_brief_burst_is_no_first_day_of_a_fair():
    assert len(join_leads([lead(0, 2, strength=9), lead(20, 30)], HOUR)) == 2


def test_in_daily_counts_an_ordinary_day_parts_two_events():
    assert len(join_leads([lead(0, 24, strength=9), lead(48, 72)], DAY)) == 2


def test_one_junction_of_a_wide_event_carries_it_on():
    (joined,) = join_leads([lead(0, 12, range(8), strength=9), lead(12, 20, (1,))], HOUR)
    assert joined.length == 20 * HOUR


def test_a_closure_in_several_parts_leads_its_one_detour():
    detour, closed = finding(0, 10, [2], 3.0), [finding(0, 10, [each], 0.0) for each in (1, 3)]
    assert detour.figures.deviance > closed[0].figures.deviance
    (parts,) = _grouped([detour, *closed], STREET)
    assert item(*parts).leading == closed
