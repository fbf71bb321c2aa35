"""Lasting changes in plain counts. The search measures them against the city, and within one frame."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from tloho_geo.baseline.coverage import Coverage
from tloho_geo.baseline.outages import minute_of
from tloho_geo.baseline.span import WEEK, Window
from tloho_geo.findings.leads import LastingChange
from tloho_geo.support.arrays import Ints

_BEFORE = 4 * WEEK  # near enough to be of the same season
_NOTABLE = 1.25  # a place that kept its level while the city moved did not change


def recount(changes: Sequence[LastingChange], data: Coverage) -> list[LastingChange]:
    """Those that the counts bear out, in order of time, with their mean events a week."""
    told: list[LastingChange] = []
    for change in sorted(changes, key=lambda each: each.start, reverse=True):
        rose = change.after > change.before
        counted = _counted(data, change.junctions, change.start, change.end or _undone(change, told), rose)
        if not counted and change.end:  # it stood out only from what followed, so its end is the change
            counted = _counted(data, change.junctions, change.end, None, not rose)
        told += filter(None, [counted])
    return sorted(told, key=lambda each: each.start)


def _undone(change: LastingChange, later: Sequence[LastingChange]) -> datetime | None:
    """A frame does not see an end that lies beyond it, but a later one sees the way back."""
    starts = (
        each.start
        for each in later
        if each.start > change.start
        and (each.after > each.before) != (change.after > change.before)
        and np.isin(change.junctions, each.junctions).all()
    )
    return min(starts, default=None)


def _counted(
    data: Coverage, junctions: Ints, start: datetime, end: datetime | None, rose: bool
) -> LastingChange | None:
    before = _weekly(data, junctions, Window(start - _BEFORE, start))
    after = _weekly(data, junctions, Window(start, end or data.span.end))
    if before is None or after is None:
        return None
    moved = after > _NOTABLE * before if rose else before > _NOTABLE * after
    return LastingChange(junctions, start, end, before, after) if moved else None


def _weekly(data: Coverage, junctions: Ints, span: Window) -> float | None:
    """Each place's mean over the days that it was read, summed. None with under a week of them."""
    step = timedelta(minutes=max(data.period or 0, 1440))
    days = [
        Window(span.start + k * step, span.start + (k + 1) * step)
        for k in range(-((span.start - span.end) // step))
    ]
    column = np.full(data.junctions, len(junctions))  # the last is the rest of the city
    column[junctions] = np.arange(len(junctions))
    counts, rows = np.zeros((2, len(days), len(junctions) + 1))
    for minute, junction, count in data.records(span):
        cells = (minute - minute_of(span.start)) // (step // timedelta(minutes=1)), column[junction]
        np.add.at(counts, cells, count)
        np.add.at(rows, cells, 1)
    # A closed station that still writes zeros has readings, though it is told as out of service.
    read = (counts.sum(axis=1, keepdims=True) > 0) & ((rows[:, :-1] > 0) | ~data.unread(days)[:, junctions])
    if int(read.any(axis=1).sum()) * step < WEEK:
        return None
    return float((counts[:, :-1].sum(axis=0) / np.maximum(read.sum(axis=0), 1)).sum() * (WEEK / step))
