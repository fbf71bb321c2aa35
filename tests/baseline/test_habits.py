"""A time of week that keeps to another level for weeks, on simulated daily counts."""

import numpy as np
import pytest

from tests.baseline.panels import drawn, fit, strength

SATURDAYS = np.arange(12, 20) * 7 + 5


def market(days, ratio=6.0, **options):
    means = np.full((20, 252), 100.0)
    means[3, days] *= ratio
    return fit(drawn(means, 0.005), **options).sites


@pytest.mark.parametrize("ratio", [6.0, 0.0])
def test_a_summers_saturdays_are_news_once_and_usual_from_then_on(ratio):
    sites = market(SATURDAYS, ratio)
    first, *later = (abs(strength(sites, 3, day, day + 1)) for day in SATURDAYS)
    assert first > 5 and max(later) < 3
    assert sites.held_out(SATURDAYS[4], SATURDAYS[4] + 1)[3, 0] == pytest.approx(100 * ratio, rel=0.2, abs=2)
    assert sites.expected[3, SATURDAYS[-1] + 7] == pytest.approx(100, rel=0.2)


def test_four_match_days_running_are_each_news():
    sites = market(SATURDAYS[:4])
    assert min(strength(sites, 3, day, day + 1) for day in SATURDAYS[:4]) > 5


def test_a_window_that_holds_a_habits_start_does_not_expect_it():
    expected = market(SATURDAYS).held_out(SATURDAYS[0], SATURDAYS[-1] + 1)[3, ::7]
    assert expected == pytest.approx(100, rel=0.2)


def test_looking_back_only_a_habit_is_known_from_its_fifth_week():
    sites = market(SATURDAYS, past_only=True)
    assert (sites.expected[3, SATURDAYS] > 300).tolist() == [False] * 4 + [True] * 4


def test_weeks_in_which_every_day_rose_are_no_habit():
    means = np.full((20, 252), 100.0)
    means[3] *= 1 + 8 * np.exp(-(((np.arange(252) - 120) / 18) ** 2) / 2)
    sites = fit(drawn(means, 0.005)).sites
    assert sites.waves and not len(sites.habits.rows)
