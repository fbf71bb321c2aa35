"""Giving clean rows their junctions."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pandas as pd

from tloho_geo.events.cleaning import Events
from tloho_geo.events.when import timezones
from tloho_geo.roads.snapping import Snapper
from tloho_geo.support.arrays import Ints
from tloho_geo.support.network import Network


def too_far(network: Network) -> str:
    """The reason for dropping a row that has no junction."""
    return f"too far from any {network.kind.removesuffix('s')}"


def city_zone(network: Network) -> str:
    middle = np.argsort(network.lon)[network.size // 2]  # a junction, as the centre of a box may be at sea
    return timezones.zone_at(network.lon[middle], network.lat[middle])


def _snap(events: Events, snapper: Snapper) -> tuple[Events, Ints]:
    if events.place is not None:
        return events, events.place
    if np.isnan(events.lon[0]):  # the coordinate system is an open question
        return events, np.full(len(events.lon), -1)
    # Docks, addresses and rounded coordinates repeat, and telling so is quicker than the search.
    probe = events.lon[:20_000] + 1j * events.lat[:20_000]
    if len(pd.unique(probe)) > 0.95 * len(probe):
        return events, snapper.snap(events.lon, events.lat)
    codes, places = pd.factorize(events.lon + 1j * events.lat)
    return events, snapper.snap(places.real, places.imag)[codes]


def placed_batches(batches: Iterator[Events], snapper: Snapper) -> Iterator[tuple[Events, Ints]]:
    """Snap each batch on another thread while the next one is read."""
    with ThreadPoolExecutor(1) as pool:
        pending: Future[tuple[Events, Ints]] | None = None
        for events in batches:
            previous, pending = pending, pool.submit(_snap, events, snapper)
            if previous:
                yield previous.result()
        if pending:
            yield pending.result()
