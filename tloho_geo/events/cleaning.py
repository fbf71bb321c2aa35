"""Turning planned tables into clean batches of time, place and count, with every other row accounted for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from tloho_geo.events import names
from tloho_geo.events.leaving_out import REPEATED, LeavingOut, mixed, point_codes
from tloho_geo.events.ledger import (
    AT_ZERO,
    BAD_COUNT,
    BAD_PLACE,
    BAD_TIME,
    BROKEN,
    FILTERED,
    NEGATIVE_READING,
    NO_ID,
    NO_PLACE,
    NO_READING,
    NO_TIME,
    OFF_EARTH,
    TOO_LONG,
    TOO_SHORT,
    UNKNOWN_ID,
    UNLIKELY_TIME,
    Ledger,
)
from tloho_geo.events.numbers import read_numbers
from tloho_geo.events.places.ends import PlaceIds
from tloho_geo.events.places.keys import encode
from tloho_geo.events.plans import Plan
from tloho_geo.events.table_plan import End, TablePlan
from tloho_geo.events.tables import Batch, as_text, is_blank, listing
from tloho_geo.events.when import stamps
from tloho_geo.events.when.city_clock import is_plausible
from tloho_geo.events.where.coordinates import PlaceColumns, is_degrees
from tloho_geo.support.arrays import Bools, Floats, Ints
from tloho_geo.support.progress import Progress

_MOST_UNKNOWN_IDS = 10_000
_MAX_COUNT = 10**9


@dataclass(frozen=True)
class Events:
    """Clean rows."""

    seconds: Ints  # since 1970, on the city's clock
    lon: Floats  # NaN only while the coordinate system is an open question, or if ids say where
    lat: Floats
    count: Ints
    table: str
    place: Ints | None = None  # the junction, where an id gave it
    label: pa.Array | None = None
    readings: bool = False
    end: int = 0  # 1 for a trip's second end
    ids: dict[str, pa.Array] = field(default_factory=dict)  # the columns that may be an incident's id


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


def _degrees(sieve: _Sieve, place: PlaceColumns, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    sieve.drop_unread(np.isnan(x) | np.isnan(y), place.columns, NO_PLACE, BAD_PLACE)
    sieve.drop(AT_ZERO, place.is_placeholder(x, y))
    if place.unknown_crs:
        return np.full(len(x), np.nan), np.full(len(x), np.nan)
    lon, lat = map(np.asarray, place.degrees(x, y))
    sieve.drop(OFF_EARTH, ~((np.abs(lon) <= 180) & (np.abs(lat) < 90)), place.columns)
    return lon, lat


def _drop_unknown(sieve: _Sieve, codes: Ints, ids: list[str], unplaced: Bools, ledger: Ledger) -> None:
    sieve.drop(NO_ID, codes < 0)
    if len(ledger.unknown_ids) < _MOST_UNKNOWN_IDS:
        for code, rows in zip(*np.unique(codes[unplaced & sieve.kept], return_counts=True), strict=True):
            ledger.unknown_ids[ids[code]] += int(rows)
    sieve.drop(UNKNOWN_ID, unplaced)
    ledger.matched += int(sieve.kept.sum())


def _counts(sieve: _Sieve, batch: Batch, end: End) -> Floats:
    if not end.count:
        return np.ones(batch.rows)
    count = read_numbers(batch.columns[end.count], grouped=end.count_grouped)
    if end.readings:
        sieve.drop_unread(np.isnan(count), [end.count], NO_READING, BAD_COUNT)
        sieve.drop(NEGATIVE_READING, count < 0, [end.count])
    sieve.drop(BAD_COUNT, ~((count >= 0) & (count <= _MAX_COUNT) & (count % 1 == 0)), [end.count])
    return count


def _clean(batch: Batch, plan: TablePlan, side: int, zone: str, ledger: Ledger) -> Events:
    name, end = plan.table.name, plan.ends[side]
    ledger.read += batch.rows
    sieve = _Sieve(batch, name, ledger)
    sieve.drop(BROKEN, batch.broken)
    for column, wanted in plan.where.items():
        sieve.drop(FILTERED, ~_passes(batch.columns[column], wanted, ledger.seen.setdefault(column, {})))

    seconds, converted = end.time.read(batch.columns, zone)
    ledger.converted |= converted
    untimed, place = np.isnan(seconds), None
    if isinstance(end.place, PlaceIds):
        codes, ids = encode(batch.columns[end.place.column])
        place = np.append(end.place.key.find(ids), -1)[codes]
        x = y = np.where(place < 0, np.nan, 0.0)
    else:
        x, y = end.place.raw(batch.columns)
    unplaced = np.isnan(x) | np.isnan(y)
    if batch.too_short is not None:
        sieve.drop(TOO_SHORT, batch.too_short & (untimed | unplaced))
    if batch.too_long is not None:
        # Nothing shows whether a count has moved along, as a position far from the others does.
        moved = unplaced | bool(end.count) if isinstance(end.place, PlaceIds) else _strays(end.place, x, y)
        sieve.drop(TOO_LONG, batch.too_long & (untimed | moved))
    _note_other_order(batch, end, untimed & sieve.kept, name, ledger)
    sieve.drop_unread(untimed, end.time.columns, NO_TIME, BAD_TIME)
    sieve.drop(UNLIKELY_TIME, ~is_plausible(seconds), end.time.columns)
    if isinstance(end.place, PlaceIds):
        _drop_unknown(sieve, codes, ids, unplaced, ledger)
        lon = lat = np.full(batch.rows, np.nan)
    else:
        lon, lat = _degrees(sieve, end.place, x, y)
    count = _counts(sieve, batch, end)
    leaving = ledger.leaving[side]
    for reason, rows in leaving.unwanted(seconds, lon, lat, count):
        sieve.drop(reason, rows)
    if leaving.options.distinct and (kept := sieve.kept).any():
        # While the coordinate system is an open question, the file's own numbers tell places apart.
        spot = mixed(x[kept], y[kept]) if np.isnan(lon[kept][0]) else point_codes(lon[kept], lat[kept])
        again = np.zeros(batch.rows, bool)
        again[kept] = leaving.repeats(
            seconds[kept].astype(np.int64),
            spot if place is None else place[kept].astype(np.int64),
            count[kept].astype(np.int64),
            {column: batch.columns[column].filter(kept) for column in plan.distinct},
        )
        sieve.drop(REPEATED, again)

    kept = sieve.kept
    events = Events(
        seconds[kept].astype(np.int64),
        lon[kept],
        lat[kept],
        count[kept].astype(np.int64),
        name,
        None if place is None else place[kept],
        batch.columns[end.label].filter(kept) if end.label else None,
        end.readings,
        side,
        {column: batch.columns[column].filter(kept) for column in plan.id_columns},
    )
    ledger.clean[name] += len(events.seconds)
    return events


def clean_batches(plan: Plan, ledger: Ledger, progress: Progress) -> Iterator[Events]:
    ledger.leaving = [LeavingOut(plan.options) for _ in range(2)]
    for done, planned in enumerate(plan.tables):
        for batch in planned.table.batches(planned.columns):
            ledger.rows[planned.table.name] += batch.rows
            for side in range(len(planned.ends) if batch.rows else 0):
                events = _clean(batch, planned, side, plan.zone or "UTC", ledger)
                if len(events.seconds):
                    yield events
            progress("Reading events", (done + (batch.fraction or 0)) / len(plan.tables))
