"""Citywide totals by clock hour."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from tloho_geo.events.when import timezones
from tloho_geo.support.arrays import Ints


@dataclass
class Timeline:
    """Totals by clock hour, kept only for hours that have rows."""

    hours: Counter[int] = field(default_factory=Counter)
    first: float = np.inf
    last: float = -np.inf
    off_the_hour: bool = False

    def add(self, seconds: Ints, count: Ints) -> None:
        if not len(seconds):
            return
        codes, hours = pd.factorize(seconds // 3600)
        self.hours.update(
            dict(zip(hours.tolist(), np.bincount(codes, count).astype(np.int64).tolist(), strict=True))
        )
        self.first, self.last = min(self.first, int(seconds.min())), max(self.last, int(seconds.max()))
        self.off_the_hour = self.off_the_hour or bool(np.any(seconds % 3600))

    @property
    def resolution(self) -> str:
        return "minute" if self.off_the_hour else "hour" if any(hour % 24 for hour in self.hours) else "day"

    def notes(self, zone: str | None, *, converted: bool) -> list[str]:
        if self.hours and self.resolution == "day":
            return ["The stamps carry no time of day, so only whole days can be compared."]
        return timezones.clock_notes(hourly_series(self.hours), zone, converted=converted) if zone else []


def hourly_series(hours: dict[int, int]) -> pd.Series:
    filled = sorted(hour for hour, total in hours.items() if total)
    index = pd.DatetimeIndex((np.array(filled, np.int64) * 3600).astype("datetime64[s]"), name="hour")
    return pd.Series([hours[hour] for hour in filled], index.as_unit("us"), dtype=np.int64, name="events")


def moment(seconds: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=seconds)
