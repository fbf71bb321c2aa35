"""Places files in each format."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely

from tests.events.places.district import IDS, NAMES, counted, readings, stations, totals, zones
from tloho_geo.errors import InputError
from tloho_geo.events import EventOptions, load_places


def _zipped_shapefile(folder):
    zones().to_crs(25833).to_file(folder / "z.shp")
    with zipfile.ZipFile(folder / "z.zip", "w") as archive:
        for part in ("shp", "shx", "dbf", "prj", "cpg"):
            archive.write(folder / f"z.{part}", f"inner/z.{part}")
    return folder / "z.zip"


def _arcgis(folder):
    features = [
        {"attributes": {"ref": ref, "title": title}, "geometry": {"rings": [list(shape.exterior.coords)]}}
        for ref, title, shape in zones().to_crs(3857).itertuples(index=False)
    ]
    (folder / "z.json").write_text(json.dumps({"spatialReference": {"wkid": 3857}, "features": features}))
    return folder / "z.json"


def _csv(frame, folder, **settings):
    frame.to_csv(folder / "p.csv", index=False, **settings)
    return folder / "p.csv"


def _written(name, write):
    return lambda folder: (write(folder / name), folder / name)[1]


def _detailed():
    return zones().assign(geometry=lambda z: shapely.segmentize(z.geometry.values, 5e-6))


ZONE_FILES = {
    "frame": lambda _: zones().to_crs(25833),
    "zipped shapefile": _zipped_shapefile,
    "geojson": _written("z.geojson", lambda path: zones().to_file(path)),
    "geopackage": _written("z.gpkg", lambda path: zones().to_crs(3857).to_file(path)),
    "geoparquet": _written("z.parquet", lambda path: zones().to_crs(25833).to_parquet(path)),
    "arcgis": _arcgis,
    "wkt of thousands of corners": lambda folder: _csv(_detailed().to_wkt(), folder),
    "hex wkb": lambda folder: _csv(zones().to_wkb(hex=True), folder),
    "geojson in cells": lambda folder: _csv(
        zones().to_wkt().assign(geometry=shapely.to_geojson(zones().geometry.values)), folder, sep=";"
    ),
}


@pytest.mark.parametrize("make", ZONE_FILES.values(), ids=ZONE_FILES)
def test_zones(make, tmp_path):
    network = load_places(make(tmp_path), readings()).network
    assert (network.kind, list(network.ids), list(network.labels)) == ("zones", list(map(str, IDS)), NAMES)
    np.testing.assert_allclose(shapely.bounds(network.outlines), zones().bounds, atol=1e-6)
    assert shapely.contains_xy(network.outlines, network.lon, network.lat).all() and len(network.edges) == 7


def test_stations_as_pairs_and_on_a_grid(tmp_path):
    given = stations()
    pairs = given[["ref", "title"]].assign(
        at=[f"({y}, {x})" for y, x in zip(given.lat, given.lon, strict=True)]
    )
    grid = zones().set_geometry(shapely.points(given.lon, given.lat), crs=4326).to_crs(25833)
    grid = pd.DataFrame({"ref": IDS, "X": grid.geometry.x, "Y": grid.geometry.y})
    with pytest.raises(InputError, match="--crs"):
        load_places(grid, readings())
    for source, options in ((_csv(pairs, tmp_path), {}), (grid, {"crs": "EPSG:25833"})):
        network = load_places(source, readings(), EventOptions(**options)).network
        assert network.kind == "stations"
        np.testing.assert_allclose([network.lon, network.lat], [given.lon, given.lat], atol=1e-6)


def test_rows_that_share_an_id_are_one_place_and_those_without_a_shape_none():
    parts = zones().assign(ref=[7, 7, 9, 10, 11, 12])
    parts.loc[5, "geometry"] = None
    places = load_places(parts, readings())
    assert list(places.network.ids) == ["7", "9", "10", "11"]
    assert places.network.outlines[0].area == pytest.approx(2 * places.network.outlines[1].area)
    assert "1 of 6 rows have no usable shape" in places.notes[0] and "'7'" in places.notes[1]


def test_a_layer_is_asked_for(tmp_path):
    for layer in ("wards", "beats"):
        zones().to_file(tmp_path / "city.gpkg", layer=layer)
    with pytest.raises(InputError, match="FILE::LAYER"):
        load_places(tmp_path / "city.gpkg", readings())
    assert counted(readings(), f"{tmp_path}/city.gpkg::beats") == totals(readings())


def test_files_that_are_no_places(write):
    with pytest.raises(InputError, match=r"no file.*--places"):
        load_places("absent.geojson", readings())
    with pytest.raises(InputError, match="no polygons or coordinates"):
        load_places(write("ref,title\n7,Old Town\n"), readings())


def test_counts_that_carry_coordinates_are_their_own_places(write):
    file = write(
        readings().merge(stations(), left_on="qq", right_on="ref").drop(columns="ref").to_csv(index=False)
    )
    assert list(load_places(file, file).network.labels) == NAMES
    assert counted(file, file) == totals(readings())


def test_a_workbook_that_lists_its_counters_beside_their_counts(tmp_path):
    file = tmp_path / "counters.xlsx"
    with pd.ExcelWriter(file) as book:
        stations().assign(date="2015-04-01").to_excel(book, sheet_name="Sites", index=False)
        wide = (
            readings().pivot_table("zz", "when", "qq").set_axis([f"{name}\n(2015)" for name in NAMES], axis=1)
        )
        wide.to_excel(book, sheet_name="2024")
    assert counted(file, file) == totals(readings())
