"""What every file format is turned into: named columns, read in batches."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tloho_geo.errors import InputError
from tloho_geo.events import names
from tloho_geo.support.arrays import Bools

BATCH_ROWS = 250_000
SAMPLE_ROWS = 2_000
HEADER_SEARCH_ROWS = 60
_DATUM = re.compile(r"^[\s(\[+−-]*\d[\d\s.,:/TZ+)\]-]*([AaPp][Mm])?$|^POINT\s*\(")
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d|\d[ -][^\W\d]{3,}\.?[ -]\d\d|[^\W\d]{3} \d\d?, \d{4}")
_ACROSS = re.compile(rf"{_DATE.pattern}|\d:\d\d|\d[03]0 ?- ?\d{4}|^\s*(19|20)\d\d(-[01]\d|[01]\d[0-3]\d)\s*$")


class NotEventsError(InputError):
    """A table that holds something else, and may be passed over when it only lies beside the events."""


@dataclass(frozen=True)
class Batch:
    """Some consecutive rows of a table."""

    columns: dict[str, pa.Array]
    rows: int
    fraction: float | None = None  # of the table, read so far
    too_long: Bools | None = None  # rows with more fields than the header, which may have shifted
    too_short: Bools | None = None
    broken: Bools | None = None  # rows that could not be split into fields at all


class Sampler:
    """Gives up to SAMPLE_ROWS filled values of a column, spread evenly over a table's first rows."""

    def __init__(self, first_rows: Callable[[str], Mapping[str, pa.Array]]) -> None:
        self._first_rows = first_rows  # of the named column, and of any others that cost nothing more
        self._rows: dict[str, pa.Array] = {}

    def __call__(self, name: str) -> pa.Array:
        if name not in self._rows:
            self._rows.update(self._first_rows(name))
        values = plain(self._rows.get(name, pa.array([], pa.string()))).drop_null()
        picks = np.linspace(0, len(values) - 1, min(len(values), SAMPLE_ROWS)).astype(np.int64)
        values = values.take(picks)
        return values.filter(~is_blank(values))

    def forget(self) -> None:
        """Free the rows, so that a folder of thousands of files costs no more memory than one."""
        self._rows.clear()


@dataclass
class Reply:
    """What a portal's JSON says of its own completeness. Known once it has been read to the end."""

    total: int | None = None  # the rows that the query matched
    more: str | None = None  # the key that says that rows were held back


@dataclass(frozen=True)
class Table:
    """One file, sheet, layer or frame."""

    name: str
    columns: Sequence[str]
    batches: Callable[[Sequence[str]], Iterator[Batch]]
    sample: Sampler
    geometry: str | None = None  # the column that the format itself marks as the place
    crs: str | None = None
    notes: list[str] = field(default_factory=list)
    parquet: Path | None = None  # set where row groups can be skipped
    reply: Reply | None = None
    in_memory: bool = False  # a data frame, which was no download


def plain(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    """One chunk, with dictionary, extension and wide string types undone."""
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    if isinstance(values, pa.ExtensionArray):
        values = values.storage
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if values.type in (pa.large_string(), pa.string_view(), pa.null()):
        values = values.cast(pa.string())
    return values


def is_text(values: pa.Array) -> bool:
    return bool(pa.types.is_string(values.type))


def as_text(values: pa.Array) -> pa.Array:
    """Any column as trimmed text."""
    if not is_text(values):
        try:
            values = values.cast(pa.string())
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            values = pa.array([None if v is None else str(v) for v in values.to_pylist()], pa.string())
    return pc.utf8_trim(values, " \t\r\n\u00a0\u202f\u3000\u200b\u200e\u200f\ufeff'\"=")


_BLANKS = pa.array(["", "na", "n/a", "#n/a", "nan", "nat", "null", "(null)", "none", "nil", "-", "\\n", "."])


def is_blank(values: pa.Array) -> Bools:
    """Which values are missing, in any of the usual spellings."""
    blank = values.is_null(nan_is_null=True)
    if is_text(values):
        blank = pc.or_(blank, pc.is_in(pc.ascii_lower(as_text(values)), _BLANKS))
    return np.asarray(blank)


def unique_names(header: Sequence[object]) -> list[str]:
    """Trimmed column names, with the nameless and the repeated told apart."""
    taken: dict[str, None] = {}
    for position, cell in enumerate(header, 1):
        base = " ".join(str("" if cell is None else cell).replace("\ufeff", "").split())
        name = base = base or f"column {position}"
        while name in taken:
            name = f"{base} ({position})" if name == base else name + "'"
        taken[name] = None
    return list(taken)


def find_header(rows: Sequence[Sequence[str]]) -> tuple[int, list[str]]:
    """How many rows precede the data, and the column names. Titles and notes may stand above the header."""
    filled = [[cell.strip() for cell in row if cell.strip()] for row in rows]
    widths = Counter(len(cells) for cells in filled if len(cells) > 1)
    usual = widths.most_common(1)[0][0] if widths else 1
    best, best_score = None, (-1, 0)
    for position, cells in enumerate(filled[:HEADER_SEARCH_ROWS]):
        data = sum(bool(_DATUM.match(cell)) for cell in cells)
        known = len({kind for cell in cells if (kind := names.kind(cell))})
        if len(cells) < min(usual, 2) or (2 * len(cells) < usual and known < 3):
            continue
        if data and best is None and 2 * len(cells) > usual and _heads_data(rows[position:]):
            return position + 1, unique_names(rows[position])
        if data and known < 2 and not (data == 1 and len(cells) > 5 and best is None):
            if len(cells) < usual and best is None:
                continue  # "Exported on;2024-01-31"
            if best is None:
                return position, unique_names([""] * max(map(len, rows[position:])))
            if len(cells) >= min(usual, best_score[1]) and best_score[0]:
                break
        elif (score := (known, len(cells))) > best_score and not (data and best_score[0] >= 2):
            best, best_score = position, score
    if best is None:
        return 0, unique_names([""] * max(map(len, rows), default=0))
    return best + 1, unique_names(rows[best])


def is_serial_days(titles: Sequence[str]) -> bool:
    """Whether some are a spreadsheet's numbers for days or weeks running, from 2001 to 2036."""
    days = [int(title) for title in titles if re.fullmatch(r"\s*(3[7-9]|4\d)\d{3}\s*", title)]
    return len(days) >= 14 and set(np.abs(np.diff(days))) in ({1}, {7})


def _heads_data(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the first row is a header for all its figures. It may have dates or hours across."""
    titles, *below = [row for row in rows if "".join(row).strip()][:4]
    timely = [at for at, title in enumerate(titles) if _ACROSS.search(title)]
    if len(timely) >= 4 and below:
        return not any(_ACROSS.search(row[at]) for row in below for at in timely if at < len(row))
    return is_serial_days(titles) or _heads_dates(rows)


def _heads_dates(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the first row is a header for all its numbers, as "Date,101,102" is above a column of dates."""
    titles, *below = [row for row in rows if "".join(row).strip()][:4]
    measured = any(re.fullmatch(r"\s*-?\d+[.,]\d+\s*", title) for title in titles)  # as coordinates are
    for title, *cells in zip(titles, *below, strict=False):
        if _DATE.search(title) or _DATUM.match(title) or (measured and not names.is_timely(title)):
            continue
        dated = [_DATE.search(cell) or (names.is_timely(title) and _DATUM.match(cell)) for cell in cells]
        if dated and dated[0] and 2 * sum(map(bool, dated)) > len(cells):
            return True
    return False


def first_text(table: Table, column: str) -> str:
    """A text column's first filled value, else nothing."""
    sample = table.sample(column)
    return str(as_text(sample[:1])[0]) if len(sample) and is_text(sample) else ""


def listing(items: Sequence[object], most: int = 30) -> str:
    """Names quoted for a message, with control characters escaped."""
    shown = ", ".join(repr(str(item)[:60]) for item in items[:most])
    return shown + (f" and {len(items) - most} more" if len(items) > most else "")


def find_name(columns: Sequence[str], wanted: str) -> str | None:
    """The column that a user means: the exact name, else the one that differs only in case and spacing."""
    if wanted in columns:
        return wanted
    close = [name for name in columns if names.fold(name).split() == names.fold(wanted).split()]
    return close[0] if len(close) == 1 else None


def find_column(table: Table, wanted: str) -> str | None:
    return find_name(table.columns, wanted)


def require_column(table: Table, wanted: str, flag: str) -> str:
    found = find_column(table, wanted)
    if found is None:
        raise InputError(f"{table.name} has no column {wanted!r} ({flag}). It has {listing(table.columns)}.")
    return found


def memory_table(name: str, data: Mapping[str, pa.Array], **facts: Any) -> Table:
    """A table whose columns are already at hand."""
    rows = max(map(len, data.values()), default=0)

    def batches(wanted: Sequence[str]) -> Iterator[Batch]:
        for start in range(0, rows, BATCH_ROWS):
            end = min(start + BATCH_ROWS, rows)
            yield Batch({column: data[column][start:end] for column in wanted}, end - start, end / rows)

    return Table(name, list(data), batches, Sampler(lambda column: {column: data[column]}), **facts)
