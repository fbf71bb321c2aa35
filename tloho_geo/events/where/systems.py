"""The projected coordinate systems that could put some figures in an area."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tloho_geo.events.where.coordinates import Box, Position, box_centre, is_near, transformer
from tloho_geo.support.arrays import Floats

# Square degrees. Wider systems are for maps of the world; of ESRI's, only the local grids add to EPSG's.
_WIDEST = {"EPSG": 10_000, "ESRI": 100}
# The first satellite datums lie 20 m from WGS 84 everywhere. No city uses them, and each would be a rival.
_UNUSED = "WGS 72"


@dataclass(frozen=True)
class Reading:
    """One way to take a pair of figures."""

    code: str
    swapped: bool

    @property
    def name(self) -> str:
        return str(transformer(self.code).source_crs.name)

    def degrees(self, points: Floats) -> Floats:
        """(n, 2) figures as longitude and latitude, which are infinite where the system has none."""
        return np.column_stack(transformer(self.code).transform(*points.T[:: -1 if self.swapped else 1]))


def _size(area: Any) -> float:
    return float((area.north - area.south) * ((area.east - area.west) % 360 or 360))


def _codes(lon: float, lat: float) -> Iterator[str]:
    """The best known first, since the first of several that agree gives them its name."""
    from pyproj.aoi import AreaOfInterest
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    yield f"EPSG:{(32600 if lat >= 0 else 32700) + int((lon + 180) // 6) % 60 + 1}"
    yield "EPSG:3857"
    # Countries stretch one zone over their whole land, a little beyond the area that is registered for it.
    around = AreaOfInterest(
        max(lon - 0.5, -180), max(lat - 0.5, -90), min(lon + 0.5, 180), min(lat + 0.5, 90)
    )
    for authority, widest in _WIDEST.items():
        found = query_crs_info(authority, PJType.PROJECTED_CRS, around)
        for system in sorted(found, key=lambda each: (round(_size(each.area_of_use)), int(each.code))):
            if _size(system.area_of_use) < widest and not system.name.startswith(_UNUSED):
                yield f"{authority}:{system.code}"


@functools.lru_cache(maxsize=4)
def _projections(box: Box) -> dict[str, Any]:
    """Without their datums, which take far longer to look up and move a point less than a kilometre."""
    import pyproj

    found = {}
    for code in dict.fromkeys(_codes(*box_centre(box))):
        try:
            found[code] = pyproj.Proj(code)
        except pyproj.exceptions.ProjError:
            continue
    return found


def readings_near(centre: Position, box: Box) -> list[Reading]:
    """Those that put `centre` in or near `box`."""
    found = []
    for swapped in (False, True):
        for code, projection in _projections(box).items():
            position = projection(*centre[:: -1 if swapped else 1], inverse=True)
            if np.isfinite(position).all() and is_near(position, box):
                found.append(Reading(code, swapped))
    return found
