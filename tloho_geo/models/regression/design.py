"""From the caller's y and X to the sampler's units, and back."""

import math
from dataclasses import dataclass

import numpy as np

from tloho_geo.errors import InputError
from tloho_geo.models.posterior import Posterior
from tloho_geo.support.arrays import Floats

_LARGEST_RATIO = 1e14


@dataclass(frozen=True, eq=False)
class Design:
    """Weighted, centred if there is an intercept, and with at most one more row than there are nodes."""

    y: Floats
    columns: Floats  # (p, rows) Xᵀ
    freedom: int  # informative observations, less one for an intercept
    y_unit: float  # also σ's
    x_unit: float
    total_weight: float
    means: Floats | None  # (p + 1,) of X's columns and of y; None without an intercept


@dataclass(frozen=True, eq=False)
class CentredPosterior(Posterior):
    """A posterior whose predictions pass through the means of the data.

    The intercept's median does not go with β's medians when X's columns lie far from zero.
    """

    offset: float = 0.0

    def predict(self, X: Floats) -> Floats:
        return super().predict(X) - np.median(self.traces["intercept"]) + self.offset


def standardise(y: Floats, X: Floats, weights: Floats, *, intercept: bool, sigma: float | None) -> Design:
    """Scale checked arguments so that X's columns have unit norm on average and σ is near 1.

    All columns share one factor: one each would make equal coefficients unequal.
    """
    table, w = np.column_stack([X, y])[weights > 0], weights[weights > 0]
    if intercept and len(w) < 2:
        raise InputError("An intercept needs at least two observations with positive weight.")
    means = None
    if intercept:
        # Taking off one row first leaves a constant column at exactly zero.
        means = table[0] + np.average(table - table[0], axis=0, weights=w)
        table -= means
    table *= np.sqrt(w)[:, None]
    size = np.abs(table[:, -1])
    y_unit = sigma or (float(np.median(size[size > 0])) if size.any() else 1.0)
    if size.max() > _LARGEST_RATIO * y_unit:
        raise InputError(
            f"y[{np.flatnonzero(weights)[size.argmax()]}] is over {_LARGEST_RATIO:.0e} times the noise, "
            "too much to compute with. If it stands for a missing value, give it weight 0."
        )
    largest = float(np.abs(table[:, :-1]).max())
    x_unit = largest * math.sqrt(((table[:, :-1] / largest) ** 2).sum() / X.shape[1]) if largest else 1.0
    table /= np.append(np.full(X.shape[1], x_unit), y_unit)
    if len(table) > table.shape[1]:
        table = np.asarray(np.linalg.qr(table, mode="r"))  # the same inner products from fewer rows
    freedom = len(w) - intercept
    return Design(table[:, -1].copy(), table[:, :-1].T, freedom, y_unit, x_unit, float(w.sum()), means)


def add_intercept(design: Design, posterior: Posterior, rng: np.random.Generator) -> Posterior:
    """Draw the intercept, which has a flat prior and is integrated out while sampling."""
    if design.means is None:
        return posterior
    x_mean, y_mean = design.means[:-1], design.means[-1]
    explained = np.sum([beta @ x_mean[nodes] for nodes, beta in posterior.blocks()], axis=0)
    error = posterior.sigma / math.sqrt(design.total_weight)
    traces = posterior.traces | {"intercept": rng.normal(y_mean - explained.reshape(error.shape), error)}
    offset = float(y_mean - x_mean @ posterior.median())
    return CentredPosterior(posterior.labels, posterior.values, traces, posterior.info, offset)
