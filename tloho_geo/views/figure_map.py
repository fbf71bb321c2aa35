"""Roads, zones and stations on the picture's map. `reach` is half the map's height, in metres."""

from typing import Any

import numpy as np
import shapely

from tloho_geo.findings import details
from tloho_geo.findings.findings import Findings
from tloho_geo.support.arrays import Floats, Objects
from tloho_geo.support.geodesy import LocalFrame
from tloho_geo.views import map_data
from tloho_geo.views.layers import INK, PAPER, ROAD, Layer

PIN_OFFSET = (-24, 18)  # points
_POINTS = 252  # in half the map's height


def pin_offset(findings: Findings, junctions: Floats, at: Floats, reach: float) -> tuple[int, int]:
    """Up and to the left, unless the pin would then hide a finding's roads."""
    if findings.network.kind != "roads":  # places' names keep clear of the pins instead
        return PIN_OFFSET
    marked = (junctions[findings.anomaly_of_junction > 0] - at) * _POINTS / reach
    choices = [PIN_OFFSET, (24, -18), (-24, -18), (24, 18), (-38, 0), (-38, -30), (38, 0)]
    return max(choices, key=lambda offset: min(np.hypot(*(marked - offset).T).min(), 16))


def draw_roads(axes: Any, findings: Findings, layer: Layer, frame: LocalFrame, reach: float) -> None:
    from matplotlib.collections import LineCollection

    network = findings.network
    junctions, shapes = frame.plane(network.lon, network.lat), _on_plane(network.geometry, frame)

    def stroke(roads: Any, colour: Any, width: float) -> None:
        lines = [shapes[road] for road in roads]
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=width, capstyle="round"), False)

    colours, bold = np.array(layer.colours), float(np.clip(7000 / reach, 1.5, 4.5))
    changed = np.flatnonzero(layer.roads != layer.plain)
    marked = [road for anomaly in findings.anomalies for road in anomaly.segments]
    stroke(np.flatnonzero(~network.major), ROAD, bold / 6)
    stroke(np.flatnonzero(network.major), "#b4b9bf", bold / 3.5)
    stroke(changed, colours[layer.roads[changed]], bold * 0.4)
    stroke(marked, INK, bold + 2.6)
    stroke(marked, "white", bold + 1.3)
    stroke(marked, colours[layer.roads[marked]], bold)
    for anomaly in details.leading(findings):
        for street in anomaly.streets[:2]:
            along = anomaly.segments[network.names[anomaly.segments] == street]
            _name_street(axes, street, junctions[network.edges[along].ravel()], shortest=reach / 4)


def draw_places(axes: Any, findings: Findings, layer: Layer, frame: LocalFrame, reach: float) -> None:
    from matplotlib.collections import LineCollection, PathCollection
    from matplotlib.path import Path

    network = findings.network
    points, colours = frame.plane(network.lon, network.lat), np.array(layer.colours, object)[layer.junctions]
    rings, zone = map_data.zone_rings(network)
    corners, radii = (
        _on_plane(rings, frame),
        np.maximum(10 * map_data.radii(map_data.usual_sizes(findings)), 2.5),
    )
    colours[(layer.junctions == layer.plain) & (len(rings) > 0)] = "#eceded"

    def shape(place: int) -> Path:
        if not len(rings):
            return Path.circle(tuple(points[place]), radii[place] * reach / _POINTS)
        return Path.make_compound_path(
            *(Path(corners[k], closed=True) for k in np.flatnonzero(zone == place))
        )

    def paint(places: Any, edge: str, width: float) -> None:
        style = {"facecolors": colours[places].tolist(), "edgecolors": edge, "joinstyle": "round"}
        axes.add_collection(PathCollection(list(map(shape, places)), linewidths=width, **style), False)

    streets = LineCollection(_on_plane(map_data.drawn_lines(network), frame), colors=ROAD, linewidths=0.3)
    axes.add_collection(streets, False).set_zorder(1.5 if len(rings) else 0.5)
    paint(np.argsort(-radii), "#b4b9bf" if len(rings) else PAPER, 0.5)
    for anomaly in reversed(findings.anomalies):
        for edge, width in ((INK, 3.6), ("white", 1.4), ("white", 0.4)):
            paint(anomaly.junctions, edge, width)
    _name_places(axes, findings, points, np.zeros(network.size) if len(rings) else radii, reach / _POINTS)


def _name_places(axes: Any, findings: Findings, points: Floats, radii: Floats, scale: float) -> None:
    """Below each place, or a line lower, clear of other names and of the pins. `scale` is metres a point."""
    network, leading = findings.network, findings.anomalies[:5]
    names, at = details.place_names(network), points / scale
    pinned = [np.hypot(network.lon - each.lon, network.lat - each.lat).argmin() for each in leading]
    taken = [(*(at[place] + PIN_OFFSET), 10.0) for place in pinned]  # middle, and half the width
    for place in (j for each in leading for j in map_data.named_places(network, each)):
        half = 2.9 * min(len(names[place]), 30)
        for down in radii[place] + np.array([9, 22]):
            x, y = at[place] - (0, down)
            if all(abs(x - a) > half + other or abs(y - b) > 12.5 for a, b, other in taken):
                _name(axes, names[place], points[place], np.array([0, -down]), 0)
                taken.append((x, y, half))
                break


def _on_plane(shapes: Objects, frame: LocalFrame) -> list[Floats]:
    points = frame.plane(*shapely.get_coordinates(shapes).T)
    return np.split(points, np.cumsum(shapely.get_num_coordinates(shapes)))[:-1]


def _name_street(axes: Any, name: str, points: Floats, *, shortest: float) -> None:
    """Write a name beside a street's stretch, if that is long enough to carry it."""
    if len(points) == 0 or np.hypot(*np.ptp(points, axis=0)) < shortest:
        return
    middle = points.mean(axis=0)
    east, north = np.linalg.svd(points - middle, full_matrices=False)[2][0]
    angle = np.arctan(north / (east or 1e-9))
    _name(axes, name, middle, 26 * np.array([np.sin(angle), -np.cos(angle)]), angle)


def _name(axes: Any, name: str, at: Floats, offset: Floats, angle: float) -> None:
    from matplotlib.patheffects import withStroke

    axes.annotate(
        name if len(name) <= 30 else name[:29] + "…",
        at,
        offset,
        textcoords="offset points",
        rotation=np.degrees(angle),
        path_effects=[withStroke(linewidth=3, foreground=PAPER)],
        parse_math=False,
        size=9,
        weight="bold",
        color=INK,
        ha="center",
        va="center",
    )
