"""How much evidence chance alone gives, from the run's own counts with their weeks shuffled."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tloho_geo.baseline.shuffles import comparison_weeks, shuffled, swapped
from tloho_geo.baseline.signal import Signal
from tloho_geo.models.threads import available_cores
from tloho_geo.screening.evidence import counts_of, masses
from tloho_geo.screening.shapes import Shapes
from tloho_geo.support.arrays import Floats

# In each direction. Two of these, and the error of estimating them, stay under 5%.
FALSE_ALARMS = 0.015
LEAST_EVIDENCE = 0.0  # a Bayes factor under 1 is no evidence, however the shuffles fall
_NO_EVIDENCE = -4.0
_MOST_RESTLESS = 1.3  # beyond this the comparison weeks hold events, not drift
_BEYOND_DOUBT = 20.0  # a year with two festivals must not hide the smaller
_TAIL = 0.25
_SHUFFLED_SITES, _FEWEST_SHUFFLES, _MOST_SHUFFLES = 200_000, 40, 200


def thresholds(shapes: Shapes, signal: Signal, min_effect: float) -> tuple[float, float]:
    """The log Bayes factors that a rise and a drop must reach.

    Real weeks are more restless than shuffled ones, since whole districts drift together. Where the
    comparison weeks show that, the thresholds rise by as much.
    """
    everywhere = np.arange(shapes.size)

    def evidence(sums: tuple[Floats, Floats, float]) -> Floats:
        return np.maximum(
            np.logaddexp.reduce(masses(shapes, counts_of(*sums, min_effect=min_effect), everywhere)),
            _NO_EVIDENCE,
        )

    with ThreadPoolExecutor(available_cores()) as pool:
        real = np.array(list(pool.map(evidence, comparison_weeks(signal))))
        dealt = np.array(list(pool.map(evidence, shuffled(signal, shuffles_for(shapes.size)))))
        tails = np.array(list(pool.map(evidence, swapped(signal, shuffles_for(shapes.size)))))
    # Twice the median's error is allowed for, so that weeks that are only chance raise nothing.
    error = 2.5 * dealt.mean(axis=1).std() / np.sqrt(len(real))
    restless = np.clip(
        np.median(real.mean(axis=1)) - np.median(dealt.mean(axis=1)) - error, 0, _MOST_RESTLESS
    )
    least = np.array([max(rare_value(each, FALSE_ALARMS), LEAST_EVIDENCE) + restless for each in dealt.T])
    if len(tails):
        least = np.maximum(least, np.minimum(np.quantile(tails, 1 - FALSE_ALARMS, axis=0), _BEYOND_DOUBT))
    return float(least[0]), float(least[1])


def shuffles_for(sites: int) -> int:
    return int(np.clip(_SHUFFLED_SITES / sites, _FEWEST_SHUFFLES, _MOST_SHUFFLES))


def rare_value(values: Floats, chance: float, tail: float = _TAIL) -> float:
    """The value exceeded with this chance, from an exponential fitted to the highest share `tail` of them."""
    ordered = np.sort(values)[::-1]
    kept = min(max(int(tail * len(ordered)), 2), len(ordered) - 1)
    scale = float((ordered[:kept] - ordered[kept]).mean())
    return float(ordered[kept] + scale * np.log(kept / len(ordered) / chance))
