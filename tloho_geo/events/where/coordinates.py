"""Reading a table's place columns as degrees."""

import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from tloho_geo.errors import InputError
from tloho_geo.events import names
from tloho_geo.events.numbers import last_points, looks_grouped, read_coordinates, read_points
from tloho_geo.events.tables import Table, first_text, listing
from tloho_geo.events.when import timezones
from tloho_geo.support.arrays import Bools, Floats

Box = tuple[float, float, float, float]
Position = tuple[float, float]


@functools.lru_cache(maxsize=64)
def transformer(crs: str) -> Any:
    import pyproj

    try:
        return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"The coordinate system {crs[:80]!r} is unknown. Name it with --crs.") from None


def is_near(position: Position, box: Box, margin: float = 0.5) -> bool:
    west, south, east, north = box
    width = east - west if east >= west else east - west + 360
    across = (position[0] - west + margin) % 360 <= width + 2 * margin
    return bool(across and south - margin <= position[1] <= north + margin)


def box_centre(box: Box) -> Position:
    west, south, east, north = box
    return (west + (east - west) % 360 / 2 + 180) % 360 - 180, (south + north) / 2


def _from_sixtieths(figures: Floats, fields: int) -> Floats:
    rest, part = np.abs(figures), np.zeros(len(figures))
    for _ in range(fields):
        rest, field = np.divmod(rest, 100)
        part = np.where(field <= 60, (field + part) / 60, np.nan)
    return np.asarray(np.sign(figures) * (rest + part))


@dataclass(frozen=True)
class PlaceColumns:
    columns: tuple[str, ...]  # x and y, or one column of points
    x_first: bool = False  # in a bare pair of numbers
    swapped: bool = False
    grouped: bool = False
    scale: float = 1
    sixtieths: int = 0  # 1 for DDMM.m, 2 for DDMMSS.s, once scaled
    last_point: bool = False  # of a route
    crs: str | None = None  # None is WGS 84
    unknown_crs: bool = False
    cartesian: bool = False  # on a plane whose origin may be a place like any other
    centre: Position | None = None  # of the first rows, in the file's own units

    def raw(self, columns: Mapping[str, pa.Array]) -> tuple[Floats, Floats]:
        if len(self.columns) == 1:
            points = columns[self.columns[0]]
            x, y = read_points(last_points(points) if self.last_point else points, x_first=self.x_first)
        else:
            x, y = (
                read_coordinates(columns[name], grouped=self.grouped) * self.scale for name in self.columns
            )
        if self.sixtieths:
            x, y = _from_sixtieths(x, self.sixtieths), _from_sixtieths(y, self.sixtieths)
        return (y, x) if self.swapped else (x, y)

    def is_placeholder(self, x: Floats, y: Floats) -> Bools:
        """The 0,0 or -1,-1 that stands for an unknown place; away from the zero lines, one zero is enough."""
        if self.cartesian:
            return np.zeros(len(x), bool)
        found = ((np.abs(x) < 1e-4) & (np.abs(y) < 1e-4)) | ((x == y) & (np.abs(x) == 1))
        for values, usual in zip((x, y), self.centre or (0, 0), strict=True):
            if abs(usual) > 5:
                found |= values == 0
        return np.asarray(found)

    def degrees(self, x: Any, y: Any) -> tuple[Any, Any]:
        return transformer(self.crs).transform(x, y) if self.crs else (x, y)

    @property
    def position(self) -> Position | None:
        """The centre in degrees."""
        if self.centre is None or self.unknown_crs:
            return None
        lon, lat = self.degrees(*self.centre)
        return (lon, lat) if abs(lon) <= 180 and abs(lat) <= 90 else None

    @property
    def roles(self) -> dict[str, str]:
        if len(self.columns) == 1:
            return {"point": self.columns[0]}
        return dict(zip("yx" if self.swapped else "xy", self.columns, strict=True))

    def swap(self) -> "PlaceColumns":
        return replace(self, swapped=not self.swapped, centre=self.centre and self.centre[::-1])


def middle(x: Floats, y: Floats) -> Position | None:
    """The median of each coordinate, without blanks and placeholders. The two need not be in step."""
    x, y = (values[(np.abs(values) > 1e-4) & (np.abs(values) != 1)] for values in (x, y))
    if not len(x) or not len(y):
        return None
    return float(np.quantile(x, 0.5, method="lower")), float(np.quantile(y, 0.5, method="lower"))


def is_degrees(centre: Position | None) -> bool:
    return centre is None or max(map(abs, centre)) <= 360


def with_centre(table: Table, place: PlaceColumns) -> PlaceColumns:
    """Look beyond the sample, as old records at the top of a file were often never geocoded."""
    centres = (middle(*place.raw(batch.columns)) for batch in table.batches(place.columns))
    return replace(place, centre=next(filter(None, centres), None))


def _declared_crs(table: Table, place: PlaceColumns) -> str | None:
    if srid := re.match(r"SRID=(\d+);", first_text(table, place.columns[0])):
        return f"EPSG:{srid[1]}"
    return table.crs if place.columns == (table.geometry,) else None


def as_grid(table: Table, place: PlaceColumns) -> PlaceColumns:
    """In metres or feet, 430.186 has a mark between its thousands."""
    grouped = any(looks_grouped(table.sample(name), whole=False) for name in place.columns)
    return with_centre(table, replace(place, grouped=True)) if grouped else place


def crs_question(table: Table, place: PlaceColumns) -> str:
    x, y = place.centre or (0, 0)
    question = (
        f"{table.name}: the coordinates in {listing(place.columns)} (about {x:.0f}, {y:.0f}) "
        "are not degrees. They look projected, and the file does not say how. Name the coordinate system "
        "with --crs, as an EPSG code from the publisher's notes."
    )
    if names.has(place.columns[0], names.LONGITUDE):
        question += " If they are degrees whose decimal mark a spreadsheet lost, download the file again."
    return question


def with_crs(
    table: Table, place: PlaceColumns, given: str | None
) -> tuple[PlaceColumns, list[str], list[str]]:
    """Settle the coordinate system. Also returns notes, and the question if it stays open."""
    crs = given or _declared_crs(table, place)
    system = transformer(crs).source_crs if crs and crs != "EPSG:4326" else None
    named = listing(place.columns)
    if system is not None and system.is_projected:
        place = as_grid(table, place)
        if place.centre and is_degrees(place.centre):
            return place, [f"The coordinates in {named} are degrees, so {system.name} was not applied."], []
    elif place.centre and not is_degrees(place.centre):
        return replace(place, unknown_crs=True), [], [crs_question(table, place)]
    elif system is None or system.name.startswith("WGS 84"):
        return place, [], []
    return replace(place, crs=crs), [f"Coordinates were converted from {system.name}."], []


def is_valid(place: PlaceColumns, margin: float = 3) -> bool:
    """Whether the centre is somewhere that people live, and that its coordinate system is meant for."""
    position = place.position
    if position is None:
        return False
    area = transformer(place.crs).source_crs.area_of_use if place.crs else None
    return (area is None or is_near(position, area.bounds, margin)) and timezones.is_inhabited(*position)


def is_swapped(place: PlaceColumns, near: Box | None) -> bool:
    """Whether the axes make sense only the other way round. `near` is where the roads are, if known."""
    here, there = place.position, place.swap().position
    if there is None:
        return False
    if near and here and is_near(here, near):
        return is_near(there, near, 0.02) and not is_near(here, near, 0.1)
    if near and is_near(there, near):
        return True
    return (here is None and not place.crs) or (not is_valid(place) and is_valid(place.swap()))
