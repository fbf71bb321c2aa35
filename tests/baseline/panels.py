"""Simulated counts by site and step, and the baseline fitted on them."""

import numpy as np
from scipy import sparse

from tloho_geo.baseline.kernels.cells import USED
from tloho_geo.baseline.model import Options, Panel, fit_baseline


def street(size):
    """Sites in a row, each beside the next."""
    links = sparse.diags_array(np.ones(size - 1), offsets=1, shape=(size, size))
    return sparse.csr_array(links + links.T)


def drawn(mean, wander=0.0, seed=0):
    rng = np.random.default_rng(seed)
    return rng.poisson(mean * (rng.gamma(1 / wander, wander, np.shape(mean)) if wander else 1)).astype(float)


def fit(counts, a_day=1, readings=False, **options):
    state = np.full(counts.shape, USED, np.uint8)
    panel = Panel(counts.astype(np.float32), state, a_day, 7, np.zeros(counts.shape[1], bool), int(readings))
    return fit_baseline(panel, street(len(counts)), Options(**options))


def strength(rows, sites, start, end):
    return rows.strength(np.atleast_1d(sites), start, end, 1.25)
