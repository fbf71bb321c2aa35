"""The spike-and-slab Laplacian model, and the exact score of a partition as the spike narrows to a point."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln

from tloho_geo.models.linear.cholesky import analyse, factorise
from tloho_geo.models.linear.data import Data
from tloho_geo.models.linear.gaussian import condition
from tloho_geo.support.arrays import Floats, Ints

# A component's level has a flat prior. A variance of v1 / this at one of its nodes stands in for it.
_ANCHOR = 1e-7


@dataclass(frozen=True, eq=False)
class Model:
    """The paper's a, A and B are 1. `data` should be centred in each component."""

    data: Data
    v1: float
    b: float  # σ² ~ InverseGamma(1/2, b/2)
    sigma: float | None  # a number fixes it
    anchors: Ints  # one node in each component
    resistance: Floats
    cost: Floats  # how many times each edge counts in the prior on cuts

    def ground(self, labels: Ints) -> Floats:
        """The anchors' prior precision in each group."""
        return np.bincount(labels[self.anchors], minlength=labels.max() + 1) * (_ANCHOR / self.v1)


@dataclass(frozen=True, eq=False)
class Scored:
    labels: Ints
    values: Floats  # the posterior mean of each cluster
    sigma: float
    score: float  # log p(partition | y), up to a constant


def score(model: Model, labels: Ints) -> Scored:
    """Equation (26), for connected clusters with every edge between them cut."""
    data, grouped = model.data, model.data.contract(labels)
    pattern = analyse(grouped.edges, grouped.p)
    ground, slab = model.ground(labels), np.full(len(grouped.edges), 1 / model.v1)
    posterior = condition(grouped, pattern, ground, slab)
    values = posterior.mean()
    squares = data.squared_errors(values[labels]).sum() + slab @ grouped.differences(values) ** 2
    squares += ground @ values**2
    if model.sigma is None:
        sigma = np.sqrt((squares + model.b) / (data.n + 1))
        fit = -(data.n + 1) * np.log(sigma)
    else:
        sigma, fit = model.sigma, -squares / (2 * model.sigma**2)
    occam = (np.log(factorise(pattern, ground, slab).pivot).sum() - posterior.log_determinant()) / 2
    cuts = model.cost[data.differences(labels) != 0].sum()
    return Scored(labels, values, float(sigma), float(fit + occam + cut_prior(model, cuts)))


def cut_prior(model: Model, cuts: float | Floats) -> Floats:
    """The log prior of one set of cuts, with the chance of a cut integrated out."""
    return betaln(model.cost.sum() - cuts + 1, cuts + 1)
