"""Counts to the signal that a model sees, and a model's effects back to counts."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse
from scipy.special import betaincinv, expit, gammaln, logit, xlogy

from tloho_geo.baseline.expected import Expected, expected_from_weeks
from tloho_geo.baseline.kernels.deviance import NOTABLE
from tloho_geo.baseline.windows import nothing_to_compare
from tloho_geo.support.arrays import Bools, Floats, Ints
from tloho_geo.support.figures import plain

# `auto` takes log differences when nine events in ten fall where at least this many are usual.
DENSE_COUNT = 20.0
_FAINTEST_LEVEL = 0.5  # below this a log difference is nearly always 0, and says nothing
_LEEWAY = 0.5  # standard errors
_LEAST_BASELINE = 0.5  # events; keeps a ratio finite where the baseline saw none
_DILUTIONS = np.linspace(-0.5, 1.5, 201)  # log ratios beyond an outline's own
_CHANGED_SHARES = (0.5, 0.65, 0.8, 0.9, 0.99)  # of an outline's sites, as the detection benchmark shows them


def signed_root(successes: Floats, trials: Floats, share: Floats | float) -> Floats:
    """The signed root of a binomial deviance, which is close to standard normal even for small counts."""
    failures, safe = np.maximum(trials - successes, 0), np.maximum(trials, 1e-12)
    half = xlogy(successes, successes / (safe * share)) + xlogy(failures, failures / (safe * (1 - share)))
    return np.sign(successes - trials * share) * np.sqrt(np.maximum(2 * half, 0))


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
    model: Expected | None = field(default=None, repr=False)  # by site; None in formats 1 and 2
    weeks: Floats | None = field(default=None, repr=False)  # (weeks, sites) counts, for the screen; not saved

    @property
    def exposure(self) -> float:
        """The baseline's over the window's: how many windows' worth of events the expected count rests on."""
        return 1 / self.model.error if self.model and self.kind != "paper" else float(sum(self.levels))

    def strength(self, sites: Ints, sign: float) -> float:
        """Of the sites' total, in that direction."""
        if self.model and self.kind != "paper":
            return sign * self.model.strength(self.observed, sites)
        # Saved runs of older formats hold no more of their noise than this needs, and keep their figures.
        scale, notable = 1 / self.dispersion[sites], expit(logit(self.share) + sign * np.log(NOTABLE))
        return float(sign * signed_root(self.observed[sites] @ scale, self.trials[sites] @ scale, notable))

    @property
    def share(self) -> float:
        """The window's share of a site's events over all windows, where nothing is unusual."""
        return float(1 / (1 + self.exposure))

    @property
    def trials(self) -> Floats:
        """Events over all windows."""
        return self.observed + self.expected * self.exposure

    def ratio(self, sites: Ints) -> float:
        """Observed over expected at a set of sites."""
        return float(self.observed[sites].sum() / max(self.expected[sites].sum(), self._least_expected))

    def ratio_quantile(self, sites: Ints, level: float) -> float:
        """A quantile of that ratio from the counts alone, under Jeffreys' prior."""
        observed, trials = self.observed[sites], self.trials[sites]
        spread = self.dispersion[sites] @ trials / max(trials.sum(), 1e-12) or 1.0
        share = betaincinv(observed.sum() / spread + 0.5, (trials - observed).sum() / spread + 0.5, level)
        return float(share / max(1 - share, 1e-12) * self.exposure)

    def undiluted_quantile(self, sites: Ints, sign: float, level: float) -> float:
        """A quantile of the ratio at those of the sites that changed, if the others may be as usual.

        An outline that fills in a winding route holds both, and its total understates the change.
        """
        whole = np.log(self.ratio_quantile(sites, 0.5))
        ratios = np.sort(whole + sign * _DILUTIONS)
        observed, trials = (each[sites] / self.dispersion[sites] for each in (self.observed, self.trials))
        gain = np.outer(ratios, observed) - np.outer(np.log1p(self.share * np.expm1(ratios)), trials)
        mixed = [np.logaddexp(gain + np.log(each), np.log1p(-each)).sum(axis=1) for each in _CHANGED_SHARES]
        chance = np.exp(mixed - np.max(mixed) + ratios / 2).sum(axis=0)  # with Jeffreys' prior
        return float(np.exp(np.interp(level, (chance.cumsum() - chance / 2) / chance.sum(), ratios)))

    def ratio_draws(self, sites: Ints, effect: Floats) -> Floats:
        """That ratio under each draw of the sites' effects, whose last axis runs over the sites."""
        if self.kind == "counts":
            trials = self.trials[sites]
            events = expit(logit(self.share) + effect) @ trials
            return events / np.maximum((trials.sum() - events) / self.exposure, self._least_expected / 10)
        expected = self.expected[sites]
        events = np.maximum((1 + expected) * np.exp(np.minimum(effect, 50)) - 1, 0).sum(axis=-1)
        return events / max(expected.sum(), self._least_expected)

    def level_variance(self, sites: Ints) -> float:
        """The variance of the log of the citywide level, which the other sites' counts give."""
        spread = self.observed * self.dispersion
        elsewhere = max(self.observed.sum() - self.observed[sites].sum(), 1)
        return float((1 + 1 / self.exposure) * max(spread.sum() - spread[sites].sum(), 1) / elsewhere**2)

    def with_full_doubt(self, sites: Ints, ratios: Floats) -> Floats:
        """Draws of the ratio, plus two errors that the model takes as nil.

        The citywide level is itself a count. And a log difference is weighted much as if its count were
        the usual one, though the logarithm of a count that has dropped is far noisier.
        """
        variance = self.level_variance(sites)
        expected = max(self.expected[sites].sum(), self._least_expected)
        if self.kind != "counts":
            of_count = self.dispersion[sites].mean() / (self.observed[sites].sum() + 1)
            if self.model and self.kind != "paper":  # a rate's wander does not grow as its count falls
                noise = self.model.dispersion(sites)
                of_count = noise.groups / (self.observed[sites].sum() + noise.groups) + noise.wander
            assumed = 1 / self.weights[sites].sum() if self.weights[sites].any() else of_count
            variance += max(of_count - assumed, 0)
        errors = np.random.default_rng(0).normal(0, np.sqrt(variance), ratios.shape)
        return np.maximum((ratios * expected + 0.5) * np.exp(errors) - 0.5, 0) / expected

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
        return float(_LEAST_BASELINE / self.exposure)


def make_signal(
    counts: Floats,
    adjacency: sparse.csr_array,
    kind: str = "auto",
    unread: Bools | None = None,
    model: Expected | None = None,
) -> Signal:
    """From (1 + weeks, sites) counts, the window's first. Without a `model`, one is fitted on them alone."""
    model = model or expected_from_weeks(counts, adjacency, unread)
    if unread is not None:
        compared = ~nothing_to_compare(unread)
        counts = np.where(unread, np.outer([1, *model.levels], model.mean), counts) * compared
        model = replace(model, mean=model.mean * compared)
    observed, expected, exposure = counts[0], model.mean, 1 / model.error
    levels, wild, reason = model.levels, model.masked, "as asked"
    if kind == "auto":
        quiet = typical_count(expected, 0.1)
        kind = "logdiff" if quiet >= DENSE_COUNT else "counts"
        density = "dense" if kind == "logdiff" else "sparse"
        reason = (
            f"the data are {density}: a tenth of events fall at junctions that expect {plain(quiet, 2)} "
            "or fewer"
        )
    # The mean includes the window: a weight that rose as the baseline fell would favour rises.
    level = (observed + expected * exposure) / (1 + exposure)
    dispersion = model.groups + model.all_wander * level
    if kind == "paper":
        expected, levels, wild = counts[1:].mean(axis=0), np.ones(len(levels)), 0
        y, weights = np.log1p(observed) - np.log1p(expected), (counts.sum(axis=0) > 0).astype(float)
    elif kind == "logdiff":
        # The logarithm of a count is on average below that of its mean.
        y = (
            np.log1p(observed)
            - np.log1p(expected)
            + np.minimum(model.groups * _log1p_variance(expected), 1) / 2
        )
        variance = dispersion * _log1p_variance(level) * (1 + model.error)
        weights = np.where(level >= min(_FAINTEST_LEVEL, level.max()), 1 / variance, 0.0)
        # A logarithm makes too much of a chance low count: no site may claim far more than its counts show.
        shown = np.abs(
            signed_root(observed / dispersion, level * (1 + exposure) / dispersion, 1 / (1 + exposure))
        )
        weights = np.minimum(weights, (shown + _LEEWAY) ** 2 / np.maximum(y**2, 1e-12))
    else:
        y = np.log((observed + 0.5) / (expected + 0.5))
        weights = level * exposure / (1 + exposure) / dispersion
    return Signal(kind, observed, expected, dispersion, y, weights, levels, wild, reason, model, counts[1:])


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
