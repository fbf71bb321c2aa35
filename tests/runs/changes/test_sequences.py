"""Several lasting changes in one input: which ends, undoes or is part of which."""

import numpy as np
import pytest

from tests import stations
from tests.runs.changes.test_rules import AREA, fitted, flat, found, told
from tloho_geo.baseline.span import Window

ALL = slice(None)


def year(*parts, places=20):
    """Each part gives places, a first day, an end and a ratio."""
    mean = flat(364, places=places)
    for own, start, end, ratio in parts:
        mean[own, start:end] *= ratio
    return mean


# The area is one row, numbered 0 like the first place.
SEQUENCES = {
    "a place falls after the area rose": (
        [(ALL, 70, None, 3), (0, 180, None, 0.4)],
        [(AREA, 70, None), ([0], 180, None)],
    ),
    "the area falls after a place rose": (
        [(0, 70, None, 3), (ALL, 180, None, 0.3)],
        [([0], 70, None), (AREA, 180, None)],
    ),
    "stray events at a closed place": ([(5, 70, 200, 0), (5, 200, None, 0.006)], [([5], 70, None)]),
    "a second rise": ([(5, 70, None, 2), (5, 200, None, 2)], [([5], 70, 200), ([5], 200, None)]),
    "a rise that eases": ([(5, 70, None, 8), (5, 200, None, 0.6)], [([5], 70, 200), ([5], 200, None)]),
    "a fall long after a rise ended": (
        [(5, 50, 130, 3), (5, 260, None, 0.35)],
        [([5], 50, 130), ([5], 260, None)],
    ),
    "a gentle spell ends while another place has changed": (
        [(12, 60, None, 3), (5, 130, 230, np.interp(np.arange(100), [0, 70], [1, 1.7]))],
        [([12], 60, None)],
    ),
    "a neighbour follows three weeks later": (
        [(5, 140, None, 5), (6, 160, None, 2)],
        [([5], 140, None), ([6], 160, None)],
    ),
    "a quiet neighbour seems to share a return": (
        [([5, 6, 9], 70, 200, 0.3), (10, 0, None, 0.2), (10, 200, None, 3)],
        [([5, 6, 9], 70, 200)],
    ),
}


@pytest.mark.parametrize(("parts", "changes"), SEQUENCES.values(), ids=SEQUENCES)
def test_each_change_keeps_its_own_places_and_dates(parts, changes):
    assert told(year(*parts)) == changes


def test_the_areas_fall_is_told_though_it_had_risen_too_gently_to_be_found():
    assert told(year((ALL, 130, 230, np.interp(np.arange(100), [0, 70], [1, 1.45])))) == [(AREA, 230, None)]


def test_a_level_last_seen_over_half_a_year_ago_is_no_longer_the_usual_one():
    mean = flat(700)
    mean[5] *= np.interp(np.arange(700), [330, 430], [2, 1])
    mean[5, 600:] *= 2
    assert told(mean) == [([5], 600, None)]


def test_a_change_is_measured_even_if_every_other_place_changes_too():
    mean = year((0, 140, None, 3), (1, 200, None, 0.3), (2, 260, None, 3), (3, 300, None, 0.3), places=4)
    rise = next(each.figures for each in found(mean) if each.junctions == (0,))
    assert rise.ratio == pytest.approx(3, rel=0.2)


def test_a_range_of_days_has_only_the_changes_that_begin_in_it():
    levels = fitted(year((5, 70, None, 3), (14, 200, None, 3)))
    later = levels.changes(Window(stations.day(150), stations.day(364)))
    assert [each.junctions for each in later] == [(14,)]


@pytest.mark.parametrize(("left", "ends"), [(2.4, False), (1.1, True)])
def test_a_rise_ends_when_two_thirds_of_it_have_faded(left, ends):
    mean = flat(560)
    mean[5, 70:] *= np.exp(np.interp(np.arange(490), [40, 250], np.log([6, left])))
    ((_, start, end),) = told(mean)
    assert start == 70 and bool(end) == ends


def test_a_place_that_never_had_an_event_is_in_no_change():
    mean = year(([5, 6, 9, 10], 140, None, 3))
    mean[6] = 0
    assert [places for places, _, _ in told(mean)] == [[5, 9, 10]]
