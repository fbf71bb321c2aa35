"""Raising a partition's score by merging neighbouring clusters.

A v0 small enough to keep a faint edge also cuts out specks of noise, and each speck costs score.
"""

import numpy as np

from tloho_geo.models.bayes_msg.model import Model, Scored, cut_prior
from tloho_geo.models.linear.data import components
from tloho_geo.support.arrays import Floats, Ints

_SHARE_PER_ROUND = 0.3


def merge(model: Model, cost: Floats, start: Scored) -> Scored:
    """The best partition met while merging in rounds. A rough gain picks the pairs; exact scores judge."""
    best = current = start
    while (merged := merge_round(current.labels, *_prospects(model, cost, current))) is not None:
        current = model.score((merged,))
        best = max(best, current, key=lambda scored: scored.score)
    return best


def neighbours(edges: Ints, labels: Ints, amount: Floats) -> tuple[Ints, Floats]:
    """The pairs of clusters that edges join, and the sum of `amount` over each pair's edges."""
    ends, size = np.sort(labels[edges], axis=1), labels.max() + 1
    cut = ends[:, 0] != ends[:, 1]
    keys, which = np.unique(ends[cut] @ [size, 1], return_inverse=True)
    return np.column_stack(np.divmod(keys, size)), np.bincount(which, amount[cut]).astype(float)


def cut_saving(cost: Floats, between: Floats) -> Floats:
    """The rise in log prior from healing each pair's cuts, whose costs are `between`."""
    # While most edges are cut, the prior favours cutting more. Merge on through that.
    return np.maximum(cut_prior(cost, between.sum() - between) - cut_prior(cost, between.sum()), 0)


def merge_round(labels: Ints, pairs: Ints, loss: Floats, saving: Floats, weight: Floats) -> Ints | None:
    """Merge the best few pairs that should pay, or return None.

    A light cluster moves once, which leaves the gains of the other pairs much as they were.
    """
    paying = np.flatnonzero(loss < saving)
    pairs = pairs[paying[np.argsort(loss[paying] / saving[paying], kind="stable")]]
    lighter_first = np.take_along_axis(pairs, np.argsort(weight[pairs], axis=1), axis=1)
    chosen, moved, grown = [], set(), set()
    for light, heavy in lighter_first[: max(1, int(_SHARE_PER_ROUND * len(weight)))].tolist():
        if light not in moved and light not in grown and heavy not in moved:
            chosen.append((light, heavy))
            moved.add(light)
            grown.add(heavy)
    return components(np.array(chosen), len(weight))[labels] if chosen else None


def _prospects(model: Model, cost: Floats, current: Scored) -> tuple[Ints, Floats, Floats, Floats]:
    """Neighbouring clusters, the score that merging each pair would lose and save, and their information."""
    grouped, (d, size) = model.data.contract(current.labels), current.values.shape
    pairs, between = neighbours(model.data.edges, current.labels, cost)
    counts = neighbours(model.data.edges, current.labels, np.ones(len(cost)))[1]
    weight = grouped.information + np.bincount(grouped.edges.ravel(), minlength=size) / model.v1
    precision = 1 / (1 / weight[pairs]).sum(axis=1)
    loss = precision * ((np.diff(current.values[:, pairs])[..., 0] / current.sigma) ** 2).sum(axis=0) / 2
    return pairs, loss, cut_saving(cost, between) + d * np.log1p(precision * model.v1 / counts) / 2, weight
