"""Tables with places, destinations, times or dates across their columns, read as a row for each cell."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np
import pyarrow as pa

from tloho_geo.errors import InputError
from tloho_geo.events import names
from tloho_geo.events.numbers import read_numbers
from tloho_geo.events.places import vocabulary
from tloho_geo.events.places.gazetteer import Gazetteer
from tloho_geo.events.places.head import read_rows
from tloho_geo.events.places.keys import Key, encode
from tloho_geo.events.readings.hidden import is_hidden
from tloho_geo.events.tables import (
    BATCH_ROWS,
    Batch,
    Sampler,
    Table,
    as_text,
    is_serial_days,
    is_text,
    listing,
)
from tloho_geo.events.when import periods, stamps
from tloho_geo.events.when.city_clock import is_plausible
from tloho_geo.events.when.columns import choose_time
from tloho_geo.support.event_options import EventOptions

# The columns that unfolding adds.
SENSOR, HOUR, DATE, DAY = "(column names)", *(f"({each} in column names)" for each in ("hour", "date", "day"))
ENDS = {"start": "(origin in column names)", "end": "(destination in column names)"}
TITLE, READING = "(column)", "(cells)"
_UNTITLED = re.compile(r"column \d+|Unnamed: \d+")
_CALENDAR = names.STAMP | names.DATE | names.CLOCK | names.WEEK | frozenset().union(*names.PARTS.values())
_FEWEST_DATES = 4  # fewer are the rows' own, such as when a record was made and closed
_FEWEST_CLOCKS = {True: 4, False: 12}  # written as times, and as bare numbers that could be anything


@dataclass(frozen=True)
class Across:
    """What a table has a column for each of."""

    kind: str  # as --across has it
    role: str  # the column that their titles become
    titled: Mapping[str, str]  # column -> its value in `role`
    key: Key | None = None  # of the places that the titles name
    rows: str | None = None  # in a matrix, the column with each trip's other end
    ending: bool = False  # the titles say "hour ending"
    others: list[str] = field(default_factory=list)  # the columns that remain


class _Finder:
    def __init__(self, table: Table, places: Gazetteer, options: EventOptions) -> None:
        self.table, self.places, self.options = table, places, options
        self.holds_readings = cache(self._holds_readings)

    def _holds_readings(self, name: str) -> bool:
        sample = self.table.sample(name)[:200]
        unread = np.isnan(read_numbers(sample, grouped=True))
        if 2 * unread.sum() > len(sample):
            unread[unread] = [not is_hidden(text) for text in as_text(sample.filter(unread)).to_pylist()]
        return name != self.table.geometry and bool(2 * unread.sum() <= len(sample))

    def dates(self) -> Across | None:
        """Such as 2023-06-05, 6/5/23, X2023.06.05 or 2023-W23."""
        titles = [name for name in self.table.columns if re.search(r"\d\D+\d|\d{8}|\D \d{4}", name)]
        if not titles and is_serial_days(self.table.columns) and not self.sensors():
            titles = [name for name in self.table.columns if name.isdecimal()]
        texts = [re.sub(r"^[^\W\d]*_|^X(?=\d)", "", name) for name in titles]
        if len(titles) < _FEWEST_DATES:
            return self._days()
        seconds, epochs = stamps.read_stamps(pa.array(texts))
        dated = is_plausible(seconds) & ~(epochs & np.char.isdecimal(texts))
        if dated.sum() < _FEWEST_DATES and (unit := periods.unit_of(texts)):
            dated = is_plausible(periods.read_periods({unit: pa.array(texts)}))
        found = {name: text for name, text, sure in zip(titles, texts, dated, strict=True) if sure}
        if not all(map(self.holds_readings, list(found)[:: len(found) // 20 + 1])):
            found = {name: text for name, text in found.items() if self.holds_readings(name)}
        if len(found) >= _FEWEST_DATES and len(set(found.values())) <= len(found) / 2:
            raise InputError(
                f"{self.table.name} has several columns for each date, such as {listing(list(found), 4)}. "
                "Keep those of one kind."
            )
        return Across("dates", DATE, found) if len(found) >= _FEWEST_DATES else self._days()

    def _days(self) -> Across | None:
        """The days of each row's month."""
        found = {
            name: str(int(day[1]))
            for name in self.table.columns
            if (day := re.fullmatch(r"(?i)(?:d|day)?[ _]?(\d\d?)(?:\.0)?", name))
        }
        whole = sorted(map(int, found.values())) == list(range(1, 32))
        monthly = {"year", "month"} <= {names.part(name) for name in self.table.columns}
        return Across("dates", DAY, found) if whole and monthly else None

    @cached_property
    def _hour_prefix(self) -> str:
        """A word that begins just 24 numbered columns, as in HOR1 or VOL_0100."""
        words = Counter(
            found[1] for name in self.table.columns if (found := re.match(r"([^\W\d]+) ?\d", name))
        )
        return next((word for word, times in words.items() if times == 24), "")

    def times(self) -> Across | None:
        """Such as "06:00-07:00", "6am" or "H6". Those that follow midnight are the next day's."""
        titles = [_clock_title(name, self._hour_prefix) for name in self.table.columns]
        seconds = stamps.read_clocks(pa.array(titles))[0]
        found = {
            name: int(at)
            for name, at in zip(self.table.columns, seconds, strict=True)
            if not np.isnan(at) and self.holds_readings(name)
        }
        timely = all(re.search(r"\d:\d\d", name) for name in found) or bool(self.options.across)
        if len(found) < _FEWEST_CLOCKS[timely] or len(set(found.values())) < len(found):
            return None
        clocks = np.array(list(found.values()))
        if not timely and clocks.max() - clocks.min() >= stamps.DAY:  # numbers of something else
            return None
        # In "11:00-12:00PM" the PM may be the start's or the end's, which only the columns' order shows.
        swapped = np.where(
            clocks % (stamps.DAY // 2) == 11 * 3600, (clocks + stamps.DAY // 2) % stamps.DAY, clocks
        )
        clocks = min(clocks, swapped, key=lambda each: np.abs(np.diff(each)).sum())
        for order in (clocks, clocks[::-1]) if self.options.day_start is None else ():
            clocks += stamps.DAY * ((clocks < order[0]) & is_rotated(order))
        ending = all(re.match(r"(?i)he[ _]?\d|.*ending", name) for name in found)
        titled = {name: f"{at // 3600}:{at % 3600 // 60:02}" for name, at in zip(found, clocks, strict=True)}
        return Across("times", HOUR, titled, ending=ending)

    def sensors(self) -> tuple[Across, bool] | None:
        """The columns named for places, and whether too many are for chance."""
        table, best, most = self.table, None, 0.0
        titles = [
            name
            for name in table.columns
            if not _UNTITLED.fullmatch(name)
            and not (names.words(name) and set(names.words(name)) <= _CALENDAR | {"of", "ending"})
        ]
        for key in self.places.keys.values():
            if len(key.values) < 0.2 * len(self.places.shapes):
                continue  # such as a direction or a borough
            whole = key.find(titles)
            # A place with a column of its own does not also take those of its directions.
            parts = [
                at if at >= 0 else _by_part(title, key)
                for title, at in zip(titles, whole.tolist(), strict=True)
            ]
            own_column = set(whole.tolist())
            found = {
                title: key.values[at]
                for title, at, own in zip(titles, parts, whole, strict=True)
                if at >= 0 and (own >= 0 or at not in own_column) and self.holds_readings(title)
            }
            merit = len(set(found.values())) + 0.5 * np.mean(whole >= 0) if found else 0
            merit -= 0.25 * vocabulary.numbers_rows(key.name)
            if len(set(found.values())) >= 2 and merit > most:
                best, most = Across("places", SENSOR, found, key), float(merit)
        if best is None or best.key is None:
            return None
        # A column that has lost its title is counted as dropped. A first one only numbers the rows.
        untitled = [
            name for name in table.columns[1:] if _UNTITLED.fullmatch(name) and len(table.sample(name))
        ]
        numeric = [name for name in (*titles, *untitled) if self.holds_readings(name)]
        if len(best.titled) < 0.3 * min(len(numeric), len(best.key.values)):
            return None
        is_plain = len(best.titled) >= max(4, 0.8 * len(numeric))
        return replace(best, titled={name: best.titled.get(name, name) for name in numeric}), is_plain

    def matrix(self, sensors: Across) -> Across | None:
        """Where rows name the same places as the columns do, each cell is trips from one to the other."""
        assert sensors.key
        columns, key = list(self.table.columns), sensors.key
        named = {
            name
            for name, at in zip(sensors.titled, key.find(list(sensors.titled.values())), strict=True)
            if at >= 0
        }
        before = columns[: min(map(columns.index, named))]
        for name in (each for each in before if names.kind(each) != "time"):
            texts = encode(self.table.sample(name))[1]
            if len(texts) > 1 and np.mean(key.find(texts) >= 0) > 0.6:
                role = ENDS["start" if _row_side(name) == "end" else "end"]
                titled = {each: value for each, value in sensors.titled.items() if each not in before}
                return Across("destinations", role, titled, key, name)
        return None

    def times_repeat(self, sensors: Across) -> bool:
        """Whether rows share their times, as they need not where each place has a column."""
        table = self.table
        rest = replace(table, columns=[name for name in table.columns if name not in sensors.titled])
        try:
            time = choose_time(rest, self.options.time_col, "start", self.options.source_tz)[0]
        except InputError:
            return False
        seconds = time.read(read_rows(replace(table, columns=time.columns), 100_000), "UTC")[0]
        return len(np.unique(seconds)) < 0.7 * np.sum(~np.isnan(seconds))


def _clock_title(name: str, prefix: str) -> str:
    if early := re.fullmatch(r"(?i)(?:before |< ?)(\d\d?)\D*(?:00)?|(\d\d?) ?(?:시 ?이전|時以前)", name):
        return f"{int(early[1] or early[2]) - 1}:00"
    name = re.sub(r"^(\d\d?) ?(?:시 ?이후|時以降)$", r"\1:00", name.removeprefix(prefix).strip())
    name = re.sub(r"(?i)^(?:hour|hr|he|h|after)?[ _]?(?:ending|beginning)?[ _]?(?=\d)", "", name)
    return re.sub(r"^([0-2]\d)([0-5]\d)([ _–-]+\d{4})?$", r"\1:\2", name)


def _row_side(name: str) -> str | None:
    """A corner cell such as "to \\ from" names the rows first."""
    return next(filter(None, map(names.side, names.words(name))), None)


def is_rotated(clocks: np.ndarray) -> bool:
    """Whether times of day run from some morning hour on past midnight, as a service day's do."""
    return bool(np.sum(np.diff(clocks) < 0) == 1 and clocks[-1] < clocks[0] <= stamps.DAY / 2)


def _by_part(title: str, key: Key) -> int:
    """The one place that a piece of a title names, as in "counter_1042" or "02-MI-JAN (since 2015)"."""
    pieces = [*title.split(), *re.split(r"[\s_()\[\]:]+", title), *re.split(r" - | ?[()] ?", title)]
    if key.is_serial and not re.fullmatch(r"[^\W\d]+[ _]?\d+", title):
        return -1  # the number of a house is no id
    pieces += re.findall(r"\d+$", title) if key.is_serial else []
    pieces += re.findall(r"(?i)^(.+)[ _](?:[nsew]b?|in|out|(?:north|south|east|west|in|out)bound)$", title)
    found = set(key.find([piece for piece in pieces if len(piece) > 2 or key.is_serial]).tolist()) - {-1}
    return found.pop() if len(found) == 1 else -1


def _find(table: Table, places: Gazetteer, options: EventOptions) -> Across | None:
    finder, wanted = _Finder(table, places, options), options.across
    if wanted == "none" or (options.count_col and options.place_col and not wanted):
        return None
    if wanted in ("dates", "times"):
        return finder.dates() if wanted == "dates" else finder.times()
    timed = None if options.count_col or wanted else finder.dates() or finder.times()
    if (timed and timed.kind == "dates") or not (found := finder.sensors()):
        return timed
    sensors, is_plain = found
    if wanted:
        return sensors if wanted == "places" else finder.matrix(sensors)
    if finder.times_repeat(sensors):
        # Hours 1 to 24 may well match ids 1 to 24, but then places are left over.
        square = is_plain and (not timed or len(timed.titled) < len(sensors.titled))
        if square and (matrix := finder.matrix(sensors)):
            return matrix
        if timed or not is_plain:
            return timed  # "Direction_1" and "Direction_2" are not sensors 1 and 2
    return timed if options.place_col else sensors


def find_across(table: Table, places: Gazetteer, options: EventOptions) -> Across | None:
    if found := _find(table, places, options):
        return replace(found, others=[name for name in table.columns if name not in found.titled])
    if options.across not in (None, "none"):
        raise InputError(
            f"{table.name} has no columns named for {options.across} (--across). "
            f"It has {listing(table.columns)}."
        )
    return None


def unfold(table: Table, across: Across) -> Table:
    """A row for each cell, in the order in which the table is read."""
    titles = list(across.titled)
    added = {across.role: pa.array(list(across.titled.values())), TITLE: pa.array(titles)}

    def text(values: pa.Array) -> pa.Array:
        return values if is_text(values) else as_text(values)

    def batches(wanted: Sequence[str]) -> Iterator[Batch]:
        shared = [name for name in wanted if name in across.others]
        if len(shared) == len(wanted):
            yield from table.batches(shared)
            return
        for batch in table.batches([*shared, *titles]):
            cells = pa.concat_arrays([text(batch.columns[name]) for name in titles])
            for first in range(0, len(cells), BATCH_ROWS):
                row, column = np.divmod(np.arange(first, min(first + BATCH_ROWS, len(cells))), len(titles))
                columns = {name: batch.columns[name].take(row) for name in shared}
                columns |= {name: values.take(column) for name, values in added.items() if name in wanted}
                columns[READING] = cells.take(column * batch.rows + row)
                faults = (
                    each if each is None else each[row]
                    for each in (batch.too_long, batch.too_short, batch.broken)
                )
                yield Batch(columns, len(row), batch.fraction, *faults)

    def first_rows(name: str) -> dict[str, pa.Array]:
        if name == READING:
            some = titles[:: len(titles) // 100 + 1]
            return {name: pa.concat_arrays([text(table.sample(column)) for column in some])}
        return {name: added[name] if name in added else table.sample(name)}

    columns = [*across.others, *added, READING]
    return replace(table, columns=columns, batches=batches, sample=Sampler(first_rows), parquet=None)
