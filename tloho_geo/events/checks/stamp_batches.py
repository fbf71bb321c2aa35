"""Rows that were entered together under one stamp, at one point or all over the city."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from tloho_geo.events.checks.report import MOST_SPOTS, Report, stamp_text
from tloho_geo.events.checks.rows import Rows
from tloho_geo.events.leaving_out import mixed
from tloho_geo.support.flaws import Flaw

_FEW, _MANY = 5, 10  # rows that can make a finding, and rows that are worth a warning
_AROUND = 1_800  # seconds in which a true rush would show too


class _Pile(NamedTuple):
    rows: int
    events: int
    seconds: int
    place: int | None  # None: all over the city
    junction: int


def _at_points(rows: Rows) -> list[_Pile]:
    keys = mixed(rows.seconds, rows.place).astype(np.uint32)  # half the bits sort twice as fast
    ordered = np.sort(keys)
    crowded, sizes = np.unique(
        ordered[_FEW - 1 :][ordered[_FEW - 1 :] == ordered[: 1 - _FEW]], return_counts=True
    )
    found = []
    for key in crowded[np.argsort(-sizes, kind="stable")[:MOST_SPOTS]]:
        members = np.flatnonzero(keys == key)
        members = members[rows.seconds[members] == np.median(rows.seconds[members])]
        if len(members) < _FEW:
            continue
        seconds, place, junction = (
            int(each[members[0]]) for each in (rows.seconds, rows.place, rows.junction)
        )
        around = np.sum(np.abs(rows.seconds[rows.place == place] - seconds) <= _AROUND) - len(members)
        if len(members) >= 2 * around:
            found.append(_Pile(len(members), int(rows.count[members].sum()), seconds, place, junction))
    return found


def _citywide(rows: Rows) -> list[_Pile]:
    codes, stamps = pd.factorize(rows.seconds)
    sizes = np.bincount(codes)
    if len(stamps) < 20 or sizes.max() < 2 * _MANY:
        return []
    order = np.argsort(stamps)
    stamps, sizes = stamps[order], sizes[order]
    # People round to the hour, so full hours are compared with each other.
    hourly = sizes[stamps % 3600 == 0]
    usual = np.quantile(sizes, 0.99, method="lower")
    on_hours = np.quantile(hourly, 0.9, method="lower") if len(hourly) >= 20 else usual
    odd = np.flatnonzero(
        sizes >= np.maximum(2 * _MANY, 6 * np.where(stamps % 3600, usual, max(usual, on_hours)))
    )
    found = []
    for at in odd[np.argsort(-sizes[odd], kind="stable")[:MOST_SPOTS]]:
        beside = np.delete(sizes[max(at - 3, 0) : at + 4], min(at, 3))
        if sizes[at] >= 5 * np.median(beside):
            events = int(rows.count[rows.seconds == stamps[at]].sum())
            found.append(_Pile(int(sizes[at]), events, int(stamps[at]), None, -1))
    return found


class StampBatches:
    def __init__(self) -> None:
        self._piles: list[_Pile] = []

    def add(self, rows: Rows) -> None:
        """The same rows may come again, in a larger set."""
        if not rows.has_fine_stamps:
            return
        found = sorted([*self._piles, *_at_points(rows), *_citywide(rows)], key=lambda pile: pile.rows)
        largest = {(pile.seconds, pile.place): pile for pile in found}
        self._piles = sorted(largest.values(), key=lambda pile: (-pile.rows, pile.seconds))[: 3 * MOST_SPOTS]

    def check(self, repeats: Rows, clocks: Collection[int], daily: dict[int, int], report: Report) -> None:
        """`repeats` and `clocks` have been reported already. `daily` is the rows of each day."""
        piles: list[_Pile] = []
        for pile in self._piles:
            known = repeats.seconds == pile.seconds
            if pile.place is not None:
                known &= repeats.place == pile.place
            at_one_point = pile.place is None and any(
                other.seconds == pile.seconds and other.place is not None and 2 * other.rows > pile.rows
                for other in self._piles
            )
            if 2 * known.sum() < pile.rows and pile.seconds // 60 % 1440 not in clocks and not at_one_point:
                piles.append(pile)
        for pile in piles[:MOST_SPOTS]:
            stamp = stamp_text(pile.seconds)
            sentence = (
                f"{pile.rows:,} rows {'in the city' if pile.place is None else 'at one point here'} are all "
                f'stamped {stamp}, and may be one batch or incident. --drop-time "{stamp}" leaves them out.'
            )
            if pile.place is None:
                share = round(pile.rows / daily[pile.seconds // 86_400], 3)
                report.flaws.append(Flaw("batch", sentence, (pile.seconds // 60,), (share,)))
            else:
                report.add_spot("batch", sentence, pile.seconds, pile.junction, pile.events - 1)
        if large := [pile for pile in piles if pile.rows >= _MANY]:
            shown = ", ".join(
                f"{pile.rows:,} {'across the city' if pile.place is None else 'at one point'} at "
                f"{stamp_text(pile.seconds)}"
                for pile in large[:3]
            )
            report.warnings.append(
                f"Many rows share one stamp: {shown}{', and more' if len(large) > 3 else ''}. They may have "
                "been entered as a batch, or be the people of one incident. "
                f'--drop-time "{stamp_text(large[0].seconds)}" leaves a stamp out, and --distinct time-place '
                "counts the rows of one time and place once."
            )
