"""Checked observations of y = Xβ + noise, where β has a value at each node and X may be the identity."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from tloho_geo.models.inputs import check_design, check_edges, check_signal
from tloho_geo.support.arrays import Floats, Ints

_MEDIAN_ABSOLUTE_NORMAL = 0.6745


@dataclass(frozen=True, eq=False)
class Data:
    """With a design matrix, the weights are already folded into its rows and into y, and `w` is all 1."""

    y: Floats  # (n,), or (d, n) for d responses that share weights and design. β is laid out likewise
    w: Floats
    X: Floats | None
    edges: Ints

    @property
    def p(self) -> int:
        return len(self.w) if self.X is None else self.X.shape[1]

    @cached_property
    def n(self) -> int:
        """The observations that carry information."""
        return int(np.count_nonzero(self.w))

    @cached_property
    def information(self) -> Floats:
        """The diagonal of XᵀWX."""
        return self.w if self.X is None else (self.X**2).sum(axis=0)

    @cached_property
    def pull(self) -> Floats:
        """XᵀWy."""
        return self.w * self.y if self.X is None else self.y @ self.X

    @cached_property
    def compact(self) -> tuple[Floats, Floats]:
        """A design and a response with the same XᵀX and Xᵀy, and no more rows than columns."""
        assert self.X is not None
        if self.n <= self.p:
            return self.X, self.y
        basis, triangle = np.linalg.qr(self.X)
        return triangle, self.y @ basis

    def fitted(self, beta: Floats) -> Floats:
        return beta if self.X is None else beta @ self.X.T

    def squared_errors(self, beta: Floats) -> Floats:
        return self.w * (self.y - self.fitted(beta)) ** 2

    def differences(self, beta: Floats | Ints) -> Any:
        return beta.take(self.edges[:, 0], axis=-1) - beta.take(self.edges[:, 1], axis=-1)

    def contract(self, labels: Ints) -> "Data":
        """The same observations with a node for each group, and the edges between groups, repeats kept.

        Without a design matrix a group's observations become their mean, so residuals differ by a constant.
        """
        edges = labels[self.edges[self.differences(labels) != 0]]
        if self.X is not None:
            members = csr_array((np.ones(self.p), (np.arange(self.p), labels)))
            return Data(self.y, self.w, np.ascontiguousarray(self.X @ members), edges)
        w = np.bincount(labels, self.w).astype(float)
        sums = np.apply_along_axis(lambda pull: np.bincount(labels, pull), -1, self.pull)
        return Data(sums / np.where(w > 0, w, 1), w, None, edges)

    def rough_sigma(self) -> float:
        """A positive first guess at the noise scale: from neighbours' differences, else from y's size."""
        guesses = []
        if self.X is None:
            variance = (1 / np.where(self.w > 0, self.w, np.nan))[self.edges].sum(axis=1)
            steps = np.abs(self.differences(self.y) / np.sqrt(variance))
            if (steps := steps[~np.isnan(steps)]).size:
                guesses += [np.median(steps) / _MEDIAN_ABSOLUTE_NORMAL, np.sqrt(np.mean(steps**2))]
        elif self.n > self.p:
            beta = np.linalg.lstsq(self.X, self.y.T)[0].T
            guesses.append(np.sqrt(self.squared_errors(beta).mean() * self.n / (self.n - self.p)))
        sizes = np.abs(np.sqrt(self.w) * self.y)[..., self.w > 0]
        guesses.append(np.sqrt(np.mean(sizes**2)))
        # A guess as small as rounding error says nothing.
        return next((float(guess) for guess in guesses if guess > 1e-12 * np.median(sizes)), 1.0)

    def sigma_floor(self) -> float:
        """The one made-up residual in σ's prior: too small to matter, unless the data have no noise."""
        return self.rough_sigma() / 10


def observe(y: ArrayLike, edges: ArrayLike, weights: ArrayLike | None, X: ArrayLike | None) -> Data:
    """Check a model's arguments."""
    return arrange(*check_signal(y, weights), edges, X)


def arrange(signal: Floats, w: Floats, edges: ArrayLike, X: ArrayLike | None) -> Data:
    """Join checked observations to a graph and a design."""
    if X is None:
        return Data(np.where(w > 0, signal, 0.0), w, None, check_edges(edges, len(w))[0])
    rows, root = w > 0, np.sqrt(w)
    design = (check_design(X, len(w)) * root[:, None])[rows]
    pairs = check_edges(edges, design.shape[1])[0]
    return Data((signal * root)[..., rows], np.ones(len(design)), design, pairs)


def components(edges: Ints, p: int) -> Ints:
    """The connected group of each node, numbered from 0."""
    graph = coo_array((np.ones(len(edges)), tuple(edges.T.astype(np.int32))), shape=(p, p))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def first_members(labels: Ints) -> Ints:
    """One node of each group."""
    return np.unique(labels, return_index=True)[1]


def chain_edges(p: int) -> Ints:
    """Each node joined to the next."""
    return np.column_stack([np.arange(p - 1), np.arange(1, p)])
