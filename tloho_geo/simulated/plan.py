"""The town plan: whole streets drawn in metres about the centre, before they are cut at junctions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from shapely import LineString, Polygon

from tloho_geo.simulated.names import AVENUES, LANES, STREETS, street_names
from tloho_geo.support.arrays import Floats

STADIUM_WAY = "Stadium Way"
RAMPARTS = "Rampart Ring"
PARK_DRIVE, LAKE_DRIVE = "Park Drive", "Lake Drive"
QUAYS = ("North Quay", "South Quay")
LANDMARKS = (STADIUM_WAY, PARK_DRIVE, LAKE_DRIVE, *QUAYS)  # never broken, as they outline something
OVERSHOOT = 1.0  # metres past the road that a street ends on, so that the two surely cross
BLOCKS = ((85, 105), (70, 150), (95, 95), (75, 125), (80, 165))  # metres


class Street(NamedTuple):
    line: LineString
    name: str
    major: bool = False


@dataclass(frozen=True)
class Plan:
    streets: list[Street]
    stadium: Floats  # (2,)


def draw_plan(radius: float, rng: np.random.Generator) -> Plan:
    """Streets that cover a city of about this radius, with room to spare for an uneven outline."""
    scale = float(np.clip(radius / 2000, 0.45, 1.5))  # of the landmarks
    spacing = min(950 * scale, 1100.0)
    count = int(np.ceil(1.7 * radius / spacing))
    steps = np.arange(-count, count + 1) * spacing
    corners = np.stack(np.meshgrid(steps, steps, indexing="ij"), axis=-1)
    corners += rng.uniform(-0.11, 0.11, corners.shape) * spacing

    old_centre, stadium = np.array([-0.5, -0.12]) * spacing, np.array([1.42, -0.5]) * spacing
    old_town = _oval(old_centre, 400 * scale, 350 * scale, rng, wobble=0.04)
    park = _oval(np.array([0.5, 1.0]) * spacing, 250 * scale, 430 * scale, rng, wobble=0.03, square=0.6)
    ground = _oval(stadium, 165 * min(scale, 1), 120 * min(scale, 1), rng, square=0.8)
    width = 170 * scale
    course = _river(1.3 * steps[-1], spacing, rng)
    water = course.buffer(width / 2)

    avenue_names = street_names(AVENUES, ("Avenue", "Road"), rng)
    avenues = [
        Street(LineString(row), next(avenue_names), True) for row in (*corners, *corners.swapaxes(0, 1))
    ]
    diagonal = np.outer([-1, 1], [1, -0.8]) * steps[-1] + corners[count, count]
    avenues.append(Street(LineString(diagonal), "Grand Boulevard", True))
    grids = _grids(corners, 1.7 * radius, rng)
    outside = _clip(avenues + grids, shapely.union_all([old_town, park, ground]))
    lanes = _lanes(old_centre, old_town, rng)
    rings = [
        Street(LineString(old_town.exterior), RAMPARTS, True),
        Street(LineString(park.exterior), PARK_DRIVE),
        *_park_drives(park),
        Street(LineString(ground.exterior), STADIUM_WAY),
    ]
    banks = [
        Street(shapely.line_merge(course.offset_curve(side * width / 2)), name)
        for side, name in zip((1, -1), QUAYS, strict=True)
    ]
    streets = outside + lanes + rings
    bridges = _bridges([street for street in outside if street.major], course, water, width)
    dry = _clip([street for street in streets if not street.major], water)
    dry += _clip([street for street in streets if street.major], water.difference(bridges))
    return Plan(dry + banks, stadium)


def _oval(
    centre: Floats, a: float, b: float, rng: np.random.Generator, *, wobble: float = 0, square: float = 1
) -> Polygon:
    angle = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    swell = 1 + wobble * np.sin(np.outer(angle, [2, 3, 5]) + rng.uniform(0, 2 * np.pi, 3)).sum(axis=1)
    unit = _heading(angle)
    return Polygon(centre + np.sign(unit) * np.abs(unit) ** square * [a, b] * swell[:, None])


def _heading(angle: Floats | float) -> Floats:
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)


def _river(reach: float, spacing: float, rng: np.random.Generator) -> LineString:
    """A course that passes south of the old town and meanders more widely far from it."""
    x = np.arange(-reach, reach, 40.0) / spacing
    bends = 0.24 * np.cos(2.5 * (x - rng.uniform(0.55, 0.75))) + 0.04 * np.sin(4.7 * x + rng.uniform(0, 6))
    return LineString(np.column_stack([x, -0.62 - 0.3 * x + bends + 2 * np.sin(x / 6) ** 3]) * spacing)


def _park_drives(park: Polygon) -> list[Street]:
    """One drive that winds across the park."""
    west, south, east, north = park.bounds
    t = np.linspace(0, 1, 24)
    height = 0.3 + 0.25 * t + 0.07 * np.sin(2 * np.pi * t)
    drive = LineString(np.column_stack([west + t * (east - west), south + height * (north - south)]))
    return [Street(part, LAKE_DRIVE) for part in shapely.get_parts(drive & park.buffer(OVERSHOOT))]


def _bridges(avenues: list[Street], course: LineString, water: Polygon, width: float) -> shapely.Geometry:
    """The strips of water where an avenue crosses squarely enough to be given a bridge."""
    spans = shapely.get_parts(shapely.intersection([street.line for street in avenues], water))
    spans = spans[shapely.intersects(spans, course) & (shapely.length(spans) < 1.7 * width)]
    return shapely.union_all(shapely.buffer(spans, 5))


def _clip(streets: list[Street], obstacle: shapely.Geometry) -> list[Street]:
    core = obstacle.buffer(-OVERSHOOT)
    shapely.prepare(core)
    lines = np.array([street.line for street in streets])
    hit = shapely.intersects(core, lines)
    lines[hit] = shapely.difference(lines[hit], core)
    parts, source = shapely.get_parts(lines, return_index=True)
    keep = shapely.length(parts) > 0
    return [Street(part, *streets[i][1:]) for part, i in zip(parts[keep], source[keep], strict=True)]


def _grids(corners: Floats, reach: float, rng: np.random.Generator) -> list[Street]:
    """Fill each district between four avenues with a grid of its own."""
    names = street_names(STREETS, ("Street", "Road", "Terrace", "Place", "Row"), rng)
    streets: list[Street] = []
    for i, j in np.ndindex(len(corners) - 1, len(corners) - 1):
        quad = corners[[i, i + 1, i + 1, i], [j, j, j + 1, j + 1]]
        if np.hypot(*quad.T).min() < reach:
            streets += _grid(quad, names, rng)
    return streets


def _grid(quad: Floats, names: Iterator[str], rng: np.random.Generator) -> list[Street]:
    centre, half = quad.mean(axis=0), np.hypot(*(quad - quad.mean(axis=0)).T).max()
    blocks = rng.permutation(BLOCKS[rng.integers(len(BLOCKS))])
    style = rng.choice(["fitted", "turned", "curved"], p=[0.5, 0.3, 0.2])
    angle = rng.choice([-1, 1]) * rng.uniform(0.4, 0.8)
    lines = []
    for turn, block in enumerate(blocks):
        if style == "turned":
            along, across = _heading(angle + turn * np.pi / 2), _heading(angle + (turn + 1) * np.pi / 2)
            offsets = np.arange(-half, half, block)[:, None, None]
            points = centre + offsets * across + np.outer([-half, half], along)
        else:
            a, b, c, d = np.roll(quad, turn, axis=0)
            share = np.linspace(0, 1, max(round(np.hypot(*(b - a)) / block), 2) + 1)[1:-1, None, None]
            t = np.linspace(-0.02, 1.02, 15 if style == "curved" else 2)[:, None]
            if style == "curved":
                share = share + 0.12 * np.sign(angle) * np.sin(np.pi * share) * np.sin(
                    (2 - turn) * np.pi * t
                ) / (2 - turn)
            points = (1 - t) * (a + share * (b - a)) + t * (d + share * (c - d))
        lines += list(shapely.linestrings(points))
    inside = shapely.get_parts(
        shapely.intersection(lines, Polygon(quad).buffer(OVERSHOOT, join_style="mitre"))
    )
    return [Street(line, next(names)) for line in inside[shapely.length(inside) > 60]]


def _lanes(centre: Floats, old_town: Polygon, rng: np.random.Generator) -> list[Street]:
    """Crooked lanes that spread from a market square, and the uneven rings that join them."""
    names = street_names(LANES, ("Lane", "Alley"), rng)
    radius = np.sqrt(old_town.area / np.pi)
    radii = np.linspace(55, radius, max(round(radius / 80), 2))[:-1]
    lines = [LineString(_oval(centre, 1.07 * r, 0.93 * r, rng, wobble=0.045).exterior) for r in radii]
    spokes = 4 * max(round(radius / 80), 2)
    for k in range(spokes):
        r = np.linspace(0.75 * radii[min((0, 2, 1, 2)[k % 4], len(radii) - 1)], 1.4 * radius, 16)
        angle = 2 * np.pi * (k + rng.uniform(-0.2, 0.2)) / spokes + 14 / r * np.sin(
            r / 55 + rng.uniform(0, 6)
        )
        lines.append(LineString(centre + r[:, None] * _heading(angle)))
    inside = shapely.intersection(lines, old_town.buffer(OVERSHOOT))
    named = [(line, next(names)) for line in inside]
    return [Street(part, name) for line, name in named for part in shapely.get_parts(line)]
