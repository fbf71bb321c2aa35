"""How much evidence chance alone gives in one window, from counts simulated with the baseline's noise."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import NamedTuple

import numpy as np

from tloho_geo.baseline.kernels.deviance import MOST_WANDER
from tloho_geo.baseline.signal import Signal
from tloho_geo.models.threads import available_cores
from tloho_geo.screening.evidence import DROP, RISE, counts_of, masses
from tloho_geo.screening.null import FALSE_ALARMS, in_groups, wandering
from tloho_geo.screening.shapes import Shapes
from tloho_geo.support.arrays import Floats, Ints

_EACH_WAY = 0.015  # two of these, and the error of estimating them, stay under `FALSE_ALARMS`
LEAST_EVIDENCE = 0.0  # a Bayes factor under 1 is no evidence, however the simulations fall
_NO_EVIDENCE = -4.0  # a floor, since a week with no shape worth weighing would have minus infinity
_MOST_RESTLESS = 1.3  # beyond this the comparison weeks hold events, not drift
# Shared wander is measured on arbitrary neighbourhoods, which overlap the real ones by about this much.
_OVERLAP = 0.5
_TAIL = 0.25  # of the runs: ten of forty, the fewest that give an exponential's scale
_FEWEST_RUNS, _MOST_RUNS = 40, 200  # more would cost a small city more than its fit
# Forty runs give a threshold to about ±0.5, so a window whose evidence is close to it gets a second round.
_SIMULATED_SITES, _CLOSE = (200_000, 800_000), 1.0

Sums = tuple[Floats, Floats, float]  # successes and trials over the dispersion, and the window's share


class Threshold(NamedTuple):
    """Of one direction's log Bayes factor, whose tail is exponential."""

    least: float
    scale: float

    def p_value(self, evidence: float) -> float:
        """The chance that a window with nothing in it shows something as strong, in either direction."""
        return float(FALSE_ALARMS * np.exp(min((self.least - evidence) / self.scale, 0)))


def thresholds(
    shapes: Shapes, signal: Signal, min_effect: float, seen: Floats | None = None
) -> tuple[Threshold, Threshold]:
    """What a rise and a drop must reach. `seen` is the window's own evidence for each."""
    everywhere, draws = np.arange(shapes.size), _simulated(shapes, signal)

    def evidence(sums: Sums) -> Floats:
        mass = masses(shapes, counts_of(*sums, min_effect=min_effect), everywhere)
        return np.maximum(np.logaddexp.reduce(mass), _NO_EVIDENCE)

    with ThreadPoolExecutor(available_cores()) as pool:
        real = np.array(list(pool.map(evidence, _comparison_weeks(signal))))
        simulated: list[Floats] = []
        for sites in _SIMULATED_SITES:
            runs = int(np.clip(sites / shapes.size, _FEWEST_RUNS, _MOST_RUNS))
            simulated += pool.map(evidence, islice(draws, runs - len(simulated)))
            rise, drop = (_threshold(real, np.array(simulated), way) for way in (RISE, DROP))
            if seen is None or (np.abs(seen - [rise.least, drop.least]) > _CLOSE).all():
                break
    return rise, drop


def _threshold(real: Floats, simulated: Floats, way: int) -> Threshold:
    """Real weeks are more restless than simulated ones. Where the comparison weeks show that, it rises."""
    # Twice the median's error is allowed for, so that weeks that are only chance raise nothing.
    error = 2.5 * simulated.mean(axis=1).std() / np.sqrt(len(real))
    restless = np.median(real.mean(axis=1)) - np.median(simulated.mean(axis=1)) - error
    least, scale = rare_value(simulated[:, way], _EACH_WAY)
    return Threshold(max(least, LEAST_EVIDENCE) + float(np.clip(restless, 0, _MOST_RESTLESS)), scale)


def rare_value(values: Floats, chance: float) -> Threshold:
    """The value exceeded with this chance, from an exponential fitted to the highest of them."""
    ordered = np.sort(values)[::-1]
    kept = min(max(int(_TAIL * len(ordered)), 2), len(ordered) - 1)
    scale = float((ordered[:kept] - ordered[kept]).mean())
    return Threshold(float(ordered[kept] + scale * np.log(kept / len(ordered) / chance)), max(scale, 1.0))


def _simulated(shapes: Shapes, signal: Signal) -> Iterator[Sums]:
    """The window and its baseline drawn afresh, allowing for the error in knowing how rates wander."""
    rng, model = np.random.default_rng(0), signal.model  # not the study's: findings must not hang on its seed
    assert model
    mean, exposure = signal.trials * signal.share, signal.exposure
    wander, counting = model.all_wander, model.groups / np.maximum(mean, 1e-3)
    freedom = 2 * ((counting + wander) / np.maximum(model.wander_error, 1e-9)) ** 2 + 1  # as in `strength`
    shared = [(_neighbourhoods(shapes, size, rng), each) for size, each in model.shared.T if each > 0]
    while True:
        own = np.clip((counting + wander) * freedom / rng.chisquare(freedom) - counting, 0, MOST_WANDER)
        rate = mean * wandering(own, mean.shape, rng)
        for centre, each in shared:
            rate *= wandering(each / _OVERLAP, mean.shape, rng)[centre]
        observed = in_groups(rate, model.groups, rng)
        trials = observed + in_groups(
            mean * exposure * wandering(own / exposure, mean.shape, rng), model.groups, rng
        )
        dispersion = model.groups + wander * trials * signal.share
        yield observed / dispersion, trials / dispersion, signal.share


def _neighbourhoods(shapes: Shapes, size: float, rng: np.random.Generator) -> Ints:
    """Each site's nearest centre, where one site in `size` is a centre."""
    is_centre = np.append(rng.random(shapes.size) < 1 / size, False)
    return np.asarray(shapes.nearest[np.arange(shapes.size), is_centre[shapes.nearest].argmax(axis=1)])


def _comparison_weeks(signal: Signal) -> Iterator[Sums]:
    """Each real comparison week against the others."""
    assert signal.weeks is not None
    scaled = signal.weeks / signal.dispersion
    for week, level in zip(scaled, signal.levels, strict=True):
        yield week, scaled.sum(axis=0), float(level / signal.levels.sum())
