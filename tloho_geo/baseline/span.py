"""Stretches of time, and which of them the data cover."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from tloho_geo.support.arrays import Ints
from tloho_geo.support.event_options import MONTH

_CUT_SHARE = 0.03  # of them, falling before the data begin or after they end
_CUT_EVENTS = 3  # a stretch that usually sees more than this is seldom empty by chance
_STRAY_ROWS = 5  # long after the rest: misdated rows, and no sign that the feed went on
_ARRIVED = 0.25  # of the usual citywide total
_STEPS = {"day": "D", "hour": "h", "minute": "min"}
_APART = pd.Timedelta(weeks=4)  # of silence, which parts the data from rows of other years
_LEAST_RUN = pd.Timedelta(weeks=2)  # a shorter stretch, so far from the rest, has no baseline
SILENT_EVENTS = 12  # fewer than these can be missing by chance
WEEK = timedelta(weeks=1)
DAY_MINUTES, WEEK_MINUTES = 24 * 60, 7 * 24 * 60
_EPOCH = datetime(1970, 1, 1)


class Window(NamedTuple):
    """Local clock time, from `start` up to but not including `end`."""

    start: datetime
    end: datetime

    def shifted(self, by: timedelta) -> "Window":
        return Window(self.start + by, self.end + by)

    def share_in(self, other: "Window") -> float:
        return max((min(self.end, other.end) - max(self.start, other.start)) / (self.end - self.start), 0.0)

    def __str__(self) -> str:
        ending = f"{self.end:%H:%M}" if self.end.date() == self.start.date() else f"{self.end:%Y-%m-%d %H:%M}"
        return f"{self.start:%Y-%m-%d %H:%M} to {ending}"


def minute_of(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(minutes=1)


def moment_of(minute: float) -> datetime:
    return _EPOCH + timedelta(minutes=float(minute))


def months_after(moment: datetime, months: int) -> datetime:
    return (pd.Timestamp(moment) + pd.DateOffset(months=int(months))).to_pydatetime()


class Timeline(Protocol):
    """What is needed of snapped events."""

    @property
    def hourly(self) -> pd.Series: ...
    @property
    def timezone(self) -> str: ...
    @property
    def resolution(self) -> str: ...
    @property
    def first(self) -> datetime: ...
    @property
    def last(self) -> datetime: ...
    @property
    def period(self) -> int | None: ...
    def count(self, windows: Sequence[tuple[datetime, datetime]]) -> Ints: ...


def data_span(events: Timeline) -> Window:
    """From the first stamp to the end of the last, leaving out strays such as a row dated 1970."""
    hours = events.hourly.index
    runs: list[Ints] = np.split(np.arange(len(hours)), np.flatnonzero(hours[1:] - hours[:-1] > _APART) + 1)
    runs = [run for run in runs if hours[run[-1]] - hours[run[0]] >= _LEAST_RUN] or runs
    runs[-1] = _less_stray_tail(runs[-1], events.hourly)
    step = _STEPS[events.resolution]
    first = max(pd.Timestamp(events.first), hours[runs[0][0]]).floor(step)
    last = min(pd.Timestamp(events.last), hours[runs[-1][-1]] + pd.Timedelta(minutes=59)).floor(step)
    if events.period == MONTH:
        return Window(first.to_pydatetime(), months_after(last, 1))
    return Window(
        first.to_pydatetime(),
        (last + max(pd.Timedelta(1, step), pd.Timedelta(minutes=events.period or 0))).to_pydatetime(),
    )


def _less_stray_tail(run: Ints, hourly: pd.Series) -> Ints:
    """Without the last few rows, where a silence that chance cannot make lies before them."""
    counts, hours = hourly.to_numpy()[run], hourly.index.to_numpy()[run].astype("datetime64[h]").astype(int)
    silence, tail = np.diff(hours), np.cumsum(counts[::-1])[::-1][1:]
    rate = counts.sum() / (hours[-1] - hours[0] + 1)
    # Longer than the nights and weekends that the data always have.
    odd = (
        silence > max(1.5 * np.quantile(silence, 1 - min(3 / len(silence), 0.5)), 3)
        if len(silence)
        else silence > 0
    )
    stray = odd & (tail <= max(_STRAY_ROWS, rate / 4)) & (silence * rate >= SILENT_EVENTS * tail)
    return run[: stray.argmax() + 1] if stray.any() else run


def mostly_missing(events: Timeline, window: Window) -> str:
    """Why a window's rows seem not to have arrived yet, or nothing."""
    total, *earlier = events.count([window.shifted(-WEEK * k * weeks_spanned(window)) for k in range(4)]).sum(
        axis=1
    )
    usual = float(np.median(earlier))
    if total < _ARRIVED * usual and total < usual - 4 * math.sqrt(usual):
        return f"{window} has {total:,} events where about {usual:,.0f} are usual"
    return ""


def cut_short(events: Timeline, span: Window, window: Window) -> str:
    """Why part of a window lies beyond the data's span, or nothing.

    No file ends on the stroke of midnight, so a missing part counts only if events are usual in it.
    """

    def matters(part: Window, step: timedelta) -> bool:
        if part.end - part.start > (window.end - window.start) / 2:
            return True
        parts, wholes = (events.count([each.shifted(step * k) for k in (1, 2, 3)]) for each in (part, window))
        missing, total = np.median(parts.sum(axis=1)), np.median(wholes.sum(axis=1))
        return bool(missing > max(_CUT_EVENTS * unit_of(wholes), _CUT_SHARE * total))

    if window.end > span.end and matters(Window(max(span.end, window.start), window.end), -WEEK):
        return f"incomplete: the events end during it, at {span.end:%Y-%m-%d %H:%M}"
    if window.start < span.start and matters(Window(window.start, min(span.start, window.end)), WEEK):
        return f"incomplete: the events begin during it, at {span.start:%Y-%m-%d %H:%M}"
    return ""


def unit_of(counts: Ints) -> int:
    """Counts given in tens vary as tens do."""
    return max(1, int(np.gcd.reduce(counts, axis=None)))


def weeks_spanned(window: Window) -> int:
    return max(1, math.ceil((window.end - window.start) / WEEK))
