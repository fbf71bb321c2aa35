import bz2
import gzip
import io
import json
import lzma
import shutil
import zipfile
from datetime import date, time
from zoneinfo import ZoneInfo

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

from tests.events.town import LAT, LON, WHEN, assert_one_event, look, row, said, table
from tloho_geo.errors import InputError
from tloho_geo.events.formats import records

TEXT = table(row())
STAMP = "2024-03-15T13:45:00"
RECORD = {"time": STAMP, "lat": LAT, "lon": LON}
POINT = {"type": "Point", "coordinates": [LON, LAT]}
FEATURE = {"type": "Feature", "properties": {"time": STAMP}, "geometry": POINT}


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def points(stamp=STAMP):
    return gpd.GeoDataFrame({"time": [stamp]}, geometry=[shapely.Point(LON, LAT)], crs=4326)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for cells in rows:
            sheet.append(cells)
    book.save(path)
    return path


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, lambda b: zipped({"e.csv": b})])
def test_compression_is_told_by_content(write, pack):
    assert_one_event(look(write(pack(TEXT.encode()), "download")))


def test_a_zip_with_clutter_and_archives_inside(write):
    members = {
        "a/jan.csv": TEXT,
        "feb.csv.gz": gzip.compress(TEXT.encode()),
        "mar.zip": zipped({"mar.csv": TEXT}),
        "__MACOSX/a/._jan.csv": b"\0\5",
        "README.txt": "Thefts in the city.\nSee the portal, for more.",
        "stations.csv": f"name,lat,lon\nDock,{LAT},{LON}\n",
    }
    found = look(write(zipped(members), "all.zip"))
    assert_one_event(found, rows=3)
    assert "stations.csv" in said(found)
    assert "repeated across files" in found.warnings[0]


def test_folders_and_globs_whose_files_differ(write):
    first = write(TEXT, "2023/a.csv")
    write("Längengrad;Breitengrad;Datum\n13,4051;52,5203;15.03.2024 13:45\n", "2024/b.csv")
    write("", "2024/empty.csv")
    write(b"\x89PNG", "2024/map.png")
    write(TEXT, "results/scan.csv")
    write("", "results/report.html")
    folder = first.parents[1]
    (folder / "link.csv").symlink_to(first)
    for sources in (folder, f"{folder}/20*/*", [first, str(folder), f"{folder}/**/a.csv"]):
        assert_one_event(look(sources), rows=2)
    assert look(folder).columns["time"] == "time | Datum"


def test_a_file_of_events_without_places_is_never_passed_over(write):
    write(TEXT, "2016-06.csv")
    with pytest.raises(InputError, match=r"2016-07\.csv holds zone"):
        look(write(f"pickup_datetime,PULocationID\n{STAMP},7\n", "2016-07.csv").parent)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("absent.csv", "no file or folder"),
        ("*.absent", "No file matches"),
        ("", "empty"),
        ([], "No events"),
        ("https://portal.invalid/a.csv", "Download it"),
        (3, "not int"),
    ],
)
def test_sources_that_are_not_there(source, message):
    with pytest.raises(InputError, match=message):
        look(source)


@pytest.mark.parametrize(
    "document",
    [
        [RECORD],
        {"help": "", "result": {"fields": [{"id": "time"}], "records": [RECORD]}},
        {"total": 1, "crashes": [{"fields": {"time": STAMP, "geo_point_2d": [LAT, LON]}}]},
        [{"time": STAMP, "location": {"latitude": str(LAT), "longitude": str(LON)}}],
        [{"time": STAMP, "the_geom": POINT}],
        {"type": "FeatureCollection", "bbox": [1, 2, 3, 4], "features": [FEATURE]},
        FEATURE,
        {"columns": list(RECORD), "index": [0], "data": [list(RECORD.values())]},
        [list(RECORD), list(RECORD.values())],
        {
            "meta": {
                "view": {
                    "columns": [
                        {"name": "created_at", "flags": ["hidden"]},
                        *({"name": name} for name in ("when seen", "lat", "lon")),
                    ]
                }
            },
            "data": [[1600000000, *RECORD.values()]],
        },
        {
            "spatialReference": {"wkid": 102100, "latestWkid": 3857},
            "fields": [{"name": "Date"}],
            "features": [
                {"attributes": {"Date": 1710506700000}, "geometry": {"x": 1492248.9, "y": 6894754.7}}
            ],
        },
    ],
)
@pytest.mark.parametrize("indent", [None, 2])
def test_json_documents(write, monkeypatch, document, indent):
    monkeypatch.setattr(records, "_PIECE_BYTES", 7)
    assert_one_event(look(write(json.dumps(document, indent=indent), "events.json")))


def test_json_lines(write):
    assert_one_event(look(write(f"\x1e{json.dumps(FEATURE)}\n" * 2, "e.geojsons")), rows=2)
    lines = [json.dumps(RECORD), "", json.dumps({"time": STAMP}), json.dumps(RECORD), '{"time": "20']
    found = look(write("\n".join(lines), "e.jsonl"))
    assert (found.usable, found.dropped) == (2, {"not valid JSON": 1, "no coordinates": 1})


def test_geojson_features_that_are_not_points(write):
    line = {"type": "LineString", "coordinates": [[1, 2], [3, 4]]}
    features = [FEATURE, FEATURE | {"geometry": None}, FEATURE | {"geometry": line}]
    found = look(write(json.dumps({"features": features})))
    assert found.dropped == {"no coordinates": 1, "unreadable coordinates": 1}
    with pytest.raises(InputError, match="lines or areas"):
        look(write(json.dumps({"features": features[2:]})))


@pytest.mark.parametrize("name", ["e.gpkg", "e.shp", "e.fgb", "e.geojson", "e.parquet", "e.feather"])
def test_projected_points_in_spatial_formats(tmp_path, name):
    frame = points().to_crs(25833)
    {"e.parquet": frame.to_parquet, "e.feather": frame.to_feather}.get(name, frame.to_file)(tmp_path / name)
    assert_one_event(look(tmp_path / name))


def test_shapefiles_zipped_globbed_and_incomplete(tmp_path):
    (tmp_path / "parts").mkdir()
    points().to_file(tmp_path / "parts" / "e.shp")
    assert_one_event(look(shutil.make_archive(tmp_path / "e", "zip", tmp_path / "parts")))
    assert_one_event(look(f"{tmp_path}/parts/e.*"))
    (tmp_path / "parts" / "e.dbf").unlink()
    with pytest.raises(InputError, match=r"\.dbf"):
        look(tmp_path / "parts" / "e.shp")


@pytest.mark.parametrize("name", ["download.csv", "a!b;c.gpkg"])
def test_a_geopackage_under_a_misleading_name(tmp_path, name):
    points().to_file(tmp_path / "e.gpkg")
    assert_one_event(look((tmp_path / "e.gpkg").rename(tmp_path / name)))


def test_geopackage_layers_and_their_stamps(tmp_path):
    path = tmp_path / "e.gpkg"
    points(pd.Timestamp(STAMP)).to_file(path, layer="naive")
    points(pd.Timestamp("2024-03-15 12:45Z")).to_file(path, layer="it's; UTC")
    assert "--sheet" in look(path).open[0]
    assert_one_event(look(path, sheet="naive"))
    assert_one_event(look(path, sheet="it's; UTC"))


@pytest.mark.parametrize(
    "columns",
    [
        {"t": pa.array([WHEN], pa.timestamp("ns"))},
        {"time": pa.array([WHEN.replace(hour=12)], pa.timestamp("ms", "UTC"))},
        {"time": pa.array([STAMP]).dictionary_encode()},
        {"date": [WHEN.date()], "time": [WHEN.time()]},
        {"date": [20240315], "time": [1345]},
        {"date": [WHEN.date()], "time": [WHEN - WHEN.replace(hour=0, minute=0)]},
        {"epoch": [1710506700.25], "tags": [["a"]], "raw": [b"\xff"]},
    ],
)
def test_typed_parquet(tmp_path, columns):
    pq.write_table(pa.table(columns | {"pos": [{"lat": LAT, "lon": LON}]}), tmp_path / "e.parquet")
    assert_one_event(look(tmp_path / "e.parquet"))


def test_excel_with_a_title_typed_cells_and_a_sheet_of_notes(tmp_path):
    path = workbook(
        tmp_path / "e.xlsx",
        About=[["Thefts"], ["Last update", date(2024, 4, 1)]],
        Empty=[],
        Data=[
            ["Thefts, 2024"],
            [],
            [None, "Date", "Time", "Lat", "Lon"],
            [None, WHEN.date(), time(13, 45), LAT, LON],
            [],
            [None, "15/03/2024", "13:45", "52,5203", LON],
        ],
    )
    assert_one_event(look(path), rows=2)


def test_several_sheets_of_events(tmp_path):
    rows = [["date", "lat", "lon"], [WHEN, LAT, LON]]
    path = workbook(tmp_path / "e.xlsx", North=rows, South=[*rows, rows[1]])
    assert "'North', 'South'. Choose one with --sheet" in look(path).open[0]
    assert_one_event(look(path, sheet="south"), rows=2)
    assert_one_event(look(path, sheet="*"), rows=3)
    with pytest.raises(InputError, match="no sheet or layer 'East'"):
        look(path, sheet="East")


def test_frames():
    aware = [
        WHEN.replace(tzinfo=ZoneInfo("Europe/Berlin")),
        WHEN.replace(hour=8, tzinfo=ZoneInfo("US/Eastern")),
    ]
    assert_one_event(look(pd.DataFrame({"time": aware, "lat": [LAT, str(LAT)], "lon": LON})), rows=2)
    assert_one_event(look(pd.DataFrame({"where": [(np.float64(LAT), LON)], 0: [{}]}, index=[WHEN])))
    assert_one_event(look(pd.DataFrame([RECORD]).astype("category")))
    assert_one_event(look(points().to_crs(3857).rename_geometry("shape")))
    assert_one_event(look([points(), pd.DataFrame([RECORD])]), rows=2)
    with pytest.raises(InputError, match="no rows"):
        look(pd.DataFrame(columns=list(RECORD)))


def test_the_description_of_an_input():
    spread = np.linspace(0, 0.05, 200)
    frame = pd.DataFrame(
        {"time": WHEN, "lat": [*(LAT + spread), 48.1, -33.9], "lon": [*(LON + spread), 11.5, 151.2]}
    )
    found = look(frame)
    assert found.extent == pytest.approx((LON, LAT, LON + 0.05, LAT + 0.05))
    assert found.daily.to_dict() == {pd.Timestamp("2024-03-15"): 202}
    described = json.loads(json.dumps(found.to_json(), allow_nan=False))
    assert (described["first"], described["bbox"]) == (STAMP, [11.5, -33.9, 151.2, LAT + 0.05])
    assert described["available"] == ["time", "lat", "lon"]
