"""How much counts vary about the expected, over stretches of any length and sets of any size."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tloho_geo.baseline.kernels.cells import QUIET_SHARE, sum_blocks
from tloho_geo.baseline.kernels.deviance import MOST_WANDER, Dispersion, Uncertainty, score_variance
from tloho_geo.support.arrays import Bools, Floats, Ints

_MOST_BLOCKS, _BLOCKS_A_ROW = 60_000, 300  # that one estimate reads: a variance to 1%, and a site's to 8%
_ROUNDS = 5  # of Fisher scoring, which has settled by then
_GROUPS_DOUBT = 1.5  # times the first estimate; else each burst that is let in makes room for a larger
_BUSY = 5.0  # events, from which a log ratio is near enough to normal for a first estimate
_CHI_SQUARE = 0.206  # its quantile at `QUIET_SHARE`
_LEAST_WANDER = 1e-5  # above 0, so that sites can be multiples of it
_SURELY = 3.0  # standard errors, so that only an estimate that says little is overruled
# The variance of log wander between sites. Real stations differ by a factor of three or so either way.
_SITE_SPREAD = 1.0


@dataclass(frozen=True, eq=False)
class Noise:
    """The terms of a `Dispersion`, at each of some lengths. Beyond a week they are a week's."""

    lengths: Ints  # steps
    groups: Floats  # (lengths,)
    wander: Floats  # (lengths, sites)
    wander_error: Floats  # (lengths, sites)
    unevenness: Floats  # (lengths,)
    sizes: Floats  # sites in a set, from 1
    shared: Floats  # (lengths, sizes) what neighbours' wandering together adds for a set

    def of_sites(self, length: float, sites: Ints | slice = slice(None)) -> Floats:
        """(sites, 4): each one's `Dispersion` over so many steps."""
        terms = (self.groups, self.wander[:, sites], self.wander_error[:, sites], self.unevenness)
        own = np.empty((terms[1].shape[1], 4))
        for k, each in enumerate(terms):
            own[:, k] = self._at(each, length)
        return own

    def of_sets(self, members: sparse.csr_array, mass: Floats, length: float) -> Floats:
        """(sets, 4): the `Dispersion` of each set's total. `mass` is in proportion to the sites' means."""
        own, squares = self.of_sites(length), np.maximum(members @ mass, 1e-12) ** 2
        terms = np.tile(own[0], (members.shape[0], 1))
        terms[:, 1:3] = members @ (own[:, 1:3] * mass[:, None] ** 2) / squares[:, None]
        terms[:, 1] += self.shared_by(np.diff(members.indptr), length)
        return terms

    def of_set(self, sites: Ints, mass: Floats, length: float) -> Dispersion:
        """`mass` is those sites'."""
        own, share = self.of_sites(length, sites), (mass + 1e-12) / (mass + 1e-12).sum()
        wander, error = share**2 @ own[:, 1:3]
        return Dispersion(own[0, 0], wander + float(self.shared_by(len(sites), length)), error, own[0, 3])

    def shared_by(self, sizes: Floats | Ints | int, length: float) -> Floats:
        return np.asarray(np.interp(np.log(sizes), np.log(self.sizes), self._at(self.shared, length)))

    def _at(self, values: Floats, length: float) -> Floats:
        above = int(self.lengths.searchsorted(length))
        if not 0 < above < len(values):
            return np.asarray(values[min(above, len(values) - 1)])
        part = math.log(length / self.lengths[above - 1]) / math.log(
            self.lengths[above] / self.lengths[above - 1]
        )
        return np.asarray(values[above - 1] + (values[above] - values[above - 1]) * part)


def measure_noise(
    counts: Floats, expected: Floats, uncertainty: Uncertainty, a_day: int, groups: Noise | None = None
) -> Noise:
    """From all (sites, steps) cells, masked or not, that have an expected count.

    One row cannot tell groups from wander, so the area's total takes its `groups` from its sites' noise.
    """
    lengths, mass = np.unique([1, max(a_day // 4, 1), a_day, uncertainty.cycle]), expected.sum(axis=1)
    fits: list[tuple[float, Floats, Floats, float]] = []
    for length in lengths:
        sample = _sample(counts, expected, mass, uncertainty, length)
        if groups:
            fits.append(_fit(sample, float(groups.of_sites(length)[0, 0]), np.ones(1), fixed=True))
        else:
            fits.append(_fit(sample, *(fits[-1][:2] if fits else (None, np.ones(len(mass))))))
    terms = [np.array(each) for each in zip(*fits, strict=True)]
    thin = np.outer(lengths / terms[0], mass / expected.shape[1]) < _BUSY
    _make_consistent(lengths, terms[1], terms[2], thin)
    return Noise(lengths, *terms, np.ones(1), np.zeros((len(lengths), 1)))  # type: ignore[call-arg]


def _make_consistent(lengths: Ints, wander: Floats, error: Floats, thin: Bools) -> None:
    """A stretch wanders no more than its parts do, and no less than if they were independent.

    Sparse hours say little, and take their day's wander. Busy days say more than their weeks, each of which
    may hold a match. Where counts are `thin`, groups take up what is wander, so the error is understated.
    """
    for k in reversed(range(1, len(lengths))):
        most = np.maximum(wander[k - 1] + _SURELY * error[k - 1], np.median(wander[k]) * thin[k - 1])
        wander[k - 1] = np.clip(wander[k], wander[k - 1], most)
    for k in range(1, len(lengths)):
        wander[k] = np.clip(wander[k], wander[k - 1] * lengths[k - 1] / lengths[k], wander[k - 1])
        error[k] = np.minimum(error[k], wander[k - 1] + error[k - 1] - wander[k])


def with_shared(
    noise: Noise,
    members: sparse.csr_array,
    mass: Floats,
    counts: Floats,
    expected: Floats,
    uncertainty: Uncertainty,
) -> Noise:
    """Add what the totals of these sets, of about one size, show beyond their sites' own noise."""
    shared, alone = [], replace(noise, shared=0 * noise.shared)
    for length in noise.lengths:
        sample, extra = _sample(counts, expected, members @ mass, uncertainty, length), 0.0
        own = alone.of_sets(members, mass, length)[sample.rows]
        for _ in range(_ROUNDS):
            sums = _scores(sample, own[0, 0], own[:, 1] + extra, own[0, 3]).sum(axis=0)
            if not (extra := np.clip(extra + sums[1, 3] / max(sums[1, 1], 1.0), 0, MOST_WANDER)):
                break
        shared.append(extra)
    size = members.nnz / members.shape[0]
    return replace(noise, sizes=np.append(noise.sizes, size), shared=np.column_stack([noise.shared, shared]))


class _Sample(NamedTuple):
    rows: Ints
    counts: Floats  # (rows, blocks)
    mean: Floats
    shared: Floats  # (blocks, 3): see `score_variance`


def _sample(counts: Floats, expected: Floats, mass: Floats, uncertainty: Uncertainty, length: int) -> _Sample:
    """Sums over every so many stretches of this length, at the busiest rows and some of the others."""
    total, order = (
        counts.shape[1] // length,
        np.argsort(-mass, kind="stable")[: max(np.count_nonzero(mass), 1)],
    )
    least = max(min(len(order) * total // _MOST_BLOCKS, total // _BLOCKS_A_ROW), 1)
    stride = next(each for each in range(least, 10**6) if np.gcd(each, uncertainty.cycle) == 1)
    starts = np.arange(0, total, stride) * length
    half = _MOST_BLOCKS // len(starts) // 2 + 1
    rows = np.append(order[:half], order[half :: max(len(order) // half - 1, 1)])
    sums = np.zeros((2, len(rows), len(starts)), np.float32)
    sum_blocks(counts, expected, rows, starts, int(length), sums)
    weight, rhythm, level, upset = (each[starts + length] - each[starts] for each in uncertainty[:4])
    error, upset = np.array([rhythm + level * length, np.maximum(upset, 0)]) / np.maximum(weight, 1e-12)
    shared = np.column_stack([error, upset, (1 + error * np.exp(-np.sqrt(upset))) / (1 + error)])
    return _Sample(rows, sums[0], sums[1], shared)


def _scores(sample: _Sample, groups: float, wander: Floats, uneven: float, bound: float = np.inf) -> Floats:
    sums = np.zeros((len(sample.rows), 3, 4))
    score_variance(
        *sample[1:], float(groups), np.ascontiguousarray(wander, float), float(uneven), float(bound), sums
    )
    return sums


def _fit(
    sample: _Sample, least: float | None, shorter: Floats, fixed: bool = False
) -> tuple[float, Floats, Floats, float]:
    """Groups, each site's wander and its error, and unevenness. Groups are no fewer than `least`.

    It starts from a low quantile, and only residuals within three standard errors move it from there. So a
    stadium's match days, however many, do not make each other look ordinary. A site is drawn towards the
    others' wander, times what it showed over `shorter` stretches.
    """
    rows, several = sample.rows, len(shorter) > 1
    groups = least or 1.0 if fixed else max(least or 1.0, _first_groups(sample.counts, sample.mean))
    law, own = _first_wander(sample.counts, sample.mean, groups)
    relative = np.log(shorter / np.median(shorter))
    prior, known = relative[rows], np.full(len(shorter), 1 / _SITE_SPREAD)
    terms, floor = np.array([groups, law, 0.0]), np.array([least or 1.0, _LEAST_WANDER, 0.0])
    free = np.array([not fixed, True, sample.shared[:, 1].any()])
    for _ in range(_ROUNDS):
        wander = np.minimum(terms[1] * np.exp(own), MOST_WANDER)
        sums = _scores(sample, terms[0], wander, terms[2], _GROUPS_DOUBT * groups)
        scale = np.column_stack([np.ones(len(rows)), np.exp(own), np.ones(len(rows))])
        information = (scale[:, :, None] * sums[..., :3] * scale[:, None]).sum(axis=0) + np.eye(3)
        change = _bounded_step(information, (scale * sums[..., 3]).sum(axis=0), floor - terms, free)
        terms = np.minimum(terms + change, [np.inf, MOST_WANDER, MOST_WANDER])
        if several:
            weight, left = sums[:, 1, 1] * wander**2, sums[:, 1, 3] - (sums[:, 1, :3] * scale) @ change
            # Fourfold a round at most, since a step from far off overshoots.
            own += np.log(np.clip(1 + left * wander / np.maximum(weight, 1e-9), 1 / 4, 4))
            known[rows] = weight + 1 / _SITE_SPREAD
            own = (own * weight + prior / _SITE_SPREAD) / known[rows]
    relative[rows] = own
    wander = np.minimum(terms[1] * np.exp(relative), MOST_WANDER)
    error = np.hypot(np.exp(relative) / np.sqrt(information[1, 1]), several * wander / np.sqrt(known))
    error = np.minimum(error, MOST_WANDER - wander)
    return float(terms[0]), wander, error, float(terms[2])


def _bounded_step(information: Floats, score: Floats, lowest: Floats, free: np.ndarray) -> Floats:
    """A step of Fisher scoring in which the `free` terms move, each by no less than its `lowest`."""
    change, free = np.zeros(len(score)), free.copy()
    while free.any():
        change[free] = 0
        change[free] = np.linalg.solve(information[np.ix_(free, free)], (score - information @ change)[free])
        if not (low := free & (change < lowest)).any():
            break
        change[low], free[low] = lowest[low], False
    return change


def _first_groups(count: Floats, mean: Floats) -> float:
    """From how many cells are empty, to which an outlier adds no more than any other cell does."""
    few = (mean > 0) & (mean < _BUSY)
    # A sample of 5,000 gives the mean to about 1%.
    filled, mean = np.count_nonzero(count[few]), mean[few][:: few.sum() // 5000 + 1]
    if filled < _BUSY:
        return 1.0
    sizes = np.geomspace(1, 100, 25)
    shares = -np.expm1(-mean / sizes[:, None]).mean(axis=1)
    return 2 * float(np.interp(-filled / few.sum(), -shares, sizes)) - 1


def _first_wander(count: Floats, mean: Floats, groups: float) -> tuple[float, Floats]:
    """The wander at which the smaller residuals are as they should be, and each site's log over it."""
    busy = mean > _BUSY * groups
    rows = np.flatnonzero(busy.sum(axis=1) >= 5)  # fewer give no quantile
    relative = np.zeros(len(count))
    if not len(rows):
        return _LEAST_WANDER, relative
    count, mean, busy = count[rows], np.maximum(mean[rows], 1e-9), busy[rows]
    excess = np.log((count + 0.5) / (mean + 0.5)) ** 2 / _CHI_SQUARE - groups / mean
    ordered = np.sort(np.where(busy, excess, np.inf), axis=1)
    own = ordered[np.arange(len(rows)), (busy.sum(axis=1) * QUIET_SHARE).astype(int)]
    law = max(float(np.median(own)), _LEAST_WANDER)
    if len(rows) > 1:
        relative[rows] = np.log(np.maximum(own, law) / law) * (law > _LEAST_WANDER)
    return law, relative
