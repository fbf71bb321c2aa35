"""Layouts that invite a silent misreading. The rows are made up."""

import json
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer

from tests.events.town import LAT, LON, WHEN, assert_one_event, look, said, town
from tloho_geo.errors import InputError
from tloho_geo.events import snap_events

T, P = "2024-03-15 13:45", f"{LAT},{LON}"
STAMPS = pd.date_range("2024-03-13 00:05", periods=6, freq="3127min")


def dated(header, spell):
    return f"{header},lat,lon\n" + "".join(f"{spell(stamp)},{P}\n" for stamp in STAMPS)


@pytest.mark.parametrize(
    "header", ["Uheldsdato,Uheldstidspunkt,startdato", "dagsetning,klukkan,start_date", "siku,saa,valid_date"]
)
def test_the_date_that_the_clock_belongs_to_is_taken(write, header):
    found = look(write(dated(header, lambda t: f"{t:%Y-%m-%d,%H:%M},2024-05-{t.day}")))
    assert (found.first, found.last) == (STAMPS[0], STAMPS[-1])
    assert f"not {header.split(',')[2]!r}" in said(found)


def test_another_date_is_mentioned_whatever_its_name(write):
    assert "not 'siku'" in said(look(write(f"time,siku,lat,lon\n{T},2024-01-20,{P}\n")))


@pytest.mark.parametrize(
    ("header", "spelling", "is_taken"),
    [
        ("datetime,minute", "%Y%m%d%H,%M", True),
        ("사고일시,사고분", "%Y-%m-%d %H시,%M", True),
        ("datetime,dakika", "%Y%m%d%H,%M", False),
        ("date,hour,dakika", "%Y-%m-%d,%H,%M", False),
    ],
)
def test_minutes_in_a_column_of_their_own(write, header, spelling, is_taken):
    path = write(dated(header, lambda t: t.strftime(spelling)))
    found = look(path)
    assert (found.last == STAMPS[-1], "may be the minute" in said(found)) == (is_taken, not is_taken)
    assert look(path, time_col=header).last == STAMPS[-1]


@pytest.mark.parametrize("spelling", ["%H", "%H%M", "%H:%M"])
def test_a_time_of_day_under_an_unknown_name_is_mentioned(write, spelling):
    path = write(dated("date,kind,saa", lambda t: f"{t:%Y-%m-%d},{t.day % 3},{t.strftime(spelling)}"))
    assert "'saa' may be the time of day" in said(look(path)) and "date,saa" in said(look(path))
    assert look(path, time_col="date,saa").last.hour == 20


@pytest.mark.parametrize("name", ["N°", "N", "N incident", "Crashes no"])
def test_a_record_number_is_no_count(write, name):
    found = look(write(dated(f"{name},time", lambda t: f"{t.minute * 37 % 101 + 9},{t}")))
    assert found.daily.sum() == 6 and "record number" in said(found)


def test_small_counts_called_n_are_counts(write):
    assert look(write(dated("n,time", lambda t: f"{t.minute % 2 + 1},{t}"))).daily.sum() == 9


def test_the_hour_24(write):
    for content in ("time,lat,lon\n2024-03-14T24:22:00", "date,time,lat,lon\n2024-03-14,24:22"):
        found = look(write(f"{content},{P}\n"))
        assert_one_event(found, datetime(2024, 3, 15, 0, 22))
        assert "next day" in said(found)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Month,Day,Hour,lat,lon\nMarch,15,13", {}),
        ("Month,Day,Hour,lat,lon\n3,15,13", {"time_col": "Month,Day,Hour"}),
        ("time,date,lat,lon\n13:45,15 Mar", {}),
        ("date,lat,lon\n03/15 13:45", {}),
    ],
)
def test_a_missing_year_is_named(write, content, options):
    with pytest.raises(InputError, match="year is missing"):
        look(write(f"{content},{P}\n"), **options)


@pytest.mark.parametrize(
    "content", [f"7;{T};POINT(41.9028 12.4964)", f"time,geom\n{T}+01,POINT(41.9028 12.4964)"]
)
def test_points_that_may_have_latitude_first(write, content):
    path = write(content + "\n")
    assert "--point-order" in look(path).open[0]
    assert_one_event(look(path, point_order="latlon"), lon=12.4964, lat=41.9028)
    assert look(path, point_order="lonlat").bbox[0] == 41.9028
    assert snap_events(path, town(12.4964, 41.9028)).first == WHEN


def test_points_at_sea(write):
    notes = said(look(write(f"time,lat,lon\n{T},37.7712,122.4231\n")))
    assert "at sea" in notes and "America/Los_Angeles" in notes
    assert "at sea" not in said(look(write(f"time,lat,lon\n{T},{P}\n")))


def sixtieths(degrees, digits):
    units = round(degrees * 3600 * 10**digits)
    minutes, rest = divmod(units, 60 * 10**digits)
    return f"{minutes // 60}{minutes % 60:02}{rest:0{2 + digits}}"


def scattered(write, spell, lon, lat, header="lon,lat"):
    points = np.array([lon, lat]) + np.random.default_rng(0).uniform(0, 0.02, (30, 2))
    rows = "".join(f"{T},{spell(x)},{spell(y)}\n" for x, y in points)
    return write(f"time,{header}\n{rows}"), [*points.min(axis=0), *points.max(axis=0)]


@pytest.mark.parametrize(
    ("spell", "lon", "lat"),
    [
        (lambda v: f"{v * 1e5:07.0f}", 4.835, 45.76),
        (lambda v: f"{v * 1e7:.0f}", -73.99, 40.73),
        (lambda v: sixtieths(v, 3), 135.5, 34.69),
        (lambda v: sixtieths(v, 1), 135.5, 34.69),
    ],
)
def test_degrees_without_a_decimal_mark(write, spell, lon, lat):
    path, box = scattered(write, spell, lon, lat)
    found = look(path)
    assert (
        found.open == []
        and found.bbox == pytest.approx(box, abs=3e-5)
        and "were read as degrees" in said(found)
    )


def test_figures_that_could_be_degrees_or_metres_are_left_to_the_user_or_the_roads(write):
    path, box = scattered(write, lambda v: f"{v * 1e5:.0f}", 4.835, 45.76)
    assert look(path).bbox is None and "--crs EPSG:4326" in look(path).open[0]
    assert look(path, crs="EPSG:4326").bbox == pytest.approx(box, abs=3e-5)
    assert look(path, crs="EPSG:32631").bbox[1] == pytest.approx(41.33, abs=0.01)
    assert snap_events(path, town(4.835, 45.77), max_distance=2_000).used == 30


def test_metres_whose_decimal_mark_was_lost(write):
    x, y = Transformer.from_crs(4326, 25833, always_xy=True).transform(LON, LAT)
    path = write(f"time;x;y\n{T};{x:,.3f};{y:,.3f}\n".replace(",", "."))
    assert "decimal mark" in look(path).open[0]
    assert_one_event(look(path, crs="EPSG:25833"))
    assert "decimal mark" in said(look(path, crs="EPSG:25833"))


def test_whole_metres_in_wkt_under_any_name(write):
    x, y = Transformer.from_crs(4326, 25833, always_xy=True).transform(LON, LAT)
    assert_one_event(look(write(f"time;sted\n{T};POINT Z({x:.0f} {y:.0f} 12)\n"), crs="EPSG:25833"))


def test_routes(write):
    path = write(f'time,path\n{T},"[[{LON},{LAT}],[13.45,52.55],[13.5, 52.6]]"\n')
    assert_one_event(look(path))
    assert "first point" in said(look(path))
    assert_one_event(look(path, at="end"), lon=13.5, lat=52.6)
    with pytest.raises(InputError, match="holds routes"):
        look(write(f'time,path\n{T},"LINESTRING ({LON} {LAT}, 13.5 52.6)"\n'))


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("keys", [("data", "status_changes"), ("response", "docs")])
def test_records_under_keys_of_any_name(write, keys, indent):
    spot = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [LON, LAT]}}
    reply = {"header": {"v": 1}, keys[0]: {keys[1]: [{"event_time": T, "event_location": spot}] * 2}}
    assert_one_event(look(write(json.dumps(reply, indent=indent), "e.json")), rows=2)


@pytest.mark.parametrize("lon", ["(1.5441)", "1.5441-"])
def test_negatives_as_accountants_write_them(write, lon):
    assert_one_event(look(write(f"time,lat,lon\n{T},53.8,{lon}\n")), lon=-1.5441, lat=53.8)
