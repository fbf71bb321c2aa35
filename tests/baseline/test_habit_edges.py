"""What is too little for a habit, and whose it may be."""

import numpy as np
import pytest

from tests.baseline.panels import drawn, fit
from tests.baseline.unfitted import rows_of
from tloho_geo.baseline.kernels.cells import MASKED

SATURDAYS = np.arange(6, 14) * 7 + 5


def with_habits(count, due):
    """What is expected on eight Saturdays that had this count."""
    counts, expected = np.full((2, 140), 10_000.0)
    counts[SATURDAYS], expected[SATURDAYS] = count, due
    rows = rows_of(counts, expected)
    rows.cells.state[0, SATURDAYS] = MASKED
    rows.expect_habits()
    return rows


@pytest.mark.parametrize(("ratio", "habit"), [(1.15, False), (0.87, False), (1.5, True), (0.6, True)])
def test_a_shift_must_be_notable_however_large_the_counts(ratio, habit):
    assert bool(len(with_habits(10_000 * ratio, 10_000).habits.rows)) == habit


def test_days_with_nothing_to_compare_make_none():
    assert not len(with_habits(10_000, 0).habits.rows)


def test_a_time_that_fell_silent_is_still_watched():
    """An expected count of 0 would mean that it has no reading."""
    later = with_habits(0, 10_000).expected[0, SATURDAYS[1:]]
    assert ((later > 0) & (later < 500)).all()


def test_the_whole_area_may_have_one():
    means = np.full((6, 252), 100.0)
    means[:, SATURDAYS[:6]] *= 3
    area = fit(drawn(means, 0.005)).area
    assert (area.expected[0, SATURDAYS] > 1200).tolist() == [False, *[True] * 5, False, False]
