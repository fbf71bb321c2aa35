"""The path over v0: EM proposes partitions, and the exact score selects one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from tloho_geo.errors import InputError
from tloho_geo.models.bayes_msg import em, merging
from tloho_geo.models.bayes_msg.model import Model, score
from tloho_geo.models.inputs import check_positive
from tloho_geo.models.linear.cholesky import analyse, effective_resistances
from tloho_geo.models.linear.data import Data, components, first_members, observe
from tloho_geo.models.posterior import PointEstimate
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.progress import Progress, silent

# Variances, as multiples of a typical node's noise variance.
_V0 = np.geomspace(1e-4, 1, 17)
_STARTS = (0.1, 1.0, 10.0)
_LEAST_V1 = 100.0
_STAGE = "Searching the BayesMSG path"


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

    A number fixes `sigma`, or the slab's relative variance `v1`. The prior counts a cut edge by its effective
    `resistance`, or with `cuts="edges"` as 1; on a forest these agree. `merge` improves each candidate by
    merging clusters. `cuts="edges", merge=False` is the published procedure.
    """
    if cuts not in ("resistance", "edges"):
        raise InputError(f"cuts must be 'resistance' or 'edges', not {cuts!r}.")
    data = observe(y, edges, weights, X)
    parts = components(data.edges, data.p)
    level = _levels(data.contract(parts))[parts]
    data = replace(data, y=data.y - data.fitted(level))
    sigma = None if sigma is None else check_positive("sigma", sigma)
    resistance = effective_resistances(data.edges, data.p)
    model = Model(
        data=data,
        v1=_slab_variance(data, sigma) if v1 is None else check_positive("v1", v1),
        b=data.sigma_floor() ** 2,
        sigma=sigma,
        anchors=first_members(parts),
        resistance=resistance,
        cost=resistance if cuts == "resistance" else np.ones(len(resistance)),
    )
    best, best_v0, path = score(model, parts), None, []
    for v0, labels in _candidates(model):
        found = score(model, labels)
        if merge:
            found = merging.merge(model, found)
        if found.score > best.score:
            best, best_v0 = found, v0
        path.append({"v0": v0, "clusters": len(found.values), "score": found.score})
        progress(_STAGE, len(path) / (len(_V0) * len(_STARTS)))
    progress(_STAGE, 1.0)
    info = {"v0": best_v0, "v1": model.v1, "sigma": best.sigma, "score": best.score, "cuts": cuts}
    return PointEstimate(best.values[best.labels] + level, best.labels, info | {"path": path})


def _candidates(model: Model) -> Iterator[tuple[float, Ints]]:
    """EM's partition at each v0. Local optima abound, so it starts from several smoothings of the data."""
    data = model.data
    if len(data.edges) == 0:
        return
    pattern, unit = analyse(data.edges, data.p), min(1 / _typical(data.information), model.v1 / 10)
    for smoothing in _STARTS:
        start = em.maximise(model, pattern, unit * smoothing, np.ones(len(data.edges)))
        for v0 in (unit * _V0).tolist():
            fused = em.converge(model, pattern, v0, start.beta, start.sigma).fused
            yield v0, components(data.edges[fused >= 0.5], data.p)


def _levels(grouped: Data) -> Floats:
    """The least-squares value of each group; 0 where the data say nothing."""
    return grouped.y if grouped.X is None else np.linalg.lstsq(grouped.X, grouped.y)[0]


def _slab_variance(data: Data, sigma: float | None) -> float:
    """Wide against the noise, and against the largest value, which would otherwise drag its neighbours."""
    typical = _typical(data.information)
    largest = np.abs(data.pull / (data.information + typical)).max() / (sigma or data.rough_sigma())
    return float(max(_LEAST_V1 * (1 if data.X is None else data.n) / typical, largest**2))


def _typical(information: Floats) -> float:
    return float(np.median(information[information > 0])) if information.any() else 1.0
