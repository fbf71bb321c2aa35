from datetime import date, datetime, timedelta

import pandas as pd
import pytest

from tests import town
from tloho_geo import InputError
from tloho_geo.baseline.coverage import Coverage
from tloho_geo.baseline.span import Window
from tloho_geo.events import EventOptions, snap_events
from tloho_geo.runs.scan.schedule import HISTORY, Schedule

LAST_DAY = datetime(2025, 5, 4)


def covered(events=None, **options):
    return Coverage(
        snap_events(
            [town.events() if events is None else events], town.city().network, EventOptions(**options)
        )
    )


def until(moment):
    return town.events()[town.events()["time"] < moment]


@pytest.fixture(scope="module")
def data():
    return covered()


def test_both_days_are_included_and_a_night_runs_into_the_next_day(data):
    windows = Schedule.of("2025-03-10", date(2025, 3, 12), "22-02").windows(data)
    assert windows == [
        Window(datetime(2025, 3, day, 22), datetime(2025, 3, day + 1, 2)) for day in (10, 11, 12)
    ]


@pytest.mark.parametrize(
    ("options", "size", "hours"),
    [
        ({}, 63, 24),
        ({"hours": "0-24"}, 63, 24),
        ({"hours": "6-6"}, 64, 24),
        ({"hours": (7, 9)}, 63, 2),
        ({"hours": "07:30–09:00"}, 63, 1.5),
        ({"every": 6}, 252, 6),
        ({"every": "168h"}, 10, 168),  # from Wednesday to Wednesday, as --from has it
    ],
)
def test_without_dates_all_of_the_data_is_scanned(data, options, size, hours):
    windows = [
        each
        for each in Schedule.of("2020-01-01", "2030-01-01", **options).windows(data)
        if not data.is_empty(each)
    ]
    assert len(windows) == size and {each.end - each.start for each in windows} == {timedelta(hours=hours)}
    assert set(Schedule.of(**options).windows(data)) <= set(windows) or hours == 168


@pytest.mark.parametrize("options", [{"hours": "22-02"}, {"hours": "0-6"}, {"every": 5}, {}])
def test_flags_repeat_the_schedule(options):
    schedule = Schedule.of("2025-03-10", "2025-03-12", **options)
    words = schedule.flags().split()
    given = {flag[2:]: value for flag, value in zip(words[::2], words[1::2], strict=True)}
    assert Schedule.of(given.pop("from"), given.pop("to"), **given) == schedule


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"hours": "noon"}, "--hours"),
        ({"hours": "12-25"}, "--hours"),
        ({"hours": "12"}, "--hours"),
        ({"every": 0}, "--every"),
        ({"every": 1.5}, "--every"),
        ({"hours": "1-2", "every": 1}, "not both"),
        ({"first": "2025-03-02", "last": "2025-03-01"}, "comes before"),
        ({"first": "03/02/2025"}, "--from"),
        ({"last": "2025-03-02 12:00"}, "--hours"),
        ({"first": "2025-03-02", "latest": True}, "--latest"),
        ({"first": "2026-01-01"}, "2025-03-03 to 2025-05-04"),
    ],
)
def test_mistakes_name_their_flag(data, options, words):
    with pytest.raises(InputError, match=words):
        Schedule.of(**options).windows(data)


def test_the_hour_that_the_clocks_skip_is_no_window():
    windows = Schedule.of("2025-03-30", "2025-03-30", every=1).windows(covered(tz="Europe/Berlin"))
    assert [each.start.hour for each in windows] == [0, 1, *range(3, 24)]


def test_dates_without_times_allow_whole_days_only():
    data = covered(town.events().assign(time=town.events()["time"].dt.date.astype(str)))
    assert Schedule.of(latest=True).newest(data)[0] == Window(LAST_DAY, LAST_DAY + timedelta(days=1))
    with pytest.raises(InputError, match="whole days"):
        Schedule.of(hours="12-18").windows(data)


def test_stray_dates_do_not_stretch_the_range():
    strays = town.events()[:2].assign(time=pd.to_datetime(["2001-01-01 09:00", "2026-06-01 23:59"]))
    data = covered(pd.concat([town.events(), strays]))
    assert len(Schedule.of().windows(data)) == 63
    assert Schedule.of(latest=True).newest(data)[0].start == LAST_DAY


@pytest.mark.parametrize(
    ("export", "options", "newest"),
    [
        (24, {}, 0),  # the last event is some minutes before midnight
        (17, {}, -24),
        (17, {"hours": "12-18"}, -12),
        (18, {"hours": "12-18"}, 12),
        (14.5, {"every": 1}, 13),
        (24, {"hours": "22-02"}, -2),
        (24, {"last": "2025-05-01"}, -72),
    ],
)
def test_latest_is_the_newest_complete_window(export, options, newest):
    schedule, data = Schedule.of(latest=True, **options), covered(until(LAST_DAY + timedelta(hours=export)))
    *history, window = schedule.with_history([schedule.newest(data)[0]], data)
    assert window.start == LAST_DAY + timedelta(hours=newest)
    assert history == [window.shifted(timedelta(days=-back)) for back in range(HISTORY, 0, -1)]


def test_remembered_counts_are_the_true_ones(data):
    windows = Schedule.of(every=7).windows(data)[:20]
    truth = snap_events([town.events()], town.city().network).count(windows)
    data.count(windows[::3])
    assert truth.any() and (data.count(windows) == truth).all()
