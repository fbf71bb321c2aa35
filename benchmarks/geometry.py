"""Distances in metres, measured without the product's help."""

from collections.abc import Sequence

import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike, NDArray


def plane_around(lon: float, lat: float) -> pyproj.Proj:
    """Takes degrees to metres. Distances from this point are exact, and others nearly so across a city."""
    return pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84")


def metres_from(points: Sequence[Sequence[float]], lon: ArrayLike, lat: ArrayLike) -> NDArray[np.float64]:
    """How far each position is from a point, or from the line through several."""
    plane = plane_around(*points[0])
    corners = np.column_stack(plane(*np.array(points).T))
    shape = shapely.LineString(corners) if len(corners) > 1 else shapely.Point(corners[0])
    return shapely.distance(shapely.points(*plane(np.array(lon, float), np.array(lat, float))), shape)
