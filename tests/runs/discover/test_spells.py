"""How change points become lasting changes, on noise-free daily counts with the points given."""

from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest

from tloho_geo.baseline.change_points import ChangePoint
from tloho_geo.baseline.frames import Clock
from tloho_geo.baseline.kernels.deviance import Dispersion
from tloho_geo.runs.lasting import Levels, Spell

DAYS, SIZE, AREA = 420, 10, None


def levels_of(ratios, points, level=1000.0):
    """`ratios` lists sites, a first day and their ratio from then on; `points` sites, a day and a step."""
    clock = Clock.every(datetime(2025, 1, 6), 1440)
    frame = SimpleNamespace(clock=clock, span=clock.window(0, DAYS))
    sites, study = SimpleNamespace(size=SIZE), SimpleNamespace(exclude=())
    levels = Levels(SimpleNamespace(frames=[frame], sites=sites, study=study))
    levels.counts[:], levels.read[:] = level, 1
    for own, day, ratio in ratios:
        levels.counts[slice(None) if own is AREA else own, day:] = level * ratio
    for own, day, ratio in points:
        change = ChangePoint(np.array(own or [0]), day, 28, 0, ratio, 9.0, 1e-6)
        levels._points.append(Spell(change, own is AREA, Dispersion(1.0, 0.0, 0.0, 0.0)))
    return levels


def spells(*arguments, **options):
    """Each one's sites, first day and end."""
    return [
        (AREA if each.of_area else each.change.sites.tolist(), each.change.day, each.end)
        for each in levels_of(*arguments, **options)._spells()
    ]


def end_of(*course, **options):
    """Of one site's change on day 100, which goes on as these days and ratios say."""
    return spells([([1], *each) for each in course], [([1], *course[0])], **options)[0][2]


@pytest.mark.parametrize(
    ("ratio", "later", "ends"),
    [
        (8, 2.5, False),
        (8, 1.5, True),
        (1 / 8, 0.4, False),
        (1 / 8, 0.7, True),
        (2, 1.15, True),
        (0.5, 0.7, False),
    ],
)
def test_a_change_ends_when_under_a_third_of_its_log_ratio_is_left(ratio, later, ends):
    assert (end_of((100, ratio), (200, later)) < DAYS) == ends


@pytest.mark.parametrize(("later", "ends"), [(0.2, False), (0.5, True)])
def test_a_closure_ends_when_a_good_part_of_its_events_are_back(later, ends):
    assert (end_of((100, 1e-5), (200, later)) < DAYS) == ends


@pytest.mark.parametrize("ratio", [3, 0.3])
def test_a_sudden_return_is_dated_to_the_day_and_a_fortnights_is_a_holiday(ratio):
    assert end_of((100, ratio), (200, 1)) == 200
    assert end_of((100, ratio), (200, 1), (214, ratio)) == DAYS


def test_no_crowd_ends_a_drop_and_no_empty_fortnight_a_rise():
    assert end_of((100, 0.3), (200, 100), (202, 0.3)) == DAYS
    assert end_of((100, 1.5), (200, 0.01), (210, 1.5)) == DAYS


def test_a_dead_counter_counts_as_no_more_than_a_return():
    assert end_of((100, 1.5), (200, 0), (218, 1.5), level=50.0) == DAYS


def test_the_empty_days_of_a_sparse_place_are_counts():
    levels = levels_of([([1], 100, 3)], [([1], 100, 3)], level=1.0)
    levels.counts[1, 200:] = 7 * (np.arange(DAYS - 200) % 7 == 0)
    assert levels._spells()[0].end < DAYS


CLOSED = ([1], 100, 0.001)
# Ratios from each day on, the change points if they are not those steps, and the spells.
SEQUENCES = {
    "builders at a closed place": ([CLOSED, ([1], 200, 0.01)], [CLOSED, ([1], 200, 10)], [([1], 100, DAYS)]),
    "a closed place and its neighbour": (
        [CLOSED, ([2], 200, 3)],
        [CLOSED, ([2], 200, 3)],
        [([1], 100, DAYS), ([2], 200, DAYS)],
    ),
    "a drop and then a closure": (
        [([1], 100, 0.5), ([1], 200, 0.001)],
        [([1], 100, 0.5), ([1], 200, 0.002)],
        [([1], 100, 200), ([1], 200, DAYS)],
    ),
    "a closure that is half undone": (
        [CLOSED, ([1], 200, 0.06)],
        [CLOSED, ([1], 200, 60)],
        [([1], 100, 200), ([1], 200, DAYS)],
    ),
    "the area halves during a closure": (
        [(AREA, 200, 0.5), ([0], 100, 0.001)],
        [([0], 100, 0.001), (AREA, 200, 0.5)],
        [([0], 100, DAYS), (AREA, 200, DAYS)],
    ),
    "the area doubles during a drop": (
        [(AREA, 200, 2), ([0], 100, 0.5), ([0], 200, 1)],
        [([0], 100, 0.5), (AREA, 200, 2)],
        [([0], 100, DAYS), (AREA, 200, DAYS)],
    ),
    "the area comes back": (
        [(AREA, 100, 0.3), (AREA, 200, 1)],
        [(AREA, 100, 0.3), (AREA, 210, 3.3)],
        [(AREA, 100, 210)],
    ),
    "the area comes mostly back": (
        [(AREA, 100, 0.3), (AREA, 200, 0.6)],
        [(AREA, 100, 0.3), (AREA, 200, 2.5)],
        [(AREA, 100, 200)],
    ),
    "the area drops long after a rise ended": (
        [(AREA, 100, 2), (AREA, 200, 1), (AREA, 300, 0.5)],
        [(AREA, 100, 2), (AREA, 300, 0.5)],
        [(AREA, 100, 200), (AREA, 300, DAYS)],
    ),
    "a closure ends a busy spell": (
        [([1], 100, 2), ([1], 200, 0.001)],
        [([1], 100, 2), ([1], 200, 0.0005)],
        [([1], 100, 200), ([1], 200, DAYS)],
    ),
    "a return with one more place": (
        [([1, 2, 3], 100, 0.5), ([1, 2, 3], 200, 1), ([4], 200, 2)],
        [([1, 2, 3], 100, 0.5), ([1, 2, 3, 4], 200, 2)],
        [([1, 2, 3], 100, 200)],
    ),
    "a place takes the area's fall a little harder": (
        [(AREA, 100, 0.2), ([1], 100, 0.1)],
        [(AREA, 100, 0.2), ([1], 110, 0.5)],
        [(AREA, 100, DAYS), ([1], 100, DAYS)],
    ),
    "two places change a week apart": (
        [([1], 100, 0.2), ([2], 107, 0.5)],
        [([1], 100, 0.2), ([2], 107, 0.5)],
        [([1], 100, DAYS), ([2], 107, DAYS)],
    ),
}


@pytest.mark.parametrize(("ratios", "points", "told"), SEQUENCES.values(), ids=SEQUENCES)
def test_each_change_is_told_once_and_a_return_not_at_all(ratios, points, told):
    assert spells(ratios, points) == told


def test_a_detour_is_measured_against_the_places_that_did_not_change():
    both = [([1], 100, 2), ([2, 3], 100, 0.001)]
    levels = levels_of(both, both)
    detour = levels._spells()[0]
    assert levels.sides(detour, detour.before, detour.after).rest == pytest.approx(1)


def test_a_change_of_the_whole_area_or_one_long_past_leaves_a_place_in_the_rest():
    points = [([2], 20, 2), (AREA, 200, 2), ([1], 200, 3)]
    levels = levels_of([([2], 20, 2), ([1], 200, 3), ([0], 200, 2), ([2], 200, 3)], points)
    own = levels._spells()[-1]
    assert levels.sides(own, own.before, own.after).rest == pytest.approx((7 + 2 + 3) / (7 + 1 + 2), rel=0.01)


def test_a_return_to_the_usual_level_is_no_change_whatever_happened_elsewhere():
    ratios = [(AREA, 20, 0.5), ([2], 20, 0.1), ([1], 160, 0.15), ([1], 200, 0.5)]
    told = spells(ratios, [(AREA, 20, 0.5), ([2], 20, 0.2), ([1], 200, 3.3)])
    assert [each[0] for each in told] == [AREA, [2]]


def test_a_rise_soon_after_another_has_ended_is_a_second_one():
    course = [(AREA, 100, 2), (AREA, 200, 1), (AREA, 214, 1.4), (AREA, 230, 2)]
    assert len(spells(course, [(AREA, 100, 2), (AREA, 214, 1.9)])) == 2
