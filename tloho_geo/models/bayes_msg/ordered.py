"""`bayes_msg.isotonic`: a chain whose steps are half-normal, so that they only rise (section 6)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from tloho_geo.errors import InputError
from tloho_geo.models.bayes_msg.graph import OnGraph
from tloho_geo.models.bayes_msg.model import Groups, Scored
from tloho_geo.models.bayes_msg.search import select
from tloho_geo.models.inputs import check_responses
from tloho_geo.models.linear.cholesky import analyse
from tloho_geo.models.linear.data import arrange, chain_edges
from tloho_geo.models.linear.gaussian import condition
from tloho_geo.models.posterior import PointEstimate
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.progress import Progress, silent


def isotonic(
    y: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    sigma: float | None = None,
    v1: float | None = None,
    merge: bool = True,
    progress: Progress = silent,
) -> PointEstimate:
    """Fit a staircase that never falls, with as few steps as the data call for. Options are as in `fit`.

    >>> isotonic([0.1, -0.1, 0.0, 0.2, 5.1, 4.9, 5.0, 5.2]).labels.tolist()
    [0, 0, 0, 0, 1, 1, 1, 1]
    """
    signal, w = check_responses(y, weights, 1)
    if len(signal) > 1:
        raise InputError(f"isotonic takes one series, but y has {len(signal)} columns. Fit each by itself.")
    model = Rising.of(arrange(signal, w, chain_edges(len(w)), None), sigma, v1, "edges")
    estimate, best, info = select(model, merge, progress)
    return PointEstimate(estimate.reshape(np.shape(y)), best.labels, info)


class Rising(OnGraph):
    def solve(self, conductance: Floats) -> Floats:
        def smoothed(labels: Ints) -> Floats:
            grouped, between = self.data.contract(labels), conductance[np.diff(labels) > 0]
            return condition(grouped, analyse(grouped.edges, grouped.p), self.ground(labels), between).mean()

        nodes = np.arange(self.data.p)
        labels, values = _pool(nodes, super().solve(conductance), smoothed)
        return values[:, labels]

    def plain_guesses(self) -> list[Groups]:
        plain = isotonic_regression(self.data.y[0], weights=np.maximum(self.data.w, 1e-9 / self.unit))
        return [*super().plain_guesses(), (np.repeat(np.arange(len(plain.weights)), np.diff(plain.blocks)),)]

    def log_prior(self, groups: Groups) -> float:
        """Each half-normal step has twice the normal's density (Proposition 9)."""
        return super().log_prior(groups) + groups[0][-1] * np.log(2)

    def score(self, groups: Groups) -> Scored:
        """Of the partition left once pieces that would fall are pooled.

        The integral over the pieces' values ignores their order. That overstates the score by minus the log
        posterior probability of the order, which vanishes where the steps are clear.
        """
        free = super().score
        return free((_pool(groups[0], free(groups).values, lambda labels: free((labels,)).values)[0],))


def _pool(labels: Ints, values: Floats, refit: Callable[[Ints], Floats]) -> tuple[Ints, Floats]:
    """Pool every falling pair and refit, until none is left. This solves the constrained problem (SPAVA)."""
    while not (rises := np.diff(values[0]) > 0).all():
        labels = np.append(0, np.cumsum(rises))[labels]
        values = refit(labels)
    return labels, values
