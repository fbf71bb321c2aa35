"""Tables with a column for each sensor, or for each hour of the day, read as a row for each reading."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from tloho_geo.events import names
from tloho_geo.events.numbers import read_numbers
from tloho_geo.events.places import vocabulary
from tloho_geo.events.places.gazetteer import Gazetteer
from tloho_geo.events.places.keys import Key
from tloho_geo.events.tables import Batch, Sampler, Table, as_text, is_text
from tloho_geo.events.when import stamps

SENSOR, HOUR, READING = "(column names)", "(hour in column names)", "(cells)"
_UNTITLED = re.compile(r"column \d+|Unnamed: \d+")
_CALENDAR = names.STAMP | names.DATE | names.CLOCK | names.WEEK | frozenset().union(*names.PARTS.values())


@dataclass(frozen=True)
class Sensors:
    key: Key
    ids: dict[str, str]  # column -> its place's id, or its own name if it has no place
    merit: float
    is_plain: bool = False  # whether too many columns match for chance


def _holds_readings(table: Table, name: str) -> bool:
    sample = table.sample(name)
    return name != table.geometry and 2 * np.sum(~np.isnan(read_numbers(sample, grouped=True))) >= len(sample)


def _by_part(title: str, key: Key) -> int:
    """The one place that a piece of a title names, as in "counter_1042" or "02-MI-JAN (since 2015)"."""
    pieces = [*title.split(), *re.split(r"[\s_()\[\]:]+", title), *re.split(r" - | ?[()] ?", title)]
    if key.is_serial and not re.fullmatch(r"[^\W\d]+[ _]?\d+", title):
        return -1  # the number of a house is no id
    pieces += re.findall(r"\d+$", title) if key.is_serial else []
    found = set(key.find([piece for piece in pieces if len(piece) > 2 or key.is_serial]).tolist()) - {-1}
    return found.pop() if len(found) == 1 else -1


def find_sensors(table: Table, places: Gazetteer) -> Sensors | None:
    """The columns of readings, if their names are those of places."""
    titles = [
        name
        for name in table.columns
        if not _UNTITLED.fullmatch(name)
        and not (names.words(name) and set(names.words(name)) <= _CALENDAR | {"of"})
    ]
    best = None
    for key in places.keys.values():
        if len(key.values) < 0.2 * len(places.shapes):
            continue  # such as a direction or a borough
        whole = key.find(titles)
        # A place with a column of its own does not also take those of its directions.
        parts = [
            at if at >= 0 else _by_part(title, key) for title, at in zip(titles, whole.tolist(), strict=True)
        ]
        found = {
            title: key.values[at]
            for title, at, own in zip(titles, parts, whole, strict=True)
            if at >= 0 and (own >= 0 or at not in whole) and _holds_readings(table, title)
        }
        merit = len(set(found.values())) + 0.5 * np.mean(whole >= 0) if found else 0
        merit -= 0.25 * vocabulary.numbers_rows(key.name)
        if len(set(found.values())) >= 2 and (best is None or merit > best.merit):
            best = Sensors(key, found, float(merit))
    if best is None:
        return None
    # A column that has lost its title is counted as dropped. A first one only numbers the rows.
    untitled = [name for name in table.columns[1:] if _UNTITLED.fullmatch(name) and len(table.sample(name))]
    numeric = [name for name in (*titles, *untitled) if _holds_readings(table, name)]
    if len(best.ids) < 0.3 * min(len(numeric), len(best.key.values)):
        return None
    is_plain = len(best.ids) >= max(4, 0.8 * len(numeric))
    return replace(best, ids={name: best.ids.get(name, name) for name in numeric}, is_plain=is_plain)


def find_hours(table: Table) -> dict[str, str]:
    """The columns named for times of day, such as "06:00-07:00" or "H6", each with its clock."""
    bare = [re.sub(r"(?i)^(?:hour|hr|h)[ _]?(?=\d)", "", name) for name in table.columns]
    seconds = stamps.read_clocks(pa.array(bare))[0]
    found = {
        name: f"{int(at) // 3600}:{int(at) % 3600 // 60:02}"
        for name, at in zip(table.columns, seconds, strict=True)
        if not np.isnan(at) and _holds_readings(table, name)
    }
    if len(found) < 12 or len(set(found.values())) < len(found) or "25" in bare:  # days of a month
        return {}
    if "24:00" in found.values() and "0:00" not in found.values() and len(found) == 24:
        return {name: f"{int(clock[:-3]) - 1}:00" for name, clock in found.items()}  # numbered from 1
    return found


def melt(table: Table, titled: dict[str, str], role: str) -> Table:
    """The table with those columns stacked in READING, and what their titles say in the column `role`."""
    kept = [name for name in table.columns if name not in titled]

    def text(values: pa.Array) -> pa.Array:
        return values if is_text(values) else as_text(values)

    def batches(wanted: Sequence[str]) -> Iterator[Batch]:
        shared = [name for name in wanted if name in kept]
        if len(shared) == len(wanted):
            yield from table.batches(shared)
            return
        for batch in table.batches([*shared, *titled]):
            for column, title in titled.items():
                own = {role: pa.repeat(title, batch.rows), READING: text(batch.columns[column])}
                yield replace(batch, columns={name: batch.columns[name] for name in shared} | own)

    def first_rows(name: str) -> dict[str, pa.Array]:
        if name == READING:
            return {name: pa.concat_arrays([text(table.sample(column)) for column in titled])}
        return {name: pa.array(list(titled.values())) if name == role else table.sample(name)}

    return replace(
        table, columns=[*kept, role, READING], batches=batches, sample=Sampler(first_rows), parquet=None
    )
