"""Lasting changes, for `discover` and `changes` alike: the baseline's change points, in plain counts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from tloho_geo.baseline.baselines import Baselines, FrameModel
from tloho_geo.baseline.change_points import CLOSED, LONGEST_BURST, ChangePoint
from tloho_geo.baseline.course import Course
from tloho_geo.baseline.frames import Clock
from tloho_geo.baseline.kernels.cells import UNREAD
from tloho_geo.baseline.kernels.deviance import NOTABLE, Dispersion, beyond
from tloho_geo.baseline.span import Window, minute_of
from tloho_geo.findings.discovery import Lasting
from tloho_geo.findings.figures import Figures
from tloho_geo.findings.streets import describe
from tloho_geo.screening.null import FALSE_ALARMS
from tloho_geo.support.arrays import Floats, Ints

# Of a change's log ratio must remain: at half, a slow recovery would end it while it still shows.
_KEPT = 1 / 3
_RETURN_WEEKS = 3  # back at the old level end a change; fewer are a holiday within it
_SAME_WEEKS = 2  # a change may take a fortnight, so dates that near are one
_MEMORY_WEEKS = 26  # a level that held for most of these is the place's usual one
_PLAINLY = 4.0  # standard errors, which chance gives none of a district's hundred junctions
_CHART_WEEKS = 8  # on each side of a change at least, which is enough to see a level


class Sides(NamedTuple):
    """Plain counts of some days against those of earlier ones."""

    before: float  # events a week
    after: float
    rest: float  # the rest of the area's, after over before; 1 for the area itself
    observed: float  # in the later days
    expected: Floats  # by site, had it moved as the rest did
    error: float  # the later days' exposure over the earlier ones'


@dataclass(frozen=True, eq=False)
class Spell:
    """From a change point until the level comes back, or moves again."""

    change: ChangePoint  # its day counts from the first frame's
    of_area: bool
    noise: Dispersion  # of a week
    end: int = 0
    undone: bool = True  # at its end, if the data go that far
    part: bool = False  # it is only how these places took a change of the whole area

    @property
    def before(self) -> slice:
        return slice(max(self.change.day - self.change.reach, 0), self.change.day)

    @property
    def after(self) -> slice:
        """As many days as `before` has at most."""
        return slice(self.change.day, self.change.day + self.change.reach)


class Levels:
    """Gathers each frame's change points and daily counts, and then follows each change to its end."""

    def __init__(self, baselines: Baselines) -> None:
        frames, self.baselines = baselines.frames, baselines
        self.clock = Clock.every(frames[0].clock.origin, frames[0].clock.day)
        days = self.clock.steps_of(frames[-1].span)[1]
        # By site and day: the count, and the share of the day that was read.
        self.counts, self.read = np.zeros((2, baselines.sites.size, days), np.float32)
        excluded = [minute_of(datetime.combine(each, time())) for each in baselines.study.exclude]
        self.included = ~np.isin(np.arange(days), self.clock.steps_at(np.array(excluded, int)))
        self._points: list[Spell] = []

    def add(self, model: FrameModel) -> None:
        sites, area, frame = model.baseline.sites, model.baseline.area, model.counted.frame
        first, (low, high) = self.clock.steps_of(frame.span)[0], self.clock.steps_of(frame.own)
        # The zeros of an outage stay: they are in the input, and figures must agree with a count of its rows.
        read = (sites.unmasked.max(axis=0) != UNREAD) & ~model.counted.unread.toarray()
        read = read.reshape(len(read), -1, frame.clock.a_day)
        new = self.read[:, first : first + read.shape[1]].max(axis=0) == 0
        new[low - first : high - first] = True
        days = first + np.flatnonzero(new)
        self.counts[:, days] = sites.cells.counts.reshape(read.shape).sum(axis=2)[:, new]
        self.read[:, days] = read.mean(axis=2)[:, new]
        for rows in (sites, area):
            for each in (each for each in rows.changes if low <= first + each.day < high):
                noise = rows.noise.of_set(each.sites, rows.level[each.sites].mean(axis=1), rows.cycle)
                # Scaled, so that what was only just found has the p-value of any other such item.
                p_value = each.p_value * FALSE_ALARMS / model.options.chance
                change = each._replace(day=first + each.day, p_value=p_value)
                self._points.append(Spell(change, rows is area, noise))

    @property
    def last(self) -> int:
        """The day after the last reading."""
        return int(np.flatnonzero(self.read.any(axis=0)).max(initial=0)) + 1

    def changes(self, span: Window) -> list[Lasting]:
        """Those that are news by themselves: a place that kept its level while the area moved is none."""
        least = 1 + self.baselines.study.min_effect / 2
        return [
            found
            for spell, found in self.against_the_rest(span)
            if not spell.part
            and (
                found.after > least * found.before
                if spell.change.ratio > 1
                else found.before > least * found.after
            )
        ]

    def against_the_rest(self, span: Window) -> list[tuple[Spell, Lasting]]:
        """Those that begin in the span, by time, counted up to its end. The area's has no junctions."""
        first, last = self.clock.steps_of(span)
        last = min(last, self.last)
        spells = (replace(each, end=min(each.end, last)) for each in self._spells())
        counted = ((each, self._counted(each, last)) for each in spells if first <= each.change.day < last)
        return [(spell, found) for spell, found in counted if found]

    def sides(self, spell: Spell, before: slice, after: slice) -> Sides:
        """Of the spell's places. Excluded dates are on neither side."""
        return self._sides(self._series(spell) * self.included, before, after)

    def _sides(self, series: Floats, *days: slice) -> Sides:
        count, _, exposure = np.stack([series[..., each].sum(axis=2) for each in days], axis=1)
        read = np.array([np.count_nonzero(series[1, :, each], axis=1) for each in days])
        week = timedelta(weeks=1) / timedelta(minutes=self.clock.day)
        before, after = (count / np.maximum(read, 1e-30)).sum(axis=1) * week
        earlier, later = exposure.sum(axis=1) + 1e-30
        rest = later / earlier * read[0].sum() / max(read[1].sum(), 1e-30)
        # A site without a reading before is new to the data, and nothing is expected of it.
        expected = count[0] / np.maximum(exposure[0], 1e-30) * exposure[1]
        return Sides(float(before), float(after), float(rest), count[1].sum(), expected, later / earlier)

    def _series(self, spell: Spell) -> Floats:
        """(3, sites, days): counts, shares read and exposures. The area has the calendar alone to go by."""
        usual = self.counts.sum(axis=1) / np.maximum(self.read.sum(axis=1), 1e-30)
        sites = np.flatnonzero(usual) if spell.of_area else spell.change.sites
        read = self.read[sites].astype(float)
        count = self.counts[sites] * np.ceil(read)
        if spell.of_area:
            return np.array([count, read, read * usual[sites, None]])
        others = ~np.isin(np.arange(len(usual)), sites)
        # A detour is not measured against its closure, unless most of the area has changed.
        steady = others.copy()
        for each in self._points:
            steady[each.change.sites] &= each.of_area or each.change.day < spell.before.start
        rest = steady if usual @ steady > usual @ others / 2 else others
        return np.array(
            [count, read, read * (rest @ self.counts) / np.maximum(usual * rest @ self.read, 1e-30)]
        )

    def _spells(self) -> list[Spell]:
        """Each change that does not just go back to an earlier level."""
        spells: list[Spell] = []
        for point in sorted(map(self._dated, self._points), key=lambda each: each.change.day):
            change, left = point.change, point.change.sites
            if any(_stays_closed(point, earlier) for earlier in spells):
                continue
            for index, earlier in enumerate(spells):
                undoes = self._undoes(point, earlier)
                # A change far beyond the earlier level, such as a closure after a busy spell, is its own.
                if undoes and abs(np.log(change.ratio)) < abs(np.log(earlier.change.ratio)) * 2 + np.log(2):
                    left = np.setdiff1d(left, earlier.change.sites)
                same = (
                    earlier.of_area == point.of_area
                    and np.isin(earlier.change.sites, change.sites).mean() >= 0.5
                )
                if same and (undoes or earlier.change.day < change.day < earlier.end):
                    spells[index] = replace(earlier, end=change.day, undone=undoes)
            mass = self.counts[:, point.before.start : point.after.stop].sum(axis=1)
            if len(left) and mass[left].sum() >= mass[change.sites].sum() / 2:
                point = replace(point, change=change._replace(sites=left))
                counts, _, exposures = self._series(point) * self.included
                if point.of_area or not self._goes_back(point, counts.sum(0), exposures.sum(0), spells):
                    spells += self._by_end(point, counts, exposures)
        return spells

    def _by_end(self, point: Spell, counts: Floats, exposures: Floats) -> Iterator[Spell]:
        """Its places with their end; and apart, those that plainly came back sooner or later, or never."""
        end, sites = self._end(point, counts.sum(axis=0), exposures.sum(axis=0)), point.change.sites
        ends = np.full(len(counts), end)
        for k in range(len(sites) if len(sites) > 1 and not point.of_area else 0):
            own = self._end(point, counts[k], exposures[k])
            if not self._near(own, end) and _is_plain(point, counts[k], exposures[k], own, end):
                ends[k] = own
        if (ends == end).all():
            yield replace(point, end=end)
            return
        order = np.argsort(ends, kind="stable")
        apart = np.flatnonzero(np.diff(ends[order]) > _SAME_WEEKS * self.clock.a_week) + 1
        for part in map(np.sort, np.split(order, apart)):
            own = self._end(point, counts[part].sum(axis=0), exposures[part].sum(axis=0))
            yield replace(point, change=point.change._replace(sites=sites[part]), end=own)

    def _undoes(self, point: Spell, earlier: Spell) -> bool:
        """Whether it goes the other way as the earlier spell ends, or undoes most of it before then."""
        day, undone = point.change.day, -np.log(point.change.ratio) / np.log(earlier.change.ratio)
        during = earlier.change.day < day < earlier.end and undone > 1 - _KEPT
        return earlier.of_area == point.of_area and bool(
            during or (undone > 0 and self._near(earlier.end, day))
        )

    def _near(self, one: int, other: int) -> bool:
        return abs(one - other) <= _SAME_WEEKS * self.clock.a_week

    def _dated(self, point: Spell) -> Spell:
        """Places that move against the rest as the whole area moves, and by less, take the area's date."""
        for area in (each.change for each in self._points if each.of_area and not point.of_area):
            if self._near(area.day, point.change.day) and abs(np.log(point.change.ratio)) < abs(
                np.log(area.ratio)
            ):
                return replace(point, change=point.change._replace(day=area.day), part=True)
        return point

    def _goes_back(self, point: Spell, count: Floats, exposure: Floats, told: list[Spell]) -> bool:
        """Whether the new level is the usual one, from which the place had strayed too gently to be found."""
        (old, new), size = _rates(point, count, exposure), self.clock.a_week
        exposure = exposure.copy()
        for each in told:
            if not each.of_area and np.isin(point.change.sites, each.change.sites).any():
                exposure[each.change.day : each.end] = 0
        weeks = min(_MEMORY_WEEKS, point.change.day // size)
        days = slice(point.change.day - weeks * size, point.change.day)
        count, exposure = (each[days].reshape(weeks, size).sum(axis=1) for each in (count, exposure))
        near = np.abs(np.log((count + 0.5) / (new * exposure + 0.5))) < abs(np.log(new / old)) / 2
        return bool(near[exposure > 0].sum() > np.count_nonzero(exposure) / 2)

    def _end(self, point: Spell, count: Floats, exposure: Floats) -> int:
        """The day from which most of the change is undone for some weeks."""
        (old, new), day, size = _rates(point, count, exposure), point.change.day, self.clock.a_week
        low, high = max(min(old, new), max(old, new) / CLOSED), max(old, new)
        undone = low * (high / low) ** (_KEPT if new > old else 1 - _KEPT)
        # No one day outvotes a week, and every week has the same say however the rest of the area grows.
        chance, usual = 3 * np.sqrt(point.noise.groups * (high * exposure + 1)), exposure[point.after].mean()
        floor = min(old, new) * exposure
        count = np.where(
            (count == 0) & (floor > chance), floor, count
        )  # a dead counter is no more than a return
        count = np.clip(count, floor - chance, high * exposure + chance)
        say = np.sign(new - old) * usual / np.maximum(uniform_filter1d(exposure, size), usual / CLOSED)
        first = day + LONGEST_BURST * size
        kept, nearer = (
            np.append(0, ((count - rate * exposure) * say)[first:].cumsum())
            for rate in (undone, (old + new) / 2)
        )
        needed = _RETURN_WEEKS * size * usual * abs(undone - old)
        if not len(lost := np.flatnonzero(np.maximum.accumulate(kept) - kept > needed)):
            return len(count)
        # Halfway between the levels dates a sudden return best. It ends before any unread days.
        since = max(int(kept[: lost[0]].argmax()) - _SAME_WEEKS * size, 0)
        return first + since + int(nearer[since : lost[0]].argmax())

    def _counted(self, spell: Spell, last: int) -> Lasting | None:
        """None unless the plain counts, to its end, bear it out."""
        change, study, series = spell.change, self.baselines.study, self._series(spell)
        days = spell.before, slice(change.day, spell.end)
        sides = self._sides(series * self.included, *days)
        noise = spell.noise._replace(wander=spell.noise.wander / (1 + sides.error))
        sure = change.strength, change.p_value
        figures = Figures.counted(sides.observed, sides.expected.sum(), noise, sides.error, study.level, sure)
        if np.sign(change.ratio - 1) * np.log(max(figures.ratio, 1e-9)) <= np.log1p(study.min_effect):
            return None
        # The counts are of every row, though excluded dates have no say in the ratio.
        before, window = (self.clock.window(each.start, each.stop) for each in days)
        earlier, observed = self.baselines.data.count([before, window])
        expected = (
            sides.expected
            * series[2, :, days[1]].sum()
            / max((series[2] * self.included)[:, days[1]].sum(), 1e-30)
        )
        site_of = self.baselines.sites.of_junction
        junctions = np.flatnonzero(
            (np.isin(site_of, change.sites) | spell.of_area) & (earlier + observed > 0)
        )
        figures = replace(
            figures, observed=float(observed[junctions].sum()), expected=max(figures.expected, expected.sum())
        )
        end = window.end if spell.end < last else None
        found = Lasting("", 0.0, 0.0, (), window.start, end, sides.before, sides.after, figures)
        found = replace(found, since=before.start, course=self._course(series, spell))
        if spell.of_area:
            return found
        own = np.searchsorted(change.sites, site_of[junctions])
        usual = expected[own] * earlier[junctions] / np.maximum(np.bincount(own, earlier[junctions])[own], 1)
        return self._placed(found, junctions, observed[junctions], usual)

    def _placed(self, found: Lasting, junctions: Ints, observed: Ints, expected: Floats) -> Lasting:
        network = self.baselines.network
        change = np.zeros(network.size)
        change[junctions] = np.abs(observed - expected)
        _, name, lon, lat = describe(network, junctions, change)
        found = replace(found, name=name, lon=round(lon, 6), lat=round(lat, 6))
        counts = tuple(observed.tolist()), tuple(expected.tolist())
        return replace(found, junctions=tuple(junctions.tolist()), counts=counts)

    def _course(self, series: Floats, spell: Spell) -> Course:
        """Week by week, with what the level before would have given."""
        day, size = spell.change.day, self.clock.a_week
        margin = max(spell.change.reach // size, _CHART_WEEKS)
        first = day - min(margin, day // size) * size
        weeks = (min(spell.end + margin * size, series.shape[2]) - first) // size
        count, read, exposure = series[..., first : first + weeks * size].reshape(3, -1, weeks, size).sum(3)
        before = (series * self.included)[..., spell.before].sum(axis=2)
        usual, known = before[0] / np.maximum(before[2], 1e-30) @ exposure, read.any(axis=0)
        return Course.of(self.clock.moment(first), self.clock.day * size, count.sum(axis=0), usual, known)


def _stays_closed(point: Spell, earlier: Spell) -> bool:
    """A few stray events a day, such as builders', are a large step from none and still no reopening."""
    own, closure = point.change, earlier.change
    return bool(
        earlier.of_area == point.of_area
        and closure.day < own.day < earlier.end
        and max(closure.ratio, closure.ratio * own.ratio) < 1 / CLOSED
        and np.isin(own.sites, closure.sites).all()
    )


def _is_plain(spell: Spell, count: Floats, exposure: Floats, own: int, end: int) -> bool:
    """Whether one place's counts, between its `own` end and its group's, belie the group's."""
    (old, new), days = _rates(spell, count, exposure), slice(*sorted((own, end)))
    said, known = (new, spell.after) if own < end else (old, spell.before)
    noise = spell.noise._replace(wander=spell.noise.wander * len(spell.change.sites))
    due, basis = exposure[days].sum(), exposure[known].sum()
    score = beyond(count[days].sum(), said * due, noise, due / max(basis, 1e-30), 0.0, NOTABLE)
    return bool(basis and score * np.sign(spell.change.ratio - 1) * np.sign(own - end) > _PLAINLY)


def _rates(spell: Spell, count: Floats, exposure: Floats) -> tuple[float, float]:
    """In the weeks before the change, and in as many after it."""
    old, new = (
        (count[each].sum() + 0.5) / max(exposure[each].sum(), 1e-30) for each in (spell.before, spell.after)
    )
    return old, new
