"""Excel and OpenDocument workbooks."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from pathlib import Path

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from tloho_geo.errors import InputError
from tloho_geo.events.tables import NotEventsError, Table, find_header, memory_table, unique_names
from tloho_geo.support import archives

MAX_CELLS = 50_000_000


@contextmanager
def _workbook(path: Path, name: str) -> Iterator[CalamineWorkbook]:
    try:
        # Opened as a stream, so that its content and not its name decides the format.
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            yield book
    except CalamineError as error:
        raise InputError(
            f"{name} is damaged or protected by a password ({error}). Save it again, or export it as CSV."
        ) from None


def _check_size(path: Path, name: str) -> None:
    """A sheet is held as a full rectangle, so one cell in a far corner could take all the memory."""
    for member in archives.zip_members(path):
        if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
            continue
        rows, width = 0, 26
        with archives.open_expanded(path, member) as file:
            while piece := file.read(1 << 22):
                rows = max([rows, *map(int, re.findall(rb'row [^>]*?\br="(\d{1,9})"', piece))])
                for letters in set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>/]*>', piece)):
                    width = max(width, sum((c - 64) * 26**at for at, c in enumerate(reversed(letters))))
                if rows * width > MAX_CELLS:
                    raise InputError(
                        f"{name} has a sheet that spans more than the limit of {MAX_CELLS:,} cells. "
                        "Export it as CSV."
                    )


def sheet_names(path: Path, name: str) -> tuple[list[str], list[str]]:
    """All the sheets, and those that are visible."""
    if archives.compression(path) == "zip":
        _check_size(path, name)
    with _workbook(path, name) as book:
        sheets = book.sheets_metadata
    return [s.name for s in sheets], [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, time):
        cell = datetime.combine(datetime(2000, 1, 1), cell)
        return (cell + timedelta(milliseconds=500)).strftime("%H:%M:%S")
    if isinstance(cell, datetime) and cell.year < 9999:
        # Day numbers are floats, in which 13:00 may be a hair before 13:00.
        return (cell + timedelta(milliseconds=5)).isoformat(" ", "seconds")
    return str(cell)


def open_sheet(path: Path, name: str, sheet: str) -> Table:
    with _workbook(path, name) as book:
        found = book.get_sheet_by_name(sheet)
        cells = (list(map(_text, row)) for row in found.iter_rows()) if found.height else ()
        rows = [row for row in cells if "".join(row).strip()]
    if not rows:
        raise NotEventsError(f"{name} is empty.")
    above, columns = find_header(rows[:300])
    body = [row for row in rows[above:] if not above or row != rows[above - 1]]
    data = {column: pa.array([row[at] for row in body], pa.string()) for at, column in enumerate(columns)}
    nameless = columns == unique_names([""] * len(columns))
    return memory_table(name, data, notes=["There is no header row."] if nameless else [])
