"""What BSCC returns, and how it is put together from the chains' draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tloho_geo.models.bscc.state import LAMBDA, LOG_LIKELIHOOD, VARIANCE
from tloho_geo.models.bscc.tempering import Draws
from tloho_geo.models.posterior import Posterior
from tloho_geo.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Result:
    coefficients: tuple[Posterior, ...]  # one for each column of X
    fitted: Posterior  # of Σ x·β at each node; dense unless X is None
    waic: float  # lower is better

    @property
    def info(self) -> dict[str, Any]:
        return self.fitted.info


def shared_traces(chains: list[list[Draws]], sigma_unit: float) -> dict[str, Floats]:
    scalars = np.array([np.concatenate([batch.scalars for batch in saved]) for saved in chains])
    return {
        "sigma": np.sqrt(scalars[..., VARIANCE]) * sigma_unit,
        "lambda": scalars[..., LAMBDA],
        "log_likelihood": scalars[..., LOG_LIKELIHOOD],
    }


def coefficient(
    chains: list[list[Draws]], m: int, unit: float, traces: dict[str, Floats], info: dict[str, Any]
) -> Posterior:
    """One covariate's draws, in the caller's units."""
    labels = np.array([np.concatenate([batch.labels[:, m] for batch in saved]) for saved in chains])
    counts = labels.max(axis=2) + 1.0
    values = np.zeros((*counts.shape, int(counts.max())))
    for chain, saved in enumerate(chains):
        row = 0
        for batch in saved:
            part = batch.values[:, m, : values.shape[2]]
            values[chain, row : row + len(part), : part.shape[1]] = part * unit
            row += len(part)
    return Posterior(labels, values, traces | {"n_clusters": counts}, info)


def fitted_mean(coefficients: tuple[Posterior, ...], X: Floats) -> Floats:
    """(chains, draws, p), built a block of nodes at a time."""
    total = np.zeros(coefficients[0].labels.shape)
    for posterior, x in zip(coefficients, X.T, strict=True):
        for nodes, beta in posterior.blocks():
            total[:, :, nodes] += (beta * x[nodes]).reshape(*total.shape[:2], -1)
    return total
