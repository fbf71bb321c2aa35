"""Places and their shapes, to a Network."""

import numpy as np
import shapely

from tloho_geo.roads.places.links import spans
from tloho_geo.roads.places.stations import station_neighbours
from tloho_geo.roads.places.zones import zone_neighbours
from tloho_geo.support.arrays import Objects
from tloho_geo.support.geodesy import LocalFrame
from tloho_geo.support.network import Network


def in_metres(outlines: Objects, frame: LocalFrame) -> Objects:
    return polygonal(shapely.transform(outlines, lambda degrees: frame.plane(*degrees.T)))


def polygonal(shapes: Objects) -> Objects:
    """Valid polygons: those that cross themselves are mended, and stray lines and points are left out."""
    shapes = shapes.copy()
    kinds = shapely.GeometryType
    odd = ~np.isin(shapely.get_type_id(shapes), (kinds.POLYGON, kinds.MULTIPOLYGON))
    for at in np.flatnonzero((odd | ~shapely.is_valid(shapes)) & ~shapely.is_missing(shapes)):
        parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapely.get_parts(shapes[at]))))
        shapes[at] = shapely.union_all(parts[shapely.get_type_id(parts) == kinds.POLYGON])
    return shapes


def place_network(
    ids: Objects, labels: Objects, shapes: Objects, name: str, roads: Network | None = None
) -> Network:
    """From one shape a place, in degrees: all points (stations) or all polygons (zones)."""
    zones = bool(shapely.get_dimensions(shapes).max() == 2)
    inside = shapes
    if zones:
        middle = shapely.centroid(shapes)
        inside = np.where(shapely.contains(shapes, middle), middle, shapely.point_on_surface(shapes))
    degrees = shapely.get_coordinates(inside)
    lon, lat = degrees.T.copy()
    frame = LocalFrame.around(lon, lat)
    points, border = frame.plane(lon, lat), None
    if zones:
        edges, border = zone_neighbours(in_metres(shapes, frame), points)
        length = spans(points, edges)
    else:
        junctions = frame.plane(roads.lon, roads.lat) if roads else None
        edges, length = station_neighbours(points, roads, junctions)
    kind = "zones" if zones else "stations"
    return Network(
        ids=ids,
        lon=lon,
        lat=lat,
        edges=edges.astype(np.int32),
        length=np.maximum(length, 1.0),
        names=np.full(len(edges), "", object),
        geometry=np.asarray(shapely.linestrings(degrees[edges]), object),
        major=np.zeros(len(edges), bool),
        ties=np.empty((0, 2), np.int32),
        tie_length=np.empty(0),
        name=name,
        attribution=f"{kind.capitalize()} from {name}" + (f". {roads.attribution}" if roads else ""),
        matched=roads.matched if roads else "",
        kind=kind,
        labels=labels,
        outlines=shapes if zones else None,
        border=border,
        backdrop=roads.geometry if roads else None,
    )
