"""What the rest of the area did at each step: one factor for all, and how far the day was like another."""

import numpy as np
from scipy.special import xlogy

from tloho_geo.baseline.noise import Noise
from tloho_geo.support.arrays import Floats

LEAST_WANDER = 0.01  # a step's level may always be a tenth off, which few weeks cannot rule out
_FAR = 3.0  # times its expected count, and as many groups more: no district pulls the factor further
_PULL = 0.1  # and none by more than this share, or among a few places one crowd would make the rest drops
_CHANCE = 2.0  # standard errors, within which 19 ordinary steps in 20 lie
_ROUNDS = 5  # by which the clipped total has settled
_SILENT = 10.0  # events; a district that expects them and has none is a hole in the feed
_COMPONENTS, _DISTRICTS_A_COMPONENT = 4, 8  # with fewer districts the regression would absorb real events
# A racecourse must not have a component to itself, nor most of one, or its races would be expected.
_FEWEST_SHARING, _WIDEST_LOADING = 3.0, 2.5  # districts; standard deviations
_PRIOR_EVENTS = 10.0  # a time of week with fewer says little of a district's rhythm
_MEDIAN_ERROR = 0.674  # of a normal's absolute value, in standard deviations
_BUSIEST = 50  # districts give a step's scale; the sparser ones' residuals are mostly zeros
_STUDENT = 4.0  # degrees of freedom: the usual choice in robust regression


def robust_totals(
    counts: Floats, exposure: Floats, groups: float, wander: Floats | None
) -> tuple[Floats, Floats]:
    """By step, weighted sums of (districts, steps) counts and exposures, which no one district can move far.

    A district weighs by its precision. Until its wander is known, none weighs much more than a middling one.
    """
    size = counts.sum(axis=1) / np.maximum((exposure > 0).sum(axis=1), 1)
    middling = float(np.median(size[size > 0])) if size.any() else 1.0
    weight = 1 / (groups + (1 / max(middling, 1) if wander is None else wander) * size)
    # Scaled so that the sum varies as a count of its size does.
    weight = (weight * (weight @ size + 1e-9) / (weight**2 @ size + 1e-9)).astype(np.float32)
    total, due = weight @ counts, weight @ exposure
    far = np.minimum(1 + _PULL * (weight @ size) / (weight * size + 1e-9), _FAR).astype(np.float32)[:, None]
    leeway, middle = np.float32(_FAR * groups), _median_ratio(counts, exposure)
    counts = _near_the_median(counts, exposure * middle, groups)
    for turn in reversed(range(_ROUNDS)):
        mean = exposure * np.maximum(total / np.maximum(due, 1e-30), middle)
        # Drops are bounded last: while a crowd holds the mean up, all other districts would be drops.
        lowest = 0 if turn else (mean / far - leeway) * (counts > 0)
        total = weight @ np.clip(counts, lowest, far * mean + leeway)
        due = weight @ (exposure * ((counts > 0) | (mean < _SILENT * groups)))
    return total, due


def _near_the_median(counts: Floats, mean: Floats, groups: float) -> Floats:
    """Where counts are large, a few districts that doubled stand out from the step's own scatter."""
    busy = mean > _SILENT * groups
    steps = np.flatnonzero(busy.sum(axis=0) >= np.maximum((mean > 0).sum(axis=0) / 2, _DISTRICTS_A_COMPONENT))
    count, mean, busy = counts[:, steps], mean[:, steps] + np.float32(1e-9), busy[:, steps]
    scatter = _median_ratio(np.abs(np.log((count + 0.5) / (mean + 0.5))), busy * 1.0) / _MEDIAN_ERROR
    # The cap only keeps the exponential finite.
    far = np.exp(_FAR * np.sqrt(np.minimum(scatter**2 + groups / mean, 9)))
    bounded = counts.copy()
    bounded[:, steps] = np.where(busy & (count > 0), np.clip(count, mean / far, mean * far), count)
    return bounded


def _median_ratio(counts: Floats, exposure: Floats) -> Floats:
    """By step, over the districts that were read."""
    ordered = np.sort(np.where(exposure > 0, counts / np.maximum(exposure, 1e-30), np.inf), axis=0)
    read = (exposure > 0).sum(axis=0)
    return np.where(read > 0, ordered[np.maximum(read - 1, 0) // 2, np.arange(len(read))], 0)


def area_factor(counts: Floats, usual: Floats, noise: Noise, a_day: int) -> Floats:
    """Counts over the usual by step, drawn towards the day's, and that towards 1, as far as noise explains.

    In sparse data an hour's own total is mostly chance. One far beyond chance is believed.
    """
    factor, longer = np.ones(len(counts)), 0.0
    for length in dict.fromkeys((a_day, 1)):
        groups, wander = noise.of_sites(length)[0, :2]
        count, mean = (each.reshape(-1, length).sum(axis=1) for each in (counts, usual * factor))
        square = 2 * (xlogy(count, count / np.maximum(mean, 1e-9)) - count + mean) / groups
        prior = groups / max(wander - longer, LEAST_WANDER) / np.maximum(square / _CHANCE**2, 1) ** 2
        factor *= np.repeat((count + prior + 0.01) / (mean + prior + 0.01), length)
        longer = wander
    return factor


def rhythm_factor(counts: Floats, expected: Floats, groups: float, wander: Floats, cycle: int) -> Floats:
    """(districts, steps): how each step leans towards other times of the week, as a holiday does to Sunday.

    The step's counts are regressed on the principal components of the districts' weekly rhythms.
    """
    loadings, scores, variance = _components(counts, expected, groups, cycle)
    if not len(variance):
        return np.ones(counts.shape, np.float32)
    design = np.column_stack([np.ones(len(counts)), loadings]).astype(np.float32)
    products = (design[:, :, None] * design[:, None]).reshape(len(design), -1)
    precision, scores = (
        np.diag(1 / np.append(LEAST_WANDER, variance)),
        np.tile(scores, (counts.shape[1] // cycle, 1)),
    )
    slopes, factor = np.zeros((counts.shape[1], design.shape[1])), np.ones(counts.shape, np.float32)
    sample = np.argsort(-expected.sum(axis=1))[: min(np.count_nonzero(expected.any(axis=1)), _BUSIEST)]
    for _ in range(3):  # of reweighting: later rounds hardly move the slopes
        mean = expected * factor + np.float32(1e-9)
        weight = mean / (np.float32(groups) + wander[:, None].astype(np.float32) * mean)
        residual = np.clip(counts / mean - 1, -1, 1 + _FAR / mean)
        # The residual's scale is the step's own, since at first every district of a holiday is far out.
        squares = weight * residual**2
        scale = np.maximum(np.median(squares[sample], axis=0) / _MEDIAN_ERROR**2, 1)
        weight *= (_STUDENT + 1) / (_STUDENT + squares / (scale + groups / mean))
        information = (weight.T @ products).reshape(len(slopes), *precision.shape) + precision
        slopes += np.linalg.solve(
            information, ((weight * residual).T @ design - slopes @ precision)[..., None]
        )[..., 0]
        # No step is more of a Sunday than Sunday is.
        slopes[:, 1:] = np.clip(slopes[:, 1:], scores.min(axis=0) - scores, scores.max(axis=0) - scores)
        # The bound only keeps the exponential finite.
        factor = np.exp(design @ np.clip(slopes, -3, 3).T.astype(np.float32))
    return factor


def _components(counts: Floats, expected: Floats, groups: float, cycle: int) -> tuple[Floats, Floats, Floats]:
    """Loadings (districts, k), scores (cycle, k) and their variances, of the components that beat noise."""
    count, mean = (each.reshape(len(each), -1, cycle).sum(axis=1, dtype=float) for each in (counts, expected))
    active = mean.sum(axis=1) > 0
    most = min(_COMPONENTS, active.sum() // _DISTRICTS_A_COMPONENT, cycle - 1)
    if not most:
        return np.empty((len(count), 0)), np.empty((cycle, 0)), np.empty(0)
    share = count.sum(axis=0) / max(count.sum(), 1e-9)
    alike = count.sum(axis=1, keepdims=True) * share + _PRIOR_EVENTS * groups
    rhythm = np.log((count + _PRIOR_EVENTS * groups) / alike)
    rhythm -= (rhythm @ share)[:, None]
    rhythm -= rhythm[active].mean(axis=0)
    rhythm *= active[:, None]
    vectors, values, _ = np.linalg.svd(rhythm * np.sqrt(share), full_matrices=False)
    # The largest variance that counting noise alone gives a component (Marchenko and Pastur).
    chance = float((groups * count / (count + _PRIOR_EVENTS * groups) ** 2)[active].mean(axis=0) @ share)
    chance *= (1 + np.sqrt(active.sum() / cycle)) ** 2
    # Twice, so that a component at that edge is not kept.
    variance = (values[:most] ** 2 - 2 * chance) / active.sum()
    kept = (variance > 0) & ((vectors[:, :most] ** 4).sum(axis=0) <= 1 / _FEWEST_SHARING)
    loadings = np.clip(vectors[:, :most][:, kept] * np.sqrt(active.sum()), -_WIDEST_LOADING, _WIDEST_LOADING)
    return loadings, np.linalg.lstsq(loadings, rhythm)[0].T, variance[kept]
