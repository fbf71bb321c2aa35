"""Choosing the weeks that a window is compared with."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import UTC, date, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from tloho_geo.baseline.baselines import Baselines, FrameModel
from tloho_geo.baseline.coverage import Coverage
from tloho_geo.baseline.expected import Expected, expected_in
from tloho_geo.baseline.frames import Clock
from tloho_geo.baseline.kernels.cells import UNREAD
from tloho_geo.baseline.level import FEWEST_WEEKS as FEWEST_WEEKS
from tloho_geo.baseline.span import WEEK, cut_short, weeks_spanned
from tloho_geo.baseline.span import Window as Window
from tloho_geo.errors import InputError
from tloho_geo.support.arrays import Bools, Floats, Ints
from tloho_geo.support.event_options import MONTH
from tloho_geo.support.holidays import area_code, holiday_names

_FARTHEST_WEEKS = 30 * 52  # bounds the search for comparison weeks of a window of months
_HALF_EMPTY, _SURELY = 0.55, 4.0  # of the area's usual total, and the strength of that shortfall
_HALF = "half empty"
_GAP_SHARE = 0.2  # of a window's time
_UNREAD_SHARE = 0.1  # of a comparison week; a shorter outage is within the noise
_POOLED_EVENTS = 5.0  # of a pooled site are shared out as all its events are, and the rest as the weeks' are


class Skipped(NamedTuple):
    window: Window
    reason: str


@dataclass(frozen=True, eq=False)
class Comparison:
    """Counts in a window and in its baseline windows."""

    window: Window
    baseline: tuple[Window, ...]  # in order of time
    counts: Ints  # (1 + baseline windows, junctions), the window itself first
    skipped: tuple[Skipped, ...] = ()
    warnings: tuple[str, ...] = ()
    unread: Bools | None = None  # as `counts`: where a count is no reading of the usual, and must not be used
    leads: tuple[tuple[int, Ints], ...] = ()  # what a search saw in this window: a sign and junctions each
    expected: Expected | None = None  # by junction; None in folders of formats 1 and 2
    placebos: tuple[Expected, ...] = ()  # the same for each comparison week, where they are analysed too

    @property
    def citywide_ratio(self) -> float:
        """The whole area's total over its usual one."""
        if self.expected and self.expected.area > 0:
            return float(self.counts[0] @ (self.expected.mean > 0) / self.expected.area)
        read = np.ones(self.counts.shape[1], bool) if self.unread is None else ~self.unread.any(axis=0)
        total, *others = (self.counts[:, read] if self.counts[1:, read].any() else self.counts).sum(axis=1)
        usual = np.median(others)
        return float(total / np.mean([each for each in others if each <= 2 * usual + 4 * math.sqrt(usual)]))


def reach(window: Window, weeks: int) -> Window:
    """The stretch of time in which baseline windows are looked for."""
    offsets = _offsets(window, weeks, past_only=False)
    return Window(window.start + min(offsets), window.end + max(offsets))


def compare_weeks(
    baselines: Baselines, window: Window, placebos: bool = False, fewest: int = FEWEST_WEEKS
) -> Comparison:
    """Count the window, and the same clock time and weekday in the nearest weeks that have data."""
    data, study = baselines.data, baselines.study
    _check(window, data)
    model, span = baselines.around(window), data.span
    inside = Window(
        max(span.start, model.counted.frame.span.start), min(span.end, model.counted.frame.span.end)
    )
    used: list[Window] = []
    skipped: list[Skipped] = []
    for each in _like(window, model.clock, study.weeks, study.past_only):
        enough = len(used) == study.weeks
        if enough and abs(each.start - window.start) > abs(used[-1].start - window.start):
            break
        if not each.share_in(inside) or each.share_in(model.counted.frame.span) < 1:
            continue
        reason = (
            _excluded(each, study.exclude) or _fault(data, model, each) or _clock_change(each, data.timezone)
        )
        if reason:
            skipped.append(Skipped(each, reason))
        elif not enough:
            used.append(each)
    if len(used) < (fewest := min(study.weeks, fewest)):
        stamps = Window(data.hourly.index[0], data.hourly.index[-1])
        raise InputError(_too_few(window, len(used), fewest, skipped, study.past_only, stamps))
    windows = [window, *sorted(used)]
    counts, unread = data.count(windows), _unread(model, windows, baselines.totals > 0)
    # The earliest weeks have no past, so with `past_only` each is set against the others' counts instead.
    rows, placebos = np.arange(len(windows)), placebos and not study.past_only
    orders = [rows, *(np.roll(rows[1:], -week) for week in range(len(used) * placebos))]
    expected, *others = (
        _expected(baselines, model, [windows[row] for row in order], counts[order], unread[order])
        for order in orders
    )
    if not expected.mean.any():
        raise InputError(
            "No place has readings both in the window and in the comparison weeks. Choose another window."
        )
    fault, clocks = _fault(data, model, window), _clock_change(window, data.timezone)
    holiday = _holiday(baselines, window) if fault.startswith(_HALF) else ""
    return Comparison(
        window=window,
        baseline=tuple(windows[1:]),
        counts=counts,
        skipped=tuple(sorted(skipped)),
        warnings=tuple(_warnings(fault, holiday, clocks, len(used), study.weeks)),
        unread=unread if unread.any() else None,
        expected=expected,
        placebos=tuple(others),
    )


def nothing_to_compare(unread: Bools) -> Bools:
    """The sites with no reading in the window, which is the first row, or in too few other weeks."""
    return np.asarray(unread[0] | ((~unread[1:]).sum(axis=0) < min(FEWEST_WEEKS, len(unread) - 1)))


def _expected(
    baselines: Baselines, model: FrameModel, windows: list[Window], counts: Ints, unread: Bools
) -> Expected:
    (start, end), *others = map(model.clock.steps_of, windows)
    expected = expected_in(model.baseline, model.sites.adjacency(), start, end, others)
    site_of = model.sites.of_junction
    share = _shares(np.maximum(baselines.totals - counts[0], 0) + 1e-3 * (baselines.totals > 0), site_of)
    if np.bincount(site_of, share > 0).max() > 1:  # sites were pooled, and the weeks say how they divide
        share = _shares(counts[1:].sum(axis=0) + _POOLED_EVENTS * share, site_of)
        expected = replace(expected, error=max(expected.error, 1 / len(others)))
    return expected.shared_out(site_of, share * ~nothing_to_compare(unread))


def _shares(weight: Floats, site_of: Ints) -> Floats:
    return np.asarray(weight / np.maximum(np.bincount(site_of, weight), 1e-30)[site_of])


def _unread(model: FrameModel, windows: list[Window], active: Bools) -> Bools:
    """(windows, junctions). A place out for under half of the window is compared on the hours read."""
    unread = []
    for row, window in enumerate(windows):
        start, end = model.clock.steps_of(window)
        out = model.baseline.sites.unmasked[:, start:end] == UNREAD
        for site, low, high in model.counted.late:  # a backlog's sum is true, but no part of it is
            out[site, max(low - start, 0) : max(high - start, 0)] |= not (start <= low and high <= end)
        fed = ~out.all(axis=0)
        unread.append(out[:, fed].sum(axis=1) > (_UNREAD_SHARE if row else 0.5) * fed.sum())
    return np.array(unread)[:, model.sites.of_junction] & active


def _like(window: Window, clock: Clock, weeks: int, past_only: bool) -> list[Window]:
    """The same hours of other weeks; of counts by the month, other months."""
    if clock.day != MONTH:
        return [window.shifted(offset) for offset in _offsets(window, weeks, past_only)]
    (start, end), signs = clock.steps_of(window), (-1,) if past_only else (-1, 1)
    shifts = ((end - start) * sign * step for step in range(1, 3 * weeks + 1) for sign in signs)
    return [clock.window(start + each, end + each) for each in shifts]


def _offsets(window: Window, weeks: int, past_only: bool) -> list[timedelta]:
    """Whole weeks, nearest first and the past before the future, that never overlap the window."""
    stride, signs = weeks_spanned(window), (-1,) if past_only else (-1, 1)
    if stride > 53:
        raise InputError(f"The window runs from {window}, over a year. Check --start and --end.")
    steps = min(max(26, 3 * weeks), _FARTHEST_WEEKS // stride)
    return [WEEK * stride * sign * step for step in range(1, steps + 1) for sign in signs]


def _check(window: Window, data: Coverage) -> None:
    _offsets(window, 1, False)
    if data.resolution == "day" and any(edge.hour or edge.minute for edge in window):
        raise InputError(
            "The events have dates but no time of day. Give --start and --end as whole dates, "
            "or name the column with the time through --time-col."
        )
    if data.resolution == "hour" and any(edge.minute for edge in window):
        raise InputError("The events are stamped to the hour. Give --start and --end on the hour.")
    if data.period == MONTH:
        if any(edge.day != 1 for edge in window):
            raise InputError(
                "The counts are by the month. Give the first of a month as --start and as --end."
            )
    elif data.period and data.period > 60 and (window.end - window.start) % timedelta(minutes=data.period):
        raise InputError(f"Each reading covers {data.period / 60:g} hours. Give a window of whole readings.")
    if data.is_empty(window):
        first, last = data.hourly.index[[0, -1]]
        within = first < window.end and window.start < last + timedelta(hours=1)
        where = "a gap in" if within else "outside"
        raise InputError(
            f"There are no events from {window}: the window is {where} the data, "
            f"which run from {first:%Y-%m-%d} to {last:%Y-%m-%d}. Choose another --start and --end."
        )


def _fault(data: Coverage, model: FrameModel, window: Window) -> str:
    """Why a window looks like missing data, or nothing. Only the model tells a gap from a dry spell."""
    area, (start, end) = model.baseline.area, model.clock.steps_of(window)
    if short := cut_short(data, data.span, window):
        return short
    minutes = np.diff(model.clock.minutes_at(np.arange(start, end + 1)))
    gap = (model.baseline.sites.unmasked[:, start:end].max(axis=0) == UNREAD) & (
        model.counted.state[start:end] != UNREAD
    )
    if gap.all():
        return "gap in the data: no events in the whole city"
    if minutes @ gap >= _GAP_SHARE * minutes.sum():
        return f"gap in the data: {minutes @ gap / 60:.0f} of its {minutes.sum() / 60:.0f} hours are empty"
    ratio = area.cells.counts[0, start:end].sum() / max(area.expected[0, start:end].sum(), 1e-9)
    if ratio < _HALF_EMPTY and area.strength(np.zeros(1, int), start, end, 1.0) < -_SURELY:
        total, usual = data.count([window]).sum(), model.baseline.area_usual(start, end).sum()
        return f"{_HALF}: {total:,} events where about {usual:,.0f} are usual"
    return ""


def _holiday(baselines: Baselines, window: Window) -> str:
    network, last = baselines.network, (window.end - timedelta(minutes=1)).date()
    calendar = area_code(baselines.study.holidays, network.lon, network.lat, baselines.totals.astype(float))
    return next(iter(holiday_names(calendar, window.start.date(), last).values()), "")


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


def _warnings(fault: str, holiday: str, clock_change: str, found: int, weeks: int) -> list[str]:
    warnings = []
    if holiday:
        warnings.append(
            f"The window falls on {holiday}, and the whole area is quiet ({fault.partition(': ')[2]})."
        )
    elif fault:
        warnings.append(
            f"The window itself looks like a gap in the data ({fault.partition(': ')[2]}). Check that the "
            "export is complete: missing records can pass for a change."
        )
    if clock_change:
        warnings.append("The clocks changed during the window, which shows in the citywide figure.")
    if found < weeks:
        warnings.append(f"Only {found} of {weeks} baseline weeks have data. More would sharpen the result.")
    return warnings
