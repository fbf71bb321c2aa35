"""Bounding boxes: west, south, east, north in degrees. West exceeds east across the antimeridian."""

import math
from collections.abc import Sequence

from tloho_geo.errors import InputError
from tloho_geo.support.geodesy import Box, wrap

METRES_PER_DEGREE = 111_195.0


def checked_box(values: Sequence[float | str]) -> Box:
    """Four numbers as a box, which may be a single point."""
    try:
        west, south, east, north = (float(value) for value in values)
    except (TypeError, ValueError):
        west = south = east = north = math.nan
    if not (abs(west) <= 180 and abs(east) <= 180 and -90 <= south <= north <= 90):
        raise InputError(
            f"{','.join(map(str, values))[:100]} is not a bounding box. Give --network as "
            "west,south,east,north in degrees, such as -74.02,40.70,-73.93,40.80."
        )
    return west, south, east, north


def padded_extent(bbox: Sequence[float], *, metres: float = 500.0) -> Box:
    """`bbox` grown on every side, so that events at its edge have their whole street around them."""
    west, south, east, north = checked_box(bbox)
    pad = metres / METRES_PER_DEGREE
    south, north = max(south - pad, -90.0), min(north + pad, 90.0)
    pad /= max(math.cos(math.radians(max(abs(south), abs(north)))), 1e-6)
    if east - west + 360 * (west > east) + 2 * pad >= 360:
        return -180.0, south, 180.0, north
    return float(wrap(west - pad)), south, float(wrap(east + pad)), north
