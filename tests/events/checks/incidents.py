"""Simulated incidents on a grid of streets, sound until a test spoils them."""

from datetime import datetime

import numpy as np
import pandas as pd

from tests.events.town import LAT, LON, STEP, town
from tloho_geo.events import EventOptions, snap_events
from tloho_geo.support.flaws import explaining

TOWN = town()
WINDOW = datetime(2024, 5, 15, 12), datetime(2024, 5, 15, 18)
ALL = np.arange(TOWN.size)


def incidents(rows=4001, seed=0):
    """Seven weeks along one street, about 20 rows to a six-hour window."""
    chance = np.random.default_rng(seed)
    minutes = np.sort(chance.integers(0, 49 * 1440, rows))
    return pd.DataFrame(
        {
            "case_no": [f"K{seed}-{at}" for at in range(rows)],
            "time": pd.Timestamp("2024-04-20") + pd.to_timedelta(minutes, "min"),
            "lon": (LON + chance.uniform(0, 3 * STEP, rows)).round(5),
            "lat": (LAT + chance.uniform(-2e-4, 2e-4, rows)).round(5),
        }
    )


def at_junction(times, junction=1, ids=None):
    ids = ids or [f"X{at}" for at in range(len(times))]
    return pd.DataFrame(
        {"case_no": ids, "time": pd.to_datetime(times), "lon": LON + STEP * junction, "lat": LAT}
    )


def plus(*frames):
    return pd.concat(frames, ignore_index=True)


def snap(events, **options):
    return snap_events(events, TOWN, EventOptions(**options))


def explained(snapped, junctions=ALL, window=WINDOW):
    """What is said of these junctions in the window, against the same hours of the weeks around."""
    weeks = [tuple(edge + pd.Timedelta(weeks=shift) for edge in window) for shift in (0, -3, -2, -1, 1, 2)]
    now, *usual = snapped.count(weeks)[:, junctions].sum(axis=1)
    return " ".join(explaining(snapped.flaws, *window, np.asarray(junctions), now, np.mean(usual)))
