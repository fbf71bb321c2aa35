from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from tloho_geo.events import numbers
from tloho_geo.events.when import stamps, timezones

seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)
moments = st.datetimes(datetime(1990, 1, 1), datetime(2029, 12, 31)).map(lambda t: t.replace(microsecond=0))
lons = st.integers(-179_999_999, 179_999_999).map(lambda n: n / 1e6)
lats = st.integers(-89_999_999, 89_999_999).map(lambda n: n / 1e6)

SPELLINGS = {
    None: ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.123456789", "%Y/%m/%d %H:%M:%S", "%Y%m%d%H%M%S",
           "%Y%m%dT%H%M%S", "%d %b %Y %H:%M:%S", "%B %d, %Y %I:%M:%S %p", "%d%b%Y:%H:%M:%S",
           "%a %b %d %H:%M:%S %Y", "%Y年%m月%d日 %H時%M分%S秒", "%Y-%m-%d-%H.%M.%S"],
    "dmy": ["%d/%m/%Y %H:%M:%S", "%d.%m.%Y %H.%M.%S", "%d-%m-%y %H:%M:%S", "%H:%M:%S %d/%m/%Y"],
    "mdy": ["%m/%d/%Y %I:%M:%S %p", "%m/%d/%y %H:%M:%S", "%m-%d-%Y, %I:%M:%S%p"],
    "ymd": ["%y/%m/%d %H:%M:%S"],
}  # fmt: skip


def seconds(moment):
    return moment.replace(tzinfo=UTC).timestamp()


@seeded
@given(st.lists(moments, min_size=1, max_size=5))
def test_stamps_are_read_back_in_any_mixture_of_spellings(written):
    for order, spellings in SPELLINGS.items():
        text = pa.array([moment.strftime(spelling) for moment in written for spelling in spellings])
        read = stamps.read_stamps(text, order)
        assert read.seconds.tolist() == [seconds(moment) for moment in written for _ in spellings]
        assert not read.absolute.any()


@seeded
@given(moments, st.integers(-48, 56), st.sampled_from(["%Y-%m-%dT%H:%M:%S%z", "%d %b %Y %H:%M:%S GMT%z"]))
def test_an_offset_is_never_dropped(moment, quarters, spelling):
    aware = moment.replace(tzinfo=timezone(timedelta(minutes=15 * quarters)))
    for text in (aware.isoformat(), aware.strftime(spelling)):
        for others in ([], ["not a time"]):  # the second forces the slower reader
            read = stamps.read_stamps(pa.array([text, *others]))
            assert (read.seconds[0], read.absolute[0]) == (aware.timestamp(), True)


@seeded
@given(moments, st.sampled_from([1, 10**3, 10**6]))
def test_epochs_in_any_unit(moment, unit):
    epoch = int(seconds(moment)) * unit
    for values in (pa.array([epoch]), pa.array([str(epoch)]), pa.array([float(epoch)])):
        read = stamps.read_stamps(values)
        assert (read.seconds[0], read.absolute[0]) == (seconds(moment), True)


@seeded
@given(
    moments, st.sampled_from(["Europe/London", "America/St_Johns", "Australia/Lord_Howe", "Asia/Kathmandu"])
)
def test_conversion_agrees_with_the_standard_library(moment, zone):
    expected = moment.replace(tzinfo=UTC).astimezone(ZoneInfo(zone)).replace(tzinfo=None)
    assert timezones.to_clock(np.array([seconds(moment)]), zone)[0] == seconds(expected)


@seeded
@given(
    st.lists(
        st.none() | st.text("0123456789-/:.,+ TZapm°'NE()²٣", max_size=25) | st.text(max_size=12), max_size=8
    )
)
def test_any_text_gives_one_value_a_row(texts):
    values = pa.array(texts, pa.string())
    for read in (
        stamps.read_stamps(values).seconds,
        stamps.read_clocks(values, stamps.clock_style(values))[0],
        stamps.read_calendar(values, values, values),
        numbers.read_coordinates(values),
        *numbers.read_points(values),
    ):
        assert read.shape == (len(texts),)
        assert not np.isinf(read).any()


@pytest.mark.parametrize(
    "text",
    [
        "15 mars 2024 13h45",
        "15. März 2024 13:45 Uhr",
        "15 de marzo de 2024, 1:45 p. m.",
        "15 марта 2024 13:45",
        "Friday, March 15th, 2024 at 1:45 PM",
        "2024. 3. 15. 오후 1:45",
        "2024/3/15 下午 01:45:00",
        "15.3.2024 klo 13.45",
        "令和6年3月15日 13時45分",
        "113/03/15 13:45",
        "15/03/2567 13:45",
        "15-MAR-24 01.45.00.000000 PM",
        "202403151345",
        "２０２４/０３/１５ １３:４５",
        "2024-03-15 13:45:00,5",
        "45366.572916667",
        " '2024-03-15 13:45' ",
        "15/03/2024 1345",
        "2024 Mar 15 01:45:00 PM",
        "2024-03-15 13:45 BST",
        "15/03/2024 - 13:45",
    ],
)
def test_stamps_of_many_countries(text):
    assert stamps.read_stamps(pa.array([text]), "dmy").seconds[0] == seconds(datetime(2024, 3, 15, 13, 45))


@pytest.mark.parametrize(
    "text",
    ["2023-02-29 10:00", "2024-13-01", "2024-03-15 25:00", "2024-03-15 10:61", "2024-03", "13:45", "2024",
     "2024-03-15 13:45 AM", "2024-03-15 13:45+25:00", "March 2024", "2024-03-0015", "nan"],
)  # fmt: skip
def test_impossible_stamps_are_not_rolled_over(text):
    assert np.isnan(stamps.read_stamps(pa.array([text])).seconds[0])


def test_noon_midnight_and_the_end_of_the_day():
    text = ["3/15/2024 12:05 AM", "3/15/2024 12:05 PM", "3/15/2024 24:00"]
    read = stamps.read_stamps(pa.array(text), "mdy").seconds - seconds(datetime(2024, 3, 15))
    assert read.tolist() == [300, 12 * 3600 + 300, 24 * 3600]


@pytest.mark.parametrize(
    ("values", "minutes"),
    [
        (["5", "945", "1345"], [5, 585, 825]),
        (["0005", "0015"], [5, 15]),
        (["5", "13", "99"], [300, 780, np.nan]),
        (["94500", "134500"], [585, 825]),
        (["9.45", "13.45"], [585, 825]),
        (["0.25", "0.5"], [360, 720]),
        (["35160", "49580"], [586, 49580 / 60]),
        (["1:45 PM", "9h45", "3 pm", "13.45.00", "13 Uhr"], [825, 585, 900, 825, 780]),
        (["13-14", "13:30-13:59", "DE 9:00 A 9:59"], [780, 810, 540]),
        (["1899-12-30 13:45:00", "1899-12-31T09:45:00.000"], [825, 585]),
    ],
)
def test_clocks_in_a_column_of_their_own(values, minutes):
    values = pa.array(values)
    np.testing.assert_allclose(stamps.read_clocks(values, stamps.clock_style(values))[0] / 60, minutes)


@seeded
@given(lons)
def test_degrees_in_any_spelling(value):
    size, letter = abs(value), "W" if value < 0 else "E"
    minutes, rest = divmod(round(size * 3_600_000), 60_000)
    text = [
        f"{value:.6f}",
        f" {value:+.6f} ",
        f"{value:.6f}".replace(".", ",").replace("-", "−"),
        f"{value:.9E}",
        f"{size:.6f}° {letter}",
        f"{letter}{size:.6f}",
        f"{minutes // 60}°{minutes % 60}'{rest / 1000:.3f}\"{letter}",
    ]
    np.testing.assert_allclose(numbers.read_coordinates(pa.array(text)), value, rtol=0, atol=1e-6)


@seeded
@given(st.integers(100_000, 999_999_999), st.sampled_from([",.", ".,", " ,", "'.", "\u202f,"]))
def test_metres_with_marks_between_thousands(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert numbers.read_coordinates(pa.array([text]))[0] == pytest.approx(cents / 100)


@seeded
@given(lons, lats)
def test_points_in_any_spelling(lon, lat):
    x, y = f"{lon:.6f}", f"{lat:.6f}"
    text = [
        f"POINT ({x} {y})",
        f"SRID=4326;POINT Z({x} {y} 3)",
        f"MULTIPOINT (({x} {y}))",
        f"({y}, {x})",
        f"{y},{x}",
        f"{y} {x}",
        f"{y}; {x}".replace(".", ","),
        f"1 MAIN ST\nTOWN, ST 12345\n({y}, {x})",
        f"c({x}, {y})",
        f'{{"type": "Point", "coordinates": [{x}, {y}]}}',
        f"{{'latitude': '{y}', 'longitude': '{x}'}}",
        shapely.Point(lon, lat).wkb_hex,
    ]
    np.testing.assert_allclose(np.transpose(numbers.read_points(pa.array(text))), [[lon, lat]] * len(text))


def test_what_is_not_a_point_gives_none():
    text = [
        "LINESTRING (1 2, 3 4)",
        "POINT EMPTY",
        "MULTIPOINT (1 2, 3 4)",
        "MAIN ST",
        "(, )",
        "(1.5, 2.5, 3.5, 4)",
    ]
    assert np.isnan(numbers.read_points(pa.array(text))).all()


@pytest.mark.parametrize(
    "spelling", ["%m/%d/%Y %H:%M:%S", "%b %d, %Y %I:%M %p", "%m/%d/%Y %I:%M %p", "%m/%d/%Y %Hh%M"]
)
def test_many_stamps_with_few_dates_and_clocks(spelling):
    moments = np.datetime64("2024-03-01T00:00") + 15 * np.arange(4_000)
    text = pa.array([moment.strftime(spelling) for moment in moments.tolist()])
    np.testing.assert_array_equal(stamps.read_stamps(text, "mdy").seconds, 60 * moments.astype(int))
