"""Lines through shared vertices, to junctions and the road segments between them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from tloho_geo.roads.assemble import Segments
from tloho_geo.roads.limits import check_size
from tloho_geo.support.arrays import Bools, Floats, Ints, Objects
from tloho_geo.support.geodesy import line_lengths

# A simple graph has no loops and one road between two junctions. Any such road long enough to lead out of
# snapping distance gets junctions of its own instead of being left out.
LONG_DETOUR = 300.0


@dataclass(frozen=True)
class Lines:
    points: Floats  # (n, 2) degrees, one row a distinct vertex
    vertex: Ints  # (v,) rows of `points`, line after line
    line: Ints  # (v,) ascending
    names: Objects  # one a line
    major: Bools


def split_lines(lines: Lines, name: str, *, keep_ends: bool) -> tuple[Ints, Segments]:
    """The vertices that are junctions, and the segments, whose ends are positions among those.

    Junctions are where roads meet, end or change name, and with `keep_ends` wherever a line ends.
    """
    _, street = np.unique(lines.names, return_inverse=True)
    steps, owner = _distinct_steps(lines, street)
    # Step s gives arcs 2s (forwards) and 2s + 1 (backwards).
    tail = steps.ravel()
    degree = np.bincount(tail, minlength=len(lines.points))
    junction = (degree > 0) & (degree != 2)
    by_vertex = np.argsort(tail, kind="stable")
    one, another = by_vertex[degree[tail[by_vertex]] == 2].reshape(-1, 2).T
    junction[tail[one]] = street[owner[one // 2]] != street[owner[another // 2]]
    if keep_ends:
        junction[lines.vertex[line_ends(lines.line)]] = True
        junction &= degree > 0
    _open_rings(steps, junction)
    check_size(name, junctions=int(junction.sum()))

    before = np.arange(len(tail))
    before[one], before[another] = another ^ 1, one ^ 1
    while True:
        arcs, road = _follow(np.where(junction[tail], np.arange(len(tail)), before))
        last = np.flatnonzero(np.diff(road, append=-1))
        vertex = np.insert(tail[arcs], last + 1, tail[arcs[last] ^ 1])
        vertex_road = np.insert(road, last + 1, road[last])
        geometry = (
            shapely.linestrings(lines.points[vertex], indices=vertex_road) if len(road) else lines.names[:0]
        )
        bounds = np.flatnonzero(line_ends(vertex_road)).reshape(-1, 2)
        extra = vertex[_detour_middles(vertex[bounds], bounds, line_lengths(geometry))]
        if not len(extra):
            break
        junction[extra] = True

    major = np.bincount(road, lines.major[owner[arcs // 2]]) > 0
    ends = (np.cumsum(junction) - 1)[vertex[bounds]]
    return np.flatnonzero(junction), Segments(ends, geometry, lines.names[owner[arcs[last] // 2]], major)


def line_ends(line: Ints) -> Bools:
    """Which vertices are the first or last of their line."""
    return (np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0)


def components(size: int, pairs: Ints) -> Any:
    """A label for each of `size` items, shared by those that `pairs` connect."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(pairs), dtype=bool), (pairs[:, 0], pairs[:, 1])), shape=(size, size))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def _distinct_steps(lines: Lines, street: Ints) -> tuple[Ints, Ints]:
    """Vertex pairs and their lines. A stretch drawn twice, say once each way, counts once, with a name."""
    first = np.flatnonzero((np.diff(lines.line) == 0) & (np.diff(lines.vertex) != 0))
    steps = np.sort(np.column_stack([lines.vertex[first], lines.vertex[first + 1]]), axis=1)
    owner = lines.line[first]
    preferred = np.lexsort((~lines.major[owner], -street[owner]))
    keep = preferred[np.unique(steps[preferred] @ [len(lines.points), 1], return_index=True)[1]]
    return steps[keep], owner[keep]


def _open_rings(steps: Ints, junction: Bools) -> None:
    """Give a junction to each ring that meets no other road."""
    label = components(len(junction), steps)
    lacking = np.unique(steps[(np.bincount(label, junction) == 0)[label[steps]]])
    junction[lacking[np.unique(label[lacking], return_index=True)[1]]] = True


def _follow(before: Ints) -> tuple[Ints, Ints]:
    """Arcs in order along each road, one way only, and their roads. A first arc comes `before` itself."""
    rank = (before != np.arange(len(before))).astype(np.int64)
    while ((earlier := before[before]) != before).any():
        rank, before = rank + rank[before], earlier
    arcs = np.flatnonzero(before < before[np.arange(len(before)) ^ 1])
    arcs = arcs[np.lexsort((rank[arcs], before[arcs]))]
    return arcs, np.cumsum(rank[arcs] == 0) - 1


def _detour_middles(ends: Ints, bounds: Ints, length: Floats) -> Ints:
    """The middle vertex of each long road that is a loop, or not the shortest between its ends."""
    ends = np.sort(ends, axis=1)
    order = np.lexsort((length, ends[:, 1], ends[:, 0]))
    spare = ends[:, 0] == ends[:, 1]
    spare[order[1:]] |= (ends[order[1:]] == ends[order[:-1]]).all(axis=1)
    return bounds[spare & (length > LONG_DETOUR) & (bounds[:, 1] - bounds[:, 0] > 1)].sum(axis=1) // 2
