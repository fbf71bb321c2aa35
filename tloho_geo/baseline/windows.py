"""Choosing the weeks that a window is compared with."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import UTC, date, timedelta
from typing import NamedTuple, Protocol
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from tloho_geo.baseline.span import (
    SILENT_EVENTS,
    WEEK,
    Timeline,
    Window,
    cut_short,
    data_span,
    unit_of,
    weeks_spanned,
)
from tloho_geo.errors import InputError
from tloho_geo.support.arrays import Bools, Floats, Ints

FEWEST_WEEKS = 3
_FARTHEST_WEEKS = 30 * 52
_HALF_EMPTY = 0.55  # of the usual citywide total
_SILENT_SHARE = 0.2  # of a usual window's events, falling in hours that are empty


class Skipped(NamedTuple):
    window: Window
    reason: str


class Readings(Timeline, Protocol):
    """A timeline that knows when places were out of service."""

    of_places: bool

    def like_for_like(self, window: Window, others: Sequence[Window]) -> tuple[Ints, Bools]: ...


@dataclass(frozen=True, eq=False)
class Comparison:
    """Counts in a window and in its baseline windows."""

    window: Window
    baseline: tuple[Window, ...]  # in order of time
    counts: Ints  # (1 + baseline windows, junctions), the window itself first
    skipped: tuple[Skipped, ...] = ()
    warnings: tuple[str, ...] = ()
    unread: Bools | None = None  # as `counts`: where a count is no reading of the usual, and must not be used
    history: Floats | None = None  # (weeks, junctions) a longer record, in order of time; NaN where unread
    leads: tuple[tuple[int, Ints], ...] = ()  # what a search saw in this window: a sign and junctions each

    @property
    def citywide_ratio(self) -> float:
        """The whole city's total against its mean in the baseline, less any week that was twice the usual."""
        read = np.ones(self.counts.shape[1], bool) if self.unread is None else ~self.unread.any(axis=0)
        total, *others = (self.counts[:, read] if self.counts[1:, read].any() else self.counts).sum(axis=1)
        usual = np.median(others)
        return float(total / np.mean([each for each in others if each <= 2 * usual + 4 * math.sqrt(usual)]))


def reach(window: Window, weeks: int) -> Window:
    """The stretch of time in which baseline windows are looked for."""
    offsets = _offsets(window, weeks, past_only=False)
    return Window(window.start + min(offsets), window.end + max(offsets))


def compare_weeks(
    events: Readings,
    window: Window,
    *,
    weeks: int = 8,
    exclude: Collection[date] = (),
    past_only: bool = False,
) -> Comparison:
    """Count the window, and the same clock time and weekday in the nearest weeks that have data."""
    _check_resolution(window, events.resolution)
    if (
        events.period
        and events.period > 60
        and (window.end - window.start) % timedelta(minutes=events.period)
    ):
        raise InputError(
            f"Each reading covers {events.period / 60:g} hours. Give a window of whole readings."
        )
    stamps = events.hourly.index
    first, last = stamps[0], stamps[-1] + timedelta(hours=1)
    candidates = [window.shifted(offset) for offset in _offsets(window, weeks, past_only)]
    candidates = [each for each in candidates if each.end > first and each.start < last]
    counts = events.count([window, *candidates])
    totals = counts.sum(axis=1)
    if totals[0] == 0:
        where = "a gap in the data" if first < window.end and window.start < last else "outside the data"
        raise InputError(
            f"There are no events from {window}: the window is {where}, which run from "
            f"{first:%Y-%m-%d} to {stamps[-1]:%Y-%m-%d}. Choose another --start and --end."
        )
    profiles = np.array([_hours(events.hourly, each) for each in [window, *candidates]])
    # What is usual comes from the nearest weeks with data, so that growth or a season is not taken for a gap.
    typical = 1 + np.flatnonzero(totals[1:])[: max(weeks, 8)]
    unit, span = unit_of(counts), data_span(events)
    usual = np.median(profiles[typical], axis=0) if len(typical) > 1 else 0 * profiles[0]
    usual_total = float(np.median(totals[typical])) if len(typical) > 1 else 0.0
    faults = [
        (cut_short(events, span, each) if total else "") or _fault(total, profile, usual_total, usual, unit)
        for each, total, profile in zip([window, *candidates], totals, profiles, strict=True)
    ]
    used: list[int] = []
    sound: list[int] = []
    skipped: list[Skipped] = []
    farthest = timedelta.max
    for row, candidate in enumerate(candidates, 1):
        distance = abs(candidate.start - window.start)
        reason = _excluded(candidate, exclude) or faults[row] or _clock_change(candidate, events.timezone)
        sound += [row] * (not reason)
        if reason and distance <= farthest:
            skipped.append(Skipped(candidate, reason))
        elif not reason and len(used) < weeks:
            used.append(row)
            farthest = distance if len(used) == weeks else farthest
    if len(used) < min(weeks, FEWEST_WEEKS):
        data = Window(first, stamps[-1])
        raise InputError(_too_few(window, len(used), min(weeks, FEWEST_WEEKS), skipped, past_only, data))
    used.sort(key=lambda row: candidates[row - 1])
    sound.sort(key=lambda row: candidates[row - 1])
    surplus, unread = events.like_for_like(window, candidates)
    counts = counts - surplus
    return Comparison(
        window=window,
        baseline=tuple(candidates[row - 1] for row in used),
        counts=counts[[0, *used]],
        skipped=tuple(sorted(skipped)),
        warnings=tuple(_warnings(faults[0], _clock_change(window, events.timezone), len(used), weeks)),
        unread=unread[[0, *used]] if unread[[0, *used]].any() else None,
        history=np.where(unread, np.nan, counts)[sound] if events.of_places else None,
    )


def _offsets(window: Window, weeks: int, past_only: bool) -> list[timedelta]:
    """Whole weeks, nearest first and the past before the future, that never overlap the window."""
    stride, signs = weeks_spanned(window), (-1,) if past_only else (-1, 1)
    if stride > 53:
        raise InputError(f"The window runs from {window}, over a year. Check --start and --end.")
    steps = min(max(26, 3 * weeks), _FARTHEST_WEEKS // stride)
    return [WEEK * stride * sign * step for step in range(1, steps + 1) for sign in signs]


def _check_resolution(window: Window, resolution: str) -> None:
    if resolution == "day" and any(edge.hour or edge.minute for edge in window):
        raise InputError(
            "The events have dates but no time of day. Give --start and --end as whole dates, "
            "or name the column with the time through --time-col."
        )
    if resolution == "hour" and any(edge.minute for edge in window):
        raise InputError("The events are stamped to the hour. Give --start and --end on the hour.")


def _hours(hourly: pd.Series, window: Window) -> Floats:
    """Citywide totals for each clock hour that the window touches."""
    start = np.datetime64(window.start, "h")
    size = math.ceil((np.datetime64(window.end, "m") - start) / np.timedelta64(1, "h"))
    stamps = hourly.index.to_numpy()
    low, high = np.searchsorted(stamps, np.array([start, start + size]).astype(stamps.dtype))
    profile = np.zeros(size)
    profile[(stamps[low:high] - start) // np.timedelta64(1, "h")] = hourly.to_numpy()[low:high]
    return profile


def _fault(total: int, profile: Floats, usual: float, usual_hours: Floats, unit: int) -> str:
    """Why a window looks like missing data, or nothing."""
    if total == 0:
        return "gap in the data: no events in the whole city"
    silent = (profile == 0) & (usual_hours > 0)
    # Scattered empty hours are chance in thin data; an outage empties hours in a row.
    outage = max(np.bincount(np.cumsum(profile > 0), usual_hours * silent))
    if outage >= SILENT_EVENTS * unit and usual_hours[silent].sum() >= _SILENT_SHARE * usual_hours.sum():
        return f"gap in the data: {silent.sum()} of its {len(profile)} hours are empty"
    if total < _HALF_EMPTY * usual and total < usual - 4 * math.sqrt(usual * unit):
        return f"half empty: {total:,} events where about {usual:,.0f} are usual"
    return ""


def _excluded(window: Window, exclude: Collection[date]) -> str:
    last = (window.end - timedelta(minutes=1)).date()
    days = sorted(day for day in exclude if window.start.date() <= day <= last)
    return f"excluded: {days[0]}" if days else ""


def _clock_change(window: Window, zone: str) -> str:
    start, end = (edge.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC) for edge in window)
    stretch = (end - start) / (window.end - window.start)
    return "the clocks changed during it" if abs(stretch - 1) > 0.05 else ""


def _too_few(
    window: Window, found: int, needed: int, skipped: list[Skipped], past_only: bool, data: Window
) -> str:
    remedy = "Add events from more weeks" + (", or drop --past-only." if past_only else ".")
    if (stride := weeks_spanned(window)) > 1:
        remedy = (
            f"A window this long is compared with others {stride} weeks apart. Shorten it, or add events."
        )
    lost = f" {len(skipped)} more were skipped (one: {skipped[0].reason})." if skipped else ""
    return (
        f"Only {found} baseline week(s) have data at this weekday and time, and {needed} are needed. "
        f"The events run from {data.start:%Y-%m-%d} to {data.end:%Y-%m-%d}.{lost} {remedy}"
    )


def _warnings(fault: str, clock_change: str, found: int, weeks: int) -> list[str]:
    warnings = []
    if fault:
        warnings.append(
            f"The window itself looks like a gap in the data ({fault.partition(': ')[2]}). Check that the "
            "export is complete: missing records can pass for a change."
        )
    if clock_change:
        warnings.append("The clocks changed during the window, which shows in the citywide figure.")
    if found < weeks:
        warnings.append(f"Only {found} of {weeks} baseline weeks have data. More would sharpen the result.")
    return warnings
