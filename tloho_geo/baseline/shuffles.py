"""A window's counts as they would be with the weeks shuffled: what chance alone looks like."""

from collections.abc import Iterator

import numpy as np

from tloho_geo.baseline.signal import Signal
from tloho_geo.support.arrays import Floats

_MOST_CLUMPING = 0.9


def shuffled(signal: Signal, count: int) -> Iterator[tuple[Floats, Floats, float]]:
    """Successes and trials over the dispersion, and the share, with each site's events dealt afresh.

    They are dealt as unevenly as the comparison weeks show, allowing for the error in knowing that.
    """
    rng = np.random.default_rng(0)  # not the study's: what is found must not hang on its seed
    busy = np.flatnonzero(signal.trials >= 0.5)
    trials, dispersion = signal.trials[busy].round(), signal.dispersion[busy]
    assert signal.record
    freedom = signal.record.freedom[busy]
    for _ in range(count):
        excess = (dispersion - 1) * freedom / rng.chisquare(freedom, len(busy))
        clumping = np.clip(excess / np.maximum(trials - 1, 1), 1e-9, _MOST_CLUMPING)
        share = rng.beta(*np.outer([signal.share, 1 - signal.share], 1 / clumping - 1))
        sums = np.zeros((2, len(signal.trials)))
        sums[:, busy] = rng.binomial(trials.astype(np.int64), share) / dispersion, trials / dispersion
        yield sums[0], sums[1], signal.share


def comparison_weeks(signal: Signal) -> Iterator[tuple[Floats, Floats, float]]:
    """Successes, trials and share of each real comparison week against the others."""
    assert signal.record
    scaled = signal.record.weeks / signal.dispersion
    for week, level in zip(scaled, signal.levels, strict=True):
        yield week, scaled.sum(axis=0), float(level / signal.levels.sum())


def swapped(signal: Signal, count: int) -> Iterator[tuple[Floats, Floats, float]]:
    """The same with whole weeks of a longer history, if there is one, swapped place by place."""
    assert signal.record
    if (ratios := signal.record.ratios) is None:
        return
    rng, sites = np.random.default_rng(0), np.arange(ratios.shape[1])
    others = signal.expected * signal.levels.sum()
    for weeks in rng.integers(len(ratios), size=(count, len(sites))):
        observed = np.maximum((signal.expected + 1) * np.exp(ratios[weeks, sites]) - 1, 0) * (others > 0)
        # The dispersion grows with the mean, which includes the window.
        dispersion = 1 + (signal.dispersion - 1) * (observed + others) / np.maximum(signal.trials, 1e-9)
        yield observed / dispersion, (observed + others) / dispersion, signal.share
