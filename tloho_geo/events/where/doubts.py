"""What is odd about where a table's points lie, when there are no roads to compare them with."""

import re

import numpy as np

from tloho_geo.events.tables import Table, listing
from tloho_geo.events.when import stamps, timezones
from tloho_geo.events.when.city_clock import TimeColumns, is_plausible
from tloho_geo.events.where.coordinates import PlaceColumns, Position


def at_sea(place: PlaceColumns) -> list[str]:
    position = place.position
    if position is None or timezones.is_inhabited(*position):
        return []
    lon, lat = position
    signs = {"longitudes": (-lon, lat), "latitudes": (lon, -lat), "coordinates": (-lon, -lat)}
    found = [
        f"their {which} lack a minus sign, they are in {timezones.zone_at(*there)}"
        for which, there in signs.items()
        if not place.crs and timezones.is_inhabited(*there)
    ]
    remedy = f"If {found[0]}: correct the file." if found else "Check --x-col, --y-col and --crs."
    return [f"The points are at sea or near a pole, around longitude {lon:.2f}, latitude {lat:.2f}. {remedy}"]


def _fits_offsets(table: Table, time: TimeColumns, position: Position) -> bool:
    """Whether the offsets that stamps carry, other than UTC's, are those of the zone there."""
    if "date" not in time.roles:
        return False
    sample = table.sample(time.roles["date"])[:100]
    utc, written = (stamps.read_stamps(sample, offsets=each).seconds for each in (True, False))
    told = is_plausible(utc) & (utc != written)
    return bool(
        told.any() and np.all(timezones.to_clock(utc[told], timezones.zone_at(*position)) == written[told])
    )


def axis_question(table: Table, place: PlaceColumns, time: TimeColumns) -> list[str]:
    """For one column of points that are on land either way round, if its order is in doubt."""
    here, there = place.position, place.swap().position
    if len(place.columns) > 1 or place.crs or place.columns == (table.geometry,) or not (here and there):
        return []
    if not timezones.is_inhabited(*there) or _fits_offsets(table, time, here):
        return []
    if not (re.fullmatch(r"column \d+", place.columns[0]) or _fits_offsets(table, time, there)):
        return []
    return [
        f"{table.name} does not say whether the longitude comes first in {listing(place.columns)}: the "
        f"points are in {timezones.zone_at(*here)} or in {timezones.zone_at(*there)}. Set --point-order "
        "lonlat or --point-order latlon."
    ]
