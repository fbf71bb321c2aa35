"""Tables of road centrelines to a Network, and tables of polygons to an area."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from tloho_geo.errors import InputError
from tloho_geo.roads.assemble import OSM_CREDIT, assemble
from tloho_geo.roads.columns import Columns
from tloho_geo.roads.graphs import objects
from tloho_geo.roads.heights import known_heights
from tloho_geo.roads.limits import check_size
from tloho_geo.roads.noding import HEADROOM, Vertices, join_vertices
from tloho_geo.roads.topology import Lines, split_lines
from tloho_geo.support.arrays import Floats, Ints, Objects
from tloho_geo.support.geodesy import to_degrees
from tloho_geo.support.network import Network

LINE, POLYGON = 1, 2  # dimensions


def parts_of(table: Any, dimension: int) -> tuple[Objects, Ints]:
    """A GeoDataFrame's single lines or single polygons, and the row of each."""
    shapes, rows = np.array(table.geometry.array, dtype=object), np.arange(len(table))
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes, parent = shapely.get_parts(shapes, return_index=True)
        rows = rows[parent]
    keep = (shapely.get_dimensions(shapes) == dimension) & (shapely.length(shapes) != 0)
    return shapes[keep], rows[keep]


def area_of(tables: Sequence[Any], name: str) -> Any:
    """The union of the tables' polygons, in degrees."""
    polygons = []
    for table in tables:
        shapes = _in_degrees(parts_of(table, POLYGON)[0], table.crs, name)
        polygons += list(shapely.make_valid(shapes, method="structure", keep_collapsed=False))
    return shapely.union_all(polygons)


def from_centrelines(tables: Sequence[Any], name: str) -> Network:
    """Junctions are where lines end or share a vertex. They are numbered from west to east."""
    columns = [Columns(table) for table in tables]
    layers = [_layer(table, found, name) for table, found in zip(tables, columns, strict=True)]
    shapes, names, major, levels, z = (np.concatenate(values) for values in zip(*layers, strict=True))
    if not len(shapes):
        raise InputError(f"{name} holds lines, but none is a road. Give --network road centrelines.")
    degrees, line = shapely.get_coordinates(shapes, return_index=True)
    height = _heights(line, levels) + known_heights(z, degrees)
    vertices, label = join_vertices(Vertices(line, degrees, height))

    # Each point takes the position of its westernmost vertex, so that the rows' order does not matter.
    order = np.lexsort((vertices.height, vertices.degrees[:, 1], vertices.degrees[:, 0]))
    first = np.sort(np.unique(label[order], return_index=True)[1])
    points, number = vertices.degrees[order[first]], np.argsort(label[order[first]])
    lines = Lines(points, number[label], vertices.line, names, major)
    junctions, segments = split_lines(lines, name, keep_ends=True)
    credit = OSM_CREDIT if any(found.from_osm for found in columns) else f"Roads from {name}"
    ids = objects(map(str, range(len(junctions))))
    return assemble(ids, points[junctions], segments, name=name, attribution=credit)


def _layer(table: Any, columns: Columns, name: str) -> tuple[Any, ...]:
    shapes, rows = parts_of(table, LINE)
    roads = ~columns.other_features()[rows]
    shapes, rows = shapes[roads], rows[roads]
    check_size(name, segments=len(shapes), vertices=int(shapely.get_num_coordinates(shapes).sum()))
    z = shapely.get_coordinates(shapes, include_z=True)[:, 2]
    shapes = _in_degrees(shapes, table.crs, name)
    return shapes, columns.names()[rows], columns.major()[rows], columns.levels()[rows], z


def _in_degrees(shapes: Objects, crs: Any, name: str) -> Objects:
    # A GeoPackage saved without a CRS says "Undefined geographic SRS" or "Undefined Cartesian SRS".
    known = None if crs is None or crs.name.startswith("Undefined") else crs
    return shapely.transform(shapes, lambda points: to_degrees(points, known, name))


def _heights(line: Ints, levels: Floats) -> Floats:
    position = 1 - (np.diff(line, prepend=-1) != 0) + (np.diff(line, append=-1) != 0)
    return levels[line, position] * 4 * HEADROOM
