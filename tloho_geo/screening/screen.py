"""The screen of one window: the shapes that chance does not explain."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy import sparse

from tloho_geo.baseline.signal import Signal, signed_root
from tloho_geo.screening.candidates import MOST_CANDIDATES, REACH, Candidate, best_touching, find_candidates
from tloho_geo.screening.districts import grown
from tloho_geo.screening.evidence import DROP, RISE, Counts, counts_of, masses
from tloho_geo.screening.shapes import Shapes
from tloho_geo.screening.thresholds import LEAST_EVIDENCE, Threshold, thresholds

_MOST_NEARBY = 4  # shapes tried for one lead; each costs a pass over its neighbourhood
_MEDIAN_DOUBT = 2.5  # twice the standard error of a median, in those of a mean


@dataclass(frozen=True, eq=False)
class Screen:
    candidates: tuple[Candidate, ...]
    least: tuple[float, float] | None  # the evidence that a rise and a drop needed; None if none had any


def _counts(signal: Signal, min_effect: float) -> Counts:
    return counts_of(
        signal.observed / signal.dispersion,
        signal.trials / signal.dispersion,
        signal.share,
        min_effect=min_effect,
    )


def screen(
    shapes: Shapes, signal: Signal, least: tuple[float, float] | None = None, min_effect: float = 0.25
) -> Screen:
    """`least` spares the simulation, where that of the same weeks is at hand."""
    counts = _counts(signal, min_effect)
    mass = masses(shapes, counts, np.arange(shapes.size))
    seen = np.logaddexp.reduce(mass)
    if seen.max() < LEAST_EVIDENCE:
        return Screen((), least)
    seen[seen < LEAST_EVIDENCE] = -np.inf  # which no threshold lets through
    given = least and [Threshold(each, 1.0) for each in least]
    needed = given or thresholds(shapes, signal, min_effect, seen)
    least = needed[RISE].least, needed[DROP].least
    found = islice(find_candidates(shapes, counts, mass, np.array(least)), MOST_CANDIDATES)
    weighed = (_against_the_median_week(each, signal) for each in found)
    passed = (each for each in weighed if each.evidence >= least[each.sign < 0])
    return Screen(
        tuple(replace(each, p_value=needed[each.sign < 0].p_value(each.evidence)) for each in passed), least
    )


def _against_the_median_week(candidate: Candidate, signal: Signal) -> Candidate:
    """Beside a venue the expected count keeps the fringes of its crowds, which are no evidence of a drop."""
    if candidate.sign > 0 or signal.weeks is None:
        return candidate
    sites, scale = candidate.outline, 1 / signal.dispersion[candidate.outline]
    observed, expected = signal.observed[sites] @ scale, signal.expected[sites] @ scale
    median = np.median(signal.weeks[:, sites] @ scale / signal.levels)
    usual = np.clip(median + _MEDIAN_DOUBT * np.sqrt(expected / signal.levels.sum()), observed, expected)
    scores = signed_root(observed, observed + np.array([expected, usual]) * signal.exposure, signal.share)
    return replace(candidate, evidence=candidate.evidence - float(scores[0] ** 2 - scores[1] ** 2) / 2)


def follow(
    shapes: Shapes, signal: Signal, leads: Iterable[Candidate], adjacency: sparse.csr_array, min_effect: float
) -> Screen:
    """The best shapes that touch what a search through time has found already. No threshold applies again."""
    counts, found = _counts(signal, min_effect), []
    for lead in leads:
        touch, way = np.isin(np.arange(shapes.size), lead.sites), RISE if lead.sign > 0 else DROP
        anchors = np.flatnonzero(grown(touch, adjacency, REACH))
        # A stronger change nearby takes the best shape, and the lead's own is the next.
        for _ in range(_MOST_NEARBY):
            found.append(best_touching(shapes, counts, anchors, touch, way) or lead)
            counts.sums[found[-1].outline] = 0
            if touch[found[-1].outline].any():
                break
    return Screen(tuple(found), None)
