"""The five `--method`s at their defaults, on the same planted cases.

python -m benchmarks.detection.methods
"""

import time

import numpy as np

from benchmarks.common import print_table
from benchmarks.detection.cases import RATIOS, Case, make_case
from benchmarks.detection.scoring import (
    REPORT_SEEDS,
    STUDY,
    Outcome,
    covers,
    f1,
    outcome,
    planted,
    prepare,
    share,
)
from tloho_geo.runs.methods import fit_signal
from tloho_geo.study import CHOICES

SETTINGS = (("Manhattan", 24), ("Edinburgh", 168), ("Simulated", 24))
REPEATS, NULLS = 2, 8


def row(method: str) -> list[str]:
    study = STUDY.changed(method=method)

    def run(name: str, case: Case) -> tuple[Outcome, Case]:
        signal, sites = prepare(name, case)
        return outcome(fit_signal(signal, sites, study), signal, sites), case

    quiet = [run(each[0], make_case(each, REPORT_SEEDS + seed)) for each in SETTINGS for seed in range(NULLS)]
    began = time.process_time()
    shapes = [
        [run(each[0], case) for each in SETTINGS for case in planted(each, shape, REPORT_SEEDS, REPEATS)]
        for shape in RATIOS
    ]
    seconds = (time.process_time() - began) / sum(map(len, shapes))
    return [
        f"`{method}`",
        *(f"{np.mean([f1(found.flags, case) for found, case in runs]):.2f}" for runs in shapes),
        share([bool(found.regions) for found, _ in quiet]),
        share([covers(*each) for runs in shapes for each in runs]),
        f"{seconds:.1f}",
    ]


def main() -> None:
    headings = ["Method", *(f"{shape} F1" for shape in RATIOS), "False alarms", "Coverage", "CPU s a fit"]
    print_table("Each method at its defaults", headings, map(row, CHOICES["method"]))


if __name__ == "__main__":
    main()
