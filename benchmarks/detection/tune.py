"""How the defaults were chosen: one setting changed at a time, on the tuning seeds.

python -m benchmarks.detection.tune
"""

from collections import defaultdict
from typing import Any

import numpy as np

from benchmarks.common import print_table
from benchmarks.detection.cases import RATIOS, Setting, make_case
from benchmarks.detection.scoring import RULE, STUDY, Outcome, covers, f1, outcome, planted, prepare, share
from tloho_geo.baseline.signal import Signal, typical_count
from tloho_geo.baseline.sites import Sites
from tloho_geo.findings.anomalies import Rule
from tloho_geo.models import tloho
from tloho_geo.runs.methods import observations

SPARSE = [("Manhattan", 6), ("Edinburgh", 24), ("Simulated", 6)]
DENSE = [("Edinburgh", 168), ("Simulated", 24), ("Manhattan", 168), ("Simulated", 168)]
PRIORS: dict[str, dict[str, Any]] = {
    "the defaults": {},
    "equal conductances": {"edges": (0, 1, 1)},
    "main roads like the others": {"edges": (2, 12, 1)},
    "conductance power 1, at most 3": {"edges": (1, 3)},
    "c = 0.1": {"c": 0.1},
    "c = 0.9": {"c": 0.9},
    "τ₀ = 1": {"tau0": 1.0},
}
MIN_EFFECTS = (0.1, 0.5)
REPEATS, NULLS = 4, 10
COLUMNS = [*(f"{shape} F1" for shape in RATIOS), "False alarms", "Coverage"]


def fit(signal: Signal, sites: Sites, edges: tuple[float, ...] = (), **prior: float) -> Any:
    chosen: dict[str, Any] = {"c": STUDY.c, "tau0": STUDY.tau0} | prior
    settings = tloho.Settings(**chosen, chains=2, draws=100, thin=2, max_sweeps=1, seed=0)
    return tloho.sample(observations(signal), sites.edges, sites.conductance(*edges), settings)


def trial(settings: list[Setting], kind: str, rules: dict[str, Rule], **prior: Any) -> dict[str, list[str]]:
    """For each rule: F1 by shape, false alarms, coverage."""
    seen: dict[tuple[str, str], list[tuple[Outcome, Any]]] = defaultdict(list)
    for setting in settings:
        groups = {shape: planted(setting, shape, 0, REPEATS) for shape in RATIOS}
        for shape, cases in (groups | {"none": [make_case(setting, seed) for seed in range(NULLS)]}).items():
            for case in cases:
                signal, sites = prepare(setting[0], case, kind)
                posterior = fit(signal, sites, **prior)
                for name, rule in rules.items():
                    seen[name, shape].append((outcome(posterior, signal, sites, rule), case))
    return {
        name: [
            *(
                f"{np.mean([f1(found.flags, case) for found, case in seen[name, shape]]):.2f}"
                for shape in RATIOS
            ),
            share([bool(found.regions) for found, _ in seen[name, "none"]]),
            share([covers(*each) for shape in RATIOS for each in seen[name, shape]]),
        ]
        for name in rules
    }


def signals() -> None:
    print_table(
        "The signal, by density",
        ["Data", "Count at the quietest tenth", "Signal", *COLUMNS],
        (
            [f"{name}, {hours} h", f"{quiet:.0f}", kind, *trial([(name, hours)], kind, {"": RULE})[""]]
            for name, hours in DENSE
            for quiet in [typical_count(prepare(name, make_case((name, hours), 0))[0].expected, 0.1)]
            for kind in ("counts", "logdiff")
        ),
    )


def priors() -> None:
    others = {f"minimum effect {each}": Rule(RULE.level, each) for each in MIN_EFFECTS}
    print_table(
        "The prior and the rule, on sparse data",
        ["Change", *COLUMNS],
        (
            [name, *row]
            for label, prior in PRIORS.items()
            for name, row in trial(SPARSE, "auto", {label: RULE} | ({} if prior else others), **prior).items()
        ),
    )


if __name__ == "__main__":
    priors()
    signals()
