"""`bayes_msg.product`: a graph on the rows times a graph on the columns (sections 5.1 and 5.2)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from tloho_geo.errors import InputError
from tloho_geo.models.bayes_msg import em
from tloho_geo.models.bayes_msg.graph import CUTS
from tloho_geo.models.bayes_msg.merging import cut_saving, neighbours
from tloho_geo.models.bayes_msg.model import Chances, Groups, Iterate, common_fields, cut_prior
from tloho_geo.models.bayes_msg.tables import KINDS, Blocks, Table, cartesian_links
from tloho_geo.models.inputs import check_choice, check_edges, check_responses
from tloho_geo.models.linear.cholesky import effective_resistances
from tloho_geo.models.linear.data import Data, chain_edges, components
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.progress import Progress, silent

# Variances, as multiples of a typical cell's noise variance.
_V0 = np.geomspace(1e-3, 1, 7)
_SMOOTHINGS = (0.3, 3.0)


def product(
    y: ArrayLike,
    row_edges: ArrayLike | None = None,
    column_edges: ArrayLike | None = None,
    *,
    kind: str = "cartesian",
    weights: ArrayLike | None = None,
    sigma: float | None = None,
    v1: float | None = None,
    cuts: str = "resistance",
    merge: bool = True,
    progress: Progress = silent,
) -> Blocks:
    """Cut a table's rows into connected groups, and its columns too, with one value where two groups cross.

    For places by weeks, that gives districts, periods, and each district's level in each period.

    Args:
        y: (rows, columns), or (rows, columns, responses).
        row_edges: An (m, 2) array of neighbouring rows. None joins each to the next.
        column_edges: The same for columns.
        kind: "cartesian" joins cells along a row or a column; "kronecker" joins diagonal neighbours too.
        weights: (rows, columns) inverse relative variances. A cell with 0 has no reading, and may hold NaN.
        sigma, v1, cuts, merge, progress: As in `fit`.

    >>> result = product([[0.1, 0.0, 5.1, 4.9], [-0.1, 0.1, 5.0, 5.1], [0.0, -0.1, 0.1, 0.0]])
    >>> result.row_labels.tolist(), result.column_labels.tolist()
    ([0, 0, 1], [0, 0, 1, 1])
    """
    check_choice("kind", kind, KINDS)
    check_choice("cuts", cuts, CUTS)
    signal, w = check_responses(y, weights, 2)
    rows = Neighbours.of("row_edges", row_edges, w.shape[0], cuts)
    columns = Neighbours.of("column_edges", column_edges, w.shape[1], cuts)
    return Product.of(signal, w, rows, columns, kind, sigma, v1).blocks(np.shape(y), merge, progress)


@dataclass(frozen=True, eq=False)
class Neighbours:
    """An axis whose groups are connected in a graph."""

    size: int
    edges: Ints
    cost: Floats  # how many times each edge counts in the prior on cuts

    @classmethod
    def of(cls, name: str, edges: ArrayLike | None, size: int, cuts: str) -> Self:
        try:
            pairs = chain_edges(size) if edges is None else check_edges(edges, size)[0]
        except InputError as error:
            raise InputError(f"In {name}: {error}") from None
        return cls(
            size, pairs, effective_resistances(pairs, size) if cuts == "resistance" else np.ones(len(pairs))
        )

    def log_prior(self, labels: Ints) -> float:
        return float(cut_prior(self.cost, self.cost[np.not_equal(*labels[self.edges.T])].sum()))

    def mergers(self, labels: Ints) -> tuple[Ints, Floats]:
        pairs, between = neighbours(self.edges, labels, self.cost)
        return pairs, cut_saving(self.cost, between)

    def moved(self, labels: Ints, fit: Floats) -> Ints:
        """Members may join a neighbour's group, and pay for the edges that they cut."""
        touching = _adjacency(self.edges, self.cost, self.size) @ np.eye(fit.shape[1])[labels]
        cut = self.cost[np.not_equal(*labels[self.edges.T])].sum()
        price = max(np.log((self.cost.sum() - cut + 1) / (cut + 1)), 0)
        own = labels[:, None] == np.arange(fit.shape[1])
        chosen = np.where(own | (touching > 0), fit + price * touching + 1e-9 * own, -np.inf).argmax(axis=1)
        return components(self.edges[np.equal(*chosen[self.edges.T])], self.size)

    def laplacian(self, conductance: Floats) -> Floats:
        adjacency = _adjacency(self.edges, conductance, self.size).toarray()
        return np.diag(adjacency.sum(axis=1)) - adjacency


@dataclass(frozen=True, eq=False)
class Product(Table):
    """An edge between cells is in the spike if its row edge and its column edge both are.

    Every row and column has a loop that is always in the spike. The Cartesian product has the edges made of
    one loop. The Kronecker product has all: without loops, that of two chains would fall in two.
    """

    axes: tuple[Neighbours, Neighbours]
    made_of: Ints  # (2, edges) each edge's row edge and column edge; a loop is numbered after the last
    resistance: Floats

    @classmethod
    def of(
        cls,
        y: Floats,
        w: Floats,
        rows: Neighbours,
        columns: Neighbours,
        kind: str,
        sigma: float | None,
        v1: float | None,
    ) -> Self:
        (down, row_loops), (across, column_loops) = map(_arcs, (rows, columns))
        factors = [(down, column_loops), (row_loops, across)]
        if kind == "kronecker":
            factors += [(down, across), (down, across[:, [1, 0, 2]])]
        pairs = [np.stack(np.broadcast_arrays(a[:, None], b[None])).reshape(2, -1, 3) for a, b in factors]
        row, column = np.concatenate(pairs, axis=1)
        edges = np.asfortranarray(row[:, :2] * columns.size + column[:, :2])

        def guess(data: Data) -> float:
            """Along the calmer axis: neighbouring places may differ far more than neighbouring weeks."""
            down, across = (edges[column[:, 0] == column[:, 1]], edges[row[:, 0] == row[:, 1]])
            return min(replace(data, edges=each).rough_sigma() for each in (down, across))

        fields = common_fields(Data(y, w.ravel(), None, edges), sigma, v1, components(edges, w.size), guess)
        if kind == "cartesian":
            resistance = _cartesian_resistances(rows, columns)
        else:  # These have no closed form, but their mean has, and they only steer the proposals.
            resistance = np.full(len(edges), (w.size - len(fields[2])) / max(len(edges), 1))
        return cls(*fields, (rows, columns), kind, np.array([row[:, 2], column[:, 2]]), resistance)

    def starts(self) -> Iterator[tuple[float, Iterate]]:
        return em.smoothed_starts(self, [len(axis.edges) for axis in self.axes], _SMOOTHINGS, _V0)

    def expect(self, v0: float, state: Iterate) -> Chances:
        """Equations (55) and (56), or (61) and (62)."""
        evidence, chances = em.edge_evidence(self, v0, state, self.resistance), list(state.chances)
        for which, before in enumerate(state.chances):
            other = self._spread(chances[1 - which], 1 - which)
            total = np.bincount(self.made_of[which], other * evidence, len(before) + 1)
            chances[which] = em.spike_chances(total[:-1].astype(float), before)
        return tuple(chances)

    def smooth(self, v0: float, chances: Chances, beta: Floats) -> tuple[Floats, float]:
        data, (d, height, width) = self.data, self.shape
        conductance = em.conductances(self, v0, self._spread(chances[0], 0) * self._spread(chances[1], 1))
        half = sparse.coo_array((conductance, tuple(data.edges.T)), shape=(data.p, data.p))
        other_half, degree = half.T, half.sum(axis=0) + half.sum(axis=1)

        def laplacian(x: Floats) -> Floats:
            return np.array([degree * r - half @ r - other_half @ r for r in x.reshape(d, -1)]).reshape(
                x.shape
            )

        # With one weight a row, a Cartesian product is diagonal in its factors' eigenvectors.
        down, across = (
            axis.laplacian(np.bincount(part, conductance, len(axis.edges) + 1)[:-1] / repeats)
            for axis, part, repeats in zip(self.axes, self.made_of, (width, height), strict=True)
        )
        row_weight = data.w.reshape(height, width).mean(axis=1) + 1e-6 / self.unit
        (a, U), (b, V) = np.linalg.eigh(down + np.diag(row_weight)), np.linalg.eigh(across)
        spectrum = np.add.outer(a, b)
        return self.solve(laplacian, beta, lambda x: U @ (U.T @ x @ V / spectrum) @ V.T)

    def read(self, v0: float, state: Iterate) -> Groups:
        pairs = zip(self.axes, state.chances, strict=True)
        return tuple(components(axis.edges[fused >= 0.5], axis.size) for axis, fused in pairs)

    def plain_guesses(self) -> list[Groups]:
        whole = tuple(components(axis.edges, axis.size) for axis in self.axes)
        rows, columns = (np.arange(axis.size) for axis in self.axes)
        # A faint pattern along one axis shows best when the other is whole.
        return [whole, (rows, columns), (rows, whole[1]), (whole[0], columns)]

    def links(self, groups: Groups) -> sparse.csr_array:
        pairs = zip(self.axes, groups, strict=True)
        between = [_adjacency(z[axis.edges], np.ones(len(axis.edges)), z.max() + 1) for axis, z in pairs]
        straight = cartesian_links(between, groups)
        return straight if self.kind == "cartesian" else straight + sparse.kron(*between, "csr")

    def _spread(self, fused: Floats, which: int) -> Floats:
        """From an axis's edges to the product's."""
        return np.append(fused, 1.0)[self.made_of[which]]


def _adjacency(edges: Ints, weights: Floats, size: int) -> sparse.csr_array:
    return sparse.csr_array(
        (np.tile(weights, 2), (edges.T.ravel(), edges.T[::-1].ravel())), shape=(size, size)
    )


def _arcs(axis: Neighbours) -> tuple[Ints, Ints]:
    """The edges and the loops, each as its two ends and its number."""
    m, nodes = len(axis.edges), np.arange(axis.size)
    return np.column_stack([axis.edges, np.arange(m)]), np.column_stack([nodes, nodes, np.full(axis.size, m)])


def _cartesian_resistances(rows: Neighbours, columns: Neighbours) -> Floats:
    """From the factors' spectra, in the order of the product's edges."""
    (a, U), (b, V) = (np.linalg.eigh(axis.laplacian(np.ones(len(axis.edges)))) for axis in (rows, columns))
    spectrum = np.add.outer(a, b)
    inverse = 1 / np.where(spectrum > 1e-10, spectrum, np.inf)
    down, across = np.subtract(*U[rows.edges.T]) ** 2, np.subtract(*V[columns.edges.T]) ** 2
    return np.append(down @ inverse @ V.T**2, U**2 @ inverse @ across.T)
