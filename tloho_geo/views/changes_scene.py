"""What the page and the picture of lasting changes both draw: a map, a grid of cells, and a time axis."""

from typing import NamedTuple

import numpy as np
import shapely

from tloho_geo.findings.levels import Group, Levels, Periods
from tloho_geo.support.arrays import Floats, Ints, Objects
from tloho_geo.support.geodesy import LocalFrame
from tloho_geo.views import map_data

# A shade is a position in `layers.DIVERGING`, or EMPTY.
PLAIN, EMPTY = 3, 7
TICKS = ("−67%", "−40%", "−20%", "+25%", "+67%", "×3")
_RATIOS = np.log([1 / 3, 0.6, 0.8, 1.25, 5 / 3, 3])
_PIN, _STEM = 19, 48  # a pin's radius, and how far it stands off
SIDE, _NARROWEST = 1000, 720  # the map's height, and its least width


class Scene(NamedTuple):
    """In the map's units, from its top left corner."""

    width: float
    height: float
    zones: list[tuple[int, list[Floats]]]  # a shade, and rings
    roads: dict[int, list[Floats]]  # by shade, in the order of drawing
    dots: list[tuple[int, float, float]]  # a shade, x and y
    borders: list[Floats]  # around each group of zones
    middles: Floats  # (groups, 2)
    pins: Floats  # beside the middles, so as not to hide a station or a few streets


def shade(log_ratio: Floats) -> Ints:
    return np.digitize(log_ratio, _RATIOS)


def cells(found: Levels, group: Group | None) -> Ints:
    """A group's districts by periods, against their level before its main change. None is all the others."""
    rows = np.flatnonzero(found.active & (found.number_of == 0)) if group is None else group.districts
    city = found.rate(found.active) if group is None else found.rest(rows)
    counts, exposure = found.tally.counts[rows], city * found.periods.days
    known, before = ~np.isnan(counts + exposure), slice(None) if group is None else found.before(group.lead)
    seen, due = (
        np.where(known, each, 0)[:, before].sum(axis=1, keepdims=True) for each in (counts, exposure)
    )
    level = np.log((counts + 0.5) / (seen / np.maximum(due, 1e-9) * exposure + 0.5))
    return np.where(known, shade(level), EMPTY)


def time_ticks(periods: Periods, most: int = 5) -> list[tuple[float, str]]:
    """Firsts of months, at positions counted in periods."""
    months = np.arange(*(periods.edges[[0, -1]] - 1).astype("datetime64[M]") + 1)
    step = next((k for k in (1, 2, 3, 6, 12, 24, 60) if len(months) <= most * k), 120)
    days = months[(months.astype(int) + 1970 * 12) % step == 0].astype("datetime64[D]")
    at = np.interp(days.astype(int), periods.edges.astype(int), np.arange(len(periods.edges)))
    return [
        (float(x), f"{day:%Y}" if step >= 12 else f"{day:%b %Y}" if day.month == 1 or not k else f"{day:%b}")
        for k, (x, day) in enumerate(zip(at, days.tolist(), strict=True))
        if x < 0.97 * len(periods.days)
    ]


def scene(found: Levels) -> Scene:
    """The map, around the places that have events."""
    network, tally = found.network, found.tally
    frame, busy = LocalFrame.around(network.lon, network.lat), np.flatnonzero(tally.usual > 0)
    seen = frame.plane(*map_data.extremes(network, busy).T)
    extent = np.maximum(np.ptp(seen, axis=0) * 1.08, 500)
    scale, middle = SIDE / extent.max(), (seen.min(axis=0) + seen.max(axis=0)) / 2
    size = np.maximum(extent * scale, (_NARROWEST, SIDE)).round()

    def place(points: Floats) -> Floats:
        return (frame.plane(*points.T) - middle) * (scale, -scale) + size / 2

    def drawn(shapes: Objects) -> list[tuple[int, Floats]]:
        """Those in view, each with its position."""
        flat = shapely.simplify(shapely.transform(shapes, place), 0.7)
        inside = np.flatnonzero(shapely.intersects(shapely.envelope(flat), shapely.box(0, 0, *size)))
        return [(k, shapely.get_coordinates(flat[k])) for k in inside.tolist()]

    leads = np.log([1, *(max(group.lead.ratio, 1e-9) for group in found.groups)])
    number = found.number_of[tally.district_of] * tally.shown
    shades = np.where(leads > 0, np.maximum(shade(leads), PLAIN + 1), np.minimum(shade(leads), PLAIN - 1))
    shades = np.where(number > 0, shades[number], np.where(tally.shown, PLAIN, EMPTY))
    rings, zone = map_data.zone_rings(network)
    zones: dict[int, list[Floats]] = {}
    for k, ring in drawn(rings):
        zones.setdefault(zone[k], []).append(ring)
    roads: dict[int, list[Floats]] = {each: [] for each in (EMPTY, PLAIN, 2, 4, 1, 5, 0, 6)}
    for k, line in drawn(map_data.drawn_lines(network)):
        ends = network.edges[k] if network.kind == "roads" else None
        roads[EMPTY if ends is None else shades[ends[number[ends].argmax()]]].append(line)
    points = place(np.column_stack([network.lon, network.lat]))
    stations = np.argsort(number > 0, kind="stable") if network.kind == "stations" else ()
    middles = place(np.array([(group.lon, group.lat) for group in found.groups]).reshape(-1, 2))
    return Scene(
        float(size[0]),
        float(size[1]),
        [(int(shades[k]), rings) for k, rings in zones.items()],
        {each: lines for each, lines in roads.items() if lines},
        [(int(shades[k]), round(points[k, 0]), round(points[k, 1])) for k in stations],
        [ring for _, ring in drawn(_borders(found))],
        middles,
        _pins(middles, size, 0 if network.kind == "zones" else _STEM),
    )


def _pins(middles: Floats, size: Floats, stem: float) -> Floats:
    """Each takes the first spot around its middle that is inside the map, and clear of the earlier ones."""
    turns = np.radians(225 + 45 * np.arange(8))
    around = np.vstack(
        [stem * np.array([[-0.7, -0.7]]), _STEM * np.column_stack([np.cos(turns), np.sin(turns)])]
    )
    pins = middles.copy()
    for k, middle in enumerate(middles):
        spots = np.clip(middle + around, _PIN, size - _PIN)
        taken = np.vstack([pins[:k], middles[:k]])
        clear = np.linalg.norm(spots[:, None] - taken, axis=2).min(axis=1, initial=np.inf) > 2 * _PIN
        pins[k] = spots[clear.argmax()]
    return pins.round()


def _borders(found: Levels) -> Objects:
    if (outlines := found.network.outlines) is None or not found.groups:
        return np.empty(0, object)
    # Published zones seldom meet exactly, so they are grown by a few metres.
    joined = [
        shapely.union_all(shapely.buffer(outlines[each.junctions], 5e-5, quad_segs=1))
        for each in found.groups
    ]
    return np.asarray(shapely.get_exterior_ring(shapely.get_parts(joined)))
