import gzip
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely

from tests.roads.osm_server import TOWN_BOX
from tests.roads.sketches import counts, table, whole_streets
from tloho_geo.errors import InputError
from tloho_geo.roads import load_network

RIVER = [(-50, 50), (500, 50)]


def assert_is_the_grid(source):
    network = load_network(source)
    assert counts(network) == (9, 12, 1)
    assert set(network.names) == {f"Straße {i}" for i in range(6)}
    np.testing.assert_allclose(network.bbox[:2], (10, 50), atol=1e-5)


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson", "a.shp", "a.fgb", "it's {{a}} & b!;c.gpkg", "a.gdb"])
@pytest.mark.parametrize("crs", [4326, 25832])
def test_formats(tmp_path, name, crs):
    made = tmp_path / f"made{Path(name).suffix}"
    whole_streets().to_crs(crs).to_file(made)
    assert_is_the_grid(made if name == "a.shp" else made.rename(tmp_path / name))


@pytest.mark.parametrize(("encoding", "stated"), [("UTF-8", True), ("UTF-8", False), ("CP1252", False)])
def test_zipped_shapefile(tmp_path, encoding, stated):
    folder = tmp_path / "export" / "data"
    folder.mkdir(parents=True)
    whole_streets().to_crs(3857).to_file(folder / "Streets.shp", encoding=encoding)
    table(RIVER).to_file(folder / "Railroads.shp")
    (folder / "._Streets.shp").write_bytes(b"\x00\x05\x16\x07")
    (folder / "metadata.json").write_text("{}")
    if not stated:
        (folder / "Streets.cpg").unlink()
    assert_is_the_grid(shutil.make_archive(tmp_path / "roads", "zip", tmp_path / "export"))
    assert_is_the_grid(folder)


@pytest.mark.parametrize(("lost", "message"), [("prj", r"\.prj"), ("shx", r"\.shx")])
def test_incomplete_shapefile(tmp_path, lost, message):
    whole_streets().to_crs(25832).to_file(tmp_path / "a.shp")
    (tmp_path / f"a.{lost}").unlink()
    with pytest.raises(InputError, match=message):
        load_network(tmp_path / "a.shp")


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson"])
def test_a_file_cut_short_is_never_a_smaller_network(tmp_path, name):
    path = tmp_path / name
    whole_streets(8).to_crs(4326).to_file(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match="cut short"):
        load_network(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_geojson_encodings_and_gzip(tmp_path, encoding):
    text = whole_streets().to_crs(4326).to_json(ensure_ascii=False)
    (tmp_path / "a.json.gz").write_bytes(gzip.compress(text.encode(encoding)))
    assert_is_the_grid(tmp_path / "a.json.gz")


def test_geojson_that_cannot_be_trusted(tmp_path, server):
    path, streets = tmp_path / "a.geojson", whole_streets()
    path.write_bytes(
        streets.to_crs(4326).assign(name="Тверская").to_json(ensure_ascii=False).encode("cp1251")
    )
    with pytest.raises(InputError, match="UTF-8"):
        load_network(path)
    collection = streets.__geo_interface__
    path.write_text(json.dumps(collection))
    with pytest.raises(InputError, match="coordinate system"):
        load_network(path)
    link = {"type": "link", "properties": {"href": f"{server.url}/nominatim"}}
    path.write_text(json.dumps({"crs": link} | collection))
    with pytest.raises(InputError, match="web link"):
        load_network(path)
    assert not server.requests


def test_a_stray_byte_does_not_garble_the_other_names(tmp_path):
    data = whole_streets().to_crs(4326).assign(note="NOTE").to_json(ensure_ascii=False).encode()
    (tmp_path / "a.geojson").write_bytes(data.replace(b"NOTE", b"caf\xe9"))
    assert_is_the_grid(tmp_path / "a.geojson")


def test_blank_geometries_are_counted_and_broken_ones_refused(tmp_path):
    path, collection = tmp_path / "a.geojson", json.loads(whole_streets().to_crs(4326).to_json())
    for geometry in (None, {"type": "LineString", "coordinates": [[10, 50]]}):
        collection["features"].append({"type": "Feature", "properties": {}, "geometry": geometry})
    path.write_text(json.dumps(collection))
    stages = []
    assert counts(load_network(path, progress=lambda stage, _: stages.append(stage))) == (9, 12, 1)
    assert "2 rows with no line" in stages[-1]
    collection["features"][0]["geometry"]["coordinates"][0][0] = "n/a"
    collection["features"][1]["type"] = "feature"
    path.write_text(json.dumps(collection))
    with pytest.raises(InputError, match=r"2 feature.*not valid GeoJSON"):
        load_network(path)


def test_road_layers_are_joined_and_others_left(tmp_path):
    path, streets = tmp_path / "city.gpkg", whole_streets()
    table(shapely.box(0, 0, 500, 500)).to_file(path, layer="boundary")
    table(RIVER).to_file(path, layer="waterways")
    table(shapely.Point(0, 0)).to_file(path, layer="road_node")
    streets[:3].to_crs(25832).to_file(path, layer="main_roads")
    streets[3:].to_crs(4326).to_file(path, layer="local_streets")
    assert_is_the_grid(path)


def test_unclear_layers_are_chosen_by_name(tmp_path):
    path = tmp_path / "city.gpkg"
    table(RIVER).to_file(path, layer="one")
    whole_streets().to_file(path, layer="two")
    for source in (path, f"{path}::three"):
        with pytest.raises(InputError, match=r"'one', 'two'.*city\.gpkg::LAYER"):
            load_network(source)
    assert_is_the_grid(f"{path}::two")


@pytest.mark.parametrize("name", ["area.geojson", "area.gpkg"])
def test_a_polygon_file_is_downloaded(tmp_path, name):
    area = table(shapely.box(*TOWN_BOX)).set_crs(4326, allow_override=True).to_crs(25832)
    area.to_file(tmp_path / name)
    assert counts(load_network(tmp_path / name)) == counts(load_network(area)) == (16, 24, 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"time,lon,lat\n", "not a road file"),
        (b"<html>Not found</html>", "not a road file"),
        (b'{"type": "Point", "coordinates": [1, 2]}', "--events"),
        (b'{"type": "FeatureCollection", "features": []}', "no lines"),
        (b'{"error": true}', "could not be read"),
    ],
)
def test_files_without_roads(tmp_path, content, message):
    (tmp_path / "a.geojson").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_network(tmp_path / "a.geojson")


@pytest.mark.parametrize(
    "source",
    [
        "roads.graphml",
        "My City, 2020.GPKG",
        "roads.grapml",
        "data/roads",
        "../roads",
        "~nobody-here/roads",
        r"C:\data\roads",
        "city.gpkg::roads",
        Path("Paris"),
    ],
)
def test_a_missing_file_is_never_looked_up_as_a_place(source, server):
    with pytest.raises(InputError, match="No such file"):
        load_network(source)
    assert not server.requests


@pytest.mark.parametrize(
    "source",
    ["", " ", "1,2,3", "1,2,3,400", "0,9,1,8", "1,1,1,1", "nan,1,2,3", (1, 2), None, 7, "file://a.osm"],
)
def test_other_mistakes(source, server):
    with pytest.raises(InputError, match="network"):
        load_network(source)
    assert not server.requests
