import numpy as np
import pytest
import shapely

from tests.roads.sketches import assert_same, counts, drawn, table, whole_streets
from tloho_geo.errors import InputError
from tloho_geo.roads import limits, load_network

ACROSS, UP = [(-100, 0), (0, 0), (100, 0)], [(0, -100), (0, 0), (0, 100)]
JOINED, APART = (5, 4, 1), (4, 2, 2)


def at_height(line, *heights):
    return [(*point, z) for point, z in zip(line, heights, strict=True)]


def test_whole_streets_are_split_in_any_order():
    streets = whole_streets(4)
    network = load_network(streets)
    assert counts(network) == (16, 24, 1)
    np.testing.assert_allclose(network.length, 100, atol=0.01)
    assert_same(network, load_network(streets[::-1].set_geometry(streets.reverse())))


@pytest.mark.parametrize(
    ("lines", "columns", "expected"),
    [
        ([ACROSS, UP], {}, JOINED),
        ([ACROSS[::2], UP[::2]], {}, APART),
        ([ACROSS, UP[::2]], {}, APART),
        ([at_height(ACROSS, 30, 30, 30), at_height(UP, 30, 36, 30)], {}, APART),
        ([at_height(ACROSS, 30, 30, 30), at_height(UP, 20, 30.4, 40)], {}, JOINED),
        ([at_height(ACROSS, 30, 30, 30), UP], {}, JOINED),
        ([ACROSS, UP], {"bridge": [None, "yes"]}, APART),
        ([ACROSS, UP], {"TUNNEL": ["F", "T"]}, APART),
        ([ACROSS, UP], {"layer": [np.nan, 1.0]}, APART),
        ([ACROSS, UP], {"layer": ["north", "south"]}, JOINED),
        ([ACROSS, UP], {"layer": [0, 1], "osm_id": [1, 2]}, JOINED),
        ([ACROSS, UP[1:]], {"bridge": ["no", "yes"]}, (4, 3, 1)),
        ([ACROSS, UP[:2], UP[1:]], {"F_ZLEV": [0, 0, 1], "T_ZLEV": [0, 1, 0]}, (5, 3, 2)),
        ([ACROSS, [(40, 1), (40, 100)]], {"bridge": ["yes", "no"]}, APART),
        ([ACROSS, [(40, 1), (40, 100)]], {"bridge": ["no", "yes"]}, (4, 3, 1)),
    ],
)
def test_bridges_are_not_joined_to_what_they_cross(lines, columns, expected):
    assert counts(drawn(*lines, **columns)) == expected


def test_a_shared_vertex_is_a_bridge_in_a_file_cut_at_every_junction():
    steps = range(0, 1200, 100)
    blocks = [[(a, b), (a + 100, b)] for a in steps[:-1] for b in steps]
    blocks += [[point[::-1] for point in line] for line in blocks]
    crossing = [[(x - 500, y) for x, y in line] for line in (ACROSS, UP)]
    assert counts(drawn(*blocks, *crossing)) == (144 + 4, 264 + 2, 3)


def test_a_file_that_marks_no_crossing_is_joined_at_all_of_them():
    lines = [[(-50, y), (350, y)] for y in range(0, 400, 100)]
    assert counts(drawn(*lines, *[[point[::-1] for point in line] for line in lines])) == (32, 40, 1)


@pytest.mark.parametrize(
    ("side", "expected"),
    [
        ([(100.4, 0.3), (200, 0)], (3, 2, 1)),
        ([(101.5, 0), (200, 0)], (3, 2, 1)),
        ([(40, 0), (40, 100)], (4, 3, 1)),
        ([(40, 1.2), (40, 100)], (4, 3, 1)),
        ([(40, -1.2), (40, 100)], (4, 3, 1)),
        ([(0.5, 1), (0, 100)], (4, 3, 1)),
        ([(40, 6), (40, 100)], APART),
    ],
)
def test_near_misses(side, expected):
    assert counts(drawn(ACROSS, side)) == expected


def test_tiny_lines_do_not_collapse():
    assert counts(drawn(*[[(x / 2, 0), (x / 2 + 0.5, 0)] for x in range(40)])) == (41, 40, 1)


def test_a_line_drawn_twice_counts_once():
    network = drawn(ACROSS, ACROSS[::-1], name=[None, "Main"])
    assert counts(network) == (2, 1, 1)
    assert network.names.tolist() == ["Main"]


def test_long_rings_and_crescents_are_kept():
    ring = [(0, 0), (400, 0), (400, 400), (0, 400), (0, 0)]
    assert drawn(ring).length.sum() == pytest.approx(1600, abs=0.1)
    assert drawn(ring[:2], ring[1:]).length.sum() == pytest.approx(1600, abs=0.1)


def test_multilines_collections_and_blanks():
    nested = shapely.GeometryCollection([shapely.MultiLineString([UP[1:]]), shapely.Point(5, 5)])
    shapes = [shapely.MultiLineString([ACROSS, UP[:2]]), nested, None, shapely.LineString(), [(7, 7), (7, 7)]]
    assert counts(drawn(*shapes)) == JOINED
    assert counts(load_network(table(*shapes).geometry)) == JOINED


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"ST_NAME": " Main  St "}, "Main St"),
        ({"name_1": "Princes Street", "name_2": "Other"}, "Princes Street"),
        ({"name": None, "ref": "A1"}, "A1"),
        ({"FULLNAME": "N Main St", "NAME": "Main"}, "N Main St"),
        ({"PRE_DIR": "N", "STREET_NAM": "STATE", "STREET_TYP": "ST"}, "N STATE ST"),
        ({"street": "Main Street", "street_type": "Residential"}, "Main Street"),
        ({"from_street_name": "Oak", "STRASSE": "Königsallee"}, "Königsallee"),
        ({"name": ["B Road", "A Road"]}, "A Road"),
        ({"name": "{{7*7}} <b>'"}, "{{7*7}} <b>'"),
        ({"road": 17, "surface": "tar"}, ""),
    ],
)
def test_name_columns(columns, expected):
    assert drawn(ACROSS, **{key: [value] for key, value in columns.items()}).names.tolist() == [expected]


def test_road_classes():
    classes = ["A Road", "Secondary Access Road", "Major Arterial", "trunk_link", "Local Road"]
    network = drawn(*[[(x * 200, 0), (x * 200, 50)] for x in range(5)], road_function=classes)
    assert network.major.tolist() == [True, False, True, True, False]


def test_rivers_in_an_osm_export_are_not_roads():
    assert counts(drawn(ACROSS, UP, highway=["primary", None], waterway=[None, "river"])) == (2, 1, 1)


def test_metres_without_a_crs_are_refused():
    with pytest.raises(InputError, match="states no coordinate system"):
        load_network(whole_streets().set_crs(None, allow_override=True))


@pytest.mark.parametrize("limit", ["MAX_JUNCTIONS", "MAX_SEGMENTS", "MAX_VERTICES"])
def test_limits(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 5)
    with pytest.raises(InputError, match="limit"):
        load_network(whole_streets())


def test_edinburgh(real_data):
    network = load_network(real_data / "edinburgh" / "roads.gpkg")
    junctions, _, components = counts(network)
    assert junctions == pytest.approx(9735, rel=0.01)  # the file's distinct line ends
    assert components < 50
    assert network.bbox == pytest.approx((-3.28, 55.90, -3.09, 55.99), abs=0.01)
