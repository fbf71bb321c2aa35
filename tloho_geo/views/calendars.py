"""A scan's windows and findings, laid out by month."""

import calendar
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta

from tloho_geo.baseline.span import Window
from tloho_geo.findings import wording
from tloho_geo.findings.overview import Overview
from tloho_geo.views import labels

_STEPS = (1.5, 2.5)  # multiples of the threshold at which a day's colour deepens
_MOST_HINTS = 4


@dataclass
class Day:
    statuses: set[str] = field(default_factory=set)
    findings: list[int] = field(default_factory=list)  # ids, strongest first
    ways: list[str] = field(default_factory=list)  # their directions, each once
    depth: int = 0
    hints: list[str] = field(default_factory=list)
    reason: str = ""

    @property
    def style(self) -> str:
        state = "quiet" if "analysed" in self.statuses else "skipped" if self.statuses else "outside"
        colour = f"{self.ways[0]} depth-{self.depth}" if self.ways else state
        return colour + " failed" * ("failed" in self.statuses)

    @property
    def hint(self) -> str:
        more = [f"and {len(self.hints) - _MOST_HINTS} more"] * (len(self.hints) > _MOST_HINTS)
        quiet = ["Nothing unusual"] * ("analysed" in self.statuses and not self.hints)
        return "\n".join(filter(None, [*self.hints[:_MOST_HINTS], *more, *quiet, self.reason]))


def months(overview: Overview) -> list[tuple[date, list[tuple[date, Day]]]]:
    """Each month's first day, and its days."""
    days: defaultdict[date, Day] = defaultdict(Day)
    for outcome in overview.outcomes[-1:] if overview.latest else overview.outcomes:
        for day in (days[each] for each in _days(outcome.window)):
            day.statuses.add(outcome.status)
            day.reason = f"A window {outcome.status}: {outcome.reason}" if outcome.reason else day.reason
    for rank, episode in enumerate(overview.episodes, 1):
        anomaly = episode.anomaly
        for day in (days[each] for each in {each for window in episode.windows for each in _days(window)}):
            day.findings.append(rank)
            day.ways += [anomaly.direction] * (anomaly.direction not in day.ways)
            day.depth = max(day.depth, sum(anomaly.strength >= step * overview.threshold for step in _STEPS))
            day.hints.append(
                f"{rank}. {wording.place(anomaly)}: {labels.change(anomaly)}{wording.caveat(anomaly)}"
            )
    firsts = sorted({day.replace(day=1) for day in days})
    return [(first, [(day, days[day]) for day in _month(first)]) for first in firsts]


def _month(first: date) -> Iterator[date]:
    return (first + timedelta(days=k) for k in range(calendar.monthrange(first.year, first.month)[1]))


def _days(window: Window) -> Iterator[date]:
    """A night that runs past midnight belongs to its evening."""
    size = math.ceil((window.end - window.start) / timedelta(days=1))
    return (window.start.date() + timedelta(days=k) for k in range(size))
