"""Degrees to metres, right at any latitude and across the antimeridian."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from tloho_geo.errors import InputError
from tloho_geo.support.arrays import Floats, Objects

Box = tuple[float, float, float, float]  # west, south, east, north

_RADIUS = 6_378_137.0  # WGS 84
_ECCENTRICITY2 = 6.69437999014e-3


def earth_centred(lon: Floats, lat: Floats) -> Floats:
    """(n, 3) metres from the earth's centre. At a city's scale, straight distances are ground distances."""
    lam, phi = np.radians(lon), np.radians(lat)
    sin = np.sin(phi)
    normal = _RADIUS / np.sqrt(1 - _ECCENTRICITY2 * sin * sin)
    ring = normal * np.cos(phi)
    return np.column_stack([ring * np.cos(lam), ring * np.sin(lam), normal * (1 - _ECCENTRICITY2) * sin])


@dataclass(frozen=True)
class LocalFrame:
    """Metres east, north and up from the middle of some points."""

    origin: Floats
    axes: Floats

    @classmethod
    def around(cls, lon: Floats, lat: Floats) -> "LocalFrame":
        x, y, z = earth_centred(lon, lat).mean(axis=0)
        lam, phi = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y) * (1 - _ECCENTRICITY2))
        east = np.array([-np.sin(lam), np.cos(lam), 0])
        up = np.array([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
        origin = earth_centred(np.degrees([lam]), np.degrees([phi]))[0]
        return cls(origin, np.array([east, np.cross(up, east), up]))

    def space(self, lon: Floats, lat: Floats) -> Floats:
        """(n, 3). Keeping "up" is what tells a city from its antipode."""
        return np.einsum("ij,kj->ik", earth_centred(lon, lat) - self.origin, self.axes)

    def plane(self, lon: Floats, lat: Floats) -> Floats:
        """(n, 2): the orthographic projection, true to 0.1% within 280 km of the middle."""
        return np.ascontiguousarray(self.space(lon, lat)[:, :2])


def line_lengths(lines: Objects) -> Floats:
    """Metres along each LineString given in degrees."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    steps = np.linalg.norm(np.diff(earth_centred(*points.T), axis=0), axis=1)
    return np.bincount(line[1:], steps * (line[1:] == line[:-1]), minlength=len(lines)).astype(float)


def wrap(lon: Any) -> Any:
    """Longitudes brought into [-180, 180], leaving those already there untouched."""
    return np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon)


def to_degrees(points: Floats, crs: Any, name: str) -> Floats:
    """(n, 2) x and y in `crs` as WGS 84 longitude and latitude. With no CRS they must be degrees already."""
    if not np.isfinite(points).all():
        raise InputError(f"{name} has coordinates that are not numbers. Repair or export it again.")
    if crs is not None and str(crs).lower() not in ("epsg:4326", "ogc:crs84"):
        points = _transform(points, crs, name)
    if not (np.abs(points) <= (360, 90)).all():
        stated = "states no coordinate system" if crs is None else "does not fit its stated coordinate system"
        raise InputError(
            f"{name} {stated}: its coordinates do not come out as longitude and latitude. Export it again "
            "with its true CRS (a shapefile needs its .prj file; GeoJSON is WGS 84, longitude first)."
        )
    return np.column_stack([wrap(points[:, 0]), points[:, 1]])


def _transform(points: Floats, crs: Any, name: str) -> Floats:
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"{name} has a coordinate system that cannot be placed on the earth ({str(crs)[:80]}). "
            "Export it again with an EPSG code, such as EPSG:4326."
        ) from error
    x, y = transformer.transform(points[:, 0], points[:, 1])
    return np.column_stack([x, y])
