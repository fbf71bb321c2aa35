"""Where a stream of points lies."""

import numpy as np

from tloho_geo.events.where.coordinates import Box
from tloho_geo.support.arrays import Floats

_KEPT_POINTS = 50_000


class Spread:
    """The bounds of a stream of points, and an even sample of them."""

    def __init__(self) -> None:
        self.points = np.empty((0, 2))
        self._bounds = np.empty((0, 2))
        self._step = 1
        self._seen = 0

    def add(self, lon: Floats, lat: Floats) -> None:
        if not len(lon) or np.isnan(lon[0]):
            return
        corners = np.vstack([self._bounds, [lon.min(), lat.min()], [lon.max(), lat.max()]])
        self._bounds = np.array([corners.min(axis=0), corners.max(axis=0)])
        picked = slice(-self._seen % self._step, None, self._step)
        self.points = np.vstack([self.points, np.column_stack([lon[picked], lat[picked]])])
        self._seen += len(lon)
        while len(self.points) > _KEPT_POINTS:
            self.points, self._step = self.points[::2], self._step * 2

    @property
    def bbox(self) -> Box | None:
        return _box(self._bounds)

    @property
    def extent(self) -> Box | None:
        """The box around the bulk of the points: far clusters go first, then the thin fringe."""
        if not len(self.points):
            return None
        offset = self.points - np.median(self.points, axis=0)
        distance = np.hypot(offset[:, 0] * np.cos(np.radians(np.median(self.points[:, 1]))), offset[:, 1])
        near = self.points[distance <= max(6 * np.quantile(distance, 0.75, method="lower"), 0.1)]
        low, high = (
            np.quantile(near, 0.005, axis=0, method="lower"),
            np.quantile(near, 0.995, axis=0, method="higher"),
        )
        margin = np.maximum(0.1 * (high - low), 0.01)
        return _box(near[np.all((near >= low - margin) & (near <= high + margin), axis=1)])


def _box(points: Floats) -> Box | None:
    if not len(points):
        return None
    (west, south), (east, north) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
    return west, south, east, north
