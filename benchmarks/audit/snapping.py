"""Each point's junction, zone or station, by the rules of docs/roads.md and docs/places.md."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from benchmarks.geometry import plane_around
from benchmarks.results import Record

_REACH = {"roads": 150, "zones": 150, "stations": 500}  # metres, unless the study says otherwise

Array = NDArray[np.generic]


def snap(points: pd.DataFrame, network: Record, reach: float | None) -> Array:
    """Positions in the network; -1 for a point that is too far away, or is no point."""
    kind = network.get("kind", "roads")
    reach = reach or _REACH[kind]
    plane = plane_around(np.median(network["lon"]), np.median(network["lat"]))

    def in_metres(shapes: Array) -> Array:
        return shapely.transform(shapes, lambda degrees: np.column_stack(plane(*degrees.T)))

    valid = (points["lon"].abs() <= 180) & (points["lat"].abs() <= 90)
    which, distinct = pd.factorize((points["lon"] + 1j * points["lat"])[valid])
    spots = in_metres(shapely.points(np.real(distinct), np.imag(distinct)))
    if kind == "zones":
        found = _zones(spots, in_metres(shapely.from_wkb(network["outlines"])), reach)
    else:
        found = _nearest(spots, in_metres(shapely.points(network["lon"], network["lat"])), reach)
    if kind == "roads":
        road = np.repeat(np.arange(len(network["edges"])), network["vertex_counts"])
        roads = in_metres(shapely.linestrings(network["vertices"], indices=road))
        found[found < 0] = _nearer_ends(spots[found < 0], roads, network["edges"], reach)
    positions = np.full(len(points), -1)
    positions[valid] = found[which]
    return positions


def _nearest(spots: Array, shapes: Array, reach: float) -> Array:
    found = np.full(len(spots), -1)
    spot, shape = shapely.STRtree(shapes).query_nearest(spots, max_distance=reach, all_matches=False)
    found[spot] = shape
    return found


def _zones(spots: Array, zones: Array, reach: float) -> Array:
    found, tree = np.full(len(spots), -1), shapely.STRtree(spots)
    for zone in np.argsort(-shapely.area(zones)):  # of two that overlap, the smaller wins
        found[tree.query(zones[zone], predicate="intersects")] = zone
    found[found < 0] = _nearest(spots[found < 0], zones, reach)
    return found


def _nearer_ends(spots: Array, roads: Array, ends: Array, reach: float) -> Array:
    found = _nearest(spots, roads, reach)
    near = found >= 0
    along = shapely.line_locate_point(roads[found[near]], spots[near], normalized=True)
    found[near] = ends[found[near], (along > 0.5).astype(int)]
    return found
