"""From running totals, or a level, to what was added between one reading and the next."""

from collections import Counter
from dataclasses import replace

import numpy as np

from tloho_geo.events.readings.spool import Readings
from tloho_geo.support.arrays import Bools, Floats

FIRST = "the first reading of a running total or level"
FELL = "a running total that was corrected, or leapt"
LONG_AFTER = "a running total or level after a long gap"
_LONGEST_GAP = 7  # readings, or days if that is longer: over more, sharing out would invent a course
_SMALL = 10  # events; a correction of fewer does no harm
_LEAP, _LEAST_LEAP = (
    100,
    100_000,
)  # times a large rise of the table, and events: no outbreak, but another meter
_AFTER_RESET = 3  # times a large rise of its own, which is as much as a meter shows just after a reset


def differences(readings: Readings, kind: str, step: int, dropped: Counter[str]) -> tuple[Readings, int]:
    """`kind` is as --values has it. Also returns how often a total went back to zero."""
    if kind == "totals":
        readings = readings[~(dips := _dips(readings))]
        dropped[FELL] += int(dips.sum())
    later = np.flatnonzero(readings.continues)
    dropped[FIRST] += len(readings) - len(later)
    before, after = readings[later - 1], readings[later]
    rise: Floats = after.value - before.value
    resets = 0
    if kind == "totals":
        rise, resets = _mended(rise, before, after)
    else:
        rise = np.maximum(rise if kind == "rises" else -rise, 0)
    length = after.start - before.start
    late = (length > _LONGEST_GAP * max(step, 1440)) & (rise >= 0)
    dropped.update({FELL: int(np.sum(~(rise >= 0))), LONG_AFTER: int(late.sum())})
    return replace(before, length=length, value=rise)[(rise >= 0) & ~late], resets


def _dips(readings: Readings) -> Bools:
    """Readings far below or above both neighbours, as when a meter answers 0 once, or by a slip."""
    value, follows = readings.value, readings.continues
    before, after = np.roll(value, 1), np.roll(value, -1)
    off = np.maximum(before - value, value - after)
    odd = follows & np.roll(follows, -1) & (after >= before) & (off > np.maximum(after - before, _SMALL))
    return np.asarray(odd & ~np.roll(odd, 1))


def _mended(rise: Floats, before: Readings, after: Readings) -> tuple[Floats, int]:
    """NaN, or below 0, where what was counted is unknown."""
    series = after.series
    backwards = np.bincount(series, rise < 0) > 3 * np.bincount(series, rise > 0) + _SMALL
    rise = np.where(backwards[series], -rise, rise)
    if not np.any(rise > 0):
        return rise, 0
    rise[rise > max(_LEAP * float(np.quantile(rise[rise > 0], 0.99, method="lower")), _LEAST_LEAP)] = np.nan
    large = np.zeros(series.max() + 1)
    np.maximum.at(large, series[rise > 0], rise[rise > 0])
    back = np.flatnonzero((rise < 0) & (after.value < before.value / 2))
    old, new, large = before.value[back], after.value[back], large[series[back]]
    # A register that is full starts again from 0, and what it counted until then is known.
    top = np.zeros(series.max() + 1)
    np.maximum.at(top, series, before.value)
    counted = np.where(new <= _AFTER_RESET * large, new, np.nan)
    for base in (2, 10):
        room = base ** np.ceil(np.log(top[series[back]] + 1) / np.log(base) - 1e-9)
        carried, possible = (
            room - old + new,
            (room > np.maximum(3 * large, 999)) & ((base == 10) | (np.log2(room) % 8 == 0)),
        )
        full = possible & (carried <= 1.5 * large)
        # Where most were full, so is one that filled on a busy day. Where few of many were, it is chance.
        most = full.sum() > 0.6 * len(back)
        full = possible & (carried < room / 2) if most else full & (len(back) < _SMALL)
        counted = np.where(full, carried, counted)
    rise[back] = counted
    return rise, int(np.sum(counted >= 0))
