"""OpenStreetMap ways, from a file or from Overpass, to a Network."""

import mmap
import re
from array import array
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np
import shapely

from tloho_geo.errors import InputError
from tloho_geo.roads.assemble import OSM_CREDIT, Segments, assemble
from tloho_geo.roads.attributes import is_major, street_name
from tloho_geo.roads.graphs import objects
from tloho_geo.roads.limits import check_size
from tloho_geo.roads.topology import Lines, split_lines
from tloho_geo.support.arrays import Floats, Ints, Objects
from tloho_geo.support.network import Network

# The tag values that rule a way out. They are those of osmnx's queries, so a file and a download agree.
_NEVER = "abandoned|construction|no|planned|platform|proposed|raceway|razed|rest_area|services|bus_guideway"
_NO_WHEELS = f"{_NEVER}|corridor|elevator|escalator|footway|steps"
_EXCLUDED = {
    "drive": {
        "highway": f"{_NO_WHEELS}|bridleway|cycleway|path|pedestrian|service|track",
        "motor_vehicle": "no",
        "motorcar": "no",
        "service": "alley|driveway|emergency_access|parking|private",
    },
    "bike": {"highway": f"{_NO_WHEELS}|motor", "bicycle": "no", "service": "private"},
    "walk": {"highway": f"{_NEVER}|cycleway|motor", "foot": "no", "service": "private"}
    | {f"sidewalk{side}": "separate" for side in ("", ":both", ":left", ":right")},
}
NETWORK_TYPES = tuple(_EXCLUDED)
# Ruling values out is not enough for cars: mappers coin their own, such as "trail" for indoor paths.
_DRIVABLE = re.compile(
    r"(motorway|trunk|primary|secondary|tertiary|residential)(_link)?|unclassified|living_street|road|busway"
)


class Ways:
    """Collects the ways of one network type, then joins them where they share a node."""

    def __init__(self, name: str, network_type: str) -> None:
        self.name, self.network_type = name, network_type
        rules = _EXCLUDED[network_type] | {"area": "yes", "access": "private"}
        self._rules = [(key, re.compile(pattern).search) for key, pattern in rules.items()]
        self._refs = array("q")
        self._counts: list[int] = []
        self._names: list[str] = []
        self._major: list[bool] = []

    def add(self, tags: Mapping[str, str], nodes: Iterable[int]) -> None:
        if "highway" not in tags or any(match(tags.get(key, "")) for key, match in self._rules):
            return
        if self.network_type == "drive" and not _DRIVABLE.match(tags["highway"]):
            return
        before = len(self._refs)
        self._refs.extend(nodes)
        self._counts.append(len(self._refs) - before)
        self._names.append(street_name(tags.get("name")) or street_name(tags.get("ref")))
        self._major.append(is_major(tags.get("highway")))
        check_size(self.name, segments=len(self._counts), vertices=len(self._refs))

    def nodes(self) -> Ints:
        """The sorted ids of the nodes that the ways use."""
        return np.unique(np.array(self._refs, dtype=np.int64))

    def network(self, points: Floats, *, within: Any = None) -> Network:
        """`points` locates `nodes()`, with NaN for those an extract has clipped: ways break there."""
        nodes, vertex = np.unique(np.array(self._refs, dtype=np.int64), return_inverse=True)
        way = np.repeat(np.arange(len(self._counts)), self._counts)
        known = np.isfinite(points[vertex, 0])
        starts = (np.diff(way, prepend=-1) != 0) | ~known
        line, owner = np.cumsum(starts) - 1, way[starts]
        names, major = objects(self._names)[owner], np.array(self._major, dtype=bool)[owner]
        lines = Lines(points, vertex[known], line[known], names, major)
        junctions, segments = split_lines(lines, self.name, keep_ends=False)
        if within is not None:
            junctions, segments = _touching(within, junctions, segments)
        if not len(junctions):
            raise InputError(
                f"{self.name} holds no roads of --network-type {self.network_type}. Choose another type, "
                "or give --network a wider area (a box goes west,south,east,north: longitude first)."
            )
        ids: Objects = objects(map(str, nodes[junctions].tolist()))
        return assemble(ids, points[junctions], segments, name=self.name, attribution=OSM_CREDIT)


def read_osm(path: Path, name: str, *, file_format: str, network_type: str) -> Network:
    """An uncompressed "osm" (XML) or "pbf" file. Ways come first, so that the limits apply early."""
    import osmium

    ways = Ways(name, network_type)
    try:
        source = osmium.io.File(str(path.absolute()), file_format)
        deleted = _deleted(path) if file_format == "osm" else {"way": set(), "node": set()}
        highways: Any = osmium.FileProcessor(source, osmium.osm.WAY)
        for way in highways.with_filter(osmium.filter.KeyFilter("highway")):
            if way.visible and way.id not in deleted["way"]:
                ways.add(way.tags, (node.ref for node in way.nodes))
        points = _read_places(source, ways.nodes())
        points[np.isin(ways.nodes(), list(deleted["node"]))] = np.nan
    except InputError:
        raise
    except (RuntimeError, ValueError, expat.ExpatError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{name} is not a whole OpenStreetMap file ({str(error)[:200]}). Download or export it again."
        ) from error
    if len(points) and np.isnan(points).all():
        raise InputError(f"{name} lists ways without their nodes. Export it again with the nodes.")
    return ways.network(points)


def _deleted(path: Path) -> dict[str, set[int]]:
    """An editor such as JOSM keeps what its user deleted, under a mark that osmium does not pass on."""
    deleted: dict[str, set[int]] = {"way": set(), "node": set()}

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag in deleted and attributes.get("action") == "delete":
            deleted[tag].add(int(attributes.get("id", 0)))

    def refuse_entity(*_: object) -> None:
        raise ValueError("it declares XML entities")

    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        marks = (b'"delete"', b"'delete'", "delete".encode("utf-16-le")[:-1])
        if any(content.find(mark) >= 0 for mark in marks):
            parser = expat.ParserCreate()
            parser.StartElementHandler, parser.EntityDeclHandler = start, refuse_entity
            parser.ParseFile(file)
    return deleted


def _read_places(source: Any, nodes: Ints) -> Floats:
    # osmium's IdFilter would be shorter, but takes a gigabyte for ids as scattered as any city's.
    import osmium

    index = osmium.index.create_map("flex_mem")
    handler = osmium.NodeLocationsForWays(index)
    handler.ignore_errors()
    for kind in (osmium.osm.NODE, osmium.osm.WAY):  # meeting a way is what makes the index sort itself
        with osmium.io.Reader(source, kind) as reader:
            osmium.apply(reader, handler)
    # An editor gives new nodes negative ids, which the index cannot hold.
    every_node: Any = osmium.FileProcessor(source, osmium.osm.NODE) if (nodes < 0).any() else ()
    new = {node.id: (node.lon, node.lat) for node in every_node if node.id < 0 and node.location.valid()}
    points = np.full((len(nodes), 2), np.nan)
    for row, node in enumerate(nodes.tolist()):
        with suppress(KeyError):
            if node < 0:
                points[row] = new[node]
            elif (location := index.get(node)).valid():
                points[row] = location.lon, location.lat
    return points


def _touching(area: Any, junctions: Ints, segments: Segments) -> tuple[Ints, Segments]:
    shapely.prepare(area)
    keep = shapely.intersects(area, segments.geometry)
    used, ends = np.unique(segments.ends[keep], return_inverse=True)
    kept = Segments(ends.reshape(-1, 2), segments.geometry[keep], segments.names[keep], segments.major[keep])
    return junctions[used], kept
