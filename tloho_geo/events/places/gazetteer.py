"""A places file, in any format that events come in: a shape for each row, and columns that may name it."""

import os
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from tloho_geo.errors import InputError
from tloho_geo.events.formats.opening import Candidate, candidates
from tloho_geo.events.places.head import combined, read_rows, repeats
from tloho_geo.events.places.keys import Key, encode
from tloho_geo.events.places.shapes import area_column, point_columns, read_stations, read_zones
from tloho_geo.events.sources import Input, list_inputs
from tloho_geo.events.tables import Table, listing
from tloho_geo.events.where.coordinates import Box
from tloho_geo.support.arrays import Objects
from tloho_geo.support.event_options import EventOptions

MAX_ROWS = 500_000
_FEW_ROWS, _FIRST_ROWS = 200, 50_000


@dataclass(frozen=True, eq=False)
class Gazetteer:
    name: str
    shapes: Objects  # in degrees: all points, or all polygons
    keys: dict[str, Key]
    notes: list[str]
    path: Path | None = None
    labels: Key | None = None  # the places' names by junction, once there are junctions

    @property
    def has_zones(self) -> bool:
        return bool(shapely.get_dimensions(self.shapes[0]) == 2)

    @property
    def box(self) -> Box:
        west, south, east, north = shapely.total_bounds(self.shapes).tolist()
        return west, south, east, north


def _distinct_rows(table: Table, shape: Sequence[str]) -> dict[str, pa.Array]:
    """All rows; or, of counts that carry their places' coordinates, each description of a place once."""
    first = read_rows(table, _FIRST_ROWS)
    size = len(first[shape[0]])
    if size >= _FEW_ROWS and not any(pa.types.is_nested(first[name].type) for name in shape):
        where = combined(*(np.asarray(first[name].dictionary_encode("encode").indices) for name in shape))
        if (places := where.max() + 1) < size / 20:
            plain = [name for name in first if name not in shape and _is_plain(first[name])]
            steady = [name for name in plain if size - repeats(where, encode(first[name])[0]) <= 3 * places]
            kept = [*shape, *steady]
            parts = [
                pa.table(batch.columns).group_by(kept, use_threads=False).aggregate([])
                for batch in table.batches(kept)
            ]
            distinct = pa.concat_tables(parts).group_by(kept, use_threads=False).aggregate([])
            return {name: distinct[name].combine_chunks() for name in kept}
    return first if size < _FIRST_ROWS else read_rows(table, MAX_ROWS + 1)


def _is_plain(values: pa.Array) -> bool:
    return not pa.types.is_nested(values.type) and values.type not in (pa.binary(), pa.large_binary())


def _read(table: Table, options: EventOptions, near: Box | None) -> Gazetteer:
    name = table.name
    if not any(len(table.sample(column)) for column in table.columns):
        raise InputError(f"{name} has no rows. Give --places a list of zones or stations.")
    options = replace(options, crs=None) if table.crs else options  # then --crs speaks of the events
    used: tuple[str, ...]
    if column := area_column(table):
        used = (column,)
        rows = _distinct_rows(table, used)
        shapes, notes, questions = read_zones(table, column, rows[column], options.crs, near)
    else:
        place, notes, questions = point_columns(table, options, near)
        used = place.columns
        rows = _distinct_rows(table, used)
        shapes = read_stations(place, rows)
    if len(shapes) > MAX_ROWS:
        raise InputError(f"{name} has over {MAX_ROWS:,} rows. Give --places a list of zones or stations.")
    if questions:
        raise InputError(" ".join(questions))
    placed = ~shapely.is_missing(shapes)
    if not placed.any():
        raise InputError(
            f"No row of {name} (--places) has a usable shape in {listing(used)}. Give polygons or points, "
            "and --crs if they are not degrees."
        )
    if not placed.all():
        notes.append(f"{np.sum(~placed):,} of {len(shapes):,} rows have no usable shape, and were left out.")
    keys = {
        title: Key(title, values.filter(placed))
        for title, values in rows.items()
        if title not in (*used, table.geometry) and _is_plain(values)
    }
    notes = [f"{name}: {note}" for note in (*table.notes, *notes)]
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
                inside = list(enumerate(tables(each, None)))
                stops = [item for item in inside if item[1].name.startswith("stops.txt in ")]  # a GTFS feed's
                for at, candidate in stops or inside:
                    try:
                        table = _open(candidate, again[at] if again else None)
                        found.append(replace(_read(table, options, near), path=path))
                    except InputError as error:
                        refusals.append(error)
        except OSError as error:
            raise InputError(f"Cannot read the places: {error.strerror or error}.") from None
    if not found:
        raise InputError(str(refusals[0]) if refusals else "--places holds no table.")
    if len(found) > 1:
        raise InputError(
            f"--places holds several tables of places: {listing([each.name for each in found], 10)}. "
            'Give one file, or choose a sheet or layer with --places "FILE::LAYER".'
        )
    return found[0]
