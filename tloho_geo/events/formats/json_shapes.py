"""GeoJSON's and ArcGIS's geometries as WKT. Their numbers are still text, as they were written."""

from typing import Any

import numpy as np
import shapely


def brief_shape(geometry: Any) -> str | None:
    """In full only if it is a point."""
    if not isinstance(geometry, dict):
        return geometry if isinstance(geometry, str) else None
    pair = geometry.get("coordinates", [geometry.get("x"), geometry.get("y")])
    if isinstance(pair, list) and len(pair) == 1:
        pair = pair[0] if geometry.get("type") == "MultiPoint" else pair
    if isinstance(pair, list) and len(pair) >= 2 and all(isinstance(v, str) for v in pair[:2]):
        return f"POINT ({pair[0]} {pair[1]})"
    return str(geometry.get("type", "shape")).upper() if isinstance(pair, list) and any(pair) else None


def _ring(points: Any) -> Any:
    return shapely.linearrings(np.array([point[:2] for point in points], float))


def _polygons(geometry: Any) -> list[Any]:
    if "rings" in geometry:  # ArcGIS does not say which ring is whose hole
        return list(
            shapely.get_parts(shapely.build_area(shapely.multilinestrings([*map(_ring, geometry["rings"])])))
        )
    kind = geometry.get("type")
    if kind == "GeometryCollection":
        return [polygon for part in geometry["geometries"] for polygon in _polygons(part)]
    if kind not in ("Polygon", "MultiPolygon"):
        return []
    parts = [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]
    return [shapely.Polygon(_ring(rings[0]), [*map(_ring, rings[1:])]) for rings in parts]


def full_shape(geometry: Any) -> str | None:
    """Polygons in full too; None for one that is malformed."""
    try:
        polygons = _polygons(geometry) if isinstance(geometry, dict) else []
    except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
        return None
    if not polygons:
        return brief_shape(geometry)
    return str(shapely.to_wkt(shapely.MultiPolygon(polygons), rounding_precision=-1))
