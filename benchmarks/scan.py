"""Does a scan find what happened, stay quiet when nothing did, and what does a window cost?

python -m benchmarks.scan [manhattan] [quarter] [--seeds N] [--keep DIR]
"""

import argparse
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.common import pride_route, print_table, real_data
from tloho_geo.findings import wording
from tloho_geo.findings.episodes import Episode, join
from tloho_geo.runs.scan.result import Scan
from tloho_geo.runs.scan.stages import scan
from tloho_geo.simulated import City, Planted, corridor, district, make_city, make_events
from tloho_geo.views import labels

FIRST_DAY, DAYS = datetime(2025, 1, 6), 91
# Shape, junctions, ratio and days in a row.
EVENTS = (
    (corridor, 20, 0.15, 1), (district, 10, 3.0, 1), (district, 1, 8.0, 1), (corridor, 12, 3.0, 2),
    (district, 30, 0.25, 1), (corridor, 20, 0.2, 3), (district, 5, 4.0, 1), (district, 25, 2.5, 1),
    (corridor, 15, 0.1, 1), (corridor, 10, 3.5, 1),
)  # fmt: skip


def plant(city: City, seed: int) -> list[Planted]:
    """Ten events, a week or more apart, where people are: centres are drawn in proportion to demand."""
    rng = np.random.default_rng(seed)
    planted = []
    for k, (shape, size, ratio, days) in enumerate(EVENTS):
        start = FIRST_DAY + timedelta(days=9 * k + int(rng.integers(3)), hours=12)
        junctions = shape(city.network, int(rng.choice(city.network.size, p=city.demand)), size)
        planted.append(Planted(f"event {k}", junctions, start, start + timedelta(days - 1, hours=6), ratio))
    return planted


def is_of(episode: Episode, event: Planted) -> bool:
    peak = episode.outcome.window
    same_way = (episode.anomaly.direction == "up") == (event.ratio > 1)
    same_time = peak.start < event.end and event.start < peak.end
    return same_way and same_time and bool(np.isin(episode.anomaly.junctions, event.junctions).any())


def quarter(seeds: int) -> None:
    headings = (
        "Events a day",
        "Seed",
        "Planted in the top 12",
        "Seen before the threshold",
        "False findings",
        "Findings, none planted",
    )
    rows = (_quarter(per_day, seed) for per_day in (20_000, 5000) for seed in range(seeds))
    print_table("A simulated quarter: 300 junctions, 12-18 h, ten planted events", headings, rows)


def _quarter(per_day: int, seed: int) -> tuple[int, ...]:
    city = make_city(300, seed=seed)
    planted = plant(city, seed)
    busy, quiet = (
        scan(
            city.network,
            make_events(city, FIRST_DAY, DAYS, per_day=per_day, planted=each, seed=seed),
            hours="12-18",
        ).overview
        for each in (planted, [])
    )
    top, seen = (
        sum(any(is_of(episode, event) for episode in episodes) for event in planted)
        for episodes in (busy.episodes[:12], join(busy.outcomes))
    )
    false = sum(not any(is_of(episode, event) for event in planted) for episode in busy.episodes)
    return per_day, seed, top, seen, false, len(quiet.episodes)


def manhattan(keep: Path | None) -> None:
    folder = real_data()
    inputs = folder / "manhattan/roads.graphml", folder / "manhattan/uber-raw-data-*.zip"
    with tempfile.TemporaryDirectory() as out:
        found, wall, cpu = _timed(lambda: scan(*inputs, "2014-06-02", "2014-06-30", hours="12-18", out=out))
        size = sum(path.stat().st_size for path in Path(out).rglob("*")) / 1e6
        _, again, _ = _timed(lambda: scan(*inputs, "2014-06-02", "2014-06-30", hours="12-18", out=out))
        if keep:
            shutil.copytree(out, keep)
    hourly, _, hourly_cpu = _timed(lambda: scan(*inputs, "2014-06-18", "2014-06-18", every=1))
    route = pride_route(found.overview.network, folder)
    print_table(
        "Manhattan, 2 to 30 June 2014, 12-18 h",
        ("#", "When", "Where", "Change", "Junctions", "On the Pride route", "Strength"),
        (
            (
                rank,
                each.span,
                wording.place(each.anomaly),
                labels.change(each.anomaly),
                len(each.anomaly.junctions),
                route[each.anomaly.junctions].sum(),
                f"{each.anomaly.strength:.1f}",
            )
            for rank, each in enumerate(found.overview.episodes, 1)
        ),
    )
    each = hourly_cpu / len(hourly.overview.outcomes)
    print_table(
        "Cost",
        ("What", "Measured"),
        [
            ("June: seconds on the clock, and of CPU", f"{wall:.0f}, {cpu:.0f}"),
            ("June: folder, MB", f"{size:.1f}"),
            ("June again, resumed: seconds on the clock", f"{again:.1f}"),
            ("One-hour windows: CPU seconds each", f"{each:.2f}"),
            ("A year of those for 100 such cities: core-hours", f"{each * 8760 * 100 / 3600:.0f}"),
        ],
    )


def _timed(run: Callable[[], Scan]) -> tuple[Scan, float, float]:
    """Seconds on the clock, and of CPU in this process and its workers."""
    wall, cpu = time.perf_counter(), sum(os.times()[:4])
    return run(), time.perf_counter() - wall, sum(os.times()[:4]) - cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["manhattan", "quarter"])
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a new folder for Manhattan's results")
    arguments = parser.parse_args()
    for part in arguments.parts:
        {"manhattan": lambda: manhattan(arguments.keep), "quarter": lambda: quarter(arguments.seeds)}[part]()


if __name__ == "__main__":
    main()
