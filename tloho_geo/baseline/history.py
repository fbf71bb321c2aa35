"""A place's own noise, from up to a year of its weeks. Counts in thousands vary far more than chance."""

import numpy as np

from tloho_geo.support.arrays import Floats

FEWEST_HISTORY = 12  # weeks
_NEIGHBOURS = 8
_CAP = 3.0  # standard deviations: a festival is no measure of ordinary weeks
_CAPPED_VARIANCE = 0.995
_PRIOR_WEEKS = 3


def own_dispersion(history: Floats, mean: Floats, law: Floats) -> tuple[Floats, Floats, Floats]:
    """Variance over mean at this `mean`, the weeks' worth of evidence for it, and each week's log ratio.

    `history` is (weeks, sites) in order of time, NaN where unread. Each week is set against those nearest
    to it, as the window is, so that a season or a pandemic is not taken for noise.
    """
    known, counts = ~np.isnan(history), np.nan_to_num(history)
    weeks = np.arange(len(history))
    near = np.zeros((len(weeks), len(weeks)))
    near[
        weeks[:, None], np.argsort(np.abs(weeks[:, None] - weeks), kind="stable")[:, 1 : _NEIGHBOURS + 1]
    ] = 1
    # Capped weights, so that one huge place does not set a week's level.
    typical = counts.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    weight = 1 / (1 + typical / max(np.median(typical), 20))
    level = np.maximum(counts @ weight, 0.5) / np.maximum(known @ (typical * weight), 1e-9)
    rates = np.where(known, counts / level[:, None], np.nan)
    usual = np.array([_middle(rates[row > 0]) for row in near]) * level[:, None]
    known &= (near @ known >= 3) & (usual + counts > 0)
    usual = np.nan_to_num(usual)
    ratios = np.log((counts + 1) / (usual + 1))
    squares = ratios**2 / (1 + 1.2 / _NEIGHBOURS)
    chance = 1 / (np.maximum(usual, counts / 2) + 1)  # the part of that which is Poisson's
    prior = (law - 1) / np.maximum(mean, 1)
    wander = np.maximum(np.nan_to_num(_middle(np.where(known, squares - chance, np.nan))), prior)
    for _ in range(4):
        total = chance + wander + 1e-12
        precision = known / total**2
        excess = np.minimum(squares, _CAP**2 * total) / _CAPPED_VARIANCE - chance
        held = _PRIOR_WEEKS / (1 / (mean + 1) + wander) ** 2
        wander = np.maximum(
            ((precision * excess).sum(axis=0) + held * prior) / (precision.sum(axis=0) + held), 0
        )
    as_now = np.sqrt((1 / (mean + 1) + wander) / (chance + wander))  # a quiet week's ratio is noisier
    return 1 + wander * mean, known.sum(axis=0) / 2 + _PRIOR_WEEKS, np.where(known, ratios * as_now, 0)


def _middle(values: Floats) -> Floats:
    """The mean of each column's middle half, passing over NaN."""
    ordered, known = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    rank = np.arange(len(values))[:, None]
    middle = (rank >= known // 4) & (rank < known - known // 4)
    return np.where(
        known > 0, np.where(middle, ordered, 0).sum(axis=0) / np.maximum(middle.sum(axis=0), 1), np.nan
    )
