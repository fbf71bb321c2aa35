"""How far a count lies from the expected one, under the baseline's noise."""

import math
from typing import NamedTuple

import numpy as np

from tloho_geo.models.compiled import inline, kernel
from tloho_geo.support.arrays import Floats

NOTABLE = 1.25  # a change must surely go beyond this ratio, so that size alone is not enough
# Standard errors of that margin that a strength does not pay. The small shapes that set a threshold pay
# little, so a district or a long stretch that paid it all would be held to a far higher one.
ALLOWANCE = 1.5
MOST_WANDER = 0.5  # without a bound, each flood that is taken for noise makes room for a larger one
# Wander grows by this power of a rate's rise. It then gives lognormal counts' tail at four sigma.
_HEAVIER = 0.45
_UNSEEN = 0.5  # events that a baseline is taken to hold beyond those that it saw: Jeffreys' prior
# A residual beyond this many standard errors is an event, and no measure of noise.
_TRUNCATION, _TRUNCATED_VARIANCE = 3.0, 0.973
_MOST_ERROR = 0.2  # of a baseline, up to which a correction of first order holds
_NEARLY_NORMAL = 3.0  # groups of events, from which a deviance has a mean of about 1


class Uncertainty(NamedTuple):
    """What all sites share at each step, as running sums weighted by the area's count."""

    weight: Floats  # (steps + 1,)
    rhythm: Floats  # the step's exposure over that of its time of week in the baseline
    level: Floats  # the same for the level
    upset: Floats  # the squared log of the area's count over its usual one
    cycle: int  # steps in a week


class Dispersion(NamedTuple):
    """Variance is groups × mean + (wander + unevenness × upset) × mean², times 1 + the baseline's error."""

    groups: float  # events come in groups
    wander: float  # rates wander
    wander_error: float  # the standard error of that
    unevenness: float  # what moves the whole area moves its sites unequally


@kernel
def over(uncertainty: Uncertainty, start: int, end: int) -> tuple[float, float]:
    """For a stretch of steps: the variance of its expected count over that of its count, and the upset."""
    weight, length = max(uncertainty.weight[end] - uncertainty.weight[start], 1e-12), end - start
    rhythm = (uncertainty.rhythm[end] - uncertainty.rhythm[start]) * max(length / uncertainty.cycle, 1.0)
    level = (uncertainty.level[end] - uncertainty.level[start]) * length
    return (rhythm + level) / weight, max(uncertainty.upset[end] - uncertainty.upset[start], 0.0) / weight


@kernel
def with_upset(wander: float, unevenness: float, error: float, upset: float) -> float:
    """A stretch's wander. In a surge the baseline holds fewer events against it, but as many weeks."""
    return (
        min(wander + unevenness * upset, MOST_WANDER)
        * (1 + error * math.exp(-math.sqrt(upset)))
        / (1 + error)
    )


@inline
def deviance(observed: float, mean: float, groups: float, wander: float, error: float) -> float:
    """The negative binomial's, whose lower tail is a gamma's. Its upper tail is made nearly a lognormal's,
    but no heavier than the most wander allows: a tenfold rise in large counts is news in any data.

    Events are counted in groups of the mean size, as if those sizes were geometric.
    """
    # Of a rise in small counts, most is chance and little is the rate's.
    rate = (groups + wander * observed) / (groups + wander * mean)
    wander = min(wander * max(rate, 1.0) ** _HEAVIER, max(wander, MOST_WANDER))
    group = (groups + 1) / 2
    observed, mean = observed / group, mean / group
    size = mean / max((groups / group + wander * mean) * (1 + error) - 1, 1e-6)
    own = observed * math.log(observed / mean) if observed > 0 else 0.0
    return max(2 * (own - (observed + size) * math.log1p((observed - mean) / (mean + size))), 0.0)


@kernel
def strength(
    observed: float,
    expected: float,
    dispersion: Dispersion,
    error: float,
    upset: float,
    notable: float,
    weeks: float,
) -> float:
    """Standard errors from the expected count, but at most `ALLOWANCE` more than `beyond` gives.

    Over several `weeks` less is allowed: only the margin covers a level that lags a district's own season.
    """
    margin = beyond(observed, expected, dispersion, error, upset, notable)
    if margin == 0:
        return 0.0
    whole = abs(beyond(observed, expected, dispersion, error, upset, 1.0))
    return math.copysign(min(whole, abs(margin) + ALLOWANCE / max(weeks, 1.0)), margin)


@kernel
def beyond(
    observed: float, expected: float, dispersion: Dispersion, error: float, upset: float, notable: float
) -> float:
    """Standard errors by which a count goes beyond a notable change; negative for a drop, 0 if it does not.

    Wander that is known from few weeks makes the count's tails Student's, and this is the normal equivalent.
    """
    rise = observed > expected
    mean = (expected + _UNSEEN * error) * notable if rise else expected / notable
    if mean <= 0 or (observed > mean) != rise:
        return 0.0
    wander = with_upset(dispersion.wander, dispersion.unevenness, error, upset)
    square = deviance(observed, mean, dispersion.groups, wander, error)
    freedom = 2 * ((dispersion.groups / mean + wander) / max(dispersion.wander_error, 1e-9)) ** 2 + 1
    return (1 if rise else -1) * math.sqrt((freedom - 0.5) * math.log1p(square / freedom))


@kernel
def score_variance(
    observed: Floats,
    expected: Floats,
    shared: Floats,
    groups: float,
    wander: Floats,
    uneven: float,
    bound: float,
    sums: Floats,
) -> None:
    """Each row's quasi-likelihood information (3 × 3) and score (the last column) for the variance's terms.

    The counts are (rows, blocks), `shared` is each block's error, upset and `with_upset` of 1.
    `sums` is (rows, 3, 4). A small count is an event if groups of `bound` would seldom give it.
    """
    for row in range(len(observed)):
        s0 = s1 = s2 = i00 = i01 = i02 = i11 = i12 = i22 = 0.0
        for block in range(observed.shape[1]):
            count, mean = np.float64(observed[row, block]), np.float64(expected[row, block])
            if mean <= 0:
                continue
            error, upset, part = shared[block, 0], shared[block, 1], shared[block, 2]
            own = min(wander[row] + uneven * upset, MOST_WANDER) * part
            variance = (groups + own * mean) * mean * (1 + error)
            inverse = 1 / variance
            square = (count - mean) ** 2 * inverse
            if mean > _NEARLY_NORMAL * groups:
                square = deviance(count, mean, groups, own, error)
                if square > _TRUNCATION**2:
                    continue
                square /= _TRUNCATED_VARIANCE
            # Any event at all is rare in a nearly empty cell: it is the group's size that is judged.
            elif (
                count > 3 and deviance(count, max(mean, 1.0), min(groups, bound), own, error) > _TRUNCATION**2
            ):
                continue
            # A mean that is low by chance gets more weight and a larger residual, as groups would give.
            square -= min(error, _MOST_ERROR) * groups**2 / (variance + groups**2)
            # A squared residual's variance has a term for the kurtosis of small counts.
            weight = (1 + error) * mean / (2 * variance + groups**2)
            score, information, both = (
                weight * (square - 1),
                weight * mean * (1 + error) * inverse,
                mean * upset,
            )
            mean, both = mean * part, both * part
            s0, s1, s2 = s0 + score, s1 + score * mean, s2 + score * both
            i00, i01, i02 = i00 + information, i01 + information * mean, i02 + information * both
            i11, i12 = i11 + information * mean * mean, i12 + information * mean * both
            i22 += information * both * both
        for k, value in enumerate((i00, i01, i02, s0, i01, i11, i12, s1, i02, i12, i22, s2)):
            sums[row, k // 4, k % 4] = value
