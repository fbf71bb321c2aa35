from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from tests import town
from tloho_geo import InputError
from tloho_geo.baseline import windows
from tloho_geo.baseline.span import Window, minute_of
from tloho_geo.runs.inputs import baselines_for
from tloho_geo.study import Study

DAY = datetime(2024, 6, 15)
WINDOW = Window(DAY + timedelta(hours=12), DAY + timedelta(hours=18))


class Steady:
    """A city with 100 events an hour, from `before` weeks ahead of DAY to `after` weeks past it."""

    timezone, resolution, period, junctions = "Europe/London", "minute", None, town.city().network.size
    partial, late, reading_length = (), (), 0

    def __init__(self, before=12, after=12, rate=100, shares=(11, 19, 17, 25, 28)):
        self.edges = np.cumsum([0, *shares])
        hours = pd.date_range(DAY - timedelta(weeks=before), DAY + timedelta(weeks=after, days=1), freq="h")
        self.all = pd.Series(rate, hours)

    def set(self, week, value, hours=(0, 23)):
        day = DAY + timedelta(weeks=week)
        self.all[day + timedelta(hours=hours[0]) : day + timedelta(hours=hours[1])] = value
        return self

    @property
    def hourly(self):
        return self.all[self.all > 0]

    first = property(lambda self: self.hourly.index[0])
    last = property(lambda self: self.hourly.index[-1] + timedelta(minutes=59))

    def records(self, start, end):
        """Each hour's events are shared among the first junctions."""
        hourly = self.hourly[start : end - timedelta(minutes=1)]
        minutes, junctions = (
            np.array([minute_of(each) for each in hourly.index], int),
            np.arange(len(self.edges) - 1),
        )
        counts = np.diff(hourly.to_numpy()[:, None] * self.edges // 100)
        yield minutes.repeat(len(junctions)), np.tile(junctions, len(minutes)), counts.ravel()


def compare_weeks(events, window, **settings):
    study = Study.of(events="(steady)", docks=False, **settings)
    return windows.compare_weeks(baselines_for(window, town.city().network, events, study), window)


def weeks(chosen):
    return [(each.start - WINDOW.start).days // 7 for each in chosen]


def reasons(comparison):
    return {weeks([window])[0]: reason for window, reason in comparison.skipped}


def test_takes_the_nearest_weeks_on_both_sides():
    comparison = compare_weeks(Steady().set(0, 150), WINDOW)
    assert weeks(comparison.baseline) == [-4, -3, -2, -1, 1, 2, 3, 4]
    assert comparison.citywide_ratio == pytest.approx(1.5, rel=0.01)
    assert not comparison.skipped and not comparison.warnings


def test_past_only():
    assert weeks(compare_weeks(Steady(), WINDOW, weeks=4, past_only=True).baseline) == [-4, -3, -2, -1]


def test_gaps_half_empty_weeks_and_excluded_dates_are_skipped_with_reasons():
    events = Steady().set(1, 0).set(-1, 45).set(2, 0, hours=(16, 17))
    comparison = compare_weeks(events, WINDOW, exclude=[date(2024, 6, 1)])
    assert weeks(comparison.baseline) == [-6, -5, -4, -3, 3, 4, 5, 6]
    assert reasons(comparison) == {
        -2: "excluded: 2024-06-01",
        -1: "half empty: 270 events where about 600 are usual",
        1: "gap in the data: no events in the whole city",
        2: "gap in the data: 2 of its 6 hours are empty",
    }


def test_empty_hours_in_thin_data_are_not_a_gap():
    assert not compare_weeks(Steady(rate=1).set(1, 0, hours=(12, 15)), WINDOW).skipped
    in_hundreds = Steady(shares=[100])
    in_hundreds.all *= np.random.default_rng(0).poisson(1, len(in_hundreds.all))
    skipped = reasons(
        compare_weeks(in_hundreds.set(1, 0, hours=(12, 15)).set(1, 200, hours=(16, 17)), WINDOW)
    )
    assert 1 not in skipped


def test_a_window_cut_short_by_the_end_of_the_export_says_so():
    events = Steady(after=0)
    events.all = events.all[: WINDOW.end - timedelta(hours=2)]
    assert "the events end during it" in compare_weeks(events, WINDOW).warnings[0]


def test_one_huge_week_does_not_set_the_citywide_figure():
    assert compare_weeks(Steady().set(2, 600), WINDOW).citywide_ratio == pytest.approx(1, rel=0.01)


def test_a_window_of_years_is_refused():
    with pytest.raises(InputError, match="over a year"):
        compare_weeks(Steady(), Window(DAY, DAY + timedelta(days=36_500)))


def test_a_window_that_looks_like_a_gap_is_analysed_with_a_warning():
    (warning,) = compare_weeks(Steady().set(0, 0, hours=(15, 23)), WINDOW).warnings
    assert "itself looks like a gap" in warning and "3 of its 6 hours" in warning


@pytest.mark.parametrize(
    ("holidays", "words"), [("AZ", "falls on National Liberation Day"), ("none", "like a gap")]
)
def test_a_quiet_holiday_is_named_and_not_called_a_gap(holidays, words):
    (warning,) = compare_weeks(Steady().set(0, 30), WINDOW, holidays=holidays).warnings
    assert words in warning and "180 events where about 600" in warning


def test_a_long_window_is_never_compared_with_itself():
    comparison = compare_weeks(Steady(), Window(DAY, DAY + timedelta(days=10)), weeks=4)
    assert [(each.start - DAY).days for each in comparison.baseline] == [-28, -14, 14, 28]


def test_a_night_when_the_clocks_change_is_no_baseline():
    night = Window(datetime(2024, 4, 7), datetime(2024, 4, 7, 4))
    assert [(w.start.date(), why) for w, why in compare_weeks(Steady(), night).skipped] == [
        (date(2024, 3, 31), "the clocks changed during it")
    ]


def test_fewer_weeks_than_asked_is_a_warning_and_too_few_an_error():
    assert "Only 4 of 8" in compare_weeks(Steady(3, 1), WINDOW).warnings[0]
    with pytest.raises(InputError, match=r"Only 2 baseline week.*more weeks"):
        compare_weeks(Steady(1, 1), WINDOW)


def test_an_empty_window_says_whether_it_is_a_gap_or_outside():
    with pytest.raises(InputError, match="a gap in the data"):
        compare_weeks(Steady().set(0, 0), WINDOW)
    with pytest.raises(InputError, match="outside the data"):
        compare_weeks(Steady(), WINDOW.shifted(timedelta(days=400)))


def test_dates_without_times_need_whole_days():
    events = Steady()
    events.resolution = "day"
    with pytest.raises(InputError, match="whole dates"):
        compare_weeks(events, WINDOW)
