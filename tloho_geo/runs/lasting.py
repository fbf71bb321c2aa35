"""Lasting changes, for `discover` and `changes` alike: the baseline's change points, in plain counts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from tloho_geo.baseline.baselines import Baselines, FrameModel
from tloho_geo.baseline.change_points import ChangePoint
from tloho_geo.baseline.course import Course
from tloho_geo.baseline.frames import Clock
from tloho_geo.baseline.kernels.cells import UNREAD
from tloho_geo.baseline.kernels.deviance import Dispersion
from tloho_geo.baseline.span import Window
from tloho_geo.findings.discovery import Lasting
from tloho_geo.findings.figures import Figures
from tloho_geo.findings.streets import describe
from tloho_geo.screening.null import FALSE_ALARMS
from tloho_geo.support.arrays import Floats, Ints

_RETURN_WEEKS = 3  # back at the old level end a change; fewer are a holiday within it
_SAME_WEEKS = 2  # a change so near another's end is that end


class _Point(NamedTuple):
    change: ChangePoint  # its day counts from the first frame's
    of_area: bool
    noise: Dispersion  # of a week


@dataclass(eq=False)
class Levels:
    """Gathers each frame's change points and daily counts, and then follows each change to its end."""

    baselines: Baselines

    def __post_init__(self) -> None:
        frames = self.baselines.frames
        self.clock: Clock = Clock.every(frames[0].clock.origin, frames[0].clock.day)
        days = self.clock.steps_of(frames[-1].span)[1]
        # By site and day: the count, the share of the day that was read, and the exposure.
        self._days = np.zeros((3, self.baselines.sites.size, days), np.float32)
        self._points: list[_Point] = []

    def add(self, model: FrameModel) -> None:
        sites, area, frame = model.baseline.sites, model.baseline.area, model.counted.frame
        first, (low, high) = self.clock.steps_of(frame.span)[0], self.clock.steps_of(frame.own)
        read, shape = sites.unmasked != UNREAD, (len(sites.level), -1, frame.clock.a_day)
        changed = np.zeros(len(read), bool)
        changed[[site for each in sites.changes for site in each.sites.tolist()]] = True
        share = sites.cells.counts.sum(axis=1, dtype=float) / np.maximum(read.sum(axis=1), 1)
        steady = ~changed if share[~changed].sum() > share.sum() / 4 else np.ones(len(read), bool)
        # The steady sites' total, as if all of them had a reading.
        rest = (
            steady
            @ sites.cells.counts
            * share[steady].sum()
            / np.maximum(share[steady] @ read[steady], 1e-30)
        )
        rest *= share.sum() / max(share[steady].sum(), 1e-30)
        daily = [
            each.reshape(shape).sum(axis=2)
            for each in (sites.cells.counts, read / shape[2], read * rest.astype(np.float32))
        ]
        empty = ~self._days[1, :, first : first + sites.reach.days].any(axis=0)
        empty[low - first : high - first] = True
        self._days[:, :, first + np.flatnonzero(empty)] = np.array(daily)[..., empty]
        for rows in (sites, area):
            for each in (each for each in rows.changes if low <= first + each.day < high):
                noise = rows.noise.of_set(each.sites, rows.level[each.sites].mean(axis=1), rows.cycle)
                p_value = each.p_value * FALSE_ALARMS / model.options.chance
                self._points.append(
                    _Point(each._replace(day=first + each.day, p_value=p_value), rows is area, noise)
                )

    def changes(self, span: Window) -> list[Lasting]:
        """Those that begin in the span, in order of time, counted up to its end. The area's has no junctions."""
        first, last = self.clock.steps_of(span)
        last = min(last, int(np.flatnonzero(self._days[1].any(axis=0)).max(initial=0)) + 1)
        found = (
            self._counted(point, end, last)
            for point, end in self._spells()
            if first <= point.change.day < last
        )
        return [each for each in found if each]

    def _spells(self) -> Iterator[tuple[_Point, int]]:
        """Each change that is not just the end of an earlier one, with its own end."""
        spells: list[tuple[_Point, int]] = []
        for point in sorted(self._points, key=lambda each: (each.change.day, -each.change.strength)):
            change, ending = point.change, np.zeros(0, int)
            for index, (earlier, end) in enumerate(spells):
                other = earlier.change
                back = earlier.of_area == point.of_area and (other.ratio > 1) != (change.ratio > 1)
                if back and abs(end - change.day) <= _SAME_WEEKS * self.clock.a_week:
                    # A change far beyond the earlier level, such as a closure after a busy spell, is its own.
                    if abs(np.log(change.ratio)) < 2 * abs(np.log(other.ratio)) + np.log(2):
                        ending = np.union1d(ending, other.sites)
                    if np.isin(other.sites, change.sites).mean() >= 0.5:
                        spells[index] = earlier, change.day
            left = np.setdiff1d(change.sites, ending)
            mass = self._days[0, :, max(change.day - change.reach, 0) : change.day + change.reach].sum(axis=1)
            if len(left) and mass[left].sum() >= mass[change.sites].sum() / 2:
                point = point._replace(change=change._replace(sites=left))
                spells.append((point, self._end(point)))
        return iter(spells)

    def _series(self, point: _Point) -> Floats:
        """(3, sites, days). The area is measured against the calendar alone."""
        if not point.of_area:
            return self._days[:, point.change.sites].astype(float)
        active = self._days[0].any(axis=1)
        count, read = self._days[:2, active].astype(float)
        return np.array([count, read, read * (count.sum(axis=1) / read.sum(axis=1))[:, None]])

    def _end(self, point: _Point) -> int:
        """The day from which some weeks in a row are nearer the old level than the new."""
        change, (count, _, exposure) = point.change, self._series(point).sum(axis=1)
        before, after = (
            slice(max(change.day - change.reach, 0), change.day),
            slice(change.day, change.day + change.reach),
        )
        old, new = (
            count[side].sum() / max(exposure[side].sum(), 1e-30) * exposure for side in (before, after)
        )
        gain = (count - (old + new) / 2) * np.sign(change.ratio - 1)
        if new[after].sum() > 100 * change.reach or old[before].sum() > 100 * change.reach:
            gain = np.clip(
                gain / np.maximum(np.abs(new - old) / 2, 1e-30), -1, 1
            )  # no one day outvotes a week
        running = np.append(0, np.cumsum(gain[change.day :]))
        weekly = gain[after].sum() / change.reach * self.clock.a_week
        lost = np.flatnonzero(np.maximum.accumulate(running) - running > _RETURN_WEEKS * weekly)
        if not len(lost):
            return len(count)
        # Of days without a reading, none is said to be at the new level.
        return change.day + max(int(running[: lost[0] + 1].argmax()), 1)

    def _counted(self, point: _Point, end: int, last: int) -> Lasting | None:
        """None unless the plain counts bear it out: a place that kept its level while the area moved did not change."""
        change, baselines, series = point.change, self.baselines, self._series(point)
        low, stop = max(change.day - change.reach, 0), min(end, last)
        before, after = series[..., low : change.day].sum(axis=2), series[..., change.day : stop].sum(axis=2)
        # A site without a reading before is new to the data, and nothing is expected of it.
        expected = before[0] / np.maximum(before[2], 1e-30) * after[2]
        week = timedelta(weeks=1) / timedelta(minutes=self.clock.day)
        weekly = [float((each[0] / np.maximum(each[1], 1e-30)).sum() * week) for each in (before, after)]
        sure, error = (change.strength, change.p_value), after[2].sum() / max(before[2].sum(), 1e-30)
        noise = point.noise._replace(wander=point.noise.wander / (1 + error))
        study, window = baselines.study, self.clock.window(change.day, stop)
        figures = Figures.counted(after[0].sum(), expected.sum(), noise, error, study.level, sure)
        sign, least = np.sign(change.ratio - 1), np.log1p(study.min_effect)
        if sign * np.log(max(figures.ratio, 1e-9)) < least or sign * (weekly[1] - weekly[0]) <= 0:
            return None
        found = Lasting("", 0.0, 0.0, (), window.start, window.end if end < last else None, *weekly, figures)
        found = replace(found, since=self.clock.moment(low), course=self._course(series, change, stop))
        return (
            found
            if point.of_area
            else self._placed(found, change.sites, expected, Window(found.since, window.start), window)
        )

    def _placed(
        self, found: Lasting, sites: Ints, expected: Floats, before: Window, window: Window
    ) -> Lasting:
        """On those of the sites' junctions that have events."""
        site_of, network = self.baselines.sites.of_junction, self.baselines.network
        earlier, observed = self.baselines.data.count([before, window])
        junctions = np.flatnonzero(np.isin(site_of, sites) & (earlier + observed > 0))
        own = np.searchsorted(sites, site_of[junctions])
        usual = expected[own] * earlier[junctions] / np.maximum(np.bincount(own, earlier[junctions])[own], 1)
        change = np.zeros(network.size)
        change[junctions] = np.abs(observed[junctions] - usual)
        _, name, lon, lat = describe(network, junctions, change)
        counts = tuple(observed[junctions].tolist()), tuple(usual.tolist())
        return replace(
            found,
            name=name,
            lon=round(lon, 6),
            lat=round(lat, 6),
            junctions=tuple(junctions.tolist()),
            counts=counts,
        )

    def _course(self, series: Floats, change: ChangePoint, stop: int) -> Course:
        """Week by week, with what the level before would have given."""
        size, margin = self.clock.a_week, max(change.reach // self.clock.a_week, 8)
        first = change.day - min(margin, change.day // size) * size
        weeks = (min(stop + margin * size, series.shape[2]) - first) // size
        count, read, exposure = (
            series[..., first : first + weeks * size].reshape(3, -1, weeks, size).sum(axis=3)
        )
        before = series[..., max(change.day - change.reach, 0) : change.day].sum(axis=2)
        usual, known = before[0] / np.maximum(before[2], 1e-30) @ exposure, read.any(axis=0)
        return Course.of(self.clock.moment(first), self.clock.day * size, count.sum(axis=0), usual, known)
