"""Weeks of events with nothing in them, real or simulated, and simulated ones with events planted."""

import functools
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import real_data
from tloho_geo.events import snap_events
from tloho_geo.roads import load_network
from tloho_geo.simulated import City, Planted, corridor, district, make_city, make_events
from tloho_geo.support.network import Network

FIRST, WEEKS = datetime(2025, 1, 6), 10
# Shape, junctions, ratio, and the range of hours.
_KINDS = (
    (corridor, 20, 0.15, (5, 10)),
    (corridor, 20, 0.3, (24, 72)),
    (corridor, 14, 4.0, (3, 8)),
    (district, 12, 4.0, (2, 6)),
    (district, 25, 2.0, (12, 48)),
    (district, 1, 15.0, (3, 10)),
)


@dataclass(frozen=True, eq=False)
class Case:
    network: Network
    events: pd.DataFrame
    planted: tuple[Planted, ...] = ()
    places: Any = None

    def inputs(self) -> dict[str, Any]:
        return {"events": self.events} | (
            {"network": self.network} if self.places is None else {"places": self.places}
        )


@functools.cache
def town() -> City:
    return make_city(400, seed=5)


def simulated(seed: int, per_day: int, *, plant: bool = False, rough: bool = False) -> Case:
    """`rough` adds events that come in groups, and rates that wander by 40% from day to day."""
    city, rng, planted = town(), np.random.default_rng([seed, per_day]), []
    for week, (shape, size, ratio, hours) in zip(rng.permutation(WEEKS - 1), _KINDS * plant, strict=False):
        start = FIRST + timedelta(
            weeks=int(week), days=int(rng.integers(7)), minutes=int(rng.integers(480, 1020))
        )
        junctions = shape(city.network, int(rng.choice(city.network.size, p=city.demand)), size)
        planted.append(Planted("", junctions, start, start + timedelta(hours=rng.uniform(*hours)), ratio))
    events = make_events(city, FIRST, 7 * WEEKS, per_day=per_day, planted=planted, seed=seed)
    if rough:
        cell = events.groupby(
            [events["time"].dt.date, events["lon"].round(3), events["lat"].round(3)]
        ).ngroup()
        rate = rng.gamma(0.4**-2, 0.4**2, cell.max() + 1)[cell]
        events = events.loc[
            events.index.repeat((rng.random(len(rate)) < rate / 2.5) * rng.geometric(0.7, len(rate)))
        ]
    return Case(city.network, events, tuple(planted))


def stations(seed: int) -> Case:
    """A year of daily counts in thousands at 80 stations, each as noisy as it likes, under a season."""
    rng, days, size = np.random.default_rng(seed), pd.date_range(FIRST, periods=364), 80
    places = pd.DataFrame({"station": [f"S{k}" for k in range(size)]})
    places["lon"], places["lat"] = rng.normal([-8, 21.5], 0.03, (size, 2)).T
    mean = np.outer(
        rng.lognormal(7, 1.2, size), np.exp(0.3 * np.sin(np.arange(364) / 58) + rng.normal(0, 0.1, 364))
    )
    noise = rng.lognormal(np.log(0.12), 0.5, (size, 1)) * rng.normal(size=mean.shape)
    table = pd.DataFrame(rng.poisson(mean * np.exp(noise)).T, days.rename("date"), places["station"])
    return Case(town().network, table.stack().rename("entries").reset_index(), places=places)


@functools.cache
def _real(name: str) -> tuple[Network, pd.DataFrame]:
    roads, files = {"manhattan": ("roads.graphml", "uber-*.zip"), "edinburgh": ("roads.gpkg", "trips_*.gz")}[
        name
    ]
    network = load_network(real_data() / name / roads)
    snapped = snap_events(str(real_data() / name / files), network)
    minute, junction, count = map(
        np.concatenate,
        zip(*snapped.records(snapped.first.replace(second=0), datetime(2100, 1, 1)), strict=True),
    )
    minute, junction = minute.repeat(count), junction.repeat(count)
    return network, pd.DataFrame(
        {"time": minute.astype("datetime64[m]"), "lon": network.lon[junction], "lat": network.lat[junction]}
    )


def shuffled(name: str, seed: int) -> Case:
    """Real events, with their times dealt out again among those of the same hour of the week."""
    network, events = _real(name)
    slot = (events["time"].dt.dayofweek * 24 + events["time"].dt.hour).to_numpy()
    order, dealt = (
        np.argsort(slot, kind="stable"),
        np.lexsort((np.random.default_rng(seed).random(len(slot)), slot)),
    )
    return Case(network, events.iloc[order].assign(time=events["time"].to_numpy()[dealt]))
