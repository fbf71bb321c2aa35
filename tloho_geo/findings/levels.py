"""Lasting changes of level: the city's own, and each group of districts' against the rest."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tloho_geo.baseline.shares import Shares
from tloho_geo.findings.findings import EventReport
from tloho_geo.findings.steps import Series
from tloho_geo.findings.streets import describe
from tloho_geo.support.arrays import Bools, Floats, Ints
from tloho_geo.support.network import Network

LASTS = {"week": 4, "month": 3}  # periods that make a level
_BEYOND = 4
_KEPT = 1 / 3  # of a change must remain, for it to have held


class Periods(NamedTuple):
    by: str  # "week" or "month"
    edges: np.ndarray  # (periods + 1,) the first day of each, and the day after the last
    days: Floats  # (periods,) how many were recorded; 0 for a period that is left out

    def day(self, period: int) -> date:
        first: date = self.edges[period].item()
        return first


class Tally(NamedTuple):
    periods: Periods
    district_of: Ints  # (junctions,)
    shown: Bools  # (junctions,) near enough to events to be part of a finding
    neighbours: Ints  # (m, 2) districts
    counts: Floats  # (districts, periods), NaN where there is no reading
    usual: Floats  # (junctions,) each one's share of the events
    silent: Ints  # junctions that are out of service when the data end

    def long_outages(self) -> Bools:
        """(districts, recorded periods) from which a district is unread for as long as a level lasts."""
        unread = np.isnan(self.counts[:, self.periods.days > 0])
        return np.asarray(sliding_window_view(unread, LASTS[self.periods.by], axis=1).all(axis=2))


class Fit(NamedTuple):
    """What BayesMSG made of the table."""

    group_of: Ints  # (districts,)
    cuts: Ints  # periods that begin a new level in some group
    city_cuts: Ints


@dataclass(frozen=True)
class Step:
    """A move from the level of periods `start` to `cut`, to that of `cut` to `end`."""

    start: int
    cut: int
    end: int
    before: float  # events a day
    after: float
    rest: float  # the rest of the city's, after over before; 1 for the city itself
    latest: float  # as `ratio`, but with the last level in place of the next
    gradual: bool
    undoes: bool  # it only goes back towards an earlier level
    back: int | None  # the period by which most of it was undone; None if it held to the end

    @property
    def own(self) -> float:
        return self.after / self.before

    @property
    def ratio(self) -> float:
        return self.own / self.rest

    @property
    def direction(self) -> str:
        return "up" if self.ratio > 1 else "down"

    @property
    def standing(self) -> tuple[bool, bool, float]:
        """Changes that held come first. Then by events gained or lost, at the city's former level."""
        return not self.undoes, self.back is None, abs(self.after / self.rest - self.before)


@dataclass(frozen=True, eq=False)
class Group:
    """Neighbouring districts that changed together."""

    districts: Bools
    steps: list[Step]  # in order of time
    junctions: Ints
    name: str
    lon: float
    lat: float

    @property
    def lead(self) -> Step:
        return leading(self.steps)


def leading(steps: list[Step]) -> Step:
    return max(steps, key=lambda step: step.standing)


@dataclass(frozen=True, eq=False)
class Levels:
    title: str
    network: Network
    events: EventReport
    min_effect: float
    tally: Tally
    shares: Shares
    city: Series
    fit: Fit

    @property
    def periods(self) -> Periods:
        return self.tally.periods

    @cached_property
    def active(self) -> Bools:
        """The districts that have events."""
        return np.asarray(self.shares.weight.any(axis=1))

    @cached_property
    def city_steps(self) -> list[Step]:
        """In order of time."""
        return list(self._steps(self.city, self.fit.city_cuts, self.rate(self.active), None))

    @cached_property
    def groups(self) -> list[Group]:
        """Those that changed against the rest, the foremost first. They are numbered from 1."""
        labels = np.unique(self.fit.group_of[self.active])
        found = (
            self._group((self.fit.group_of == label) & self.active) for label in labels if len(labels) > 1
        )
        return sorted(filter(None, found), key=lambda group: group.lead.standing, reverse=True)

    @cached_property
    def number_of(self) -> Ints:
        """Each district's group's number; 0 where nothing changed."""
        numbers = np.zeros(len(self.active), np.int64)
        for number, group in enumerate(self.groups, 1):
            numbers[group.districts] = number
        return numbers

    def series(self, districts: Bools) -> Series:
        weight = self.shares.weight[districts]
        total = weight.sum(axis=0)
        return Series((weight * self.shares.level[districts]).sum(axis=0) / np.maximum(total, 1e-300), total)

    def rate(self, districts: Bools) -> Floats:
        """Events a day in each period. Districts without a reading are taken to move as the others do."""
        counts, expected = self.tally.counts[districts], self.shares.expected[districts]
        with np.errstate(invalid="ignore", divide="ignore"):
            share = (expected * ~np.isnan(counts)).sum(axis=0) / expected.sum(axis=0)
            return np.asarray(np.nansum(counts, axis=0) / share / self.periods.days)

    def beside_the_rest(self, districts: Bools) -> tuple[Floats, Floats]:
        """The rates of these districts and of all others, in the periods where both are known."""
        own, rest = self.rate(districts), self.rate(self.active & ~districts)
        return own + 0 * rest, rest + 0 * own

    def mean(self, rate: Floats, start: int, end: int) -> float:
        """Events a day, with half an event where there was none, so that ratios are finite."""
        days = self.periods.days[start:end] * ~np.isnan(rate[start:end])
        return float(max(np.nansum(rate[start:end] * days), 0.5) / max(days.sum(), 1))

    def _group(self, districts: Bools) -> Group | None:
        steps = list(self._steps(self.series(districts), self.fit.cuts, *self.beside_the_rest(districts)))
        if all(step.undoes for step in steps):
            return None
        junctions = np.flatnonzero(districts[self.tally.district_of] & self.tally.shown)
        _, name, lon, lat = describe(self.network, junctions, self.tally.usual)
        return Group(districts, steps, junctions, name, lon, lat)

    def _steps(self, series: Series, cuts: Ints, own: Floats, rest: Floats | None) -> Iterator[Step]:
        least = float(np.log1p(self.min_effect))
        bounds = series.bounds(cuts, LASTS[self.periods.by], least)
        spans = list(pairwise(bounds))
        rates = np.array([self.mean(own, *span) for span in spans])
        others = np.array([1 if rest is None else self.mean(rest, *span) for span in spans])
        levels = np.log(rates / others)
        for k, (start, cut, end) in enumerate(zip(bounds, bounds[1:], bounds[2:], strict=False)):
            size = levels[k + 1] - levels[k]
            modelled = series.step(start, cut, end)
            way = np.sign(modelled)
            # The model judged it against the typical district. The plain counts must bear that out, and
            # if they go far beyond it, it was the rest that moved.
            if not least < size * way < _BEYOND * abs(modelled):
                continue
            undone = np.flatnonzero((levels[k + 1 :] - levels[k]) / size < _KEPT)
            yield Step(
                start,
                cut,
                end,
                before=float(rates[k]),
                after=float(rates[k + 1]),
                rest=float(others[k + 1] / others[k]),
                latest=float(np.exp(levels[-1] - levels[k])),
                gradual=series.is_gradual(start, cut, end),
                undoes=bool(((levels[k + 1] - levels[:k]) * way < min(least, abs(size) / 2)).any()),
                back=bounds[k + 1 + undone[0]] if len(undone) else None,
            )
