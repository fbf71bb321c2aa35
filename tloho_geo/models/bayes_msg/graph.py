"""`bayes_msg.fit`: the model on any one graph, for one response or several (sections 2, 3 and 4.1)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tloho_geo.models.bayes_msg import em, merging
from tloho_geo.models.bayes_msg.model import (
    Chances,
    Groups,
    Iterate,
    Model,
    Scored,
    common_fields,
    cut_prior,
)
from tloho_geo.models.bayes_msg.search import select
from tloho_geo.models.inputs import check_choice, check_responses
from tloho_geo.models.linear.cholesky import Pattern, analyse, effective_resistances
from tloho_geo.models.linear.data import Data, arrange, components
from tloho_geo.models.linear.gaussian import condition
from tloho_geo.models.posterior import PointEstimate
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.progress import Progress, silent

CUTS = ("resistance", "edges")
# Variances, as multiples of a typical node's noise variance.
_V0 = np.geomspace(1e-4, 1, 17)
_LEAST_V1_WITH_CYCLES = 1e4  # under a narrower slab, sorting noise into many small clusters pays
_SMOOTHINGS = (0.1, 1.0, 10.0)


def fit(
    y: ArrayLike,
    edges: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    X: ArrayLike | None = None,
    sigma: float | None = None,
    v1: float | None = None,
    cuts: str = "resistance",
    merge: bool = True,
    progress: Progress = silent,
) -> PointEstimate:
    """Select a partition of the graph for y ~ N(Xβ, σ²/w), and return β's posterior mean given it.

    y may have a column for each of several responses, which then share the partition and σ.
    A number fixes `sigma`, or the slab's relative variance `v1`. The prior counts a cut edge by its effective
    `resistance`, or with `cuts="edges"` as 1; on a forest these agree. `merge` improves each candidate by
    merging clusters. `cuts="edges", merge=False` is the published procedure.
    """
    check_choice("cuts", cuts, CUTS)
    model = OnGraph.of(arrange(*check_responses(y, weights, 1), edges, X), sigma, v1, cuts)
    estimate, best, info = select(model, merge, progress)
    return PointEstimate(estimate.reshape(-1, *np.shape(y)[1:]), best.labels, info | {"cuts": cuts})


@dataclass(frozen=True, eq=False)
class OnGraph(Model):
    resistance: Floats
    cost: Floats  # how many times each edge counts in the prior on cuts

    @classmethod
    def of(cls, data: Data, sigma: float | None, v1: float | None, cuts: str) -> Self:
        resistance = effective_resistances(data.edges, data.p)
        cost = resistance if cuts == "resistance" else np.ones(len(resistance))
        parts = components(data.edges, data.p)
        model = cls(*common_fields(data, sigma, v1, parts, Data.rough_sigma), resistance, cost)
        if v1 is None and data.X is None and model.slab_may_fit_noise:
            return replace(model, v1=max(model.v1, _LEAST_V1_WITH_CYCLES * model.unit))
        return model

    @cached_property
    def pattern(self) -> Pattern:
        return analyse(self.data.edges, self.data.p)

    def starts(self) -> Iterator[tuple[float, Iterate]]:
        return em.smoothed_starts(self, [len(self.cost)], _SMOOTHINGS, _V0)

    def expect(self, v0: float, state: Iterate) -> Chances:
        return (em.spike_chances(em.edge_evidence(self, v0, state, self.resistance), state.chances[0]),)

    def smooth(self, v0: float, chances: Chances, beta: Floats) -> tuple[Floats, float]:
        conductance = em.conductances(self, v0, chances[0])
        beta = self.solve(conductance)
        return beta, (self.data.differences(beta) ** 2 @ conductance).sum()

    def solve(self, conductance: Floats) -> Floats:
        return condition(self.data, self.pattern, self.ground(np.arange(self.data.p)), conductance).mean()

    def read(self, v0: float, state: Iterate) -> Groups:
        return (components(self.data.edges[state.chances[0] >= 0.5], self.data.p),)

    def plain_guesses(self) -> list[Groups]:
        return [(components(self.data.edges, self.data.p),)]

    def contract(self, groups: Groups) -> tuple[Ints, Ints, Floats]:
        (labels,) = groups
        return labels, *merging.neighbours(self.data.edges, labels, np.ones(len(self.cost)))

    def log_prior(self, groups: Groups) -> float:
        return float(cut_prior(self.cost, self.cost[self.data.differences(groups[0]) != 0].sum()))

    def improve(self, groups: Groups) -> Scored:
        return merging.merge(self, self.cost, self.score(groups))
