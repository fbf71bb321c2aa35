"""An axis whose members may be grouped in any way, around at most k centres."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gammaln

from tloho_geo.models.inputs import check_count
from tloho_geo.support.arrays import Floats, Ints

SIZES = ("learned", "equal")
_DEFAULT_K = 20
_LLOYD_STEPS = 20


@dataclass(frozen=True, eq=False)
class Centres:
    size: int
    k: int
    learned: bool  # whether the clusters' shares are Dirichlet(1/k), or all 1/k as in the paper
    start: Ints

    @classmethod
    def of(cls, table: Floats, w: Floats, k: int | None, sizes: str) -> Self:
        """For the rows of a table (responses, rows, columns) that is centred on 0."""
        k = min(_DEFAULT_K if k is None else check_count("The most clusters", k), len(w))
        points = np.moveaxis(table, 1, 0).reshape(len(w), -1)
        # Starting with every member alone would leave no residual to tell the noise by.
        read = int(w.any(axis=1).sum())
        start = _k_means(points, np.tile(w, len(table)), min(k, math.ceil(0.75 * read), max(read - 1, 1)))
        return cls(len(w), k, sizes == "learned", start)

    def log_prior(self, labels: Ints) -> float:
        """Equation (46) counts the labellings that give one partition."""
        sizes = np.bincount(labels)
        return float(self._size_terms(sizes).sum() - gammaln(self.k - len(sizes) + 1))

    def mergers(self, labels: Ints) -> tuple[Ints, Floats]:
        sizes = np.bincount(labels)
        pairs = np.column_stack(np.triu_indices(len(sizes), 1))
        gain = self._size_terms(sizes[pairs].sum(axis=1)) - self._size_terms(sizes[pairs]).sum(axis=1)
        return pairs, gain - np.log(self.k - len(sizes) + 1)

    def moved(self, labels: Ints, fit: Floats) -> Ints:
        return in_order((fit + self.learned * np.log(np.bincount(labels))).argmax(axis=1))

    def _size_terms(self, sizes: Ints) -> Floats:
        return self.learned * (gammaln(sizes + 1 / self.k) - gammaln(1 / self.k))


def in_order(labels: Ints) -> Ints:
    """Renumber by first appearance."""
    _, first, which = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[which]


def _k_means(points: Floats, w: Floats, k: int) -> Ints:
    """Lloyd's algorithm with a weight on every coordinate, from seeds that are each the farthest so far."""
    points = np.where(w > 0, points, 0.0)
    seeds, distance = [], (w * points**2).sum(axis=1)
    for step in range(k):
        seeds.append(distance.argmax())
        to_seed = (w * (points - points[seeds[-1]]) ** 2).sum(axis=1)
        distance = np.minimum(distance, to_seed) if step else to_seed
    centres, pull = points[seeds], w * points
    for _ in range(_LLOYD_STEPS):
        labels = (pull @ centres.T - w @ centres.T**2 / 2).argmax(axis=1)
        members = np.equal.outer(np.unique(labels), labels).astype(float)
        centres = members @ pull / np.maximum(members @ w, 1e-300)
    return in_order(labels)
