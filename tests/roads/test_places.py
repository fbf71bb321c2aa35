"""Neighbours among zones and stations."""

from dataclasses import fields

import numpy as np
import pytest
import shapely

from tests.events.town import LAT, LON, STEP, town
from tloho_geo.roads import Snapper, read_network, write_network
from tloho_geo.roads.places.graph import place_network
from tloho_geo.roads.places.links import components

METRE = 1 / 111_000


def build(shapes, roads=None):
    """From shapes in metres, near the equator, unless there are roads."""
    shapes = np.array(shapes, object)
    shapes = shapes if roads else shapely.transform(shapes, lambda xy: xy * METRE + 1)
    ids = np.array([str(k) for k in range(len(shapes))], object)
    return place_network(ids, ids + " Square", shapes, "simulated", roads)


def links(network):
    return sorted(map(tuple, network.edges.tolist()))


def test_zones_share_borders_despite_slivers_but_not_corners_and_islands_join_their_nearest():
    boxes = [(0, 0, 997, 1000), (1000, 0, 2000, 1000), (0, 998, 400, 2000), (2000, 1000, 3000, 2000)]
    boxes += [(1500, 1000, 2000, 2000), (5000, 1500, 6000, 2500)]
    network = build([shapely.box(*box) for box in boxes])
    borders = dict(zip(map(tuple, network.edges.tolist()), network.border, strict=True))
    assert borders == pytest.approx({(0, 1): 1000, (0, 2): 400, (1, 4): 500, (3, 4): 1000, (3, 5): 0}, abs=25)


def test_a_crescent_holds_its_own_point_and_its_events():
    crescent = shapely.box(0, 0, 3000, 3000) - shapely.box(500, 500, 3000, 2500)
    network = build([crescent, shapely.box(500, 500, 3000, 2500)])
    assert shapely.contains_xy(network.outlines, network.lon, network.lat).all()
    x, y = np.array([[2900, 400], [600, 600], [3100, 1500], [3400, 1500]]).T * METRE + 1
    assert Snapper(network).snap(x, y).tolist() == [0, 1, 1, -1]


def test_stations_on_a_grid_have_no_diagonals_and_a_far_one_has_one_link():
    grid = [(400 * (k % 3), 400 * (k // 3)) for k in range(9)]
    network = build(shapely.points([*grid, (30_000, 400)]))
    assert sorted(network.length.round(-2)) == [400] * 12 + [29_300]


@pytest.mark.parametrize(
    "points", [[(0, 0)], [(0, 0), (9, 9)], [(0, 0)] * 5, [(k * 100, 0) for k in range(6)]]
)
def test_few_or_aligned_stations_are_connected(points):
    network = build(shapely.points(points))
    assert not components(network.edges, network.size).any() and (network.length > 0).all()


def test_stations_are_neighbours_along_the_roads():
    """The road is a U, whose tips are close as the crow flies."""
    roads = town()
    lon, lat = LON + STEP * np.array([0, 0, 0.5, 0.5]), LAT + STEP * np.array([1, 0, 0, 1])
    roads = type(roads)(**vars(roads) | {"lon": lon, "lat": lat})
    network = build(shapely.points(lon, lat), roads)
    assert links(network) == [(0, 1), (1, 2), (2, 3)] and network.backdrop is roads.geometry
    np.testing.assert_allclose(network.length, 340, atol=1)


def test_places_are_saved_whole(tmp_path):
    network = build([shapely.box(LON + k, LAT, LON + k + 1, LAT + 1) for k in range(3)], town())
    write_network(network, tmp_path / "a")
    back = read_network(tmp_path / "a")
    for name in (each.name for each in fields(network)):
        np.testing.assert_array_equal(getattr(back, name), getattr(network, name))
    assert back.fingerprint() == network.fingerprint()
