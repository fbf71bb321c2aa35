"""The smallest change that this much data could have shown."""

from dataclasses import dataclass

import numpy as np

from tloho_geo.baseline.signal import Signal, signed_root, typical_count
from tloho_geo.findings.anomalies import Rule
from tloho_geo.support.arrays import Floats

_STREET_JUNCTIONS = 25
_STREET_DOCKS = 6
# Scores at which the detection benchmark finds about half of the points and streets that it plants, with the
# screen and without. Plain T-LoHo needs more for a street, whose outline it has to find too.
_SCORES = {True: (4.5, 4.5), False: (5.1, 7.2)}


@dataclass(frozen=True)
class Sensitivity:
    """Ratios that would be found about half of the time. None: not even a drop to nothing."""

    typical_count: float  # expected at the junction where the median event happens
    junction_up: float
    junction_down: float | None
    street_length: int  # junctions, or docks
    street_up: float  # along that many such junctions
    street_down: float | None
    too_few_places: bool  # a local change cannot be told from a citywide one
    too_few_events: bool  # the busiest junctions could all fall silent unnoticed


def sensitivity(signal: Signal, rule: Rule, docks: bool, screened: bool = False) -> Sensitivity:
    point_score, street_score = _SCORES[screened]
    active = int((signal.trials > 0).sum())
    length = max(1, min(_STREET_DOCKS if docks else _STREET_JUNCTIONS, active // 2))
    worth = signal.expected / signal.dispersion  # in Poisson events
    typical = typical_count(signal.expected)
    at_typical = float(worth[np.argmin(np.abs(signal.expected - typical))])
    street = min(length * at_typical, worth.sum() / 2)
    rises, drops = np.geomspace(1 + rule.min_effect, 1e4, 400), np.linspace(1 / (1 + rule.min_effect), 0, 200)

    def first(ratios: Floats, expected: float, score: float) -> float | None:
        observed = ratios * expected
        found = np.abs(signed_root(observed, observed + expected * signal.exposure, signal.share)) >= score
        return round(float(ratios[found.argmax()]), 2) if found.any() else None

    busiest = min(np.sort(worth)[-length:].sum(), worth.sum() / 2)
    return Sensitivity(
        typical_count=round(typical, 2),
        junction_up=first(rises, at_typical, point_score) or float(rises[-1]),
        junction_down=first(drops, at_typical, point_score),
        street_length=length,
        street_up=first(rises, street, street_score) or float(rises[-1]),
        street_down=first(drops, street, street_score),
        too_few_places=active < 5,
        too_few_events=first(drops, busiest, street_score) is None,
    )
