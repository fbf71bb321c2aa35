"""Running a method on a case, and scoring what it flags."""

from dataclasses import dataclass

import numpy as np

from benchmarks.detection.cases import RATIOS, Case, Setting, city, make_case
from tloho_geo.baseline.signal import Signal, make_signal
from tloho_geo.baseline.sites import Sites, choose_sites
from tloho_geo.findings.anomalies import Fit, Region, Rule, find_regions, summarise
from tloho_geo.runs.methods import rule_of
from tloho_geo.study import Study
from tloho_geo.support.arrays import Floats

# Choices are made on seeds from 0 and figures are reported on seeds from here.
REPORT_SEEDS = 1000
# Half of the default's first round, with no second: a benchmark needs thousands of fits.
STUDY = Study.of(events="(benchmark)", chains=2, max_sweeps=1)
RULE = rule_of(STUDY)


@dataclass(frozen=True)
class Outcome:
    """What a method said about one case."""

    score: Floats  # by node, signed; beyond a threshold is flagged
    flags: Floats  # by node, -1, 0 or 1, under the default rule
    regions: list[Region]


def planted(setting: Setting, shape: str, first_seed: int, repeats: int) -> list[Case]:
    seeds = range(first_seed, first_seed + repeats)
    return [make_case(setting, seed, shape, ratio) for ratio in RATIOS[shape] for seed in seeds]


def prepare(name: str, case: Case, kind: str = "auto") -> tuple[Signal, Sites]:
    sites = choose_sites(city(name)[0], case.counts, docks=False)
    return make_signal(sites.totals(case.counts), sites.adjacency(), kind), sites


def outcome(fit: Fit, signal: Signal, sites: Sites, rule: Rule = RULE) -> Outcome:
    effects = summarise(fit, rule.level)
    regions = find_regions(fit, effects, signal, sites.edges, rule)
    flags = np.zeros(sites.size)
    for region in regions:
        flags[region.sites] = 1 if region.direction == "up" else -1
    moved = np.abs(effects.median) >= np.log1p(rule.min_effect)
    # Thresholding this is the same as choosing the credible level.
    return Outcome(moved * np.nan_to_num(effects.p_up - effects.p_down), flags, regions)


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
