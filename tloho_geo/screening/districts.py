"""A smaller graph on which to sample: every site near the candidates, and districts for the rest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from tloho_geo.screening.candidates import Candidate
from tloho_geo.support.arrays import Bools, Floats, Ints

FITTED_WHOLE = 150  # sites: a map of so few is read place by place
DISTRICTS = 40  # enough for a map to show what the rest of a city did
SITES_A_DISTRICT = 12  # where no map is drawn: the rest of the area then only sets the prior's scale
_HALO = 2  # links around a candidate in which the outline may still grow
_HOLD = 3.0  # log conductance gained inside a candidate, and lost across its border


@dataclass(frozen=True, eq=False)
class Focus:
    node_of: Ints  # (sites,) each site's node
    edges: Ints  # between nodes
    conductance: Floats

    @property
    def size(self) -> int:
        return int(self.node_of.max()) + 1

    def backbone(self) -> Ints:
        """The edges of the spanning forest with the greatest conductance."""
        links = sparse.csr_array(
            (1 / self.conductance, self.edges.T.astype(np.int32)), shape=(self.size,) * 2
        )
        return np.column_stack(csgraph.minimum_spanning_tree(links).nonzero()).astype(np.int64)

    def totals(self, values: Floats) -> Floats:
        return np.bincount(self.node_of, values, self.size).astype(float)


def grown(inside: Bools, adjacency: sparse.csr_array, links: int) -> Bools:
    for _ in range(links):
        inside = inside | (adjacency @ inside.astype(np.float64) > 0)
    return inside


def halo(candidate: Candidate, adjacency: sparse.csr_array) -> Bools:
    """The sites that a candidate's finding may take in."""
    inside = np.zeros(adjacency.shape[0], bool)
    inside[candidate.outline] = True
    inside = grown(inside, adjacency, _HALO)
    inside[candidate.sites] = True
    return inside


def focus_on(
    candidates: Sequence[Candidate],
    adjacency: sparse.csr_array,
    district: Ints,
    edges: Ints,
    conductance: Floats,
) -> Focus:
    """Conductances rise along each candidate and fall across its border, so that it is cheap to cut out."""
    size = len(district)
    fine = np.zeros(size, bool)
    held = np.zeros(len(edges))
    for candidate in candidates:
        fine |= halo(candidate, adjacency)
        chance = np.zeros(size)
        chance[candidate.sites] = candidate.chance / candidate.chance.max()
        low, high = np.sort(chance[edges], axis=1).T
        held += _HOLD * (low - (high - low))
    conductance = conductance * np.exp(np.clip(held, -_HOLD, _HOLD))
    a, b = edges.T
    merged = edges[~fine[a] & ~fine[b] & (district[a] == district[b])].astype(np.int32)
    links = sparse.coo_array((np.ones(len(merged)), merged.T), shape=(size, size))
    node_of = csgraph.connected_components(links, directed=False)[1].astype(np.int64)
    pairs = np.sort(node_of[edges], axis=1)
    between = pairs[:, 0] != pairs[:, 1]
    keys, which = np.unique(pairs[between] @ [size, 1], return_inverse=True)
    return Focus(
        node_of,
        np.column_stack(np.divmod(keys, size)),
        np.bincount(which, conductance[between]).astype(float),
    )
