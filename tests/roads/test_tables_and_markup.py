import json
import zipfile

import pandas as pd
import pytest
import shapely

from tests.roads.sketches import table, whole_streets
from tests.roads.test_files import RIVER, assert_is_the_grid
from tloho_geo.errors import InputError
from tloho_geo.roads import load_network

SPELLINGS = {
    "wkt": lambda line: line.wkt,
    "multi": lambda line: shapely.MultiLineString([line]).wkt.lower(),
    "geojson": lambda line: json.dumps(line.__geo_interface__, sort_keys=True),
    "wkb": lambda line: line.wkb_hex,
}


def plain(spell=SPELLINGS["wkt"], crs=4326):
    streets = whole_streets().to_crs(crs)
    centres, shapes = zip(*((line.centroid.wkt, spell(line)) for line in streets.geometry), strict=True)
    return pd.DataFrame({"centre": centres, "name": streets["name"], "shape": shapes})


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("delimiter", "encoding"), [(",", "utf-8-sig"), (";", "cp1252"), ("\t", "utf-16")])
def test_csv(tmp_path, spelling, delimiter, encoding):
    text = "Streets of the town\n\n" + plain(SPELLINGS[spelling]).to_csv(sep=delimiter, index=False)
    (tmp_path / "a.csv").write_text(text, encoding=encoding)
    assert_is_the_grid(tmp_path / "a.csv")


def test_a_stray_byte_or_another_unicode_form_changes_no_name(tmp_path):
    rows = plain().assign(
        name=["Ko\u0308nigstraße", "Königstraße\0"] + ["Königstraße"] * 4, note=["NOTE"] + [""] * 5
    )
    (tmp_path / "a.csv").write_bytes(rows.to_csv().encode().replace(b"NOTE", b"caf\xe9s"))
    assert set(load_network(tmp_path / "a.csv").names) == {"Königstraße"}


def test_geojson_under_a_comment_is_not_taken_for_a_table(tmp_path):
    (tmp_path / "a.geojson").write_text("// roads\n" + whole_streets().to_crs(4326).to_json())
    with pytest.raises(InputError, match="not a road file"):
        load_network(tmp_path / "a.geojson")


def test_a_projected_csv_needs_its_coordinate_system(tmp_path):
    plain(lambda line: f"SRID=25832;{line.wkt}", 25832).to_csv(tmp_path / "stated.csv")
    assert_is_the_grid(tmp_path / "stated.csv")
    plain(crs=25832).to_csv(tmp_path / "a.csv")
    with pytest.raises(InputError, match=r"no coordinate system.*a\.prj"):
        load_network(tmp_path / "a.csv")
    (tmp_path / "a.prj").write_text("EPSG:25832\n")
    assert_is_the_grid(tmp_path / "a.csv")


def test_blank_shapes_are_counted_and_broken_ones_refused(tmp_path):
    text, stages = plain().to_csv(index=False), []
    (tmp_path / "a.csv").write_text(text + ",Planned Road,\n", encoding="utf-8")
    assert load_network(tmp_path / "a.csv", progress=lambda stage, _: stages.append(stage)).size == 9
    assert "1 rows with no line" in stages[-1]
    (tmp_path / "a.csv").write_text(text[:-9], encoding="utf-8")
    with pytest.raises(InputError, match=r"1 shape.*cut short"):
        load_network(tmp_path / "a.csv")


def test_parquet(tmp_path):
    streets = whole_streets().to_crs(25832)
    streets.to_parquet(tmp_path / "wkb.parquet")
    streets.to_parquet(tmp_path / "arrow.parquet", geometry_encoding="geoarrow")
    plain(lambda line: line.wkb).to_parquet(tmp_path / "bare.parquet")
    (tmp_path / "parts").mkdir()
    streets[:3].to_parquet(tmp_path / "parts" / "part-00000-a.parquet")
    streets[3:].to_parquet(tmp_path / "parts" / "part-00001-a.parquet")
    for name in ("wkb.parquet", "arrow.parquet", "bare.parquet", "parts"):
        assert_is_the_grid(tmp_path / name)
    plain().drop(columns="shape").to_parquet(tmp_path / "points.parquet")
    with pytest.raises(InputError, match="no column of lines"):
        load_network(tmp_path / "points.parquet")


@pytest.mark.parametrize("crs", [4326, 25832])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1250"])
def test_gml_is_read_with_nothing_fetched_or_left_beside_it(tmp_path, server, crs, encoding):
    whole_streets().to_crs(crs).to_file(tmp_path / "made.gml")
    schema = f"{server.url}/nominatim?SERVICE=WFS&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=made"
    text = (tmp_path / "made.gml").read_text(encoding="utf-8").replace("made.xsd", schema)
    (tmp_path / "alone").mkdir()
    (tmp_path / "alone" / "a.xml").write_text(text.replace("utf-8", encoding), encoding=encoding)
    assert_is_the_grid(tmp_path / "alone" / "a.xml")
    assert not server.requests and len(list((tmp_path / "alone").iterdir())) == 1


def kml(**folders):
    def placemark(name, line):
        points = " ".join(f"{x},{y},0" for x, y in line.coords)
        shape = f"<LineString><coordinates>{points}</coordinates></LineString>"
        return f"<Placemark><name>{name}</name>{shape}</Placemark>"

    body = ""
    for title, rows in folders.items():
        marks = "".join(map(placemark, rows["name"], rows.to_crs(4326).geometry))
        body += f"<Folder><name>{title}</name>{marks}</Folder>"
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'


def test_kml_folders_are_used_together_and_kmz_is_opened(tmp_path):
    text = kml(north=whole_streets()[:3], south=whole_streets()[3:], rivers=table(RIVER, name=["Ouse"]))
    (tmp_path / "a.kml").write_text(text, encoding="utf-8")
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", text)
        archive.writestr("files/icon.png", b"\x89PNG")
    assert_is_the_grid(tmp_path / "a.kml")
    assert_is_the_grid(tmp_path / "a.kmz")
    (tmp_path / "a.kml").write_text(f'<!DOCTYPE kml [<!ENTITY a "b">]>{text}', encoding="utf-8")
    with pytest.raises(InputError, match="entities"):
        load_network(tmp_path / "a.kml")


@pytest.mark.parametrize("name", ["a.gml", "a.kml", "a.parquet"])
def test_a_file_cut_short_is_never_a_smaller_network(tmp_path, name):
    path, streets = tmp_path / name, whole_streets(8).to_crs(4326)
    streets.to_parquet(path) if name == "a.parquet" else streets.to_file(path, driver=name[2:].upper())
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match="cut short"):
        load_network(path)
