"""Small graphs and their dense algebra, for checking the sparse kind."""

import numpy as np


def chain(p):
    return np.column_stack([np.arange(p - 1), np.arange(1, p)])


def grid(rows, columns):
    index = np.arange(rows * columns).reshape(rows, columns)
    across, down = (index[:, :-1], index[:, 1:]), (index[:-1], index[1:])
    return np.concatenate([np.stack(pair, axis=-1).reshape(-1, 2) for pair in (across, down)])


def scattered(p, m, rng):
    """A random simple graph, often in several pieces."""
    return rng.permutation(np.column_stack(np.triu_indices(p, 1)))[:m]


def incidence(edges, p):
    return np.eye(p)[edges[:, 0]] - np.eye(p)[edges[:, 1]]


def laplacian(edges, p, conductance=1.0):
    return incidence(edges, p).T * conductance @ incidence(edges, p)
