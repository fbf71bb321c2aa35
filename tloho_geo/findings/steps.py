"""Of the cuts that a model makes in time, those at which one series moves notably and stays."""

from dataclasses import dataclass

import numpy as np

from tloho_geo.support.arrays import Floats, Ints

_CLEAR = 4.0  # standard errors; the cuts are shared, so one may be there for another series' sake
_NUDGE, _WORTH = 3, 6.0  # readings by which such a cut may move, and the chi-square that this must save
_GRADUAL = 0.8  # a slope leaves at most this much of what a step leaves unexplained


@dataclass(frozen=True, eq=False)
class Series:
    """A log level in each period, and its inverse variance, which is 0 where there is no reading."""

    level: Floats
    weight: Floats

    def mean(self, start: int, end: int) -> float:
        return float(np.average(self.level[start:end], weights=self.weight[start:end]))

    def step(self, start: int, cut: int, end: int) -> float:
        return self.mean(cut, end) - self.mean(start, cut)

    def is_gradual(self, start: int, cut: int, end: int) -> bool:
        """Whether a steady slope describes these periods better than a step does."""
        time, root = np.arange(start, end), np.sqrt(self.weight[start:end])
        slope, step = (
            np.linalg.lstsq(np.column_stack([root, root * shape]), root * self.level[start:end])[1].sum()
            for shape in (time, time >= cut)
        )
        return bool(slope < _GRADUAL * step)

    def bounds(self, cuts: Ints, lasts: int, least: float) -> list[int]:
        """0, the end, and the cuts between levels that are `lasts` readings long and `least` apart."""
        read = np.flatnonzero(self.weight)
        # A change within a gap is dated to the first reading after it.
        offered = np.unique(read[np.searchsorted(read, cuts[cuts <= read[-1]])]).tolist()
        bounds = [0, *self._split(0, len(self.level), offered, lasts), len(self.level)]
        while len(bounds) > 2:
            around = list(zip(bounds, bounds[1:], bounds[2:], strict=False))
            weak = [(self._score(*each), each[1]) for each in around if not self._holds(*each, least)]
            if not weak:
                break
            bounds.remove(min(weak)[1])
        for k in range(1, len(bounds) - 1):
            bounds[k] = self._nudged(bounds[k - 1], bounds[k], bounds[k + 1], lasts)
        return bounds

    def _nudged(self, start: int, cut: int, end: int, lasts: int) -> int:
        read = start + np.flatnonzero(self.weight[start:end])
        at = int(np.searchsorted(read, cut))
        near = read[max(at - _NUDGE, lasts) : min(at + _NUDGE, len(read) - lasts) + 1].tolist()
        return int(max(near, key=lambda each: self._score(start, each, end) ** 2 + _WORTH * (each == cut)))

    def _holds(self, start: int, cut: int, end: int, least: float) -> bool:
        """Most periods must have moved too: a mean follows a fortnight's closure."""
        step = self.step(start, cut, end)
        before, after = (
            np.median(self.level[part][self.weight[part] > 0])
            for part in (slice(start, cut), slice(cut, end))
        )
        moved = (after - before) * np.sign(step) >= least / 2
        return bool(moved and abs(step) >= least and self._score(start, cut, end) >= _CLEAR)

    def _score(self, start: int, cut: int, end: int) -> float:
        variance = 1 / self.weight[start:cut].sum() + 1 / self.weight[cut:end].sum()
        return float(abs(self.step(start, cut, end)) / np.sqrt(variance))

    def _split(self, start: int, end: int, offered: list[int], lasts: int) -> list[int]:
        scores = [
            (self._score(start, cut, end), cut)
            for cut in offered
            if min(np.count_nonzero(self.weight[start:cut]), np.count_nonzero(self.weight[cut:end])) >= lasts
        ]
        if not scores or max(scores)[0] < _CLEAR / 2:
            return []
        cut = max(scores)[1]
        return [*self._split(start, cut, offered, lasts), cut, *self._split(cut, end, offered, lasts)]
