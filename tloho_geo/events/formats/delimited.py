"""CSV and its relatives. Every field is read as text: types are decided later, never sniffed."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from tloho_geo.events import names
from tloho_geo.events.formats import spaced, text
from tloho_geo.events.formats.stored import Stored
from tloho_geo.events.tables import Batch, NotEventsError, Sampler, Table, find_header, unique_names

_SEPARATORS = ("\t", ";", ",", "|", "~", "^", " ")
_HEAD_BYTES = 1 << 20
_MAX_LINES_IN_FIELD = 200
_MAX_COLUMNS = 5_000


@dataclass(frozen=True)
class _Layout:
    separator: str
    skip: int  # lines before the data
    columns: list[str]
    width: int  # fields in a usual row, which some publishers make more than the header's
    header: list[str]


def open_delimited(stored: Stored, encoding: str, notes: list[str]) -> Table:
    csv.field_size_limit(max(csv.field_size_limit(), text.MAX_LINE_BYTES))
    pieces = itertools.islice(text.blocks(stored, encoding, _HEAD_BYTES), 2)
    lines = b"".join(block for block, _ in pieces).decode().split("\n", 300)[:300]
    layout = _find_layout(lines, stored.name)
    is_spaced = spaced.is_spaced(stored.member or stored.name, lines, has_header=bool(layout.header))
    if is_spaced:
        layout = _spaced_layout(lines)
    if not layout.header:
        notes.append("There is no header row, so columns are called 'column 1', 'column 2' and so on.")

    def batches(wanted: Sequence[str], size: int | None = None) -> Iterator[Batch]:
        blocks = text.blocks(stored, encoding, size or text.BLOCK_BYTES)
        if is_spaced:
            blocks = ((spaced.with_tabs(block), fraction) for block, fraction in blocks)
        return _batches(blocks, layout, wanted)

    def first_rows(_: str) -> dict[str, pa.Array]:
        return next((batch.columns for batch in batches(layout.columns, _HEAD_BYTES) if batch.rows), {})

    return Table(stored.name, layout.columns, batches, Sampler(first_rows), notes=notes)


def _records(lines: Sequence[str], separator: str, *, final: bool) -> Iterator[tuple[list[str], int]]:
    """Each record's fields, and the number of lines read by then. A stray quote spoils only its own line."""
    done = 0
    while done < len(lines):
        start = done
        feed = (lines[at] + "\n" for at in range(start, len(lines)))
        reader = csv.reader(feed, delimiter=separator, strict=True, skipinitialspace=True)
        try:
            for fields in reader:
                if start + reader.line_num - done > 1 and _swallows_rows(fields, separator):
                    break
                done = start + reader.line_num
                yield fields, done
        except csv.Error as error:
            if not final and "end of data" in str(error) and len(lines) - done < _MAX_LINES_IN_FIELD:
                return  # the field goes on in the next block
        if done < len(lines):
            done += 1
            yield _loose_fields(lines[done - 1], separator), done


def _swallows_rows(fields: list[str], separator: str) -> bool:
    """Whether a field of several lines is really the rows between two stray quotes."""
    inner = [line for field in fields for line in field.split("\n")[1:-1]]
    return bool(inner) and all(
        line.count(separator) >= len(fields) - 1 and re.search(r"\d[.,]\d{3}", line) for line in inner
    )


def _loose_fields(line: str, separator: str) -> list[str]:
    if line.replace('\\"', "").count('"') % 2:
        return [field.strip('"') for field in line.split(separator)]
    return next(csv.reader([line.replace('\\"', '""')], delimiter=separator, skipinitialspace=True), [])


def _find_layout(lines: list[str], name: str) -> _Layout:
    if not any(line.strip() for line in lines):
        raise NotEventsError(f"{name} is empty. Download or export it again.")
    bare = [re.sub(r'"[^"]*"|\([^()]*\)', "", line) for line in lines[:5]]  # a polygon is one field
    if max(line.count(mark) for line in bare for mark in ",;\t|") > _MAX_COLUMNS:
        raise NotEventsError(f"{name} has more than {_MAX_COLUMNS:,} columns. Export one event a row.")
    if (
        len(lines) > 20 and len(lines[10]) > 1000
    ):  # a few rows of a wide table say as much as many of a narrow one
        lines = lines[:20]
    absent = [mark for mark in _SEPARATORS if not any(mark in line for line in lines)]
    differing = [mark for mark in _SEPARATORS if mark not in absent[1:]]
    return max((_try_layout(lines, separator) for separator in differing), key=lambda tried: tried[0])[1]


def _try_layout(lines: list[str], separator: str) -> tuple[tuple[float, ...], _Layout]:
    """How a separator would split the file, and how convincing the result is."""
    records = list(_records(lines, separator, final=True))
    rows = [fields[:_MAX_COLUMNS] for fields, _ in records]
    above, columns = find_header(rows)
    body = [row for row in rows[above:] if any(field.strip() for field in row)]
    width, agreeing = Counter(map(len, body)).most_common(1)[0] if body else (len(columns), 0)
    nameless = columns == unique_names([""] * len(columns))
    header = [] if nameless else [field.strip() for field in rows[above - 1]]
    if header and width == len(columns) + 1 and _numbered(body) and all(row[-1] for row in body[:5]):
        columns = unique_names(["", *header])  # R writes row numbers with no name above them
    known = len({kind for cell in header if (kind := names.kind(cell))})
    split = min(width, len(columns)) > 1
    fits = split and (width == len(columns) or not any("".join(row[len(columns) :]) for row in body))
    score = (split and separator != " ", fits, known, round(agreeing / max(len(body), 1), 1))
    skip = records[above - 1][1] if above else 0
    return score, _Layout(separator, skip, columns, max(width, len(columns)), header)


def _spaced_layout(lines: list[str]) -> _Layout:
    """A missing value leaves no gap here, so an odd first line is a row to count, and no title or header."""
    lines = spaced.with_tabs("\n".join(lines).encode()).decode().split("\n")
    layout = _try_layout(lines, "\t")[1]
    width = Counter(line.count("\t") + 1 for line in lines if line).most_common(1)[0][0]
    if len(layout.header) >= width and not any(re.match(r"-?\d", cell) for cell in layout.header):
        return layout
    return _Layout("\t", 0, unique_names([""] * width), width, [])


def _numbered(rows: list[list[str]]) -> bool:
    return len(rows) > 1 and all(row[0] == str(at) for at, row in enumerate(rows[:5], 1))


def _batches(
    blocks: Iterator[tuple[bytes, float | None]], layout: _Layout, wanted: Sequence[str]
) -> Iterator[Batch]:
    positions = {name: layout.columns.index(name) for name in wanted}
    skip, held = layout.skip, b""
    for block, fraction in blocks:
        if skip:
            *skipped, block = block.split(b"\n", skip)
            skip -= len(skipped)
            if skip:
                continue
        block, held = held + block, b""
        batch = _split_fast(block, layout, positions)
        if batch is None:
            batch, held = _split_carefully(block, layout, positions, final=False)
        yield replace(batch, fraction=fraction)
    if held:
        yield _split_carefully(held, layout, positions, final=True)[0]


def _split_fast(block: bytes, layout: _Layout, positions: dict[str, int]) -> Batch | None:
    """Arrow's reader, for a block in which every line is one row of the usual width."""
    block = block.lstrip(b"\n")
    last = block[block.rfind(b"\n", 0, -1) + 1 :]
    separator = layout.separator.encode()
    if not block.endswith(b"\n") or last.count(b'"') % 2 or separator + b' "' in last or separator == b" ":
        return None
    fields = [str(at) for at in range(layout.width)]
    spare = fields[len(layout.columns) :]
    chosen = [*(fields[at] for at in positions.values()), *spare] or fields[:1]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(block),
            arrow_csv.ReadOptions(column_names=fields, use_threads=False, block_size=len(block) + 1),
            arrow_csv.ParseOptions(delimiter=layout.separator, newlines_in_values=True),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(chosen, pa.string()), include_columns=chosen, check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    lines = block.count(b"\n")
    if table.num_rows != lines and table.num_rows != lines - len(re.findall(rb"\n(?=\n)", block)):
        return None
    columns = {name: table[fields[at]].combine_chunks() for name, at in positions.items()}
    if _has_other_lines(block, layout, columns, positions):
        return None
    too_long = np.any([np.asarray(table[name]) != "" for name in spare], axis=0) if spare else None
    return Batch(columns, table.num_rows, too_long=too_long)


def _has_other_lines(
    block: bytes, layout: _Layout, columns: dict[str, pa.Array], positions: dict[str, int]
) -> bool:
    """Whether the block has a repeated header or a row of nothing but separators, neither being a row."""
    if not columns:
        return False
    name, values = next(iter(columns.items()))
    titles = layout.header[positions[name] :]
    if titles and titles[0] and values.index(titles[0]).as_py() >= 0:
        return True
    empty = layout.separator.encode() * (layout.width - 1) + b"\n"
    return values.index("").as_py() >= 0 and (block.startswith(empty) or b"\n" + empty in block)


def _split_carefully(
    block: bytes, layout: _Layout, positions: dict[str, int], *, final: bool
) -> tuple[Batch, bytes]:
    """Python's reader, for ragged rows and fields of several lines. Also returns what is unfinished."""
    lines = block.decode().removesuffix("\n").split("\n")
    named = len(layout.columns)
    values: list[list[str | None]] = [[] for _ in positions]
    too_long, too_short, done = [], [], 0
    for fields, done in _records(lines, layout.separator, final=final):
        if not "".join(fields).strip() or (layout.header and _is_header(fields, layout.header)):
            continue
        if len(fields) < named and done == len(lines) and not block.endswith(b"\n"):
            fields.pop()  # the file stops inside this field, and 40.7 of 40.7242 is a wrong place
        if layout.separator == " " and len(fields) > named and not fields[-1]:
            fields.pop()  # a space at the end of the line
        too_long.append(len(fields) > layout.width or any(fields[named:]))
        too_short.append(len(fields) < named)
        for column, at in zip(values, positions.values(), strict=True):
            column.append(fields[at] if at < len(fields) else None)
    columns = {name: pa.array(column, pa.string()) for name, column in zip(positions, values, strict=True)}
    batch = Batch(
        columns, len(too_long), too_long=np.array(too_long, bool), too_short=np.array(too_short, bool)
    )
    held = "\n".join(lines[done:]) + "\n" * block.endswith(b"\n") if done < len(lines) else ""
    return batch, held.encode()


def _is_header(fields: list[str], header: list[str]) -> bool:
    return fields[0].strip() == header[0] and [field.strip() for field in fields] == header
