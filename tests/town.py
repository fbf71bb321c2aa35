"""A small simulated town with a parade, for tests of the whole pipeline."""

import functools
from datetime import datetime, timedelta

import numpy as np

from tloho_geo import detect
from tloho_geo.simulated import Planted, corridor, make_city, make_events, write_graphml

FIRST_DAY = datetime(2025, 3, 3)
START = FIRST_DAY + timedelta(days=33, hours=12)
END = START + timedelta(hours=6)
WINDOW = ["--start", str(START), "--end", str(END)]


@functools.cache
def city():
    return make_city(200, seed=1)


def parade():
    return corridor(city().network, int(np.argmax(city().demand)), 12)


@functools.cache
def events(ratio=0.1, per_day=3000):
    planted = [Planted("parade", parade(), START, END, ratio)]
    return make_events(city(), FIRST_DAY.date(), 63, per_day=per_day, planted=planted, seed=2)


@functools.cache
def result():
    return detect(city().network, events(), START, END)


def write(folder):
    """The road file and the events file."""
    write_graphml(city().network, folder / "roads.graphml")
    events().to_csv(folder / "events.csv", index=False)
    return folder / "roads.graphml", folder / "events.csv"
