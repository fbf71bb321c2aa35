"""Roads of a place or an area from OpenStreetMap, cached once they are known to be whole."""

import hashlib
import math
from array import array
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from tloho_geo.errors import InputError
from tloho_geo.roads import limits
from tloho_geo.roads.client import Client, server_url
from tloho_geo.roads.extent import METRES_PER_DEGREE, Box
from tloho_geo.roads.osm import Ways
from tloho_geo.roads.saved import read_network, write_network
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.network import Network
from tloho_geo.support.progress import Progress
from tloho_geo.support.storage import cache_folder

_RECIPE = 1  # raise when the same ways would give another network


def download_place(place: str, *, network_type: str, progress: Progress) -> Network:
    def fetch(client: Client) -> Network:
        progress(f"Looking up {place}", None)
        area, full_name = client.boundary(place)
        return replace(_fetch(client, area, full_name, network_type, progress), matched=full_name)

    return _cached((server_url("nominatim"), place.casefold(), network_type), place, fetch, progress)


def download_area(area: Any, name: str, *, network_type: str, progress: Progress) -> Network:
    """`area` is a polygon or several, in degrees."""
    key = (shapely.normalize(area).wkb_hex, network_type)
    return _cached(key, name, lambda client: _fetch(client, area, name, network_type, progress), progress)


def box_area(box: Box) -> Any:
    west, south, east, north = box
    if west == east or south == north:
        raise InputError("The box given to --network has no area. Give it as west,south,east,north.")
    spans = [(west, east)] if west < east else [(west, 180.0), (-180.0, east)]
    return shapely.MultiPolygon([shapely.box(left, south, right, north) for left, right in spans])


def _cached(
    key: tuple[str, ...], name: str, fetch: Callable[[Client], Network], progress: Progress
) -> Network:
    digest = hashlib.sha256(repr((_RECIPE, server_url("overpass"), key)).encode()).hexdigest()
    path = cache_folder("roads") / f"{digest[:32]}.npz"
    try:
        network = read_network(path)
    except InputError:
        network = fetch(Client(progress))
        with suppress(OSError):  # a full disk should not cost the download
            write_network(network, path)
    return replace(network, name=name)


def _fetch(client: Client, area: Any, name: str, network_type: str, progress: Progress) -> Network:
    area = shapely.make_valid(shapely.force_2d(area), method="structure", keep_collapsed=False)
    regions = _regions(area, name)
    ways = Ways(name, network_type)
    ids, places = array("q"), array("d")

    def take(elements: list[Any]) -> None:
        for element in elements:
            if element["type"] == "node":
                ids.append(element["id"])
                places.extend((element["lon"], element["lat"]))
            elif element["type"] == "way":
                ways.add(element.get("tags", {}), element["nodes"])

    for done, region in enumerate(regions):
        progress(f"Downloading the roads of {name}", done / len(regions) or None)
        client.roads(region, network_type, take)
    points = _locate(ways.nodes(), np.array(ids), np.array(places).reshape(-1, 2))
    if not (np.abs(points) <= (180, 90)).all():
        raise limits.NoRoadsError(
            f"The Overpass map server sent the roads of {name} with some of their points missing. "
            "Try again later, or give --network a road file."
        )
    progress("Finding junctions", None)
    return ways.network(points, within=area)


def _locate(nodes: Ints, ids: Ints, places: Floats) -> Floats:
    """The place of each of the sorted `nodes`, NaN where `ids` lacks it."""
    points = np.full((len(nodes), 2), np.nan)
    used = np.isin(ids, nodes)
    points[np.searchsorted(nodes, ids[used])] = places[used]
    return points


def _regions(area: Any, name: str) -> list[Any]:
    """Convex polygons to ask for. osmnx would ask for the hull of a city and its farthest island."""
    if area.is_empty:
        raise InputError(f"{name} encloses no area. Give --network a polygon, a box or a place.")
    parts = shapely.convex_hull(shapely.get_parts(area))
    groups = shapely.get_parts(shapely.union_all(shapely.buffer(parts, 0.03)))
    regions = [shapely.multipolygons(parts[shapely.intersects(g, parts)]).convex_hull for g in groups]
    km2 = sum(region.area * math.cos(math.radians(region.centroid.y)) for region in regions)
    km2 *= (METRES_PER_DEGREE / 1000) ** 2
    if km2 > limits.MAX_DOWNLOAD_KM2:
        raise limits.NoRoadsError(
            f"{name} covers about {km2:,.0f} km²; the download limit is {limits.MAX_DOWNLOAD_KM2:,} km². "
            "Give --network a smaller place or a box (west,south,east,north), or an .osm.pbf extract."
        )
    return [_short_of_antimeridian(region) for region in regions]


def _short_of_antimeridian(region: Any) -> Any:
    """osmnx adds 500 m all round, and a polygon pushed past 180° comes back circling the globe."""
    west, south, east, north = region.bounds
    edge = 180 - 520 / METRES_PER_DEGREE / max(math.cos(math.radians(max(-south, north))), 0.01)
    if max(-west, east) <= edge:
        return region
    points = np.clip(shapely.get_coordinates(region), (-edge, -90), (edge, 90))
    return shapely.multipoints(points).convex_hull.buffer(1e-6, quad_segs=1)
