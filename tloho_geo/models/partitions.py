"""One partition to stand for the posterior's many, found from contingency tables, never a p × p matrix.

With n_a and n_b the cluster sizes of two partitions and n_ab their table, both losses are
Σ f(n_a) + Σ f(n_b) - 2 Σ f(n_ab): Binder's with f(n) = n², the variation of information with f(n) = n log n.
"""

import numpy as np
from scipy.special import xlogy

from tloho_geo.support.arrays import Floats, Ints

_LABEL_READS = 4e7
_SEARCHED_LABELS = 500_000
_TABLE_CELLS = 2e7
_TIE = 1e-9


def dahl_partition(labels: Ints) -> Ints:
    """The draw closest in squared error to the co-clustering matrix (Dahl, 2006), largest cluster first."""
    return by_size(_central_draw(labels, np.arange(labels.shape[-1] + 1.0) ** 2))


def vi_partition(labels: Ints) -> Ints:
    """The partition of least expected variation of information, largest cluster first.

    A greedy search moves nodes and merges clusters, from the best draw and from one cluster. It need not end
    on a draw, so a cluster may be disconnected. Long runs are judged on evenly spaced draws.
    """
    sizes = np.arange(labels.shape[-1] + 1)
    f = xlogy(sizes, sizes)
    central = by_size(_central_draw(labels, f))
    # The tables have a row for each cluster of each draw, and a column for each of ours.
    columns = int(central.max()) + 9
    count = min(max(200, _SEARCHED_LABELS // len(central)), _TABLE_CELLS / columns / (int(labels.max()) + 1))
    draws, repeats = np.unique(_spaced(labels, max(int(count), 1)), axis=0, return_counts=True)
    widths = draws.max(axis=1) + 1
    rows, share = (draws.T + np.cumsum(widths) - widths), np.repeat(repeats / repeats.sum(), widths)
    found = [_descend(start, rows, share, f, columns) for start in (central, 0 * central)]
    return by_size(min(found, key=lambda each: each[1])[0])


def by_size(labels: Ints) -> Ints:
    """Renumber clusters from 0, the largest first."""
    _, which, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    return np.argsort(np.argsort(-sizes, kind="stable"))[which]


def _spaced(labels: Ints, most: int) -> Ints:
    draws = labels.reshape(-1, labels.shape[-1])
    return draws[np.linspace(0, len(draws) - 1, min(len(draws), most)).round().astype(int)].astype(np.int64)


def _central_draw(labels: Ints, f: Floats) -> Ints:
    """Of some evenly spaced draws, the one with the least mean loss against them all."""
    chosen = _spaced(labels, int(np.clip(np.sqrt(2 * _LABEL_READS / labels.shape[-1]), 30, 200)))
    width = int(chosen.max()) + 1
    shared = np.zeros((len(chosen), len(chosen)))
    for i, first in enumerate(chosen * width):
        for j in range(i + 1):
            cells = first + chosen[j]
            table = (
                np.bincount(cells) if width**2 <= 20 * len(cells) else np.unique(cells, return_counts=True)[1]
            )
            shared[i, j] = shared[j, i] = f[table].sum()
    return chosen[np.argmin(np.diag(shared) - 2 * shared.mean(axis=1))]


def _descend(start: Ints, rows: Ints, share: Floats, f: Floats, columns: int) -> tuple[Ints, float]:
    """A local optimum, and its expected loss up to a constant. `rows` is (p, draws): a node's table rows."""
    labels, sizes = start.copy(), np.bincount(start, minlength=columns)
    table = np.bincount((rows * columns + labels[:, None]).ravel(), minlength=len(share) * columns)
    table = table.reshape(-1, columns)

    def move(nodes: Ints) -> bool:
        """Put these nodes, which share a cluster, where they cost least."""
        here, old = rows[nodes], labels[nodes[0]]
        touched, counts = (here[0], 1) if len(nodes) == 1 else np.unique(here, return_counts=True)
        table[touched, old] -= counts
        sizes[old] -= len(nodes)
        without = table[touched]
        cost = f[sizes + len(nodes)] - f[sizes]
        cost -= 2 * share[touched] @ (f[without + np.reshape(counts, (-1, 1))] - f[without])
        new = cost.argmin() if cost.min() < cost[old] - _TIE else old
        table[touched, new] += counts
        sizes[new] += len(nodes)
        labels[nodes] = new
        return bool(new != old)

    # Nodes that no draw parts move together.
    atoms = np.unique(np.column_stack([rows, start]), axis=0, return_inverse=True)[1].ravel()
    while sum(map(move, _members(atoms))) or any(map(move, _members(labels))):
        pass
    return labels, float(f[sizes].sum() - 2 * share @ f[table].sum(axis=1))


def _members(labels: Ints) -> list[Ints]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
