import networkx as nx
import numpy as np
import pytest

from tloho_geo.errors import InputError
from tloho_geo.roads import load_network
from tloho_geo.simulated import corridor, district, make_city


@pytest.fixture(scope="module")
def network():
    return make_city().network


def as_graph(network):
    graph = nx.Graph()
    for (u, v), length, name in zip(network.edges.tolist(), network.length, network.names, strict=True):
        graph.add_edge(u, v, weight=length, name=name)
    return graph


def test_a_district_is_the_nearest_junctions_by_road(network):
    distance = nx.single_source_dijkstra_path_length(as_graph(network), 700)
    assert set(district(network, 700, 30)) == set(sorted(distance, key=distance.get)[:30])
    assert len(district(network, 700, 10**6)) == network.size


def test_a_corridor_keeps_to_its_avenue_in_both_directions(network):
    graph = as_graph(network)
    avenue = np.unique(network.edges[network.names == "Grand Boulevard"])
    centre = int(avenue[np.argsort(network.lon[avenue])[len(avenue) // 2]])
    path = corridor(network, centre, 9).tolist()
    assert path[4] == centre
    assert {graph.edges[pair]["name"] for pair in nx.utils.pairwise(path)} == {"Grand Boulevard"}


def check_corridors(network):
    graph = as_graph(network)
    paths = {centre: corridor(network, centre, 20).tolist() for centre in list(graph)[::60]}
    assert all(centre in path and nx.is_simple_path(graph, path) for centre, path in paths.items())
    assert np.mean([len(path) == 20 for path in paths.values()]) > 0.9


def test_corridors_are_paths_of_the_size_asked(network):
    check_corridors(network)


def test_corridors_on_real_roads(real_data):
    check_corridors(load_network(real_data / "manhattan" / "roads.graphml"))


@pytest.mark.parametrize("shape", [corridor, district])
def test_smallest_and_impossible_shapes(network, shape):
    assert shape(network, 3, 1).tolist() == [3]
    for centre, size in [(-1, 5), (network.size, 5), (0, 0)]:
        with pytest.raises(InputError):
            shape(network, centre, size)
