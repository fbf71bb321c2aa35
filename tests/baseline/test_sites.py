import networkx as nx
import numpy as np
import pytest

from tests import town
from tloho_geo import InputError
from tloho_geo.baseline.covariates import site_covariates
from tloho_geo.baseline.sites import DOCK_REACH, choose_sites

DOCKS = [3, 40, 77, 120, 160]


def dock_counts(each=20):
    counts = np.zeros((9, town.city().network.size), int)
    counts[0, DOCKS] = each
    return counts


def test_silent_junctions_join_the_nearest_dock_by_road():
    network = town.city().network
    sites = choose_sites(network, dock_counts())
    graph = nx.Graph(
        [(*map(int, e), {"weight": w}) for e, w in zip(network.edges, network.length, strict=True)]
    )
    distance, paths = nx.multi_source_dijkstra(graph, DOCKS)
    assert sites.size == len(DOCKS)
    assert all(DOCKS[sites.of_junction[j]] == path[0] for j, path in paths.items())
    assert all(sites.near[j] == (metres <= DOCK_REACH) for j, metres in distance.items())
    assert nx.is_connected(nx.Graph(sites.edges.tolist()))
    assert sites.totals(dock_counts())[0].tolist() == [20] * 5


def test_thin_data_is_not_taken_for_docks_unless_asked():
    network = town.city().network
    assert not choose_sites(network, dock_counts(1)).merged
    assert choose_sites(network, dock_counts(1), docks=True).merged
    assert not choose_sites(network, dock_counts(), docks=False).merged


def test_conductance_comes_from_the_networks_own_lengths():
    sites = choose_sites(town.city().network, dock_counts(), docks=False)
    conductance = sites.conductance()
    sites.length[:] *= 7
    assert np.allclose(sites.conductance(), conductance)
    assert conductance[sites.length.argmin()] > conductance[sites.length.argmax()]


def test_covariates_are_matched_by_junction_id(tmp_path):
    network, path = town.city().network, tmp_path / "shops.csv"
    sites = choose_sites(network, dock_counts(), docks=False)
    rows = [f"{name},{index}" for index, name in enumerate(network.ids)][::-1]
    path.write_text("\n".join(["Junction,shops", *rows]))
    assert site_covariates(str(path), network, sites)[:, 0].tolist() == list(range(network.size))
    path.write_text("\n".join(["junction,shops", *rows[1:]]))
    with pytest.raises(InputError, match=f"no number in 'shops' for junction {network.ids[-1]}"):
        site_covariates(str(path), network, sites)
