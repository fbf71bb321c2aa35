"""Networks and findings packed for the map's script. As GeoJSON they would be some twenty times larger."""

import base64
import json
import zlib
from typing import Any, NamedTuple

import numpy as np
import shapely

from tloho_geo.findings import details, wording
from tloho_geo.findings.findings import Findings
from tloho_geo.findings.naming import label_of
from tloho_geo.findings.streets import Anomaly
from tloho_geo.support.arrays import Floats, Ints, Objects
from tloho_geo.support.network import Network
from tloho_geo.support.nouns import noun
from tloho_geo.views import labels
from tloho_geo.views.layers import Layer

_STEPS_PER_DEGREE = 100_000  # about a metre
_STEPS_PER_LOG = 1000
_WIDENING = 1.35  # of the opening view, to take in a lesser finding whole
_ZONE_DETAIL = 3 / _STEPS_PER_DEGREE
_PIXELS_A_METRE = 256 / 40_075_017  # on the equator, at zoom 0
_NAMED = 4


class Sizes(NamedTuple):
    """What the area of each station's dot stands for."""

    values: Floats
    meaning: str


def pack(values: Ints | Floats, *, scale: float = 1, running: bool = False) -> dict[str, Any]:
    """Numbers to the nearest 1/`scale`, deflated. `running` stores differences, for values that drift."""
    whole = np.rint(np.asarray(values, dtype=float).ravel() * scale)
    whole = np.diff(whole, prepend=0) if running else whole
    largest = np.abs(whole).max(initial=0)
    kind = next((kind for kind in ("i1", "i2", "i4") if largest <= np.iinfo(kind).max), "f8")
    packed = base64.b64encode(zlib.compress(whole.astype("<" + kind).tobytes(), 3)).decode()
    return {"packed": packed, "kind": kind, "scale": scale, "running": running}


def pack_json(value: Any) -> dict[str, Any]:
    """Anything that JSON can hold, deflated."""
    text = json.dumps(value, allow_nan=False, separators=(",", ":"))
    return {"packed": base64.b64encode(zlib.compress(text.encode(), 6)).decode(), "kind": "json"}


def unwrapped(network: Network, lon: Floats | float) -> Floats:
    """Longitudes that do not jump where a city crosses the antimeridian."""
    return (np.asarray(lon) - network.lon[0] + 180) % 360 - 180 + network.lon[0]


def extremes(network: Network, junctions: Ints | slice) -> Floats:
    """Longitudes and latitudes that span some junctions, and the whole of each if they are zones."""
    points = np.column_stack([network.lon[junctions], network.lat[junctions]])
    if network.outlines is None:
        return points
    return np.vstack([points, shapely.get_coordinates(network.outlines[junctions])])


def bounds(network: Network, junctions: Ints | slice) -> list[list[float]]:
    """South-west and north-east corners, latitude first."""
    lon, lat = extremes(network, junctions).T
    points = np.column_stack([lat, unwrapped(network, lon)])
    return [points.min(axis=0).round(5).tolist(), points.max(axis=0).round(5).tolist()]


def opening_junctions(findings: Findings) -> Ints:
    """What a map opens on: the leading findings and their close neighbours, or else where the events are."""
    if not findings.anomalies:
        return np.flatnonzero(findings.comparison.counts.any(axis=0))
    metres = findings.network.metres()
    shown = np.concatenate([anomaly.junctions for anomaly in details.leading(findings)])
    widest = _WIDENING * np.ptp(metres[shown], axis=0).max()
    for anomaly in findings.anomalies[:5]:
        wider = np.union1d(shown, anomaly.junctions)
        shown = wider if np.ptp(metres[wider], axis=0).max() <= widest else shown
    return shown


def least_view(network: Network) -> float:
    """Metres across: a finding needs some city around it."""
    if network.kind == "roads" or not len(network.length):
        return 1200.0
    return max(1200.0, (3 if network.kind == "zones" else 6) * float(np.median(network.length)))


def usual_sizes(findings: Findings) -> Sizes:
    return Sizes(np.fmax(findings.expected, findings.comparison.counts[0]), "Larger dots are busier")


def radii(sizes: Sizes) -> Floats:
    """From 0 to 1, by area. A few huge stations do not shrink the rest."""
    values = np.nan_to_num(sizes.values).clip(0)
    full = np.quantile(values[values > 0], 0.95) if values.any() else 1
    return np.sqrt(np.minimum(values / full, 1))


def drawn_lines(network: Network) -> Objects:
    """The roads. Between places, an edge only says that two are neighbours."""
    if network.kind == "roads":
        return network.geometry
    return np.empty(0, object) if network.backdrop is None else shapely.get_parts(network.backdrop)


def zone_rings(network: Network) -> tuple[Objects, Ints]:
    """Every zone's shells and holes, each with its zone."""
    if network.outlines is None:
        return np.empty(0, object), np.empty(0, int)
    parts, zone = shapely.get_parts(shapely.simplify(network.outlines, _ZONE_DETAIL), return_index=True)
    rings, part = shapely.get_rings(shapely.normalize(parts), return_index=True)
    return rings, zone[part]


def roads_data(network: Network, sizes: Sizes | None = None) -> dict[str, Any]:
    """Points come in this order: junctions, the ends of a backdrop's roads, bends, and zones' corners."""
    shapes = shapely.simplify(drawn_lines(network), 1 / _STEPS_PER_DEGREE, preserve_topology=False)
    shapes = shapes if network.kind == "roads" else shapes[shapely.get_num_coordinates(shapes) > 1]
    points, road = shapely.get_coordinates(shapes, return_index=True)
    inner = (np.diff(road, prepend=-1) == 0) & (np.diff(road, append=-1) == 0)
    nodes = np.column_stack([network.lon, network.lat])
    edges, major, streets = network.edges, network.major, network.names
    if network.kind != "roads":  # on roads, the ends are junctions, which are stored already
        nodes = np.vstack([nodes, points[~inner]])
        edges = np.arange(network.size, len(nodes)).reshape(-1, 2)
        major, streets = np.zeros(len(edges), bool), np.full(len(edges), "", object)
    rings, zone = zone_rings(network)
    lon, lat = np.vstack([nodes, points[inner], shapely.get_coordinates(rings)]).T
    names = {name: k for k, name in enumerate(dict.fromkeys(["", *streets]))}
    data = {
        "kind": network.kind,
        "noun": noun(network.kind, 1),
        "junctions": network.size,
        "nodes": len(nodes),
        "lon": pack(unwrapped(network, lon), scale=_STEPS_PER_DEGREE, running=True),
        "lat": pack(lat, scale=_STEPS_PER_DEGREE, running=True),
        "from": pack(edges[:, 0], running=True),
        "to": pack(edges[:, 1], running=True),
        "bends": pack(np.bincount(road[inner], minlength=len(shapes))),
        "major": pack(major.astype(int)),
        "name": pack(np.array([names[name] for name in streets])),
        "names": list(names),
        "labels": {j: name for j, name in enumerate(details.place_names(network)) if name},
        "bounds": bounds(network, slice(None)),
        "around": least_view(network),
        "attribution": network.attribution,
    }
    if network.kind != "roads":
        metres = float(np.median(network.length)) if len(network.length) else 500
        data["spacing"] = metres * _PIXELS_A_METRE / np.cos(np.radians(network.lat[0]))
    if len(rings):
        data["rings"] = {
            "zone": pack(zone, running=True),
            "corners": pack(shapely.get_num_coordinates(rings)),
        }
    elif sizes and network.kind != "roads":
        data |= {"sizes": pack(radii(sizes), scale=100), "sized": sizes.meaning}
    return data


def layer_data(layer: Layer) -> dict[str, Any]:
    return vars(layer) | {
        "plain": layer.plain,
        "dark": layer.dark,
        "junctions": pack(layer.junctions),
        "roads": pack(layer.roads),
    }


def marks_data(findings: Findings) -> list[dict[str, Any]]:
    level = findings.rule.level
    return [
        mark_data(findings.network, each, each.id, wording.effect(each, level)) for each in findings.anomalies
    ]


def mark_data(network: Network, anomaly: Anomaly, number: int, text: str) -> dict[str, Any]:
    """An anomaly: its roads or places to outline, and a numbered pin."""
    mark = {
        "id": number,
        "direction": anomaly.direction,
        "title": wording.place(anomaly),
        "text": text,
        "flaws": anomaly.flaws,
        "streets": anomaly.streets[:2],
        "at": [anomaly.lat, float(unwrapped(network, anomaly.lon))],
        "bounds": bounds(network, anomaly.junctions),
    }
    if network.kind == "roads":
        return mark | {"roads": anomaly.segments.tolist()}
    return mark | {"places": anomaly.junctions.tolist(), "named": named_places(network, anomaly)}


def named_places(network: Network, anomaly: Anomaly) -> list[int]:
    """The few of an anomaly's places that a map names, those of its title first."""
    order = {name: k for k, name in enumerate(anomaly.streets)}
    return sorted(anomaly.junctions.tolist(), key=lambda j: order.get(label_of(network, j), len(order)))[
        :_NAMED
    ]


def sites_data(findings: Findings) -> dict[str, Any]:
    """What hovering over a junction, or clicking it, tells."""
    effects, sites, outcomes = findings.effects, findings.sites, details.outcomes(findings)
    counts = sites.totals(findings.comparison.counts)
    unread = findings.comparison.unread
    unread = np.zeros(counts.shape, bool) if unread is None else sites.totals(unread) > 0
    # Passing row numbers as counts gives each week's row.
    weeks = details.weeks(findings, np.arange(len(counts), dtype=float))
    data = {
        "of": pack(sites.of_junction, running=True),
        "near": pack(sites.near.astype(int)),
        "anomaly": pack(findings.anomaly_of_junction),
        "new": [anomaly.id for anomaly in findings.anomalies if wording.is_new(anomaly)],
        "merged": sites.merged,
        "noun": "site" if sites.merged else noun(findings.network.kind, 1),
        "out": findings.out_of_service.tolist(),
        "district": pack(details.district_sizes(findings)),
        "unread": pack(unread[[week.count for week in weeks]].T.astype(int)),
        "level": labels.percent(findings.rule.level),
        "weeks": [{"label": labels.day(w.window.start), "level": w.level, "own": w.is_window} for w in weeks],
        "counts": pack(counts[[week.count for week in weeks]].T),
        "expected": pack(findings.signal.expected, scale=10),
        "median": pack(effects.median, scale=_STEPS_PER_LOG),
    }
    if outcomes is None:
        return data
    return data | {
        "low": pack(effects.low, scale=_STEPS_PER_LOG),
        "high": pack(effects.high, scale=_STEPS_PER_LOG),
        "up": pack(effects.p_up, scale=1000),
        "down": pack(effects.p_down, scale=1000),
        "outcomes": pack(outcomes.T, scale=100, running=True),
    }
