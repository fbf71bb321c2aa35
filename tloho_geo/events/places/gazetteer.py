"""A places file, in any format that events come in: a shape for each row, and columns that may name it."""

import os
import re
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from tloho_geo.errors import InputError
from tloho_geo.events.formats.opening import Candidate, candidates
from tloho_geo.events.places import satscan
from tloho_geo.events.places.head import read_rows
from tloho_geo.events.places.keys import Key
from tloho_geo.events.sources import Input, list_inputs
from tloho_geo.events.tables import Table, as_text, find_column, is_text, listing, memory_table
from tloho_geo.events.where.columns import NoCoordinatesError, choose_place
from tloho_geo.events.where.coordinates import Box, PlaceColumns, is_swapped, middle, with_crs
from tloho_geo.roads.places.graph import polygonal
from tloho_geo.support.arrays import Objects
from tloho_geo.support.event_options import EventOptions

MAX_ROWS = 500_000
_AREA = re.compile(r'(?is)^(SRID=\d+;)?\s*(MULTI)?POLYGON|^\{.*"(Multi)?Polygon"|^0[01][0-9a-f]{100,}$')


@dataclass(frozen=True, eq=False)
class Gazetteer:
    name: str
    shapes: Objects  # in degrees: all points, or all polygons
    keys: dict[str, Key]
    notes: list[str]
    path: Path | None = None

    @property
    def has_zones(self) -> bool:
        return bool(shapely.get_dimensions(self.shapes[0]) == 2)

    @property
    def box(self) -> Box:
        west, south, east, north = shapely.total_bounds(self.shapes).tolist()
        return west, south, east, north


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


def _area_column(table: Table) -> str | None:
    for name in dict.fromkeys([*filter(None, [table.geometry]), *table.columns]):
        dimensions = shapely.get_dimensions(_parse(table.sample(name)[:20]))
        if 2 * np.sum(dimensions == 2) > len(dimensions):
            return name
    return None


def _zones(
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


def _stations(
    table: Table, rows: dict[str, pa.Array], options: EventOptions, near: Box | None
) -> tuple[Objects, tuple[str, ...], list[str], list[str]]:
    if not all(find_column(table, name) for name in (options.x_col, options.point_col) if name):
        options = replace(options, x_col=None, y_col=None, point_col=None)  # they speak of the events
    if not (options.x_col or options.point_col) and (pair := satscan.coordinate_columns(table)):
        options = replace(options, x_col=pair[0], y_col=pair[1])
    try:
        place, notes, questions = choose_place(table, options, "start", near)
    except NoCoordinatesError:
        raise InputError(
            f"{table.name} (--places) has no polygons or coordinates that were recognised. Name its "
            f"coordinates with --x-col and --y-col, or --point-col. The columns are {listing(table.columns)}."
        ) from None
    x, y = place.raw(rows)
    lon, lat = map(np.asarray, place.degrees(x, y))
    sound = ~place.is_placeholder(x, y) & (np.abs(lon) <= 180) & (np.abs(lat) < 90)
    shapes = np.full(len(x), None, object)
    shapes[sound] = shapely.points(lon[sound], lat[sound])
    return shapes, place.columns, notes, questions


def _read(opened: Table, options: EventOptions, near: Box | None) -> Gazetteer:
    rows = read_rows(opened, MAX_ROWS + 1)
    name, size = opened.name, max(map(len, rows.values()), default=0)
    if not 0 < size <= MAX_ROWS:
        amount = f"over {MAX_ROWS:,}" if size else "no"
        raise InputError(f"{name} has {amount} rows. Give --places a list of zones or stations.")
    table = memory_table(name, rows, geometry=opened.geometry, crs=opened.crs)
    options = replace(options, crs=None) if table.crs else options  # then --crs speaks of the events
    used: tuple[str, ...]
    if column := _area_column(table):
        used = (column,)
        shapes, notes, questions = _zones(table, column, rows[column], options.crs, near)
    else:
        shapes, used, notes, questions = _stations(table, rows, options, near)
    if questions:
        raise InputError(" ".join(questions))
    placed = ~shapely.is_missing(shapes)
    if not placed.any():
        raise InputError(
            f"No row of {name} (--places) has a usable shape in {listing(used)}. Give polygons or points, "
            "and --crs if they are not degrees."
        )
    if not placed.all():
        notes.append(f"{np.sum(~placed):,} of {size:,} rows have no usable shape, and were left out.")
    keys = {
        title: Key(title, values.filter(placed))
        for title, values in rows.items()
        if title not in (*used, table.geometry) and values.type not in (pa.binary(), pa.large_binary())
    }
    notes = [f"{name}: {note}" for note in (*opened.notes, *notes)]
    return Gazetteer(name, shapes[placed], {title: key for title, key in keys.items() if key.values}, notes)


def _inputs(source: Any) -> tuple[list[Input], str | None]:
    """The files or the frame, and the sheet or layer that "FILE::LAYER" picks."""
    if isinstance(source, pd.Series):
        source = source.to_frame()
    if isinstance(source, pd.DataFrame):
        return [Input(source, "the places", named=True)], None
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"--places takes a file or a data frame, not {type(source).__name__}.")
    file, layer = os.fspath(source), ""
    if not os.path.lexists(file):
        file, _, layer = file.partition("::")
    try:
        return list_inputs(file), layer or None
    except InputError as error:
        raise InputError(re.sub(r"\b([Ee])vents?\b", "places", str(error))) from None


def _open(candidate: Candidate, retry: Candidate | None) -> Table:
    """--encoding may speak of the events alone, so it is used here only where the file leaves a doubt."""
    try:
        table = candidate.open()
    except InputError:
        if retry is None:
            raise
        return retry.open()
    return retry.open() if retry and any("--encoding" in note for note in table.notes) else table


def read_gazetteer(source: Any, options: EventOptions, near: Box | None = None) -> Gazetteer:
    inputs, layer = _inputs(source)
    found: list[Gazetteer] = []
    refusals = []
    with tempfile.TemporaryDirectory(prefix="tloho-geo-places-") as scratch:

        def tables(each: Input, encoding: str | None) -> list[Candidate]:
            chosen = EventOptions(sheet=layer, encoding=encoding)
            return list(candidates(each, chosen, Path(scratch), outlines=True))

        try:
            for each in inputs:
                path = each.content if isinstance(each.content, Path) else None
                again = tables(each, options.encoding) if options.encoding else None
                for at, candidate in enumerate(tables(each, None)):
                    try:
                        table = _open(candidate, again[at] if again else None)
                        found.append(replace(_read(table, options, near), path=path))
                    except InputError as error:
                        refusals.append(error)
        except OSError as error:
            raise InputError(f"Cannot read the places: {error.strerror or error}.") from None
    if not found:
        raise InputError(str(refusals[0]) if refusals else "--places holds no table.")
    stops = [each for each in found if each.name.startswith("stops.txt")]  # of a GTFS feed
    if len(stops or found) > 1:
        raise InputError(
            f"--places holds several tables of places: {listing([each.name for each in found], 10)}. "
            'Give one file, or choose a sheet or layer with --places "FILE::LAYER".'
        )
    return (stops or found)[0]
