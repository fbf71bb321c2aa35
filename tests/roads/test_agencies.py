"""The ways in which mapping agencies name layers and columns, mark unknown heights and encode text."""

import json

import pytest
import shapely

from tests.roads.sketches import counts, table, whole_streets
from tloho_geo.roads import load_network
from tloho_geo.roads.layer_names import likeliest_roads


@pytest.mark.parametrize(
    "layers",
    [
        "troncon_de_route troncon_de_voie_ferree troncon_hydrographique troncon_de_chemin itineraire_autre",
        "AX_Strassenachse AX_Bahnstrecke AX_Gewaesserachse AX_WegPfadSteig Wasserstraße Straßenbahn Radweg",
        "rt_tramo_vial rt_tramo_ffcc hi_tramocurso_l tramo_senda vía_férrea",
        "nwb_wegvakken spoorwegen vaarwegen fietspaden",
        "RoadLink PathLink RailwayLink WatercourseLink FerryLink ConnectingLink",
        "elemento_stradale ferrovia elemento_idrico pista_ciclabile",
        "veglenke bane elv sti",
        "väglinje järnväg vattendrag cykelväg",
        "Riverside_Streets Railroads Trails Bike_Routes Bus_Routes",
        "jezdnia tor_kolejowy rzeka",
        "дороги железные_дороги реки",
        "道路中心線 軌道の中心線 水涯線",
        "linjer järnväg gångstig",
    ],
)
def test_the_road_layer_is_told_from_the_others(layers):
    assert likeliest_roads(layers.split())[0] == [0]


def test_layers_left_out_are_named(tmp_path):
    whole_streets().to_file(tmp_path / "a.gpkg", layer="troncon_de_route")
    table([(0, -90), (90, -90)]).to_file(tmp_path / "a.gpkg", layer="troncon_de_voie_ferree")
    stages = []
    assert load_network(tmp_path / "a.gpkg", progress=lambda stage, _: stages.append(stage)).size == 9
    assert any("not 'troncon_de_voie_ferree'" in stage for stage in stages)


@pytest.mark.parametrize(
    "heading",
    ["NOM_1_G", "nom_voie_ban_gauche", "NOM_CALLE", "VEJNAVN", "Název_ulice", "Название", "路線名", "ΟΔΟΣ"],
)
def test_name_columns(heading):
    streets = whole_streets().assign(name=list("ABCDEF"), nom_commune="Ville")
    assert set(load_network(streets.rename(columns={"name": heading})).names) == set("ABCDEF")


def test_names_under_an_unknown_heading_are_known_by_their_words():
    streets = whole_streets().rename(columns={"name": "f7"}).assign(town="Ville")
    streets.insert(0, "nature", ["Minor Road", "Local Road"] * 3)
    assert set(load_network(streets).names) == set(streets["f7"])
    assert set(load_network(streets.drop(columns="f7")).names) == {""}


@pytest.mark.parametrize("form", [dict, json.dumps, repr])
def test_overture_names_and_railways(form):
    names = [form({"primary": name, "common": None}) for name in ("Côte d'Or", None, "Line 1")]
    lines = [[(0, y), (90, y)] for y in (0, 200, 400)]
    stages = []
    segments = table(*lines, names=names, subtype=["road", "road", "rail"])
    assert list(load_network(segments, progress=lambda stage, _: stages.append(stage)).names) == [
        "Côte d'Or",
        "",
    ]
    assert "1 rows that are not roads" in stages[-1]


@pytest.mark.parametrize("unknown", [-1000, -9999, -32768, 9999, -99, 999, 0, 99999, -3.4e38, float("nan")])
def test_an_unknown_height_parts_no_junction_and_a_bridge_stays_a_bridge(unknown):
    streets = [shapely.force_3d(line, 35) for line in whole_streets().geometry]
    for row in (0, 4):
        streets[row] = shapely.LineString([(x, y, unknown) for x, y, _ in streets[row].coords])
    bridge = shapely.LineString([(150, 250, 43), (200, 100, 43), (250, 50, 43)])
    assert counts(load_network(table(*streets, bridge))) == (11, 13, 2)


NAMES = {
    "cp932": ((139.7, 35.7), ["中央通り", "昭和通り"]),
    "gbk": ((121.4, 31.2), ["南京东路", "人民大道"]),
    "cp950": ((121.5, 25.0), ["忠孝東路", "中山北路"]),
    "cp949": ((127.0, 37.5), ["세종대로", "테헤란로"]),
    "cp1251": ((37.6, 55.7), ["Тверская улица", "Арбат"]),
    "cp866": ((37.6, 55.7), ["Тверская улица", "Арбат"]),
    "cp1253": ((23.7, 38.0), ["Οδός Ερμού", "Σταδίου"]),
    "cp1255": ((34.8, 32.1), ["רחוב הרצל", "אלנבי"]),
    "cp1256": ((31.2, 30.0), ["شارع التحرير", "النيل"]),
    "cp874": ((100.5, 13.7), ["ถนนสุขุมวิท", "สีลม"]),
    "cp1250": ((21.0, 52.2), ["Marszałkowska", "Świętokrzyska"]),
    "cp1254": ((29.0, 41.0), ["Bağdat Caddesi", "Şişli Sokağı"]),
    "cp1257": ((24.1, 56.9), ["Brīvības iela", "Tērbatas iela"]),
    "cp1252": ((2.3, 48.8), ["Rue de l'Église", "Allée du Château"]),
    "cp850": ((13.4, 52.5), ["Königstraße", "Mühlenweg"]),
    "utf-8": ((139.7, 35.7), ["中央通り", "Königstraße"]),
}


def shapefile(folder, names, encoding, origin, cpg):
    lines = [[(0, 200 * row), (90, 200 * row)] for row in range(len(names))]
    raw = [name.encode(encoding).decode("latin-1") for name in names]
    table(*lines, origin=origin, name=raw).to_crs(4326).to_file(folder / "a.shp", encoding="ISO-8859-1")
    (folder / "a.cpg").write_text(cpg) if cpg else (folder / "a.cpg").unlink()
    return folder / "a.shp"


@pytest.mark.parametrize("encoding", NAMES)
def test_a_code_page_is_found_whatever_the_cpg_says(tmp_path, encoding):
    origin, names = NAMES[encoding]
    for cpg in (None, "UTF-8", "ISO-8859-1", "no such page", encoding):
        assert sorted(load_network(shapefile(tmp_path, names, encoding, origin, cpg)).names) == sorted(
            names
        ), cpg


# The Turkish and Latvian names also read as Icelandic and French letters, so only their place can tell.
@pytest.mark.parametrize("encoding", [name for name in NAMES if name not in ("cp1254", "cp1257")])
def test_the_text_outweighs_the_place(tmp_path, encoding):
    _, names = NAMES[encoding]
    assert sorted(load_network(shapefile(tmp_path, names, encoding, (10, 50), None)).names) == sorted(names)


def test_the_cpg_settles_what_the_text_cannot(tmp_path):
    for encoding, cpg, name in (("cp1252", "1252", "Peña"), ("cp1250", "ANSI 1250", "Peńa")):
        assert list(load_network(shapefile(tmp_path, [name], encoding, (10, 50), cpg)).names) == [name]


def test_a_character_cut_by_the_fields_width_costs_only_itself(tmp_path):
    path = shapefile(tmp_path, ["中央通り".encode()[:-1].decode("latin-1")], "latin-1", (10, 50), "UTF-8")
    assert list(load_network(path).names) == ["中央通"]
