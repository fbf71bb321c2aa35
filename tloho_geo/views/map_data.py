"""Networks and findings packed for the map's script. As GeoJSON they would be some twenty times larger."""

import base64
import zlib
from typing import Any

import numpy as np
import shapely

from tloho_geo.findings import details, wording
from tloho_geo.findings.findings import Findings
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.network import Network
from tloho_geo.views import labels
from tloho_geo.views.layers import Layer

_STEPS_PER_DEGREE = 100_000  # about a metre
_STEPS_PER_LOG = 1000
_WIDENING = 1.35  # of the opening view, to take in a lesser finding whole


def pack(values: Ints | Floats, *, scale: float = 1, running: bool = False) -> dict[str, Any]:
    """Numbers to the nearest 1/`scale`, deflated. `running` stores differences, for values that drift."""
    whole = np.rint(np.asarray(values, dtype=float).ravel() * scale)
    whole = np.diff(whole, prepend=0) if running else whole
    largest = np.abs(whole).max(initial=0)
    kind = next((kind for kind in ("i1", "i2", "i4") if largest <= np.iinfo(kind).max), "f8")
    packed = base64.b64encode(zlib.compress(whole.astype("<" + kind).tobytes(), 3)).decode()
    return {"packed": packed, "kind": kind, "scale": scale, "running": running}


def unwrapped(network: Network, lon: Floats | float) -> Floats:
    """Longitudes that do not jump where a city crosses the antimeridian."""
    return (np.asarray(lon) - network.lon[0] + 180) % 360 - 180 + network.lon[0]


def bounds(network: Network, junctions: Ints | slice) -> list[list[float]]:
    """South-west and north-east corners, latitude first."""
    points = np.column_stack([network.lat[junctions], unwrapped(network, network.lon[junctions])])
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


def roads_data(network: Network) -> dict[str, Any]:
    shapes = shapely.simplify(network.geometry, 1 / _STEPS_PER_DEGREE, preserve_topology=False)
    points, road = shapely.get_coordinates(shapes, return_index=True)
    # A road's two ends are junctions, which are stored already.
    inner = (np.diff(road, prepend=-1) == 0) & (np.diff(road, append=-1) == 0)
    lon, lat = np.vstack([np.column_stack([network.lon, network.lat]), points[inner]]).T
    names = {name: k for k, name in enumerate(dict.fromkeys(["", *network.names]))}
    return {
        "junctions": network.size,
        "lon": pack(unwrapped(network, lon), scale=_STEPS_PER_DEGREE, running=True),
        "lat": pack(lat, scale=_STEPS_PER_DEGREE, running=True),
        "from": pack(network.edges[:, 0], running=True),
        "to": pack(network.edges[:, 1], running=True),
        "bends": pack(np.bincount(road[inner], minlength=len(shapes))),
        "major": pack(network.major.astype(int)),
        "name": pack(np.array([names[name] for name in network.names])),
        "names": list(names),
        "bounds": bounds(network, slice(None)),
        "attribution": network.attribution,
    }


def layer_data(layer: Layer) -> dict[str, Any]:
    return vars(layer) | {
        "plain": layer.plain,
        "junctions": pack(layer.junctions),
        "roads": pack(layer.roads),
    }


def marks_data(findings: Findings) -> list[dict[str, Any]]:
    """The anomalies: roads to outline, and a numbered pin each."""
    network = findings.network
    return [
        {
            "id": anomaly.id,
            "direction": anomaly.direction,
            "title": wording.place(anomaly),
            "text": wording.effect(anomaly, findings.rule.level),
            "streets": anomaly.streets[:2],
            "at": [anomaly.lat, float(unwrapped(network, anomaly.lon))],
            "bounds": bounds(network, anomaly.junctions),
            "roads": anomaly.segments.tolist(),
        }
        for anomaly in findings.anomalies
    ]


def sites_data(findings: Findings) -> dict[str, Any]:
    """What hovering over a junction, or clicking it, tells."""
    effects, sites, outcomes = findings.effects, findings.sites, details.outcomes(findings)
    counts = sites.totals(findings.comparison.counts)
    # Passing row numbers as counts gives each week's row.
    weeks = details.weeks(findings, np.arange(len(counts), dtype=float))
    data = {
        "of": pack(sites.of_junction, running=True),
        "near": pack(sites.near.astype(int)),
        "anomaly": pack(findings.anomaly_of_junction),
        "new": [anomaly.id for anomaly in findings.anomalies if wording.is_new(anomaly)],
        "merged": sites.merged,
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
