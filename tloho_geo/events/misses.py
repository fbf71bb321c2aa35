"""Saying why events do not lie on the roads."""

import numpy as np

from tloho_geo.events.plans import Plan
from tloho_geo.events.where.coordinates import Box, PlaceColumns, box_centre, is_near
from tloho_geo.events.where.fit import Ground, sampled_points
from tloho_geo.roads.snapping import Snapper
from tloho_geo.support.arrays import Floats
from tloho_geo.support.figures import plain

_KM_PER_DEGREE = 111.2


def fitting_systems(plan: Plan, box: Box) -> str:
    """A sentence that ranks the systems for the first table whose own system puts it outside `box`."""
    for each in plan.tables:
        place = each.ends[0].place
        if not (plan.snapper and isinstance(place, PlaceColumns) and place.crs):
            continue
        if not (place.position and is_near(place.position, box, 0)):
            ground = Ground(plan.snapper)
            return ground.judge(sampled_points(each.table, place)).offer(ground.kind)
    return ""


def explain(missed: Floats, share: float, snapper: Snapper, plan: Plan) -> str:
    """The refusal for an input of which `share` missed the network; `missed` is a sample of those points."""
    box, limit = snapper.network.bbox, snapper.max_distance
    lon, lat = np.median(missed, axis=0)
    there = box_centre(box)
    amount = "All" if share == 1 else f"{min(share, 0.99):.0%}"
    kind = snapper.network.kind
    flag = "--network" if kind == "roads" else "--places"
    opening = (
        f"{amount} of the events are more than {plain(limit)} m from the {kind} of {snapper.network.name}."
    )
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
