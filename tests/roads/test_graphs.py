import gzip
import subprocess
import sys

import networkx as nx
import numpy as np
import osmnx
import pytest
import shapely

from tests.roads.sketches import assert_same, counts
from tloho_geo.errors import InputError
from tloho_geo.roads import limits, load_network


@pytest.fixture
def graph():
    """1 = 2 - 30 with a loop at 30, an island 4 - 5, and 6 alone."""
    graph = nx.MultiDiGraph(crs="epsg:4326")
    for node, x in ((30, 2), (2, 1), (1, 0), (4, 10), (5, 11), (6, 20)):
        graph.add_node(node, x=10 + x / 1000, y=50.0)
    detour = shapely.LineString([(10, 50), (10.0005, 50.001), (10.001, 50)])
    bend = shapely.LineString([(10.002, 50), (10.0015, 50.0001), (10.001, 50)])
    graph.add_edge(1, 2, osmid=1, name="Crescent", geometry=detour)
    graph.add_edge(1, 2, osmid=2, name="High Street", highway=["residential", "primary"])
    graph.add_edge(2, 1, osmid=2, name="High Street", highway=["residential", "primary"])
    graph.add_edge(30, 2, osmid=3, name=["Zoo Road", "Åsgatan & <Co>"], geometry=bend)
    graph.add_edge(30, 30, osmid=4)
    graph.add_edge(4, 5, osmid=5, name=float("nan"))
    return graph


@pytest.fixture
def saved(graph, tmp_path):
    osmnx.save_graphml(graph, tmp_path / "town.graphml")
    return tmp_path / "town.graphml"


def test_keeps_every_component_and_the_shortest_road(graph):
    network = load_network(graph)
    assert counts(network) == (6, 3, 3)
    assert network.ids.tolist() == ["1", "2", "4", "5", "6", "30"]
    assert network.names.tolist() == ["High Street", "Zoo Road", ""]
    assert network.major.tolist() == [True, False, False]
    assert network.length[0] == pytest.approx(71.70, abs=0.01)
    assert shapely.get_num_points(network.geometry).tolist() == [2, 3, 2]
    assert "OpenStreetMap" in network.attribution
    assert load_network(network) is network


def test_direction_order_and_file_make_no_difference(graph, saved):
    shuffled = nx.MultiGraph(crs="epsg:4326")
    shuffled.add_nodes_from(reversed(list(graph.nodes(data=True))))
    shuffled.add_edges_from(reversed(list(graph.edges(data=True))))
    packed = saved.with_suffix(".graphml.gz")
    packed.write_bytes(gzip.compress(saved.read_bytes()))
    for source in (shuffled, saved, str(packed)):
        assert_same(load_network(source), load_network(graph))


def test_projected_graph_and_file(graph, tmp_path):
    projected = osmnx.project_graph(graph)
    osmnx.save_graphml(projected, tmp_path / "utm.graphml")
    for source in (projected, tmp_path / "utm.graphml"):
        np.testing.assert_allclose(load_network(source).lon, load_network(graph).lon, atol=1e-8)
        np.testing.assert_allclose(load_network(source).length, load_network(graph).length, atol=0.01)


@pytest.mark.parametrize(
    "crs",
    [
        "{'init': 'epsg:32632'}",
        "{u'init': u'epsg:32632'}",
        "+init=epsg:32632",
        {"init": "epsg:32632", "no_defs": True},
        "{'datum': 'WGS84', 'ellps': 'WGS84', 'proj': 'utm', 'zone': 32, 'units': 'm'}",
    ],
)
def test_old_spellings_of_the_crs(crs):
    graph = nx.Graph(crs=crs)
    graph.add_node("a", x="500000", y="0")
    network = load_network(graph)
    assert counts(network) == (1, 0, 1)
    assert network.bbox == pytest.approx((9, 0, 9, 0))


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: text.replace("epsg:4326", "{'init': 'epsg:4326'}").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("utf-8", "utf-16").encode("utf-16"),
        lambda text: text.replace("utf-8", "windows-1252").encode("cp1252"),
        lambda text: ("\n\n" + text).replace("\n", "\r\n").encode(),
    ],
)
def test_graphml_as_other_tools_save_it(saved, graph, rewrite):
    saved.write_bytes(rewrite(saved.read_text(encoding="utf-8")))
    assert_same(load_network(saved), load_network(graph))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</graphml>", "", "cut short"),
        ('<node id="4"', '<node id="44"', "does not list"),
        ('<node id="4"', '<node id="5"', "two positions"),
        ('<node id="4"', "<node", "not well-formed"),
        ('attr.name="x"', 'attr.name="z"', "no position"),
        (">10.01<", ">nan<", "not numbers"),
        (">10.01<", ">500000<", "coordinate system"),
        ("epsg:4326", "epsg:99999", "coordinate system"),
        ("<graphml ", '<!DOCTYPE g [<!ENTITY a "aaaa">]><graphml ', "entities"),
    ],
)
def test_broken_graphml(saved, old, new, message):
    saved.write_text(saved.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        load_network(saved)


def test_empty_graph():
    with pytest.raises(InputError, match="no roads"):
        load_network(nx.MultiDiGraph())


@pytest.mark.parametrize("limit", ["MAX_JUNCTIONS", "MAX_SEGMENTS"])
def test_limits_stop_the_reading(saved, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    saved.write_bytes(saved.read_bytes().replace(b"</graphml>", b"<<never reached"))
    with pytest.raises(InputError, match="more than 3 "):
        load_network(saved)


def test_an_endless_value_is_refused(saved):
    saved.write_bytes(saved.read_bytes().replace(b"Crescent", b"x" * (limits.MAX_VALUE_BYTES + 2**21)))
    with pytest.raises(InputError, match="limit"):
        load_network(saved)


def test_graphml_needs_no_slow_library(saved):
    code = "import sys, tloho_geo.roads as r; r.load_network(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, saved], text=True).split()
    assert not {"osmnx", "networkx", "geopandas", "pandas", "scipy", "pyproj", "requests"} & set(modules)


def test_manhattan(real_data):
    path = real_data / "manhattan" / "roads.graphml"
    network, graph = load_network(path), osmnx.load_graphml(path)
    assert counts(network) == (4676, 8227, 2)
    assert_same(network, load_network(graph))
    stated = nx.MultiGraph(graph)
    ends = network.ids[network.edges].astype(int).tolist()
    lengths = [min(edge["length"] for edge in stated[u][v].values()) for u, v in ends]
    assert np.isclose(network.length, lengths, rtol=0.005, atol=0.02).mean() > 0.995
