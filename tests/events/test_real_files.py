"""Published files, against an independent reading with pandas."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from tests.events.town import look
from tloho_geo.events import EventOptions, snap_events
from tloho_geo.roads import Snapper, load_network

ISO = "%Y-%m-%d %H:%M:%S"
PICKUP = ("pickup_longitude", "pickup_latitude")


def assert_same(found, when, lon, lat):
    good = when.notna() & lon.notna() & lat.notna() & (lon != 0)
    when, lon, lat = when[good], lon[good], lat[good]
    assert (found.open, found.rows, found.usable) == ([], len(good), good.sum())
    assert (found.first, found.last) == (when.min(), when.max())
    assert found.daily.to_dict() == when.dt.normalize().value_counts().to_dict()
    assert found.bbox == pytest.approx((lon.min(), lat.min(), lon.max(), lat.max()))


@pytest.mark.filterwarnings("ignore:Length of header")
@pytest.mark.parametrize(
    ("name", "options", "time", "spelling", "place"),
    [
        ("chicago_crimes_2015", {}, "date", "%m/%d/%Y %I:%M:%S %p", ("longitude", "latitude")),
        ("citibike_new_2021-02", {}, "started_at", ISO, ("start_lng", "start_lat")),
        ("citibike_new_2021-02", {"at": "end"}, "ended_at", ISO, ("end_lng", "end_lat")),
        ("nyc_tlc_yellow_2011-06", {}, "pickup_datetime", ISO, PICKUP),
        ("nyc_tlc_yellow_2014-06", {}, "pickup_datetime", ISO, PICKUP),
        ("nyc_tlc_yellow_2015-01", {}, "tpep_pickup_datetime", ISO, PICKUP),
        ("nyc_tlc_green_2014-06", {"at": "end"}, "lpep_dropoff_datetime", ISO,
         ("dropoff_longitude", "dropoff_latitude")),
        ("uber_2014-06", {"date_order": "mdy"}, "date/time", "%m/%d/%Y %H:%M:%S", ("lon", "lat")),
    ],
)  # fmt: skip
def test_csv_files(real_data, name, options, time, spelling, place):
    path = real_data / "formats" / f"{name}.csv"
    frame = pd.read_csv(path, index_col=False).rename(columns=lambda column: column.strip().lower())
    when = pd.to_datetime(frame[time], format=spelling)
    assert_same(look(path, **options), when, frame[place[0]], frame[place[1]])


def test_time_in_five_columns_and_an_unstated_system(real_data):
    path = real_data / "formats" / "vancouver_thefts_2020.csv"
    frame = pd.read_csv(path)
    at = gpd.GeoSeries.from_xy(frame.X, frame.Y, crs=32610).to_crs(4326)
    when = pd.to_datetime(frame[["YEAR", "MONTH", "DAY", "HOUR", "MINUTE"]])
    assert_same(look(path, crs="EPSG:32610"), when, at.x, at.y)
    assert "--crs" in look(path).open[0]


def test_a_workbook_of_three_cities(real_data):
    path = real_data / "formats" / "us_assaults_2019.xlsx"
    frame = pd.read_excel(path, "Fort Worth", engine="calamine")
    assert_same(look(path, sheet="Fort Worth"), frame.date, frame.longitude, frame.latitude)
    assert "--sheet" in look(path).open[0]


def test_a_geopackage_in_utc(real_data):
    path = real_data / "formats" / "czechia_collisions.gpkg"
    frame = gpd.read_file(path)
    when = frame.date.dt.tz_convert("Europe/Prague").dt.tz_localize(None)
    assert_same(look(path), when, frame.geometry.x, frame.geometry.y)


def test_files_that_cannot_be_used_as_they_are(real_data):
    assert "--date-order" in look(real_data / "formats" / "uber_2014-06.csv").open[0]
    assert "0,0" in look(real_data / "formats" / "nyc_tlc_green_2014-06.csv").open[0]
    monthly = look(real_data / "formats" / "berlin_unfallatlas_2019.csv")
    assert monthly.daily.index.is_month_start.all() and "in its month" in monthly.understood


def test_counts_of_a_day_in_edinburgh(real_data):
    path = real_data / "edinburgh" / "trips_2019-07.csv.gz"
    network = load_network(real_data / "edinburgh" / "roads.gpkg")
    frame = pd.read_csv(path)
    when = (
        pd.to_datetime(frame.started_at, format="ISO8601").dt.tz_convert("Europe/London").dt.tz_localize(None)
    )
    window = pd.Timestamp("2019-07-06 09:00"), pd.Timestamp("2019-07-06 15:00")
    frame = frame[when.between(*window, "left")]
    junction = Snapper(network).snap(frame.start_station_longitude, frame.start_station_latitude)
    expected = np.bincount(junction[junction >= 0], minlength=network.size)
    assert expected.sum() > 100
    listed = snap_events(path, network, EventOptions(as_listed=True))
    np.testing.assert_array_equal(listed.count([window])[0], expected)
    moved = snap_events(path, network)
    assert np.count_nonzero(moved.count([window])[0] - expected) == 2
    assert any("'Bristo Square' moved a little on 2019-07-17" in note for note in moved.notes)
