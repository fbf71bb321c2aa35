"""One partition to stand for the posterior's many (Dahl, 2006)."""

import numpy as np

from tloho_geo.support.arrays import Ints

_LABEL_READS = 4e7


def dahl_partition(labels: Ints) -> Ints:
    """The draw closest in squared error to the posterior's co-clustering matrix, largest cluster first.

    That error is Σ n_a² - 2·mean Σ n_ab² plus a constant, with n_ab the contingency table of two draws,
    so no p × p matrix is needed. Long runs are compared on evenly spaced draws.
    """
    draws = labels.reshape(-1, labels.shape[-1])
    count = min(len(draws), int(np.clip(np.sqrt(2 * _LABEL_READS / draws.shape[1]), 30, 200)))
    chosen = draws[np.linspace(0, len(draws) - 1, count).round().astype(int)].astype(np.int64)
    width = int(chosen.max()) + 1
    pairs = np.zeros((count, count))
    for i, first in enumerate(chosen * width):
        for j in range(i + 1):
            cells = first + chosen[j]
            table = np.bincount(cells) if width <= 1000 else np.unique(cells, return_counts=True)[1]
            pairs[i, j] = pairs[j, i] = table @ table
    return by_size(chosen[np.argmin(np.diag(pairs) - 2 * pairs.mean(axis=1))])


def by_size(labels: Ints) -> Ints:
    """Renumber clusters from 0, the largest first."""
    _, which, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    return np.argsort(np.argsort(-sizes, kind="stable"))[which]
