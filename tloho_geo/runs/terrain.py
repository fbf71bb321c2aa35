"""What every window of one city shares: its sites, their graph and their shapes."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from scipy import sparse

from tloho_geo.baseline.sites import STRONGEST_EDGE, Sites, choose_sites, divide, looks_like_docks
from tloho_geo.screening.districts import DISTRICTS, FITTED_WHOLE, SITES_A_DISTRICT
from tloho_geo.screening.shapes import Shapes, list_shapes
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.network import Network


@dataclass(frozen=True, eq=False)
class Terrain:
    network: Network
    sites: Sites

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        return self.sites.adjacency()

    @cached_property
    def conductance(self) -> Floats:
        """Zones hold together by the border that they share, as junctions do by a short link."""
        border = self.network.border
        if border is None or not border.any() or self.sites.merged:
            return self.sites.conductance()
        return np.clip(border / np.quantile(border[border > 0], 0.25), 1, STRONGEST_EDGE)

    @cached_property
    def districts(self) -> Ints:
        """In which the sites far from every candidate are pooled."""
        size = self.sites.size
        return np.arange(size) if size <= FITTED_WHOLE else divide(self.adjacency, DISTRICTS)

    @cached_property
    def few_districts(self) -> Ints:
        """The same, for a fit of which only the candidates' outlines are kept."""
        return divide(self.adjacency, min(self.sites.size // SITES_A_DISTRICT + 1, DISTRICTS))

    @cached_property
    def shapes(self) -> Shapes:
        network, sites = self.network, self.sites
        shown = sites.near | ~np.isin(sites.of_junction, sites.of_junction[sites.near])
        points = (sites.totals(network.metres().T * shown) / sites.totals(shown[None])).T
        street, along = np.full(len(sites.edges), -1), np.ones(len(sites.edges), bool)
        if not sites.merged:  # the edges are the network's, and then its ties
            street[: len(network.edges)] = np.where(network.names == "", -1, pd.factorize(network.names)[0])
            along[len(network.edges) :] = False
        return list_shapes(points, sites.edges, sites.length, street, along)


def terrain_of(network: Network, counts: Ints, docks: bool | None) -> Terrain:
    """For (windows, junctions) counts, which decide whether silent junctions are merged into docks."""
    if network.kind == "roads" and (looks_like_docks(counts.sum(axis=0)) if docks is None else docks):
        return Terrain(network, choose_sites(network, counts, True))
    return _unmerged(network)


@lru_cache(maxsize=1)
def _unmerged(network: Network) -> Terrain:
    return Terrain(network, choose_sites(network, np.zeros((1, network.size), int), False))
