"""What chance alone gives: counts simulated from the fitted baseline, and p-values from their maxima."""

from typing import NamedTuple

import numpy as np

from tloho_geo.baseline.kernels.deviance import MOST_WANDER
from tloho_geo.baseline.rows import Rows
from tloho_geo.support.arrays import Floats

FALSE_ALARMS = 0.05  # the chance allowed that a whole run of nothing reports something
FAMILIES = 5  # that share it: local rises and drops, the area's, and lasting changes
_TAIL = 20  # maxima from which the tail is followed out: they give its rate to about a fifth


class Tail(NamedTuple):
    """Chance passes `score` so many `times` a run. Beyond, half the square of a strength is exponential."""

    score: float
    times: float

    @classmethod
    def of(cls, maxima: Floats, floor: float, runs: float) -> "Tail":
        """From the strongest result of each day that passed `floor`, in so many simulated runs."""
        ordered = np.sort(np.append(maxima, floor))[::-1]
        kept = min(_TAIL, len(maxima))
        return cls(float(ordered[kept]), (kept + 1) / runs)

    def p_value(self, strength: float) -> float:
        """The chance that a run with nothing in it shows something as strong, of any kind."""
        return float(-np.expm1(-FAMILIES * self.times * np.exp((self.score**2 - strength**2) / 2)))

    @property
    def threshold(self) -> float:
        """The strength whose p-value is `FALSE_ALARMS`."""
        rarer = np.log(FAMILIES * self.times / -np.log1p(-FALSE_ALARMS))
        return float(np.sqrt(self.score**2 + 2 * max(rarer, 0)))


def simulate(rows: Rows, expected: Floats, rng: np.random.Generator) -> Floats:
    """Counts about `expected` with the rows' noise. Several copies of one row may be given."""
    noise, uncertainty = rows.noise, rows.uncertainty
    spread = 1 + float(
        np.median(np.diff(uncertainty.rhythm) / np.maximum(np.diff(uncertainty.weight), 1e-30))
    )
    mean, longer = expected.copy(), np.zeros(1)
    for length, wander in zip(noise.lengths[::-1], noise.wander[::-1], strict=True):
        own = np.maximum(wander - longer, 0) * spread
        shows = np.flatnonzero(own * expected.mean(axis=1) * length > 0.01)  # else no count could tell
        factor = wandering(
            np.broadcast_to(own, len(mean))[shows, None], (len(shows), mean.shape[1] // length), rng
        )
        mean[shows] *= np.repeat(factor, length, axis=1)
        longer = np.maximum(wander, longer)
    return in_groups(mean, noise.groups[0] * spread, rng).astype(np.float32, copy=False)


def wandering(wander: Floats, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Factors of about 1 with `deviance`'s tails. A gamma is a normal cubed (Wilson and Hilferty)."""
    draw = rng.standard_normal(shape)
    sigma, most = np.sqrt(wander), np.sqrt(np.maximum(wander, MOST_WANDER))
    low, high = (np.maximum(1 - each**2 / 9 + each * draw / 3, 0) ** 3 for each in (sigma, most))
    lognormal = np.exp(sigma * draw - sigma**2 / 2)
    return np.asarray(np.where(draw > 1, np.clip(lognormal, low, np.maximum(low, high)), low), np.float32)


def in_groups(mean: Floats, groups: float, rng: np.random.Generator) -> Floats:
    """Counts in groups of geometric sizes, with a variance of `groups` times their mean."""
    size = (groups + 1) / 2
    if mean.ndim == 1 or mean.mean() > 1:
        number = rng.poisson(mean / size)
        return np.asarray(number + rng.poisson(rng.gamma(number) * (size - 1)), float)
    # The same law, drawn group by group, since most cells are empty.
    number, counts = rng.poisson(mean.sum(axis=1, dtype=float) / size), np.zeros(mean.shape, np.float32)
    for row in np.flatnonzero(number):
        running = mean[row].cumsum(dtype=float)
        cells = np.searchsorted(running, rng.random(number[row]) * running[-1])
        np.add.at(counts[row], cells, rng.geometric(1 / size, len(cells)))
    return counts
