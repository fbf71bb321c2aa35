"""Simulated events: a city's ordinary rhythm, with anomalies planted in it."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import pandas as pd
import shapely

from tloho_geo.errors import InputError
from tloho_geo.simulated.city import City
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.network import Network

HOUR = 3600
DAY = 24 * HOUR
WORKDAY = np.array(
    [14, 8, 5, 4, 6, 14, 34, 58, 66, 50, 42, 42, 46, 46, 50, 58, 68, 80, 78, 66, 56, 50, 40, 26]
)
WEEKEND = np.array(
    [40, 32, 22, 12, 7, 7, 10, 16, 26, 40, 52, 62, 70, 74, 76, 76, 76, 76, 72, 66, 58, 54, 50, 44]
)
RHYTHM = np.array([0.9, 0.95, 1, 1.05, 1.12, 1.13, 0.85])[:, None] * np.array(
    [hours / hours.sum() for hours in [WORKDAY] * 5 + [WEEKEND] * 2]
)  # (weekday, hour), averaging 1 a day
DISPERSION = 0.15  # coefficient of variation of a junction's rate from day to day
SCATTER = 12.0  # metres along a street, at most


@dataclass(frozen=True, eq=False)
class Planted:
    """From `start` until `end`, the rate at these junctions is `ratio` times what it would have been."""

    name: str
    junctions: Ints  # positions in the network
    start: datetime
    end: datetime
    ratio: float


def make_events(
    city: City,
    first_day: date | str,
    days: int,
    *,
    per_day: float,
    planted: Sequence[Planted] = (),
    seed: int = 0,
) -> pd.DataFrame:
    """Simulated events (time, lon, lat) in order of time, about `per_day` on an average day.

    Days that no planted anomaly touches are the same with it as without.
    """
    if days < 1 or not 0 <= per_day < np.inf:
        raise InputError(f"Simulate at least 1 day of 0 or more events, not {days} days of {per_day}.")
    for anomaly in planted:
        _check(anomaly, city.network.size)
    midnight = pd.Timestamp(first_day).normalize()
    levels_rng, *day_rngs = np.random.default_rng(seed).spawn(days + 1)
    levels = _weekly_levels(-(-days // 7), levels_rng)
    anchor, stride, first = _kerbs(city.network)
    times, places = np.empty(days, dtype=object), np.empty(days, dtype=object)
    for day, rng in enumerate(day_rngs):
        today = midnight + pd.Timedelta(days=day)
        rate = city.demand * rng.gamma(DISPERSION**-2, DISPERSION**2, city.network.size)
        second, junction = _one_day(today, rate * per_day * levels[day // 7], planted, rng)
        kerb = rng.integers(first[junction], first[junction + 1])
        places[day] = anchor[junction] + stride[kerb] * rng.random((len(kerb), 1))
        times[day] = today.to_datetime64().astype("datetime64[s]") + second.astype("timedelta64[s]")
    lon, lat = np.concatenate(list(places)).round(6).T
    return pd.DataFrame({"time": np.concatenate(list(times)), "lon": lon, "lat": lat})


def _check(anomaly: Planted, size: int) -> None:
    junctions = np.asarray(anomaly.junctions)
    if not len(junctions) or junctions.min() < 0 or junctions.max() >= size:
        raise InputError(f"Plant {anomaly.name!r} on one or more junction positions from 0 to {size - 1}.")
    if anomaly.end <= anomaly.start or not 0 <= anomaly.ratio < np.inf:
        raise InputError(f"Give {anomaly.name!r} an end after its start and a ratio of 0 or more.")


def _weekly_levels(weeks: int, rng: np.random.Generator) -> Floats:
    """A citywide level that moves 10 to 20% every week, and never strays far from 1."""
    levels = [1.0]
    for _ in range(weeks - 1):
        step = rng.uniform(0.1, 0.2)
        levels.append(levels[-1] * (1 + step if levels[-1] < rng.uniform(0.85, 1.15) else 1 - step))
    return np.array(levels) / np.mean(levels)


def _one_day(
    today: pd.Timestamp, rate: Floats, planted: Sequence[Planted], rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """Each event's second of the day and junction, drawn stretch by stretch between changes of rate."""
    windows = [
        [int(np.clip((moment - today).total_seconds(), 0, DAY)) for moment in (anomaly.start, anomaly.end)]
        for anomaly in planted
    ]
    cuts = np.unique([0, DAY, *(second for window in windows for second in window)])
    elapsed = np.concatenate([[0], np.cumsum(RHYTHM[today.weekday()])])
    clock = np.arange(25) * HOUR
    seconds, junctions = [], []
    for start, end in itertools.pairwise(cuts):
        low, high = np.interp([start, end], clock, elapsed)
        mean = rate * (high - low)
        for anomaly, (opens, closes) in zip(planted, windows, strict=True):
            if opens <= start < closes:
                mean[anomaly.junctions] *= anomaly.ratio
        junction = rng.permutation(np.repeat(np.arange(len(rate)), rng.poisson(mean)))
        second = np.interp(np.sort(rng.uniform(low, high, len(junction))), elapsed, clock)
        seconds.append(second.astype(np.int64).clip(start, end - 1))
        junctions.append(junction)
    return np.concatenate(seconds), np.concatenate(junctions)


def _kerbs(network: Network) -> tuple[Floats, Floats, Ints]:
    """Junction positions, a short stride down each street from each, and where its strides start."""
    anchor = np.column_stack([network.lon, network.lat])
    points, line = shapely.get_coordinates(network.geometry, return_index=True)
    bounds = np.searchsorted(line, np.arange(len(network.edges) + 1))
    # The leading zero stride belongs to each junction itself, so that one with no street has a place too.
    junction = np.concatenate([np.arange(network.size), *network.edges.T])
    stride = np.vstack([anchor, points[bounds[:-1] + 1], points[bounds[1:] - 2]]) - anchor[junction]
    metres = 111_200 * np.hypot(stride[:, 0] * np.cos(np.radians(network.lat[junction])), stride[:, 1])
    stride *= (SCATTER / np.maximum(metres, SCATTER))[:, None]
    order = np.argsort(junction, kind="stable")
    return anchor, stride[order], np.searchsorted(junction[order], np.arange(network.size + 1))
