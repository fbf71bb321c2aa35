"""The simulated inputs and the commands from which c3fc982 saved the folders in `format_2/`."""

import functools
import shutil
from datetime import timedelta
from pathlib import Path

import numpy as np

from tests import town
from tloho_geo.simulated import Planted, district, make_events, write_graphml

SAVED = Path(__file__).parent / "format_2"
PARADE, FAIR = town.START.date(), town.START.date() + timedelta(days=1)

QUICK = "--weeks 6 --draws 20 --chains 2 --max-sweeps 1"
RANGE = f"{QUICK} --workers 1 --top 1"
ROADS = "--network roads.graphml --events events.parquet"
# The counters are saved too. One has a festival on 10 April, in another's outage, and a third falls for good.
PLACES = "--places counters.csv --events readings.csv"
WINDOW = f"--start {PARADE}T12:00 --end {PARADE}T18:00"
AFTERNOONS = f"--from {PARADE - timedelta(days=1)} --to {FAIR} --hours 12-18"

COMMANDS = {
    "detect": f"detect {ROADS} {WINDOW} {QUICK} --ask area.geojson",
    "detect_places": f"detect {PLACES} --start 2024-04-10 --end 2024-04-11 {QUICK} --ask 'Counter 14'",
    "scan": f"scan {ROADS} {AFTERNOONS} {RANGE} --ask area.geojson",
    "batch": f"scan north.toml south.toml lost.toml {AFTERNOONS} {RANGE}",
    "discover": f"discover {ROADS} {RANGE}",
    "discover_places": f"discover {PLACES} {RANGE} --ask 'Counter 14'",
    "compare": f"compare {ROADS} {WINDOW} {QUICK}",
    "changes": f"changes {ROADS}",
}
# Each ran on the night after the parade, and again on the night after the fair.
NIGHTLY = {
    "nightly_scan": f"scan --network roads.graphml --events export.parquet --hours 12-18 {RANGE} --latest",
    "nightly_discover": f"discover --network roads.graphml --events export.parquet {RANGE} --latest",
}


def day(number, hour=0):
    return town.FIRST_DAY + timedelta(days=number, hours=hour)


@functools.cache
def events():
    """The parade, a fair on the next day, a wet day in the whole town, and a district that empties."""
    city = town.city()
    taken, apart = set(district(city.network, town.parade()[6], 40)), []
    for size in (6, 12):
        centre = next(
            int(each)
            for each in np.argsort(-city.demand)
            if taken.isdisjoint(district(city.network, int(each), size))
        )
        apart.append(district(city.network, centre, size))
        taken |= set(district(city.network, centre, 30))
    planted = [
        Planted("parade", town.parade(), town.START, town.END, 0.1),
        Planted("fair", apart[0], day(34, 12), day(34, 18), 8),
        Planted("rain", np.arange(city.network.size), day(22), day(23), 2.5),
        Planted("emptied", apart[1], day(49), day(91), 0.2),
    ]
    return make_events(city, town.FIRST_DAY.date(), 91, per_day=3000, planted=planted, seed=2)


def export(last_day):
    """The events as they stood on the night after that day."""
    return events()[events()["time"] < np.datetime64(last_day + timedelta(days=1))]


def write_inputs(folder):
    shutil.copytree(SAVED / "inputs", folder, dirs_exist_ok=True)
    write_graphml(town.city().network, folder / "roads.graphml")
    events().to_parquet(folder / "events.parquet")
