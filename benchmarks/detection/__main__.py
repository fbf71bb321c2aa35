"""tloho-geo's defaults beside Getis-Ord G* and Kulldorff's scan, each tuned to 5% false alarms.

python -m benchmarks.detection [--nulls 100] [--repeats 6]
"""

import argparse
from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from benchmarks.common import print_table
from benchmarks.detection import peers
from benchmarks.detection.cases import PLANTED, RATIOS, ROUTES, SETTINGS, Case, Setting, make_case
from benchmarks.detection.scoring import (
    REPORT_SEEDS,
    beyond,
    covers,
    f1,
    hits,
    outcome,
    planted,
    prepare,
    share,
)
from tloho_geo.baseline.signal import signed_root
from tloho_geo.support.arrays import Floats

DEFAULT, GETIS, SCAN = "tloho-geo", "Getis-Ord G*", "Kulldorff scan"
TUNING_NULLS = 39  # a new run exceeds the second largest of 39 one time in twenty
TUNING_REPEATS = 3


def peer_scores(name: str, case: Case) -> dict[tuple[str, int], Floats]:
    signal = prepare(name, case, "counts")[0]
    scores = {(GETIS, hops): peers.getis_ord(name, signal, hops) for hops in peers.HOPS}
    return scores | {(SCAN, largest): score for largest, score in peers.kulldorff(name, signal).items()}


def tune(setting: Setting) -> dict[tuple[str, int], float]:
    """Each peer's best neighbourhood size over all shapes with its threshold."""
    name = setting[0]
    nulls = [make_case(setting, seed) for seed in range(TUNING_NULLS)]
    scores = [peer_scores(name, case) for case in nulls]
    limits = {key: float(np.sort([np.abs(each[key]).max() for each in scores])[-2]) for key in scores[0]}
    merit: dict[tuple[str, int], float] = defaultdict(float)
    for case in (case for shape in RATIOS for case in planted(setting, shape, 0, TUNING_REPEATS)):
        for key, score in peer_scores(name, case).items():
            merit[key] += f1(beyond(score, limits[key]), case)
    best = [max((key for key in merit if key[0] == peer), key=merit.__getitem__) for peer in (GETIS, SCAN)]
    return {key: limits[key] for key in best}


def planted_score(name: str, case: Case) -> float:
    """The score that the planted change has on average."""
    signal = prepare(name, case, "counts")[0]
    expected = (signal.expected / signal.dispersion)[case.truth].sum()
    return abs(
        float(signed_root(case.ratio * expected, (case.ratio + signal.exposure) * expected, signal.share))
    )


def measure(setting: Setting, nulls: int, repeats: int) -> list[dict[str, Any]]:
    name, peer_limits, records = setting[0], tune(setting), []
    groups = {shape: planted(setting, shape, REPORT_SEEDS, repeats) for shape in PLANTED}
    groups["none"] = [make_case(setting, REPORT_SEEDS + seed) for seed in range(nulls)]
    for shape, case in ((shape, case) for shape, cases in groups.items() for case in cases):
        found, scores = outcome(name, case), peer_scores(name, case)
        flagged = {DEFAULT: found.flags}
        flagged |= {key[0]: beyond(scores[key], threshold) for key, threshold in peer_limits.items()}
        for method, flags in flagged.items():
            record = {"setting": setting, "shape": shape, "method": method, "alarm": flags.any()}
            if shape != "none":
                record |= {"f1": f1(flags, case), "found": hits(flags, case) > 0}
            if shape != "none" and method == DEFAULT:
                record |= {"covered": covers(found, case), "score": planted_score(name, case)}
            records.append(record)
    return records


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nulls", type=int, default=100, help="runs with nothing planted, for each setting")
    parser.add_argument("--repeats", type=int, default=6, help="runs for each setting, shape and strength")
    arguments = parser.parse_args()
    records: list[dict[str, Any]] = []
    methods = (DEFAULT, GETIS, SCAN)

    def column(field: str, **where: Any) -> list[Any]:
        return [
            r[field] for r in records if field in r and all(r[key] == value for key, value in where.items())
        ]

    def f1s(shapes: Iterable[str] = RATIOS, **where: Any) -> list[str]:
        return [f"{np.mean(column('f1', shape=shape, **where)):.2f}" for shape in shapes]

    def row(setting: Setting, measured: list[dict[str, Any]]) -> list[str]:
        records.extend(measured)
        alarms = share(column("alarm", setting=setting, method=DEFAULT, shape="none"))
        scores = (" / ".join(f1s(setting=setting, method=method)) for method in methods)
        return [f"{setting[0]}, {setting[1]} h", alarms, share(column("covered", setting=setting)), *scores]

    title = (
        "By city and window: the defaults' false alarms and coverage; F1 on corridors / districts / points"
    )
    with ProcessPoolExecutor() as pool:
        measured = pool.map(partial(measure, nulls=arguments.nulls, repeats=arguments.repeats), SETTINGS)
        print_table(title, ["Data", "False alarms", "Coverage", *methods], map(row, SETTINGS, measured))
    routes = [[f"{name}, {hours} h", {"setting": (name, hours)}] for name, hours in SETTINGS] + [["All", {}]]
    print_table(
        f"F1 on routes that follow no one street: {' / '.join(ROUTES)}",
        ["Data", *methods],
        (
            [name, *(" / ".join(f1s(ROUTES, method=each, **where)) for each in methods)]
            for name, where in routes
        ),
    )
    print_table(
        "Over all settings",
        [
            "Method",
            "False alarms",
            *(f"{shape} F1" for shape in RATIOS),
            *(f"{shape}s found" for shape in RATIOS),
        ],
        (
            [method, f"{np.mean(column('alarm', method=method, shape='none')):.1%}", *f1s(method=method)]
            + [share(column("found", method=method, shape=shape)) for shape in RATIOS]
            for method in methods
        ),
    )
    print(f"\nCoverage of the 90% interval: {share(column('covered'))}")
    for shape in PLANTED:
        scores, missed = (
            np.sort(column("score", shape=shape)),
            column("found", shape=shape, method=DEFAULT).count(False),
        )
        half = scores[min(missed, len(scores) - 1)]
        print(f"{shape}: coverage {share(column('covered', shape=shape))}; half found at score {half:.1f}")


if __name__ == "__main__":
    main()
