import networkx as nx
import numpy as np
import pyproj
import pytest
import shapely

from tests.roads.sketches import degrees, drawn, table
from tloho_geo.errors import InputError
from tloho_geo.roads import Snapper, load_network, padded_extent


def junction_at(network, point, **options):
    return int(Snapper(network, 0.1).snap(*degrees([point], **options))[0])


@pytest.mark.parametrize("origin", [(10, 50), (0, 0), (-70, -55), (15, 78), (179.997, -17), (0, 89.999)])
def test_distances_are_metres_to_the_road_anywhere(origin):
    network = drawn([(0, 0), (1000, 0)], origin=origin)
    a, b = (junction_at(network, point, origin=origin) for point in [(0, 0), (1000, 0)])
    points = [(-99, 0), (-101, 0), (495, 99), (505, -99), (500, 101), (1070, 70), (1072, 72)]
    found = Snapper(network, 100).snap(*degrees(points, origin))
    assert {a, b} == {0, 1}
    assert found.tolist() == [a, -1, a, b, -1, b, -1]
    assert found.dtype == np.int32
    assert np.linalg.norm(np.diff(network.metres(), axis=0)) == pytest.approx(1000, abs=0.01)
    assert network.length[0] == pytest.approx(1000, abs=0.01)


def test_points_that_are_nowhere_near():
    snapper = Snapper(drawn([(0, 0), (1000, 0)]), 100)
    lon, lat = [np.nan, 10, np.inf, 0, -170, 370, 50, -170], [50, np.nan, 50, 0, -50, 50, 10, 130]
    assert snapper.snap(lon, lat).tolist() == [-1] * 8
    assert snapper.snap([], []).shape == (0,)


def test_a_near_junction_wins_and_otherwise_the_roads_own_end():
    network = drawn([(0, 0), (2000, 0)], [(800, 120), (800, 500)])
    found = Snapper(network, 100).snap(*degrees([(800, 30), (800, -30)]))
    assert found.tolist() == [junction_at(network, (800, 120)), junction_at(network, (0, 0))]


@pytest.mark.parametrize("limit", [5, 60, 400])
def test_matches_brute_force(limit):
    random = np.random.default_rng(1)
    lines = [shapely.LineString(random.normal(0, 300, (6, 2)) + np.array([2000 * i, 0])) for i in range(3)]
    network = load_network(table(*lines))
    points = random.uniform((-1000, -1000), (5000, 1000), (20_000, 2))
    found = Snapper(network, limit).snap(*degrees(points))
    distance = shapely.distance(shapely.points(points), shapely.MultiLineString(lines))
    clear = np.abs(distance - limit) > 0.01
    np.testing.assert_array_equal(found[clear] >= 0, distance[clear] < limit)

    ends = np.array([line.coords[i] for line in lines for i in (0, -1)])
    to_end = np.linalg.norm(points[:, None] - ends, axis=2)
    close = to_end.min(axis=1) < limit - 0.01
    numbers = np.array([junction_at(network, end) for end in ends])
    np.testing.assert_array_equal(found[close], numbers[to_end.argmin(axis=1)[close]])


def test_a_network_without_roads():
    graph = nx.Graph()
    graph.add_node(1, lon=10, lat=50)
    assert Snapper(load_network(graph), 100).snap(*degrees([(0, 50), (0, 150)])).tolist() == [0, -1]


@pytest.mark.parametrize("limit", [0, -1, np.nan])
def test_bad_limit(limit):
    with pytest.raises(InputError, match="--max-distance"):
        Snapper(drawn([(0, 0), (10, 0)]), limit)


def test_box_and_padding_across_the_antimeridian():
    west, _, east, _ = drawn([(0, 0), (1000, 0)], origin=(179.997, -17)).bbox
    assert (west, east) == pytest.approx((179.997, -179.9936), abs=1e-4)
    west, south, east, north = padded_extent((179.999, 60, 179.999, 60))
    assert west > 0 > east
    assert pyproj.Geod(ellps="WGS84").inv([west, 0], [60, south], [east, 0], [60, north])[2] == pytest.approx(
        [1000, 1000], rel=0.01
    )


def test_fingerprint_follows_shapes_and_ignores_names():
    straight = drawn([(0, 0), (100, 0)], name=["A"]).fingerprint()
    assert straight == drawn([(0, 0), (100, 0)], name=["B"]).fingerprint()
    assert straight != drawn([(0, 0), (50, 20), (100, 0)]).fingerprint()
