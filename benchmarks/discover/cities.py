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
from tloho_geo.simulated.events import RHYTHM
from tloho_geo.support.arrays import Floats
from tloho_geo.support.geodesy import LocalFrame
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


def _drawn(mean: Floats, rng: np.random.Generator) -> Case:
    """Poisson events in the town, with these (junctions, days) means under the rhythm of the week.

    Not `make_events`: its level jumps by 10 to 20% each week, and here each setting has one cause alone.
    """
    network, rhythm = town().network, RHYTHM[(FIRST.weekday() + np.arange(mean.shape[1])) % 7]
    counts = rng.poisson(mean[:, :, None] * rhythm)
    junction, day, hour = (each.repeat(counts[counts > 0]) for each in counts.nonzero())
    minute = (day * 24 + hour) * 60 + rng.integers(60, size=len(day))
    time = np.datetime64(FIRST, "s") + minute.astype("timedelta64[m]")
    events = pd.DataFrame({"time": time, "lon": network.lon[junction], "lat": network.lat[junction]})
    return Case(network, events.sort_values("time", kind="stable", ignore_index=True))


def _in_town(per_day: float, factor: Floats, rng: np.random.Generator) -> Case:
    """`factor` is by day, or by junction and day."""
    return _drawn(per_day * town().demand[:, None] * factor, rng)


def _by_part(where: Network | pd.DataFrame, rng: np.random.Generator) -> Floats:
    """(places, 1) values with mean 0 and sd 1, which are alike within each part of town."""
    lon, lat = np.asarray(where.lon), np.asarray(where.lat)
    points = LocalFrame.around(lon, lat).plane(lon, lat)
    waves = rng.normal(size=(2, 20)) / points.std()
    field = np.cos(points @ waves + rng.uniform(0, 2 * np.pi, 20)).sum(axis=1, keepdims=True)
    return (field - field.mean()) / field.std()


def _season(where: Network | pd.DataFrame, rng: np.random.Generator) -> Floats:
    """(places, 364): ±50% over a year. A part's amplitude has an sd of 10 points, its peak of two weeks."""
    amplitude = np.clip(0.5 + 0.1 * _by_part(where, rng), 0.1, 0.9)
    peak = rng.uniform(0, 364) + 14 * _by_part(where, rng)
    return 1 + amplitude * np.cos(2 * np.pi * (np.arange(364) - peak) / 364)


def _growth() -> Floats:
    """(182,): from a twentieth to 1, by the same factor each day."""
    return np.geomspace(1 / 20, 1, 182)


def sparse(seed: int) -> Case:
    """A third of an event a day, for two years."""
    return _in_town(1 / 3, np.ones(728), np.random.default_rng([seed, 1]))


def batches(seed: int) -> Case:
    """Half a year of 15 batches a day, each at one place and minute, of geometric size with mean 3."""
    rng = np.random.default_rng([seed, 2])
    case = _in_town(15, np.ones(182), rng)
    rows = case.events.index.repeat(rng.geometric(1 / 3, len(case.events)))
    return Case(case.network, case.events.loc[rows].reset_index(drop=True))


def seasons(seed: int) -> Case:
    """A year of 150 events a day, under a season that differs somewhat across the town."""
    rng = np.random.default_rng([seed, 3])
    return _in_town(150, _season(town().network, rng), rng)


def growth(seed: int) -> Case:
    """From 20 events a day to 400, over 26 weeks."""
    return _in_town(400, _growth(), np.random.default_rng([seed, 4]))


def weather(seed: int) -> Case:
    """Half a year of 300 events a day, under one daily factor that some parts feel more than others.

    Its logarithm has an sd of 0.25, and a correlation of 0.5 from one day to the next.
    """
    rng = np.random.default_rng([seed, 5])
    level = rng.normal(size=182)
    for day in range(1, len(level)):
        level[day] = 0.5 * level[day - 1] + np.sqrt(1 - 0.5**2) * level[day]
    felt = 0.25 * (1 + 0.25 * _by_part(town().network, rng))
    return _in_town(300, np.exp(felt * level - felt**2 / 2), rng)


def _station_places(rng: np.random.Generator, size: int = 80) -> pd.DataFrame:
    places = pd.DataFrame({"station": [f"S{k}" for k in range(size)]})
    places["lon"], places["lat"] = rng.normal([-8, 21.5], 0.03, (size, 2)).T
    return places


def _station_table(places: pd.DataFrame, mean: Floats, rng: np.random.Generator) -> Case:
    """Daily counts about these (stations, days) means, each station as noisy as it likes."""
    days = pd.date_range(FIRST, periods=mean.shape[1], name="date")
    noise = rng.lognormal(np.log(0.12), 0.5, (len(places), 1)) * rng.normal(size=mean.shape)
    table = pd.DataFrame(rng.poisson(mean * np.exp(noise)).T, days, places["station"])
    return Case(town().network, table.stack().rename("entries").reset_index(), places=places)


def _station_weeks(size: int, days: int, rng: np.random.Generator) -> Floats:
    """(stations, days): each has its own weekend, from an office district's to a beach's."""
    weekday = (FIRST.weekday() + np.arange(days)) % 7
    weekend = rng.lognormal(np.log(0.6), 0.4, (size, 1))
    return np.array([0.9, 1, 1.05, 1.05, 1, 1.1, 0.9])[weekday] * weekend ** (weekday >= 5)


def station_seasons(seed: int) -> Case:
    """A year of daily counts in thousands, with a weekly rhythm and a season that both differ by station."""
    rng = np.random.default_rng([seed, 6])
    places = _station_places(rng)
    mean = rng.lognormal(7, 1.2, (len(places), 1)) * _station_weeks(len(places), 364, rng)
    return _station_table(places, mean * _season(places, rng), rng)


def station_growth(seed: int) -> Case:
    """26 weeks of daily counts, which grow at a middling station from 3 to 55."""
    rng = np.random.default_rng([seed, 7])
    places = _station_places(rng)
    mean = rng.lognormal(4, 1.2, (len(places), 1)) * _station_weeks(len(places), 182, rng)
    return _station_table(places, mean * _growth(), rng)


def stations(seed: int) -> Case:
    """A year of daily counts in thousands at 80 stations, each as noisy as it likes, under a season."""
    rng = np.random.default_rng(seed)
    places = _station_places(rng)
    sizes = rng.lognormal(7, 1.2, len(places))
    season = np.exp(0.3 * np.sin(np.arange(364) / 58) + rng.normal(0, 0.1, 364))
    return _station_table(places, np.outer(sizes, season), rng)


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
    """Real events, each moved to a week drawn at random. It keeps its place and its time of week.

    Merely swapping the events' times would keep each hour's total, and so every real storm and holiday.
    """
    network, events = _real(name)
    first, week = events["time"].min().normalize(), pd.Timedelta(weeks=1)
    drawn = np.random.default_rng(seed).integers((events["time"].max() - first) // week + 1, size=len(events))
    return Case(network, events.assign(time=first + (events["time"] - first) % week + drawn * week))
