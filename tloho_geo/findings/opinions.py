"""Several methods' findings for one window, and where they agree."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tloho_geo.findings import tables, wording
from tloho_geo.findings.anomalies import estimate_at
from tloho_geo.findings.findings import Findings
from tloho_geo.findings.streets import Anomaly, rounded
from tloho_geo.models.posterior import Posterior
from tloho_geo.support.arrays import Ints

_SHARED = (
    "title",
    "window",
    "citywide_ratio",
    "events",
    "network",
    "baseline",
    "signal",
    "rule",
    "asked",
    "out_of_service",
    "screen",
)
_OWN = ("headline", "warnings", "anomalies", "model", "diagnostics")


@dataclass(frozen=True, eq=False)
class Opinion:
    """One method's findings, or why there are none."""

    method: str
    seconds: float  # on the clock, less any one-time compiling
    findings: Findings | None = None
    error: str | None = None


class Reading(NamedTuple):
    """What one method makes of a place."""

    flagged: float  # the share of its junctions that are in this method's anomalies of that direction
    ratio: float  # fitted over usual; unlike the counted ratio, this shows shrinkage
    ratio_low: float | None
    ratio_high: float | None


@dataclass(frozen=True, eq=False)
class Place:
    """An anomaly as the first method to find it outlines it."""

    method: str
    anomaly: Anomaly
    found_by: tuple[str, ...]  # the methods with an overlapping anomaly of the same direction


@dataclass(frozen=True, eq=False)
class Opinions:
    each: tuple[Opinion, ...]  # at least one has findings

    @cached_property
    def answered(self) -> dict[str, Findings]:
        return {each.method: each.findings for each in self.each if each.findings}

    @property
    def first(self) -> Findings:
        """For what all methods share: the network, the counts and the signal."""
        return next(iter(self.answered.values()))

    @cached_property
    def signs(self) -> dict[str, Ints]:
        """By method, each junction's +1 in a rise, -1 in a drop, or 0."""
        return {
            method: np.array([0, *map(_sign, found.anomalies)])[found.anomaly_of_junction]
            for method, found in self.answered.items()
        }

    def votes(self, sign: int) -> Ints:
        """By junction, how many methods flag it in that direction."""
        return np.sum([signs == sign for signs in self.signs.values()], axis=0)

    @cached_property
    def places(self) -> list[Place]:
        """Every place that some method flags: by its strength times the number that agree."""
        places = []
        taken = np.zeros((2, self.first.network.size), bool)
        for method, found in self.answered.items():
            for anomaly in found.anomalies:
                same_way = taken[int(anomaly.direction == "up")]
                if not same_way[anomaly.junctions].any():
                    same_way[anomaly.junctions] = True
                    found_by = tuple(other for other in self.answered if self._flagged(other, anomaly))
                    places.append(Place(method, anomaly, found_by))
        return sorted(places, key=lambda place: -len(place.found_by) * max(place.anomaly.strength, 1))

    def reading(self, method: str, anomaly: Anomaly) -> Reading:
        """By the rule of the method's own findings, so that a finding has one figure on every page."""
        found = self.answered[method]
        same = [each for each in found.anomalies if np.array_equal(each.sites, anomaly.sites)]
        sites, sign = anomaly.sites, _sign(anomaly)
        own = same[0] if same else estimate_at(found.fit, found.signal, sites, sign, found.rule.level)
        return Reading(self._flagged(method, anomaly), own.estimate, own.ratio_low, own.ratio_high)

    def overlap(self, one: str, other: str) -> float | None:
        """The share that both flag alike, of the junctions that either flags. None if there are none."""
        a, b = self.signs[one], self.signs[other]
        either = (a != 0) | (b != 0)
        return float((a == b)[either].mean()) if either.any() else None

    def _flagged(self, method: str, anomaly: Anomaly) -> float:
        return float((self.signs[method][anomaly.junctions] == _sign(anomaly)).mean())


def _sign(anomaly: Anomaly) -> int:
    return 1 if anomaly.direction == "up" else -1


def has_intervals(findings: Findings) -> bool:
    return isinstance(findings.fit, Posterior)


def agreement(opinions: Opinions, place: Place) -> str:
    """ "All 5 methods find", "3 of 5 methods find"."""
    found, asked = len(place.found_by), len(opinions.answered)
    if found == asked:
        return {1: "The one method finds", 2: "Both methods find"}.get(asked, f"All {asked} methods find")
    return f"{found} of {asked} methods find{'s' * (found == 1)}"


def headline(opinions: Opinions) -> str:
    if not opinions.places:
        return "No method finds anything unusual"
    place = opinions.places[0]
    way = "rise" if place.anomaly.direction == "up" else "drop"
    return f"{agreement(opinions, place)} a {way} at {wording.place(place.anomaly)}"


def junction_table(opinions: Opinions) -> pd.DataFrame:
    """What all methods share, the votes, and then each method's columns of junctions.csv."""
    parts = {method: tables.junction_table(found) for method, found in opinions.answered.items()}
    shared = next(iter(parts.values()))[["junction", "lon", "lat", "observed", "expected", "signal"]]
    own = [
        part[["effect", "effect_low", "effect_high", "anomaly"]].add_prefix(method.replace("-", "_") + "_")
        for method, part in parts.items()
    ]
    return pd.concat(
        [shared.assign(votes_up=opinions.votes(1), votes_down=opinions.votes(-1)), *own], axis=1
    ).assign(name=next(iter(parts.values()))["name"])


def summary(opinions: Opinions) -> dict[str, Any]:
    """The content of summary.json."""
    own = {method: tables.summary(found) for method, found in opinions.answered.items()}
    methods = [
        {"method": each.method, "seconds": round(each.seconds, 2), "error": each.error}
        | ({"intervals": has_intervals(each.findings)} if each.findings else {})
        | {key: own[each.method][key] for key in _OWN if each.findings}
        for each in opinions.each
    ]
    places = [
        place.anomaly.fields()
        | {"id": rank, "outlined_by": place.method, "found_by": list(place.found_by)}
        | {"fitted": {method: _fields(opinions.reading(method, place.anomaly)) for method in own}}
        for rank, place in enumerate(opinions.places, 1)
    ]
    overlap = {one: {other: rounded(opinions.overlap(one, other)) for other in own} for one in own}
    shared = {key: next(iter(own.values()))[key] for key in _SHARED}
    return shared | {
        "headline": headline(opinions),
        "anomalies": places,
        "overlap": overlap,
        "methods": methods,
    }


def _fields(reading: Reading) -> dict[str, float | None]:
    return {name: rounded(value) for name, value in reading._asdict().items()}


def warnings(opinions: Opinions, names: Mapping[str, str]) -> list[str]:
    """Failures, warnings about the data once, and each method's own under its name."""
    failed = [f"{names[each.method]} failed: {each.error}" for each in opinions.each if each.error]
    given = {method: found.warnings for method, found in opinions.answered.items()}
    shared = [text for text in opinions.first.warnings if all(text in each for each in given.values())]
    own = [
        f"{names[method]}: {text}" for method, texts in given.items() for text in texts if text not in shared
    ]
    return [*failed, *shared, *own]
