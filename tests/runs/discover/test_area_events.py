"""The whole area's events: how they are joined, measured and put down to holidays."""

from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests import stations
from tests.stations import IDS, day
from tloho_geo import discover
from tloho_geo.baseline.kernels.deviance import Dispersion
from tloho_geo.baseline.span import Window
from tloho_geo.findings.figures import Figures
from tloho_geo.findings.leads import Lead
from tloho_geo.runs.discover import area

START = datetime(2024, 1, 1)


def surge(first, days, times):
    window, none = Window(START + timedelta(first), START + timedelta(first + days)), np.empty(0, int)
    return Lead(1, none, none, window, window, window, np.log(times), np.log(times), 0.0)


def days_of(leads):
    return {
        k for each in leads for k in range((each.window.start - START).days, (each.window.end - START).days)
    }


@settings(max_examples=200, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 60), st.integers(1, 40), st.sampled_from([2, 5, 30, 200])), max_size=6)
)
@example([(0, 1, 200), (1, 21, 5)])  # a day's flood, and three faint weeks
def test_joining_ends_and_keeps_each_day_once(surges):
    leads, copies = [surge(*each) for each in surges], iter(range(1000))
    with pytest.MonkeyPatch.context() as patch:  # an endless loop runs out of copies
        copy = area.replace
        patch.setattr(area, "replace", lambda *old, **new: (next(copies), copy(*old, **new))[1])
        joined = area.join_area(leads)
    assert days_of(joined) == days_of(leads)
    assert all(one.end <= other.start for one, other in pairwise(sorted(each.window for each in joined)))


@pytest.mark.parametrize(("days", "like_a_holiday"), [(1, True), (9, False)])
def test_a_lull_that_outlasts_a_holiday_is_news(days, like_a_holiday):
    rows = stations.readings(240, [(IDS, 183, 183 + days, 0.5)])
    (item,) = discover(events=rows, **stations.INPUTS, **stations.QUICK).overview.briefing
    assert (item.window.start, item.holiday) == (day(183), "Independence Day")
    assert item.like_a_holiday == like_a_holiday


@pytest.mark.parametrize("observed", [580_000, 20_000])
def test_the_interval_of_a_sure_change_leaves_out_no_change(observed):
    wild = Dispersion(1.0, 0.5, 0.0, 0.0)
    figures = Figures.counted(observed, 100_000, wild, 2.0, 0.9, (6.0, 1e-4))
    assert not figures.ratio_low <= 1 <= figures.ratio_high
    assert figures.ratio_low < figures.ratio < figures.ratio_high
