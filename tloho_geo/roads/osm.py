"""OpenStreetMap ways, from a file or from Overpass, to a Network."""

import re
from array import array
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from tloho_geo.arrays import Floats, Ints, Objects
from tloho_geo.errors import InputError
from tloho_geo.roads.assemble import OSM_CREDIT, Segments, assemble
from tloho_geo.roads.attributes import is_major, street_name
from tloho_geo.roads.graphs import objects
from tloho_geo.roads.limits import check_size
from tloho_geo.roads.network import Network
from tloho_geo.roads.topology import Lines, split_lines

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
    """An uncompressed "osm" (XML) or "pbf" file. Two passes, so that only the roads' nodes are held."""
    import osmium

    ways = Ways(name, network_type)
    try:
        source = osmium.io.File(str(path.absolute()), file_format)
        for way in _elements(source, osmium.osm.WAY, osmium.filter.KeyFilter("highway")):
            ways.add(way.tags, (node.ref for node in way.nodes))
        nodes = ways.nodes()
        found, places = array("q"), array("d")
        # An editor gives new nodes negative ids, which osmium's filter cannot hold.
        wanted = osmium.filter.IdFilter(nodes.tolist()) if _filterable(nodes) else None
        for node in _elements(source, osmium.osm.NODE, wanted):
            location = node.location
            if location.valid():
                found.append(node.id)
                places.extend((location.lon, location.lat))
    except InputError:
        raise
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{name} is not a whole OpenStreetMap file ({str(error)[:200]}). Download or export it again."
        ) from error
    if len(nodes) and not found:
        raise InputError(f"{name} lists ways without their nodes. Export it again with the nodes.")
    return ways.network(locate(nodes, np.array(found), np.array(places).reshape(-1, 2)))


def locate(nodes: Ints, ids: Ints, places: Floats) -> Floats:
    """The place of each of the sorted `nodes`, NaN where `ids` lacks it."""
    points = np.full((len(nodes), 2), np.nan)
    used = np.isin(ids, nodes)
    points[np.searchsorted(nodes, ids[used])] = places[used]
    return points


def _filterable(nodes: Ints) -> bool:
    return bool(((nodes >= 0) & (nodes < 2**36)).all())


def _elements(source: Any, kind: Any, only: Any) -> Iterable[Any]:
    import osmium

    processor = osmium.FileProcessor(source, kind)
    return (item for item in (processor if only is None else processor.with_filter(only)) if item.visible)


def _touching(area: Any, junctions: Ints, segments: Segments) -> tuple[Ints, Segments]:
    shapely.prepare(area)
    keep = shapely.intersects(area, segments.geometry)
    used, ends = np.unique(segments.ends[keep], return_inverse=True)
    kept = Segments(ends.reshape(-1, 2), segments.geometry[keep], segments.names[keep], segments.major[keep])
    return junctions[used], kept
