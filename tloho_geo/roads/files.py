"""Road files, recognised by what they hold and not by what they are called."""

import json
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from tloho_geo.errors import InputError
from tloho_geo.roads.graphml import read_graphml
from tloho_geo.roads.layers import companions, read_layers
from tloho_geo.roads.saved import HEADER, read_network
from tloho_geo.support import archives
from tloho_geo.support.network import Network

_HEAD = 2**16
_SIGNATURES = {
    "graphml": r"\s*(?=<).*?<(\w+:)?graphml[\s>]",
    "osm": r"\s*(?=<).*?<osm[\s>]",
    "pbf": r".{6}OSMHeader",
    "json": r"[\s\x1e]*\{",
    "gis": r"SQLite format 3|fgb\x03|\x00\x00'\n",
}
_NOT_UTF8 = re.compile(r"[\udc80-\udcff]+")
_FORMATS = "GraphML, .osm, .osm.pbf, GeoPackage, GeoJSON or a shapefile"


def read_file(path: Path, *, layer: str | None, network_type: str) -> Network | list[Any]:
    """A Network where the file settles the junctions itself, else GeoDataFrames of its lines or polygons."""
    try:
        if path.is_file() and archives.compression(path) == "zip" and HEADER in archives.zip_members(path):
            return read_network(path)
        with tempfile.TemporaryDirectory(prefix="tloho-geo-") as scratch:
            return _read(_unpacked(path, Path(scratch)), path.name, layer, network_type, Path(scratch))
    except MemoryError:
        raise InputError(
            f"{path.name} does not fit in memory. Cut it down to the area of your events for --network."
        ) from None
    except OSError as error:
        raise InputError(
            f"Could not read {path}: {error.strerror}. Check the file given to --network."
        ) from error


def _read(files: list[Path], name: str, layer: str | None, network_type: str, scratch: Path) -> Any:
    kinds = {file: kind for file in files if (kind := _kind(file))}
    if not kinds:
        empty = len(files) == 1 and files[0].is_file() and not files[0].stat().st_size
        raise InputError(f"{name} is {'empty' if empty else 'not a road file'}. Give --network {_FORMATS}.")
    graphs = [file for file, kind in kinds.items() if kind in ("graphml", "osm", "pbf")]
    if len(graphs) > 1:
        raise InputError(f"{name} holds {len(graphs)} road networks. Give --network one of them, unpacked.")
    if graphs and kinds[graphs[0]] == "graphml":
        return read_graphml(graphs[0], name)
    if graphs:
        from tloho_geo.roads.osm import read_osm

        return read_osm(graphs[0], name, file_format=kinds[graphs[0]], network_type=network_type)

    # Beside GIS data, JSON is the portal's description of it.
    sources = [_plainly_named(file, scratch) for file, kind in kinds.items() if kind == "gis"]
    return read_layers(sources or [_as_utf8(file, name, scratch) for file in kinds], name, layer)


def _unpacked(path: Path, scratch: Path) -> list[Path]:
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if file.is_file() and not file.name.startswith("."))
    elif archives.compression(path) is None:
        return [path]
    elif archives.compression(path) != "zip" and _kind(path) in ("graphml", None):
        return [path]  # streamed, or refused, without expanding it
    else:
        files = archives.extract(path, scratch / "unpacked")
    geodatabases = sorted({file.parent for file in files if file.suffix == ".gdbtable"})
    return geodatabases or [file for file in files if archives.compression(file) is None]


def _kind(path: Path) -> str | None:
    if path.is_dir():
        return "gis"
    if path.suffix.lower() == ".shx":  # begins like its .shp
        return None
    with archives.open_expanded(path) as stream:
        head = stream.read(_HEAD)
    for text in (head.decode("latin-1"), head.decode(json.detect_encoding(head), errors="replace")):
        for kind, signature in _SIGNATURES.items():
            if re.match(signature, text, re.DOTALL):
                return kind
    return None


def _plainly_named(path: Path, scratch: Path) -> Path:
    """pyogrio reads a path as a URL, in which some characters mean something. Such a file is copied."""
    if not re.search(r"[!;?#]", str(path.absolute())) or path.is_dir():
        return path.absolute()
    folder, stem = Path(tempfile.mkdtemp(dir=scratch)), re.sub(r"\W", "_", path.stem)
    for file in companions(path).values():
        if file.is_file():
            shutil.copyfile(file, folder / (stem + file.suffix))
    return folder / (stem + path.suffix)


def _as_utf8(path: Path, name: str, scratch: Path) -> Path:
    """A copy of a GeoJSON file as GDAL needs it. Windows tools also write UTF-16 and Windows-1252."""
    with path.open("rb") as file:
        marked = json.detect_encoding(file.read(4))
    copy = Path(tempfile.mkdtemp(dir=scratch)) / (re.sub(r"\W", "_", path.stem) + ".geojson")
    with path.open(encoding=marked, errors="surrogateescape") as source, copy.open("wb") as target:
        try:
            while text := source.read(2**22):
                _refuse_linked_crs(text, name)
                target.write(_NOT_UTF8.sub(_as_windows_1252, text).encode())
        except UnicodeError:
            raise InputError(f"{name} is not UTF-8 text, as GeoJSON must be. Save it as UTF-8.") from None
    return copy


def _as_windows_1252(match: re.Match[str]) -> str:
    # Western languages never run to four accented letters; Cyrillic or Korean misread as them does at once.
    if len(match[0]) >= 4:
        raise UnicodeError
    return match[0].encode(errors="surrogateescape").decode("cp1252")


def _refuse_linked_crs(text: str, name: str) -> None:
    if '"crs"' in text and re.search(r'"crs"\s*:\s*\{.{0,300}?"type"\s*:\s*"(link|url)"', text, re.I | re.S):
        raise InputError(f"{name} gives its CRS as a web link, which is not followed. Export it in WGS 84.")
