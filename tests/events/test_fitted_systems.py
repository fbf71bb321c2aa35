"""A coordinate system that no one names is told by the fit to roads or zones, or else asked for."""

from dataclasses import replace
from datetime import datetime

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

from tests.events.town import look, said, town
from tloho_geo.errors import InputError
from tloho_geo.events import EventOptions, inspect_events, load_places, snap_events

OLD, NEW = 23031, 25831  # the same projection on two datums, some 220 m apart
DAY = [(datetime(2024, 3, 15), datetime(2024, 3, 16))]


def city(side=14):
    """A crooked grid of streets about 150 m apart."""
    row, column = np.divmod(np.arange(side * side), side)
    jitter = np.random.default_rng(1).uniform(-0.3, 0.3, (2, side * side))
    lon, lat = 2.15 + 0.0018 * (column + jitter[0]), 41.39 + 0.00135 * (row + jitter[1])
    at = np.arange(side * side)
    edges = np.array([*((k, k + 1) for k in at[column < side - 1]), *((k, k + side) for k in at[:-side])])
    return replace(
        town(),
        ids=at.astype(str).astype(object),
        lon=lon,
        lat=lat,
        edges=edges,
        length=np.full(len(edges), 150.0),
        names=np.full(len(edges), "", object),
        geometry=shapely.linestrings(np.stack([lon[edges], lat[edges]], axis=2)),
        major=np.zeros(len(edges), bool),
    )


CITY = city()


def crashes(code, rows=300, seed=0):
    """Rows within a few metres of junctions, and the count at each junction."""
    random = np.random.default_rng(seed)
    at = random.integers(CITY.size, size=rows)
    x, y = Transformer.from_crs(4326, code, always_xy=True).transform(CITY.lon[at], CITY.lat[at])
    x, y = (np.array([x, y]) + random.normal(0, 3, (2, rows))).round(2)
    return pd.DataFrame({"time": "2024-03-15 13:45", "X": x, "Y": y}), np.bincount(at, minlength=CITY.size)


def turned(frame):
    return frame.assign(X=frame.Y, Y=frame.X)


def snap(write, *frames, **options):
    paths = [write(frame.to_csv(index=False), f"{at}.csv") for at, frame in enumerate(frames)]
    return snap_events(paths, CITY, EventOptions(**options))


@pytest.mark.parametrize("code", [OLD, NEW, 3857, 3035])
def test_the_roads_tell_the_system(write, code):
    frame, counts = crashes(code)
    found = snap(write, frame)
    assert found.count(DAY)[0].tolist() == counts.tolist()
    assert "fits the roads best" in said(found)


def test_each_file_has_its_own_system_and_order(write):
    (old, first), (new, second) = crashes(OLD), crashes(NEW, seed=1)
    found = snap(write, turned(old), new)
    assert found.count(DAY)[0].tolist() == (first + second).tolist()
    assert "'0.csv': X and Y were swapped" in said(found) and "EPSG:23031" in said(found)


def test_the_flag_overrides_the_fit(write):
    frame, counts = crashes(OLD)
    found = snap(write, frame, crs=f"EPSG:{NEW}")
    assert "ETRS89" in said(found) and found.count(DAY)[0].tolist() != counts.tolist()


def test_named_columns_are_not_exchanged(write):
    with pytest.raises(InputError, match="axes look swapped"):
        snap(write, turned(crashes(OLD)[0]), x_col="X", y_col="Y")


def test_too_few_points_get_a_question_in_order_of_fit(write):
    with pytest.raises(InputError, match=r"does not settle it.*first: --crs EPSG:23031.*EPSG:32631"):
        snap(write, crashes(OLD, rows=6)[0])


def test_a_wrong_system_gets_suggestions_in_order_of_fit(write):
    with pytest.raises(InputError, match=r"km from the network.*first: --crs EPSG:23031"):
        snap(write, crashes(OLD)[0], crs="EPSG:23030")


def test_small_files_are_judged_together_unless_files_differ(write):
    frames, counts = zip(*(crashes(OLD, rows=6, seed=seed) for seed in range(12)), strict=True)
    assert snap(write, turned(frames[0]), *frames[1:]).count(DAY)[0].tolist() == sum(counts).tolist()
    with pytest.raises(InputError, match=r"^2\.csv.*does not settle it"):
        snap(write, crashes(OLD, rows=900)[0], crashes(NEW)[0], frames[0])


def test_points_that_keep_off_the_roads_do_not_favour_a_wrong_system(write):
    corners = np.array([[k, k + 1, k + 14, k + 15] for k in range(14 * 13) if k % 14 < 13 and 30 < k < 150])
    plots = CITY.lon[corners].mean(axis=1), CITY.lat[corners].mean(axis=1)
    x, y = Transformer.from_crs(4326, OLD, always_xy=True).transform(*plots)
    with pytest.raises(InputError, match="does not settle it"):
        snap(write, pd.DataFrame({"time": "2024-03-15 13:45", "X": x, "Y": y}))


@pytest.mark.parametrize(("margin", "told"), [(0, True), (0.01, False)])
def test_zones_tell_the_system_only_by_their_outer_border(margin, told):
    west, south, east, north = np.add(CITY.bbox, np.array([-1, -1, 1, 1]) * (margin + 2e-4))
    halves = shapely.box([west, 2.16], south, [2.16, east], north)
    zones = gpd.GeoDataFrame({"name": ["West", "East"]}, geometry=halves, crs=4326)
    frame = crashes(OLD, rows=1_000)[0]
    if told:
        assert "(EPSG:23031) fits the zones best" in said(inspect_events(frame, places=zones))
    else:
        with pytest.raises(InputError, match="fit to the zones does not settle it"):
            snap_events(frame, load_places(zones, frame))


@pytest.mark.parametrize("options", [{}, {"crs": f"EPSG:{OLD}"}])
def test_degrees_that_a_spreadsheet_ruined_give_way_to_a_grid(write, options):
    frame, counts = crashes(OLD)
    frame = frame.assign(Longitud="2.159.254", Latitud="41.393.544")
    found = snap(write, frame, **options)
    assert found.count(DAY)[0].tolist() == counts.tolist() and "lost their decimal mark" in said(found)
    assert look(frame).columns["x"] == "X"
