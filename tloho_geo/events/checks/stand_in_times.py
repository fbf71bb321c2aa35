"""Times of day and days of the month that stand in for unknown ones."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from tloho_geo.errors import InputError
from tloho_geo.events.checks.report import Report, percent
from tloho_geo.support.arrays import Ints

_STAND_INS = (0, 1, 720, 1439)  # minutes of the day
_NAMES = {0: " (midnight)", 720: " (noon)"}


def _tally(days: Ints) -> dict[int, int]:
    first = int(days.min())
    rows = np.bincount(days - first)
    filled = np.flatnonzero(rows)
    return dict(zip((filled + first).tolist(), rows[filled].tolist(), strict=True))


class StandInTimes:
    def __init__(self) -> None:
        self.daily: Counter[int] = Counter()
        self._clocks = np.zeros(1440, np.int64)
        self._daily_at: dict[int, Counter[int]] = defaultdict(Counter)

    def add(self, seconds: Ints) -> None:
        minutes = seconds // 60
        days = minutes // 1440
        clock = minutes - 1440 * days
        rows = np.bincount(clock, minlength=1440)
        self._clocks += rows
        self.daily.update(_tally(days))
        for minute in {*_STAND_INS, *np.flatnonzero(rows >= 0.09 * len(seconds)).tolist()}:
            if rows[minute]:
                self._daily_at[minute].update(_tally(days[clock == minute]))

    def check_days(self, name: str, report: Report) -> None:
        """Refuses dates that only say the month."""
        days = pd.DatetimeIndex(np.array(list(self.daily), "datetime64[D]"))
        rows = np.array(list(self.daily.values()))
        months, timeless = len(set(days.year * 12 + days.month)), np.count_nonzero(self._clocks) <= 2
        for which, there in (
            ("first", days.day == 1),
            ("15th", days.day == 15),
            ("last day", days.is_month_end),
        ):
            if there.all() and (months > 1 if timeless else months > 2) and (months > 3 or rows.sum() >= 20):
                raise InputError(
                    f"Every date of {name} is the {which} of a month, so it gives the year and month but no "
                    "day of the month, and its events cannot be placed on a date. Ask the publisher for full "
                    "dates, or name the columns that hold them with --time-col."
                )
            share = rows[there].sum() / rows.sum()
            ordinary = np.median(rows[~there]) if not there.all() else np.inf
            if there.sum() > 2 and share > 0.1 and np.median(rows[there]) >= max(3 * ordinary, 10):
                report.warnings.append(
                    f"{percent(share)} of the rows are dated the {which} of a month, which probably "
                    "stands for an unknown day. Keep those dates out of the window, and out of the baseline "
                    "with --exclude."
                )

    def check_clocks(self, report: Report) -> list[int]:
        """Returns the minutes of the day that were reported."""
        total, found = int(self._clocks.sum()), list[int]()
        if self._clocks[0] == total:
            return []  # plain dates, of which only whole days are compared
        ordinary = np.sort(self._clocks)[-4]
        for minute, at in sorted(self._daily_at.items(), key=lambda item: -self._clocks[item[0]]):
            days = np.array(list(self.daily))
            rows, all_rows = np.array([at[day] for day in self.daily]), np.array(list(self.daily.values()))
            shares, piled = rows / all_rows, int(self._clocks[minute])
            throughout = piled >= max(0.1 * total, 4 * ordinary, 10) and np.sum(rows > 1) > 1
            bad_days = (shares > 0.5) & (rows >= 20) & (minute in _STAND_INS)
            if len(found) == 2 or not (throughout or bad_days.any()):
                continue
            found.append(minute)
            clock = f"{minute // 60:02}:{minute % 60:02}"
            seen = f"{percent(piled / total)} of the rows ({piled:,})"
            if not throughout:
                first = np.datetime64(int(days[bad_days].min()), "D")
                seen = f"Most rows of {first}" + (
                    f" and {bad_days.sum() - 1:,} later days" if bad_days.sum() > 1 else ""
                )
            remedy = "Compare whole days" + (
                "." if piled == total else f", or leave them out with --drop-time {clock}."
            )
            report.warnings.append(
                f"{seen} are stamped {clock}{_NAMES.get(minute, '')}, so "
                f"{'most' if 2 * piled > total else 'those'} rows probably have no time of day. {remedy}"
            )
            sentence = (
                f"Rows with no time of day are stamped {clock}, which shifts this window's count. {remedy}"
            )
            report.add_shares("clock", sentence, days, shares, minute)
        return found
