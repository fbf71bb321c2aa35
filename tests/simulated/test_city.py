import numpy as np
import pytest
import shapely
from pyproj import Geod

from tloho_geo.errors import InputError
from tloho_geo.simulated import make_city
from tloho_geo.simulated.noding import components, cut


@pytest.mark.parametrize(("junctions", "seed"), [(150, 0), (150, 1), (400, 2), (1500, 3), (6000, 4)])
def test_a_city_is_a_valid_connected_network_of_the_size_asked(junctions, seed):
    city = make_city(junctions, seed=seed)
    network = city.network
    assert network.size == pytest.approx(junctions, rel=0.05)
    assert components(network.size, network.edges).max() == 0
    assert (network.edges[:, 0] < network.edges[:, 1]).all()
    assert len(np.unique(network.edges, axis=0)) == len(network.edges)
    position = np.column_stack([network.lon, network.lat])
    for end in (0, -1):
        tips = shapely.get_coordinates(shapely.get_point(network.geometry, end))
        np.testing.assert_array_equal(tips, position[network.edges[:, end]])
    geodesic = [Geod(ellps="WGS84").geometry_length(line) for line in network.geometry[:200]]
    np.testing.assert_allclose(network.length[:200], geodesic, rtol=0.005)
    assert all(network.names) and 0 < network.major.mean() < 0.5
    assert "simulated" in network.name.lower() and "simulated" in network.attribution
    assert city.demand.sum() == pytest.approx(1)
    assert city.demand.max() > 8 * city.demand.min() > 0


def test_lines_are_cut_at_crossings_and_a_ring_stays_closed():
    ring = shapely.LineString([(0, 0), (200, 0), (200, 200), (0, 200), (0, 0)])
    cross = shapely.linestrings([[(-9, 100), (209, 100)], [(100, -9), (100, 209)]])
    roads = cut(np.array([ring, *cross]), np.zeros(3, dtype=bool))
    assert sorted(roads.xy.round().tolist()) == [[0, 100], [100, 0], [100, 100], [100, 200], [200, 100]]
    assert np.bincount(roads.street).tolist() == [4, 2, 2]
    assert shapely.distance(shapely.points(roads.shape[roads.street == 0]), ring).max() < 1e-6


def test_too_small_a_city_is_refused():
    with pytest.raises(InputError, match="at least 100"):
        make_city(5)
