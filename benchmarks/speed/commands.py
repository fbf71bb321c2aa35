"""Whole commands, timed from outside as a user would."""

import compileall
import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import tloho_geo
from benchmarks.common import print_table, real_data
from tloho_geo.simulated import Planted, corridor, district, make_city, make_events, write_graphml

HEADINGS = ["Command", "Wall s", "CPU s", "Peak MB"]
START = datetime(2025, 5, 3, 12)
END = START + timedelta(hours=6)
_FIT = "import tloho_geo; tloho_geo.fit([0, 1], [(0, 1)], draws=4, max_sweeps=1, progress=print)"


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float

    def cells(self) -> list[str]:
        return [f"{self.wall:.2f}", f"{self.cpu:.1f}", f"{self.megabytes:.0f}"]


def python(cache: Path, *arguments: object) -> Cost:
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        env=os.environ | {"TLOHO_GEO_CACHE": str(cache)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{arguments} failed")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, megabytes)


def detect(scratch: Path, roads: Path, events: Path, start: object, end: object, *more: object) -> Cost:
    inputs = ["--network", roads, "--events", events, "--start", start, "--end", end]
    return python(scratch / "cache", "-m", "tloho_geo", "detect", *inputs, "--out", scratch / "out", *more)


def discover(scratch: Path, roads: Path, events: Path) -> Cost:
    shutil.rmtree(scratch / "found", ignore_errors=True)
    inputs = ["--network", roads, "--events", events, "--out", scratch / "found"]
    return python(scratch / "cache", "-m", "tloho_geo", "discover", *inputs)


def compile_all(scratch: Path) -> None:
    """The kernels, and the bytecode that an install has and a checkout may lack."""
    if not (scratch / "demo").exists():
        compileall.compile_dir(Path(tloho_geo.__file__).parent, quiet=1)
        python(scratch / "cache", "-m", "tloho_geo", "demo", "--out", scratch / "demo")


def _write_years(folder: Path, days: int) -> None:
    city = make_city(1000, seed=3)
    rng, planted = np.random.default_rng(3), []
    for week in range(days // 7):
        start, centre = (
            START + timedelta(weeks=week, days=int(rng.integers(5))),
            rng.choice(city.network.size, p=city.demand),
        )
        planted.append(
            Planted("crowd", district(city.network, int(centre), 8), start, start + (END - START), 5.0)
        )
    write_graphml(city.network, folder / "roads.graphml")
    make_events(city, START.date(), days, per_day=8000, planted=planted, seed=3).to_parquet(
        folder / "events.parquet"
    )


def years(scratch: Path) -> None:
    compile_all(scratch)
    costs = {}
    for days in (91, 910):
        with ProcessPoolExecutor(1) as pool:
            pool.submit(_write_years, scratch, days).result()
        costs[days] = discover(scratch, scratch / "roads.graphml", scratch / "events.parquet")
    print_table(
        "`discover` on a simulated city with a crowd a week",
        ["Days", *HEADINGS[1:], "Wall against the first"],
        ([days, *cost.cells(), f"{cost.wall / costs[91].wall:.1f}"] for days, cost in costs.items()),
    )


def start_up(scratch: Path) -> None:
    cache = scratch / "cache"
    rows = {
        "`--help`, best of 5": min(python(cache, "-m", "tloho_geo", "--help") for _ in range(5)),
        "A tiny `fit`, compiling": python(cache, "-c", _FIT),
        "The same again": python(cache, "-c", _FIT),
    }
    print_table("Start-up", HEADINGS[:2], ([name, cost.cells()[0]] for name, cost in rows.items()))


def pride(scratch: Path) -> None:
    folder = real_data() / "manhattan"
    inputs = scratch, folder / "roads.graphml", folder / "uber-raw-data-*.zip"
    compile_all(scratch)
    plain = python(scratch / "cache", "-m", "benchmarks.speed.plain", folder)
    rows, seeds = {"pandas, geopandas and osmnx: read and snap only": plain}, []
    for seed in range(5):
        cost = detect(*inputs, "2014-06-29 12:00", "2014-06-29 18:00", "--seed", seed)
        rows[f"Pride, seed {seed}, events cached" if seed else "Pride, three zips to report"] = cost
        summary = json.loads((scratch / "out" / "summary.json").read_text())
        leading = "; ".join(f"{each['streets'][0]} {each['direction']}" for each in summary["anomalies"][:3])
        checks = summary["diagnostics"]
        seeds.append(
            [seed, summary["model"]["sweeps"], checks["rhat_max"], round(checks["ess_min"]), leading]
        )
    rows["The Sunday before, events cached"] = detect(*inputs, "2014-06-22 12:00", "2014-06-22 18:00")
    shutil.rmtree(scratch / "cache" / "events")
    rows["`discover`, three zips to report"] = discover(*inputs)
    print_table(
        "Manhattan",
        [*HEADINGS, "Wall against the first"],
        ([name, *cost.cells(), f"{cost.wall / plain.wall:.2f}"] for name, cost in rows.items()),
    )
    print_table("Pride, by seed", ["Seed", "Sweeps", "R-hat", "ESS", "Leading anomalies"], seeds)


def _write_metropolis(folder: Path, junctions: int) -> list[Planted]:
    city = make_city(junctions, seed=3)
    centres = np.random.default_rng(3).choice(city.network.size, 2, p=city.demand)
    planted = [
        Planted("parade", corridor(city.network, int(centres[0]), 40), START, END, 0.15),
        Planted("crowd", district(city.network, int(centres[1]), 15), START, END, 4.0),
    ]
    write_graphml(city.network, folder / "roads.graphml")
    first_day = (START - timedelta(weeks=8)).date()
    events = make_events(city, first_day, 57, per_day=4 * junctions, planted=planted, seed=3)
    events.to_parquet(folder / "events.parquet")
    return planted


def metropolis(scratch: Path, junctions: int = 100_000) -> None:
    # In another process: a child's peak memory starts from its parent's.
    with ProcessPoolExecutor(1) as pool:
        planted = pool.submit(_write_metropolis, scratch, junctions).result()
    compile_all(scratch)
    cost = detect(scratch, scratch / "roads.graphml", scratch / "events.parquet", START, END)
    summary = json.loads((scratch / "out" / "summary.json").read_text())
    flagged = pd.read_csv(scratch / "out" / "junctions.csv")["anomaly"].notna().to_numpy()
    found = "; ".join(
        f"{each.name} {flagged[each.junctions].sum()} of {len(each.junctions)}" for each in planted
    )
    name = f"{len(flagged):,} junctions, {summary['events']['read']:,} events"
    print_table(
        "A simulated metropolis",
        [*HEADINGS, "Planted junctions flagged", "All flagged", "Converged"],
        [[name, *cost.cells(), found, flagged.sum(), summary["diagnostics"]["converged"]]],
    )
