"""The last step of every reader: junctions and segments, as found, to a simple graph in a fixed order."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from tloho_geo.errors import InputError
from tloho_geo.roads.limits import check_size
from tloho_geo.roads.ties import find_ties
from tloho_geo.support.arrays import Bools, Floats, Ints, Objects
from tloho_geo.support.geodesy import line_lengths
from tloho_geo.support.network import Network

OSM_CREDIT = "© OpenStreetMap contributors (ODbL)"
MIN_LENGTH = 0.1  # metres, for distinct junctions at one spot


@dataclass(frozen=True)
class Segments:
    """Roads between junctions, in any order and direction, with loops and repeats."""

    ends: Ints  # (m, 2)
    geometry: Objects  # in degrees, either way round
    names: Objects
    major: Bools


def assemble(ids: Objects, points: Floats, segments: Segments, *, name: str, attribution: str) -> Network:
    """Keep every junction and, between two junctions, the shortest road. Input order does not matter."""
    if not len(ids):
        raise InputError(f"{name} holds no roads. Give --network a file or an area that has some.")
    check_size(name, junctions=len(ids))
    # Shorter first puts numbers in numeric order.
    order = np.array(sorted(range(len(ids)), key=lambda i: (len(ids[i]), ids[i])))
    ids, points = ids[order], points[order]
    ends = np.sort(np.argsort(order)[segments.ends], axis=1)
    length = line_lengths(segments.geometry)

    ranks = {text: rank for rank, text in enumerate(sorted(set(segments.names), key=lambda t: (not t, t)))}
    name_rank = np.array([ranks[text] for text in segments.names], dtype=int)
    keep = np.lexsort((~segments.major, name_rank, length.round(2), ends[:, 1], ends[:, 0]))
    keep = keep[ends[keep, 0] != ends[keep, 1]]
    keep = keep[np.unique(ends[keep, 0] * len(ids) + ends[keep, 1], return_index=True)[1]]

    geometry = _oriented(segments.geometry[keep], points[ends[keep, 0]], points[ends[keep, 1]])
    network = Network(
        ids=ids,
        lon=points[:, 0].copy(),
        lat=points[:, 1].copy(),
        edges=ends[keep].astype(np.int32),
        length=np.maximum(length[keep].round(3), MIN_LENGTH),
        names=segments.names[keep],
        geometry=geometry,
        major=segments.major[keep],
        ties=np.empty((0, 2), dtype=np.int32),
        tie_length=np.empty(0),
        name=name,
        attribution=attribution,
    )
    ties, tie_length = find_ties(network)
    return replace(network, ties=ties, tie_length=tie_length)


def _oriented(lines: Objects, first: Floats, second: Floats) -> Objects:
    """Each line running from exactly its first junction to exactly its second."""
    if not len(lines):
        return lines
    points, line = shapely.get_coordinates(lines, return_index=True)
    counts = np.bincount(line)
    tail = np.cumsum(counts) - 1
    head = tail - counts + 1

    def miss(a: Floats, b: Floats) -> Floats:
        return np.abs(points[head] - a).sum(axis=1) + np.abs(points[tail] - b).sum(axis=1)

    backwards = miss(second, first) < miss(first, second)
    position = np.arange(len(points))
    points = points[np.where(backwards[line], (head + tail)[line] - position, position)]
    points[head], points[tail] = first, second
    return shapely.linestrings(points, indices=line)
