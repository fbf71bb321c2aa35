"""Turning planned tables into clean batches of time, place and count, with every other row accounted for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tloho_geo.events.leaving_out import REPEATED, LeavingOut, hashed, mixed, point_codes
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
from tloho_geo.events.places.ids import PlaceIds
from tloho_geo.events.places.keys import encode
from tloho_geo.events.plans import Plan
from tloho_geo.events.readings.form import Form
from tloho_geo.events.readings.spool import WHOLES
from tloho_geo.events.table_plan import End, TablePlan
from tloho_geo.events.tables import Batch, as_text, is_blank, listing
from tloho_geo.events.when import stamps
from tloho_geo.events.when.city_clock import is_plausible
from tloho_geo.events.where.coordinates import PlaceColumns, is_degrees
from tloho_geo.support.arrays import Bools, Floats, Ints
from tloho_geo.support.progress import Progress

_MOST_UNKNOWN_IDS = 10_000
_MAX_COUNT, _MAX_TOTAL = 10**9, 2**53
_ROUNDED = 10  # events: an estimate of fewer keeps its fraction until it is added up


class Reading(NamedTuple):
    """What rows have beside their time and place, where each covers a period."""

    form: Form
    named: int | None  # the minutes of the week or month that the time columns name
    part: Ints  # a code. Its remainder by `WHOLES` is how many of its columns say "total"
    value: Floats  # as published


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
    reading: Reading | None = None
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


def _place(batch: Batch, ids: PlaceIds, ledger: Ledger, wanted: Bools) -> tuple[Ints, Ints, Ints, list[str]]:
    """Each row's junction or -1, its place in the key, its id's code, and the ids."""
    codes, texts = encode(batch.columns[ids.column])
    own = np.append(ids.key.find(texts), -1)[codes]
    junction = ids.key.junctions(own).copy()
    if ids.fallbacks and len(rows := np.flatnonzero((junction < 0) & wanted)):
        junction[rows] = ids.otherwise(batch.columns, rows)
        ledger.placed_otherwise += int(np.sum(junction[rows] >= 0))
    return junction, own, codes, texts


def _drop_unknown(
    sieve: _Sieve, codes: Ints, ids: list[str], unplaced: Bools, count: Floats, ledger: Ledger
) -> None:
    count = np.where(sieve.kept & (count > 0), count, 0)
    ledger.matched_events += float(count[~unplaced].sum())
    ledger.lost_events[""] += float(count[unplaced & (codes < 0)].sum())
    sieve.drop(NO_ID, unplaced & (codes < 0))
    if len(ledger.unknown_ids) < _MOST_UNKNOWN_IDS and (lost := unplaced & sieve.kept).any():
        rows, events = np.bincount(codes[lost]), np.bincount(codes[lost], count[lost])
        for code in np.flatnonzero(rows):
            ledger.unknown_ids[ids[code]] += int(rows[code])
            ledger.lost_events[ids[code]] += float(events[code])
    sieve.drop(UNKNOWN_ID, unplaced)
    ledger.matched += int(sieve.kept.sum())


def _numbers(batch: Batch, end: End) -> tuple[Floats, Bools]:
    """Each row's, and whether it stands for a hidden count."""
    count = (
        read_numbers(batch.columns[end.count], grouped=end.count_grouped)
        if end.count
        else np.ones(batch.rows)
    )
    if not end.form or not end.count:
        return count, np.zeros(batch.rows, bool)
    middles = end.form.hidden.middles(batch.columns[end.count], count)
    hidden = ~np.isnan(middles)
    return np.where(hidden, middles, np.where(count >= _ROUNDED, np.floor(count + 0.5), count)), hidden


def _drop_bad_counts(sieve: _Sieve, count: Floats, end: End) -> None:
    if not end.count:
        return
    if end.form:
        sieve.drop_unread(np.isnan(count), [end.count], NO_READING, BAD_COUNT)
        sieve.drop(NEGATIVE_READING, count < 0, [end.count])
        sound = count <= (_MAX_COUNT if end.form.values == "counts" else _MAX_TOTAL)
    else:
        sound = (count >= 0) & (count <= _MAX_COUNT) & (count % 1 == 0)
    sieve.drop(BAD_COUNT, ~sound, [end.count])


def _parts(batch: Batch, form: Form, spot: Ints, side: int) -> Ints:
    """A platform, or a counter within a zone, is a part too."""
    hashes = mixed(spot + side * 2**61, *(hashed(batch.columns[name]) for name in form.parts))
    part = (hashes >> np.uint64(4)).astype(np.int64) * WHOLES
    for name, sums in list(form.sums.items())[: WHOLES - 1]:
        codes, texts = encode(batch.columns[name])
        part += np.append(np.isin(texts, list(sums)), False)[codes]
    return part


def _clean(batch: Batch, plan: TablePlan, side: int, zone: str, ledger: Ledger) -> Events:
    name, end = plan.table.name, plan.ends[side]
    ledger.read += batch.rows
    sieve = _Sieve(batch, name, ledger)
    sieve.drop(BROKEN, batch.broken)
    for each in plan.where:
        seen = ledger.seen.setdefault(each.column, {})
        sieve.drop(FILTERED, ~each.passes(batch.columns[each.column], end.time.order, seen))

    seconds, converted = end.time.read(batch.columns, zone)
    ledger.converted |= converted
    untimed, place = np.isnan(seconds), None
    if isinstance(end.place, PlaceIds):
        place, own, codes, ids = _place(batch, end.place, ledger, sieve.kept & ~untimed)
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
    count, hidden = _numbers(batch, end)
    if isinstance(end.place, PlaceIds):
        _drop_unknown(sieve, codes, ids, unplaced, count, ledger)
        lon = lat = np.full(batch.rows, np.nan)
    else:
        lon, lat = _degrees(sieve, end.place, x, y)
    _drop_bad_counts(sieve, count, end)
    leaving = ledger.leaving[side]
    for reason, rows in leaving.unwanted(
        seconds, lon, lat, count * (not end.form or end.form.values == "counts")
    ):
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

    kept, reading = sieve.kept, None
    if end.form:
        spot = own if place is not None else point_codes(np.nan_to_num(lon), np.nan_to_num(lat))
        reading = Reading(end.form, end.time.length, _parts(batch, end.form, spot, side)[kept], count[kept])
        ledger.hidden += int(np.sum(hidden & kept))
    events = Events(
        seconds[kept].astype(np.int64),
        lon[kept],
        lat[kept],
        count[kept].astype(np.int64),
        name,
        None if place is None else place[kept],
        batch.columns[end.label].filter(kept) if end.label else None,
        reading,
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
