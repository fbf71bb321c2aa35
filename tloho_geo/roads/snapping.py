"""Assigning events to junctions."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from tloho_geo.errors import InputError
from tloho_geo.roads.places.graph import in_metres
from tloho_geo.roads.places.zones import ZoneIndex
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.geodesy import LocalFrame
from tloho_geo.support.network import Network

# Half of a long city block, plus the error of a phone's position among tall buildings.
DEFAULT_MAX_DISTANCE = 150.0
STATION_MAX_DISTANCE = 500.0  # a short walk

_BATCH = 200_000
_CANDIDATES = 6
_MAX_EXTRA_PIECES = 5_000_000


class _Pieces(NamedTuple):
    """The roads cut into short straight pieces, indexed by their middles."""

    tree: Any
    half: Floats  # (n, 3) from a piece's middle to its end
    edge: Ints
    past_middle: Floats  # metres from the middle of the road to the middle of the piece
    reach: float  # the longest `half`


def default_distance(network: Network) -> float:
    return STATION_MAX_DISTANCE if network.kind == "stations" else DEFAULT_MAX_DISTANCE


class Snapper:
    """Finds each event's junction.

    An event within `max_distance` metres of a junction goes to the nearest junction. Failing that, one within
    `max_distance` of a road goes to the nearer end of the nearest road, measured along it.

    Among places, an event goes to the zone that holds it, or else to the nearest zone or station in reach.
    """

    def __init__(self, network: Network, max_distance: float | None = None) -> None:
        max_distance = default_distance(network) if max_distance is None else max_distance
        if not max_distance > 0:
            raise InputError(f"--max-distance must be a positive number of metres, not {max_distance}.")
        self.network = network
        self.max_distance = float(max_distance)
        self._frame = LocalFrame.around(network.lon, network.lat)
        self._junctions = _tree(self._frame.space(network.lon, network.lat))

    def snap(self, lon: ArrayLike, lat: ArrayLike) -> NDArray[np.int32]:
        """Positions in the network's junctions; -1 for points that are too far away or not on the earth."""
        x, y = np.asarray(lon, dtype=float).ravel(), np.asarray(lat, dtype=float).ravel()
        if len(x) != len(y):
            raise ValueError(f"{len(x)} longitudes but {len(y)} latitudes")
        found = np.full(len(x), -1, dtype=np.int32)
        valid = np.flatnonzero((np.abs(x) <= 180) & (np.abs(y) <= 90))
        for start in range(0, len(valid), _BATCH):
            rows = valid[start : start + _BATCH]
            points = self._frame.space(x[rows], y[rows])
            if self.network.outlines is not None:
                this_side = points[:, 2] > -1e6  # of the earth
                found[rows] = np.where(this_side, self._zones.find(points[:, :2]), -1)
                continue
            distance, junction = self._junctions.query(points, distance_upper_bound=self.max_distance)
            missed = np.isinf(distance)
            if missed.any():
                has_roads = self.network.kind == "roads" and len(self.network.edges)
                junction[missed] = self._by_road(points[missed]) if has_roads else -1
            found[rows] = junction
        return found

    def _by_road(self, points: Floats) -> Ints:
        pieces = self._pieces
        found = np.full(len(points), -1)
        bound = self.max_distance + pieces.reach
        distance, piece = pieces.tree.query(points, k=_CANDIDATES, distance_upper_bound=bound)
        near = np.flatnonzero(np.isfinite(distance[:, 0]))
        piece = np.where(np.isfinite(distance[near]), piece[near], piece[near, :1])

        offset, half = points[near, None] - pieces.tree.data[piece], pieces.half[piece]
        size = np.maximum(np.linalg.norm(half, axis=2), 1e-9)
        along = np.clip(np.einsum("ijk,ijk->ij", offset, half) / size, -size, size)
        gap = np.linalg.norm(offset - (along / size)[..., None] * half, axis=2)
        best = np.arange(len(near)), gap.argmin(axis=1)
        second_half = pieces.past_middle[piece[best]] + along[best] > 0
        junction = self.network.edges[pieces.edge[piece[best]], second_half.astype(int)]
        found[near] = np.where(gap[best] <= self.max_distance, junction, -1)
        return found

    @cached_property
    def _zones(self) -> ZoneIndex:
        assert self.network.outlines is not None
        return ZoneIndex(in_metres(self.network.outlines, self._frame), self.max_distance)

    @cached_property
    def _pieces(self) -> _Pieces:
        degrees, line = shapely.get_coordinates(self.network.geometry, return_index=True)
        vertices = self._frame.space(*degrees.T)
        first = np.flatnonzero(line[1:] == line[:-1])
        step, edge = vertices[first + 1] - vertices[first], line[first]
        length = np.linalg.norm(step, axis=1)
        total = np.bincount(edge, length)
        begins = np.cumsum(length) - length - (np.cumsum(total) - total / 2)[edge]

        spacing = max(np.clip(self.max_distance / 2, 10, 60), length.sum() / _MAX_EXTRA_PIECES)
        cuts = np.maximum(np.ceil(length / spacing), 1).astype(int)
        owner = np.repeat(np.arange(len(cuts)), cuts)
        share = (np.arange(len(owner)) - (np.cumsum(cuts) - cuts)[owner] + 0.5) / cuts[owner]
        return _Pieces(
            tree=_tree(vertices[first][owner] + share[:, None] * step[owner]),
            half=(step / (2 * cuts[:, None]))[owner],
            edge=edge[owner],
            past_middle=begins[owner] + share * length[owner],
            reach=float(spacing / 2),
        )


def _tree(points: Floats) -> Any:
    from scipy.spatial import KDTree

    return KDTree(points, balanced_tree=False)
