"""From a fit to ranked anomalies."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from tloho_geo.baseline.signal import Signal
from tloho_geo.models.posterior import PointEstimate, Posterior
from tloho_geo.support.arrays import Bools, Floats, Ints

Fit = Posterior | PointEstimate

_LIKELY = 0.75  # that a region as a whole moved by the minimum effect
# Quantiles of the plain counts' ratio: the least for the estimate, and for the near limit over 1 - level.
_ESTIMATE_WITHIN, _LIMIT_WITHIN = 0.25, 0.01
_SHRINKAGE = 0.15  # of the counted change, at most: a reader divides observed by expected


@dataclass(frozen=True)
class Rule:
    """What counts as an anomaly."""

    level: float  # a site's credible interval at this level excludes "no change"
    min_effect: float  # and its median is at least this much more (0.25: ×1.25), or the matching drop (÷1.25)


@dataclass(frozen=True, eq=False)
class Effects:
    """Each site's log ratio. Methods without uncertainty have NaN for all but the median."""

    median: Floats
    low: Floats
    high: Floats
    p_up: Floats
    p_down: Floats


@dataclass(frozen=True, eq=False)
class Region:
    """Sites that moved together."""

    sites: Ints
    direction: str  # "up" or "down"
    observed: float
    expected: float
    ratio: float  # as counted: observed over expected
    estimate: float  # the model's, which is the figure shown
    ratio_low: float | None  # None where the method has no uncertainty
    ratio_high: float | None
    probability: float | None  # that the region as a whole moved by at least the minimum effect
    strength: float  # standard errors from the expected count, for a notable change
    ratio_draws: Floats | None  # (chains, draws)
    p_value: float | None = field(default=None, kw_only=True)  # None in folders of formats 1 and 2


def summarise(fit: Fit, level: float) -> Effects:
    if isinstance(fit, PointEstimate):
        unknown = np.full(len(fit.estimate), np.nan)
        return Effects(fit.estimate, unknown, unknown, unknown, unknown)
    median, low, high = fit.quantiles([0.5, (1 - level) / 2, (1 + level) / 2])
    return Effects(median, low, high, *fit.signs())


def find_regions(fit: Fit, effects: Effects, signal: Signal, edges: Ints, rule: Rule) -> list[Region]:
    """Connected sets of sites that are credibly away from no change, strongest first.

    One doubtful junction should not cut a street in two, so pieces connect through sites whose median has
    moved as well, though those are not members. A sharp change is kept apart from a faint one beside it.
    """
    median = effects.median
    moved = np.sign(median) * (np.abs(median) >= math.log1p(rule.min_effect))
    credible = moved != 0
    if isinstance(fit, Posterior):
        credible &= np.where(moved > 0, effects.low > 0, effects.high < 0)
    a, b = edges.T
    links = edges[(moved[a] != 0) & (moved[a] == moved[b]) & alike(median[a], median[b])]
    graph = sparse.coo_array((np.ones(len(links)), links.T), shape=(len(median),) * 2)
    group = csgraph.connected_components(graph, directed=False)[1]
    members = np.flatnonzero(credible)
    members = members[np.argsort(group[members], kind="stable")]
    sets = np.split(members, np.flatnonzero(np.diff(group[members])) + 1) if len(members) else []
    regions = (judge(fit, signal, sites, moved[sites[0]], rule) for sites in sets)
    return sorted(filter(None, regions), key=lambda region: -region.strength)


def alike(one: Floats, other: Floats) -> Bools:
    """Whether two log ratios could be one change."""
    return np.abs(one - other) <= np.maximum(0.5, np.maximum(np.abs(one), np.abs(other)) / 2)


def judge(fit: Fit, signal: Signal, sites: Ints, sign: float, rule: Rule) -> Region | None:
    """The sites as a region, if it is probable that they moved as a whole."""
    region = _held_to_counts(_region(fit, signal, sites, sign, rule), signal, sign, rule.level)
    return region if _stands(region, rule) else None


def estimate_at(fit: Fit, signal: Signal, sites: Ints, sign: float, level: float) -> Region:
    """The sites' figures, whether or not they moved."""
    return _region(fit, signal, sites, sign, Rule(level, 0))


def _held_to_counts(region: Region, signal: Signal, sign: float, level: float) -> Region:
    """The prior may pull the figures towards no change, but not so far that the counts contradict them."""
    if signal.model is None or signal.kind == "paper":  # older formats and the paper keep their figures
        return region
    way, sites = (1 if sign > 0 else -1), region.sites
    away, towards = (max, min)[::way]

    def counted(quantile: float) -> float:
        return towards(signal.ratio_quantile(sites, 0.5 + way * (quantile - 0.5)), region.ratio)

    least, most = sorted(1 + (region.ratio - 1) * (1 + each * _SHRINKAGE) for each in (-1, 1))
    estimate = min(max(away(region.estimate, counted(_ESTIMATE_WITHIN)), least), most)
    estimate *= bool(region.ratio)  # none at all is 100% fewer, to any reader
    if region.ratio_low is None or region.ratio_high is None:
        return replace(region, estimate=estimate)
    near, far = (region.ratio_low, region.ratio_high)[::way]
    far = away(far, signal.undiluted_quantile(sites, way, 0.5 + way * level / 2))
    low, high = sorted((away(near, counted((1 - level) * _LIMIT_WITHIN)), far))
    return replace(region, estimate=estimate, ratio_low=low * bool(estimate), ratio_high=high)


def _stands(region: Region, rule: Rule) -> bool:
    """Silent sites can borrow a neighbour's effect, and a drift at the minimum effect frays into specks."""
    sign = 1 if region.direction == "up" else -1
    limits = [
        each
        for each in (region.ratio, region.estimate, region.ratio_low, region.ratio_high)
        if each is not None
    ]
    likely = region.probability is None or region.probability >= min(_LIKELY, rule.level)
    return likely and all(sign * (ratio - 1) > 0 for ratio in limits)


def _region(fit: Fit, signal: Signal, sites: Ints, sign: float, rule: Rule) -> Region:
    ratio = signal.ratio(sites)
    draws = low = high = probability = None
    if isinstance(fit, PointEstimate):
        estimate = float(signal.ratio_draws(sites, fit.estimate[sites]))
    else:
        draws = signal.ratio_draws(sites, fit.at(sites))
        ratios = signal.with_full_doubt(sites, draws)
        tail = (1 - rule.level) / 2
        low, estimate, high = map(float, np.quantile(ratios, [tail, 0.5, 1 - tail]))
        # The prior pulls draws towards no change, so the far limit is at least the plain counts' own.
        plain = signal.ratio_quantile(sites, 1 - tail if sign > 0 else tail)
        low, high = min(low, ratio, plain), max(high, ratio, plain)
        beyond = ratios >= 1 + rule.min_effect if sign > 0 else ratios <= 1 / (1 + rule.min_effect)
        probability = float(beyond.mean())
    return Region(
        sites=sites,
        direction="up" if sign > 0 else "down",
        observed=float(signal.observed[sites].sum()),
        expected=float(signal.expected[sites].sum()),
        ratio=ratio,
        estimate=estimate,
        ratio_low=low,
        ratio_high=high,
        probability=probability,
        strength=signal.strength(sites, sign),
        ratio_draws=draws,
    )
