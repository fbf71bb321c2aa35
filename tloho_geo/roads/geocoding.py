"""Choosing among Nominatim's results. Its first polygon may be a golf club that shares a town's name."""

from typing import Any

import shapely

from tloho_geo.errors import InputError
from tloho_geo.roads.extent import padded_extent

Result = dict[str, Any]
_SETTLEMENTS = ("place", "boundary")
_SUGGESTED_METRES = 3000.0


def choose_boundary(place: str, results: list[Result]) -> tuple[Any, str]:
    """The polygon and full name of the best result, or of the boundary around it if it is only a point."""
    if not isinstance(results, list):
        raise TypeError("not a list of results")
    if not results:
        raise InputError(
            f"OpenStreetMap knows no place called {place!r}. Check the spelling and add the country, or give "
            "--network a box (west,south,east,north) or a polygon file."
        )
    ranked = sorted(results, key=lambda result: -float(result.get("importance") or 0))
    areas = [result for result in ranked if result.get("geojson", {}).get("type", "").endswith("Polygon")]
    # Nominatim's own order also weighs how well the words match, so either leader may be the place meant.
    points = [result for result in (ranked[0], results[0]) if result not in areas]
    for area in areas:
        shape = shapely.geometry.shape(area["geojson"])
        if all(_stands_for(area, shape, point) for point in points):
            return shape, _name(area, place)
    best = points[0]
    box = padded_extent([best["lon"], best["lat"]] * 2, metres=_SUGGESTED_METRES)
    corners = ",".join(f"{value:.3f}" for value in box)
    other = f" The best match with a boundary is another place, {_name(areas[0], place)!r}." if areas else ""
    raise InputError(
        f"OpenStreetMap has only a point, not a boundary, for {_name(best, place)!r}.{other} Name the place "
        "more fully, or give --network a polygon file or a box: "
        f'"{corners}" reaches {_SUGGESTED_METRES / 1000:g} km from that point.'
    )


def _stands_for(area: Result, shape: Any, point: Result) -> bool:
    """A town's boundary stands for the point at its centre. A park around that point does not."""
    if _class(point) in _SETTLEMENTS and _class(area) not in _SETTLEMENTS:
        return False
    return bool(shapely.intersects_xy(shape, float(point["lon"]), float(point["lat"])))


def _class(result: Result) -> str:
    return str(result.get("class") or result.get("category") or "place")


def _name(result: Result, place: str) -> str:
    return " ".join(str(result.get("display_name") or place).split())[:300]
