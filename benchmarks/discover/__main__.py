"""`discover`: false alarms, planted events beside the permutation scan, and Manhattan's known events.

python -m benchmarks.discover [alarms] [planted] [known] [--runs 60] [--first-seed 0] [--jobs N]
"""

import argparse
from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np
from loky import ProcessPoolExecutor

from benchmarks.common import print_table
from benchmarks.discover import cities, permutation
from benchmarks.discover.cities import Case
from benchmarks.discover.permutation import Cluster
from benchmarks.real.board import scoreboard
from tloho_geo import discover
from tloho_geo.baseline.span import Window
from tloho_geo.findings.overview import Overview
from tloho_geo.models.threads import available_cores
from tloho_geo.simulated import Planted

DENSITIES = (1500, 6000)  # events a day
QUIET: dict[str, Callable[[int], Case]] = {
    "Simulated, 150 events a day": partial(cities.simulated, per_day=150),
    "Simulated, 3,000 a day": partial(cities.simulated, per_day=3000),
    "Simulated, in groups and wandering by 40%": partial(cities.simulated, per_day=5000, rough=True),
    "Simulated, a third of an event a day": cities.sparse,
    "Simulated, in batches": cities.batches,
    "Simulated, seasons": cities.seasons,
    "Simulated, twentyfold growth": cities.growth,
    "Simulated, shared weather": cities.weather,
    "Simulated stations, a year of daily counts": cities.stations,
    "Simulated stations, seasons and a weekly rhythm": cities.station_seasons,
    "Simulated stations, twentyfold growth": cities.station_growth,
    "Edinburgh, weeks shuffled": partial(cities.shuffled, "edinburgh"),
    "Manhattan, weeks shuffled": partial(cities.shuffled, "manhattan"),
}
_PEER_NULLS = 19  # a new run exceeds the largest of 19 one time in twenty
# Every list in summary.json that tells the reader of something, and its column.
REPORTS = {
    "anomalies": "Finding",
    "lasting": "Lasting change",
    "citywide": "Citywide",
    "out_of_service": "Out of service",
    "briefing": "Briefing",
}
_THREADS = ("TLOHO_GEO_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")


def _discover(case: Case) -> Any:
    return discover(**case.inputs(), workers=1, chains=2, draws=200, max_sweeps=1)


def ours(case: Case) -> Overview:
    return _discover(case).overview


def _reported(name: str, seed: int) -> list[bool]:
    """Whether this run has anything of each kind in `REPORTS`."""
    summary = {"briefing": []} | _discover(QUIET[name](seed)).summary
    return [bool(summary[kind]) for kind in REPORTS]


def alarms(runs: int, only: str = "", first_seed: int = 0, jobs: int | None = None) -> None:
    seeds = range(first_seed, first_seed + runs)
    with ProcessPoolExecutor(min(jobs or available_cores(), runs), env=dict.fromkeys(_THREADS, "1")) as pool:

        def row(name: str) -> list[object]:
            found = np.array(list(pool.map(partial(_reported, name), seeds)))
            alarmed = [str(seed) for seed, kinds in zip(seeds, found, strict=True) if kinds.any()]
            return [name, runs, len(alarmed), *found.sum(axis=0), " ".join(alarmed)]

        headings = ["Data", "Runs", "With anything", *REPORTS.values(), "Seeds with anything"]
        print_table("With nothing to find", headings, (row(name) for name in QUIET if only in name))


def _match(truth: Planted, found: list[Cluster]) -> tuple[int, float] | None:
    """The strongest cluster that meets the planted event, and its junctions' F1."""
    for index, each in enumerate(found):
        shared = np.isin(each.junctions, truth.junctions).sum()
        if (
            shared
            and each.sign == np.sign(truth.ratio - 1)
            and each.window.share_in(Window(truth.start, truth.end))
        ):
            return index, 2 * shared / (len(each.junctions) + len(truth.junctions))
    return None


def _scores(case: Case, found: list[Cluster], timing: list[Any]) -> Iterator[dict[str, Any]]:
    for truth in case.planted:
        if not (match := _match(truth, found)):
            yield {"found": False}
            continue
        window, record = found[match[0]].window, {"found": True, "f1": match[1]}
        record["error"] = (abs(window.start - truth.start) + abs(window.end - truth.end)) / timedelta(hours=2)
        if timing:
            starts, ends = timing[match[0]].starts, timing[match[0]].ends
            record |= {
                "start": starts.start <= truth.start <= starts.end,
                "end": ends.start <= truth.end <= ends.end,
            }
        yield record


def _planted_rows(per_day: int, runs: int) -> Iterator[list[object]]:
    nulls = (permutation.clusters(cities.simulated(500 + seed, per_day)) for seed in range(_PEER_NULLS))
    least = max(each[0].score if each else 0 for each in nulls)
    records: dict[str, list[dict[str, Any]]] = {"`discover`": [], "Permutation scan": []}
    for seed in range(runs):
        case = cities.simulated(1000 + seed, per_day, plant=True)
        overview = ours(case)
        assert overview.discovery
        own = [
            Cluster(
                each.anomaly.strength,
                1 if each.anomaly.direction == "up" else -1,
                each.anomaly.junctions,
                each.span,
            )
            for each in overview.episodes
        ]
        records["`discover`"] += _scores(
            case, own, [overview.discovery.of(each) for each in overview.episodes]
        )
        records["Permutation scan"] += _scores(
            case, [each for each in permutation.clusters(case) if each.score > least], []
        )
    for method, rows in records.items():
        values = {
            name: [row[name] for row in rows if name in row]
            for name in ("found", "f1", "error", "start", "end")
        }
        covered = (
            " / ".join(f"{np.mean(values[edge]):.0%}" for edge in ("start", "end") if values[edge])
            or "none given"
        )
        found = f"{sum(values['found'])} of {len(rows)}"
        yield [
            f"{per_day:,}",
            method,
            found,
            f"{np.mean(values['f1']):.2f}",
            f"{np.median(values['error']):.1f}",
            covered,
        ]


def planted(runs: int) -> None:
    headings = ["Events a day", "Method", "Found", "Outline F1", "Median error, h", "Start / end covered"]
    print_table(
        "Planted events", headings, (row for each in DENSITIES for row in _planted_rows(each, runs // 4))
    )


def known(_: int) -> None:
    scoreboard(["manhattan"], audited=False)


def main() -> None:
    parts = {"alarms": alarms, "planted": planted, "known": known}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--runs", type=int, default=60)
    parser.add_argument("--only", default="", help="for alarms: the settings whose name holds this")
    parser.add_argument("--first-seed", type=int, default=0, help="for alarms")
    parser.add_argument("--jobs", type=int, help="for alarms: processes of one thread. Default: all cores")
    arguments = parser.parse_args()
    parts["alarms"] = partial(
        alarms, only=arguments.only, first_seed=arguments.first_seed, jobs=arguments.jobs
    )
    for name in arguments.parts or parts:
        parts[name](arguments.runs)


if __name__ == "__main__":
    main()
