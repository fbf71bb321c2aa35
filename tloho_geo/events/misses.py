"""Saying why events do not lie on the roads."""

from typing import Any

import numpy as np

from tloho_geo.events.plans import Plan
from tloho_geo.events.where.coordinates import Box, Position, is_near, transformer
from tloho_geo.roads.snapping import Snapper
from tloho_geo.support.arrays import Floats

_KM_PER_DEGREE = 111.2
_MAX_SYSTEMS_TRIED = 60


def box_centre(box: Box) -> Position:
    west, south, east, north = box
    return (west + (east - west) % 360 / 2 + 180) % 360 - 180, (south + north) / 2


def _size(area: Any) -> float:
    return float((area.north - area.south) * ((area.east - area.west) % 360 or 360))


def fitting_systems(plan: Plan, box: Box) -> str:
    """A sentence naming coordinate systems that would put the input's projected coordinates on the roads."""
    from pyproj.aoi import AreaOfInterest
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    centre = next(
        (place.centre for place in plan.coordinates if place.centre and (place.unknown_crs or place.crs)),
        None,
    )
    if centre is None:
        return ""
    lon, lat = box_centre(box)
    local = query_crs_info("EPSG", PJType.PROJECTED_CRS, AreaOfInterest(lon, lat, lon, lat), contains=True)
    local.sort(key=lambda system: _size(system.area_of_use))
    utm = f"EPSG:{(32600 if lat >= 0 else 32700) + int((lon + 180) // 6) % 60 + 1}"
    fitting = []
    for code in dict.fromkeys([utm, "EPSG:3857", *(f"EPSG:{s.code}" for s in local[:_MAX_SYSTEMS_TRIED])]):
        try:
            convert = transformer(code)
        except ValueError:
            continue
        position = convert.transform(*centre)
        if np.isfinite(position).all() and is_near(position, box, 0.05):
            fitting.append(f"--crs {code} ({convert.source_crs.name})")
        if len(fitting) == 3:
            break
    return f" These would put the events on the roads: {', '.join(fitting)}." if fitting else ""


def explain(missed: Floats, share: float, snapper: Snapper, plan: Plan) -> str:
    """The refusal for an input of which `share` missed the network; `missed` is a sample of those points."""
    box, limit = snapper.network.bbox, snapper.max_distance
    lon, lat = np.median(missed, axis=0)
    there = box_centre(box)
    amount = "All" if share == 1 else f"{min(share, 0.99):.0%}"
    kind = snapper.network.kind
    flag = "--network" if kind == "roads" else "--places"
    opening = f"{amount} of the events are more than {limit:g} m from the {kind} of {snapper.network.name}."
    if np.mean(snapper.snap(missed[:, 1], missed[:, 0]) >= 0) > 0.3:
        return (
            f"{opening} Latitude and longitude look swapped: name them with --x-col (longitude) and --y-col."
        )
    for flipped, which in (((-1, 1), "longitudes"), ((1, -1), "latitudes"), ((-1, -1), "coordinates")):
        if np.mean(snapper.snap(*(missed * flipped).T) >= 0) > 0.3:
            return (
                f"{opening} Their {which} have the wrong sign: west and south are negative. Correct the file."
            )
    go_on = "If the file covers a wider area on purpose, go on with --allow-outside."
    if np.mean([is_near(point, box, 0) for point in missed[:: len(missed) // 500 + 1]]) > 0.8:
        more = "use a network with more roads" if kind == "roads" else f"give more {kind}"
        return (
            f"{opening} They lie within its area but away from its {kind}: raise --max-distance, "
            f"{more}, or check --crs. {go_on if share < 1 else ''}".strip()
        )
    if share < 1:
        return f"{opening} They cover a wider area than the network: give a larger {flag}. {go_on}"
    km = _KM_PER_DEGREE * np.hypot(
        ((lon - there[0] + 180) % 360 - 180) * np.cos(np.radians(there[1])), lat - there[1]
    )
    return (
        f"{opening} They centre on latitude {lat:.3f}, longitude {lon:.3f}, about {km:,.0f} km from the "
        f"network ({there[1]:.3f}, {there[0]:.3f}): another city, or another coordinate system. Check "
        f"{flag} and --crs.{fitting_systems(plan, box)}"
    )
