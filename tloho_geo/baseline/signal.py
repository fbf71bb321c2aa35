"""Counts to the signal that a model sees, and a model's effects back to counts."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import betaincinv, expit, gammaln, logit

from tloho_geo.baseline.history import FEWEST_HISTORY, own_dispersion
from tloho_geo.baseline.usual import PRIOR_WEEKS, estimate_usual, fill_unread, signed_root
from tloho_geo.support.arrays import Bools, Floats, Ints

# `auto` takes log differences when nine events in ten fall where at least this many are usual.
DENSE_COUNT = 20.0
_FAINTEST_LEVEL = 0.5  # below this a log difference is nearly always 0, and says nothing
_LEEWAY = 0.5  # standard errors
_LEAST_BASELINE = 0.5  # events; keeps a ratio finite where the baseline saw none


class Record(NamedTuple):
    """What the other weeks show of chance."""

    weeks: Floats  # (weeks, sites) the baseline as counted
    freedom: Floats  # (sites,) the weeks' worth of evidence on the dispersion
    ratios: Floats | None  # (weeks, sites) log ratios over a longer history, where there is one


@dataclass(frozen=True, eq=False)
class Signal:
    """One window against its baseline, at each site."""

    kind: str  # "counts", "logdiff" or "paper"
    observed: Floats
    expected: Floats  # the baseline at this window's citywide level ("paper": the plain mean)
    dispersion: Floats  # variance over mean
    y: Floats  # the raw log ratio
    weights: Floats  # the inverse of y's variance; 0 where a site says nothing
    levels: Floats  # (weeks,) each baseline week's citywide level over the window's
    wild: int  # site-weeks left out of the baseline
    reason: str  # why this kind, in plain words
    record: Record | None = field(default=None, repr=False)  # for the screen; not saved

    @property
    def share(self) -> float:
        """The window's share of a site's events over all windows, where nothing is unusual."""
        return float(1 / (1 + self.levels.sum()))

    @property
    def trials(self) -> Floats:
        """Events over all windows."""
        return self.observed + self.expected * self.levels.sum()

    def ratio(self, sites: Ints) -> float:
        """Observed over expected at a set of sites."""
        return float(self.observed[sites].sum() / max(self.expected[sites].sum(), self._least_expected))

    def ratio_quantile(self, sites: Ints, level: float) -> float:
        """A quantile of that ratio from the counts alone, under Jeffreys' prior."""
        observed, trials = self.observed[sites], self.trials[sites]
        spread = self.dispersion[sites] @ trials / max(trials.sum(), 1e-12) or 1.0
        share = betaincinv(observed.sum() / spread + 0.5, (trials - observed).sum() / spread + 0.5, level)
        return float(share / max(1 - share, 1e-12) * self.levels.sum())

    def ratio_draws(self, sites: Ints, effect: Floats) -> Floats:
        """That ratio under each draw of the sites' effects, whose last axis runs over the sites."""
        if self.kind == "counts":
            trials = self.trials[sites]
            events = expit(logit(self.share) + effect) @ trials
            return events / np.maximum((trials.sum() - events) / self.levels.sum(), self._least_expected / 10)
        expected = self.expected[sites]
        events = np.maximum((1 + expected) * np.exp(np.minimum(effect, 50)) - 1, 0).sum(axis=-1)
        return events / max(expected.sum(), self._least_expected)

    def level_variance(self, sites: Ints) -> float:
        """The variance of the log of the citywide level, which the other sites' counts give."""
        spread = self.observed * self.dispersion
        elsewhere = max(self.observed.sum() - self.observed[sites].sum(), 1)
        return float((1 + 1 / self.levels.sum()) * max(spread.sum() - spread[sites].sum(), 1) / elsewhere**2)

    def with_full_doubt(self, sites: Ints, ratios: Floats) -> Floats:
        """Draws of the ratio, plus two errors that the model takes as nil.

        The citywide level is itself a count. And a log difference is weighted much as if its count were
        the usual one, though the logarithm of a count that has dropped is far noisier.
        """
        variance = self.level_variance(sites)
        expected = max(self.expected[sites].sum(), self._least_expected)
        if self.kind != "counts":
            of_count = self.dispersion[sites].mean() / (self.observed[sites].sum() + 1)
            assumed = 1 / self.weights[sites].sum() if self.weights[sites].any() else of_count
            variance += max(of_count - assumed, 0)
        noise = np.random.default_rng(0).normal(0, np.sqrt(variance), ratios.shape)
        return np.maximum((ratios * expected + 0.5) * np.exp(noise) - 0.5, 0) / expected

    def as_normal(self) -> tuple[Floats, Floats]:
        """Values and weights for methods that take normal data only. Undo with `effect_of`.

        Sparse counts get one Newton step from "no change", which unlike a logarithm is unbiased there.
        """
        if self.kind != "counts":
            return self.y, self.weights
        information = self.trials * self.share * (1 - self.share)
        step = (self.observed - self.trials * self.share) / np.maximum(information, 1e-12)
        return step, information / self.dispersion

    def effect_of(self, values: Floats) -> Floats:
        """Log ratios from values fitted to `as_normal`."""
        if self.kind != "counts":
            return values
        share = self.share
        fitted = np.clip(share + share * (1 - share) * values, share / 50, 1 - (1 - share) / 50)
        return np.where(values == 0, 0.0, logit(fitted) - logit(share))

    @property
    def _least_expected(self) -> float:
        return float(_LEAST_BASELINE / self.levels.sum())


def make_signal(
    counts: Floats,
    adjacency: sparse.csr_array,
    kind: str = "auto",
    unread: Bools | None = None,
    history: Floats | None = None,
) -> Signal:
    """From (1 + weeks, sites) counts, the window's first. `unread` and `history` are a `Comparison`'s."""
    counts = counts if unread is None else fill_unread(counts, unread)
    observed, usual = counts[0], estimate_usual(counts, adjacency)
    levels, dispersion, wild = usual.levels, usual.dispersion, usual.wild
    expected = usual.baseline.sum(axis=0) / levels.sum()
    reason = "as asked"
    if kind == "auto":
        quiet = typical_count(expected, 0.1)
        kind = "logdiff" if quiet >= DENSE_COUNT else "counts"
        density = "dense" if kind == "logdiff" else "sparse"
        reason = (
            f"the data are {density}: a tenth of events fall at junctions that expect {quiet:.2g} or fewer"
        )
    level = (observed + expected * levels.sum()) / (1 + levels.sum())
    freedom, ratios = np.full(len(observed), PRIOR_WEEKS + len(levels) - 1.0), None
    if history is not None and len(history) >= FEWEST_HISTORY:
        dispersion, freedom, ratios = own_dispersion(history, level, dispersion)
    if kind == "paper":
        expected, levels, wild = counts[1:].mean(axis=0), np.ones(len(levels)), 0
        y, weights = np.log1p(observed) - np.log1p(expected), (counts.sum(axis=0) > 0).astype(float)
    elif kind == "logdiff":
        y = np.log1p(observed) - np.log1p(usual.baseline / levels[:, None]).mean(axis=0)
        variance = dispersion * _log1p_variance(level) * (1 + (1 / levels).sum() / len(levels) ** 2)
        weights = np.where(level >= min(_FAINTEST_LEVEL, level.max()), 1 / variance, 0.0)
        # A logarithm makes too much of a chance low count: no site may claim far more than its counts show.
        trials = level * (1 + levels.sum())
        shown = np.abs(signed_root(observed / dispersion, trials / dispersion, 1 / (1 + levels.sum())))
        weights = np.minimum(weights, (shown + _LEEWAY) ** 2 / np.maximum(y**2, 1e-12))
    else:
        y = np.log((observed + 0.5) / (expected + 0.5))
        weights = level * levels.sum() / (1 + levels.sum()) / dispersion
    return Signal(
        kind,
        observed,
        expected,
        dispersion,
        y,
        weights,
        levels,
        wild,
        reason,
        Record(counts[1:], freedom, ratios),
    )


def typical_count(expected: Floats, share: float = 0.5) -> float:
    """The expected count below which this share of all events lies."""
    ordered = np.sort(expected)
    return float(ordered[np.searchsorted(np.cumsum(ordered), share * ordered.sum())])


def _log1p_variance(mean: Floats) -> Floats:
    """Var log(1 + n) for a Poisson count: summed exactly for small means, 1/mean for large ones."""
    grid, n = np.geomspace(0.01, 200, 60)[:, None], np.arange(400)
    chance = np.exp(n * np.log(grid) - grid - gammaln(n + 1))
    variance = chance @ np.log1p(n) ** 2 - (chance @ np.log1p(n)) ** 2
    mean = np.maximum(mean, 0.01)
    return np.interp(np.log(mean), np.log(grid[:, 0]), variance * grid[:, 0]) / mean
