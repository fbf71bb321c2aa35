"""How much a grid's counts vary about the expected, over stretches of any length."""

from dataclasses import dataclass

import numpy as np

from tloho_geo.support.arrays import Floats, Ints

_CAP = 4.5  # standard errors; beyond it lies an event, not noise
_PRIOR_BLOCKS = 12  # how much the city's law outweighs a site's own record
_RANGE = 5.0  # a site that is this much wilder than the city is a venue, and its bursts are events
_MOST_BLOCKS = 1_000_000
_FEW = 6.0  # events; up to here wander hardly shows, and what is left is groups


@dataclass(frozen=True, eq=False)
class Noise:
    """Variance over mean is `groups` + wander × mean: events come in groups, and rates wander."""

    groups: float
    lengths: Ints  # steps
    wander: Floats  # (lengths, sites)

    def at(self, length: float) -> Floats:
        """Each site's wander over a stretch of this many steps."""
        place = float(np.interp(np.log(length), np.log(self.lengths), np.arange(len(self.lengths))))
        low, high = self.wander[int(place)], self.wander[min(int(place) + 1, len(self.lengths) - 1)]
        return low + (high - low) * (place % 1)

    def of_sum(self, sites: Ints, expected: Floats, length: int) -> float:
        """The dispersion of these sites' total, given each one's expected count."""
        return self.groups + float(self.at(length)[sites] @ expected**2 / max(expected.sum(), 1e-9))


def measure_noise(seen: Floats, expected: Floats, a_day: int) -> Noise:
    """From (sites, weeks, cycle) cells."""
    sites, weeks, cycle = seen.shape
    lengths = np.unique([1, max(a_day // 4, 1), a_day, cycle])
    groups, wander = 1.0, []
    got, due, size = seen.reshape(sites, -1), expected.reshape(sites, -1), 1
    for length in lengths:
        if length > size:
            ones = np.ones(length // size, np.float32)
            got, due, size = (
                got.reshape(sites, -1, len(ones)) @ ones,
                due.reshape(sites, -1, len(ones)) @ ones,
                length,
            )
        # Every so many blocks will do, at a stride that visits every time of day.
        stride = int(got.size // _MOST_BLOCKS)
        rows = np.s_[:, :: next(each for each in range(max(stride, 1), 10**6) if np.gcd(each, cycle) == 1)]
        mean = due[rows]
        squares = (got[rows] - mean) ** 2 * np.float32(weeks / max(weeks - 1, 1))
        # Near the deviance, which a lone event in an empty cell does not inflate.
        scores = squares / (mean + np.abs(got[rows] - mean) / 3 + np.float32(1e-9))
        if length == 1:
            groups = _groups(squares, scores, mean)
        wander.append(_wander(squares, scores, mean, groups))
    return Noise(groups, lengths, np.array(wander))


def _groups(squares: Floats, scores: Floats, mean: Floats) -> float:
    few, groups = mean < _FEW, 1.0
    squares, scores, mean = squares[few], scores[few], mean[few]
    for _ in range(3 * (mean.sum() > 100)):
        kept = scores < _CAP**2 * groups
        groups = max(1.0, float(squares @ kept / (mean @ kept)))
    return groups


def _wander(squares: Floats, scores: Floats, mean: Floats, groups: float) -> Floats:
    """By moments: first the city's law, then each site's own record drawn towards it."""
    busy = mean > _FEW
    common = (
        max(float(np.median((squares[busy] / 0.455 - groups * mean[busy]) / mean[busy] ** 2)), 0)
        if busy.any()
        else 0
    )
    wander = np.full(len(mean), common)
    for turn in range(5):
        dispersion = np.float32(groups) + wander[:, None].astype(np.float32) * mean
        weight = (scores < _CAP**2 * dispersion) / dispersion**2
        excess = np.einsum("sb,sb->s", weight, squares - np.float32(groups) * mean)
        information = np.einsum("sb,sb->s", weight, mean**2)
        if turn < 2:
            common = max(float(excess.sum() / max(information.sum(), 1e-9)), 1e-5)
            wander[:] = common
        else:
            prior = _PRIOR_BLOCKS / np.maximum(wander, common) ** 2
            wander = np.clip(
                (excess + prior * common) / (information + prior), common / _RANGE, common * _RANGE
            )
    return wander
