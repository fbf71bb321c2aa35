"""From a file to its tables. Formats are told by content, since names often lie."""

import functools
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from tloho_geo.errors import InputError
from tloho_geo.events import names
from tloho_geo.events.formats import delimited, frames, parquet, records, text
from tloho_geo.events.formats.stored import Stored
from tloho_geo.events.sources import TEXT_SUFFIXES, Input, is_data, printable
from tloho_geo.events.tables import NotEventsError, Table, listing
from tloho_geo.support import archives
from tloho_geo.support.event_options import EventOptions

_MAX_NESTING = 3
_MAX_STREAMED_MEMBERS = 400
_SIGNATURES = {
    b"PAR1": "parquet",
    b"ARROW1": "feather",
    b"SQLite format 3\0": "spatial",
    b"\0\0\x27\x0a": "spatial",
    b"fgb\x03": "spatial",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PK\x03\x04": "archive",
    b"\x1f\x8b": "archive",
}
_UNREADABLE = {
    b"%PDF": "a PDF document. Ask the publisher for the table as CSV",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it and give the files inside",
    b"Rar!": "a RAR archive. Unpack it and give the files inside",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it and give the file inside",
    b"version https://git-lfs": "a Git LFS pointer, not the data. Download the file itself",
}


@dataclass(frozen=True)
class Candidate:
    """A table that is not open yet."""

    name: str
    open: Callable[[], Table]
    named: bool  # if not, it may turn out to hold no events
    sheet_of: str | None = None  # the file, for each of several sheets or layers
    sheet: str | None = None


def candidates(
    source: Input, options: EventOptions, scratch: Path, *, outlines: bool = False
) -> Iterator[Candidate]:
    """With `outlines`, JSON's polygons are read in full, which events never need."""
    content = source.content
    if isinstance(content, Path):
        yield from _Opener(options, scratch, content, outlines).file(content, source.name, source.named, 0)
    else:
        yield Candidate(source.name, lambda: frames.open_frame(content, source.name), named=True)


def _signature(stored: Stored) -> str | None:
    head = stored.head(2_000)
    for magic, what in _UNREADABLE.items():
        if head.startswith(magic):
            raise InputError(f"{stored.name} is {what}.")
    if head[257:262] == b"ustar":
        raise InputError(f"{stored.name} is a tar archive. Unpack it and give the files inside.")
    if head.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<") and (b"<kml" in head or b"<gpx" in head):
        return "spatial"
    if head[:1] == b"\x03" and stored.name.lower().endswith(".dbf"):
        return "spatial"
    return next((kind for magic, kind in _SIGNATURES.items() if head.startswith(magic)), None)


def _open_text(stored: Stored, options: EventOptions, outlines: bool) -> Table:
    encoding, notes = text.find_encoding(stored, options.encoding)
    start = next(text.decoded(stored, encoding, 1 << 20))[0].lstrip().lstrip("\x1e")
    if start[:1] == "{" or (start[:1] == "[" and start[1:].lstrip()[:1] in ("{", "[", "]")):
        return records.open_records(stored, encoding, start, notes, outlines=outlines)
    if re.match(r"(?:(?:```|//|/\*|#)[^\n]*\n){1,20}(?:\{\s*\"|\[\s*\{)", start[:5_000]):
        raise InputError(
            f"{stored.name} is JSON with a comment or a code fence above it. Remove those lines."
        )
    if start[:15].lower().startswith(("<!doctype", "<html", "<?xml", "<table")):
        raise NotEventsError(
            f"{stored.name} is a web page or XML, not a table: the download may have failed. "
            "Download it again as CSV."
        )
    return delimited.open_delimited(stored, encoding, notes)


def _check_depth(name: str, depth: int) -> None:
    """For an archive that lies within `depth` others."""
    if depth >= _MAX_NESTING:
        raise InputError(f"{name} is packed more than {_MAX_NESTING} archives deep. Unpack it first.")


@dataclass
class _Opener:
    options: EventOptions
    scratch: Path
    outermost: Path
    outlines: bool
    unpacked: int = 0  # bytes, over all levels: archives within archives share one limit

    def file(self, path: Path, name: str, named: bool, depth: int) -> Iterator[Candidate]:
        packing = archives.compression(path)
        if packing == "zip":
            yield from self._zip(path, name, named, depth)
            return
        if packing:
            _check_depth(name, depth)
        stored = Stored(path, name, size=None if packing else path.stat().st_size)
        kind = _signature(stored)
        if kind is None:
            yield Candidate(name, lambda: _open_text(stored, self.options, self.outlines), named)
        elif packing:
            yield from self._unpack(path, name, named, depth)
        elif kind == "workbook":
            yield from self._workbook(path, name, named)
        elif kind == "spatial":
            from tloho_geo.events.formats import spatial

            path = spatial.plainly_named(path, self.scratch)
            layers = spatial.layer_names(path, name)
            opener = functools.partial(spatial.open_layer, path, encoding=self.options.encoding)
            yield from self._sheets(name, named, layers, layers, opener)
        else:
            read = parquet.open_parquet if kind == "parquet" else parquet.open_feather
            yield Candidate(name, lambda: read(path, name), named)

    def _zip(self, path: Path, name: str, named: bool, depth: int) -> Iterator[Candidate]:
        members = archives.zip_members(path)
        if {"xl/workbook.xml", "xl/workbook.bin"} & set(members) or {"mimetype", "content.xml"} <= set(
            members
        ):
            yield from self._workbook(path, name, named)
            return
        _check_depth(name, depth)
        wanted = [member for member in members if is_data(Path(member))] or members[:1] * (len(members) == 1)
        if not wanted:
            raise InputError(f"{name} holds no event files, only {listing(members, 5) or 'nothing'}.")
        with zipfile.ZipFile(path) as archive:
            sizes = {member: archive.getinfo(member).file_size for member in wanted}
        inside = [Stored(path, f"{printable(Path(m).name)} in {name}", m, sizes[m]) for m in wanted]
        if len(wanted) == 1:
            inside = [replace(inside[0], name=name)]
        plain = len(wanted) <= _MAX_STREAMED_MEMBERS and all(
            Path(m).suffix.lower() in TEXT_SUFFIXES for m in wanted
        )
        if plain and not any(map(_signature, inside)):
            self._charge(sum(sizes.values()))
            for stored in inside:
                opener = functools.partial(_open_text, stored, self.options, self.outlines)
                yield Candidate(stored.name, opener, named and len(inside) == 1)
        else:
            yield from self._unpack(path, name, named, depth)

    def _charge(self, size: int) -> None:
        self.unpacked += size
        if self.unpacked > 2 * archives.expansion_limit(self.outermost):
            raise InputError(
                f"{printable(self.outermost.name)} expands to more than the limit for an archive of its "
                "size. If you trust it, unpack it and give the files inside."
            )

    def _unpack(self, path: Path, name: str, named: bool, depth: int) -> Iterator[Candidate]:
        written = archives.extract(path, Path(tempfile.mkdtemp(dir=self.scratch)))
        self._charge(sum(file.stat().st_size for file in written))
        files = [file for file in written if is_data(file)] or written
        for file in files:
            inner = name if len(files) == 1 else f"{printable(file.name)} in {name}"
            yield from self.file(file, inner, named and len(files) == 1, depth + 1)

    def _workbook(self, path: Path, name: str, named: bool) -> Iterator[Candidate]:
        from tloho_geo.events.formats import workbooks

        sheets, visible = workbooks.sheet_names(path, name)
        yield from self._sheets(name, named, sheets, visible, functools.partial(workbooks.open_sheet, path))

    def _sheets(
        self, name: str, named: bool, sheets: list[str], visible: list[str], read: Callable[[str, str], Table]
    ) -> Iterator[Candidate]:
        wanted = self.options.sheet
        chosen = visible
        if wanted and wanted != "*":
            chosen = [s for s in sheets if s == wanted] or [
                s for s in sheets if names.fold(s.strip()) == names.fold(wanted)
            ]
            if not chosen:
                raise InputError(
                    f"{name} has no sheet or layer {wanted!r} (--sheet). It has {listing(sheets)}."
                )
        for sheet in chosen:
            label = name if len(sheets) == 1 else f"{name} ({printable(sheet)})"
            opener = functools.partial(read, label, sheet)
            yield Candidate(
                label, opener, named and len(chosen) == 1, name if len(chosen) > 1 else None, sheet
            )
