"""False alarms of `detect` with the whole baseline, on random windows of data in which nothing happened.

python -m benchmarks.detection.quiet [--seeds 4] [--first-seed 1000] [--only TEXT]
"""

import argparse
from collections.abc import Iterator
from datetime import datetime, time, timedelta

import numpy as np

from benchmarks.common import print_table
from benchmarks.detection.scoring import REPORT_SEEDS, STUDY
from benchmarks.discover.__main__ import QUIET
from tloho_geo.baseline.baselines import Baselines
from tloho_geo.baseline.coverage import Coverage
from tloho_geo.baseline.span import Window
from tloho_geo.baseline.windows import compare_weeks
from tloho_geo.errors import InputError
from tloho_geo.runs.analysis import analyse, signal_of
from tloho_geo.runs.inputs import event_report, read_inputs
from tloho_geo.runs.terrain import terrain_of
from tloho_geo.screening.screen import screen

WINDOWS = 25  # a seed
DAYS = (1, 1, 3, 7)  # their lengths


def alarms(name: str, seed: int) -> Iterator[bool]:
    study, rng = STUDY.changed(placebo=False, **QUIET[name](seed).inputs()), np.random.default_rng(seed)
    network, snapped = read_inputs(study, None)
    baselines = Baselines(Coverage(snapped, network.kind), network, study)
    first, last = baselines.span
    for day in np.sort(rng.choice((last - first).days - max(DAYS), WINDOWS, replace=False)).tolist():
        start = datetime.combine(first.date(), time()) + timedelta(day + 1)
        try:
            comparison = compare_weeks(baselines, Window(start, start + timedelta(int(rng.choice(DAYS)))))
        except InputError:  # no events in it
            continue
        terrain = terrain_of(network, comparison.counts, study.docks)
        # Without a candidate there is no finding, whatever the fit.
        candidates = screen(terrain.shapes, signal_of(comparison, terrain, study.signal)).candidates
        yield bool(candidates and analyse(network, event_report(snapped), comparison, study).anomalies)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--first-seed", type=int, default=REPORT_SEEDS)
    parser.add_argument("--only", default="Simulated", help="the settings whose name holds this")
    arguments = parser.parse_args()

    def row(name: str) -> list[object]:
        seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
        found = [each for seed in seeds for each in alarms(name, seed)]
        return [name, len(found), sum(found)]

    names = (name for name in QUIET if arguments.only in name)
    print_table("Windows of a day to a week", ["Data", "Windows", "With a finding"], map(row, names))


if __name__ == "__main__":
    main()
