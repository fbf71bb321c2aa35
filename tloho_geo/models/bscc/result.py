"""What BSCC returns, and how it is put together from the chains' draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tloho_geo.models.bscc.state import LAMBDA, LOG_LIKELIHOOD, VARIANCE
from tloho_geo.models.posterior import Posterior
from tloho_geo.models.running import Draws
from tloho_geo.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Result:
    coefficients: tuple[Posterior, ...]  # one for each column of X
    fitted: Posterior  # of Σ x·β at each node; dense unless X is None
    waic: float  # lower is better

    @property
    def info(self) -> dict[str, Any]:
        return self.fitted.info


def coefficients_of(draws: Draws, units: Floats, sigma_unit: float) -> tuple[Posterior, ...]:
    """Each covariate's draws, in the caller's units."""
    traces = {
        "sigma": np.sqrt(draws.traces[..., VARIANCE]) * sigma_unit,
        "lambda": draws.traces[..., LAMBDA],
        "log_likelihood": draws.traces[..., LOG_LIKELIHOOD],
    }
    found = []
    for m, unit in enumerate(units):
        labels = np.ascontiguousarray(draws.labels[:, :, m])
        counts = labels.max(axis=2) + 1.0
        values = draws.values[:, :, m, : int(counts.max())] * unit
        found.append(Posterior(labels, values, traces | {"n_clusters": counts}))
    return tuple(found)


def cluster_counts(coefficients: tuple[Posterior, ...]) -> dict[str, Floats]:
    return {f"n_clusters_{m}": beta.traces["n_clusters"] for m, beta in enumerate(coefficients)}


def fitted_mean(coefficients: tuple[Posterior, ...], X: Floats) -> Posterior:
    """Of Σ x·β, built a block of nodes at a time."""
    total = np.zeros(coefficients[0].labels.shape)
    for posterior, x in zip(coefficients, X.T, strict=True):
        for nodes, beta in posterior.blocks():
            total[:, :, nodes] += (beta * x[nodes]).reshape(*total.shape[:2], -1)
    traces = {name: trace for name, trace in coefficients[0].traces.items() if name != "n_clusters"}
    return Posterior.dense(total, traces | cluster_counts(coefficients), coefficients[0].info)
