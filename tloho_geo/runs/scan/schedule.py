"""Which windows a scan looks at. All are on the local clock, like their baselines."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from tloho_geo.baseline.coverage import Coverage
from tloho_geo.baseline.span import Window, cut_short, mostly_missing
from tloho_geo.errors import InputError
from tloho_geo.findings.episodes import HISTORY
from tloho_geo.study import parse_time

MOST_WINDOWS = 100_000  # eleven years of hours
_MOST_WAITED = timedelta(days=3)
_DAY = timedelta(days=1)
_MONDAY = datetime(2001, 1, 1)  # every night's --latest counts its windows from here
_CLOCK = r"(\d{1,2})(?::([0-5]\d))?"


@dataclass(frozen=True)
class Schedule:
    """Windows of one `length`, `stride` apart, the first `offset` after midnight."""

    first: date | None = None  # None: as the data do
    last: date | None = None  # the last day on which a window starts
    offset: timedelta = timedelta()
    length: timedelta = _DAY
    stride: timedelta = _DAY
    latest: bool = False

    @classmethod
    def of(
        cls, first: Any = None, last: Any = None, hours: Any = None, every: Any = None, latest: bool = False
    ) -> "Schedule":
        """From the arguments of `scan`. With neither `hours` nor `every`, the windows are whole days."""
        days = cls(_date("--from", first), _date("--to", last), latest=bool(latest))
        if days.first and days.last and days.last < days.first:
            raise InputError(f"--to ({days.last}) comes before --from ({days.first}). Both are included.")
        if latest and days.first:
            raise InputError("--latest looks at one window, the newest. Drop --from, or drop --latest.")
        if hours is not None and every is not None:
            raise InputError("Give --hours for one block a day, or --every for the whole day, but not both.")
        if every is not None:
            return replace(days, length=_every(every), stride=_every(every))
        if hours is not None:
            start, end = _hours(hours)
            return replace(days, offset=start, length=(end - start) % _DAY or _DAY)
        return days

    @property
    def span(self) -> Window | None:
        """All the time that the windows cover, if that is known before the events are read."""
        if self.first is None or self.last is None:
            return None
        return Window(_midnight(self.first), _midnight(self.last) + _DAY + self.length)

    def windows(self, data: Coverage) -> list[Window]:
        """In order of time."""
        self._check_resolution(data.resolution)
        first, last = self._days(data)
        since = data.span.start.date()
        # Days beyond the data would only pad the calendar.
        start = _midnight(first) + self.offset
        start += self.stride * max(0, (_midnight(since) - start) // self.stride)
        size = math.ceil((_midnight(last) + _DAY - start) / self.stride)
        if size > MOST_WINDOWS:
            raise InputError(
                f"That is {size:,} windows, and a scan takes {MOST_WINDOWS:,}. Narrow --from and --to."
            )
        return list(self._existing((start + self.stride * k for k in range(size)), data.timezone))

    def days(self, data: Coverage) -> Window:
        """The whole days asked for that have data."""
        first, last = self._days(data)
        return Window(_midnight(max(first, data.span.start.date())), _midnight(last) + _DAY)

    def with_history(self, asked: Iterable[Window], data: Coverage) -> list[Window]:
        """These windows, and the earlier ones that each is ranked against."""
        step = self.stride * math.ceil(_DAY / self.stride)  # the same time of day, if there is one
        windows = {each.shifted(-step * back) for each in asked for back in range(HISTORY + 1)}
        return sorted(each for each in windows if each.end > data.span.start)

    def between(self, since: datetime, newest: Window, data: Coverage) -> Iterator[Window]:
        """The windows before the newest that end after `since`."""
        back = min(math.ceil((newest.end - max(since, data.span.start)) / self.stride), MOST_WINDOWS)
        return self._existing((newest.start - self.stride * k for k in range(1, back)), data.timezone)

    def holds(self, window: Window) -> bool:
        return (
            window.end - window.start == self.length
            and not (window.start - _MONDAY - self.offset) % self.stride
        )

    def flags(self) -> str:
        """This schedule on the command line."""
        words = [f"--{flag} {day}" for flag, day in (("from", self.first), ("to", self.last)) if day]
        if self.stride != _DAY:
            words.append(f"--every {self.stride / timedelta(hours=1):g}")
        elif self.offset or self.length != _DAY:
            start = _MONDAY + self.offset
            words.append(f"--hours {start:%H:%M}-{start + self.length:%H:%M}")
        return " ".join(words + ["--latest"] * self.latest)

    def _days(self, data: Coverage) -> tuple[date, date]:
        since, until = data.span.start.date(), (data.span.end - timedelta(minutes=1)).date()
        first, last = self.first or since, self.last or until
        if first > until or last < since:
            raise InputError(
                f"The events run from {since} to {until}, and none fall in the range to scan. "
                "Choose another --from and --to."
            )
        return first, min(last, until)

    def newest(self, data: Coverage) -> tuple[Window, str]:
        """The newest complete window, and why a later one must wait for its rows."""
        self._check_resolution(data.resolution)
        # Rows dated in the future are mistakes, and a window that is still running is not complete.
        now = datetime.now(ZoneInfo(data.timezone)).replace(tzinfo=None)
        limit = min(data.span.end, now - self.length)
        if self.last:
            limit = min(limit, _midnight(self.last) + _DAY - timedelta(minutes=1))
        start = limit - (limit - _MONDAY - self.offset) % self.stride
        starts = (start - self.stride * k for k in range((start - data.span.start) // self.stride + 1))
        thin: list[tuple[Window, str]] = []
        for window in self._existing(starts, data.timezone):
            if data.is_empty(window) or cut_short(data, data.span, window):
                continue
            if missing := mostly_missing(data, window):
                thin.append((window, missing))
                if thin[0][0].start - window.start < _MOST_WAITED:
                    continue
                return thin[0][0], ""  # so many thin days are the city's new level
            return window, f"Waiting for more rows: {thin[0][1]}. It will be looked at again." if thin else ""
        raise InputError(
            f"No window is complete: the events run from {data.span}. Add events, or check --hours and --to."
        )

    def _existing(self, starts: Iterator[datetime], zone: str) -> Iterator[Window]:
        """Windows, less those inside the hour that the clocks skip."""
        for start in starts:
            window = Window(start, start + self.length)
            opens, closes = (edge.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC) for edge in window)
            if opens < closes:
                yield window

    def _check_resolution(self, resolution: str) -> None:
        if resolution == "day" and (self.offset or self.length % _DAY):
            raise InputError(
                "The events have dates but no time of day, so only whole days can be scanned. Drop --hours "
                "and --every, give --every 168 for weeks, or name the time's column with --time-col."
            )
        if resolution == "hour" and (self.offset.seconds % 3600 or self.length.seconds % 3600):
            raise InputError("The events are stamped to the hour. Give --hours on the hour.")


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time())


def _date(flag: str, value: Any) -> date | None:
    if value is None:
        return None
    try:
        moment = parse_time(flag, value)
    except InputError:
        raise InputError(f"{flag} {value!r} is not a date. Write it as 2014-06-29.") from None
    if moment.time() != time():
        raise InputError(f"{flag} takes a date, such as {moment.date()}. Give the time of day with --hours.")
    return moment.date()


def _every(value: Any) -> timedelta:
    found = re.fullmatch(r"(\d{1,4})(?:\.0*)?\s*h?", str(value).strip().lower())
    if not found or not int(found[1]):
        raise InputError(f"--every takes a whole number of hours from 1 to 9999, such as 6, not {value!r}.")
    return timedelta(hours=int(found[1]))


def _hours(value: Any) -> tuple[timedelta, timedelta]:
    text = "-".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    if found := re.fullmatch(rf"\s*{_CLOCK}\s*[-–]\s*{_CLOCK}\s*", text):
        start, end = (timedelta(hours=int(found[k]), minutes=int(found[k + 1] or 0)) for k in (1, 3))
        if start < _DAY and end <= _DAY:
            return start, end
    raise InputError(
        f"--hours {value!r} is not a block of hours. Write it on the 24-hour clock, as 12-18, 07:30-09:30, "
        "or 22-02 for one that crosses midnight."
    )
