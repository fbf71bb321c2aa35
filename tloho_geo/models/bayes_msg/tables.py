"""What the models of a table share: a partition of its rows and one of its columns, crossing in blocks."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from tloho_geo.models.bayes_msg.merging import merge_round
from tloho_geo.models.bayes_msg.model import Groups, Model, Scored, fingerprint
from tloho_geo.models.bayes_msg.search import select
from tloho_geo.models.linear.banded import condition_in_band
from tloho_geo.models.linear.data import Data
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.progress import Progress

KINDS = ("cartesian", "kronecker")
_MOST_ROUNDS = 20
_CG_TOLERANCE = 1e-5
_CG_STEPS = 60


@dataclass(frozen=True, eq=False)
class Blocks:
    """A table fitted by one value for each group of rows in each group of columns. It has no intervals."""

    estimate: Floats  # in the data's shape
    labels: Ints  # (rows, columns) each cell's block
    row_labels: Ints  # numbered from 0 by first appearance, as are the columns'
    column_labels: Ints
    info: dict[str, Any] = field(default_factory=dict)  # tuning and the path, fit for JSON


class Axis(Protocol):
    """The prior on how the rows, or the columns, fall into groups."""

    @property
    def size(self) -> int: ...

    def log_prior(self, labels: Ints) -> float: ...

    def mergers(self, labels: Ints) -> tuple[Ints, Floats]:
        """The pairs of groups that may merge, and what each would add to the log prior."""

    def moved(self, labels: Ints, fit: Floats) -> Ints:
        """The groups once members have gone where they belong. `fit` is log likelihoods, (size, groups)."""


@dataclass(frozen=True, eq=False)
class Table(Model):
    """The nodes are the cells, row by row."""

    axes: tuple[Axis, ...]
    kind: str
    _scores: dict[bytes, Scored] = field(default_factory=dict, init=False)

    @abstractmethod
    def links(self, groups: Groups) -> sparse.csr_array:
        """How many slab edges join each two blocks: symmetric, with a diagonal that is ignored."""

    @property
    def shape(self) -> tuple[int, int, int]:
        """Responses, rows and columns."""
        return len(self.level), self.axes[0].size, self.axes[1].size

    def blocks(self, shape: tuple[int, ...], merge: bool, progress: Progress) -> Blocks:
        estimate, best, info = select(self, merge, progress)
        rows, columns = best.groups
        labels = best.labels.reshape(self.shape[1:])
        return Blocks(estimate.reshape(shape), labels, rows, columns, info | {"kind": self.kind})

    def contract(self, groups: Groups) -> tuple[Ints, Ints, Floats]:
        upper = sparse.triu(self.links(groups), 1, format="coo")
        return cell_labels(groups), np.column_stack([upper.row, upper.col]), upper.data

    def log_prior(self, groups: Groups) -> float:
        return sum(axis.log_prior(labels) for axis, labels in zip(self.axes, groups, strict=True))

    def condition(self, grouped: Data, ground: Floats, slab: Floats) -> tuple[Floats, float]:
        return condition_in_band(grouped, ground, slab)

    def solve(
        self, laplacian: Callable[[Floats], Floats], beta: Floats, inverse: Callable[[Floats], Floats] | None
    ) -> tuple[Floats, float]:
        """The M-step by conjugate gradients, each of which lowers its objective. `inverse` may be rough."""

        def operator(function: Callable[[Floats], Floats]) -> LinearOperator:
            return LinearOperator(
                (beta.size,) * 2, lambda x: function(x.reshape(self.shape)).ravel(), dtype=float
            )

        w = self.data.w.reshape(self.shape[1:])
        system, guide = operator(lambda x: w * x + laplacian(x)), inverse and operator(inverse)
        flat = cg(
            system, self.data.pull.ravel(), beta.ravel(), rtol=_CG_TOLERANCE, maxiter=_CG_STEPS, M=guide
        )[0]
        return flat.reshape(beta.shape), max(flat @ laplacian(flat.reshape(self.shape)).ravel(), 0.0)

    def improve(self, groups: Groups) -> Scored:
        """Merge groups and move single members by rough gains, for as long as the exact score rises."""
        best = self.score(self._merged(groups, self.rough_sigma))
        for _ in range(_MOST_ROUNDS):
            for proposal in self._proposals(groups, best):
                if (found := self.score(proposal)).score > best.score:
                    best = found
                    break
            else:
                break
        return best

    def score(self, groups: Groups) -> Scored:
        key = fingerprint(groups)
        if key not in self._scores:
            self._scores[key] = super().score(groups)
        return self._scores[key]

    def _proposals(self, start: Groups, best: Scored) -> Iterator[Groups]:
        yield self._merged(best.groups, best.sigma)
        yield self._moved(self._moved(best.groups, 0, best.sigma), 1, best.sigma)
        if best.sigma < 0.8 * self.rough_sigma:  # the first mergers were too free
            yield self._merged(start, best.sigma)
        # A partition that is too fine makes σ look small, and so every merger look costly.
        for doubt in (1.5, 3):
            yield self._merged(best.groups, doubt * best.sigma)

    def sums(self, groups: Groups) -> tuple[Floats, Floats]:
        """Each block's weight (1, row groups, column groups), and its mean in each response."""
        data, shape = self.data, (-1, groups[0].max() + 1, groups[1].max() + 1)
        grouped = Data(data.y, data.w, None, data.edges[:0]).contract(cell_labels(groups))
        return grouped.w.reshape(shape), grouped.y.reshape(shape)

    def _merged(self, groups: Groups, sigma: float) -> Groups:
        """Rounds of mergers, each along the axis whose best one is the safest."""
        while True:
            weight, mean = self.sums(groups)
            links = self.links(groups)
            held = np.maximum(links.sum(axis=1) - links.diagonal(), 1).reshape(weight.shape)
            options = []
            for which, axis in enumerate(self.axes):
                pairs, saving = axis.mergers(groups[which])
                w, y, spread = (each.swapaxes(1, 1 + which) for each in (weight, mean, self.v1 / held))
                a, b = pairs.T
                precision = w[:, a] * w[:, b] / np.maximum(w[:, a] + w[:, b], 1e-300)
                loss = (precision * ((y[:, a] - y[:, b]) / sigma) ** 2).sum(axis=(0, 2)) / 2
                saving += len(y) * np.log1p(precision * (spread[:, a] + spread[:, b])).sum(axis=(0, 2)) / 2
                saving += 1e-9  # a group without data loses nothing by merging
                merged = merge_round(groups[which], pairs, loss, saving, w.sum(axis=(0, 2)))
                if merged is not None:
                    options.append(((loss / saving)[loss < saving].min(), which, merged))
            if not options:
                return groups
            groups = _with(groups, *min(options)[1:])

    def _moved(self, groups: Groups, which: int, sigma: float) -> Groups:
        apart = _with(groups, which, np.arange(self.axes[which].size))
        w, y, mean = (each.swapaxes(1, 1 + which) for each in (*self.sums(apart), self.sums(groups)[1]))
        fit = (w * y @ mean.swapaxes(1, 2) - w @ mean.swapaxes(1, 2) ** 2 / 2).sum(axis=0) / sigma**2
        return _with(groups, which, self.axes[which].moved(groups[which], fit))


def cell_labels(groups: Groups) -> Ints:
    rows, columns = groups
    return np.add.outer(rows * (columns.max() + 1), columns).ravel()


def cartesian_links(between: list[Any], groups: Groups) -> sparse.csr_array:
    """From the links between each axis's groups: they recur in every member of the other axis."""
    rows, columns = (sparse.diags_array(np.bincount(labels).astype(float)) for labels in groups)
    return sparse.csr_array(sparse.kron(between[0], columns, "csr") + sparse.kron(rows, between[1], "csr"))


def _with(groups: Groups, which: int, labels: Ints) -> Groups:
    return (groups[0], labels) if which else (labels, groups[1])
