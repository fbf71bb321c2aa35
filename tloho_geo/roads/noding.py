"""Deciding where centrelines meet. All distances are in metres on a local plane."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from tloho_geo.roads.topology import components, line_ends
from tloho_geo.support.arrays import Bools, Floats, Ints, Objects
from tloho_geo.support.geodesy import LocalFrame, wrap

SAME_SPOT = 0.05
NEAR_MISS = 2.0  # a loose end this close to another road was meant to meet it
HEADROOM = 2.5  # roads further apart than this in height pass over each other
_FLYOVER_SHARE = 0.01
_SAMPLE, _LEAST_SAMPLE, _SAMPLE_VERTICES = 500, 20, 200_000


@dataclass(frozen=True)
class Vertices:
    """The vertices of all lines, line after line."""

    line: Ints
    degrees: Floats  # (v, 2)
    height: Floats  # (v,) metres, or anything else that tells levels apart by more than HEADROOM


def join_vertices(vertices: Vertices) -> tuple[Vertices, Ints]:
    """The vertices, with new ones where a road meets another between two of its own, and a label for each.

    Vertices with one label are one point of the network.
    """
    frame = LocalFrame.around(*vertices.degrees.T)
    xy = frame.plane(*vertices.degrees.T)
    lines = shapely.linestrings(xy, indices=vertices.line)
    tree = shapely.STRtree(lines)
    spot = _spots(xy, vertices.line, lines)
    spot = _without_flyovers(spot, vertices.line)

    ends, target = _loose_ends(xy, vertices.line, spot, tree)
    step, share, _ = _locate(xy, vertices.line, lines, target, xy[ends])
    level = ~_passes_by(vertices, ends, step, share)
    ends, target = ends[level], target[level]
    meeting, meeting_spot = xy[ends], spot[ends]
    if _never_marks_crossings(tree, spot, vertices.line):
        points, pair = _crossings(tree)
        meeting, target = np.vstack([meeting, points, points]), np.concatenate([target, *pair])
        meeting_spot = np.concatenate([meeting_spot, np.tile(spot.max() + 1 + np.arange(len(points)), 2)])

    step, share, room = _locate(xy, vertices.line, lines, target, meeting)
    # Next to a vertex, use that one: a second junction a step away would only add a sliver of road.
    close = room <= NEAR_MISS
    links = np.column_stack([meeting_spot[close], spot[(step + (share > 0.5))[close]]])
    merged = components(max(spot.max(), meeting_spot.max(initial=0)) + 1, links)
    new = np.flatnonzero(~close)
    new = new[np.lexsort((share[new], step[new]))]
    spot = merged[np.insert(spot, step[new] + 1, meeting_spot[new])]
    vertices = _insert(vertices, step[new], share[new])
    return vertices, _by_level(spot, vertices)


def _spots(xy: Floats, line: Ints, lines: Objects) -> Ints:
    """A label shared by vertices that coincide, and by ends that all but do."""
    from scipy.spatial import KDTree

    points, point = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    unique = np.column_stack([points.real, points.imag])
    # Without the length test, a curve drawn as many tiny lines would shrink to a point.
    ends = np.unique(point[line_ends(line) & (shapely.length(lines) > 2 * NEAR_MISS)[line]])
    same = KDTree(unique).query_pairs(SAME_SPOT, output_type="ndarray")
    near = ends[KDTree(unique[ends]).query_pairs(NEAR_MISS / 2, output_type="ndarray")]
    return components(len(unique), np.vstack([same, near]))[point]


def _without_flyovers(spot: Ints, line: Ints) -> Ints:
    """In a file already cut at every junction, the rare vertex shared in mid-line is a bridge."""
    ends = np.bincount(spot, line_ends(line))
    crossed = (np.bincount(spot) > 1) & (ends == 0)
    if crossed.sum() > _FLYOVER_SHARE * (ends > 2).sum():
        return spot
    apart = crossed[spot]
    return np.where(apart, spot.max() + np.cumsum(apart), spot)


def _passes_by(vertices: Vertices, ends: Ints, step: Ints, share: Floats) -> Bools:
    """Whether the road near each end is a bridge or tunnel in mid-span, and so out of its reach."""
    height, is_end = vertices.height, line_ends(vertices.line)
    there = height[step] + share * (height[step + 1] - height[step])
    at_its_end = (is_end[step] & (share < 0.01)) | (is_end[step + 1] & (share > 0.99))
    return (np.abs(there - height[ends]) > HEADROOM) & (there != 0) & ~at_its_end


def _loose_ends(xy: Floats, line: Ints, spot: Ints, tree: shapely.STRtree) -> tuple[Ints, Ints]:
    """Ends that touch or nearly touch a line with which they share no vertex, and that line."""
    ends = np.flatnonzero(line_ends(line))
    ends = ends[np.unique(spot[ends], return_index=True)[1]]
    loose = (np.bincount(spot)[spot[ends]] == 1) & (
        shapely.length(tree.geometries)[line[ends]] > 2 * NEAR_MISS
    )
    points = shapely.points(xy[ends])
    end, target = tree.query(points, predicate="dwithin", distance=np.where(loose, NEAR_MISS, SAME_SPOT))
    size = len(tree.geometries)
    at_an_end = np.bincount(spot[ends], minlength=spot.max() + 1)[spot] > 0
    apart = ~np.isin(spot[ends[end]] * size + target, (spot * size + line)[at_an_end])
    return ends[end[apart]], target[apart]


def _never_marks_crossings(tree: shapely.STRtree, spot: Ints, line: Ints) -> bool:
    """Whether lines mostly cross with no vertex there. No city has more bridges than junctions."""
    lines = tree.geometries
    size = np.clip(_SAMPLE_VERTICES * len(lines) // len(line), _LEAST_SAMPLE, _SAMPLE)  # long lines are slow
    sample = lines[:: max(len(lines) // size, 1)]
    crossings = tree.query(sample, predicate="crosses").shape[1] / 2 * len(lines) / len(sample)
    # "Crosses" also counts crossings at a shared vertex.
    marked = (np.bincount(spot, ~line_ends(line)) > 1).sum()
    return bool(crossings - marked >= max(9, (np.bincount(spot) > 1).sum()))


def _crossings(tree: shapely.STRtree) -> tuple[Floats, Ints]:
    pair = tree.query(tree.geometries, predicate="crosses")
    pair = pair[:, pair[0] < pair[1]]
    points, which = shapely.get_coordinates(shapely.intersection(*tree.geometries[pair]), return_index=True)
    return points, pair[:, which]


def _locate(
    xy: Floats, line: Ints, lines: Objects, target: Ints, points: Floats
) -> tuple[Ints, Floats, Floats]:
    """For each point's foot on its line: the vertex before, its share of that step, the way to a vertex."""
    travelled = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T) * (np.diff(line) == 0)))
    first, last = np.searchsorted(line, target), np.searchsorted(line, target, side="right") - 1
    along = travelled[first] + shapely.line_locate_point(lines[target], shapely.points(points))
    step = np.clip(np.searchsorted(travelled, along) - 1, first, last - 1)
    behind, ahead = along - travelled[step], travelled[step + 1] - along
    return step, behind / np.maximum(behind + ahead, 1e-9), np.minimum(behind, ahead)


def _insert(vertices: Vertices, step: Ints, share: Floats) -> Vertices:
    degrees, height = vertices.degrees, vertices.height
    between = wrap(degrees[step] + share[:, None] * wrap(degrees[step + 1] - degrees[step]))
    return replace(
        vertices,
        line=np.insert(vertices.line, step + 1, vertices.line[step]),
        degrees=np.insert(degrees, step + 1, between, axis=0),
        height=np.insert(height, step + 1, height[step] + share * (height[step + 1] - height[step])),
    )


def _by_level(spot: Ints, vertices: Vertices) -> Ints:
    """Split spots where roads pass through at different levels.

    A line that ends alone at its level is a ramp or a bridge coming down, and joins the level next to it.
    """
    order = np.lexsort((vertices.height, spot))
    new_spot = np.diff(spot[order], prepend=-1) != 0
    new_level = new_spot | (np.diff(vertices.height[order], prepend=0) > HEADROOM)
    level = np.cumsum(new_level) - 1
    through = np.bincount(level, 2 - line_ends(vertices.line)[order]) >= 2
    lowest = new_spot[new_level]
    passed: Ints = np.cumsum(through) - through
    through_below: Ints = passed - passed[lowest][np.cumsum(lowest) - 1]
    label = np.empty_like(spot)
    label[order] = (np.cumsum(lowest | (through & (through_below > 0))) - 1)[level]
    return label
