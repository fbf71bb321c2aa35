"""Lasting changes of level, by week or month: the city's own, and districts' against the rest."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tloho_geo.findings.figures import Figures
from tloho_geo.findings.findings import EventReport
from tloho_geo.support.arrays import Bools, Floats, Ints
from tloho_geo.support.network import Network

LASTS = {"week": 4, "month": 3}  # periods that show a level


class Periods(NamedTuple):
    by: str  # "week" or "month"
    edges: np.ndarray  # (periods + 1,) the first day of each, and the day after the last
    days: Floats  # (periods,) how many were recorded; 0 for a period that is left out

    def day(self, period: int) -> date:
        first: date = self.edges[period].item()
        return first

    def position(self, day: date) -> float:
        """In periods from the first one's start."""
        return float(
            np.interp(np.datetime64(day, "D").astype(int), self.edges.astype(int), range(len(self.edges)))
        )

    def nearest(self, day: date) -> int:
        """The period that starts nearest to it."""
        return round(self.position(day))


class Tally(NamedTuple):
    periods: Periods
    district_of: Ints  # (junctions,)
    shown: Bools  # (junctions,) near enough to events to be part of a finding
    counts: Floats  # (districts, periods), NaN where there is no reading
    usual: Floats  # (junctions,) each one's share of the events
    silent: Ints  # junctions that are out of service when the data end

    def long_outages(self) -> Bools:
        """(districts, recorded periods) from which a district is unread for as long as a level lasts."""
        unread = np.isnan(self.counts[:, self.periods.days > 0])
        return np.asarray(sliding_window_view(unread, LASTS[self.periods.by], axis=1).all(axis=2))


@dataclass(frozen=True)
class Step:
    """A move from the level of the days from `since`, to that of the days from `day` up to `until`."""

    since: date
    day: date
    until: date
    before: float  # events a day
    after: float
    ratio: float  # against the rest of the city
    rest: float  # the rest of the city's, after over before; 1 for the city itself
    latest: float  # as `ratio`, but with the last level in place of the next
    gradual: bool
    undoes: bool  # it only goes back towards an earlier level
    back: date | None  # when most of it was undone; None if it held to the end
    figures: Figures | None = None  # None where it undoes, and in folders of format 2

    @property
    def own(self) -> float:
        return self.ratio * self.rest

    @property
    def direction(self) -> str:
        return "up" if self.ratio > 1 else "down"

    @property
    def standing(self) -> tuple[bool, bool, float]:
        """Changes that held come first. Then by events gained or lost, at the city's former level."""
        return not self.undoes, self.back is None, abs(self.after / self.rest - self.before)


@dataclass(frozen=True, eq=False)
class Group:
    """Neighbouring districts that changed together. A district that changed again with others is in two."""

    districts: Ints
    steps: tuple[Step, ...]  # in order of time
    junctions: Ints
    name: str
    lon: float
    lat: float

    @property
    def lead(self) -> Step:
        return leading(self.steps)


def leading(steps: tuple[Step, ...]) -> Step:
    return max(steps, key=lambda step: step.standing)


@dataclass(frozen=True, eq=False)
class Levels:
    title: str
    network: Network
    events: EventReport
    min_effect: float
    tally: Tally
    city_steps: tuple[Step, ...]  # in order of time
    groups: tuple[Group, ...]  # the foremost first. They are numbered from 1
    level: float | None  # of the intervals; None in folders of format 2, which BayesMSG made without any

    @property
    def periods(self) -> Periods:
        return self.tally.periods

    @cached_property
    def active(self) -> Bools:
        """The districts that have events."""
        return np.asarray(np.nansum(self.tally.counts, axis=1) > 0)

    @cached_property
    def number_of(self) -> Ints:
        """The number of each district's foremost group; 0 where nothing changed."""
        numbers = np.zeros(len(self.active), np.int64)
        for number, group in reversed(list(enumerate(self.groups, 1))):
            numbers[group.districts] = number
        return numbers

    def rate(self, districts: Bools | Ints) -> Floats:
        """Events a day in each period. Districts without a reading are taken to move as the others do."""
        counts, usual = self.tally.counts[districts], np.bincount(self.tally.district_of, self.tally.usual)
        with np.errstate(invalid="ignore", divide="ignore"):
            share = usual[districts] @ ~np.isnan(counts) / usual[districts].sum()
            return np.asarray(np.nansum(counts, axis=0) / share / self.periods.days)

    def rest(self, districts: Ints) -> Floats:
        """The rate of all other districts."""
        return self.rate(np.setdiff1d(np.flatnonzero(self.active), districts))

    def before(self, step: Step) -> slice:
        """The periods before a step, to draw it against."""
        cut = max(int(self.periods.position(step.day)), 1)
        return slice(min(self.periods.nearest(step.since), cut - 1), cut)
