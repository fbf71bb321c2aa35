"""Everything that a scan found, as data, as a table and in plain words."""

from collections import Counter
from dataclasses import asdict, dataclass
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tloho_geo.baseline.span import Window
from tloho_geo.findings import briefing, discovery, episodes, outages, wording
from tloho_geo.findings.anomalies import Rule
from tloho_geo.findings.briefing import WHOLE_AREA, Finding, Item
from tloho_geo.findings.discovery import Discovery
from tloho_geo.findings.episodes import Episode, Outcome
from tloho_geo.findings.findings import EventReport
from tloho_geo.findings.nightly import Memory, Night, Told, as_told
from tloho_geo.findings.outages import OutOfService
from tloho_geo.findings.questions import Answer
from tloho_geo.findings.streets import flaw_warnings, rounded, significant
from tloho_geo.findings.tables import ANOMALY_COLUMNS, window_fields
from tloho_geo.support.network import Network

_FIELDS = [
    name
    for name in ANOMALY_COLUMNS
    if name not in ("id", "lon", "lat", "weeks_as_strong", "name", "estimate", "flaws", "p_value")
]
COLUMNS = (
    "id", "start", "end", "lon", "lat", *_FIELDS, "windows", "peak_start", "peak_end", "peak_anomaly",
    "total_observed", "total_expected", "windows_as_strong", "warnings", "report", "name", "estimate",
    "flaws", "place", "start_low", "start_high", "end_low", "end_high", "new", "p_value",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Overview:
    title: str
    network: Network
    events: EventReport
    rule: Rule
    outcomes: tuple[Outcome, ...]  # every window, in order of time
    latest: bool  # only the last window is asked about; the others are what it is ranked against
    top: int  # how many findings are listed, each with a full report
    pages: dict[Window, str]  # those reports, relative to the results folder
    night: Night | None = None  # with `latest`: what this night answers for, and what was told before
    discovery: Discovery | None = None  # from `discover`, whose outcomes are its findings' own windows
    out_of_service: tuple[OutOfService, ...] = ()
    answers: tuple[Answer, ...] = ()
    kept: Memory | None = None  # without `latest`: that of the nightly job whose folder this run took

    @property
    def asked(self) -> list[Outcome]:
        """The windows that findings may come from."""
        if self.discovery or not self.latest:
            return list(self.outcomes)
        return (
            [each for each in self.outcomes if each.window in self.night.asked]
            if self.night
            else [self.outcomes[-1]]
        )

    @cached_property
    def _ranked(self) -> tuple[list[Episode], float]:
        if self.discovery:
            found, least = discovery.rank(self.outcomes, self.discovery), min(self.discovery.thresholds)
        elif self.latest:
            found, least = episodes.rank_newest(self.outcomes, {each.window for each in self.asked})
        else:
            found, least = episodes.rank(self.outcomes)
        if self.night:  # of what was told before, only what belongs to the newest day is listed again
            newest = self.night.until - timedelta(days=1)
            found = [each for each in found if self.is_new(each) or each.span.end > newest]
        return found, least

    def is_new(self, episode: Episode) -> bool:
        """False for a finding that an earlier night told."""
        return not self.night or not any(map(as_told(episode, self.network.ids).is_same, self.night.told))

    @property
    def telling(self) -> list[Told]:
        """Of every kind, less holidays that look like holidays."""
        area = (
            self._as_told(each.parts[0])
            for each in self.briefing
            if each.kind == "area" and not each.like_a_holiday
        )
        return [*(as_told(each, self.network.ids) for each in self.episodes), *self._lasting, *area]

    @cached_property
    def briefing(self) -> list[Item]:
        """What `discover` found, the most important first. An item's rank is its position, from 1."""
        return briefing.brief(self.episodes, self.discovery, self.network) if self.discovery else []

    def was_told(self, item: Item) -> bool:
        """Whether earlier nights told all of it."""
        told = self.night.told if self.night else ()
        return all(any(map(self._as_told(part).is_same, told)) for part in item.parts)

    def is_news(self, item: Item) -> bool:
        """Whether a nightly job alerts on it."""
        return not item.like_a_holiday and not self.was_told(item)

    @property
    def lead(self) -> Item | None:
        """The item of the headline: the first, or on a night the first that is news."""
        news = filter(self.is_news, self.briefing if self.night else ())
        return next(news, self.briefing[0] if self.briefing else None)

    def _as_told(self, found: Finding) -> Told:
        return Told(
            found.window, found.figures.direction, tuple(self.network.ids[found.junctions]) or (WHOLE_AREA,)
        )

    @property
    def memory(self) -> Memory | None:
        """What a night that follows this run into its folder starts from."""
        if not self.latest:
            return self.kept
        since, told = (self.night.since, self.night.told) if self.night else (self.span.start, ())
        events = tuple(
            (each.window, None if each.status == "failed" else each.events or 0)
            for each in self.outcomes
            if each.window.start >= since
        )
        return Memory(since, self.span.end, (*told, *self.telling, *self._named), events)

    @property
    def has_news(self) -> bool:
        """Whether something of any kind has not been told before."""
        told = self.night.told if self.night else ()
        return any(not any(map(each.is_same, told)) for each in self.telling)

    @property
    def _lasting(self) -> list[Told]:
        return [
            Told(
                Window(each.start, each.end or self.span.end),
                "up" if each.after > each.before else "down",
                tuple(self.network.ids[list(each.junctions)]),
            )
            for each in (self.discovery.lasting if self.discovery else ())
        ]

    @property
    def _named(self) -> list[Told]:
        """The area's events in a folder of format 2, which named them without making them items."""
        return [
            Told(each.window, "up" if each.ratio > 1 else "down", (WHOLE_AREA,))
            for each, _ in (self.discovery.periods if self.discovery else ())
            if each.ratio is not None and each.kind != "gap" and not each.figures
        ]

    @cached_property
    def places(self) -> list[list[int]]:
        """Positions in `episodes`, grouped by place and direction; the place with the strongest first."""
        return discovery.group_by_place(self.episodes)

    @property
    def episodes(self) -> list[Episode]:
        """The local findings, the leading one first. A finding's id is its position, from 1."""
        return self._ranked[0]

    @property
    def threshold(self) -> float:
        return self._ranked[1]

    @property
    def listed(self) -> list[Episode]:
        """Those with a full report. For `discover`, each local item's main part comes first."""
        main = (each.parts[0].source for each in self.briefing)
        leading = (each for each in main if isinstance(each, Episode))
        return list(dict.fromkeys([*leading, *self.episodes]))[: self.top]

    @property
    def span(self) -> Window:
        if self.discovery:
            return self.discovery.span
        return Window(self.asked[0].window.start, self.outcomes[-1].window.end)

    @property
    def statuses(self) -> Counter[str]:
        return Counter(outcome.status for outcome in self.outcomes)

    @property
    def set_aside(self) -> int:
        """Anomalies that `detect` would show for their own window, but that are no finding of the scan."""
        if self.discovery:
            return self.discovery.set_aside
        return sum(len(each.anomalies) for each in self.asked) - sum(
            len(each.parts) for each in self.episodes
        )

    def recurrences(self, episode: Episode) -> int:
        """Other findings that cover most of the same junctions: a venue, more likely than an incident."""
        own = np.zeros(self.network.size, bool)
        own[episode.anomaly.junctions] = True
        least = len(episode.anomaly.junctions) / 2
        alike = (each for each in self.episodes if each.anomaly.direction == episode.anomaly.direction)
        return sum(int(own[each.anomaly.junctions].sum()) >= least for each in alike) - 1


def records(overview: Overview) -> list[dict[str, Any]]:
    rows, place = [], {each: number for number, group in enumerate(overview.places, 1) for each in group}
    for rank, episode in enumerate(overview.episodes, 1):
        peak = episode.outcome.window
        row = episode.anomaly.fields() | window_fields(episode.span)
        row |= {f"peak_{edge}": moment for edge, moment in window_fields(peak).items()}
        row |= {
            "id": rank,
            "windows": len(episode.windows),
            "peak_anomaly": episode.anomaly.id,
            "total_observed": round(sum(anomaly.observed for _, anomaly in episode.parts)),
            "total_expected": rounded(sum(anomaly.expected for _, anomaly in episode.parts)),
            "windows_as_strong": episode.rivals,
            "warnings": [*episode.anomaly.flaws, *episode.outcome.warnings],
            "report": overview.pages.get(peak),
            "place": place[rank - 1],
            "new": overview.is_new(episode),
        }
        if overview.discovery:
            row |= discovery.timing_fields(overview.discovery.of(episode))
        else:
            row["p_value"] = significant(episodes.p_value(episode.anomaly.strength, overview.threshold))
        rows.append({name: row.get(name) for name in COLUMNS})
    return rows


def table(overview: Overview) -> pd.DataFrame:
    return pd.DataFrame(records(overview), columns=list(COLUMNS))


def summary(overview: Overview) -> dict[str, Any]:
    """The content of summary.json, which --latest also prints."""

    def having(status: str) -> list[dict[str, str]]:
        found = (each for each in overview.outcomes if each.status == status)
        return [window_fields(each.window) | {"reason": each.reason} for each in found]

    return {
        "title": overview.title,
        "headline": headline(overview),
        "found": bool(overview.telling or overview.briefing),
        "new": overview.has_news,
        "stale": bool(overview.night and overview.night.stale),
        "latest": overview.latest,
        "window": window_fields(overview.span),
        "warnings": warnings(overview),
        "anomalies": records(overview),
        "threshold": rounded(overview.threshold),
        "set_aside": overview.set_aside,
        "windows": {
            "analysed": overview.statuses["analysed"],
            "not_converged": sum(each.converged is False for each in overview.outcomes),
            "skipped": having("skipped"),
            "failed": having("failed"),
        },
        "events": overview.events.fields(),
        "network": {
            "junctions": overview.network.size,
            "attribution": overview.network.attribution,
            "kind": overview.network.kind,
            "matched": overview.network.matched,
        },
        "rule": asdict(overview.rule),
        "asked": [each.fields() for each in overview.answers],
        "out_of_service": [each.fields() for each in overview.out_of_service],
    } | (
        {"briefing": _briefing(overview)} | discovery.summary(overview.discovery)
        if overview.discovery
        else {}
    )


def _briefing(overview: Overview) -> list[dict[str, Any]]:
    rows = zip(briefing.records(overview.briefing), overview.briefing, strict=True)
    return [row | {"new": overview.is_news(item)} if overview.latest else row for row, item in rows]


def headline(overview: Overview) -> str:
    if overview.lead:
        return overview.lead.title
    if not overview.episodes:
        if overview.discovery and (lasting := overview.discovery.lasting):
            when, what = discovery.lasting_dates(lasting[0]), discovery.lasting_text(lasting[0])
            return f"{lasting[0].name}, {when}. {what}"
        return "Nothing unusual"
    first = overview.episodes[0]
    effect = wording.effect(first.anomaly, overview.rule.level) + wording.caveat(first.anomaly)
    return f"{wording.place(first.anomaly)}, {first.span}: {effect}"


def basis(overview: Overview) -> str:
    """What a finding had to pass."""
    if overview.discovery:
        runs = "a year of nightly runs" if overview.latest else "this whole search"
        if overview.discovery.area_thresholds:
            return (
                "Every start, length and shape was tried. A finding needed a p-value of "
                f"{episodes.FALSE_ALARMS:g} or less. Its p-value is the chance of anything as strong in "
                f"{runs}, had nothing happened."
            )
        rise, drop = overview.discovery.thresholds  # of format 2, which has no p-values
        return (
            f"Every start, length and shape was tried. Before it was outlined, a rise needed a strength of "
            f"{rise:.1f} and a drop {drop:.1f}: with the weeks shuffled, the chance of any false finding in "
            f"{runs} is under {episodes.FALSE_ALARMS:.0%}."
        )
    analysed, least = overview.statuses["analysed"], f"a strength of {overview.threshold:.1f} or more"
    if not overview.latest:
        return (
            f"With {analysed:,} window{'s' * (analysed != 1)} looked at, a finding needs {least}, "
            f"which chance alone reaches in at most about {episodes.FALSE_ALARMS:.0%} of such scans."
        )
    earlier = sum(
        each.status == "analysed" for each in episodes.history_of(overview.outcomes[-1], overview.outcomes)
    )
    rivals = episodes.allowed_rivals(earlier)
    rank = f"be matched in at most {rivals} of" if rivals else "be stronger than anything in"
    return (
        f"A finding needs {least}, which allows for a year of nightly runs, and must {rank} the "
        f"{earlier} earlier windows that could be analysed."
    )


def warnings(overview: Overview, *, flaws: bool = True) -> list[str]:
    """Without `flaws`, none that is about single findings: the briefing has those on its items."""
    nightly = overview.latest and not overview.discovery
    found = list(dict.fromkeys(text for each in overview.asked for text in each.warnings)) if nightly else []
    found += flaw_warnings(each.anomaly for each in overview.episodes) if flaws else ()
    found += overview.events.warnings
    found += filter(None, (overview.night.stale, overview.night.waiting) if overview.night else ())
    found += overview.discovery.notes if overview.discovery else ()
    if overview.out_of_service:
        found.append(outages.warning([each.name for each in overview.out_of_service], "at times"))
    if failed := [each for each in overview.outcomes if each.status == "failed"]:
        found.append(
            f"The analysis failed for {len(failed):,} of {len(overview.outcomes):,} windows, first for "
            f"{failed[0].window} ({failed[0].reason}). Running the scan again tries only those."
        )
    newest = overview.outcomes[-1].window if nightly else overview.span
    if nightly and (until := max(overview.events.daily, default="")) > (
        f"{newest.end + (newest.end - newest.start) + timedelta(days=1):%Y-%m-%d}"
    ):
        found.append(f"There are events up to {until}, but the window analysed is {newest}.")
    return found
