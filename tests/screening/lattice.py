"""A square grid of streets, 100 m apart."""

import numpy as np

from tloho_geo.baseline.signal import make_signal
from tloho_geo.baseline.sites import Sites
from tloho_geo.screening.shapes import list_shapes


def lattice(side):
    at = np.arange(side * side).reshape(side, side)
    edges = np.vstack(
        [np.column_stack([a.ravel(), b.ravel()]) for a, b in ((at[:, :-1], at[:, 1:]), (at[:-1], at[1:]))]
    )
    points = 100.0 * np.column_stack([at.ravel() % side, at.ravel() // side])
    length = 100 + np.random.default_rng(0).random(len(edges))  # no ties among the nearest
    sites = Sites(at.ravel(), np.ones(at.size, bool), edges, length, np.zeros(len(edges), bool))
    return at, sites, list_shapes(points, edges, length, np.full(len(edges), -1), np.ones(len(edges), bool))


def signal_on(sites, rate, ratios=1.0, seed=0):
    means = np.tile(np.broadcast_to(rate, sites.size).astype(float), (9, 1))
    means[0] *= ratios
    return make_signal(np.random.default_rng(seed).poisson(means).astype(float), sites.adjacency(), "counts")
