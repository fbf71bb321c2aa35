"""Getis-Ord G* and Kulldorff's scan. Both get our baseline and overdispersion, so only the method differs.

Each returns a signed score a node. Those beyond a threshold, set on runs with nothing planted, are flagged.
"""

import functools
import warnings
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from benchmarks.detection.cases import city
from tloho_geo.baseline.signal import Signal, signed_root
from tloho_geo.support.arrays import Floats, Ints

HOPS = (0, 1, 2, 3)
LARGEST_CIRCLES = (5, 15, 50, 150)
_LEAST_SCORE = 2.5  # below any threshold


def _roads(name: str) -> sparse.csr_array:
    network = city(name)[0]
    edges, length = np.vstack([network.edges, network.ties]), np.append(network.length, network.tie_length)
    half = sparse.coo_array((length, edges.T), shape=(network.size,) * 2)
    return (half + half.T).tocsr()


@functools.cache
def _neighbours(name: str, hops: int) -> Any:
    from libpysal.weights import W

    step = _roads(name).astype(bool) + sparse.eye_array(city(name)[0].size, dtype=bool)
    reach = sparse.linalg.matrix_power(step.astype(float), hops).tolil()
    return W({node: list(row) for node, row in enumerate(reach.rows)}, silence_warnings=True)


def getis_ord(name: str, signal: Signal, hops: int) -> Floats:
    """esda's G* z-scores of the standardised residuals, made positive as G* requires."""
    from esda import G_Local

    scale = signal.dispersion
    residual = signed_root(signal.observed / scale, signal.trials / scale, signal.share)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        local = G_Local(
            residual - residual.min() + 1, _neighbours(name, hops), "B", permutations=0, star=None
        )
    return np.nan_to_num(local.Zs)


@functools.cache
def _nearest(name: str) -> Ints:
    """Each node's nearest nodes by road, itself first; padded with an index one past the last."""
    distance = csgraph.dijkstra(_roads(name))
    order = np.argsort(distance, axis=1, kind="stable")[:, : min(max(LARGEST_CIRCLES), len(distance) // 2)]
    return np.where(np.isfinite(np.take_along_axis(distance, order, axis=1)), order, len(distance))


def kulldorff(name: str, signal: Signal) -> dict[int, Floats]:
    """The Bernoulli scan for high and low rates with its secondary clusters, for each largest circle."""
    nearest = _nearest(name)
    cases, trials = (np.append(x / signal.dispersion, 0) for x in (signal.observed, signal.trials))
    inside, total = cases[nearest].cumsum(axis=1), trials[nearest].cumsum(axis=1)
    share = cases.sum() / trials.sum()
    outside = signed_root(cases.sum() - inside, trials.sum() - total, share)
    within = signed_root(inside, total, share)
    score = np.sign(within) * np.hypot(within, outside)
    return {largest: _clusters(score[:, :largest], nearest) for largest in LARGEST_CIRCLES}


def _clusters(score: Floats, nearest: Ints) -> Floats:
    size = np.abs(score).argmax(axis=1)
    best = score[np.arange(len(score)), size]
    result = np.zeros(len(score) + 1)
    for centre in np.argsort(-np.abs(best))[: (np.abs(best) > _LEAST_SCORE).sum()]:
        members = nearest[centre, : size[centre] + 1]
        if not result[members].any():
            result[members] = best[centre]
    return result[:-1]
