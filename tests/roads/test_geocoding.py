import re

import pytest
import shapely

from tests.roads.osm_server import TOWN_BOX, place, reply
from tloho_geo.errors import InputError
from tloho_geo.roads import load_network

pytestmark = pytest.mark.usefixtures("pauses")
CENTRE, HERE, ABROAD = (
    shapely.Point(10.001, 50.001),
    shapely.box(*TOWN_BOX),
    shapely.box(20, 40, 20.01, 40.01),
)


def result(shape, name, kind, importance):
    return place(shape, name, importance=importance, **{"class": kind})[0]


TOWN = result(CENTRE, "Testville, Testland", "place", 0.5)


@pytest.mark.parametrize(
    "other",
    [
        result(ABROAD, "Testville Golf Club, Farland", "leisure", 0.2),
        result(ABROAD, "Testville Golf Club, Farland", "leisure", 0.6),
        result(ABROAD, "Testville, Farland", "boundary", 0.2),
        result(HERE, "Testville Green, Testland", "leisure", 0.2),
    ],
)
def test_a_town_that_is_only_a_point_never_becomes_another_place(server, other):
    server.nominatim = [reply([TOWN, other])]
    with pytest.raises(
        InputError, match=f"only a point.*Testville, Testland.*{other['display_name']}"
    ) as caught:
        load_network("Testville")
    assert not server.asked("overpass")
    assert load_network(re.search(r'"([-\d.,]+)"', str(caught.value))[1]).size == 16


@pytest.mark.parametrize(
    "others",
    [
        [TOWN, result(ABROAD, "Testville Golf Club, Farland", "leisure", 0.4)],
        [result(CENTRE, "Testville Station", "railway", 0.4)],
        [],
    ],
)
def test_the_boundary_around_the_best_result_is_used_and_its_name_kept(server, others):
    lesser = result(ABROAD.centroid, "Testville, Farland", "place", 0.1)
    server.nominatim = [reply([*others, result(HERE, "Borough of Testville", "boundary", 0.3), lesser])]
    for _ in ("downloaded", "cached"):
        network = load_network("Testville")
        assert (network.size, network.name, network.matched) == (16, "Testville", "Borough of Testville")
    assert len(server.requests) == 2
    assert load_network(TOWN_BOX).matched == ""
