"""What happened to the whole city: gaps in the feed, holidays, surges, lulls and lasting changes."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from importlib.resources import files

import numpy as np
import pandas as pd

from tloho_geo.baseline.outages import runs_of
from tloho_geo.baseline.span import Window
from tloho_geo.support.arrays import Bools, Floats

_WEEKS_AROUND = 4
_GAP_EVENTS = 20  # an empty stretch that usually sees this many is not chance
_MOSTLY_MISSING = 0.1
_NOTABLE, _SCORE = np.log(1.3), 3.5
_SPELL_HOURS, _SPELL = 4, np.log(1.8)  # part of a day must move further than a whole one
_LASTING, _LASTING_DAYS = np.log(1.8), 21
_SUDDEN_DAYS = 8
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Period:
    """A stretch of time that concerns the whole city."""

    kind: str  # "gap", "holiday", "surge", "lull" or "lasting"
    window: Window
    ratio: float | None = None  # the city's total over the usual; for "lasting", after over before
    name: str = ""  # a holiday's

    def overlap(self, other: Window) -> float:
        """The share of another window that lies in this period."""
        return other.share_in(self.window)


def find_periods(hourly: pd.Series, span: Window, zone: str, hours: int) -> list[Period]:
    """In order of time. `hours` is 1, or 24 where stamps are dates."""
    first = pd.Timestamp(span.start).normalize()
    days = (pd.Timestamp(span.end - timedelta(minutes=1)).normalize() - first).days + 1
    index = pd.date_range(first, periods=days * 24, freq="h")
    counts = hourly.reindex(index, fill_value=0).to_numpy(float).reshape(-1, hours).sum(axis=1)
    starts, a_day = index[::hours], 24 // hours
    inside = np.asarray((starts + timedelta(hours=hours) > span.start) & (starts < span.end))
    day_has_events = np.repeat(counts.reshape(-1, a_day).any(axis=1), a_day)
    usual = _usual(counts, inside & day_has_events, 7 * a_day)

    def window(start: int, end: int, step: int = hours) -> Window:
        return Window(*(first.to_pydatetime() + timedelta(hours=int(each) * step) for each in (start, end)))

    gaps, known = [], inside.copy()
    for start, end in zip(*runs_of((counts == 0) & inside), strict=True):
        if usual[start:end].sum() >= _GAP_EVENTS and end - start >= min(
            2, a_day
        ):  # one is the clock's change
            gaps.append(Period("gap", window(start, end), 0.0))
            known[start:end] = False
    seen, due = ((each * known).reshape(-1, a_day).sum(axis=1) for each in (counts, usual))
    lasting = [
        Period("lasting", window(start, end, 24), ratio) for start, end, ratio in _lasting(seen, known, a_day)
    ]
    ratio, way = (seen + 0.5) / (due + 0.5), _unusual(seen, due, _NOTABLE)
    way[(ratio < _MOSTLY_MISSING) & (due >= 2 * _GAP_EVENTS)] = -2
    holidays = []
    for day, name in _holidays(zone, first.to_pydatetime(), days):
        if due[day] > 0:
            told = abs(seen[day] - due[day]) > 3 * np.sqrt(due[day] + 1)  # else too few events to say
            holidays.append(
                Period("holiday", window(day, day + 1, 24), float(ratio[day]) if told else None, name)
            )
            way[day] = 0
    moves = [
        Period(kind, window(start, end, 24), float(seen[start:end].sum() / due[start:end].sum()))
        for kind, sign in (("surge", 1), ("lull", -1), ("gap", -2))
        for start, end in zip(*runs_of(way == sign), strict=True)
    ]
    if a_day > _SPELL_HOURS:
        sums = [np.convolve(each * known, np.ones(_SPELL_HOURS), "same") for each in (counts, usual)]
        way = _unusual(sums[0], sums[1], _SPELL) * known
        spells = [
            Period(kind, window(start, end), float(counts[start:end].sum() / max(usual[start:end].sum(), 1)))
            for kind, sign in (("surge", 1), ("lull", -1))
            for start, end in zip(*runs_of(way == sign), strict=True)
            if end - start >= _SPELL_HOURS - 1
        ]
        moves += [each for each in spells if not any(told.overlap(each.window) for told in moves + holidays)]
    moves = [each for each in moves if not any(settling(change).overlap(each.window) for change in lasting)]
    return sorted([*gaps, *lasting, *holidays, *moves], key=lambda period: period.window)


def settling(change: Period) -> Period:
    """A lasting change with the weeks around it, in which what is usual mixes the two levels."""
    return Period(change.kind, Window(change.window.start - 14 * _DAY, change.window.end + 21 * _DAY))


def _usual(counts: Floats, known: Bools, cycle: int) -> Floats:
    """The middle of the same time of week in the weeks around; across a long gap, of all weeks."""
    padded = np.pad(np.where(known, counts, np.nan), (0, -len(counts) % cycle), constant_values=np.nan)
    weeks = pd.DataFrame(padded.reshape(-1, cycle))
    near = weeks.rolling(2 * _WEEKS_AROUND + 1, center=True, min_periods=3).median()
    return near.fillna(weeks.median()).fillna(0).to_numpy().ravel()[: len(counts)]


def _unusual(seen: Floats, due: Floats, notable: float) -> Floats:
    """+1 or -1 where the city moved notably, and far more than it ordinarily does."""
    change = np.log((seen + 0.5) / (due + 0.5))
    ordinary = 1.48 * np.median(np.abs(change[due > 0])) if due.any() else 0.0
    error = np.maximum(ordinary, np.sqrt(1.5 / (np.minimum(seen, due) / 2 + due / 2 + 0.5)))
    return np.sign(change) * ((np.abs(change) > np.maximum(notable, _SCORE * error)) & (due > 0))


def _lasting(daily: Floats, known: Bools, a_day: int) -> Iterator[tuple[int, int, float]]:
    """The days over which the city moved to another level and stayed there, and by how much."""
    whole = pd.Series(np.where(known.reshape(-1, a_day).all(axis=1), daily, np.nan))
    weekly = np.log(7 * whole.rolling(7, center=True, min_periods=6).mean() + 1)
    past = weekly.rolling(_LASTING_DAYS, min_periods=_LASTING_DAYS - 4).median()
    before, after = past.shift(4).to_numpy(), past.shift(-_LASTING_DAYS - 3).to_numpy()
    steps = np.nan_to_num(after - before)
    steps[np.abs(steps) < 6 * np.exp(-np.fmin(before, after) / 2)] = 0
    while np.abs(steps).max(initial=0) >= _LASTING:
        day = int(np.abs(steps).argmax())
        low = max(day - _LASTING_DAYS, 0)
        moved = (weekly.to_numpy()[low : day + _LASTING_DAYS] - before[day]) / steps[day]
        start = low + int(np.flatnonzero(np.append(True, moved < 0.1))[-1])
        end = low + int(np.argmax(np.append(moved > 0.85, True)))
        start = min(start, end)
        # A week's mean smears a sudden step over three days each way.
        trim = min(3, (end - start) // 2)
        if (
            end - start - 2 * trim <= _SUDDEN_DAYS * abs(steps[day]) / _LASTING
        ):  # else it is growth, or a season
            yield start + trim, max(end - trim, start + trim + 1), float(np.exp(steps[day]))
        steps[max(day - 2 * _LASTING_DAYS, 0) : day + 2 * _LASTING_DAYS] = 0


def _holidays(zone: str, first: datetime, days: int) -> list[tuple[int, str]]:
    """Public holidays of the country whose time zone this is, by day from `first`."""
    import holidays

    table = (files("tzdata") / "zoneinfo" / "zone.tab").read_text(encoding="utf-8")
    rows = (line.split("\t") for line in table.splitlines() if not line.startswith("#"))
    country = next((row[0] for row in rows if row[2] == zone), "")
    years = range(first.year, (first + days * _DAY).year + 1)
    try:
        calendar = holidays.country_holidays(country, years=years, language="en_US")
    except NotImplementedError:
        return []
    listed = ((each - first.date()).days for each in sorted(calendar))
    return [(day, calendar[first.date() + day * _DAY]) for day in listed if 0 <= day < days]
