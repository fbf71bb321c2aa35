"""Flaws in the data, and which of them could pass for a finding."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from tloho_geo.support.arrays import Floats, Ints

_DAY, _WEEK = 1440, 10_080
_GOOD_PART = 1 / 3


@dataclass(frozen=True)
class Flaw:
    """Doubtful events, in cells of `width` minutes.

    With `junctions`, each amount is a number of events at that junction. Without, it is a share of all the
    city's events, and `usual` is the share outside the cells.
    """

    kind: str  # repeats, overlap, readings, batch, fallback, huge or clock
    sentence: str
    starts: tuple[int, ...]  # minutes since 1970, on the city's clock
    amounts: tuple[float, ...]
    junctions: tuple[int, ...] = ()
    width: int = 1
    usual: float = 0.0
    clock: int | None = None  # the minute of the day that rows without a time were given


def explaining(
    flaws: Iterable[Flaw], start: datetime, end: datetime, junctions: Ints, observed: float, expected: float
) -> list[str]:
    """A sentence for each flaw that could account for a third or more of `observed - expected`."""
    first, last = _minute(start), _minute(end)
    difference, found = observed - expected, dict[str, None]()
    if last <= first or not difference:
        return []
    for flaw in flaws:
        if flaw.clock is not None:
            effect = _moved(flaw, first, last, observed, expected)
        elif flaw.junctions:
            now, usual = _now_and_usual(flaw, first, last, np.isin(flaw.junctions, junctions))
            effect = now - usual
        else:
            now, usual = _now_and_usual(flaw, first, last, None)
            # One minute's rows are given as a share of their day, of which the window may be a part.
            if flaw.kind == "batch":
                now = _of_window(now * (last - first), last - first)
            effect = now * observed - usual * expected
        part = effect / difference
        # Rows under one stamp may be true, as a mass arrest's are: they matter if the rest shows little.
        if flaw.kind == "batch" and part < 0.8 and _stands_out(observed - effect, expected):
            continue
        if part >= _GOOD_PART:
            found[flaw.sentence] = None
    return list(found)


def _minute(moment: datetime) -> int:
    return (moment.replace(tzinfo=None) - datetime(1970, 1, 1)) // timedelta(minutes=1)


def _stands_out(observed: float, expected: float) -> bool:
    return bool(observed > max(2 * expected, expected + 4 * np.sqrt(expected) + 3))


def _overlap(flaw: Flaw, first: int, last: int) -> Floats:
    starts = np.asarray(flaw.starts, float)
    return np.asarray(np.clip(np.minimum(starts + flaw.width, last) - np.maximum(starts, first), 0, None))


def _now_and_usual(flaw: Flaw, first: int, last: int, here: np.ndarray | None) -> tuple[float, float]:
    """The flaw's amount in the window, and its median in the same hours of the weeks around."""
    amounts = np.asarray(flaw.amounts, float)

    def amount(shift: int) -> float:
        overlap = _overlap(flaw, first + shift, last + shift)
        if here is not None:
            return float(amounts[here & (overlap > 0)].sum())
        return flaw.usual + float((amounts - flaw.usual) @ overlap) / (last - first)

    # The data may stop on either side of the window, so the fuller side speaks.
    sides = [np.median([amount(way * weeks * _WEEK) for weeks in (1, 2, 3)]) for way in (-1, 1)]
    return amount(0), float(max(sides))


def _of_window(share: float, minutes: int) -> float:
    """A share of a day's events that lies on one minute, as a share of a window around that minute."""
    return share / max(share + (1 - share) * minutes / _DAY, 1e-9)


def _moved(flaw: Flaw, first: int, last: int, observed: float, expected: float) -> float:
    """What rows without a time add to a window that holds their stamp, or take from one that does not."""
    shares, effect = dict(zip(flaw.starts, flaw.amounts, strict=True)), 0.0
    for day in {first // _DAY * _DAY, (last - 1) // _DAY * _DAY}:
        minutes = min(day + _DAY, last) - max(day, first)
        if minutes == _DAY:
            continue  # their dates are right
        share, weight = shares.get(day, flaw.usual), minutes / (last - first)
        if first <= day + (flaw.clock or 0) < last:
            now, usual = (_of_window(each, last - first) for each in (share, flaw.usual))
            effect += now * observed - usual * expected
        else:
            effect -= weight * expected * (share - flaw.usual) / max(1 - flaw.usual, 1e-9)
    return effect
