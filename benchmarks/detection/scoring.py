"""Running a method on a case, and scoring what it flags."""

from dataclasses import dataclass

import numpy as np

from benchmarks.detection.cases import PLANTED, Case, Setting, city, make_case
from tloho_geo.baseline.signal import Signal, make_signal
from tloho_geo.findings.anomalies import Region
from tloho_geo.findings.findings import regions_of
from tloho_geo.runs.methods import fit_signal, rule_of
from tloho_geo.runs.terrain import Terrain, terrain_of
from tloho_geo.screening.screen import screen
from tloho_geo.study import Study
from tloho_geo.support.arrays import Floats

# Choices are made on seeds from 0 and figures are reported on seeds from here.
REPORT_SEEDS = 1000
# Half of the default's first round, with no second: a benchmark needs thousands of fits.
STUDY = Study.of(events="(benchmark)", chains=2, max_sweeps=1)


@dataclass(frozen=True)
class Outcome:
    """What a method said about one case."""

    flags: Floats  # by node, -1, 0 or 1
    regions: list[Region]


def planted(setting: Setting, shape: str, first_seed: int, repeats: int) -> list[Case]:
    seeds = range(first_seed, first_seed + repeats)
    return [make_case(setting, seed, shape, ratio) for ratio in PLANTED[shape] for seed in seeds]


def prepare(name: str, case: Case, kind: str = "auto") -> tuple[Signal, Terrain]:
    terrain = terrain_of(city(name)[0], case.counts, docks=False)
    return make_signal(terrain.sites.totals(case.counts), terrain.adjacency, kind), terrain


def outcome(name: str, case: Case, study: Study = STUDY) -> Outcome:
    signal, terrain = prepare(name, case, study.signal)
    screened = screen(terrain.shapes, signal) if study.shapes else None
    flags, regions = np.zeros(terrain.sites.size), []
    if screened is None or screened.candidates:  # without one there is no finding, whatever the fit
        fit = fit_signal(signal, terrain, screened, study)
        regions = regions_of(fit, screened, signal, terrain.sites, rule_of(study), study.method)
    for region in regions:
        flags[region.sites] = 1 if region.direction == "up" else -1
    return Outcome(flags, regions)


def beyond(score: Floats, threshold: float) -> Floats:
    return np.sign(score) * (np.abs(score) > threshold)


def hits(flags: Floats, case: Case) -> int:
    return int(((flags == np.sign(case.ratio - 1)) & case.truth).sum())


def f1(flags: Floats, case: Case) -> float:
    return 2 * hits(flags, case) / float((flags != 0).sum() + case.truth.sum())


def covers(found: Outcome, case: Case) -> bool | None:
    """Whether the interval of the anomaly that overlaps the planted one most holds the planted ratio."""
    if not hits(found.flags, case):
        return None
    best = max(found.regions, key=lambda region: case.truth[region.sites].sum())
    if best.ratio_low is None or best.ratio_high is None:
        return None
    return best.ratio_low <= case.ratio <= best.ratio_high


def share(values: list[bool | None] | list[bool]) -> str:
    known = [value for value in values if value is not None]
    return f"{np.mean(known):.0%}" if known else "–"
