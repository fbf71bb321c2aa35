import json
import zipfile
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from tests.roads.sketches import assert_same, drawn
from tloho_geo.errors import InputError
from tloho_geo.roads import load_network, read_network, write_network


@pytest.fixture
def network():
    return drawn(
        [(0, 0), (50, 2), (99, 0)], [(0, 20), (99, 20)], name=['Åsgatan "1"'] * 2, highway=["primary", ""]
    )


def test_round_trip_with_the_same_bytes_and_no_pickle(network, tmp_path):
    write_network(network, tmp_path / "a")
    again = read_network(tmp_path / "a")
    assert_same(again, network)
    assert (len(again.ties), again.name, again.attribution) == (2, network.name, network.attribution)
    write_network(again, tmp_path / "b")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    with np.load(tmp_path / "a", allow_pickle=False) as arrays:
        np.testing.assert_array_equal(arrays["edges"], network.edges)
    assert_same(load_network(tmp_path / "a"), network)


def test_one_junction(tmp_path):
    graph = nx.Graph()
    graph.add_node(1, x=10, y=50)
    write_network(load_network(graph), tmp_path / "a")
    assert_same(read_network(tmp_path / "a"), load_network(graph))


def test_damage_anywhere_is_refused_or_harmless(network, tmp_path):
    path = tmp_path / "a"
    write_network(network, path)
    whole, refused = path.read_bytes(), 0
    for at in range(0, len(whole), 7):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            try:
                assert_same(read_network(path), network)
            except InputError:
                refused += 1
    assert refused > len(whole) / 7


def test_missing_inconsistent_and_newer_files(network, tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_network(tmp_path / "a")
    write_network(replace(network, edges=network.edges + 9), tmp_path / "a")
    with pytest.raises(InputError, match="damaged"):
        read_network(tmp_path / "a")
    with zipfile.ZipFile(tmp_path / "a", "w") as archive:
        archive.writestr("network.json", json.dumps({"format_version": 3}))
    with pytest.raises(InputError, match="Upgrade"):
        read_network(tmp_path / "a")
