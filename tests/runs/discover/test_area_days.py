"""The days and names of area-wide events, with the expected counts given. Steps are six hours."""

from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest

from tests.baseline.unfitted import rows_of
from tloho_geo.baseline.frames import Clock
from tloho_geo.findings.discovery import Period
from tloho_geo.findings.leads import Lead
from tloho_geo.runs.discover.area import _is_like_some_day, _whole_days, part_area
from tloho_geo.runs.discover.searching import SearchTask
from tloho_geo.runs.discover.stages import _joined

CLOCK, STEPS = Clock.every(datetime(2025, 5, 5), 360), 4 * 56


def model_of(counts):
    """Of four sites that expect 100 a step. Site 1 has junctions 1 and 4, and 5, which is far from it."""
    sites, area = rows_of(counts, 100, a_day=4), rows_of(counts.sum(axis=0), 400, a_day=4)
    baseline = SimpleNamespace(
        sites=sites, area=area, area_usual=lambda start, end: area.expected[0, start:end]
    )
    places = SimpleNamespace(of_junction=np.array([0, 1, 2, 3, 1, 1]), near=np.arange(6) < 5)
    return SimpleNamespace(
        baseline=baseline, clock=CLOCK, sites=places, counted=SimpleNamespace(state=counts[0])
    )


def lead(start, end, sign=1):
    window, none = CLOCK.window(start, end), np.empty(0, int)
    return Lead(sign, none, none, window, window, window, sign * 1.0, 9.0, 1e-4)


def usual():
    return np.full((4, STEPS), 100.0)


@pytest.mark.parametrize(
    ("morning", "rest", "whole"), [(3, 1.5, True), (0.2, 0.6, True), (3, 1.1, False), (3, 0.6, False)]
)
def test_a_morning_is_the_whole_days_only_if_the_rest_moved_notably_its_way(morning, rest, whole):
    counts = usual()
    counts[:, 40:44] *= [rest, morning, rest, rest]
    window = _whole_days(model_of(counts), lead(41, 42, 1 if morning > 1 else -1))
    assert CLOCK.steps_of(window) == ((40, 44) if whole else (41, 42))


@pytest.mark.parametrize("start", [0, 40, STEPS - 4])
@pytest.mark.parametrize(("ratio", "like"), [(0.2, False), (0.3, True), (1.4, True), (1.6, False)])
def test_a_day_off_is_from_a_quarter_of_some_day_to_half_as_much_again(start, ratio, like):
    assert _is_like_some_day(model_of(usual()), start, start + 4, 1600 * ratio) == like


def test_an_event_that_one_site_holds_is_at_its_near_junctions_even_if_it_is_brief():
    counts = usual()
    counts[1, 41:43] *= 9
    wholes, ((_, own),) = part_area(model_of(counts), [lead(41, 43)])
    assert not wholes and own.junctions.tolist() == [1, 4] and CLOCK.steps_of(own.window) == (41, 43)


@pytest.mark.parametrize("edges", [(-4, 8), (STEPS - 8, STEPS + 4)])
def test_an_event_is_kept_to_its_frame(edges):
    (whole,), _ = part_area(model_of(2 * usual()), [lead(*edges)])
    assert CLOCK.steps_of(whole.window) == tuple(np.clip(edges, 0, STEPS))


def test_gaps_that_overlap_are_one_and_a_lull_is_none():
    gaps = [Period("gap", CLOCK.window(*each), 0.0) for each in ((0, 8), (2, 4), (6, 12), (20, 24))]
    joined = _joined([*gaps, Period("lull", CLOCK.window(30, 34), 0.5)])
    told = [(each.kind, *CLOCK.steps_of(each.window)) for each in joined]
    assert told == [("lull", 30, 34), ("gap", 0, 12), ("gap", 20, 24)]


@pytest.mark.parametrize(("asked", "starts"), [((-8, 9999), (0, 1456)), ((40, 80), (40, 80))])
def test_a_year_is_searched_from_the_starts_asked_for_and_up_to_four_weeks(asked, starts):
    task = SearchTask(SimpleNamespace(clock=CLOCK), CLOCK.window(*asked), 1.0)
    plan = task._plan(rows_of(np.ones(4 * 364), 1, a_day=4), 1.25)
    assert plan[1:3] == starts and plan.lengths[-1] == 4 * 28


def test_a_hit_is_at_the_near_junctions_of_its_sites():
    task = SearchTask(model_of(usual()), CLOCK.window(0, STEPS), 1.0)
    assert task._junctions(np.array([1])).tolist() == [1, 4]
