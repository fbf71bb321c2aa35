"""The graph that is fitted: every junction, or for dock and station data the few that see events."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from tloho_geo.support.arrays import Bools, Floats, Ints
from tloho_geo.support.network import Network

# Chosen by the detection benchmark.
CONDUCTANCE_POWER = 2.0
STRONGEST_EDGE = 12.0
MAIN_ROAD = 2.0
DOCK_REACH = 200.0  # metres of road around a dock that its finding is drawn on


@dataclass(frozen=True, eq=False)
class Sites:
    """The nodes of the model. A site is one junction, or an active one with the silent ones nearest to it."""

    of_junction: Ints  # (junctions,) each junction's site
    near: Bools  # (junctions,) close enough to its site's events to be part of an anomaly
    edges: Ints  # (m, 2) between sites; first < second; no pair twice
    length: Floats  # (m,) metres along the roads
    major: Bools  # (m,) along a main road

    @property
    def size(self) -> int:
        return int(self.of_junction.max()) + 1

    @property
    def merged(self) -> bool:
        return self.size < len(self.of_junction)

    def totals(self, counts: Ints | Floats | Bools) -> Floats:
        """(windows, junctions) counts as (windows, sites)."""
        return np.array([np.bincount(self.of_junction, row, self.size) for row in counts])

    def adjacency(self) -> sparse.csr_array:
        half = sparse.coo_array((np.ones(len(self.edges)), self.edges.T), shape=(self.size, self.size))
        return (half + half.T).tocsr()

    def conductance(
        self, power: float = CONDUCTANCE_POWER, strongest: float = STRONGEST_EDGE, main: float = MAIN_ROAD
    ) -> Floats:
        """Main roads, and links that are short for this network, hold their ends together more."""
        if len(self.length) == 0:
            return np.ones(0)
        return (
            np.clip((np.quantile(self.length, 0.9) / self.length) ** power, 1, strongest) * main**self.major
        )


def looks_like_docks(totals: Ints) -> bool:
    """Whether few junctions see events, and not for want of data, which would leave many with just one."""
    active = totals[totals > 0]
    return bool(len(active) < 0.2 * len(totals) and (active == 1).mean() < 0.25)


def choose_sites(network: Network, counts: Ints, docks: bool | None = None) -> Sites:
    """Merge silent junctions into the nearest active one if `docks`, or if it is None and the data say so."""
    edges = np.vstack([network.edges, network.ties]).astype(np.int64)
    length = np.maximum(np.concatenate([network.length, network.tie_length]), 0.1)
    totals, p = counts.sum(axis=0), network.size
    if not (looks_like_docks(totals) if docks is None else docks):
        return Sites(
            np.arange(p),
            np.ones(p, bool),
            np.sort(edges, axis=1),
            length,
            np.append(network.major, np.zeros(len(network.ties), bool)),
        )
    roads = sparse.csr_array((length, edges.T), shape=(p, p))
    distance, _, nearest = csgraph.dijkstra(
        roads, directed=False, indices=np.flatnonzero(totals), min_only=True, return_predecessors=True
    )
    # Roads that lead to no event share one site, which has no data.
    site = np.unique(np.maximum(nearest, -1), return_inverse=True)[1]
    pairs = np.sort(site[edges], axis=1)
    across = length + distance[edges].sum(axis=1)
    shortest_first = np.argsort(across, kind="stable")
    crossing = shortest_first[(pairs[:, 0] != pairs[:, 1])[shortest_first]]
    pairs, first = np.unique(pairs[crossing], axis=0, return_index=True)
    return Sites(site, distance <= DOCK_REACH, pairs, across[crossing][first], np.zeros(len(pairs), bool))


def divide(adjacency: sparse.csr_array, count: int) -> Ints:
    """Each site's district, of about `count` connected ones. A piece with no centre is one by itself."""
    size = adjacency.shape[0]
    centres = np.random.default_rng(0).choice(size, min(count, size), replace=False)
    nearest = csgraph.dijkstra(adjacency, indices=centres, min_only=True, return_predecessors=True)[2]
    piece = csgraph.connected_components(adjacency)[1]
    return np.unique(np.where(nearest >= 0, nearest, size + piece), return_inverse=True)[1]


def pool_sites(sites: Sites, group: Ints) -> Sites:
    """Fewer sites, one for each connected group."""
    pairs = np.sort(group[sites.edges], axis=1)
    crossing = np.flatnonzero(pairs[:, 0] != pairs[:, 1])
    pairs, first = np.unique(pairs[crossing], axis=0, return_index=True)
    return Sites(
        group[sites.of_junction], sites.near, pairs, sites.length[crossing][first], np.zeros(len(pairs), bool)
    )
