import numpy as np
import pandas as pd
import pytest

from tests.simulated.test_events import snap
from tloho_geo.roads import load_network
from tloho_geo.simulated import make_city, write_demo


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("demo"))


def test_the_seed_decides_every_byte(demo, tmp_path):
    again, other = write_demo(tmp_path / "again"), write_demo(tmp_path / "other", seed=1)
    for file in ("network", "events"):
        first, second, third = (getattr(run, file).read_bytes() for run in (demo, again, other))
        assert first == second != third


def test_the_roads_read_back_in_the_same_order(demo):
    made, read = make_city().network, load_network(demo.network)
    assert read.ids.tolist() == made.ids.tolist()
    assert "simulated" in read.name.lower() and read.attribution == made.attribution
    made_roads, read_roads = (
        sorted(zip(network.edges.tolist(), network.names, network.major, strict=True))
        for network in (made, read)
    )
    assert made_roads == read_roads


def test_osmnx_reads_the_roads(demo):
    import osmnx

    graph, network = osmnx.load_graphml(demo.network), make_city().network
    junctions, roads = osmnx.graph_to_gdfs(graph)
    assert (len(junctions), len(roads)) == (network.size, 2 * len(network.edges))
    assert roads["length"].sum() == pytest.approx(2 * network.length.sum())
    assert graph.graph["name"] == network.name


def test_both_anomalies_show_against_earlier_saturdays(demo):
    events = pd.read_csv(demo.events, parse_dates=["time"])
    assert demo.start.weekday() == 5
    events = events[(events.time.dt.day_of_week == 5) & events.time.dt.hour.between(12, 17)]
    junction, now = snap(make_city().network, events)[1], (events.time >= demo.start).to_numpy()
    for planted, sizes in zip(demo.planted, [range(25, 31), range(8, 13)], strict=True):
        here = np.isin(junction, planted.junctions)
        expected = (here & ~now).sum() * (~here & now).sum() / (~here & ~now).sum()
        assert len(planted.junctions) in sizes and expected > 2 * len(planted.junctions)
        assert (here & now).sum() / expected == pytest.approx(planted.ratio, rel=0.35)
