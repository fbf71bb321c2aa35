"""Graphs whose junctions are already chosen: osmnx and networkx objects, and what GraphML holds."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import shapely

from tloho_geo.errors import InputError
from tloho_geo.roads.assemble import OSM_CREDIT, Segments, assemble
from tloho_geo.roads.attributes import is_major, street_name
from tloho_geo.roads.limits import check_size
from tloho_geo.support.arrays import Floats, Objects
from tloho_geo.support.geodesy import to_degrees
from tloho_geo.support.network import Network

Attributes = Mapping[str, Any]
POSITIONS = (("x", "y"), ("lon", "lat"), ("longitude", "latitude"), ("lng", "lat"))


class GraphBuilder:
    """Takes nodes and edges one at a time, in any order, and keeps only what a Network needs."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._nodes: dict[str, tuple[float, float]] = {}
        self._ends: list[str] = []
        self._shapes: list[Any] = []
        self._names: list[str] = []
        self._major: list[bool] = []
        self._from_osm = False
        self._named_degrees = True

    def add_node(self, node: str, data: Attributes) -> None:
        x, y = next((pair for pair in POSITIONS if pair[0] in data and pair[1] in data), POSITIONS[0])
        try:
            point = float(data[x]), float(data[y])
        except (KeyError, TypeError, ValueError):
            raise InputError(
                f"Junction {node[:40]!r} of {self.name} has no position. Every node needs numbers in "
                "attributes x and y (or lon and lat), as osmnx writes them."
            ) from None
        if self._nodes.setdefault(node, point) != point:
            raise InputError(f"{self.name} has junction {node[:40]!r} at two positions. Export it again.")
        self._named_degrees &= y.startswith("lat")
        check_size(self.name, junctions=len(self._nodes))

    def add_edge(self, source: str, target: str, data: Attributes) -> None:
        self._ends += source, target
        self._shapes.append(data.get("geometry"))
        self._names.append(street_name(data.get("name")) or street_name(data.get("ref")))
        self._major.append(is_major(data.get("highway")))
        self._from_osm |= "osmid" in data
        check_size(self.name, segments=len(self._shapes))

    def finish(self, graph: Attributes) -> Network:
        crs = None if self._named_degrees else _modern_crs(graph.get("crs"))
        position = {node: i for i, node in enumerate(self._nodes)}
        try:
            ends = np.array([position[node] for node in self._ends], dtype=np.int64).reshape(-1, 2)
        except KeyError as error:
            raise InputError(
                f"{self.name} has a road to junction {error.args[0][:40]!r}, which it does not list. "
                "Export it again."
            ) from None
        points = to_degrees(np.array(list(self._nodes.values())).reshape(-1, 2), crs, self.name)
        segments = Segments(
            ends, self._lines(points[ends], crs), objects(self._names), np.array(self._major, dtype=bool)
        )
        from_osm = self._from_osm or "osmnx" in str(graph.get("created_with", "")).lower()
        credit = str(graph.get("attribution") or (OSM_CREDIT if from_osm else f"Roads from {self.name}"))
        return assemble(objects(self._nodes), points, segments, name=self.name, attribution=credit)

    def _lines(self, straight: Floats, crs: Any) -> Objects:
        """Each edge's own shape in degrees, and a straight line where it has none."""
        shapes = objects(self._shapes)
        text = np.array([isinstance(shape, str) for shape in shapes], dtype=bool)
        shapes[text] = shapely.from_wkt(shapes[text], on_invalid="ignore")
        shapes[~shapely.is_geometry(shapes)] = None
        parts = shapely.get_type_id(shapes) == shapely.GeometryType.MULTILINESTRING
        shapes[parts] = shapely.line_merge(shapes[parts])
        drawn = (shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING) & ~shapely.is_empty(shapes)
        shapes[drawn] = shapely.transform(shapes[drawn], lambda xy: to_degrees(xy, crs, self.name))
        shapes[~drawn] = shapely.linestrings(straight[~drawn])
        return shapes


def from_graph(graph: Any, name: str | None = None) -> Network:
    """An osmnx or networkx graph, directed or not, in any CRS. The graph is left as it was."""
    builder = GraphBuilder(name or str(graph.graph.get("name") or "Road network"))
    check_size(builder.name, junctions=len(graph))
    for node, data in graph.nodes(data=True):
        builder.add_node(str(node), data)
    for source, target, data in graph.edges(data=True):
        builder.add_edge(str(source), str(target), data)
    return builder.finish(graph.graph)


def objects(values: Iterable[Any]) -> Objects:
    return np.fromiter(values, dtype=object)


def _modern_crs(crs: Any) -> Any:
    """Old osmnx wrote "{'init': 'epsg:4326'}", "+init=epsg:4326" or a dictionary of PROJ parameters."""
    if crs is None or (isinstance(crs, str) and crs.strip() in ("", "None")):
        return None
    if not isinstance(crs, str | dict):
        return crs
    text = str(crs).strip()
    if code := re.search(r"init\W+(?:u')?(epsg:\d+)", text, re.IGNORECASE):
        return code[1]
    if text.startswith("{'"):
        pairs = re.findall(r"'(\w+)': *'?([^',}]*)", text)
        return " ".join(f"+{k}" if v == "True" else f"+{k}={v}" for k, v in pairs if v != "False")
    return text if isinstance(crs, str) else crs
