"""Neighbouring junctions, or quiet places, pooled into districts with enough events to show a level."""

import numpy as np

from tloho_geo.baseline.sites import Sites, divide, pool_sites
from tloho_geo.runs.terrain import Terrain
from tloho_geo.support.arrays import Floats, Ints

_PIECES = 1500  # that districts are built from, at most
_MOST_PLACES = 300  # with events; more are pooled as junctions are
_SHARE = 1 / 200  # of the city's events, in a district of junctions at least
_ENOUGH, _ENOUGH_AT_A_PLACE = 30, 10  # events a period


def pool(terrain: Terrain, usual: Floats) -> Sites:
    """`usual` is each junction's events a period. Places without events stay, to join their neighbours."""
    network, sites = terrain.network, terrain.sites
    if sites.size > _PIECES:
        sites = pool_sites(sites, divide(terrain.adjacency, _PIECES))
    events = sites.totals(usual[None])[0]
    points = (sites.totals(network.metres().T) / np.bincount(sites.of_junction)).T
    if network.kind != "roads" and np.count_nonzero(usual) <= _MOST_PLACES and sites.size <= 2 * _MOST_PLACES:
        edges, least = sites.edges[(events[sites.edges] > 0).all(axis=1)], float(_ENOUGH_AT_A_PLACE)
    else:
        edges, least = sites.edges, max(_ENOUGH, _SHARE * usual.sum())
    return pool_sites(sites, _merged(edges, events, points, least))


def _merged(edges: Ints, events: Floats, points: Floats, least: float) -> Ints:
    """The quietest district joins a neighbour, a near and quiet one, until all have `least` events."""
    group, size = np.arange(len(events)), np.ones(len(events))
    while len(edges) and events[edges].min() < least:
        quietest = edges.flat[events[edges].argmin()]
        others = np.setdiff1d(edges[(edges == quietest).any(axis=1)], [quietest])
        apart = np.hypot(*(points[others] - points[quietest]).T)
        chosen = others[(apart * np.sqrt(events[others] + least)).argmin()]
        pair = [quietest, chosen]
        points[chosen] = np.average(points[pair], axis=0, weights=size[pair])
        events[chosen], size[chosen] = events[pair].sum(), size[pair].sum()
        group[group == quietest] = chosen
        edges = np.where(edges == quietest, chosen, edges)
        edges = edges[edges[:, 0] != edges[:, 1]]
    return np.unique(group, return_inverse=True)[1]
