"""The ends of a trip whose route is a collection of timed points, as in the Mobility Data Specification."""

import re
from typing import Any


def is_route(value: Any) -> bool:
    return isinstance(value, dict) and isinstance(value.get("features"), list)


def _fix(feature: Any) -> dict[str, str | None] | None:
    try:
        lon, lat = feature["geometry"]["coordinates"][:2]
    except (LookupError, TypeError, ValueError):
        return None
    if not (isinstance(lon, str) and isinstance(lat, str)):  # numbers are still text
        return None
    about = feature.get("properties")
    time = about.get("timestamp") if isinstance(about, dict) else None
    return {"lon": lon, "lat": lat, "time": time if isinstance(time, str) else None}


def route_ends(route: dict[str, Any], *, timed: bool) -> dict[str, str | None]:
    """Columns for the earliest and the latest point, which need not be listed first and last."""
    fixes = [fix for fix in map(_fix, route["features"]) if fix]
    if all(re.fullmatch(r"\d+(\.\d*)?([eE]\+?\d+)?", fix["time"] or "") for fix in fixes):
        fixes.sort(key=lambda fix: float(fix["time"] or 0))
    # One point does not show where a trip ended.
    ends = {"start": fixes[0] if fixes else {}, "end": fixes[-1] if len(fixes) > 1 else {}}
    parts = ("lon", "lat", "time") if timed else ("lon", "lat")
    return {f"{side}_{part}": fix.get(part) for side, fix in ends.items() for part in parts}
