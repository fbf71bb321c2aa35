"""Rank-normalised split R-hat and bulk effective sample size (Vehtari and others, 2021)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from tloho_geo.support.arrays import Floats

RHAT_TARGET = 1.01
ESS_TARGET = 400
# Stands for an infinite R-hat, which JSON cannot hold.
RHAT_STUCK = 99.0


@dataclass(frozen=True)
class Diagnostics:
    """R-hat and ESS of each watched quantity."""

    rhat: dict[str, float]
    ess: dict[str, float]

    @property
    def rhat_max(self) -> float:
        return max(self.rhat.values())

    @property
    def ess_min(self) -> float:
        return min(self.ess.values())

    @property
    def converged(self) -> bool:
        return self.rhat_max <= RHAT_TARGET and self.ess_min >= ESS_TARGET


def diagnose(traces: Mapping[str, Floats]) -> Diagnostics:
    """Diagnose traces of shape (chains, draws)."""
    return Diagnostics(
        rhat={name: rhat(trace) for name, trace in traces.items()},
        ess={name: ess(trace) for name, trace in traces.items()},
    )


def rhat(trace: Floats) -> float:
    """The larger of the bulk and the folded split R-hat. Chains stuck apart get `RHAT_STUCK`."""
    if trace.shape[1] < 4:
        return RHAT_STUCK
    halves = _split(trace)
    folded = np.abs(halves - np.median(halves))
    return max(_plain_rhat(_normal_scores(halves)), _plain_rhat(_normal_scores(folded)))


def ess(trace: Floats) -> float:
    """Bulk effective sample size, with Geyer's initial monotone sequence."""
    if trace.shape[1] < 4:
        return 1.0
    scores = _normal_scores(_split(trace))
    if np.ptp(scores) == 0:
        return float(trace.size)
    n = scores.shape[1]
    spectrum = np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * n)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :n].mean(axis=0) / n
    within = covariance[0] * n / (n - 1)
    rho = 1 - (within - covariance) / (covariance[0] + scores.mean(axis=1).var(ddof=1))
    rho[0] = 1
    pairs = rho[: 2 * max(1, (n - 1) // 2)].reshape(-1, 2).sum(axis=1)
    stop = int(np.argmax(pairs <= 0)) if (pairs <= 0).any() else len(pairs) - 1
    time = -1 + 2 * np.minimum.accumulate(pairs[:stop]).sum() + max(rho[2 * stop], 0)
    return float(scores.size / max(time, 1 / np.log10(scores.size)))


def _split(trace: Floats) -> Floats:
    half = trace.shape[1] // 2
    return np.concatenate([trace[:, :half], trace[:, -half:]]).astype(np.float64)


def _normal_scores(values: Floats) -> Floats:
    # Average ranks by hand: scipy.stats costs most of a second to import.
    _, which, ties = np.unique(values.ravel(), return_inverse=True, return_counts=True)
    rank = (np.cumsum(ties) - (ties - 1) / 2)[which].reshape(values.shape)
    return ndtri((rank - 3 / 8) / (values.size + 1 / 4))


def _plain_rhat(values: Floats) -> float:
    if not np.ptp(values, axis=1).any():
        return 1.0 if np.ptp(values) == 0 else RHAT_STUCK
    n = values.shape[1]
    spread = values.mean(axis=1).var(ddof=1) / values.var(axis=1, ddof=1).mean()
    return min(float(np.sqrt(spread + (n - 1) / n)), RHAT_STUCK)
