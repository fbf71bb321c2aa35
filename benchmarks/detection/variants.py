"""The five `--method`s, the two signals and `--no-shapes`, on the same planted cases.

python -m benchmarks.detection.variants [methods] [signals] [shapes]
"""

import sys
import time
from typing import Any

import numpy as np

from benchmarks.common import print_table
from benchmarks.detection.cases import RATIOS, Setting, make_case
from benchmarks.detection.scoring import REPORT_SEEDS, STUDY, covers, f1, outcome, planted, share
from tloho_geo.study import CHOICES

MIXED = (("Manhattan", 24), ("Edinburgh", 168), ("Simulated", 24))
DENSE = (("Edinburgh", 168), ("Manhattan", 168), ("Simulated", 168))
SPARSE = (("Manhattan", 6), ("Edinburgh", 24), ("Simulated", 6))
PARTS: dict[str, tuple[tuple[Setting, ...], str, tuple[Any, ...]]] = {
    "methods": (MIXED, "method", CHOICES["method"]),
    "signals": (DENSE, "signal", ("auto", "counts", "logdiff")),
    "shapes": (SPARSE, "shapes", (True, False)),
}
REPEATS, NULLS = 2, 30


def row(settings: tuple[Setting, ...], name: str, value: Any) -> list[str]:
    study = STUDY.changed(**{name: value})
    nulls = ((each[0], make_case(each, REPORT_SEEDS + seed)) for each in settings for seed in range(NULLS))
    alarms = [bool(outcome(city, case, study).regions) for city, case in nulls]
    began = time.process_time()
    shapes = [
        [
            (outcome(each[0], case, study), case)
            for each in settings
            for case in planted(each, shape, REPORT_SEEDS, REPEATS)
        ]
        for shape in RATIOS
    ]
    seconds = (time.process_time() - began) / sum(map(len, shapes))
    return [
        f"`{value}`",
        *(f"{np.mean([f1(found.flags, case) for found, case in runs]):.2f}" for runs in shapes),
        share(alarms),
        share([covers(*each) for runs in shapes for each in runs]),
        f"{seconds:.1f}",
    ]


def main() -> None:
    for part in sys.argv[1:] or PARTS:
        settings, name, values = PARTS[part]
        headings = [name, *(f"{shape} F1" for shape in RATIOS), "False alarms", "Coverage", "CPU s a fit"]
        title = "; ".join(f"{city}, {hours} h" for city, hours in settings)
        print_table(title, headings, (row(settings, name, value) for value in values))


if __name__ == "__main__":
    main()
