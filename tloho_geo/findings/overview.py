"""Everything that a scan found, as data, as a table and in plain words."""

from collections import Counter
from dataclasses import asdict, dataclass
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tloho_geo.baseline.windows import Window
from tloho_geo.findings import episodes, wording
from tloho_geo.findings.anomalies import Rule
from tloho_geo.findings.episodes import Episode, Outcome
from tloho_geo.findings.findings import EventReport
from tloho_geo.findings.streets import rounded
from tloho_geo.findings.tables import ANOMALY_COLUMNS, window_fields
from tloho_geo.support.network import Network

_FIELDS = [name for name in ANOMALY_COLUMNS if name not in ("id", "lon", "lat", "weeks_as_strong")]
COLUMNS = (
    "id", "start", "end", "lon", "lat", *_FIELDS, "windows", "peak_start", "peak_end", "peak_anomaly",
    "total_observed", "total_expected", "windows_as_strong", "warnings", "report",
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

    @cached_property
    def _ranked(self) -> tuple[list[Episode], float]:
        return (episodes.rank_newest if self.latest else episodes.rank)(self.outcomes)

    @property
    def episodes(self) -> list[Episode]:
        """The findings, strongest first. A finding's id is its position, from 1."""
        return self._ranked[0]

    @property
    def threshold(self) -> float:
        return self._ranked[1]

    @property
    def listed(self) -> list[Episode]:
        return self.episodes[: self.top]

    @property
    def span(self) -> Window:
        return Window(self.outcomes[-1 if self.latest else 0].window.start, self.outcomes[-1].window.end)

    @property
    def statuses(self) -> Counter[str]:
        return Counter(outcome.status for outcome in self.outcomes)

    @property
    def set_aside(self) -> int:
        """Anomalies that `detect` would show for their own window, but that are no finding of the scan."""
        asked = self.outcomes[-1:] if self.latest else self.outcomes
        return sum(len(each.anomalies) for each in asked) - sum(len(each.parts) for each in self.episodes)

    def recurrences(self, episode: Episode) -> int:
        """Other findings that cover most of the same junctions: a venue, more likely than an incident."""
        own = np.zeros(self.network.size, bool)
        own[episode.anomaly.junctions] = True
        least = len(episode.anomaly.junctions) / 2
        alike = (each for each in self.episodes if each.anomaly.direction == episode.anomaly.direction)
        return sum(int(own[each.anomaly.junctions].sum()) >= least for each in alike) - 1


def records(overview: Overview) -> list[dict[str, Any]]:
    rows = []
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
            "warnings": list(episode.outcome.warnings),
            "report": overview.pages.get(peak),
        }
        rows.append({name: row[name] for name in COLUMNS})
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
        "found": bool(overview.episodes),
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
        "events": {name: value for name, value in asdict(overview.events).items() if name != "daily"},
        "network": {"junctions": overview.network.size, "attribution": overview.network.attribution},
        "rule": asdict(overview.rule),
    }


def headline(overview: Overview) -> str:
    if not overview.episodes:
        return "Nothing unusual"
    first = overview.episodes[0]
    return (
        f"{wording.place(first.anomaly)}, {first.span}: {wording.effect(first.anomaly, overview.rule.level)}"
    )


def basis(overview: Overview) -> str:
    """What a finding had to pass."""
    analysed, least = overview.statuses["analysed"], f"a strength of {overview.threshold:.1f} or more"
    if not overview.latest:
        return (
            f"With {analysed:,} window{'s' * (analysed != 1)} looked at, a finding needs {least}, "
            f"which chance alone reaches in at most about {episodes.FALSE_ALARMS:.0%} of such scans."
        )
    rivals = episodes.allowed_rivals(analysed - 1)
    rank = f"be matched in at most {rivals} of" if rivals else "be stronger than anything in"
    return (
        f"A finding needs {least}, which allows for a year of nightly runs, and must {rank} the "
        f"{analysed - 1} earlier windows that could be analysed."
    )


def warnings(overview: Overview) -> list[str]:
    found = list(overview.outcomes[-1].warnings) if overview.latest else []
    if failed := [each for each in overview.outcomes if each.status == "failed"]:
        found.append(
            f"The analysis failed for {len(failed):,} of {len(overview.outcomes):,} windows, first for "
            f"{failed[0].window} ({failed[0].reason}). Running the scan again tries only those."
        )
    newest = overview.outcomes[-1].window
    if overview.latest and (until := max(overview.events.daily, default="")) > (
        f"{newest.end + (newest.end - newest.start) + timedelta(days=1):%Y-%m-%d}"
    ):
        found.append(f"There are events up to {until}, but the window analysed is {newest}.")
    return found
