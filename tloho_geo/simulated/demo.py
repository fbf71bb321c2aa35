"""The demo's simulated city, with a fair, a closure, and a parade and a crowd on its last Saturday."""

import gzip
import io
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from tloho_geo.simulated.city import City, make_city
from tloho_geo.simulated.events import Planted, make_events
from tloho_geo.simulated.graphml import write_graphml
from tloho_geo.simulated.plan import RAMPARTS, STADIUM_WAY
from tloho_geo.simulated.shapes import corridor, district, exits, turn
from tloho_geo.support.arrays import Ints
from tloho_geo.support.network import Network
from tloho_geo.support.storage import atomic_file

FIRST_DAY = datetime(2025, 4, 14)  # a Monday
DAYS = 63
START = FIRST_DAY + timedelta(days=DAYS - 2, hours=12)
END = START + timedelta(hours=6)
PER_DAY = 6500
LEGS = (17, 10)  # junctions of the parade before and after its corner


@dataclass(frozen=True)
class Demo:
    network: Path
    events: Path
    start: datetime
    end: datetime
    planted: tuple[Planted, ...]


def write_demo(folder: str | Path, *, seed: int = 0) -> Demo:
    """Write the simulated roads and nine weeks of events. The same seed gives the same bytes."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    city = make_city(seed=seed)
    crowd = _crowd(city.network)
    planted = (
        Planted("parade", _parade(city, crowd), START, END, 0.15),
        Planted("stadium crowd", crowd, START, END, 4.0),
    )
    earlier = _earlier(city, planted)
    demo = Demo(folder / "simulated_roads.graphml", folder / "simulated_events.csv.gz", START, END, planted)
    write_graphml(city.network, demo.network)
    _write_csv(
        make_events(city, FIRST_DAY, DAYS, per_day=PER_DAY, planted=planted + earlier, seed=seed), demo.events
    )
    return demo


def _earlier(city: City, planted: tuple[Planted, ...]) -> tuple[Planted, ...]:
    """For `discover`: two evenings at the stadium, a fair and road works. None is on a Saturday."""
    network = city.network
    taken = np.concatenate([district(network, int(each), 12) for one in planted for each in one.junctions])
    quiet = [int(each) for each in np.argsort(-city.demand, kind="stable") if each not in taken]
    square = district(network, quiet[0], 6)
    works = corridor(
        network, next(each for each in quiet if each not in district(network, quiet[0], 150)), 12
    )

    def at(name: str, junctions: Ints, day: int, hour: int, hours: int, ratio: float) -> Planted:
        start = FIRST_DAY + timedelta(days=day, hours=hour)
        return Planted(name, junctions, start, start + timedelta(hours=hours), ratio)

    return (
        *(at("match", planted[1].junctions, day, 20, 3, 8.0) for day in (9, 44)),
        *(at("fair", square, day, 10, 9, 4.0) for day in (21, 22, 23, 24)),
        at("road works", np.setdiff1d(works, taken), 36, 7, 60, 0.2),
    )


def _crowd(network: Network) -> Ints:
    """The junctions round the stadium, and if those are few, some on its approaches."""
    ring = np.unique(network.edges[network.names == STADIUM_WAY])
    approaches = np.setdiff1d(network.edges[np.isin(network.edges, ring).any(axis=1)], ring)
    return np.concatenate([ring, approaches[: max(8 - len(ring), 0)]])


def _parade(city: City, crowd: Ints) -> Ints:
    """The route that is busiest throughout, of those that keep clear of the crowd."""
    network = city.network
    near_crowd = network.edges[np.isin(network.edges, crowd).any(axis=1)]
    routes = [route for route in _routes(network) if not np.isin(route, near_crowd).any()]
    busyness = np.log(city.demand / city.demand.min())
    return max(routes, key=lambda route: busyness[route].sum())


def _routes(network: Network) -> Iterator[Ints]:
    """Every way of going along one avenue and round a corner into another."""
    avenues = network.major & (network.names != RAMPARTS)
    for corner in np.flatnonzero(np.bincount(network.edges[avenues].ravel()) > 2).tolist():
        arms = [_follow(network, corner, k) for k in exits(network, corner)[0] if avenues[k]]
        for a, b in itertools.permutations(arms, 2):
            route = a[: LEGS[0] + 1][::-1] + b[1 : LEGS[1] + 1]
            square = abs(np.degrees(turn(network, route[0], corner, route[-1])) - 85) < 30
            if square and len(set(route)) == len(route):
                yield np.array(route)


def _follow(network: Network, junction: int, segment: int) -> list[int]:
    """The junctions along a segment's street, going away from one of its ends."""
    street = network.edges[network.names == network.names[segment]]
    path = [junction, int(network.edges[segment].sum()) - junction]
    while len(path) <= max(LEGS):
        onward = set(street[(street == path[-1]).any(axis=1)].ravel().tolist()) - set(path)
        if not onward:
            break
        path.append(min(onward))
    return path


def _write_csv(events: pd.DataFrame, path: Path) -> None:
    import pyarrow as pa
    from pyarrow import csv

    text = io.BytesIO()
    options = csv.WriteOptions(quoting_style="none", quoting_header="none")
    csv.write_csv(pa.Table.from_pandas(events, preserve_index=False), text, options)
    with atomic_file(path) as draft:
        draft.write_bytes(gzip.compress(text.getvalue().replace(b" ", b"T"), compresslevel=1, mtime=0))
