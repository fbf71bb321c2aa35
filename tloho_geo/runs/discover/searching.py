"""One frame's search, as a task that any process can run."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from tloho_geo.baseline.grid import Grid
from tloho_geo.baseline.noise import Noise, measure_noise
from tloho_geo.baseline.outages import WEEK_MINUTES
from tloho_geo.baseline.sites import Sites
from tloho_geo.baseline.span import Window
from tloho_geo.findings.leads import LastingChange, Lead
from tloho_geo.runs.discover.frames import Frame
from tloho_geo.runs.terrain import Terrain
from tloho_geo.runs.workers.tasks import Answer, City
from tloho_geo.screening import doubts
from tloho_geo.screening.catalogue import catalogue
from tloho_geo.screening.dealing import search_thresholds
from tloho_geo.screening.districts import FITTED_WHOLE
from tloho_geo.screening.lasting import Shift, join_shifts, take_out_shifts
from tloho_geo.screening.shapes import ladder
from tloho_geo.screening.sightings import Search, Sighting
from tloho_geo.screening.spacetime import Plan
from tloho_geo.support.arrays import Ints
from tloho_geo.support.progress import Progress

_LENGTHS = 1.45  # each length tried, over the last


@dataclass(frozen=True, eq=False)
class Searched:
    """A frame's outcome."""

    window: Window
    thresholds: tuple[float, float] | None  # None: too few of its weeks have events
    leads: tuple[Lead, ...] = ()
    around: tuple[Lead, ...] = ()  # in its other weeks, which baselines must leave out
    changes: tuple[LastingChange, ...] = ()
    status: str = "analysed"


class SearchTask(NamedTuple):
    frame: Frame
    sites: Sites  # the nodes that the frame's counts are by

    @property
    def window(self) -> Window:
        return self.frame.window

    def run(self, city: City, progress: Progress) -> Answer:
        return Answer(_search(self.frame, Terrain(city.network, self.sites), city.study.level, progress))


def _search(frame: Frame, terrain: Terrain, level: float, progress: Progress) -> Searched:
    cycle, a_day, step = WEEK_MINUTES // frame.step, max(1440 // frame.step, 1), timedelta(minutes=frame.step)
    grid = Grid(
        frame.counts.toarray().reshape(frame.counts.shape[0], -1, cycle),
        frame.known.reshape(-1, cycle),
        a_day,
    )
    if grid.known.sum(axis=0).max() < 4 or not grid.counts.any():
        return Searched(frame.window, None)
    for node, start, end in frame.unread:
        grid.flat(grid.exposure)[node, start:end] = 0
    progress("Measuring what is usual", None)
    members = catalogue(terrain.shapes, grid.counts.sum(axis=(1, 2)))
    noise = _settle(grid)
    shifts = join_shifts(take_out_shifts(grid, members, frame.longest), terrain.adjacency, a_day)
    if shifts:
        noise = _settle(grid, noise)
    first, last = ((edge - frame.start) // step for edge in frame.window)
    lengths = ladder(frame.longest, _LENGTHS)
    plan = Plan(lengths, first, max(last, first + 1), a_day, grid.steps, cycle)
    progress("Shuffling the weeks, to learn what chance does", None)
    least = search_thresholds(grid, members, noise, plan, frame.chance, frame.shuffles)
    # The whole frame is searched, since a crowd in any week would pollute the baseline.
    search = Search(grid, noise, terrain.shapes, members, terrain.adjacency, level)
    seen = list(
        search.run(plan._replace(first=0, last=grid.steps), least, lambda done: progress("Searching", done))
    )
    leads: dict[bool, list[Lead]] = {True: [], False: []}
    for each in seen:
        lead = _lead(frame, terrain, search, each, least[int(each.sign < 0)])
        leads[each.timing.start < last and each.timing.end > first].append(lead)
    changes = (_change(frame, each, grid.steps) for each in shifts)
    return Searched(
        frame.window,
        (float(least[0]), float(least[1])),
        tuple(leads[True]),
        tuple(leads[False]),
        tuple(changes),
    )


def _settle(grid: Grid, noise: Noise | None = None) -> Noise:
    """Levels need the noise, to weigh the places, and the noise needs levels: dense data get both twice."""
    if noise is None:
        grid.refresh()
        noise = measure_noise(grid.seen, grid.expected, grid.a_day)
        daily = grid.totals.sum(axis=1) / grid.steps * grid.a_day
        if np.median(noise.at(grid.a_day)) * daily.max() < 3:
            return noise
    grid.refresh(float(np.median(noise.at(grid.a_day))))
    return measure_noise(grid.seen, grid.expected, grid.a_day)


def _lead(frame: Frame, terrain: Terrain, search: Search, found: Sighting, least: float) -> Lead:
    timing, size = found.timing, terrain.sites.size
    doubt = ""
    if doubts.is_idle_venue(search, found, least):
        doubt = "idle"
    elif frame.days_off[timing.start : timing.end].mean() > 0.7 and doubts.is_like_a_weekend(
        search, found, least, _moment(frame, (timing.start + timing.end - 1) / 2).weekday()
    ):
        doubt = "holiday"
    elif doubts.is_citywide(
        search,
        found,
        least,
        np.arange(size) if size <= FITTED_WHOLE else terrain.districts,
        bool(frame.odd[timing.start : timing.end].mean() > 0.3),
    ):
        doubt = "citywide"
    # A change begins within a step, not on its stroke; but a date is a date.
    blur = 0.5 * (frame.step < 1440)
    return Lead(
        sign=found.sign,
        junctions=_junctions(frame, found.sites),
        around=_junctions(frame, np.flatnonzero(search.around(found.sites, 1 + (size > FITTED_WHOLE * 3)))),
        window=Window(_moment(frame, timing.start), _moment(frame, timing.end)),
        starts=Window(_moment(frame, timing.start_low - blur), _moment(frame, timing.start_high + blur)),
        ends=Window(_moment(frame, timing.end_low - blur), _moment(frame, timing.end_high + blur)),
        effect=found.effect,
        strength=found.strength,
        doubt=doubt,
    )


def _change(frame: Frame, shift: Shift, steps: int) -> LastingChange:
    end = None if shift.end >= steps else _moment(frame, shift.end)
    return LastingChange(
        _junctions(frame, shift.sites), _moment(frame, shift.start), end, shift.outside, shift.inside
    )


def _junctions(frame: Frame, nodes: Ints) -> Ints:
    return np.flatnonzero(np.isin(frame.node_of, nodes))


def _moment(frame: Frame, step: float) -> datetime:
    return frame.start + timedelta(minutes=frame.step * step)
