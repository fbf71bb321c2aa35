"""Counts by site, week and time of week, and what each cell would hold if the weeks were alike."""

from dataclasses import dataclass, field

import numpy as np

from tloho_geo.support.arrays import Bools, Floats

_TINY = np.float32(1e-20)


@dataclass(eq=False)
class Grid:
    """A cell's expected count is its site's total at that time of week, shared out by the weeks' levels."""

    counts: Floats  # (sites, weeks, cycle) float32
    known: Bools  # (weeks, cycle) False in gaps and beyond the data
    a_day: int  # steps; 1 where a step is a day or longer
    exposure: Floats = field(init=False)  # as `counts`: 0 where unread; not 1 across a lasting change
    free: Bools = field(init=False)  # as `counts`: False where a finding lies, which no baseline may use
    level: Floats = field(init=False)  # (weeks, cycle) the whole city's
    totals: Floats = field(init=False)  # (sites, cycle)
    expected: Floats = field(init=False)  # as `counts`
    seen: Floats = field(init=False)  # the counts that are in use

    def __post_init__(self) -> None:
        self.exposure, self.free = np.ones(self.counts.shape, np.float32), np.ones(self.counts.shape, bool)
        self.level = self.known.astype(np.float32)

    @property
    def steps(self) -> int:
        return self.known.size

    @property
    def cycle(self) -> int:
        return self.known.shape[1]

    def flat(self, cells: np.ndarray) -> np.ndarray:
        """A view by site and step."""
        return cells.reshape(len(cells), -1)

    def refresh(self, wander: float = 0.0) -> None:
        """Work out the levels and expected counts again. `wander` is the variance of a site's daily rate."""
        usable = self.exposure * self.free * self.known
        self.seen = self.counts * (usable > 0)
        self.totals = self.seen.sum(axis=1)
        # Weighted by precision, so that one huge place does not set the city's level.
        weight = (1 / (1 + wander * self.totals.mean(axis=1) * self.a_day / len(self.known))).astype(
            np.float32
        )
        city = np.tensordot(weight, self.seen, 1)
        for _ in range(2):
            rate = self.totals / np.maximum(np.einsum("swc,wc->sc", usable, self.level), _TINY)
            due = np.einsum("swc,sc->wc", usable, rate * weight[:, None])
            self.level = (_smoothed(city, due, self.a_day) * self.known).astype(np.float32)
        usable *= self.level
        usable *= (self.totals / np.maximum(usable.sum(axis=1), _TINY))[:, None]
        self.expected = usable


def _smoothed(seen: Floats, due: Floats, a_day: int) -> Floats:
    """Seen over due, each step drawn towards its day's and each day towards its week's.

    In sparse data an hour's own total is mostly chance, or the very crowd that is looked for.
    """
    level = np.ones(seen.size)
    for size in (seen.shape[1], a_day, 1):
        got, expected = (each.reshape(-1, size).sum(axis=1) for each in (seen.ravel(), due.ravel() * level))
        telling = expected > 0
        if not telling.any():
            break
        squares = (got - expected)[telling] ** 2 / expected[telling]
        spread = np.minimum(squares, 9 * max(np.median(squares) / 0.455, 1)).mean()
        prior = 1 / max((spread - 1) / expected[telling].mean(), 1e-4)
        # A level far from its prior is believed: the data say that it is no ordinary step.
        prior = prior / (
            1 + np.maximum((got - expected) ** 2 / np.maximum(expected, 1) / max(spread, 1) - 16, 0)
        )
        level *= np.repeat((got + prior) / (expected + prior), size)
    return level.reshape(seen.shape)
