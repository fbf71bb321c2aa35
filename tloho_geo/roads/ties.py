"""Links across divided roads, so that the two carriageways of one street are neighbours to the model."""

import re

import numpy as np
import shapely

from tloho_geo.support.arrays import Floats, Ints, Objects
from tloho_geo.support.geodesy import LocalFrame
from tloho_geo.support.network import Network

MAX_GAP = 45.0  # metres between carriageways
MAX_UNNAMED_GAP = 30.0
MAX_TIE = 80.0  # longer than the gap, since side streets are often staggered
_PARALLEL = np.cos(np.radians(25))
_ABEAM = np.sin(np.radians(30))
_BATCH = 50_000
_CARRIAGEWAY = re.compile(r"[ (-]+((north|south|east|west) ?bound|[nsew]/?b)\)?$")


def find_ties(network: Network) -> tuple[Ints, Floats]:
    """Pairs of junctions and the metres between them.

    A junction is tied to the nearer end of the closest road of its own street that runs alongside it.
    """
    street = _streets(network)
    edges, lines = network.edges[street >= 0], network.geometry[street >= 0]
    gap_limit = np.where(network.names[street >= 0] == "", MAX_UNNAMED_GAP, MAX_GAP)
    street = street[street >= 0]
    if not len(street):
        return np.empty((0, 2), dtype=np.int32), np.empty(0)
    frame = LocalFrame.around(network.lon, network.lat)
    xy = frame.plane(network.lon, network.lat)
    lines = shapely.transform(lines, lambda degrees: frame.plane(*degrees.T))

    junction, own, other = _same_street_nearby(xy, edges, lines, street)
    along = shapely.line_locate_point(lines[other], shapely.points(xy[junction]))
    across = _at(lines[other], along) - xy[junction]
    gap = np.hypot(*across.T)
    heading = _heading(lines[own], np.where(edges[own, 0] == junction, 0, shapely.length(lines[own])))
    alongside = np.flatnonzero(
        (gap <= gap_limit[other])
        & (np.abs((heading * across).sum(axis=1)) < _ABEAM * gap)
        & (np.abs((heading * _heading(lines[other], along)).sum(axis=1)) >= _PARALLEL)
    )
    alongside = alongside[np.lexsort((other[alongside], gap[alongside]))]
    key = junction[alongside] * len(street) + street[other[alongside]]
    best = alongside[np.unique(key, return_index=True)[1]]
    partner = edges[other[best], (along[best] > shapely.length(lines[other[best]]) / 2).astype(int)]

    code = np.array([network.size, 1])
    pairs = np.setdiff1d(np.sort(np.column_stack([junction[best], partner])) @ code, network.edges @ code)
    ties = np.column_stack(np.divmod(pairs, network.size)).astype(np.int32)
    length = np.hypot(*(xy[ties[:, 0]] - xy[ties[:, 1]]).T).round(3)
    return ties[length <= MAX_TIE], np.maximum(length[length <= MAX_TIE], 1.0)


def _streets(network: Network) -> Ints:
    """A number for each segment's street, or -1. In a file without names, main roads count as one street."""
    plain = {name: _CARRIAGEWAY.sub("", name.casefold()) for name in set(network.names)}
    number = {name: i for i, name in enumerate(sorted(set(plain.values())))}
    street = np.array([number[plain[name]] for name in network.names], dtype=np.int64)
    unnamed = network.names == ""
    nameless_file = 2 * (unnamed & network.major).sum() > network.major.sum()
    return np.where(unnamed & ~(network.major & nameless_file), -1, street)


def _same_street_nearby(xy: Floats, edges: Ints, lines: Objects, street: Ints) -> tuple[Ints, Ints, Ints]:
    """Triples: a junction, a segment that ends there, and a nearby one of that street that does not."""
    tree = shapely.STRtree(lines)
    keys = (edges.astype(np.int64) * len(street) + street[:, None]).ravel()
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    triples = []
    for start in range(0, len(xy), _BATCH):
        centres = xy[start : start + _BATCH]
        junction, other = tree.query(shapely.box(*(centres - MAX_GAP).T, *(centres + MAX_GAP).T))
        junction += start
        apart = (edges[other] != junction[:, None]).all(axis=1)
        junction, other = junction[apart], other[apart]
        wanted = junction * len(street) + street[other]
        first = np.searchsorted(keys, wanted)
        count = np.searchsorted(keys, wanted, side="right") - first
        row = np.repeat(np.arange(len(count)), count)
        match = np.arange(len(row)) + (first - (np.cumsum(count) - count))[row]
        triples.append(np.array([junction[row], order[match] // 2, other[row]]))
    junction, own, other = np.hstack(triples)
    return junction, own, other


def _at(lines: Objects, along: Floats) -> Floats:
    return shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(along, 0)))


def _heading(lines: Objects, along: Floats) -> Floats:
    """Unit vectors, taken over enough road to see past the kinks at junctions."""
    step = _at(lines, along + 20) - _at(lines, along - 20)
    return step / np.maximum(np.hypot(*step.T), 1e-9)[:, None]
