"""Which columns of a places file hold its polygons or points, and those in degrees."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from tloho_geo.errors import InputError
from tloho_geo.events.places import satscan
from tloho_geo.events.tables import Table, as_text, find_column, is_text, listing
from tloho_geo.events.where.columns import NoCoordinatesError, choose_place
from tloho_geo.events.where.coordinates import Box, PlaceColumns, is_swapped, middle, with_crs
from tloho_geo.roads.places.graph import polygonal
from tloho_geo.support.arrays import Objects
from tloho_geo.support.event_options import EventOptions

_AREA = re.compile(r'(?is)^(SRID=\d+;)?\s*(MULTI)?POLYGON|^\{.*"(Multi)?Polygon"|^0[01][0-9a-f]{100,}$')


def _parse(values: pa.Array) -> Objects:
    """Shapes from WKB, WKT or GeoJSON; None where there is none."""

    def one(text: str | None) -> Any:
        if not text or not _AREA.search(text):
            return None
        if text[0] == "{":
            return shapely.from_geojson(text, on_invalid="ignore")
        if text[0] == "0":
            return shapely.from_wkb(text, on_invalid="ignore")
        return shapely.from_wkt(re.sub(r"(?i)^SRID=\d+;", "", text), on_invalid="ignore")

    with np.errstate(invalid="ignore"):
        if is_text(values):
            return np.fromiter(map(one, as_text(values).to_pylist()), object)
        if values.type in (pa.binary(), pa.large_binary()):
            return np.asarray(shapely.from_wkb(values.to_numpy(zero_copy_only=False), on_invalid="ignore"))
    return np.full(len(values), None, object)


def area_column(table: Table) -> str | None:
    for name in dict.fromkeys([*filter(None, [table.geometry]), *table.columns]):
        dimensions = shapely.get_dimensions(_parse(table.sample(name)[:20]))
        if 2 * np.sum(dimensions == 2) > len(dimensions):
            return name
    return None


def read_zones(
    table: Table, column: str, values: pa.Array, crs: str | None, near: Box | None
) -> tuple[Objects, list[str], list[str]]:
    shapes = shapely.force_2d(_parse(values))
    place = PlaceColumns((column,), centre=middle(*shapely.get_coordinates(shapes).T))
    place, notes, questions = with_crs(table, place, crs)
    if is_swapped(place, near):
        place = place.swap()
        notes.append("Latitude and longitude were swapped, and have been put right.")
    step = -1 if place.swapped else 1
    shapes = shapely.transform(shapes, lambda xy: np.column_stack(place.degrees(*xy.T[::step])))
    shapes[~(np.abs(shapely.bounds(shapes)) <= (360, 90, 360, 90)).all(axis=1)] = None
    shapes = polygonal(shapes)
    shapes[~(shapely.area(shapes) > 0)] = None
    return shapes, notes, questions


def point_columns(
    table: Table, options: EventOptions, near: Box | None
) -> tuple[PlaceColumns, list[str], list[str]]:
    if not all(find_column(table, name) for name in (options.x_col, options.point_col) if name):
        options = replace(options, x_col=None, y_col=None, point_col=None)  # they speak of the events
    if not (options.x_col or options.point_col) and satscan.is_coordinates_file(table):
        return satscan.choose_coordinates(table, options, near)
    try:
        return choose_place(table, options, "start", near)
    except NoCoordinatesError:
        raise InputError(
            f"{table.name} (--places) has no polygons or coordinates that were recognised. Name its "
            f"coordinates with --x-col and --y-col, or --point-col. The columns are {listing(table.columns)}."
        ) from None


def read_stations(place: PlaceColumns, rows: dict[str, pa.Array]) -> Objects:
    x, y = place.raw(rows)
    lon, lat = map(np.asarray, place.degrees(x, y))
    sound = ~place.is_placeholder(x, y) & (np.abs(lon) <= 180) & (np.abs(lat) < 90)
    shapes = np.full(len(x), None, object)
    shapes[sound] = shapely.points(lon[sound], lat[sound])
    return shapes
