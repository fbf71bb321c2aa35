"""Old and open workbooks, KMZ, and shapefiles in legacy code pages."""

import zipfile

import geopandas as gpd
import pandas as pd
import pytest
import xlwt

from tests.events.town import LAT, LON, WHEN, assert_one_event, look


def test_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Unfälle")
    sheet.write(0, 0, "Collisions in 2024")
    for at, (name, value) in enumerate({"time": WHEN, "lat": LAT, "lon": LON}.items()):
        sheet.write(2, at, name)
        sheet.write(3, at, value, xlwt.easyxf(num_format_str="D/M/YY h:mm" if value is WHEN else "General"))
    book.save(tmp_path / "e.xls")
    assert_one_event(look(tmp_path / "e.xls"))


def test_ods(tmp_path):
    pd.DataFrame({"time": [WHEN], "lat": LAT, "lon": LON}).to_excel(tmp_path / "e.ods", index=False)
    assert_one_event(look(tmp_path / "e.ods"))


@pytest.mark.parametrize(
    "when",
    [
        f"<TimeStamp><when>{WHEN:%Y-%m-%dT%H:%M:%S}+01:00</when></TimeStamp>",
        f'<ExtendedData><Data name="date"><value>{WHEN}</value></Data></ExtendedData>',
    ],
)
def test_kmz(tmp_path, when):
    mark = (
        f"<Placemark><name>A</name>{when}<Point><coordinates>{LON},{LAT},0</coordinates></Point></Placemark>"
    )
    with zipfile.ZipFile(tmp_path / "e.kmz", "w") as archive:
        archive.writestr(
            "doc.kml", f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{mark}</Document></kml>'
        )
        archive.writestr("files/pin.png", b"\x89PNG")
    assert_one_event(look(tmp_path / "e.kmz"))


@pytest.mark.parametrize("cpg", [None, "UTF-8", "right"])
@pytest.mark.parametrize(
    ("encoding", "fields", "kind", "lon", "lat"),
    [
        ("cp1252", ("Data", "Horário", "Ocorrência"), "Colisão", -46.63, -23.55),
        ("cp932", ("日付", "時刻", "種類"), "人身事故", 139.76, 35.68),
        ("cp1251", ("Дата", "Время", "Вид"), "Столкновение", 37.62, 55.75),
    ],
)
def test_shapefiles_with_names_in_a_code_page(tmp_path, encoding, fields, kind, lon, lat, cpg):
    columns = dict(zip(fields, (["2024-03-15"], ["13:45"], [kind]), strict=True))
    path = tmp_path / "e.shp"
    gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy([lon], [lat]), crs=4326).to_file(
        path, encoding=encoding
    )
    if cpg != "right":
        path.with_suffix(".cpg").unlink()
    if cpg == "UTF-8":
        path.with_suffix(".cpg").write_text(cpg)
    for given in (None, encoding):
        found = look(path, where=f"{fields[2]}={kind}", encoding=given)
        assert_one_event(found, lon=lon, lat=lat)
        assert found.columns["time"] == ",".join(fields[:2])
