"""Recognising columns, on headers in the style of real portals. The rows are made up."""

from datetime import datetime

import pytest
from pyproj import Transformer

from tests.events.town import LAT, LON, WHEN, assert_one_event, look, said
from tloho_geo.errors import InputError

T, P = "2024-03-15 13:45", f"{LAT},{LON}"
UTM = Transformer.from_crs(4326, 25833, always_xy=True).transform(LON, LAT)
OTHER = "2024-03-20 09:10"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Updated On,Date,Latitude,Longitude", f"{OTHER},{T},{P}"),
        ("Date Rptd,DATE OCC,TIME OCC,LAT,LON", f"03/20/2024 12:00:00 AM,03/15/2024 12:00:00 AM,1345,{P}"),
        (
            "RPT_DT,CMPLNT_FR_DT,CMPLNT_FR_TM,CMPLNT_TO_DT,CMPLNT_TO_TM,Latitude,Longitude",
            f"03/20/2024,03/15/2024,13:45:00,03/16/2024,01:00:00,{P}",
        ),
        ("Closed Date,Created Date,Due Date,Location", f'{OTHER},{T},{OTHER},"({P})"'),
        ("CRASH DATE,CRASH TIME,LATITUDE,LONGITUDE", f"2024-03-15T00:00:00.000,13:45,{P}"),
        (
            "date,day_of_week,time,location_northing,location_easting,latitude,longitude",
            f"15/03/2024,6,13:45,180000,530000,{P}",
        ),
        (
            "Report Datetime,Incident Datetime,Incident Date,Incident Time,point",
            f"{OTHER},{T},2024/03/15,13:45,POINT ({LON} {LAT})",
        ),
        (
            "tripduration,stoptime,starttime,end station latitude,end station longitude,"
            "start station latitude,start station longitude",
            f"30000,{OTHER},{T},1.5,2.5,{P}",
        ),
        ("id,Y,X,timestamp", f"1710000000,{P},1710506700000"),
        ("id,t,lat,lon", f"1710000000,1710506700,{P}"),
        ("Date Of Stop,Time Of Stop,dob,Latitude,Longitude", f"03/15/2024,13:45:00,01/20/1980,{P}"),
        ("date,stop_time,lat,lng", f"2024-03-15,13:45,{P}"),
        ("start_date,stop_date,stop_time,start_time,lat,lng", f"2024-03-15,2024-03-16,01:00,13:45,{P}"),
        ("Date,Month,Year,Time,lat,lon", f"15,3,2024,13:45,{P}"),
        ("DT_ACCDN,HEURE_ACCDN,LOC_LAT,LOC_LONG", f"2024/03/15,13:45:00-13:59:00,{P}"),
        ("eventTime,decimalLatitude,decimalLongitude", f"2024-03-15T12:45:00Z,{P}"),
        ("time_utc,lat,lng", f"2024-03-15 12:45,{P}"),
        ("time_utc,time_local,lat,lng", f"2024-03-15 01:00,{T},{P}"),
        ("Year,Month,Day,Hour,Minute,lat,long", f"2024,March,15,13,45,{P}"),
        (
            "DAY_WEEK,DAY,MONTH,YEAR,HOUR,MINUTE,NOT_HOUR,NOT_MIN,LATITUDE,LONGITUD",
            f"6,15,3,2024,13,45,14,2,{P}",
        ),
        ("date,time,AM/PM,lat,lon", f"2024-03-15,1:45,PM,{P}"),
        ("date,response_time,time,lat,lon", f"2024-03-15,12,13:45,{P}"),
        ("jour,mois,an,hrmn,lat,long", f"15,03,24,13:45,{P}"),
        ("Unfalldatum,Uhrzeit,Breitengrad,Längengrad", f"15.03.2024,13:45,{P}"),
        (
            "fecha_inicio,hora_inicio,fecha_hecho,hora_hecho,latitud,longitud",
            f"2024-03-20,09:10,2024-03-15,13:45,{P}",
        ),
        ("data_inversa,dia_semana,horario,latitude,longitude", f"2024-03-15,sexta-feira,13:45:00,{P}"),
        ("Data do fato,Hora do fato,Latitude,Longitude", f"15/03/2024,13h45,{P}"),
        ("Date et heure,geo_point_2d", f'2024-03-15T13:45:00+01:00,"{LAT}, {LON}"'),
        ("DataOraIncidente,Latitudine,Longitudine", f"15/03/2024 13.45.00,{P}"),
        ("KAZA_TARIHI,KAZA_SAATI,ENLEM,BOYLAM", f"15.03.2024,13:45,{P}"),
        ("Дата ДТП,Время,Широта,Долгота", f"15.03.2024,13:45,{P}"),
        (
            "発生日時　年,発生日時　月,発生日時　日,発生日時　時,発生日時　分,地点緯度,地点経度",
            f"2024,3,15,13,45,{P}",
        ),
        ("發生日期,發生時間,緯度,經度", f"20240315,134500,{P}"),
        ("발생일시,위도,경도", f"{T},{P}"),
        ("wakati,mahali", f'{T},"{P}"'),
        ("when,latitudeE7,longitudeE7", f"{T},525203000,134051000"),
        ("time,lon_lat", f'{T},"{LON},{LAT}"'),
        ("time,coordinates", f'{T},"[{LON}, {LAT}]"'),
        ("time,geom", f"{T},SRID=25833;POINT({UTM[0]} {UTM[1]})"),
    ],
)
def test_portal_headers(write, header, row):
    assert_one_event(look(write(f"{header}\n{row}\n")))


def test_a_date_published_as_the_instant_of_local_midnight(write):
    rows = f"2024/03/14 23:00:00+00,1345,{P}\n2024/07/14 22:00:00+00,905,{P}\n"
    found = look(write("OCC_DATE,OCC_TIME,LAT_WGS84,LONG_WGS84\n" + rows))
    assert (found.first, found.last) == (WHEN, datetime(2024, 7, 15, 9, 5))


@pytest.mark.parametrize("name", ["time_period", "hours_worked", "response_time", "end_time"])
def test_other_numbers_are_not_taken_for_the_clock(write, name):
    assert look(write(f"date,{name},lat,lon\n2024-03-15,3,{P}\n")).resolution == "day"


def test_flags_override_recognition(write):
    path = write(f"date,Seen,lat,lon,b,a\n{OTHER},{T},1.5,2.5,{P}\n")
    found = look(path, time_col="seen", x_col="a", y_col="b")
    assert_one_event(found)
    assert found.columns == {"time": "Seen", "x": "a", "y": "b"}


@pytest.mark.parametrize(
    ("header", "row", "flag"),
    [
        ("a,b,c,d,e", "2024,3,15,13,45", "a,b,c,d,e"),
        ("a,b", "13:45,2024-03-15", "a, b"),
        ("min,hour,day,month,year", "45,13,15,3,2024", "min,hour,day,month,year"),
        ('"a, b",c', f"{T},1", "a, b"),
    ],
)
def test_time_in_several_named_columns(write, header, row, flag):
    assert_one_event(look(write(f"{header},lat,lon\n{row},{P}\n"), time_col=flag))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (
            f"UJAHR,UMONAT,USTUNDE,lat,lon\n2019,1,13,{P}",
            {"time_col": "UJAHR,UMONAT,USTUNDE"},
            "no day of the",
        ),
        (
            f"tpep_pickup_datetime,PULocationID,fare\n{T},132,9.5",
            {},
            "zone or station ids.*no coordinates.*2016",
        ),
        (f"date,address\n{T},1 Main St", {}, "no coordinates.*--x-col"),
        (f"name,lat,lon\nDock,{P}", {}, "--time-col.*'name', 'lat', 'lon'"),
        (f"time,lat,lon\n13:45,{P}", {}, "'13:45', which is not a full date"),
        (f"time,lat,lon\n{T},{P}", {"time_col": "Date"}, r"no column 'Date' \(--time-col\)"),
        (f"time,lat,lon\n{T},{P}", {"at": "both"}, "--at both needs"),
        (f"time,lat,lon\n{T},{P}", {"at": "end"}, "--at end needs"),
        (f"time,lat,lon\n{T},{P}", {"where": ("kind=a",)}, r"no column 'kind' \(--where\)"),
    ],
)
def test_refusals_name_the_true_reason(write, content, options, message):
    with pytest.raises(InputError, match=message):
        look(write(content + "\n"), **options)


def test_trips(write):
    path = write(f"started_at,ended_at,start_lat,start_lng,end_lat,end_lng\n{T},{OTHER},{P},52.6,13.5\n")
    assert_one_event(look(path))
    for options in ({"at": "end"}, {"x_col": "end_lng", "y_col": "end_lat"}, {"time_col": "ended_at"}):
        assert_one_event(look(path, **options), datetime(2024, 3, 20, 9, 10), 13.5, 52.6)
    both = look(path, at="both", time_col="started_at")
    assert (both.rows, both.usable, both.bbox) == (2, 2, (LON, LAT, 13.5, 52.6))
    assert "trip ends" in said(both)


def test_empty_pickups_are_not_replaced_by_drop_offs(write):
    found = look(write(f"pickup_time,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon\n{T},0,0,{P}\n"))
    assert found.dropped == {"coordinates at 0,0": 1}
    assert "--at" in found.open[0]


def test_rows_that_are_counts(write):
    rows = "".join(f"{T},{P},{count}\n" for count in ("3", '"1,200"', "0", "4", "5", "-1", ""))
    path = write("time,lat,lon,Trip count\n" + rows)
    found = look(path)
    assert (found.daily.tolist(), found.usable, found.columns["count"]) == ([1212], 5, "Trip count")
    assert look(path, count_col="none").daily.tolist() == [7]


def test_other_amounts_are_only_suggested(write):
    path = write(f"time,lat,lon,passenger_count\n2024-03-15 13:00,{P},4\n")
    assert look(path).daily.tolist() == [1]
    assert "--count-col" in said(look(path))
    assert look(path, count_col="passenger_count").daily.tolist() == [4]


def test_where(write):
    rows = [("Théft", "007"), ("THEFT ", "8"), ("Arson", "7"), ("Fraud", "7")]
    path = write("time,lat,lon,Type,a=b\n" + "".join(f"{T},{P},{kind},{n}\n" for kind, n in rows))
    assert look(path, where=("type=theft",)).dropped == {"filtered out by --where": 2}
    assert look(path, where=("Type=theft", "Type=arson")).usable == 3
    assert look(path, where=("Type=theft", "a=b=7")).usable == 1
    assert "'Arson'" in look(path, where=("Type=Robbery",)).open[0]


@pytest.mark.parametrize(("lon", "lat"), [(-73.99, 40.73), (-3.19, 55.95), (139.7, 35.68), (-122.3, 47.6)])
def test_swapped_axes_are_put_right_and_said(write, lon, lat):
    path = write(f"time,latitude,longitude\n{T},{lon},{lat}\n")
    assert_one_event(look(path), lon=lon, lat=lat)
    assert "swapped" in said(look(path))
    assert "swapped" in look(path, x_col="longitude", y_col="latitude").open[0]


def test_projected_coordinates_need_their_system(write):
    lon, lat = Transformer.from_crs(32610, 4326, always_xy=True).transform(490320.3, 5458606.9)
    path = write(f"time,X,Y\n{T},490320.3,5458606.9\n")
    found = look(path)
    assert (found.usable, found.first, found.bbox) == (1, WHEN, None)
    assert "--crs" in found.open[0]
    assert_one_event(look(path, crs="EPSG:32610"), lon=lon, lat=lat)


def test_a_system_picks_the_projected_pair_and_spares_degrees(write):
    both = write(f'time,lat,lon,Easting,Northing\n{T},1.5,2.5,"325,776","673,500"\n')
    assert look(both, crs="EPSG:27700").bbox[:2] == pytest.approx((-3.19, 55.949), abs=2e-3)
    assert_one_event(look(write(f"time,lat,lon\n{T},{P}\n"), crs="EPSG:27700"))


def test_a_file_without_a_header(write):
    assert_one_event(look(write(f"7,{T},-73.9912,40.7345\n" * 3)), lon=-73.9912, lat=40.7345, rows=3)
    inland = write(f"7,{T},12.4964,41.9028\n" * 3)  # Rome, or Eritrea
    assert "--x-col" in look(inland).open[0]
    assert look(inland, x_col="column 3", y_col="column 4").open == []


def test_hostile_names_stay_text(write):
    name = '"); DROP TABLE events; -- {{7*7}} $1 %s'
    quoted = '"' + name.replace('"', '""') + '"'
    path = write(f"{quoted},lat,lon,k\n{T},{P},' OR 1=1 --\n{T},{P},x\n", "it's [a] $(file) ; --.csv")
    found = look(path, time_col=name, where=("k=' OR 1=1 --",))
    assert (found.columns["time"], found.usable) == (name, 1)
