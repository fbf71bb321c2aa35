"""Simulated zones, stations and their counts."""

from datetime import datetime

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from tloho_geo.events import EventOptions, inspect_events, load_places, snap_events

LON, LAT, STEP = 13.40, 52.52, 0.01
NAMES = ["Old Town", "Mühle", "St. Anne's", "Harbour", "Park & Ride", "Hill Top"]
IDS = [7, 8, 9, 10, 11, 12]
START, END = datetime(2024, 3, 13), datetime(2024, 3, 16)
CORNERS = [(LON + STEP * (k % 3), LAT + STEP * (k // 3)) for k in range(6)]


def zones():
    """Two rows of three squares."""
    shapes = [shapely.box(x, y, x + STEP, y + STEP) for x, y in CORNERS]
    return gpd.GeoDataFrame({"ref": IDS, "title": NAMES}, geometry=shapes, crs=4326)


def stations():
    lon, lat = (np.array(CORNERS) + STEP / 2 + 1e-4).round(4).T
    return pd.DataFrame({"ref": IDS, "title": NAMES, "lat": lat, "lon": lon})


def readings(every="h"):
    """A row for each place and period, under names that say nothing."""
    times = pd.date_range(START, END, freq=every, inclusive="left")
    frame = pd.DataFrame({"when": times.repeat(6), "qq": np.tile(IDS, len(times))})
    return frame.assign(zz=np.random.default_rng(0).poisson(20 * frame.qq))


def totals(frame, column="zz"):
    return frame.groupby("qq")[column].sum().tolist()


def look(events, places, **options):
    return inspect_events(events, EventOptions(**options), places=places)


def snap(events, places, **options):
    chosen = EventOptions(**options)
    return snap_events(events, load_places(places, events, chosen), chosen)


def counted(events, places, **options):
    return snap(events, places, **options).count([(START, END)])[0].tolist()
