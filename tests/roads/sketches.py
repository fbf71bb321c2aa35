"""Small networks drawn in metres."""

import geopandas as gpd
import networkx as nx
import numpy as np
import pyproj
import shapely

from tloho_geo.roads import load_network

HOME = (10.0, 50.0)


def local_crs(origin=HOME):
    return pyproj.CRS(proj="aeqd", lon_0=origin[0], lat_0=origin[1], datum="WGS84")


def degrees(points, origin=HOME):
    x, y = np.array(points, dtype=float).T
    return pyproj.Proj(local_crs(origin))(x, y, inverse=True)


def table(*lines, origin=HOME, **columns):
    shapes = [shapely.LineString(line) if isinstance(line, list) else line for line in lines]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=local_crs(origin))


def drawn(*lines, **options):
    return load_network(table(*lines, **options))


def whole_streets(size=3):
    """A grid with 100 m blocks, one line a street."""
    steps = range(0, 100 * size, 100)
    lines = [[(x, y) for x in steps] for y in steps] + [[(x, y) for y in steps] for x in steps]
    return table(*lines, name=[f"Straße {i}" for i in range(2 * size)])


def pieces(network):
    graph = nx.Graph(network.edges.tolist())
    graph.add_nodes_from(range(network.size))
    return nx.number_connected_components(graph)


def counts(network):
    """Junctions, segments and components, of a network that keeps the promises of its type."""
    edges, ties = network.edges, network.ties
    pairs = np.vstack([edges, ties])
    assert (pairs[:, 0] < pairs[:, 1]).all()
    assert len(np.unique(pairs, axis=0)) == len(pairs)
    assert len(set(network.ids)) == network.size
    assert all(type(text) is str for text in (*network.ids, *network.names))
    assert (network.length > 0).all() and (network.tie_length > 0).all()
    points = np.column_stack([network.lon, network.lat])
    for end in (0, -1):
        found = shapely.get_coordinates(shapely.get_point(network.geometry, end))
        np.testing.assert_array_equal(found, points[edges[:, end]])
    return network.size, len(edges), pieces(network)


def assert_same(one, other):
    assert one.fingerprint() == other.fingerprint()
    for field in ("ids", "names", "length", "major", "ties", "tie_length"):
        np.testing.assert_array_equal(getattr(one, field), getattr(other, field))
