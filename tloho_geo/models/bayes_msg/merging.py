"""Raising a partition's score by merging neighbouring clusters.

A v0 small enough to keep a faint edge also cuts out specks of noise, and each speck costs score.
"""

import numpy as np

from tloho_geo.models.bayes_msg.model import Model, Scored, cut_prior, score
from tloho_geo.models.linear.data import components
from tloho_geo.support.arrays import Floats, Ints

_SHARE_PER_ROUND = 0.3


def merge(model: Model, start: Scored) -> Scored:
    """The best partition met while merging in rounds. A rough gain picks the pairs; exact scores judge."""
    best = current = start
    while len(pairs := _choose(*_promising(model, current), len(current.values))):
        current = score(model, components(pairs, len(current.values))[current.labels])
        best = max(best, current, key=lambda scored: scored.score)
    return best


def _promising(model: Model, current: Scored) -> tuple[Ints, Floats]:
    """Pairs of clusters whose merger should pay, best first, and each cluster's information."""
    grouped, size = model.data.contract(current.labels), len(current.values)
    cost = model.cost[model.data.differences(current.labels) != 0]
    keys, which = np.unique(np.sort(grouped.edges, axis=1) @ [size, 1], return_inverse=True)
    pairs = np.column_stack(np.divmod(keys, size))
    weight = grouped.information + np.bincount(grouped.edges.ravel(), minlength=size) / model.v1
    precision = 1 / (1 / weight[pairs]).sum(axis=1)
    loss = precision * (np.diff(current.values[pairs])[:, 0] / current.sigma) ** 2 / 2
    saving = cut_prior(model, cost.sum() - np.bincount(which, cost)) - cut_prior(model, cost.sum())
    # While most edges are cut, the prior favours cutting more. Merge on through that.
    saving = np.maximum(saving, 0) + np.log1p(precision * model.v1 / np.bincount(which)) / 2
    order = np.argsort(loss / saving, kind="stable")
    return pairs[order[(loss < saving)[order]]], weight


def _choose(pairs: Ints, weight: Floats, size: int) -> Ints:
    """The first few pairs that leave one another's gains much as they were: a light cluster moves once."""
    lighter_first = np.take_along_axis(pairs, np.argsort(weight[pairs], axis=1), axis=1)
    chosen, moved, grown = [], set(), set()
    for light, heavy in lighter_first[: max(1, int(_SHARE_PER_ROUND * size))].tolist():
        if light not in moved and light not in grown and heavy not in moved:
            chosen.append((light, heavy))
            moved.add(light)
            grown.add(heavy)
    return np.array(chosen, dtype=np.int64)
