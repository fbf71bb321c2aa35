"""Counts with nothing unusual in them, and the same with one anomaly planted."""

import functools
import zlib
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
import shapely

from benchmarks.common import real_data
from benchmarks.detection.routes import ell, loop, ramble
from tloho_geo.baseline.sites import choose_sites
from tloho_geo.events import SnappedEvents, snap_events
from tloho_geo.roads import Network, load_network
from tloho_geo.simulated import corridor, district, make_city, make_events
from tloho_geo.support.arrays import Bools, Ints

WEEKS = 9
# A city at a density, which is the length of the window in hours.
SETTINGS = (
    ("Manhattan", 2),
    ("Manhattan", 6),
    ("Manhattan", 24),
    ("Manhattan", 168),
    ("Edinburgh", 24),
    ("Edinburgh", 168),
    ("Simulated", 6),
    ("Simulated", 24),
    ("Simulated", 168),
)
RATIOS = {"corridor": (0.1, 0.3, 3.0), "district": (0.3, 2.0, 3.0), "point": (0.1, 5.0, 10.0)}
ROUTES = {"L": ell, "loop": loop, "ramble": ramble}
PLANTED = RATIOS | dict.fromkeys(ROUTES, RATIOS["corridor"])
_SIZES = {"corridor": 25, "district": 40, "point": 1}
_DOCK_SIZES = {"corridor": 6, "district": 8, "point": 1}
_FIRST_MONDAY = {
    "Manhattan": datetime(2014, 4, 7),
    "Edinburgh": datetime(2019, 5, 6),
    "Simulated": datetime(2025, 3, 3),
}
_WEEKS_OF_DATA = 12

Setting = tuple[str, int]


@dataclass(frozen=True, eq=False)
class Case:
    counts: Ints  # (WEEKS, junctions), the window first
    truth: Bools  # the planted junctions
    ratio: float  # 1 where nothing is planted


@functools.cache
def city(name: str) -> tuple[Network, SnappedEvents, Ints]:
    """The network, its events, and the junction behind each of the network's nodes.

    Edinburgh's events are at docks, so its network is the graph of docks that `detect` fits. Anomalies are
    planted and scored there, and every method is given that graph.
    """
    if name == "Simulated":
        made = make_city(1500, seed=11)
        events = make_events(made, _FIRST_MONDAY[name].date(), 7 * _WEEKS_OF_DATA, per_day=12_000, seed=11)
        return made.network, snap_events(events, made.network), np.arange(made.network.size)
    roads, files = {"Manhattan": ("roads.graphml", "uber-*.zip"), "Edinburgh": ("roads.gpkg", "trips_*.gz")}[
        name
    ]
    network = load_network(real_data() / name.lower() / roads)
    snapped = snap_events(str(real_data() / name.lower() / files), network)
    if name == "Manhattan":
        return network, snapped, np.arange(network.size)
    total = snapped.count([(_FIRST_MONDAY[name], _FIRST_MONDAY[name] + timedelta(weeks=_WEEKS_OF_DATA))])
    docks, sites = np.flatnonzero(total[0]), choose_sites(network, total, docks=True)
    edges = np.searchsorted(sites.of_junction[docks], sites.edges)
    points = np.column_stack([network.lon, network.lat])[docks]
    graph = replace(
        network,
        ids=network.ids[docks],
        lon=network.lon[docks],
        lat=network.lat[docks],
        edges=edges,
        length=sites.length,
        names=np.full(len(edges), "", object),
        geometry=shapely.linestrings(points[edges]),
        major=np.zeros(len(edges), bool),
        ties=np.empty((0, 2), int),
        tie_length=np.empty(0),
    )
    return graph, snapped, docks


def make_case(setting: Setting, seed: int, shape: str | None = None, ratio: float = 1.0) -> Case:
    """Nine real weeks at a random weekday and time, each event moved to a random one of them."""
    name, hours = setting
    rng = np.random.default_rng([seed, zlib.crc32(repr((setting, shape, ratio)).encode())])
    network, events, junctions = city(name)
    offset = timedelta(days=int(rng.integers(7)), hours=int(rng.integers(8, 23 - hours)) if hours < 24 else 0)
    starts = [_FIRST_MONDAY[name] + timedelta(weeks=week) + offset for week in range(_WEEKS_OF_DATA - 1)]
    counts = events.count([(start, start + timedelta(hours=hours)) for start in starts])[:, junctions]
    totals = counts.sum(axis=1)
    counts = counts[rng.permutation(np.flatnonzero(totals > np.median(totals) / 4))[:WEEKS]]  # no gaps
    if name != "Simulated":  # which has no events of its own, and keeps its overdispersion
        counts = rng.multinomial(counts.sum(axis=0), counts.sum(axis=1) / counts.sum()).T
    truth = np.zeros(network.size, bool)
    if shape:
        rate = counts.sum(axis=0) / counts.sum()
        centre, size = (
            int(rng.choice(network.size, p=rate)),
            (_DOCK_SIZES if name == "Edinburgh" else _SIZES)["corridor" if shape in ROUTES else shape],
        )
        if shape in ROUTES:
            truth[ROUTES[shape](network, centre, size, rng)] = True
        else:
            truth[(corridor if shape == "corridor" else district)(network, centre, size)] = True
        extra = rng.poisson(max(ratio - 1, 0) * rate[truth] * counts[0].sum())
        counts[0, truth] = rng.binomial(counts[0, truth], min(ratio, 1)) + extra
    return Case(counts, truth, ratio)
