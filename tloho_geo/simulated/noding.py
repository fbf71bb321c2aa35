"""Cut whole streets into junction-to-junction segments."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tloho_geo.support.arrays import Bools, Floats, Ints, Objects

SHORTEST = 32.0  # metres: crossings closer than this along a street are one junction
POINTS = 8  # on each segment


class Segments(NamedTuple):
    xy: Floats  # (p, 2) junctions
    edges: Ints  # (m, 2), first < second, no pair twice
    street: Ints  # (m,) the line each came from
    shape: Floats  # (m, POINTS, 2), from the first junction to the second


def components(size: int, edges: Ints) -> Ints:
    graph = coo_array((np.ones(len(edges), dtype=bool), tuple(edges.T)), shape=(size, size))
    return connected_components(graph, directed=False)[1]


def cut(lines: Objects, firm: Bools) -> Segments:
    """Segments between crossings. Where crossings merge, `firm` lines keep their course."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    # One measure runs along all the lines in turn, so a single number says which line and where.
    measure = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))]) + line

    def locate(at: Floats) -> Floats:
        return np.stack([np.interp(at, measure, axis) for axis in points.T], axis=-1)

    at, on = _crossings(points, line, measure)
    position, weight = locate(at[:, 0]), 100.0 ** firm[on].sum(axis=1)
    order = np.argsort(at.ravel(), kind="stable")
    crossing, at, on = order // 2, at.ravel()[order], on.ravel()[order]
    step = np.flatnonzero(on[:-1] == on[1:])
    pairs, spans, street = crossing[step[:, None] + np.arange(2)], at[step[:, None] + np.arange(2)], on[step]

    # A closed line also runs from its last crossing round to its first.
    start = measure[np.searchsorted(line, np.arange(len(lines)))]
    rings = np.intersect1d(np.flatnonzero(shapely.is_closed(lines)), on)
    ends = np.column_stack([np.searchsorted(on, rings, "right") - 1, np.searchsorted(on, rings)])
    lap = shapely.length(lines)
    pairs, street = np.vstack([pairs, crossing[ends]]), np.concatenate([street, rings])
    spans = np.vstack([spans, at[ends] + np.outer(lap[rings], [0, 1])])

    junction = components(len(position), pairs[spans[:, 1] - spans[:, 0] < SHORTEST])
    weight /= np.bincount(junction, weight)[junction]
    xy: Floats = np.column_stack([np.bincount(junction, weight * axis) for axis in position.T]).astype(float)
    edges = junction[pairs].astype(np.int64)
    backwards = edges[:, 0] > edges[:, 1]
    edges[backwards], spans[backwards] = edges[backwards, ::-1], spans[backwards, ::-1]
    rank = np.argsort(~firm[street], kind="stable")
    keep = rank[np.unique((edges[:, 0] * len(xy) + edges[:, 1])[rank], return_index=True)[1]]
    keep = keep[edges[keep, 0] != edges[keep, 1]]
    edges, spans, street = edges[keep], spans[keep], street[keep]

    t = np.linspace(0, 1, POINTS)
    along = spans[:, :1] * (1 - t) + spans[:, 1:] * t - start[street, None]
    shape = locate(start[street, None] + along % lap[street, None])
    moved = xy[edges] - shape[:, [0, -1]]
    shape += moved[:, :1] * (1 - t)[:, None] + moved[:, 1:] * t[:, None]
    shape[:, [0, -1]] = xy[edges]
    return Segments(xy, edges, street, shape)


def _crossings(points: Floats, line: Ints, measure: Floats) -> tuple[Floats, Ints]:
    """For each crossing, its measure along both lines and which lines they are."""
    first = np.flatnonzero(line[:-1] == line[1:])
    pieces = shapely.linestrings(points[first[:, None] + np.arange(2)])
    i, j = first[shapely.STRtree(pieces).query(pieces)]
    i, j = i[line[i] < line[j]], j[line[i] < line[j]]
    z = points[:, 0] + 1j * points[:, 1]
    u, v, gap = z[i + 1] - z[i], z[j + 1] - z[j], z[j] - z[i]
    with np.errstate(divide="ignore", invalid="ignore"):  # parallel pieces
        share = np.column_stack([(gap.conj() * v).imag, (gap.conj() * u).imag]) / (u.conj() * v).imag[:, None]
    hit = ((share > -1e-9) & (share < 1 + 1e-9)).all(axis=1)
    index = np.column_stack([i, j])[hit]
    return measure[index] + share[hit] * (measure[index + 1] - measure[index]), line[index]
