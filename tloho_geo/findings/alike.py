"""Neighbouring groups whose levels took the same course, joined so that they are told once.

With many events the model can tell a fall of 55% from one of 60% next door. A reader need not.
"""

import numpy as np

from tloho_geo.support.arrays import Floats, Ints

_ALIKE = 0.5  # two courses differ by less than this share of the larger's spread


def join_alike(group_of: Ints, neighbours: Ints, estimate: Floats, weight: Floats, min_effect: float) -> Ints:
    """`estimate` and `weight` are (districts, periods). Groups that hardly moved are left as they are."""
    say, group_of = weight.sum(axis=1), group_of.copy()
    centred = estimate - estimate.mean(axis=1, keepdims=True)
    moved = (np.ptp(estimate, axis=1) > np.log1p(min_effect)) & (say > 0)
    edges = neighbours[moved[neighbours].all(axis=1)]
    while len(edges := edges[np.not_equal(*group_of[edges].T)]):
        shares = np.eye(group_of.max() + 1)[group_of].T * say
        courses = shares @ centred / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
        one, other = courses[group_of[edges].T]
        apart = (one - other).std(axis=1) / np.maximum(np.maximum(one.std(axis=1), other.std(axis=1)), 1e-9)
        if apart.min() >= _ALIKE:
            break
        kept, joined = group_of[edges[apart.argmin()]]
        group_of[group_of == joined] = kept
    return np.unique(group_of, return_inverse=True)[1]
