"""The order of day and month, time zones and changes of the clock."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from tests.events.town import LAT, LON, WHEN, assert_one_event, look, row, said, table, town
from tloho_geo.errors import InputError
from tloho_geo.events import snap_events


def test_month_first_dates_that_prove_themselves_only_at_the_end(write):
    found = look(write(table(*[row("01/02/2024 10:00")] * 40_000, row("01/13/2024 10:00"))))
    assert (found.first, found.usable, found.open) == (datetime(2024, 1, 2, 10), 40_001, [])


def test_one_file_settles_the_order_for_the_others(write):
    write(table(row("01/02/2024 10:00")), "a.csv")
    found = look(write(table(row("13/02/2024 10:00")), "b.csv").parent)
    assert (found.first, found.open) == (datetime(2024, 2, 1, 10), [])


def test_files_that_prove_different_orders_settle_nothing_for_a_third(write):
    write(table(row("13/02/2024 10:00")), "a.csv")
    folder = write(table(row("02/14/2024 10:00")), "b.csv").parent
    assert (look(folder).usable, look(folder).open) == (2, [])
    write(table(row("01/02/2024 10:00")), "c.csv")
    assert look(folder).open[0].startswith("c.csv")


def test_another_date_column_can_settle_the_order(write):
    found = look(write(f"Date,lat,lon,Updated On\n{row('02/08/2015 11:43 PM')},02/15/2015 12:43 PM\n"))
    assert_one_event(found, datetime(2015, 2, 8, 23, 43))


def test_ambiguous_dates_are_described_but_not_counted(write):
    path = write(table(row("6/1/2014 0:01:00")))
    found = look(path)
    assert found.usable == 1
    assert "--date-order dmy or --date-order mdy" in found.open[0]
    with pytest.raises(InputError, match="'6/1/2014' are ambiguous"):
        snap_events(path, town())
    assert_one_event(look(path, date_order="mdy"), datetime(2014, 6, 1, 0, 1))
    assert_one_event(look(path, date_order="dmy"), datetime(2014, 1, 6, 0, 1))


def test_dates_that_need_no_question(write):
    assert_one_event(look(write(table(row("3/3/2024 10:00")))), datetime(2024, 3, 3, 10))
    assert_one_event(look(write(table(row("01.02.2024 10:00")))), datetime(2024, 2, 1, 10))


def test_short_years(write):
    assert look(write(table(row("01.03.24"), row("02.03.24")))).open == []
    days = pd.date_range("2024-01-10", "2024-01-20")
    found = look(write(table(*map(row, days.strftime("%d/%m/%y")))))
    assert (found.first, found.last, found.open) == (days[0], days[-1], [])
    year_first = look(write(table(*map(row, days.strftime("%y/%m/%d")))))
    assert "--date-order ymd" in year_first.open[0]


def test_a_file_that_mixes_orders_or_contradicts_the_flag(write):
    days = pd.date_range("2024-01-05", "2024-01-25")
    mixed = write(table(*map(row, [*days.strftime("%d/%m/%Y"), *days[:12].strftime("%m/%d/%Y")])))
    with pytest.raises(InputError, match="--date-order"):
        snap_events(mixed, town())
    assert (
        "--date-order" in look(write(table(*map(row, days.strftime("%d/%m/%Y")))), date_order="mdy").open[0]
    )


def test_offsets_go_to_the_zone_of_the_city_or_of_the_flag(write):
    path = write(table(row("2024-03-15T12:45:00Z"), row("2024-03-15T07:45:00-05:00"), row("1710506700")))
    assert_one_event(look(path), rows=3)
    assert look(path).timezone == "Europe/Berlin"
    assert_one_event(look(path, tz="Asia/Tokyo"), WHEN.replace(hour=21), rows=3)


def test_the_zone_that_stamps_were_written_in(write):
    assert_one_event(look(write(table(row("2024-03-15 12:45"))), source_tz="UTC"))
    assert_one_event(look(write(table(row("2024-03-15T13:45:00Z"))), source_tz="local"))
    assert_one_event(look(write(table(row())), tz="Asia/Tokyo"))


def test_dates_stored_as_utc_midnights_keep_their_day():
    frame = pd.DataFrame(
        {"date": pd.to_datetime(["2024-03-15", "2024-03-16"], utc=True), "lat": 40.7, "lon": -74}
    )
    assert (look(frame).first, look(frame).resolution) == (datetime(2024, 3, 15), "day")


def test_both_passes_of_the_repeated_hour_share_it_and_that_is_said(write):
    found = snap_events(write(table(row("2024-10-27T00:30Z"), row("2024-10-27T01:30Z"))), town())
    assert found.hourly.to_dict() == {pd.Timestamp("2024-10-27 02:00"): 2}
    assert "Clocks went back at 2024-10-27 02:00" in said(found)


def test_stamps_in_the_skipped_hour(write):
    path = write(table(row("2024-03-31 02:30"), row(), row()))
    assert "clocks skipped" in said(look(path))
    assert look(path, source_tz="Europe/Paris").dropped == {"unreadable time": 1}


def test_utc_read_as_local_shows_in_the_daily_rhythm():
    hours = pd.date_range("2024-01-08", periods=24 * 7, freq="h")
    local = hours.repeat((12 - 11 * np.cos((hours.hour - 4) * np.pi / 12)).astype(int))
    utc = local + pd.Timedelta(hours=8)

    def notes(stamps):
        return said(look(pd.DataFrame({"time": stamps, "lat": 47.6, "lon": -122.3})))

    assert "quietest" not in notes(local) + notes(utc.tz_localize("UTC"))
    assert "rather than local time, set --source-tz UTC" in notes(utc)
    assert "--source-tz local" in notes(local.tz_localize("UTC"))


@pytest.mark.parametrize(
    ("stamp", "resolution"),
    [("2024-03-15", "day"), ("2024-03-15 13:00", "hour"), ("2024-03-15 13:01", "minute")],
)
def test_resolution(stamp, resolution):
    frame = pd.DataFrame({"time": ["2024-03-14", stamp], "lat": LAT, "lon": LON})
    assert snap_events(frame, town()).resolution == resolution
