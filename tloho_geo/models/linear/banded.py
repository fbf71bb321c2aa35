"""The Gaussian posterior on graphs that fill in heavily, such as products, where LAPACK is faster."""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from tloho_geo.models.linear.data import Data
from tloho_geo.support.arrays import Floats, Ints


def condition_in_band(data: Data, ground: Floats, conductance: Floats) -> tuple[Floats, float]:
    """The posterior mean (d, p), and the log determinant of prior over posterior precision.

    The prior's precision is diag(ground) + a Laplacian. Edges must not repeat, and there is no design matrix.
    """
    position = _narrow_order(data.edges, data.p)
    order, (low, high) = np.argsort(position), np.sort(position[data.edges], axis=1).T
    degree = np.bincount(data.edges.ravel(), np.repeat(conductance, 2), data.p)

    def factor(diagonal: Floats) -> Floats:
        band = np.zeros(((high - low).max(initial=0) + 1, data.p), order="F")
        band[0], band[high - low, low] = (degree + diagonal)[order], -conductance
        return cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)

    # The prior's determinant is proportional to each component's one ground, so a firm one avoids rounding.
    firm = np.where(ground > 0, ground + degree, 0)
    prior = 2 * np.log(factor(firm)[0]).sum() + np.log(ground[ground > 0] / firm[ground > 0]).sum()
    root = factor(ground + data.w)
    mean = cho_solve_banded((root, True), data.pull.T[order], check_finite=False)[position].T
    return mean, float(prior - 2 * np.log(root[0]).sum())


def _narrow_order(edges: Ints, p: int) -> Ints:
    """Each node's place, in Cuthill and McKee's order or as given, whichever has the narrower band."""
    graph = csr_array((np.ones(len(edges)), tuple(edges.T.astype(np.int32))), shape=(p, p))
    orders = np.arange(p), np.argsort(reverse_cuthill_mckee(graph))
    return min(orders, key=lambda position: np.abs(np.diff(position[edges])).max(initial=0))
