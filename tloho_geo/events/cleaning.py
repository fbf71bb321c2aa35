"""Turning planned tables into clean batches of time, place and count, with every other row accounted for."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa

from tloho_geo.events import names
from tloho_geo.events.numbers import read_numbers
from tloho_geo.events.plans import End, Plan, TablePlan
from tloho_geo.events.tables import Batch, as_text, is_blank, listing
from tloho_geo.events.when import stamps, timezones
from tloho_geo.events.when.city_clock import is_plausible
from tloho_geo.events.where.coordinates import PlaceColumns, is_degrees
from tloho_geo.support.arrays import Bools, Floats, Ints
from tloho_geo.support.progress import Progress

FILTERED = "filtered out by --where"
BROKEN = "not valid JSON"
TOO_SHORT = "row cut short"
TOO_LONG = "more fields than the header"
NO_TIME = "no time"
BAD_TIME = "unreadable time"
UNLIKELY_TIME = "placeholder or implausible date"
NO_PLACE = "no coordinates"
BAD_PLACE = "unreadable coordinates"
AT_ZERO = "coordinates at 0,0"
OFF_EARTH = "coordinates out of range"
BAD_COUNT = "count missing, negative or not whole"
_MAX_COUNT = 10**9
_REMEDIES = {
    BAD_TIME: "Check --time-col and --date-order.",
    BAD_PLACE: "Check --x-col and --y-col, or --point-col.",
    OFF_EARTH: "Check --x-col, --y-col and --crs.",
    AT_ZERO: "The publisher left the positions out. For trips, --at chooses the other end.",
    BAD_COUNT: "Check --count-col.",
    TOO_LONG: "Export the file again with its text in quotes.",
}


@dataclass(frozen=True)
class Events:
    """Clean rows."""

    seconds: Ints  # since 1970, on the city's clock
    lon: Floats  # NaN only while the coordinate system is an open question
    lat: Floats
    count: Ints
    table: str


@dataclass
class Ledger:
    """What became of the rows."""

    read: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)  # reason -> the first value dropped for it
    seen: dict[str, dict[str, None]] = field(default_factory=dict)  # some values of each --where column
    other_order: dict[str, tuple[int, str]] = field(default_factory=dict)  # table -> rows, and an example
    clean: Counter[str] = field(default_factory=Counter)  # rows by table
    checksums: Counter[str] = field(default_factory=Counter)
    converted: bool = False

    def questions(self) -> list[str]:
        """What reading has shown to be wrong with the settings."""
        found = [
            f"{name}: {rows:,} dates, such as {example!r}, do not fit the order of day and month that the "
            "others were read in. Set --date-order, or split the file if it mixes both."
            for name, (rows, example) in self.other_order.items()
            if rows > 0.02 * self.clean[name]
        ]
        wanted = self.read - self.dropped[FILTERED]
        if self.read and not wanted:
            held = "; ".join(
                f"{name!r} holds {listing(list(values), 12)}" for name, values in self.seen.items()
            )
            return [f"No row passes --where. {held}."]
        reasons = [reason for reason, _ in self.dropped.most_common() if reason != FILTERED]
        misread = sum(
            self.dropped[reason] for reason in (BAD_TIME, BAD_PLACE, OFF_EARTH, BAD_COUNT, TOO_LONG)
        )
        if reasons and not found and (not self.clean.total() or misread * 2 > wanted):
            example = f", such as {self.examples[reasons[0]]}" if reasons[0] in self.examples else ""
            remedy = _REMEDIES.get(reasons[0], "Check --time-col, --x-col and --y-col.")
            found.append(
                f"{'Most rows' if self.clean.total() else 'The rows'} cannot be used: "
                f"{self.dropped[reasons[0]]:,} of {wanted:,} have {reasons[0]}{example}. {remedy}"
            )
        return found

    def notes(self, plan: Plan) -> list[str]:
        notes = [f"The first row with {reason}: {example}." for reason, example in self.examples.items()]
        if self.converted:
            notes.append(
                f"Stamps were converted to local time in {plan.zone}; --tz changes the zone."
                if plan.zone
                else "Stamps are shown in UTC until the position or --tz gives the city's zone."
            )
        else:
            notes.append("Stamps were taken as local clock time. If they are UTC, set --source-tz UTC.")
        if any(len(table.ends) > 1 for table in plan.tables):
            notes.append("Both ends of each trip are counted, so the figures are trip ends: two to a row.")
        if len(self.clean) > 1 and (idle := [name for name, rows in self.clean.items() if not rows]):
            notes.append(f"No row of {listing(idle, 5)} could be used.")
        alike: dict[tuple[int, int], str] = {}
        for name, rows in self.clean.items():
            twin = alike.setdefault((rows, self.checksums[name]), name)
            if rows and twin != name:
                notes.append(f"{name} seems to repeat {twin}, and both were counted. If so, give only one.")
        return notes


class _Sieve:
    """Drops rows for the first reason that applies to them."""

    def __init__(self, batch: Batch, table: str, ledger: Ledger) -> None:
        self.kept = np.ones(batch.rows, bool)
        self._batch, self._table, self._ledger = batch, table, ledger

    def drop(self, reason: str, rows: Bools | None, show: Sequence[str] = ()) -> None:
        if rows is None or not (rows := rows & self.kept).any():
            return
        self.kept &= ~rows
        self._ledger.dropped[reason] += int(rows.sum())
        if show and reason not in self._ledger.examples:
            first = int(rows.argmax())
            values = [as_text(self._batch.columns[name][first : first + 1])[0].as_py() for name in show]
            self._ledger.examples[reason] = f"{listing(values)} in {self._table}"

    def drop_unread(self, rows: Bools, columns: Sequence[str], blank: str, unreadable: str) -> None:
        if (rows & self.kept).any():
            empty = np.any([is_blank(self._batch.columns[name]) for name in columns], axis=0)
            self.drop(blank, rows & empty)
            self.drop(unreadable, rows, columns)


def _passes(values: pa.Array, wanted: list[str], seen: dict[str, None]) -> Bools:
    """Equal as text, whatever the case and accents, or equal as numbers."""
    distinct = as_text(values).fill_null("").dictionary_encode()
    texts = distinct.dictionary.to_pylist()
    if len(seen) < 50:
        seen.update(dict.fromkeys(texts[:50]))
    accepted = {names.fold(text) for text in as_text(pa.array(wanted)).to_pylist()}
    passes = np.array([names.fold(text) in accepted for text in texts], bool)
    numbers = read_numbers(pa.array(wanted))
    passes |= np.isin(read_numbers(distinct.dictionary), numbers[np.abs(numbers) < 2**53])
    return np.asarray(passes[np.asarray(distinct.indices)])


def _strays(place: PlaceColumns, x: Floats, y: Floats) -> Bools:
    """Rows far from the others, as a row is whose fields have moved along by one."""
    if place.centre is None:
        return np.ones(len(x), bool)
    reach = 2 if is_degrees(place.centre) else 200_000
    return np.asarray(~((np.abs(x - place.centre[0]) < reach) & (np.abs(y - place.centre[1]) < reach)))


def _note_other_order(batch: Batch, end: End, unread: Bools, table: str, ledger: Ledger) -> None:
    """Count the dates that would be valid in another order: many mean that the file mixes two."""
    if "date" not in end.time.roles or not unread.any():
        return
    values = batch.columns[end.time.roles["date"]].filter(unread)
    if stamps.is_typed(values):
        return
    other = np.isnan(stamps.read_stamps(values, end.time.order).seconds) & ~np.isnan(
        stamps.read_stamps(values).seconds
    )
    if other.any():
        rows, example = ledger.other_order.get(table, (0, str(values[int(other.argmax())])))
        ledger.other_order[table] = rows + int(other.sum()), example


def _clean(batch: Batch, plan: TablePlan, end: End, zone: str, ledger: Ledger) -> Events:
    name = plan.table.name
    ledger.read += batch.rows
    sieve = _Sieve(batch, name, ledger)
    sieve.drop(BROKEN, batch.broken)
    for column, wanted in plan.where.items():
        sieve.drop(FILTERED, ~_passes(batch.columns[column], wanted, ledger.seen.setdefault(column, {})))

    seconds, converted = end.time.read(batch.columns, zone)
    ledger.converted |= converted
    x, y = end.place.raw(batch.columns)
    untimed, unplaced = np.isnan(seconds), np.isnan(x) | np.isnan(y)
    if batch.too_short is not None:
        sieve.drop(TOO_SHORT, batch.too_short & (untimed | unplaced))
    if batch.too_long is not None:
        sieve.drop(TOO_LONG, batch.too_long & (untimed | _strays(end.place, x, y)))
    _note_other_order(batch, end, untimed & sieve.kept, name, ledger)
    sieve.drop_unread(untimed, end.time.columns, NO_TIME, BAD_TIME)
    sieve.drop(UNLIKELY_TIME, ~is_plausible(seconds), end.time.columns)
    sieve.drop_unread(unplaced, end.place.columns, NO_PLACE, BAD_PLACE)
    sieve.drop(AT_ZERO, end.place.is_placeholder(x, y))
    if end.place.unknown_crs:
        lon = lat = np.full(batch.rows, np.nan)
    else:
        lon, lat = map(np.asarray, end.place.degrees(x, y))
        sieve.drop(OFF_EARTH, ~((np.abs(lon) <= 180) & (np.abs(lat) < 90)), end.place.columns)
    count: Floats = np.ones(batch.rows)
    if plan.count:
        count = read_numbers(batch.columns[plan.count], grouped=plan.count_grouped)
        sieve.drop(BAD_COUNT, ~((count >= 0) & (count <= _MAX_COUNT) & (count % 1 == 0)), [plan.count])

    kept = sieve.kept
    events = Events(seconds[kept].astype(np.int64), lon[kept], lat[kept], count[kept].astype(np.int64), name)
    ledger.clean[name] += len(events.seconds)
    ledger.checksums[name] += int(events.seconds.sum()) + int(np.nan_to_num(events.lat * 1e4).round().sum())
    return events


def clean_batches(plan: Plan, ledger: Ledger, progress: Progress) -> Iterator[Events]:
    for done, planned in enumerate(plan.tables):
        for batch in planned.table.batches(planned.columns):
            for end in planned.ends if batch.rows else ():
                events = _clean(batch, planned, end, plan.zone or "UTC", ledger)
                if len(events.seconds):
                    yield events
            progress("Reading events", (done + (batch.fraction or 0)) / len(plan.tables))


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
