"""From the frames' leads to the windows that T-LoHo fits, and from the fits to a `Discovery`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property

import numpy as np

from tloho_geo.baseline.citywide import Period, settling
from tloho_geo.baseline.course import course_of
from tloho_geo.baseline.coverage import Coverage
from tloho_geo.baseline.span import Window
from tloho_geo.baseline.windows import FEWEST_WEEKS, Comparison
from tloho_geo.errors import InputError
from tloho_geo.findings.discovery import Dated, Lasting
from tloho_geo.findings.episodes import Outcome
from tloho_geo.findings.leads import LastingChange, Lead, join_leads, stands_out
from tloho_geo.findings.streets import Anomaly, describe
from tloho_geo.runs.discover.recounting import recount
from tloho_geo.runs.discover.searching import Searched
from tloho_geo.runs.inputs import count_weeks
from tloho_geo.study import Study
from tloho_geo.support.arrays import Floats
from tloho_geo.support.network import Network

_SAME_CHANGE = timedelta(weeks=2)
_LONGEST_PULL = timedelta(weeks=13)  # how far a lasting change is known to hold, from the frame that saw it
_UNMOVED = 0.1  # a holiday that changed the city by less is not worth a line
_BORNE_OUT = 0.45  # of the threshold: the fit has other weeks, another outline and a wider margin


@dataclass(frozen=True, eq=False)
class Gathered:
    """Every frame's leads and lasting changes, sorted into the local and the citywide."""

    searched: Sequence[Searched]
    periods: Sequence[Period]
    asked: Window
    step: timedelta
    min_effect: float

    @cached_property
    def thresholds(self) -> tuple[float, float]:
        rise, drop = np.median([each.thresholds for each in self.searched if each.thresholds], axis=0)
        return float(rise), float(drop)

    @cached_property
    def _sorted(self) -> tuple[list[Lead], list[Lead]]:
        leads = [lead for each in self.searched for lead in each.leads]
        unsettled = [settling(each) for each in self.periods if each.kind == "lasting"]
        leads = [
            replace(lead, doubt="citywide")
            if any(each.overlap(lead.window) > 0.5 for each in unsettled)
            else lead
            for lead in leads
        ]
        local, doubted = ([lead for lead in leads if bool(lead.doubt) == doubt] for doubt in (False, True))
        return join_leads(local, self.step), join_leads(doubted, self.step)

    @cached_property
    def by_window(self) -> dict[Window, list[Lead]]:
        windows: dict[Window, list[Lead]] = {}
        for lead in self._sorted[0]:
            if lead.window.end > self.asked.start and lead.window.start < self.asked.end:
                windows.setdefault(lead.window, []).append(lead)
        return dict(sorted(windows.items()))

    @property
    def doubted(self) -> list[Lead]:
        return [lead for lead in self._sorted[1] if lead.window.end > self.asked.start]

    @cached_property
    def changes(self) -> list[LastingChange]:
        """Frames overlap, so each is seen more than once."""
        kept: list[LastingChange] = []
        for change in sorted(
            (one for each in self.searched for one in each.changes), key=lambda one: one.end is None
        ):
            if not any(
                np.isin(change.junctions, other.junctions).any()
                and any(
                    edge and abs(change.start - edge) <= _SAME_CHANGE for edge in (other.start, other.end)
                )
                for other in kept
            ):
                kept.append(change)
        return sorted(kept, key=lambda change: change.start)

    def comparison(self, data: Coverage, window: Window, study: Study) -> Comparison | str:
        """A window's counts, with other findings out of its baseline; or why it cannot be fitted."""
        try:
            counted = count_weeks(data, window, study)
        except InputError as error:
            return str(error)
        polluted = np.zeros((len(counted.baseline), data.junctions))
        starts, ends = np.array(counted.baseline, "datetime64[m]").T
        for lead, start, end in self._spans:
            shared = (np.minimum(ends, end) - np.maximum(starts, start)).astype(int)
            for week in np.flatnonzero(shared > 0):
                polluted[week, lead.junctions] += shared[week] * abs(lead.effect)
        # A venue that is busy in most weeks keeps its quietest ones.
        rank = np.argsort(np.argsort(polluted, axis=0, kind="stable"), axis=0)
        unread = np.zeros(counted.counts.shape, bool) if counted.unread is None else counted.unread.copy()
        unread[1:] |= (polluted > 0) & (rank >= FEWEST_WEEKS)
        for change in self.changes:
            for edge in filter(None, (change.start, change.end)):
                if abs(edge - window.start) < _LONGEST_PULL:
                    across = (ends > edge) if window.start < edge else (starts < edge)
                    unread[np.ix_(1 + np.flatnonzero(across), change.junctions)] = True
        leads = tuple((lead.sign, lead.junctions) for lead in self.by_window[window])
        return replace(counted, unread=unread if unread.any() else None, leads=leads)

    @cached_property
    def _spans(self) -> list[tuple[Lead, np.datetime64, np.datetime64]]:
        outside = [
            one for each in self.searched for one in each.around if not one.window.share_in(self.asked)
        ]
        leads = (lead for lead in (*self._sorted[0], *outside) if not lead.doubt)
        return [
            (lead, np.datetime64(lead.window.start, "m"), np.datetime64(lead.window.end, "m"))
            for lead in leads
        ]

    def dated(self, data: Coverage, outcome: Outcome, comparison: Comparison) -> Iterator[Dated]:
        """The anomalies of a window that bear out its leads."""
        for anomaly in outcome.anomalies:
            sign = 1 if anomaly.direction == "up" else -1
            shared = {
                lead: np.isin(lead.around, anomaly.junctions).sum()
                for lead in self.by_window[outcome.window]
                if lead.sign == sign
            }
            # Strength counts from a change of 25%, so it cannot judge the smaller ones that were asked for.
            if shared and (
                self.min_effect < 0.25 or anomaly.strength >= _BORNE_OUT * self.thresholds[sign < 0]
            ):
                lead = max(shared, key=shared.__getitem__)
                course = course_of(data, comparison, anomaly.junctions)
                yield Dated(outcome.window, anomaly.id, lead.starts, lead.ends, course)

    def citywide(self, data: Coverage, outcomes: Sequence[Outcome]) -> Iterator[tuple[Period, int]]:
        """The periods in the range asked for, each with the number of local changes that it explains."""
        reach = {each: settling(each) if each.kind == "lasting" else each for each in self.periods}
        windows = [lead.window for lead in self.doubted if lead.doubt != "idle"]
        windows += [
            Window(each.start, each.start + self.step) for each in self.changes if self._is_citywide(each)
        ]
        explained = Counter(
            next((each for each in reach if reach[each].overlap(one) > 0.2), None) for one in windows
        )
        for each in self.periods:
            if each.kind == "holiday":
                worth = explained[each] > 0 or abs((each.ratio or 1) - 1) >= _UNMOVED
            else:
                worth = each.kind not in ("surge", "lull") or not _is_local(each, data, outcomes)
            if worth and each.overlap(self.asked) > 0:
                yield each, explained[each]

    def lasting(self, data: Coverage, network: Network, weight: Floats) -> Iterator[Lasting]:
        for change in recount(self.changes, data):
            if self.asked.start <= change.start < self.asked.end and not self._is_citywide(change):
                _, name, lon, lat = describe(network, change.junctions, weight)
                junctions = tuple(change.junctions.tolist())
                yield Lasting(
                    name,
                    round(lon, 6),
                    round(lat, 6),
                    junctions,
                    change.start,
                    change.end,
                    change.before,
                    change.after,
                )

    def _is_citywide(self, change: LastingChange) -> bool:
        spans = (settling(each).window for each in self.periods if each.kind == "lasting")
        return any(span.start <= change.start < span.end for span in spans)


def without_repeats(outcomes: Sequence[Outcome], dated: Sequence[Dated]) -> tuple[Dated, ...]:
    """Less those that lie within a stronger finding's hours and streets: two leads can end in one outline."""
    anomalies = {(each.window, one.id): one for each in outcomes for one in each.anomalies}
    kept: list[tuple[Dated, Anomaly]] = []
    for each in sorted(dated, key=lambda each: -anomalies[each.window, each.anomaly].strength):
        own = anomalies[each.window, each.anomaly]
        if not any(
            each.window.share_in(stronger.window) >= 0.6
            and other.direction == own.direction
            and np.isin(own.junctions, other.junctions).mean() >= 0.5
            and not stands_out(each.window, _effect(own), stronger.window, _effect(other))
            for stronger, other in kept
        ):
            kept.append((each, own))
    return tuple(each for each, _ in kept)


def _effect(anomaly: Anomaly) -> float:
    return float(np.log((anomaly.observed + 0.5) / (anomaly.expected + 0.5)))


def _is_local(period: Period, data: Coverage, outcomes: Sequence[Outcome]) -> bool:
    """Whether findings make up most of what moved the city's total."""
    moved = data.count([period.window]).sum() * (1 - 1 / max(period.ratio or 1, 1e-3))
    found = (
        period.overlap(each.window) * (one.observed - one.expected)
        for each in outcomes
        for one in each.anomalies
    )
    return bool(sum(found) / moved > 0.6) if moved else False
