"""Zones and stations: how many ordinary windows have a finding, in real, swapped and simulated weeks.

python -m benchmarks.places [--list]
"""

import sys
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import print_table, real_data
from benchmarks.discover.cities import stations
from tloho_geo.baseline.baselines import Baselines
from tloho_geo.baseline.coverage import Coverage
from tloho_geo.baseline.span import Window, minute_of
from tloho_geo.baseline.windows import compare_weeks
from tloho_geo.errors import InputError
from tloho_geo.findings import wording
from tloho_geo.findings.findings import Findings
from tloho_geo.runs.analysis import analyse
from tloho_geo.runs.inputs import event_report, read_inputs
from tloho_geo.study import Study

WINDOWS = 40
SETS = {
    "Manhattan's taxi zones, 6 h": ("manhattan_zones", "yellow_hourly_2019-2020.parquet", "taxi_zones.zip"),
    "Chicago's stations, a day": ("chicago_l", "rides_2021.csv.gz", "stops.csv"),
}


def study_of(events: Any, places: Any) -> Study:
    return Study.of(events=events, places=places, placebo=False, chains=2, draws=200, max_sweeps=1)


def ordinary(study: Study) -> Iterator[Findings]:
    network, snapped = read_inputs(study, None)
    data, rng, left = Coverage(snapped, network.kind), np.random.default_rng(0), WINDOWS
    baselines = Baselines(data, network, study)
    while left:
        start = data.span.start + timedelta(days=int(rng.integers((data.span.end - data.span.start).days)))
        start, hours = (
            (start, 24)
            if data.resolution == "day"
            else (start + timedelta(hours=int(rng.integers(7, 18))), 6)
        )
        try:
            counts = compare_weeks(baselines, Window(start, start + timedelta(hours=hours)))
            yield analyse(network, event_report(snapped), counts, study)
        except InputError:  # a gap in the data
            continue
        left -= 1


def swapped(study: Study) -> Study:
    """Each place's weeks, over the city's level, exchanged at random within each quarter, and scaled back."""
    network, snapped = read_inputs(study, None)
    data, step = Coverage(snapped, network.kind), timedelta(minutes=snapped.period or 60)
    weeks, cycle = (data.span.end - data.span.start).days // 7, timedelta(weeks=1) // step
    starts = [data.span.start + k * step for k in range(weeks * cycle)]
    counts = data.count([(start, start + step) for start in starts]).astype(float)
    minutes = np.array([minute_of(start) for start in starts])
    for junction, start, end in zip(*Baselines(data, network, study).outages(data.span), strict=True):
        counts[(minutes >= start) & (minutes < end), junction] = np.nan
    active = np.nansum(counts, axis=0) > 0
    counts = counts[:, active].reshape(weeks, cycle, -1)
    level = (
        np.nansum(counts, axis=2) / np.maximum(~np.isnan(counts) @ np.nanmean(counts, axis=(0, 1)), 1) + 1e-9
    )
    shares, rng = counts / level[..., None], np.random.default_rng(0)
    for place in range(shares.shape[2]):
        for block in np.array_split(np.arange(weeks), max(weeks // 13, 1)):
            shares[block, :, place] = shares[rng.permutation(block), :, place]
    table = pd.DataFrame(
        (shares * level[..., None]).round().reshape(len(starts), -1),
        pd.Index(starts, name="time"),
        network.ids[active],
    )
    rows = table.stack().rename_axis(["time", "place"]).rename("count").dropna().astype(int).reset_index()
    return study_of(rows, study.places).changed(place_col="place", count_col="count")


def main() -> None:
    studies = {
        name: study_of(*(real_data() / folder / each for each in files))
        for name, (folder, *files) in SETS.items()
    }
    studies |= {f"{name}, weeks swapped": swapped(study) for name, study in studies.items()}
    studies["Simulated stations, a day"] = study_of(**stations(0).inputs())

    def row(name: str) -> list[object]:
        found = [each for each in ordinary(studies[name]) if each.anomalies]
        for each in found * ("--list" in sys.argv):
            print(f"    {each.comparison.window.start:%a %F %H:%M} {wording.headline(each)}", file=sys.stderr)
        return [name, len(found)]

    print_table(f"Of {WINDOWS} random windows", ["Data", "With a finding"], map(row, studies))


if __name__ == "__main__":
    main()
