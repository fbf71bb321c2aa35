"""Whatever names some roads, to a Network."""

import os
import re
from pathlib import Path
from typing import Any

import shapely

from tloho_geo.errors import InputError
from tloho_geo.roads.centrelines import LINE, POLYGON, area_of, from_centrelines, parts_of
from tloho_geo.roads.columns import Columns
from tloho_geo.roads.download import box_area, download_area, download_place
from tloho_geo.roads.extent import checked_box
from tloho_geo.roads.files import read_file
from tloho_geo.roads.graphs import from_graph
from tloho_geo.roads.layers import Note
from tloho_geo.roads.limits import too_large_for_memory
from tloho_geo.roads.osm import NETWORK_TYPES
from tloho_geo.roads.parsed import ParsedFile
from tloho_geo.support.geodesy import to_degrees
from tloho_geo.support.network import Network
from tloho_geo.support.progress import Progress, silent

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf"
_NUMBERS = re.compile(rf"[(\[]?\s*({_NUMBER})([\s,;]+({_NUMBER}))+\s*[)\]]?", re.IGNORECASE)
_PATH = re.compile(
    r"^[.~/]|\\|^[A-Za-z]:/"  # begins like a path
    r"|^[^,]*/[^,]*$"  # a folder; "Biel/Bienne, Switzerland" is a place
    r"|\.[a-z][a-z0-9]{1,7}$|(?i:\.(graphml|osm|pbf|gpkg|geojson|json|shp|zip|gz|bz2|xz|xml|gdb|fgb|csv|parquet|gml|km[lz])$)"
)


def load_network(source: Any, *, network_type: str = "drive", progress: Progress = silent) -> Network:
    """The road network that `source` is, holds or names.

    `source` is a Network; an osmnx or networkx graph; a GeoDataFrame of centrelines; a path to GraphML,
    OpenStreetMap data or centrelines ("city.gpkg::layer" picks a layer); or an area to download: a place's
    name, "west,south,east,north" or those four numbers, a polygon, or a GeoDataFrame or file of polygons.
    `network_type` is "drive", "bike" or "walk", and applies to downloads and OpenStreetMap files.
    """
    if network_type not in NETWORK_TYPES:
        raise InputError(f"--network-type must be one of {', '.join(NETWORK_TYPES)}, not {network_type!r}.")
    if isinstance(source, Network):
        return source
    if isinstance(source, str | os.PathLike):
        return _from_text(source, network_type, progress)
    if isinstance(source, shapely.Polygon | shapely.MultiPolygon):
        area = shapely.transform(source, lambda points: to_degrees(points, None, "The polygon"))
        return download_area(area, "The chosen area", network_type=network_type, progress=progress)
    if hasattr(type(source), "to_crs"):
        tables, name = [_as_table(source)], "Road network"
        network = _from_lines(tables, name, lambda text: progress(text, None))
        return network or _from_polygons(tables, name, network_type, progress)
    if hasattr(type(source), "adjacency"):
        progress("Reading roads", None)
        return from_graph(source)
    if isinstance(source, tuple | list) or getattr(source, "shape", None) == (4,):
        box = checked_box(source)
        name = "Area " + ", ".join(f"{value:.4f}" for value in box)
        return download_area(box_area(box), name, network_type=network_type, progress=progress)
    raise InputError(
        f"A {type(source).__name__} cannot be used as the network. Give a place name, a file, a box, "
        "a polygon, an osmnx graph or a GeoDataFrame."
    )


def _from_text(source: str | os.PathLike[str], network_type: str, progress: Progress) -> Network:
    text = os.fspath(source).strip()
    if not text:
        raise InputError("--network is empty. Give a place name, a road file or west,south,east,north.")
    if re.match(r"\w+://", text):
        raise InputError(f"{text} is a web address. Download the file and give its path to --network.")
    file, layer = os.fspath(source), None
    if not os.path.lexists(file):
        file, _, chosen = text.partition("::")
        layer = chosen or None
    path = Path(os.path.expanduser(file))  # noqa: PTH111 (Path's own raises on an unknown user)
    if isinstance(source, str) and _NUMBERS.fullmatch(text) and not os.path.lexists(path):
        numbers = re.findall(_NUMBER, text, re.IGNORECASE)
        return load_network(numbers, network_type=network_type, progress=progress)
    if isinstance(source, str) and layer is None and not _PATH.search(file) and not _holds_roads(path):
        return download_place(" ".join(text.split()), network_type=network_type, progress=progress)
    if not os.path.lexists(path):
        raise InputError(
            f"No such file: {file}. Check the path given to --network. If it is a place, add ', COUNTRY'."
        )
    progress(f"Reading {path.name}", None)
    return _from_file(path, layer, network_type, progress)


def _from_file(path: Path, layer: str | None, network_type: str, progress: Progress) -> Network:
    entry = ParsedFile(path, layer, network_type)
    if parsed := entry.load():
        for text in parsed[1]:
            progress(text, None)
        return parsed[0]
    notes = []

    def note(text: str) -> None:
        notes.append(text)
        progress(text, None)

    found = read_file(path, layer=layer, network_type=network_type, note=note)
    network = found if isinstance(found, Network) else _from_lines(found, path.name, note)
    if network is None:
        return _from_polygons(found, path.name, network_type, progress)
    if network.kind == "roads":
        entry.keep(network, notes)
    return network


def _holds_roads(path: Path) -> bool:
    """A folder that merely shares a city's name, such as earlier results, does not hide the city."""
    return os.path.lexists(path) and (not path.is_dir() or any(path.glob("*.shp")))


def _as_table(source: Any) -> Any:
    table = source.to_frame() if source.ndim == 1 else source
    if table.active_geometry_name is None:
        raise InputError(
            "The GeoDataFrame given as the network has no geometry. Call its set_geometry first."
        )
    return table


def _from_lines(tables: list[Any], name: str, note: Note) -> Network | None:
    lines = [table for table in tables if len(parts_of(table, LINE)[0])]
    if not lines:
        return None
    skipped = {
        "with no line": sum(len(table) - len(set(parts_of(table, LINE)[1])) for table in lines),
        "that are not roads": sum(Columns(table).other_features().sum() for table in lines),
    }
    rows = " and ".join(f"{count:,} rows {why}" for why, count in skipped.items() if count)
    note("Finding junctions" + (f" (skipping {rows})" if rows else ""))
    try:
        return from_centrelines(lines, name)
    except MemoryError:
        raise too_large_for_memory(name) from None


def _from_polygons(tables: Any, name: str, network_type: str, progress: Progress) -> Network:
    if any(len(parts_of(table, POLYGON)[0]) for table in tables):
        return download_area(area_of(tables, name), name, network_type=network_type, progress=progress)
    raise InputError(
        f"{name} holds no lines and no polygons. Give --network road centrelines or a boundary; "
        "points belong to --events."
    )
