"""Reading and snapping events: speed on real files, scaling on simulated ones, and Parquet skipping.

    python -m benchmarks.events [--rows 100000000] [--wide]

Each case runs in a fresh process with an empty cache. CPU time covers all threads, but not imports.
The simulated CSV needs 42 bytes a row in the temporary folder, and is deleted afterwards.
"""

import argparse
import multiprocessing
import operator
import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks.common import print_table, real_data
from tloho_geo.events import load_places, snap_events
from tloho_geo.roads import Network, Snapper, load_network, read_network, write_network

BLOCK = 1_000_000
YEAR = datetime(2023, 1, 1), datetime(2024, 1, 1)
NINE_WEEKS = datetime(2023, 5, 1), datetime(2023, 7, 3)


class Cost(NamedTuple):
    cpu: float
    wall: float
    megabytes: float
    events: int


def simulated_rows(network: Network, rows: int, seed: int) -> pa.Table:
    """Events scattered around junctions and over a year, in no order, which is the hardest case."""
    chance = np.random.default_rng(seed)
    junction = chance.integers(0, network.size, rows)
    return pa.table(
        {
            "time": np.datetime64(YEAR[0], "s") + chance.integers(0, 365 * 86_400, rows),
            "lat": (network.lat[junction] + chance.normal(0, 3e-4, rows)).round(6),
            "lon": (network.lon[junction] + chance.normal(0, 3e-4, rows)).round(6),
        }
    )


def write_csv(path: Path, network: Network, rows: int) -> None:
    """One block of rows, repeated: each batch is parsed and snapped afresh."""
    block = pa.BufferOutputStream()
    options = pyarrow.csv.WriteOptions(include_header=False)
    pyarrow.csv.write_csv(simulated_rows(network, min(rows, BLOCK), 0), block, options)
    content = block.getvalue()
    with path.open("wb") as file:
        file.write(b"time,lat,lon\n")
        for _ in range(max(rows // BLOCK, 1)):
            file.write(content)


def write_parquet(path: Path, network: Network, rows: int, spare_columns: int) -> None:
    table = simulated_rows(network, rows, 1).sort_by("time")
    for at in range(spare_columns):
        table = table.append_column(f"fare {at}", table["lat"])
    pq.write_table(table, path, row_group_size=rows // 50)


def ours(network: Network, source: Path, between: tuple[datetime, datetime] | None = None) -> int:
    events = snap_events(source, network, between=between)
    return int(events.count([between or (datetime(1950, 1, 1), datetime(2050, 1, 1))]).sum())


def write_wide(folder: Path, across: str, cells: int) -> tuple[Path, Path]:
    """Simulated hourly counts at 500 stations, or daily ones with a column a date. Also the stations."""
    chance, size = np.random.default_rng(0), 500 if across != "dates" else cells // 1000
    places = pd.DataFrame({"station": [f"S{k}" for k in range(size)]})
    places["lon"], places["lat"] = chance.normal([-74, 40.7], 0.05, (size, 2)).T
    counts, first = chance.poisson(30, cells), "2010-01-01"
    if across == "dates":
        table = pd.DataFrame(
            counts.reshape(size, -1), places["station"], pd.date_range(first, periods=1000).date
        )
    elif across == "places":
        hours = pd.date_range(first, periods=cells // size, freq="h", name="time")
        table = pd.DataFrame(counts.reshape(-1, size), hours, places["station"])
    else:
        days = pd.date_range(first, periods=cells // size // 24, name="date")
        rows = pd.MultiIndex.from_product([days, places["station"]])
        table = pd.DataFrame(counts.reshape(-1, 24), rows, [f"{hour:02}:00" for hour in range(24)])
    table.to_csv(folder / "wide.csv")
    places.to_csv(folder / "stations.csv", index=False)
    return folder / "wide.csv", folder / "stations.csv"


def ours_wide(_: Network, source: Path, places: Path) -> int:
    return int(snap_events(source, load_places(places, source)).hourly.sum())


def pandas_wide(_: Network, source: Path, places: Path) -> int:
    """Only reading and stacking it."""
    table = pd.read_csv(source)
    return int(table.melt([name for name in ("time", "date", "station") if name in table])["value"].sum())


def wide_tables(roads: Path, folder: Path) -> None:
    for across in ("places", "hours", "dates"):
        costs = {}
        for cells in (3 * BLOCK, 12 * BLOCK):
            files = write_wide(folder, across, cells)
            if not costs:
                costs[f"pandas, {cells:,} cells"] = measure(pandas_wide, roads, folder / "cache", *files)
            costs[f"{cells:,} cells"] = measure(ours_wide, roads, folder / "cache", *files)
        show(f"Simulated counts with {across} across", costs)


def plain_pandas(network: Network, pattern: Path) -> int:
    """The same reading when the format is known and everything fits in memory, with the same snapper."""
    frame = pd.concat(pd.read_csv(path) for path in sorted(pattern.parent.glob(pattern.name)))
    pd.to_datetime(frame["Date/Time"], format="%m/%d/%Y %H:%M:%S")
    return int(np.sum(Snapper(network).snap(frame["Lon"], frame["Lat"]) >= 0))


def _peak_megabytes() -> float:
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def _timed(job: Callable[..., int], roads: Path, cache: Path, *arguments: Any) -> Cost:
    os.environ["TLOHO_GEO_CACHE"] = str(cache)
    network = read_network(roads)
    Snapper(network)  # imports scipy
    cpu, wall = time.process_time(), time.perf_counter()
    events = job(network, *arguments)
    return Cost(time.process_time() - cpu, time.perf_counter() - wall, _peak_megabytes(), events)


def measure(job: Callable[..., int], roads: Path, cache: Path, *arguments: Any) -> Cost:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_timed, job, roads, cache, *arguments).result()


def show(title: str, costs: dict[str, Cost]) -> None:
    base = next(iter(costs.values())).cpu
    headings = ["Case", "Events", "CPU s", "Wall s", "Peak MB", "CPU against the first"]
    rows = (
        [name, f"{events:,}", f"{cpu:.2f}", f"{wall:.2f}", f"{megabytes:.0f}", f"{cpu / base:.2f}"]
        for name, (cpu, wall, megabytes, events) in costs.items()
    )
    print_table(title, headings, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure reading and snapping events.")
    parser.add_argument("--rows", type=int, default=100_000_000, help="rows in the largest simulated file")
    parser.add_argument("--wide", action="store_true", help="only the wide tables of counts")
    rows, only_wide = operator.attrgetter("rows", "wide")(parser.parse_args())
    manhattan = real_data() / "manhattan"
    network = load_network(manhattan / "roads.graphml")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        roads, cache = folder / "roads.npz", folder / "cache"
        write_network(network, roads)
        wide_tables(roads, folder)
        if only_wide:
            return

        zips = manhattan / "uber-raw-data-*.zip"
        costs = {
            "pandas, format given": measure(plain_pandas, roads, cache, zips),
            "First run": measure(ours, roads, cache, zips),
            "Second run, cached": measure(ours, roads, cache, zips),
        }
        show("Three Uber zips", costs)

        costs = {}
        for size in (rows // 10, rows):
            write_csv(folder / "events.csv", network, size)
            costs[f"{size:,} rows"] = measure(ours, roads, cache, folder / "events.csv")
        (folder / "events.csv").unlink()
        show("Simulated CSV (linear time gives a ratio of 10)", costs)

        size = min(rows // 10, 3 * BLOCK)
        narrow, wide = folder / "narrow.parquet", folder / "wide.parquet"
        write_parquet(narrow, network, size, 0)
        write_parquet(wide, network, size, 12)
        costs = {
            "3 columns": measure(ours, roads, cache, narrow),
            "15 columns": measure(ours, roads, cache, wide),
            "15 columns, 9 weeks of 52": measure(ours, roads, cache, wide, NINE_WEEKS),
        }
        show(f"Simulated Parquet, {size:,} rows", costs)


if __name__ == "__main__":
    main()
