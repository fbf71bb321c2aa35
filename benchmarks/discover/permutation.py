"""The space-time permutation scan (Kulldorff and others, 2005), for high and low rates.

Its cylinders are the nearest junctions by road over a stretch of hours. Expected counts come from the margins
within each hour of the week, which is SaTScan's adjustment for the day of the week made finer.
"""

import functools
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from benchmarks.discover.cities import FIRST, WEEKS, Case
from tloho_geo.baseline.span import Window
from tloho_geo.events import snap_events
from tloho_geo.simulated import district
from tloho_geo.support.arrays import Ints
from tloho_geo.support.network import Network

SIZES = (1, 2, 4, 8, 12, 18, 25, 40)
LENGTHS = (1, 2, 3, 4, 6, 9, 13, 19, 28, 40, 58, 84)
_LEAST = 10.0  # log likelihood ratio; below any threshold


class Cluster(NamedTuple):
    score: float
    sign: int
    junctions: Ints
    window: Window


@functools.cache
def _nearest(network: Network) -> list[Ints]:
    return [district(network, centre, max(SIZES)) for centre in range(network.size)]


def clusters(case: Case) -> list[Cluster]:
    """The most likely cluster, and the secondary ones that overlap no stronger one."""
    hours = [(FIRST + timedelta(hours=k), FIRST + timedelta(hours=k + 1)) for k in range(168 * WEEKS)]
    counts = snap_events(case.events, case.network).count(hours).T.reshape(-1, WEEKS, 168)
    expected = counts.sum(axis=1, keepdims=True) * counts.sum(axis=0) / np.maximum(counts.sum(axis=(0, 1)), 1)
    sums = np.array([counts, expected], np.float32).reshape(2, len(counts), -1)
    sums, found = np.pad(sums.cumsum(axis=2), ((0, 0), (0, 0), (1, 0))), []
    for nearest in _nearest(case.network):
        running = sums[:, nearest].cumsum(axis=1)[:, np.minimum(SIZES, len(nearest)) - 1]
        for length in LENGTHS:
            seen, due = running[..., length:] - running[..., :-length]
            size, start = np.nonzero((seen - due) ** 2 > _LEAST * (due + 0.1))
            got, owed = seen[size, start], due[size, start] + 1e-9
            score = xlogy(got, got / owed) - (got - owed)
            for k in np.argsort(-score)[: min((score > _LEAST).sum(), 6)]:
                window = Window(hours[start[k]][0], hours[start[k] + length - 1][1])
                found.append(
                    Cluster(
                        float(score[k]), int(np.sign(got[k] - owed[k])), nearest[: SIZES[size[k]]], window
                    )
                )
    kept: list[Cluster] = []
    for each in sorted(found, key=lambda cluster: -cluster.score):
        if not any(
            each.window.share_in(other.window) and np.isin(each.junctions, other.junctions).any()
            for other in kept
        ):
            kept.append(each)
    return kept
