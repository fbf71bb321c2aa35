"""Which days a nightly job searches."""

from datetime import timedelta
from types import SimpleNamespace

import pytest

from tests.stations import day
from tloho_geo.baseline.span import Window
from tloho_geo.findings.nightly import Night
from tloho_geo.runs.discover.stages import _days


def searched(since, last_looked, waiting=""):
    """The first day and the end, in data of 100 days, or of 100 and a half if rows are `waiting`."""
    data = SimpleNamespace(span=Window(day(0), day(100) + timedelta(hours=12) * bool(waiting)))
    days, newest = Window(day(0), day(100 + bool(waiting))), Window(day(99), day(100))
    run = SimpleNamespace(
        data=data,
        schedule=SimpleNamespace(latest=True, days=lambda _: days, newest=lambda _: (newest, waiting)),
        last_looked=last_looked and day(last_looked),
        night=lambda _, until, waiting: Night(day(since), until, (), (), "", waiting),
    )
    return [(edge - day(0)) / timedelta(days=1) for edge in _days(run)[0]]


@pytest.mark.parametrize(
    ("since", "last_looked", "first"),
    [(99, None, 99), (50, 99, 93), (97, 99, 97), (50, 80, 80)],
    ids=["the first night", "a week for late rows", "not before the job began", "nights that were missed"],
)
def test_a_night_looks_back_over_what_may_be_new(since, last_looked, first):
    assert searched(since, last_looked) == [first, 100]


def test_half_a_day_is_left_until_the_rest_of_its_rows_have_come():
    assert searched(99, None, "Waiting for the rest of the day.") == [99, 100]
