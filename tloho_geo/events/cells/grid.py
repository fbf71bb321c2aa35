"""H3's hexagons: their sizes, their outlines, and which of them some rows need."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import h3.api.basic_int as h3
import numpy as np
import pandas as pd
import shapely

from tloho_geo.errors import InputError
from tloho_geo.roads.extent import METRES_PER_DEGREE
from tloho_geo.roads.places.links import components
from tloho_geo.support.arrays import Bools, Floats, Ints, Objects
from tloho_geo.support.geodesy import Box, LocalFrame, wrap

MAX_CELLS = 50_000  # a report draws each outline, and more would be specks on its map
COARSEST, FINEST = 2, 12  # H3's resolutions of 320 km and of 19 m, which is a phone's error
_FITTING_CELLS = 2_000  # fine enough to show a district of a city, and quick to analyse
_FITTING_ROWS = 10  # in the mean hexagon: with fewer, none has a usual level to depart from
_TOWN = 5  # the resolution, 17 km wide, at which touching hexagons are one settlement
_BULK = 0.95  # of the rows: mistaken coordinates are seldom more than the rest
_FEW_ROWS, _SMALL_SHARE = 100, 0.01  # a settlement below both is too slight to analyse far from the others
_MARGIN = 0.25  # of the bulk's size: a map grows little by what lies this near
_HORIZON = 900_000.0  # metres below the middle's tangent plane, 3,400 km away; snapping stops soon after


def width_of(resolution: int) -> float:
    """Metres between opposite sides, and so between neighbours' centres, on average over the earth."""
    return math.sqrt(3) * float(h3.average_hexagon_edge_length(resolution, "m"))


def resolution_for(metres: float) -> int:
    """By the earth's average, not the local width, so that new rows never change the grid."""
    return min(range(COARSEST, FINEST + 1), key=lambda each: abs(math.log(width_of(each) / metres)))


def rounded(metres: float) -> int:
    return int(float(f"{metres:.2g}"))


def distance(metres: float) -> str:
    return f"{rounded(metres)} m" if rounded(metres) < 1000 else f"{rounded(metres) / 1000:g} km"


def flag(resolution: int) -> str:
    return f"--cells {max(rounded(width_of(resolution)), 20)}"


def fitting_resolution(extent: Box, rows: int) -> int:
    west, south, east, north = extent
    across = (east - west) % 360 * math.cos(math.radians((south + north) / 2))
    area = across * (north - south) * METRES_PER_DEGREE**2
    count = np.clip(rows / _FITTING_ROWS, 20, _FITTING_CELLS)
    return resolution_for(max(_width(area / count), 1))


def _width(area: float) -> float:
    return math.sqrt(area * 2 / math.sqrt(3))


def local_width(cells: Sequence[int]) -> float:
    return _width(float(np.median([h3.cell_area(cell, "m^2") for cell in cells])))


def cells_at(lon: Floats, lat: Floats, resolution: int) -> Ints:
    codes, spots = pd.factorize(lon + 1j * lat)
    found = [h3.latlng_to_cell(spot.imag, spot.real, resolution) for spot in spots.tolist()]
    return np.asarray(np.array(found, np.int64)[codes])


def centres(cells: Collection[int]) -> tuple[Floats, Floats]:
    lat, lon = np.array([h3.cell_to_latlng(cell) for cell in cells]).T
    return lon, lat


def outlines(cells: Sequence[int]) -> Objects:
    """One that the antimeridian cuts stays whole, and reaches past 180°."""
    shapes = np.empty(len(cells), object)
    for at, cell in enumerate(cells):
        ring = np.array(h3.cell_to_boundary(cell))[:, ::-1]
        if np.ptp(ring[:, 0]) > 180:
            middle = h3.cell_to_latlng(cell)[1]
            ring[:, 0] = middle + wrap(ring[:, 0] - middle)
        shapes[at] = shapely.polygons(ring)
    return shapes


def coarser(rows: Mapping[int, int]) -> Counter[int]:
    merged = Counter[int]()
    for cell, count in rows.items():
        merged[h3.cell_to_parent(cell)] += count
    return merged


def with_gaps(occupied: Collection[int]) -> list[int]:
    """Those, and the empty hexagons that touch two of them, so that one quiet block parts no district."""
    touched = Counter(each for cell in occupied for each in h3.grid_disk(cell, 1))
    return sorted({*occupied, *(cell for cell, times in touched.items() if times > 1)})


def without_strays(rows: Mapping[int, int]) -> dict[int, int]:
    """Less the few rows far from all others, which would shrink the map to a dot. A second town stays."""
    cells, count = list(rows), np.array(list(rows.values()))
    lon, lat = centres(cells)
    town = _settlements(cells)
    size = np.bincount(town, count)
    least = np.sort(size)[::-1][np.searchsorted(np.cumsum(np.sort(size)[::-1]), _BULK * count.sum())]
    bulk = size[town] >= min(least, _FEW_ROWS, max(_SMALL_SHARE * count.sum(), 2))
    points = LocalFrame.around(lon[bulk], lat[bulk]).space(lon, lat)
    low, high = points[bulk].min(axis=0), points[bulk].max(axis=0)
    margin = _MARGIN * (high - low).max()
    kept = np.all((points >= low - margin) & (points <= high + margin), axis=1)
    kept &= _in_reach(lon, lat, count, kept)
    return {cell: rows[cell] for cell, keep in zip(cells, kept, strict=True) if keep}


def _settlements(cells: Sequence[int]) -> Ints:
    resolution = min(_TOWN, h3.get_resolution(cells[0]))
    codes, parents = pd.factorize(np.array([h3.cell_to_parent(cell, resolution) for cell in cells]))
    position = {parent: at for at, parent in enumerate(parents.tolist())}
    pairs = [
        (at, position[each])
        for parent, at in position.items()
        for each in h3.grid_disk(parent, 1)
        if each in position
    ]
    return np.asarray(components(np.array(pairs), len(parents))[codes])


def _in_reach(lon: Floats, lat: Floats, count: Ints, kept: Bools) -> Bools:
    """Whether each hexagon lies on the part of the earth that one flat map can show."""
    frame = LocalFrame.around(lon[kept], lat[kept])
    near = frame.space(lon, lat)[:, 2] > -_HORIZON
    if count[near].sum() < _BULK * count.sum() and not near[kept].all():
        raise InputError(
            "The events lie too far apart for one map of hexagons, which reaches 3,400 km from its middle. "
            "Keep one region with --where, or leave out a mistaken position with --drop-point."
        )
    return np.asarray(near)
