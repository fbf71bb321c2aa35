"""Choosing and reading the layers of GIS files that hold the roads, or else an area."""

import codecs
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from tloho_geo.errors import InputError
from tloho_geo.roads.limits import check_size

_ROADS = re.compile(
    r"road|street|highway|cent(re|er)_?line|edge|link|stra(ss|ß)e|route|\brues?\b|voie|calle|vial|weg|tron[cç]on",
    re.IGNORECASE,
)
_OTHERS = re.compile(
    r"rail|tram|metro(?!pol)|subway|transit|\bbus|ferry|water|river|stream|canal|hydro|coast|contour|boundar|border"
    r"|power|pipe|sewer|[ck][ue]rb",
    re.IGNORECASE,
)
_GEOMETRY = re.compile(rb'"geometry"\s*:\s*\{\s*"')
_TOO_SHORT = re.compile(rb'"coordinates"\s*:\s*\[\s*(?:\[[^][]*\]\s*)?\]')


class _Layer(NamedTuple):
    path: Path
    name: str
    geometry: str


def read_layers(paths: Sequence[Path], name: str, wanted: str | None) -> list[Any]:
    """GeoDataFrames of the layer called `wanted`; else of the road layers; else of the one polygon layer."""
    with _reading(name):
        layers = [layer for path in paths for layer in _list(path)]
        return [_read(layer, name) for layer in _choose(layers, name, wanted)]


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


def companions(path: Path) -> dict[str, Path]:
    """The files that share this one's name, itself included, by lower-case suffix."""
    return {other.suffix.lower(): other for other in path.parent.iterdir() if other.stem == path.stem}


def _choose(layers: list[_Layer], name: str, wanted: str | None) -> list[_Layer]:
    if wanted is not None:
        if chosen := [layer for layer in layers if layer.name.casefold() == wanted.casefold()]:
            return chosen
        raise InputError(f"{name} has no layer {wanted!r}. {_how_to_choose(layers, name)}")
    lines = [layer for layer in layers if re.search("Line|Curve|Unknown|Collection", layer.geometry)]
    plausible = [layer for layer in lines if not _OTHERS.search(layer.name)]
    if roads := [layer for layer in plausible if _ROADS.search(layer.name)]:
        return roads
    areas = [layer for layer in layers if re.search("Polygon|Surface", layer.geometry)]
    chosen = plausible or lines + areas
    if len(chosen) > 1:
        raise InputError(
            f"{name} has several layers, and none is clearly the roads. {_how_to_choose(chosen, name)}"
        )
    return chosen


def _how_to_choose(layers: list[_Layer], name: str) -> str:
    names = ", ".join(repr(layer.name) for layer in layers[:20])
    return f'Choose one of {names} with --network "{name}::LAYER".'


def _read(layer: _Layer, name: str) -> Any:
    import pyogrio

    info = pyogrio.read_info(layer.path, layer=layer.name)
    check_size(name, segments=info["features"])
    encoding = "UTF-8" if info["driver"] == "ESRI Shapefile" and _is_unmarked_utf8(layer.path) else None
    table = pyogrio.read_dataframe(
        layer.path, layer=layer.name, encoding=encoding, on_invalid="ignore", datetime_as_string=True
    )
    if info["driver"] == "GeoJSON" and "geometry" not in info["fields"]:
        _check_nothing_lost(layer.path, table, name)
    return table


def _check_nothing_lost(geojson: Path, table: Any, name: str) -> None:
    """GDAL passes over a feature or a geometry that it cannot parse, which would lose a road unnoticed."""
    text = geojson.read_bytes()
    lost = len(_GEOMETRY.findall(text)) - (~table.geometry.isna()).sum()
    if lost > 0 and (broken := lost - len(_TOO_SHORT.findall(text))) > 0:
        raise InputError(
            f"{name} has {broken:,} feature(s) that are not valid GeoJSON: a misspelt type, or coordinates "
            "that are not numbers. Repair them, or export the file again."
        )


def _is_unmarked_utf8(shapefile: Path) -> bool:
    """With no code page stated GDAL assumes Latin-1, but records that decode as UTF-8 are UTF-8."""
    beside = companions(shapefile)
    if ".cpg" in beside or ".dbf" not in beside:
        return False
    with beside[".dbf"].open("rb") as file:
        file.seek(int.from_bytes(file.read(10)[8:], "little"))
        try:
            codecs.getincrementaldecoder("utf-8")().decode(file.read(2**26))
        except UnicodeDecodeError:
            return False
    return True


@contextmanager
def _reading(name: str) -> Iterator[None]:
    from pyogrio.errors import DataLayerError, DataSourceError
    from pyproj.exceptions import CRSError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # measures dropped, ids renumbered: nothing that touches roads
            yield
    except InputError:
        raise
    except (DataLayerError, DataSourceError, CRSError, ValueError) as error:
        raise InputError(
            f"{name} could not be read; it may be damaged or cut short ({str(error)[:200]}). Export it again."
        ) from error
