"""Choosing and reading the layers of GIS files that hold the roads, or else an area."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from tloho_geo.errors import InputError
from tloho_geo.roads.layer_names import is_other, likeliest_roads
from tloho_geo.roads.limits import check_size
from tloho_geo.roads.tabular import read_delimited, read_parquet
from tloho_geo.support.shapefiles import RAW, companions, recoded, shapefile_encoding

Note = Callable[[str], None]  # tells the user of a choice that the reader made
_PART = re.compile(r"^part-\d.*")  # one table in many files
_GEOMETRY = re.compile(rb'"geometry"\s*:\s*\{\s*"')
_TOO_SHORT = re.compile(rb'"coordinates"\s*:\s*\[\s*(?:\[[^][]*\]\s*)?\]')


class _Layer(NamedTuple):
    path: Path
    name: str
    geometry: str


def read_layers(
    paths: Sequence[Path], name: str, wanted: str | None, *, kind: str = "gis", note: Note = lambda _: None
) -> list[Any]:
    """GeoDataFrames of the layer called `wanted`; else of the road layers; else of the one polygon layer."""
    with _reading(name):
        if kind in ("parquet", "csv"):
            layers = [_Layer(path, _PART.sub("part", path.stem), "Unknown") for path in paths]
        else:
            layers = [layer for path in paths for layer in _list(path)]
        chosen = _choose(layers, name, wanted, folders=kind == "kml")
        if wanted is None and (left := [layer for layer in _lines(layers) if layer not in chosen]):
            note(f"Using {_listed(chosen)} of {name}, and not {_listed(left)}")
        if kind == "parquet":
            return [read_parquet(layer.path, name) for layer in chosen]
        if kind == "csv":
            return [read_delimited(layer.path, name, note) for layer in chosen]
        return [_read(layer, name, note) for layer in chosen]


def _list(path: Path) -> list[_Layer]:
    import pyogrio

    if path.suffix.lower() == ".shp":
        _check_shapefile(path)
    return [_Layer(path, layer, kind) for layer, kind in pyogrio.list_layers(path) if kind]


def _check_shapefile(path: Path) -> None:
    """GDAL reads the lost end of a shapefile as rows without geometry."""
    if ".shx" not in companions(path):
        raise InputError(f"{path.name} lacks its .shx file. Keep the .shp, .shx, .dbf and .prj together.")
    with path.open("rb") as file:
        stated = 2 * int.from_bytes(file.read(28)[24:], "big")
    if path.stat().st_size < stated:
        raise InputError(f"{path.name} is cut short. Download or export it again.")


def _choose(layers: list[_Layer], name: str, wanted: str | None, *, folders: bool) -> list[_Layer]:
    if wanted is not None:
        if chosen := [layer for layer in layers if layer.name.casefold() == wanted.casefold()]:
            return chosen
        raise InputError(f"{name} has no layer {wanted!r}. {_how_to_choose(layers, name)}")
    lines = _lines(layers)
    # KML's layers are folders, which sort one set of roads by district or class.
    if folders and (roads := [layer for layer in lines if not is_other(layer.name)]):
        return roads
    best, named = likeliest_roads([layer.name for layer in lines])
    plausible = [lines[index] for index in best]
    if named:
        return plausible
    areas = [layer for layer in layers if re.search("Polygon|Surface", layer.geometry)]
    chosen = plausible or lines + areas
    if len(chosen) > 1 and {layer.name for layer in chosen} != {"part"}:
        raise InputError(
            f"{name} has several layers, and none is clearly the roads. {_how_to_choose(chosen, name)}"
        )
    return chosen


def _lines(layers: list[_Layer]) -> list[_Layer]:
    return [layer for layer in layers if re.search("Line|Curve|Unknown|Collection", layer.geometry)]


def _listed(layers: list[_Layer]) -> str:
    return ", ".join(repr(layer.name) for layer in layers[:20])


def _how_to_choose(layers: list[_Layer], name: str) -> str:
    return f'Choose one of {_listed(layers)} with --network "{name}::LAYER".'


def _read(layer: _Layer, name: str, note: Note) -> Any:
    import pyogrio

    is_shapefile = layer.path.suffix.lower() == ".shp"
    options = {"layer": layer.name, "encoding": RAW if is_shapefile else None}
    info = pyogrio.read_info(layer.path, **options)
    check_size(name, segments=info["features"])
    table = pyogrio.read_dataframe(layer.path, on_invalid="ignore", datetime_as_string=True, **options)
    if info["driver"] == "GeoJSON" and "geometry" not in info["fields"]:
        _check_nothing_lost(layer.path, table, name)
    return _in_true_encoding(table, layer.path, note) if is_shapefile else table


def _in_true_encoding(table: Any, shapefile: Path, note: Note) -> Any:
    encoding = shapefile_encoding(shapefile)
    if encoding.note:
        note(encoding.note)

    def recode(value: Any) -> Any:
        return recoded(value, encoding.name) if isinstance(value, str) else value

    for heading, column in table.items():
        if column.dtype.name in ("str", "object"):
            table[heading] = column.map(recode)
    return table.rename(columns=recode)


def _check_nothing_lost(geojson: Path, table: Any, name: str) -> None:
    """GDAL passes over a feature or a geometry that it cannot parse, which would lose a road unnoticed."""
    text = geojson.read_bytes()
    lost = len(_GEOMETRY.findall(text)) - (~table.geometry.isna()).sum()
    if lost > 0 and (broken := lost - len(_TOO_SHORT.findall(text))) > 0:
        raise InputError(
            f"{name} has {broken:,} feature(s) that are not valid GeoJSON: a misspelt type, or coordinates "
            "that are not numbers. Repair them, or export the file again."
        )


@contextmanager
def _reading(name: str) -> Iterator[None]:
    from pyogrio.errors import DataLayerError, DataSourceError
    from pyproj.exceptions import CRSError
    from shapely.errors import ShapelyError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # measures dropped, ids renumbered: nothing that touches roads
            yield
    except InputError:
        raise
    except (DataLayerError, DataSourceError, CRSError, ShapelyError, ValueError) as error:
        raise InputError(
            f"{name} could not be read; it may be damaged or cut short ({str(error)[:200]}). Export it again."
        ) from error
