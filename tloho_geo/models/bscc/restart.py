"""A way out of poor modes, for the warm-up only: it does not preserve the posterior.

Where covariates are correlated, a chain often finds a true border but gives it to the wrong covariate, and
no small move can hand it over. So every covariate is given all the borders, and the sweeps that follow
merge away those that it does not need.
"""

import numpy as np

from tloho_geo.models.bscc.state import Replica
from tloho_geo.models.compiled import kernel
from tloho_geo.models.trees.forest import Forest
from tloho_geo.models.trees.graph import Graph
from tloho_geo.models.trees.kruskal import Kruskal, new_kruskal, redraw_minimum_forest
from tloho_geo.support.arrays import Ints


def share_borders(graph: Graph, replicas: Replica, most_clusters: int, rng: Ints) -> bool:
    """Give all covariates of each replica their common refinement, which leaves the fit as it was.

    A replica that would have over `most_clusters` is left alone. Returns whether any was changed.
    """
    changed, work = False, new_kruskal(graph)
    for parent, label, value in zip(replicas.parent, replicas.label, replicas.value, strict=True):
        pieces = np.unique(label, axis=1, return_inverse=True)[1].ravel().astype(np.uint32)
        p = len(pieces)
        forest = Forest(np.zeros(p, np.uint32), pieces, np.zeros(p + 1, np.uint32), np.zeros(p, np.uint32))
        _span(forest, work, rng)  # also parts the pieces that are not connected
        if len(label) * len(np.unique(forest.label)) <= most_clusters:
            value[:] = np.take_along_axis(value, label, axis=1)
            parent[:], label[:] = forest.parent, forest.label
            changed = True
    return changed


@kernel
def _span(forest: Forest, work: Kruskal, rng: Ints) -> None:
    redraw_minimum_forest(forest, work, rng)
