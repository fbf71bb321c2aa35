"""A thinned list of shapes, few enough to try at every start and length."""

import numpy as np
from scipy import sparse

from tloho_geo.models.compiled import kernel
from tloho_geo.screening.shapes import WIDEST, Shapes
from tloho_geo.support.arrays import Bools, Floats, Ints

# Sites. A change of a size between two of these loses little strength at the nearer.
_DISTRICTS = (1, 2, 4, 8, 15, 28, 50, 80)
_RUNS = (3, 5, 8, 13, 21, 34)
_SLACK = 3  # a shape stands for others that are shifted by up to a third of its size


def catalogue(shapes: Shapes, events: Floats) -> sparse.csr_array:
    """(shapes, sites), with 1 where a shape holds a site. `events` is each site's total."""
    blocks = []
    for size in sorted({min(each, shapes.nearest.shape[1]) for each in _DISTRICTS}):
        blocks.append(
            shapes.nearest[_spaced(shapes.nearest[:, : max(size // _SLACK, 1)].astype(np.int64)), :size]
        )
    source = np.repeat(np.arange(shapes.size), np.diff(shapes.first_arc))
    arcs = [np.arange(len(source))]
    while len(arcs) < min(max(_RUNS), shapes.longest) - 1:
        arcs.append(np.where(arcs[-1] >= 0, shapes.onward[arcs[-1]], -1))
    ahead = np.column_stack(arcs)
    for size in (each for each in _RUNS if each <= shapes.longest):
        starts = _spaced(np.ascontiguousarray(ahead[:, : max(size // _SLACK, 1)])) & (ahead[:, size - 2] >= 0)
        run = np.column_stack([source[starts], shapes.target[ahead[starts, : size - 1]]])
        blocks.append(run[run[:, 0] < run[:, -1]])  # the other direction is the same street
    rows = [np.unique(np.sort(block, axis=1), axis=0) for block in blocks if len(block)]
    sites = np.concatenate([block[block >= 0] for block in rows])
    first = np.cumsum(np.concatenate([[0], *((block >= 0).sum(axis=1) for block in rows)]))
    members = sparse.csr_array((np.ones(len(sites)), sites, first), shape=(len(first) - 1, shapes.size))
    members.sum_duplicates()  # a run round a ring meets itself
    members.data[:] = 1
    held, single = members @ events, np.diff(members.indptr) == 1
    return members[(held > 0) & (single | (held <= WIDEST * events.sum()))]


@kernel
def _spaced(reach: Ints) -> Bools:
    """Rows chosen in turn, each of which rules out those that it lists."""
    chosen, covered = np.zeros(len(reach), np.bool_), np.zeros(len(reach), np.bool_)
    for row in range(len(reach)):
        if not covered[row]:
            chosen[row] = True
            for other in reach[row]:
                if other >= 0:
                    covered[other] = True
    return chosen
