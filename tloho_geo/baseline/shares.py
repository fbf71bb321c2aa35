"""Districts' counts through time, as levels against the city's, each with its noise."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from tloho_geo.support.arrays import Floats

_AROUND = 7  # periods in a running median, which keeps steps and drops spikes
_WILD = 2.5  # standard errors from that median, beyond which a cell loses weight
_LAGS = (1, 2)
_BORROWED = 8  # periods' worth of the city's noise, in each district's
_AMPLE = 100.0  # events, beyond which a district says no more about the city
_LEAST_NOISE = 0.01


class Shares(NamedTuple):
    """All are (districts, periods)."""

    expected: Floats  # the count if the district had moved as the typical one did
    level: Floats  # the log of the count over that; 0 where there is no reading
    weight: Floats  # its inverse variance; 0 where there is no reading


def against_the_city(counts: Floats) -> Shares:
    """`counts` is NaN where there is no reading. A district with no event at all has none."""
    read = ~np.isnan(counts) & (np.nansum(counts, axis=1, keepdims=True) > 0)
    seen = np.where(read, counts, 0)
    city = seen.sum(axis=0)
    for _ in range(3):
        # The median, so that one large district's change does not move all the others.
        usual = seen.sum(axis=1) / np.maximum(read @ city, 1e-9)
        expected = np.outer(usual, city)
        say = read * expected / (expected + _AMPLE)
        city = city * np.exp(list(map(_median, _log_ratio(seen, expected).T, say.T)))
    expected = np.outer(usual, city)
    level = np.where(read, _log_ratio(seen, expected), np.nan)
    local = _running_median(level)
    counting = 1 / np.maximum((expected + 0.5) * np.exp(local), 0.5)
    weight = np.where(read, _weights(level, local, counting), 0)
    level = np.nan_to_num(level)
    middle = (weight * level).sum(axis=1, keepdims=True) / np.maximum(weight.sum(axis=1, keepdims=True), 1e-9)
    return Shares(expected * np.exp(middle), (level - middle) * read, weight)


def city_level(totals: Floats, days: Floats) -> tuple[Floats, Floats]:
    """The log of the city's events a day and its weight, which is 0 where `days` is."""
    level = np.log((totals + 0.5) / np.where(days > 0, days, np.nan))[None]
    weight = _weights(level, _running_median(level), 1 / (totals[None] + 0.5))
    return np.nan_to_num(level[0]), np.nan_to_num(weight[0])


def _weights(level: Floats, local: Floats, counting: Floats) -> Floats:
    """Counting noise, and the overdispersion that shows between near periods, where few steps fall."""
    squares = np.hstack([(level[:, lag:] - level[:, :-lag]) ** 2 for lag in _LAGS])
    both = np.hstack([counting[:, lag:] + counting[:, :-lag] for lag in _LAGS])
    known = ~np.isnan(squares)

    def excess(extra: float) -> float:
        return float(np.median((squares / (both + 2 * extra))[known])) - 0.455  # the median of chi-square

    extra = _LEAST_NOISE**2
    if known.any() and excess(extra) > 0:
        extra = brentq(excess, extra, 1e4)
    scores, pairs = pd.DataFrame(squares / (both + 2 * extra)), known.sum(axis=1) / len(_LAGS)
    own = scores.clip(upper=20 * scores.median(axis=1).clip(lower=0.455), axis=0).mean(axis=1).fillna(1)
    scale = (pairs * own.to_numpy() + _BORROWED) / (pairs + _BORROWED)
    variance = np.maximum((counting + extra) * scale[:, None], counting + _LEAST_NOISE**2)
    return 1 / np.maximum(variance, ((level - local) / _WILD) ** 4 / variance)


def _running_median(level: Floats) -> Floats:
    table = pd.DataFrame(level.T)
    medians = table.dropna(how="all").rolling(_AROUND, center=True, min_periods=1).median()
    return medians.reindex(table.index).to_numpy().T


def _log_ratio(seen: Floats, expected: Floats) -> Floats:
    return np.log((seen + 0.5) / (expected + 0.5))


def _median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    order = order[weights[order] > 0]
    middles = np.cumsum(weights[order]) - weights[order] / 2
    return float(np.interp(weights.sum() / 2, middles, values[order])) if len(order) else 0.0
