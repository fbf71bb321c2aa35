"""Each reading covers its own stretch of time. They are put on one grid of periods, and no count is lost."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tloho_geo.events.readings.spool import Readings, run_starts
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.event_options import MONTH

HOUR, DAY, WEEK = 60, 1440, 10_080
_USUAL = np.array([1, 5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720, DAY, WEEK])  # minutes
_LATE = 0.1  # of a period: how far a stamp may be off the beat, and still be on it
_SILENT = 12  # periods that longer readings must cover, and the events in them, or sparse rows would pass
_ON_THE_BEAT = 0.98  # of readings; a few stray stamps need no finer grid


class Grid(NamedTuple):
    step: int  # minutes; `MONTH` where time is counted in calendar months of that length
    origin: int = 0

    @property
    def slots(self) -> int:
        """Periods in a week."""
        return WEEK // self.step if WEEK % self.step == 0 else 1

    def minutes(self, cell: Ints) -> Ints:
        if self.step == MONTH:
            return cell.astype("datetime64[M]").astype("datetime64[m]").astype(np.int64)
        return cell * self.step + self.origin


def usual_step(readings: Readings) -> int | None:
    """The commonest time from one reading of a series to its next."""
    gaps = np.diff(readings.start)[readings.continues[1:]]
    sizes, times = np.unique(gaps[gaps > 0], return_counts=True)
    if not len(sizes):
        return None
    nearest = _USUAL[np.abs(np.log(sizes[:, None] / _USUAL)).argmin(axis=1)]
    sizes = np.where(np.abs(sizes - nearest) <= _LATE * nearest, nearest, sizes)
    sizes[(sizes > 29.5 * DAY) & (sizes < 31.5 * DAY)] = MONTH
    return int(pd.Series(times).groupby(sizes).sum().idxmax())


def in_months(minute: Ints) -> Ints:
    return minute.astype("datetime64[m]").astype("datetime64[M]").astype(np.int64) * MONTH


def with_lengths(readings: Readings, step: int, ending: bool, fixed: bool) -> Readings:
    """From stamps, one to a series and time. Unless the step is `fixed`, some readings may be longer."""
    start, follows = readings.start, readings.continues
    before = np.where(follows, np.diff(start, prepend=0), 0)
    own = before if ending else np.roll(before, -1)
    # A clock's change, or a late stamp, makes a reading somewhat longer or shorter.
    length = np.where((own > 0) & (own < 1.5 * step), own, step)
    backward = np.full(len(start), ending)
    if not fixed:
        for rows, size, back in _longer(readings, before, step):
            length[rows], backward[rows] = size, back or ending
    # A date as an end is the last day, and is included.
    end = start + DAY * (DAY <= step < MONTH) + MONTH * (step == MONTH)
    return replace(readings, start=np.where(backward, end - length, start), length=length)


def _longer(readings: Readings, before: Ints, step: int) -> list[tuple[slice, int, bool]]:
    """Where a series turns from hourly to daily, say: the rows, their length, and if they end at their stamp.

    Rows that are far apart may only lack readings between them, so their counts must have grown to match.
    """
    series, value = readings.series, readings.value
    fine = (before == step) & (np.roll(before, -1) == step)
    count, rows = np.bincount(series, fine), np.bincount(series)
    usual = np.bincount(series, value * fine) / np.maximum(count, 1)
    firsts = run_starts(before, series)
    sizes, gap = np.diff(firsts, append=len(series)), before[firsts]
    regular = (gap >= 2 * step) & np.isin(gap, _USUAL) & (sizes * (gap / step - 1) >= _SILENT)
    regular &= (readings.start[firsts] % np.minimum(gap, DAY).clip(1) == 0) | (gap < DAY)
    found = []
    for first, size, length in zip(*(each[regular].tolist() for each in (firsts, sizes, gap)), strict=True):
        own = series[first]
        least = usual[own] * (length / step) ** 0.7  # nearer the sum of so many readings than one of them
        if count[own] < _SILENT:  # nothing to go by; and a stall that has only Saturdays is no weekly total
            if length <= DAY and (size > 0.8 * rows[own] or size >= _SILENT):
                found.append((slice(first - 1, first + size), length, False))
            continue
        # Of the rows at the run's two ends, one covers a gap of it; the other does only if it is as large.
        back = value[first - 1] < least <= value[first + size - 1]
        low = first - (not back)
        high = first + size - (not back and value[first + size - 1] < least)
        mean = value[low:high].mean()
        if least <= mean <= 3 * usual[own] * length / step and (mean - usual[own]) * size >= 3 * _SILENT:
            found.append((slice(low, high), length, bool(back)))
    return found


def choose_grid(readings: Readings, step: int) -> tuple[Grid, int]:
    """By the length that covers the most time, which is returned too. Finer, if beats differ."""
    if step == MONTH or not len(readings):
        return Grid(step), step
    lengths = np.where(np.isin(readings.length, _USUAL), readings.length, step)
    length = int(pd.Series(lengths).groupby(lengths).sum().idxmax())
    if length <= HOUR:
        return Grid(length), length
    unit = HOUR if length < DAY else DAY
    beats = pd.Series((readings.start[lengths == length] + int(_LATE * unit)) // unit * unit % length)
    origin = int(beats.mode()[0]) if length > DAY else 0
    return (Grid(length, origin) if np.mean(beats == origin) >= _ON_THE_BEAT else Grid(unit)), length


def on_grid(readings: Readings, grid: Grid) -> Readings:
    """With `start` as the period's number, and `length` as the minutes of it that are covered.

    A reading of several periods is shared out as the place's week usually is.
    """
    start = readings.start - grid.origin
    leeway = (_LATE * np.minimum(readings.length, grid.step)).astype(np.int64)
    first = (start + leeway) // grid.step
    sizes = np.maximum((start + readings.length + leeway) // grid.step - first, 1)
    single = replace(readings, start=first)
    if np.all(sizes == 1):
        return single
    row = np.repeat(np.arange(len(sizes)), sizes)
    shared, cells = sizes[row] > 1, single[row]
    cell = cells.start + np.arange(len(row)) - (sizes.cumsum() - sizes)[row]
    places = np.unique(cells.junction[shared])
    rhythm = weekly_means(single[sizes == 1], places, grid.slots)
    weight = np.ones(len(row))
    weight[shared] = rhythm[np.searchsorted(places, cells.junction[shared]), cell[shared] % grid.slots] + 1e-3
    value = cells.value * weight / np.bincount(row, weight)[row]
    return replace(cells, start=cell, length=np.where(shared, grid.step, cells.length), value=value)


def weekly_means(cells: Readings, places: Ints, slots: int) -> Floats:
    """(places, slots): the mean reading at each time of week. A place without any takes the others'."""
    slot, at = cells.start % slots, np.searchsorted(places, cells.junction).clip(0, len(places) - 1)
    own = places[at] == cells.junction
    total, rows = (
        np.bincount((at * slots + slot)[own], each, len(places) * slots).reshape(-1, slots)
        for each in (cells.value[own], None)
    )
    others = np.bincount(slot, cells.value, slots) / np.maximum(np.bincount(slot, None, slots), 1)
    return np.where(rows.any(axis=1, keepdims=True), total / np.maximum(rows, 1), others)
