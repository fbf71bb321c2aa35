"""Tables with a column of shapes: GeoParquet, and CSV with WKT, GeoJSON or hexadecimal WKB in its cells."""

import csv
import io
import json
import re
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from tloho_geo.errors import InputError
from tloho_geo.roads.graphs import objects
from tloho_geo.roads.limits import MAX_VALUE_BYTES, check_size
from tloho_geo.support.arrays import Objects
from tloho_geo.support.code_pages import likeliest_code_page, mostly_utf8
from tloho_geo.support.shapefiles import companions

SHAPE = (
    r"""(?i:(?:LINESTRING|POLYGON) ?Z?M?\s*\(|type"+\s*:\s*"+(?:Multi)?(?:LineString|Polygon)"""
    r"|\b0(?:10[2356]0000[028A]0|0[028A]000000[2356])[0-9A-F]{64})"
)
_SRID = re.compile(r"^SRID=(\d+);", re.IGNORECASE)
_BLANK = ("", "null", "none", "nan", "na", "n/a", "\\n")
_SAMPLE = 200


def read_parquet(path: Path, name: str) -> Any:
    import geopandas
    import pyarrow
    from pyarrow import parquet

    try:
        with path.open("rb") as file:
            footer = parquet.read_metadata(file)
            check_size(name, segments=footer.num_rows)
            if b"geo" in (footer.metadata or {}):
                return geopandas.read_parquet(file)
            return _with_shapes(parquet.read_table(file).to_pandas(ignore_metadata=True), path, name)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, LookupError, TypeError, shapely.errors.ShapelyError) as error:
        raise ValueError(str(error)) from error


def read_delimited(path: Path, name: str, note: Callable[[str], None]) -> Any:
    import pandas as pd

    text = _decoded(path.read_bytes(), name, note)
    csv.field_size_limit(max(csv.field_size_limit(), MAX_VALUE_BYTES))
    try:
        delimiter = max(",;\t|", key=lambda delimiter: _fit(text[: 2**20], delimiter))
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        rows = [row for row in reader if any(map(str.strip, row))]
    except csv.Error as error:
        raise ValueError(str(error)) from error
    check_size(name, segments=len(rows) - 1)
    first = next((at for at, row in enumerate(rows) if any(re.search(SHAPE, cell) for cell in row)), 0)
    # Titles may stand above the header, and rows without a shape below it.
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows[:first]]
    header = rows[filled.index(max(filled))] if filled else []
    table = pd.DataFrame(rows[filled.index(max(filled)) + 1 :] if filled else rows, dtype=object)
    table.columns = [*header, *map(str, range(len(header), table.shape[1]))][: table.shape[1]]
    return _with_shapes(table.where(table != ""), path, name)


def _decoded(data: bytes, name: str, note: Callable[[str], None]) -> str:
    try:
        return data.decode(json.detect_encoding(data)).rstrip("\x1a")
    except UnicodeDecodeError:
        found = re.finditer(rb'[^\x00-\x1f,;"\x80-\xff]{0,40}[\x80-\xff][^\x00-\x1f,;"]{0,80}', data)
        cells = [cell[0] for cell in islice(found, 1000)]
    page = "utf-8" if mostly_utf8(cells) else likeliest_code_page(set(cells), {"cp1252": 0.05})
    note(f"Not all of {name} is UTF-8, and it was read as {page}. If names look wrong, save it as UTF-8")
    return data.decode(page, "replace").removeprefix("\ufeff")


def _fit(head: str, delimiter: str) -> tuple[int, int]:
    """How many cells are whole shapes under a delimiter, and how wide their rows are."""
    rows = csv.reader(io.StringIO(head, newline=""), delimiter=delimiter, skipinitialspace=True)
    found = [(cell, len(row)) for row in islice(rows, _SAMPLE) for cell in row if re.search(SHAPE, cell)]
    whole = shapely.is_geometry(_shapes([cell for cell, _ in found]))
    return int(whole.sum()), max((width for _, width in found), default=0)


def _with_shapes(table: Any, path: Path, name: str) -> Any:
    """A GeoDataFrame, whose geometry is the column with the most lines, or else polygons."""
    import geopandas

    def kinds(at: int) -> tuple[int, int]:
        dimensions = shapely.get_dimensions(_shapes(table.iloc[:, at].dropna()[:_SAMPLE]))
        return int((dimensions == 1).sum()), int((dimensions == 2).sum())

    at = max(range(table.shape[1]), key=kinds, default=None)
    if at is None or kinds(at) == (0, 0):
        raise InputError(
            f"{name} has no column of lines or polygons that can be read. Give --network centrelines, with "
            'each shape in one cell, such as "LINESTRING (-1.54 53.79, -1.55 53.80)" in its quotes.'
        )
    cells = table.iloc[:, at].dropna()
    cells = cells[[not isinstance(cell, str) or cell.strip().lower() not in _BLANK for cell in cells]]
    shapes = _shapes(cells)
    if len(broken := cells[shapely.is_missing(shapes)]):
        raise InputError(
            f"{name} has {len(broken):,} shape(s) that cannot be read, such as {str(broken.iloc[0])[:60]!r}. "
            "The file may be cut short, or a spreadsheet may have cut its long cells. Export it again."
        )
    rest = table.iloc[:, [other for other in range(table.shape[1]) if other != at]]
    rest = rest.loc[:, (rest.columns != "geometry") & ~rest.columns.duplicated()]
    geometry = geopandas.GeoSeries(shapes, index=cells.index, crs=_crs(cells, shapes, path, name))
    return geopandas.GeoDataFrame(rest, geometry=geometry.reindex(table.index))


def _shapes(cells: Any) -> Objects:
    """None where a cell holds no shape."""
    values = objects(_SRID.sub("", cell.strip()) if isinstance(cell, str) else cell for cell in cells)
    starts = np.array(
        [cell[:1] if isinstance(cell, str) else "0" if isinstance(cell, bytes) else "" for cell in values],
        str,
    )
    shapes = np.full(len(values), None, dtype=object)
    for rows, parse in (
        (starts == "0", shapely.from_wkb),
        (starts == "{", shapely.from_geojson),
        (np.char.isalpha(starts), shapely.from_wkt),
    ):
        try:
            shapes[rows] = parse(values[rows], on_invalid="ignore")
        except NotImplementedError as error:  # curves
            raise ValueError(str(error)) from error
    return shapes


def _crs(cells: Any, shapes: Objects, path: Path, name: str) -> str | None:
    codes = {int(code[1]) for cell in cells if isinstance(cell, str) and (code := _SRID.match(cell.strip()))}
    codes = (codes | set(shapely.get_srid(shapes).tolist())) - {0}
    if len(codes) > 1:
        raise InputError(f"{name} mixes coordinate systems (SRID {sorted(codes)}). Export it again in one.")
    if codes:
        return f"EPSG:{codes.pop()}"
    if stated := companions(path).get(".prj"):
        return stated.read_text("utf-8-sig", "replace").strip()
    if (np.abs(shapely.get_coordinates(shapes)) > (360, 90)).any():
        raise InputError(
            f"{name} states no coordinate system, and its coordinates are not longitude and latitude. Write "
            f"its code, such as EPSG:27700, in a file {path.stem}.prj beside it."
        )
    return None
