"""Sparse LDLᵀ of a weighted graph Laplacian plus a diagonal, with the pattern worked out once.

Read as a circuit, the matrix has a conductance on each edge and one from each node to ground. Eliminating a
node only ever adds conductances, so nothing cancels, however many orders of magnitude they span.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from tloho_geo.models.compiled import announce_compiling, kernel
from tloho_geo.models.linear.data import components, first_members
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.progress import Progress

_SMALL = 100  # up to here, a good order costs more to find than it saves


class Pattern(NamedTuple):
    """Where L has entries below its diagonal. Rows and columns are in elimination order."""

    order: Ints  # the node eliminated at each step
    start: Ints  # column j's entries are start[j]:start[j + 1], by rising row
    row: Ints
    column: Ints
    row_start: Ints  # row i's entries are by_row[row_start[i]:row_start[i + 1]]
    by_row: Ints
    slot: Ints  # the entry of each edge


class Factor(NamedTuple):
    pattern: Pattern
    share: Floats  # minus L's entries
    pivot: Floats  # D


def analyse(edges: Ints, p: int) -> Pattern:
    """The pattern for a graph, which may repeat edges."""
    position = _minimum_degree(edges, p)
    low, high = np.sort(position[edges], axis=1).T
    below: list[set[int]] = [set() for _ in range(p)]
    for j, i in zip(low.tolist(), high.tolist(), strict=True):
        below[j].add(i)
    rows: list[int] = []
    for entries in below:
        if ordered := sorted(entries):
            below[ordered[0]].update(ordered[1:])
            rows += ordered
    row = np.array(rows, dtype=np.int64)
    column = np.repeat(np.arange(p), [len(entries) for entries in below])
    by_row = np.argsort(row, kind="stable")
    start, row_start = (np.searchsorted(keys, np.arange(p + 1)) for keys in (column, row[by_row]))
    slot = np.searchsorted(column * p + row, low * p + high)
    # Unsigned indices spare the compiled loops a test for negative ones.
    parts = (np.argsort(position), start, row, column, row_start, by_row, slot)
    return Pattern(*(part.astype(np.uint32) for part in parts))


def factorise(pattern: Pattern, ground: Floats, conductance: Floats) -> Factor:
    """Factor diag(ground) + the Laplacian. Every connected group needs some positive `ground`."""
    return Factor(pattern, *_eliminate(*pattern, ground, conductance))


def whiten(factor: Factor, vectors: Floats) -> Floats:
    """D^(-1/2) L⁻¹ times each row of `vectors`."""
    pattern = factor.pattern
    return _forward(pattern.order, pattern.start, pattern.row, factor.share, factor.pivot, vectors)


def colour(factor: Factor, white: Floats) -> Floats:
    """L⁻ᵀ D^(-1/2) times a vector, or each row of a matrix. After `whiten`, this completes a solve."""
    if white.ndim > 1:
        return np.array([colour(factor, np.ascontiguousarray(row)) for row in white])
    pattern = factor.pattern
    return _backward(pattern.order, pattern.start, pattern.row, factor.share, factor.pivot, white)


def compile_solver(progress: Progress) -> None:
    """Have a solve compiled on this thread, where Ctrl-C can reach the compiler, and say so if it is slow."""
    announce_compiling(_backward, progress)  # the last of the three
    factor = factorise(analyse(np.array([[0, 1]]), 2), np.ones(2), np.ones(1))
    colour(factor, whiten(factor, np.ones((1, 2))))


def effective_resistances(edges: Ints, p: int) -> Floats:
    """The resistance across each edge when all are 1 ohm: the share of spanning trees that hold it."""
    pattern = analyse(edges, p)
    ground = np.zeros(p)
    ground[first_members(components(edges, p))] = 1
    factor = factorise(pattern, ground, np.ones(len(edges)))
    diagonal, below = _selected_inverse(pattern.start, pattern.row, factor.share, factor.pivot)
    slot = pattern.slot
    return diagonal[pattern.row[slot]] + diagonal[pattern.column[slot]] - 2 * below[slot]


def _minimum_degree(edges: Ints, p: int) -> Ints:
    """Each node's place in an order that keeps L sparse. SciPy offers one only through a factorisation."""
    degree = np.bincount(edges.ravel(), minlength=p)
    if p <= _SMALL:
        return np.argsort(np.argsort(degree, kind="stable"))
    places = np.concatenate([edges, edges[:, ::-1], np.column_stack([np.arange(p)] * 2)]).astype(np.int32)
    matrix = csc_array((np.concatenate([-np.ones(edges.size), degree + 1.0]), tuple(places.T)), shape=(p, p))
    return splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).perm_c.astype(np.int64)


@kernel
def _eliminate(
    order: Ints,
    start: Ints,
    row: Ints,
    column: Ints,
    row_start: Ints,
    by_row: Ints,
    slot: Ints,
    ground: Floats,
    conductance: Floats,
) -> tuple[Floats, Floats]:
    p = len(order)
    share, pivot, leak, gained = np.zeros(len(row)), np.empty(p), np.empty(p), np.zeros(p)
    for edge in range(len(slot)):
        share[slot[edge]] += conductance[edge]
    for j in range(p):
        leak[j] = ground[order[j]]
        for entry in by_row[row_start[j] : row_start[j + 1]]:
            k = column[entry]
            leak[j] += share[entry] * leak[k]
            link = share[entry] * pivot[k]
            for later in range(entry + 1, start[k + 1]):
                gained[row[np.uint64(later)]] += link * share[np.uint64(later)]
        total = leak[j]
        for entry in range(start[j], start[j + 1]):
            share[entry] += gained[row[entry]]
            gained[row[entry]] = 0.0
            total += share[entry]
        pivot[j] = total
        for entry in range(start[j], start[j + 1]):
            share[entry] /= total
    return share, pivot


@kernel
def _forward(order: Ints, start: Ints, row: Ints, share: Floats, pivot: Floats, vectors: Floats) -> Floats:
    result = np.zeros(vectors.shape)
    for k in range(len(vectors)):
        white = result[k]
        for j in range(len(order)):
            value = white[j] + vectors[k, order[j]]
            for entry in range(start[j], start[j + 1]):
                white[row[entry]] += share[entry] * value
            white[j] = value / np.sqrt(pivot[j])
    return result


@kernel
def _backward(order: Ints, start: Ints, row: Ints, share: Floats, pivot: Floats, white: Floats) -> Floats:
    solved, result = np.empty(len(order)), np.empty(len(order))
    for j in range(len(order) - 1, -1, -1):
        value = white[j] / np.sqrt(pivot[j])
        for entry in range(start[j], start[j + 1]):
            value += share[entry] * solved[row[entry]]
        solved[j] = result[order[j]] = value
    return result


@kernel
def _selected_inverse(start: Ints, row: Ints, share: Floats, pivot: Floats) -> tuple[Floats, Floats]:
    """The inverse's diagonal and its entries on L's pattern, by Takahashi's recurrence."""
    diagonal, below = 1 / pivot, np.zeros(len(row))
    for j in range(len(pivot) - 1, -1, -1):
        for a in range(start[j], start[j + 1]):
            below[a] += share[a] * diagonal[row[a]]
            # The later rows of this column all appear in column row[a].
            entry = np.int64(start[row[a]])
            for b in range(a + 1, start[j + 1]):
                while row[entry] != row[b]:
                    entry += 1
                below[a] += share[b] * below[entry]
                below[b] += share[a] * below[entry]
            diagonal[j] += share[a] * below[a]
    return diagonal, below
