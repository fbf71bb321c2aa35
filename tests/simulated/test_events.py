from datetime import datetime

import numpy as np
import pytest
from scipy.spatial import KDTree

from tloho_geo.errors import InputError
from tloho_geo.simulated import Planted, district, make_city, make_events
from tloho_geo.simulated.city import METRES_PER_DEGREE


@pytest.fixture(scope="module")
def city():
    return make_city(200)


def snap(network, events):
    tree = KDTree(np.column_stack([network.lon, network.lat]) * METRES_PER_DEGREE)
    return tree.query(events[["lon", "lat"]].to_numpy() * METRES_PER_DEGREE)


def test_events_follow_demand_and_the_citys_rhythms(city):
    events = make_events(city, "2025-01-06", 42, per_day=5000)
    assert list(events) == ["time", "lon", "lat"] and events.time.is_monotonic_increasing
    assert len(events) == pytest.approx(42 * 5000, rel=0.02)
    distance, junction = snap(city.network, events)
    assert distance.max() < 13 and np.median(distance) > 2
    assert np.corrcoef(np.bincount(junction), city.demand)[0, 1] > 0.99
    hourly = np.bincount(events.time.dt.hour)
    assert hourly[17] > 5 * hourly[4]
    weekly = np.bincount(events.time.dt.isocalendar().week)[2:]
    moves = np.abs(weekly[1:] / weekly[:-1] - 1)
    assert moves.min() > 0.07 and moves.max() < 0.23


@pytest.mark.parametrize("ratio", [0, 0.2, 4])
def test_a_planted_ratio_holds_in_its_place_and_time_only(city, ratio):
    start, end = datetime(2025, 1, 6, 21, 30), datetime(2025, 1, 7, 8, 15)
    planted = Planted("test", district(city.network, 50, 30), start, end, ratio)
    tables = []
    for anomalies in ([], [planted]):
        events = make_events(city, "2025-01-06", 2, per_day=100_000, planted=anomalies)
        here = np.isin(snap(city.network, events)[1], planted.junctions)
        tables.append(np.bincount(2 * here + events.time.between(start, end, inclusive="left"), minlength=4))
    np.testing.assert_allclose(tables[1] / tables[0], [1, 1, 1, ratio], rtol=0.12)


def test_no_events_and_bad_input(city):
    assert make_events(city, "2025-01-06", 1, per_day=0).empty
    day = datetime(2025, 1, 6)
    with pytest.raises(InputError, match="at least 1 day"):
        make_events(city, day, 0, per_day=10)
    with pytest.raises(InputError, match="end after its start"):
        make_events(city, day, 1, per_day=10, planted=[Planted("x", np.array([0]), day, day, 2)])
