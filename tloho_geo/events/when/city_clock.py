"""Reading a table's time columns onto the city's clock."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from tloho_geo.events.when import periods, stamps, timezones
from tloho_geo.events.when.stamps import DAY
from tloho_geo.support.arrays import Bools, Floats
from tloho_geo.support.event_options import MONTH

_EARLIEST, _LATEST = -69 * 365.25 * DAY, 130 * 365.25 * DAY  # 1901 and 2100


def is_plausible(seconds: Floats) -> Bools:
    """Whether stamps are real ones, unlike the 1900-01-01, 1970-01-01 and 9999-12-31 that mean unknown."""
    return np.asarray((seconds >= _EARLIEST) & (seconds < _LATEST) & (np.abs(seconds) >= DAY))


@dataclass(frozen=True)
class TimeColumns:
    # Date, or year, month and day; then perhaps clock, minute and meridiem. Or a week or month, and its year.
    roles: Mapping[str, str]
    clock_style: str = "hours"
    source_tz: str | None = None  # of stamps without an offset; "local" also disregards offsets
    order: str | None = None
    sunday: bool = False  # numbered weeks start on it
    day_start: int = 0  # seconds: earlier clocks are those of the morning after the date

    @property
    def columns(self) -> list[str]:
        return list(self.roles.values())

    @property
    def length(self) -> int | None:
        """Minutes, where the columns name a week or a month."""
        if "week" in self.roles:
            return 7 * DAY // 60
        return MONTH if "month" in self.roles and "day" not in self.roles else None

    def clocks(self, columns: Mapping[str, pa.Array]) -> Floats:
        """Seconds since each row's date began."""
        return self._clocks({role: columns[name] for role, name in self.roles.items()})[0]

    def _clocks(self, parts: Mapping[str, pa.Array]) -> tuple[Floats, Floats]:
        clock, offset = stamps.read_time_of_day(parts, self.clock_style)
        return clock + DAY * (clock < self.day_start), offset

    def read(self, columns: Mapping[str, pa.Array], zone: str) -> tuple[Floats, bool]:
        """Seconds on the zone's clock (NaN where unreadable), and whether any had to be converted."""
        parts = {role: columns[name] for role, name in self.roles.items()}
        if self.length:
            return periods.read_periods(parts, self.sunday), False
        if "date" in parts:
            seconds, absolute = stamps.read_stamps(
                parts["date"], self.order, offsets=self.source_tz != "local"
            )
        else:
            seconds = stamps.read_calendar(parts["year"], parts["month"], parts["day"])
            absolute = np.zeros(len(seconds), bool)
        if "clock" in parts:
            # A date published as an instant is either UTC's midnight or the city's.
            shifted = absolute & is_plausible(seconds) & (seconds % DAY != 0)
            seconds[shifted] = timezones.to_clock(seconds[shifted], zone)
            clock, offset = self._clocks(parts)
            absolute = ~np.isnan(offset) & (self.source_tz != "local")
            seconds = seconds // DAY * DAY + clock - np.where(absolute, offset, 0)
        elif "minute" in parts:
            seconds = stamps.with_minutes(seconds, parts["minute"])
        elif self.day_start:
            seconds += DAY * (seconds % DAY < self.day_start)
        if self.source_tz == "local":
            return seconds, False
        real = is_plausible(seconds)
        if self.source_tz and self.source_tz != zone:
            seconds[real & ~absolute] = timezones.to_utc(seconds[real & ~absolute], self.source_tz)
            absolute = ~np.isnan(seconds)
        moved = absolute & real
        if moved.any():
            seconds[moved] = timezones.to_clock(seconds[moved], zone)
        return seconds, bool(moved.any())
