"""The screen of one window: the shapes that chance does not explain."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy import sparse

from tloho_geo.baseline.signal import Signal
from tloho_geo.screening.candidates import MOST_CANDIDATES, REACH, Candidate, best_touching, find_candidates
from tloho_geo.screening.districts import grown
from tloho_geo.screening.evidence import DROP, RISE, Counts, counts_of, masses
from tloho_geo.screening.shapes import Shapes
from tloho_geo.screening.thresholds import LEAST_EVIDENCE, Threshold, thresholds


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
    return Screen(
        tuple(replace(each, p_value=needed[each.sign < 0].p_value(each.evidence)) for each in found), least
    )


def follow(
    shapes: Shapes, signal: Signal, leads: Iterable[Candidate], adjacency: sparse.csr_array, min_effect: float
) -> Screen:
    """The best shapes that touch what a search through time has found already. No threshold applies again."""
    counts, found = _counts(signal, min_effect), []
    for lead in leads:
        touch, way = np.isin(np.arange(shapes.size), lead.sites), RISE if lead.sign > 0 else DROP
        anchors = np.flatnonzero(grown(touch, adjacency, REACH))
        found.append(best_touching(shapes, counts, anchors, touch, way) or lead)
        counts.sums[found[-1].outline] = 0
    return Screen(tuple(found), None)
