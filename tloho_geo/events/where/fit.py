"""Telling a coordinate system, and the order of the axes, by how well points then fit the roads or places."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from tloho_geo.errors import InputError
from tloho_geo.events.tables import Table
from tloho_geo.events.where.coordinates import PlaceColumns, middle
from tloho_geo.events.where.systems import Reading, readings_near
from tloho_geo.roads.snapping import Snapper
from tloho_geo.support.arrays import Floats
from tloho_geo.support.geodesy import LocalFrame

_SAME = 10.0  # metres, a street's width: systems that agree so closely give the same answers
_ON_THE_ROAD = 5.0  # metres from a centreline, below which nearer is no better
_REACH = 300.0  # metres, beyond which a point has missed, however far
_BLOCK = 200.0  # metres that move a point clear of its own street
_SURE = 3.0  # standard errors: chance gives as much once in 700, and never with under ten points
_QUICK, MOST_POINTS = 200, 3_000  # roads mostly tell by the first; zones tell only at their outer border
_ASIDE = np.radians(np.arange(17, 360, 60))  # six ways to move points, none along a compass-true grid


@dataclass(frozen=True)
class Verdict:
    ranked: tuple[Reading, ...] = ()  # best first; no two agree
    open: tuple[
        Reading, ...
    ] = ()  # those that the best does not clearly beat, and those that agree with them
    sure: bool = False

    def offer(self, kind: str) -> str:
        """A sentence, with a space before it, or nothing."""
        shown = [f"--crs {each.code} ({each.name})" for each in self.ranked[:3]]
        return f" These would put the events near the {kind}, the best fit first: {', '.join(shown)}." * bool(
            shown
        )


def mixed(points: Floats) -> Floats:
    """Distinct points, since a busy address is one piece of evidence, in an order that favours no area."""
    return np.random.default_rng(0).permutation(np.unique(points, axis=0))[:MOST_POINTS]


def sampled_points(table: Table, place: PlaceColumns) -> Floats:
    """(n, 2) figures from the first rows that have any, in the order of the file's own axes."""
    place = place.swap() if place.swapped else place
    for batch in table.batches(place.columns):
        x, y = place.raw(batch.columns)
        points = np.column_stack([x, y])[np.isfinite(x + y) & ~place.is_placeholder(x, y)]
        if len(points):
            return mixed(points[:: len(points) // (10 * MOST_POINTS) + 1])
    return np.empty((0, 2))


def _beats(misfit: Floats, other: Floats) -> bool:
    gain = other - misfit
    return bool(gain.sum() > _SURE * np.sqrt(np.sum(gain**2)))


def _apart(points: Floats, others: Floats) -> float:
    return float(np.median(np.hypot(*(points - others).T)))


class Ground:
    """The roads, zones or stations that points should lie on."""

    def __init__(self, snapper: Snapper) -> None:
        self._network = network = snapper.network
        self.kind, self._reach = network.kind, max(_REACH, snapper.max_distance)
        self._frame, self._box = LocalFrame.around(network.lon, network.lat), network.bbox

    @cached_property
    def _shapes(self) -> shapely.STRtree:
        network = self._network
        shapes = network.outlines
        if shapes is None:
            on_roads = self.kind == "roads" and len(network.edges)
            shapes = network.geometry if on_roads else shapely.points(network.lon, network.lat)
        shapes = shapely.transform(shapes, lambda degrees: self._frame.plane(*degrees.T))
        shapely.prepare(shapes)
        return shapely.STRtree(shapes)

    def _misfit(self, metres: Floats) -> Floats:
        """For each point, from 0 on a road or in a zone to 1 for a miss."""
        points, misfit = shapely.points(metres), np.ones(len(metres))
        if self.kind == "zones":
            point, zone = self._shapes.query(points)
            misfit[point[shapely.intersects(self._shapes.geometries[zone], points[point])]] = 0
        else:
            (point, _), gap = self._shapes.query_nearest(
                points, max_distance=self._reach, return_distance=True, all_matches=False
            )
            misfit[point] = np.log1p(gap / _ON_THE_ROAD) / np.log1p(self._reach / _ON_THE_ROAD)
        return misfit

    def _placed(self, points: Floats, readings: Sequence[Reading]) -> dict[Reading, Floats]:
        found = {}
        for reading in readings:
            try:
                degrees = np.nan_to_num(reading.degrees(points), posinf=0, neginf=0)
            except InputError:  # a datum that cannot be placed on the earth
                continue
            found[reading] = self._frame.plane(*degrees.T)
        return found

    def _stands_out(self, metres: Floats, misfit: Floats, nearest_rival: float) -> bool:
        """Whether the points fit better than when moved aside, by a block or by the size of their area.

        Beating a rival is not enough: the middles of plots lie further from roads than misplaced points do.
        So no move is longer than the way to the nearest rival.
        """
        spread = _apart(metres, np.median(metres, axis=0))
        ways = np.column_stack([np.cos(_ASIDE), np.sin(_ASIDE)])
        return any(
            all(_beats(misfit, self._misfit(metres + step * way)) for way in ways)
            for step in {min(nearest_rival, _BLOCK), min(nearest_rival, spread)}
        )

    def _judge(self, points: Floats, readings: Sequence[Reading]) -> Verdict:
        placed = self._placed(points, readings)
        alike: dict[Reading, list[Reading]] = {}
        for reading, metres in placed.items():
            first = next((each for each in alike if _apart(metres, placed[each]) < _SAME), reading)
            alike.setdefault(first, []).append(reading)
        misfit = {each: self._misfit(placed[each]) for each in alike}
        ranked = sorted((each for each in alike if misfit[each].min() < 1), key=lambda r: misfit[r].mean())
        if not ranked:
            return Verdict()
        best, *rivals = ranked
        close = [each for each in rivals if not _beats(misfit[best], misfit[each])]
        nearest = min((_apart(placed[best], placed[each]) for each in rivals), default=np.inf)
        sure = not close and self._stands_out(placed[best], misfit[best], nearest)
        return Verdict(tuple(ranked), tuple(same for each in (best, *close) for same in alike[each]), sure)

    def judge(self, points: Floats) -> Verdict:
        """How to read (n, 2) figures that are `mixed`."""
        centre = middle(*points.T)
        readings = readings_near(centre, self._box) if centre else []
        verdict = self._judge(points[:_QUICK], readings)
        return verdict if verdict.sure or len(points) <= _QUICK else self._judge(points, readings)

    def judge_each(self, samples: Sequence[Floats]) -> list[Verdict]:
        """A sample that cannot tell by itself follows all of them together, unless some prove to differ."""
        verdicts = [self.judge(points) for points in samples]
        placed = [(points, each) for points, each in zip(samples, verdicts, strict=True) if each.ranked]
        if len(placed) < 2 or all(each.sure for _, each in placed):
            return verdicts
        turned = [points[:, ::-1] if each.ranked[0].swapped else points for points, each in placed]
        together = self.judge(mixed(np.vstack(turned)))
        if not together.sure:
            return verdicts

        def allowed(verdict: Verdict) -> Reading | None:
            reading = replace(together.ranked[0], swapped=verdict.ranked[0].swapped)
            return reading if reading in verdict.open else None

        if not all(allowed(each) for _, each in placed if each.sure):
            return verdicts
        return [
            Verdict((reading,), (reading,), sure=True) if each.ranked and (reading := allowed(each)) else each
            for each in verdicts
        ]
