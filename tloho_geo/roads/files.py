"""Road files, recognised by what they hold and not by what they are called."""

import json
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from tloho_geo.errors import InputError
from tloho_geo.roads.graphml import read_graphml
from tloho_geo.roads.layers import Note, read_layers
from tloho_geo.roads.limits import too_large_for_memory
from tloho_geo.roads.markup import plain_copy
from tloho_geo.roads.saved import HEADER, read_network
from tloho_geo.roads.tabular import SHAPE
from tloho_geo.support import archives
from tloho_geo.support.network import Network
from tloho_geo.support.shapefiles import companions

_HEAD = 2**16
_SIGNATURES = {
    "graphml": r"\s*(?=<).*?<(\w+:)?graphml[\s>]",
    "osm": r"\s*(?=<).*?<osm[\s>]",
    "pbf": r".{6}OSMHeader",
    "kml": r"\s*(?=<).*?<(\w+:)?kml[\s>]",
    "gml": r"""\s*(?=<)(?!.*?<(\w+:)?(schema|MD_Metadata|metadata)[\s>]).*?["']http://www.opengis.net/gml""",
    "geojson": r'[\s\x1e]*\{.*?"Feature(Collection)?"',
    "json": r"[\s\x1e]*\{",
    "gis": r"SQLite format 3|fgb\x03|\x00\x00'\n",
    "parquet": r"PAR1",
    "csv": rf"""(?![\s\x1e]*[<\[]|.*?[^"]"properties"\s*:)[^\x00]*?{SHAPE}""",
}
# A download may hold its roads in several forms, and JSON that only describes them.
_PREFERRED = ("gis", "geojson", "parquet", "gml", "kml", "csv", "json")
_NOT_UTF8 = re.compile(r"[\udc80-\udcff]+")
_FORMATS = (
    "GraphML, .osm, .osm.pbf, GeoPackage, GeoJSON, a shapefile, GeoParquet, GML, KML or CSV with WKT lines"
)


def read_file(
    path: Path, *, layer: str | None, network_type: str, note: Note = lambda _: None
) -> Network | list[Any]:
    """A Network where the file settles the junctions itself, else GeoDataFrames of its lines or polygons."""
    try:
        if path.is_file() and archives.compression(path) == "zip" and HEADER in archives.zip_members(path):
            return read_network(path)
        with tempfile.TemporaryDirectory(prefix="tloho-geo-") as scratch:
            return _read(_unpacked(path, Path(scratch)), path.name, layer, network_type, Path(scratch), note)
    except MemoryError:
        raise too_large_for_memory(path.name) from None
    except OSError as error:
        raise InputError(
            f"Could not read {path}: {error.strerror}. Check the file given to --network."
        ) from error


def _read(
    files: list[Path], name: str, layer: str | None, network_type: str, scratch: Path, note: Note
) -> Any:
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

    kind = min(kinds.values(), key=_PREFERRED.index)
    sources = [_prepared(file, kind, name, scratch) for file in kinds if kinds[file] == kind]
    return read_layers(sources, name, layer, kind=kind, note=note)


def _prepared(path: Path, kind: str, name: str, scratch: Path) -> Path:
    if kind in ("gml", "kml"):
        return plain_copy(path, kind, name, scratch)
    if kind in ("geojson", "json"):
        return _as_utf8(path, name, scratch)
    return _plainly_named(path, scratch) if kind == "gis" else path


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
    for text in (head.decode(json.detect_encoding(head), errors="replace"), head.decode("latin-1")):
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
