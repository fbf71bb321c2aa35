"""A simulated town to snap to, and short ways to write and read event files."""

from datetime import datetime

import numpy as np
import shapely

from tloho_geo.events import EventOptions, inspect_events
from tloho_geo.roads import Network

WHEN = datetime(2024, 3, 15, 13, 45)
LON, LAT = 13.4051, 52.5203
STEP = 0.005


def town(lon=LON, lat=LAT):
    """0 - 1 - 2 - 3, west to east, a few hundred metres apart."""
    x, y = lon + STEP * np.arange(4), np.full(4, lat)
    edges = np.array([[0, 1], [1, 2], [2, 3]])
    return Network(
        ids=np.array(list("abcd"), object),
        lon=x,
        lat=y,
        edges=edges,
        length=np.full(3, 340.0),
        names=np.array(["High Street"] * 3, object),
        geometry=shapely.linestrings(np.stack([x[edges], y[edges]], axis=2)),
        major=np.zeros(3, bool),
        ties=np.empty((0, 2), int),
        tie_length=np.empty(0),
        name="Simulated town",
        attribution="simulated",
    )


def row(when="2024-03-15 13:45", junction=0):
    return f"{when},{LAT},{LON + STEP * junction:.4f}"


def table(*rows):
    return "time,lat,lon\n" + "".join(f"{each}\n" for each in rows)


def look(source, **options):
    return inspect_events(source, EventOptions(**options))


def assert_one_event(found, when=WHEN, lon=LON, lat=LAT, rows=1):
    """The input holds exactly this event, `rows` times, and leaves nothing open."""
    assert found.open == []
    assert (found.rows, found.usable, found.dropped) == (rows, rows, {})
    assert (found.first, found.last) == (when, when)
    np.testing.assert_allclose(found.bbox, [lon, lat, lon, lat], rtol=0, atol=3e-5)


def said(found):
    return " ".join(found.notes)
