"""What `discover` knows beyond a scan's findings: their timing, and what concerned the whole city."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np

from tloho_geo.baseline.course import Course
from tloho_geo.baseline.span import Window
from tloho_geo.findings import wording
from tloho_geo.findings.episodes import Episode, Outcome
from tloho_geo.findings.figures import Figures
from tloho_geo.findings.streets import rounded, significant

_NEARLY_NONE = 0.03  # of the other level: a closed station still counts its workers

Counts = tuple[tuple[float, ...], ...]  # observed, and then expected, by junction


@dataclass(frozen=True)
class Dated:
    """One finding's place among the outcomes, and its time."""

    window: Window
    anomaly: int  # its id in that window
    starts: Window  # the credible interval of its start
    ends: Window
    course: Course
    counts: Counts = ()  # none in format 2
    ongoing: bool = False


@dataclass(frozen=True)
class Period:
    """A stretch of time that concerns the whole area."""

    kind: str  # "gap", "holiday", "surge", "lull" or "lasting"
    window: Window
    ratio: float | None = None  # the area's total over the usual
    name: str = ""  # a holiday's
    figures: Figures | None = None  # None for a gap, and in format 2
    course: Course | None = None
    ongoing: bool = False
    like_a_holiday: bool = False  # it falls on one, and is no further out than some day of the week


@dataclass(frozen=True)
class Lasting:
    """A place that moved to another level for weeks, such as a dock that closed."""

    name: str
    lon: float
    lat: float
    junctions: tuple[int, ...]
    start: datetime
    end: datetime | None  # None: for good, as far as the weeks around show
    before: float  # events a week
    after: float
    figures: Figures | None = None  # against the level before, moved as the rest of the area did
    counts: Counts = ()
    since: datetime | None = None  # the start of the weeks before
    course: Course | None = None


class Detectable(NamedTuple):
    """A middling day's expected count, and the ratios that would have been seen; None if none would."""

    site: float
    site_up: float | None
    site_down: float | None
    area: float
    area_up: float | None
    area_down: float | None


@dataclass(frozen=True)
class Miss:
    """What came near to being a finding, and may well be chance."""

    name: str
    window: Window
    observed: int
    expected: float
    p_value: float


@dataclass(frozen=True)
class Discovery:
    span: Window  # what was searched
    step: int  # minutes
    longest: int  # minutes: the longest stretch tried
    thresholds: tuple[float, float]  # the strength that a rise and a drop needed
    dated: tuple[Dated, ...]
    periods: tuple[tuple[Period, int], ...]  # each with the number of local changes that it explains
    lasting: tuple[Lasting, ...]
    set_aside: int  # beyond chance, but part of an area-wide event, or not borne out
    notes: tuple[str, ...] = ()
    area_thresholds: tuple[float, float] | None = None  # this and the rest are absent from format 2
    calendar: str = ""  # such as "DE-NW"
    holidays: tuple[tuple[date, str], ...] = ()
    detectable: Detectable | None = None
    misses: tuple[Miss, ...] = ()  # only where nothing was found
    first: datetime | None = None  # when the data begin

    def of(self, episode: Episode) -> Dated:
        return next(
            each for each in self.dated if (each.window, each.anomaly) == (episode.span, episode.anomaly.id)
        )


def rank(outcomes: Sequence[Outcome], discovery: Discovery) -> list[Episode]:
    """An episode for each finding, in the briefing's order. Folders of format 2 keep theirs, by strength."""
    wanted = {(each.window, each.anomaly) for each in discovery.dated}
    found = [(each, one) for each in outcomes for one in each.anomalies if (each.window, one.id) in wanted]
    found.sort(key=lambda part: (-part[1].strength, part[0].window, part[1].id))
    episodes, stronger = [], {"up": 0, "down": 0}
    for outcome, anomaly in found:
        episodes.append(Episode(((outcome, anomaly),), outcome, anomaly, stronger[anomaly.direction]))
        stronger[anomaly.direction] += 1
    if all(each.anomaly.p_value is not None for each in episodes):
        episodes.sort(key=lambda each: -Figures.of(each.anomaly).deviance)
    return episodes


def group_by_place(episodes: Sequence[Episode]) -> list[list[int]]:
    """Positions in `episodes`, of one direction and one place each. A place is its strongest finding's."""
    groups: list[list[int]] = []
    held: dict[tuple[str, int], list[int]] = {}
    for index, episode in enumerate(episodes):
        own, way = episode.anomaly.junctions, episode.anomaly.direction
        shared = np.bincount(
            [group for each in own for group in held.get((way, each), ())], minlength=len(groups)
        )
        sizes = np.array([len(episodes[group[0]].anomaly.junctions) for group in groups])
        # Half of the smaller is shared, and neither is a mere speck in the other.
        same = np.flatnonzero(
            (2 * shared >= np.minimum(sizes, len(own))) & (12 * shared >= np.maximum(sizes, len(own)))
        )
        if len(same):
            groups[same[0]].append(index)
            continue
        for each in own:
            held.setdefault((way, each), []).append(len(groups))
        groups.append([index])
    return groups


def period_text(period: Period) -> str:
    """What happened, without its dates."""
    change = "" if period.ratio is None else wording.change(period.ratio)
    match period.kind:
        case "gap":
            return "Gap in the data: " + (
                "most rows are missing" if period.ratio else "no events in the city"
            )
        case "holiday":
            return f"{period.name}, a public holiday" + f": the whole city had {change}" * bool(change)
        case "lasting":
            since = change.replace("the usual", "as many").replace("usual", "before")
            return f"Lasting citywide change: from then on, {since}"
    return f"Citywide {period.kind}: {change}"


def is_silent(level: float, other: float) -> bool:
    return level <= _NEARLY_NONE * other


def lasting_dates(change: Lasting) -> str:
    return f"from {change.start:%Y-%m-%d}" + (f" until {change.end:%Y-%m-%d}" if change.end else "")


def lasting_text(change: Lasting) -> str:
    """What happened, without its place or dates."""
    if is_silent(change.before, change.after):
        return f"Opened or became active: {change.after:,.0f} events a week, from next to none"
    if is_silent(change.after, change.before):
        closed = f"Closed or fell silent: next to none, from {change.before:,.0f} events a week"
        return closed + ". A dead counter would look the same" * bool(change.figures)
    return f"From {change.before:,.0f} events a week to {change.after:,.0f}"


def timing_fields(dated: Dated) -> dict[str, str]:
    limits = zip(
        ("start_low", "start_high", "end_low", "end_high"), (*dated.starts, *dated.ends), strict=True
    )
    return {name: moment.isoformat() for name, moment in limits}


def summary(discovery: Discovery) -> dict[str, Any]:
    """What `discover` adds to a scan's summary.json."""
    periods = [
        {"kind": period.kind, "start": period.window.start.isoformat(), "end": period.window.end.isoformat()}
        | (period.figures.fields() if period.figures else {})
        | {"ratio": rounded(period.ratio), "text": period_text(period), "explains": explained}
        for period, explained in discovery.periods
    ]
    lasting = [
        {"name": each.name, "start": each.start.isoformat(), "end": each.end and each.end.isoformat()}
        | {"lon": each.lon, "lat": each.lat, "junctions": len(each.junctions), "text": lasting_text(each)}
        | {"weekly_before": rounded(each.before), "weekly_after": rounded(each.after)}
        | (each.figures.fields() | {"direction": each.figures.direction} if each.figures else {})
        | (
            {"before_start": each.since.isoformat(), "before_end": each.start.isoformat()}
            if each.since
            else {}
        )
        for each in discovery.lasting
    ]
    rise, drop = map(rounded, discovery.thresholds)
    search: dict[str, Any] = {"step_minutes": discovery.step, "longest_minutes": discovery.longest}
    search |= {"rise_threshold": rise, "drop_threshold": drop}
    if discovery.area_thresholds:
        rise, drop = map(rounded, discovery.area_thresholds)
        search |= {"area_rise_threshold": rise, "area_drop_threshold": drop, "holidays": discovery.calendar}
    misses = [
        {"name": each.name, "start": each.window.start.isoformat(), "end": each.window.end.isoformat()}
        | {
            "observed": each.observed,
            "expected": rounded(each.expected),
            "p_value": significant(each.p_value),
        }
        for each in discovery.misses
    ]
    return {
        "citywide": periods,
        "lasting": lasting,
        "search": search,
        "detectable": discovery.detectable and discovery.detectable._asdict(),
        "nearest_misses": misses,
    }
