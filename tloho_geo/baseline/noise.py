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
            wildness = _wildness(seen, expected, groups)
        wander.append(_wander(squares, scores, mean, groups, wildness))
    return Noise(groups, lengths, np.array(wander))


def _groups(squares: Floats, scores: Floats, mean: Floats) -> float:
    few, groups = mean < _FEW, 1.0
    squares, scores, mean = squares[few], scores[few], mean[few]
    for _ in range(3 * (mean.sum() > 100)):
        kept = scores < _CAP**2 * groups
        groups = max(1.0, float(squares @ kept / (mean @ kept)))
    return groups


def _wildness(seen: Floats, expected: Floats, groups: float) -> Floats:
    """Each site's wander over the city's, at its median step. Only a site that is always busy can show it.

    A venue is wild on few days, which leave the median alone and are events.
    """
    wildness, steady = np.ones(len(seen)), (expected > _FEW).mean(axis=(1, 2)) > 0.7
    if steady.sum() >= 5:
        seen, expected = seen[steady], expected[steady]
        # From the median week, since a surge of several days lifts the mean of them all.
        ratios = np.ma.masked_array(seen / np.maximum(expected, 1e-9), expected == 0)
        usual = (expected * np.ma.median(ratios, axis=1).filled(0)[:, None]).reshape(len(seen), -1)
        own = _median_wander((seen.reshape(usual.shape) - usual) ** 2, usual + 1, groups, axis=1)
        wildness[steady] = np.maximum(own / max(float(np.median(own)), 1e-3), 1)
    return wildness


def _median_wander(squares: Floats, mean: Floats, groups: float, axis: int | None = None) -> Floats:
    return np.maximum(np.median((squares / 0.455 - groups * mean) / mean**2, axis=axis), 0)


def _wander(squares: Floats, scores: Floats, mean: Floats, groups: float, wildness: Floats) -> Floats:
    """By moments: first the city's law, then each site's own record drawn towards it."""
    busy = mean > _FEW
    wander = law = wildness * (_median_wander(squares[busy], mean[busy], groups) if busy.any() else 0)
    for turn in range(5):
        dispersion = np.float32(groups) + wander[:, None].astype(np.float32) * mean
        weight = (scores < _CAP**2 * dispersion) / dispersion**2
        excess = np.einsum("sb,sb->s", weight, squares - np.float32(groups) * mean)
        information = np.einsum("sb,sb->s", weight, mean**2)
        if turn < 2:
            wander = law = wildness * max(
                float(excess @ wildness / max(information @ wildness**2, 1e-9)), 1e-5
            )
        else:
            prior = _PRIOR_BLOCKS / np.maximum(wander, law) ** 2
            wander = np.clip((excess + prior * law) / (information + prior), law / _RANGE, law * _RANGE)
    return wander
