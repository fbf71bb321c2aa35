"""One ranked list of what happened: local findings, area-wide events and lasting changes, grouped."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from tloho_geo.baseline.span import Window
from tloho_geo.findings import dates, wording
from tloho_geo.findings.discovery import Discovery, Lasting, Period, is_silent
from tloho_geo.findings.episodes import Episode
from tloho_geo.findings.figures import Figures, together
from tloho_geo.findings.naming import junction_names
from tloho_geo.findings.streets import describe, rounded
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.network import Network

COLUMNS = (
    "rank", "title", "kind", "start", "end", "direction", "lon", "lat", "observed", "expected", "excess",
    "ratio", "ratio_low", "ratio_high", "p_value", "holiday", "category",
)  # fmt: skip
PLACE_COLUMNS = (
    "rank",
    "finding",
    "junction",
    "name",
    "lon",
    "lat",
    "start",
    "end",
    "direction",
    "observed",
    "expected",
)
# Of the longer of two findings' time. With less, an item would be a chain of things that merely overlap.
_AT_ONCE = 0.5
_LONG_WEEKEND = timedelta(days=4)  # Good Friday to Easter Monday
_OLD_LEVEL = timedelta(weeks=2)  # so long a silence is a closure, and so long a start may be a former level
WHOLE_AREA = "The whole area"


@dataclass(frozen=True, eq=False)
class Finding:
    """Of any kind: some places, or the whole area, that moved one way for one stretch of time."""

    kind: str  # "local", "area" or "lasting"
    window: Window
    ongoing: bool  # it runs to the end of the data
    figures: Figures
    junctions: Ints  # none for the area
    counts: Floats  # (2, junctions) each one's observed and expected count
    source: Episode | Period | Lasting
    id: int | None = None  # in scan.csv


@dataclass(frozen=True, eq=False)
class Item:
    """One thing that happened."""

    parts: tuple[Finding, ...]  # the most important first
    place: str
    lon: float | None
    lat: float | None
    holiday: str
    from_the_start: bool = False  # of the data

    @property
    def kind(self) -> str:
        return self.parts[0].kind

    @cached_property
    def leading(self) -> list[Finding]:
        """The parts that go the way of the most important one."""
        return [each for each in self.parts if each.figures.direction == self.parts[0].figures.direction]

    @property
    def direction(self) -> str:
        return self.parts[0].figures.direction if len(self.leading) == len(self.parts) else "both"

    @cached_property
    def figures(self) -> Figures:
        return together([each.figures for each in self.leading])

    @property
    def window(self) -> Window:
        return Window(
            min(each.window.start for each in self.leading), max(each.window.end for each in self.leading)
        )

    @property
    def ongoing(self) -> bool:
        return any(each.ongoing for each in self.leading)

    @property
    def like_a_holiday(self) -> bool:
        """Whether it is only what a day off does to the area, which is no news."""
        source = self.parts[0].source
        return isinstance(source, Period) and source.like_a_holiday

    @property
    def when(self) -> str:
        if self.ongoing and self.window.end - self.window.start > timedelta(weeks=1):
            return f"since {dates.day(self.window.start)} {self.window.start.year}"
        if self.from_the_start and self.window.end - self.window.start > _OLD_LEVEL:
            last = self.window.end - timedelta(minutes=1)
            return f"from the start of the data until {dates.day(last)} {last.year}"
        return dates.brief(self.window, year=True)

    @property
    def change(self) -> str:
        figures = self.figures
        weeks = self.kind != "area" and self.window.end - self.window.start >= _OLD_LEVEL
        if weeks and is_silent(figures.observed, figures.expected):
            said = "closed or silent"
        elif self.kind == "lasting" and is_silent(figures.expected, figures.observed):
            said = "opened or became active"
        elif figures.expected < wording.NOTHING_USUAL and figures.direction == "up":
            said = f"{figures.observed:,.0f} events where there are usually none"
        else:
            said = wording.change(figures.ratio)
        source = self.parts[0].source
        if (
            getattr(source, "kind", self.kind) == "lasting"
        ):  # the level before may itself have been a lockdown's
            said = said.replace("the usual", "the level before").replace("than usual", "than before")
        shortest = min(each.window.end - each.window.start for each in self.leading)
        if self.kind == "lasting" and self.window.end - self.window.start > shortest + _OLD_LEVEL:
            said += ", some for only part of the time"
        others = "more" if figures.direction == "down" else "fewer"
        return said + f", with {others} nearby" * (self.direction == "both")

    @property
    def on_a_holiday(self) -> bool:
        """Beside a week of floods, a holiday's name would read as their cause."""
        short = self.window.end - self.window.start <= _LONG_WEEKEND
        return bool(self.holiday) and (self.like_a_holiday or short)

    @property
    def title(self) -> str:
        name = self.holiday.replace(" (", ", ").replace(")", "")  # "New Year's Day (observed)"
        return f"{self.place}: {self.change}, {self.when}" + f" ({name})" * self.on_a_holiday


def brief(episodes: Sequence[Episode], discovery: Discovery, network: Network) -> list[Item]:
    """The most important first. A folder of format 2 has no counts for its area and lasting changes."""
    found = sorted(_findings(episodes, discovery), key=lambda each: -each.figures.deviance)
    holidays = dict(discovery.holidays)
    items = [_item(parts, network, holidays) for parts in _grouped(found, network)]
    if discovery.first:
        items = [replace(each, from_the_start=each.window.start <= discovery.first) for each in items]
    return sorted(items, key=lambda each: -sum(part.figures.deviance for part in each.leading))


def _findings(episodes: Sequence[Episode], discovery: Discovery) -> Iterator[Finding]:
    dated = {(each.window, each.anomaly): each for each in discovery.dated}
    for rank, episode in enumerate(episodes, 1):
        anomaly, own = episode.anomaly, dated[episode.span, episode.anomaly.id]
        counts = np.array(own.counts, float) if own.counts else np.full((2, len(anomaly.junctions)), np.nan)
        yield Finding(
            "local", episode.span, own.ongoing, Figures.of(anomaly), anomaly.junctions, counts, episode, rank
        )
    for period, _ in discovery.periods:
        if period.figures:
            yield Finding(
                "area",
                period.window,
                period.ongoing,
                period.figures,
                np.empty(0, int),
                np.empty((2, 0)),
                period,
            )
    for change in discovery.lasting:
        if change.figures:
            window, junctions = (
                Window(change.start, change.end or discovery.span.end),
                np.array(change.junctions),
            )
            yield Finding(
                "lasting", window, not change.end, change.figures, junctions, np.array(change.counts), change
            )


def _grouped(found: Sequence[Finding], network: Network) -> list[list[Finding]]:
    """Findings of one kind at touching places, each at the same time as the group's most important one."""
    pairs = np.vstack([network.edges, network.ties]).astype(np.int64)
    links = sparse.csr_array((np.ones(len(pairs)), pairs.T), shape=(network.size,) * 2)
    links = (links + links.T).tocsr()
    times = np.array([each.window for each in found], "datetime64[m]").astype(np.int64).reshape(-1, 2)
    free, groups = np.ones(len(found), bool), []
    for index, first in enumerate(found):
        if not free[index]:
            continue
        free[index], group = False, [first]
        shared = np.minimum(times[:, 1], times[index, 1]) - np.maximum(times[:, 0], times[index, 0])
        at_once = shared >= _AT_ONCE * np.maximum(np.diff(times)[:, 0], np.diff(times[index]))
        waiting = [
            k for k in np.flatnonzero(free & at_once).tolist() if found[k].kind == first.kind != "area"
        ]
        while True:
            held = np.concatenate([each.junctions for each in group])
            # A place is in one part only, so that no event is counted twice.
            waiting = [k for k in waiting if not np.isin(found[k].junctions, held).any()]
            beside = links[held].indices
            if (
                joining := next((k for k in waiting if np.isin(found[k].junctions, beside).any()), None)
            ) is None:
                break
            free[joining] = False
            group.append(found[joining])
        for k in np.flatnonzero(free & (shared == 0)).tolist():
            if _is_other_half(found[k], first):
                free[k] = False
                group.append(found[k])
        groups.append(_in_order(group))
    return groups


def _in_order(parts: list[Finding]) -> list[Finding]:
    """The direction that weighs more leads: a closure in several parts, and not its one detour."""
    ways = Counter[str]()
    for each in parts:
        ways[each.figures.direction] += round(each.figures.deviance)
    return sorted(parts, key=lambda each: (-ways[each.figures.direction], -each.figures.deviance))


def _is_other_half(own: Finding, other: Finding) -> bool:
    """Of two that meet in time. In short data, a change of weeks is outlined in two parts."""
    return (
        own.kind == other.kind == "local"
        and own.figures.direction == other.figures.direction
        and max(each.window.end - each.window.start for each in (own, other)) >= timedelta(weeks=1)
        and np.isin(own.junctions, other.junctions).mean() > 0.5
    )


def _item(parts: list[Finding], network: Network, holidays: dict[date, str]) -> Item:
    first = parts[0]
    holiday = holiday_in(first.window, holidays)
    if isinstance(first.source, Period):
        return Item((first,), WHOLE_AREA, None, None, holiday)
    leading = [each for each in parts if each.figures.direction == first.figures.direction]
    if len(leading) == 1 or np.isnan(first.counts).any():
        own = first.source.anomaly if isinstance(first.source, Episode) else first.source
        return Item(tuple(parts), own.name or getattr(own, "place", ""), own.lon, own.lat, holiday)
    change = np.zeros(network.size)
    for each in leading:
        change[each.junctions] += np.abs(each.counts[0] - each.counts[1])
    _, name, lon, lat = describe(
        network, np.unique(np.concatenate([each.junctions for each in leading])), change
    )
    return Item(tuple(parts), name, lon, lat, holiday)


def holiday_in(window: Window, holidays: dict[date, str]) -> str:
    """The names of those that it falls on. What lasts for weeks does not fall on a day."""
    if window.end - window.start > timedelta(weeks=2):
        return ""
    first, last = window.start.date(), (window.end - timedelta(minutes=1)).date()
    return ", ".join(dict.fromkeys(name for day, name in holidays.items() if first <= day <= last))


def records(items: Sequence[Item]) -> list[dict[str, Any]]:
    """The rows of briefing.csv."""
    rows = []
    for rank, item in enumerate(items, 1):
        row = {"rank": rank, "title": item.title, "kind": item.kind, "direction": item.direction}
        row |= {
            name: None if (value := getattr(item, name)) is None else round(value, 6)
            for name in ("lon", "lat")
        }
        row |= _edges(item.window, item.ongoing) | item.figures.fields() | {"holiday": item.holiday or None}
        rows.append({name: row.get(name) for name in COLUMNS})
    return rows


def place_table(items: Sequence[Item], network: Network) -> pd.DataFrame:
    """The content of briefing_places.csv."""
    names, rows = junction_names(network) if items else [], []
    for rank, item in enumerate(items, 1):
        for part in item.parts:
            shared = _edges(part.window, part.ongoing) | {"direction": part.figures.direction}
            for junction, (observed, expected) in zip(
                part.junctions.tolist(), part.counts.T.tolist(), strict=True
            ):
                place = network.ids[junction], names[junction], network.lon[junction], network.lat[junction]
                rows.append((rank, part.id, *place, *shared.values(), observed, rounded(expected)))
    return pd.DataFrame(rows, columns=list(PLACE_COLUMNS)).astype({"finding": "Int64", "observed": "Int64"})


def _edges(window: Window, ongoing: bool) -> dict[str, Any]:
    return {"start": window.start.isoformat(), "end": None if ongoing else window.end.isoformat()}
