"""`bayes_msg.cluster` and `.bicluster`: members are joined to all centres, and fused to one (4.2, 5.3)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.special import softmax

from tloho_geo.models.bayes_msg.centres import SIZES, Centres, in_order
from tloho_geo.models.bayes_msg.model import Chances, Groups, Iterate, common_fields, typical
from tloho_geo.models.bayes_msg.tables import KINDS, Blocks, Table, cartesian_links, cell_labels
from tloho_geo.models.inputs import check_choice, check_responses
from tloho_geo.models.linear.data import Data, components
from tloho_geo.models.posterior import PointEstimate
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.progress import Progress, silent

_PATH_LENGTH = 24
_LEAST_SPREAD = 100.0
_SAME_CENTRE = 0.2  # in noise standard deviations


def cluster(
    y: ArrayLike,
    k: int | None = None,
    *,
    weights: ArrayLike | None = None,
    sigma: float | None = None,
    v1: float | None = None,
    sizes: str = "learned",
    merge: bool = True,
    progress: Progress = silent,
) -> PointEstimate:
    """Group the rows of y, (n,) or (n, d), into as many round clusters as they call for, and at most `k`.

    `k` is 20 unless given. The prior learns the clusters' `sizes`; under the paper's, `sizes="equal"`, every
    labelling is as likely, which splits large clusters in few dimensions. Other options are as in `fit`.

    >>> cluster([4.1, -2.0, 3.9, -2.1, 4.0, -1.9]).labels.tolist()
    [0, 1, 0, 1, 0, 1]
    """
    signal, w = check_responses(y, weights, 1)
    model = Clustering.of(signal, w[:, None], (k, 1), "kronecker", sizes, sigma, v1)
    found = model.blocks(np.shape(y), merge, progress)
    del found.info["kind"]
    return PointEstimate(found.estimate, found.row_labels, found.info)


def bicluster(
    y: ArrayLike,
    k_rows: int | None = None,
    k_columns: int | None = None,
    *,
    kind: str = "cartesian",
    weights: ArrayLike | None = None,
    sigma: float | None = None,
    v1: float | None = None,
    sizes: str = "learned",
    merge: bool = True,
    progress: Progress = silent,
) -> Blocks:
    """Cluster a table's rows and its columns at once, in any order, with one value where two clusters cross.

    The "cartesian" `kind` has centres for rows and for columns, and "kronecker" a centre for each block.
    `weights` has one for each cell. Other options are as in `cluster`.
    """
    check_choice("kind", kind, KINDS)
    model = Clustering.of(*check_responses(y, weights, 2), (k_rows, k_columns), kind, sizes, sigma, v1)
    return model.blocks(np.shape(y), merge, progress)


@dataclass(frozen=True, eq=False)
class Clustering(Table):
    """q is (members, centres) for each axis. The centres are always at their best values given q and β."""

    axes: tuple[Centres, Centres]

    @classmethod
    def of(
        cls,
        y: Floats,
        w: Floats,
        most: tuple[int | None, int | None],
        kind: str,
        sizes: str,
        sigma: float | None,
        v1: float | None,
    ) -> Self:
        check_choice("sizes", sizes, SIZES)
        cells = Data(y, w.ravel(), None, np.empty((0, 2), int))
        table = (y - cells.pull.sum(axis=1, keepdims=True) / w.sum()).reshape(-1, *w.shape)
        axes = Centres.of(table, w, most[0], sizes), Centres.of(table.swapaxes(1, 2), w.T, most[1], sizes)

        def guess(data: Data) -> float:
            """With no neighbours to compare, from the clusters that EM starts with."""
            labels = cell_labels((axes[0].start, axes[1].start))
            grouped = data.contract(labels)
            within = data.squared_errors(grouped.y[:, labels]).sum() / len(y) / max(data.n - grouped.n, 1)
            return max(math.sqrt(within), 1e-4 * data.rough_sigma())

        model = cls(*common_fields(cells, sigma, v1, np.zeros(w.size, int), guess), axes, kind)
        # A block's prior precision is about centres × size / v1. This gives it room for the data's spread.
        centres = sum(math.prod(axes[which].k for which in along) for along in model.ties)
        spread = max(_LEAST_SPREAD, (cells.w * model.data.y**2).sum() / len(y) / model.rough_sigma**2)
        return replace(model, v1=centres * spread / typical(cells.w)) if v1 is None else model

    @property
    def ties(self) -> list[tuple[int, ...]]:
        """For each set of centres, the axes along which it gathers cells."""
        return [(0,), (1,)] if self.kind == "cartesian" else [(0, 1)]

    @property
    def unknowns(self) -> int:
        sizes = (
            [each.k if a in along else each.size for a, each in enumerate(self.axes)] for along in self.ties
        )
        return self.data.p + sum(map(math.prod, sizes))

    def starts(self) -> Iterator[tuple[float, Iterate]]:
        chances = tuple(np.eye(axis.k)[axis.start] for axis in self.axes)
        beta = self.smooth(self.unit / 10, chances, 0 * self.level)[0]
        start = Iterate(chances, np.where(self.data.w > 0, self.data.y, beta), self.rough_sigma)
        # Centres only begin to meet once v0 is about the number of cells.
        path = np.geomspace(min(self.unit * self.data.n, self.v1 / 100), self.v1 / 2, _PATH_LENGTH)
        return ((v0, start) for v0 in path.tolist())

    def expect(self, v0: float, state: Iterate) -> Chances:
        """Equation (40), and its forms in section 5.3."""
        beta, chances = state.beta.reshape(self.shape) / state.sigma, list(state.chances)
        for along in self.ties:
            centres = self._centres(v0, state.chances, along, beta)
            for which in along:
                others, rest = tuple(set(along) - {which}), (0, 2 - which)
                mean, square = (_mix(each, chances, others, back=True) for each in (centres, centres**2))
                closeness = np.tensordot(beta, mean, (rest, rest)) - square.sum(axis=rest) / 2
                chances[which] = softmax(closeness * (1 / v0 - 1 / self.v1), axis=1)
        return tuple(chances)

    def smooth(self, v0: float, chances: Chances, beta: Floats) -> tuple[Floats, float]:
        def laplacian(x: Floats) -> Floats:
            total = np.zeros(x.shape)
            for along in self.ties:
                centres = self._centres(v0, chances, along, x)
                degree = 1 / v0 + (math.prod(self.axes[which].k for which in along) - 1) / self.v1
                total += degree * x - self._send(v0, chances, along, centres, back=True)
            return total

        return self.solve(laplacian, beta, None)

    def read(self, v0: float, state: Iterate) -> Groups:
        """Section 4.7.2: centres that have met count as one."""
        groups = []
        for which, q in enumerate(state.chances):
            centres = self._centres(v0, state.chances, (which,), state.beta.reshape(self.shape))
            points = np.moveaxis(centres, 1 + which, 0).reshape(q.shape[1], -1)
            gaps = np.array([((points - point) ** 2).mean(axis=1) for point in points])
            same = components(np.argwhere(gaps < (_SAME_CENTRE * state.sigma) ** 2 * self.unit), len(points))
            groups.append(in_order((q @ np.eye(same.max() + 1)[same]).argmax(axis=1)))
        return tuple(groups)

    def plain_guesses(self) -> list[Groups]:
        rows, columns = (axis.start for axis in self.axes)
        return [(0 * rows, 0 * columns), (rows, columns), (rows, 0 * columns), (0 * rows, columns)]

    def links(self, groups: Groups) -> sparse.csr_array:
        if self.kind == "kronecker":
            return sparse.csr_array(_centre_links(cell_labels(groups), self.axes[0].k * self.axes[1].k))
        return cartesian_links(
            [_centre_links(z, a.k) for a, z in zip(self.axes, groups, strict=True)], groups
        )

    def _centres(self, v0: float, chances: Chances, along: tuple[int, ...], beta: Floats) -> Floats:
        return self._send(v0, chances, along, beta) / self._send(v0, chances, along, np.ones_like(beta[:1]))

    def _send(
        self, v0: float, chances: Chances, along: tuple[int, ...], x: Floats, back: bool = False
    ) -> Floats:
        """Sums over the edges, by conductance, from cells to centres or back."""
        everything = x.sum(axis=tuple(1 + which for which in along), keepdims=True)
        return _mix(x, chances, along, back) * (1 / v0 - 1 / self.v1) + everything / self.v1


def _mix(x: Floats, chances: Chances | list[Floats], along: tuple[int, ...], back: bool) -> Floats:
    for which in along:
        q = chances[which] if back else chances[which].T
        x = np.moveaxis(np.tensordot(q, x, (1, 1 + which)), 0, 1 + which)
    return x


def _centre_links(labels: Ints, k: int) -> Floats:
    """Equation (43), with the empty centres among the k integrated out."""
    sizes = np.bincount(labels)
    return np.add.outer(sizes, sizes) + (k - len(sizes)) * np.outer(sizes, sizes) / len(labels)
