"""From many windows' anomalies to ranked episodes, allowing for how many windows were looked at."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise, product

import numpy as np
from scipy.special import ndtr, ndtri

from tloho_geo.baseline.span import Window
from tloho_geo.findings.streets import Anomaly
from tloho_geo.screening.null import FALSE_ALARMS as FALSE_ALARMS

HISTORY = 56  # earlier windows that the newest is ranked against: eight weeks of days
RARITY = 28  # the newest window is news if it is among the strongest one in this many


@dataclass(frozen=True, eq=False)
class Outcome:
    """What became of one window."""

    window: Window
    status: str  # "analysed", "skipped" (the data do not allow it) or "failed"
    reason: str = ""
    anomalies: tuple[Anomaly, ...] = ()  # as `detect` gives them, without their draws
    sites: int = 0  # those with data
    warnings: tuple[str, ...] = ()
    converged: bool | None = None
    events: int | None = None  # in the whole city, to tell when late rows have come

    def strongest(self, direction: str | None = None) -> float:
        found = (each.strength for each in self.anomalies if direction in (None, each.direction))
        return max(found, default=-np.inf)


@dataclass(frozen=True, eq=False)
class Episode:
    """Anomalies of one direction that share junctions in consecutive windows."""

    parts: tuple[tuple[Outcome, Anomaly], ...]  # in order of time
    outcome: Outcome  # the window in which it was strongest
    anomaly: Anomaly  # and the anomaly there, whose figures stand for the episode
    rivals: int  # other windows with something as strong in the same direction, anywhere

    @property
    def windows(self) -> list[Window]:
        return sorted({outcome.window for outcome, _ in self.parts})

    @property
    def span(self) -> Window:
        return Window(self.parts[0][0].window.start, self.parts[-1][0].window.end)


def threshold(looks: float) -> float:
    """The strength that chance reaches in `FALSE_ALARMS` of scans: Bonferroni's bound over both directions.

    A look is one site in one window. Strength counts from a 25% change: a margin for the choice of shape.
    """
    return float(-ndtri(FALSE_ALARMS / (2 * max(looks, 1))))


def p_value(strength: float, least: float) -> float:
    """By the same bound, in a scan whose threshold is `least`."""
    return float(min(FALSE_ALARMS * ndtr(-strength) / ndtr(-least), 1))


def join(outcomes: Sequence[Outcome]) -> list[Episode]:
    """Episodes, strongest first, from every window of a schedule in order. A skipped window ends them."""
    from scipy.cluster.hierarchy import DisjointSet  # slow to import, and one window has no use for it

    groups = DisjointSet((k, each) for k, outcome in enumerate(outcomes) for each in outcome.anomalies)
    for k, (earlier, later) in enumerate(pairwise(outcomes)):
        for a, b in product(earlier.anomalies, later.anomalies):
            if a.direction == b.direction and np.isin(a.junctions, b.junctions).any():
                groups.merge((k, a), (k + 1, b))
    tops = {way: np.array([each.strongest(way) for each in outcomes]) for way in ("up", "down")}
    episodes = []
    for group in groups.subsets():
        members = sorted(group, key=lambda member: (member[0], member[1].id))
        k, peak = max(members, key=lambda member: member[1].strength)
        as_strong = tops[peak.direction] >= peak.strength
        as_strong[members[0][0] : members[-1][0] + 1] = False
        parts = tuple((outcomes[k], anomaly) for k, anomaly in members)
        episodes.append(Episode(parts, outcomes[k], peak, int(as_strong.sum())))
    return sorted(episodes, key=lambda each: (-each.anomaly.strength, each.span, each.anomaly.id))


def rank(outcomes: Sequence[Outcome]) -> tuple[list[Episode], float]:
    """The episodes that chance does not explain, and the strength that they had to reach."""
    least = threshold(sum(outcome.sites for outcome in outcomes))
    return [each for each in join(outcomes) if each.anomaly.strength >= least], least


def rank_newest(outcomes: Sequence[Outcome], asked: Collection[Window]) -> tuple[list[Episode], float]:
    """The asked windows' anomalies that are news: beyond chance in a year of nights, and rare for this city.

    Real cities have real bursts on most days. Ranking against earlier windows needs no model of them: if
    days are alike, the newest is among the strongest one in `RARITY` on one night in `RARITY`.
    """
    episodes, least = [], 0.0
    for newest in (each for each in outcomes if each.window in asked):
        history = [each for each in history_of(newest, outcomes) if each.status == "analysed"]
        nights = timedelta(days=365) / max(newest.window.end - newest.window.start, timedelta(days=1))
        least = threshold(newest.sites * max(nights, 1))
        for anomaly in newest.anomalies:
            rivals = sum(each.strongest(anomaly.direction) >= anomaly.strength for each in history)
            if anomaly.strength >= least and rivals <= allowed_rivals(len(history)):
                episodes.append(Episode(((newest, anomaly),), newest, anomaly, rivals))
    return sorted(episodes, key=lambda each: -each.anomaly.strength), least


def history_of(outcome: Outcome, outcomes: Sequence[Outcome]) -> list[Outcome]:
    """The earlier windows that it is ranked against: those at its time of day, if they recur daily."""
    start, end = outcome.window
    daily = timedelta(days=1) % (end - start) == timedelta() and end - start < timedelta(days=1)
    earlier = (each for each in outcomes if each.window.start < start)
    return [each for each in earlier if not daily or each.window.start.time() == start.time()][-HISTORY:]


def allowed_rivals(history: int) -> int:
    return max((history + 1) // RARITY - 1, 0)
