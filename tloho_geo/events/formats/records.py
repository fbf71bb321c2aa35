"""JSON in the shapes that portals serve: lines, arrays, GeoJSON, ArcGIS, CKAN and Socrata, all streamed."""

import itertools
import json
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from tloho_geo.errors import InputError
from tloho_geo.events.formats import text
from tloho_geo.events.formats.json_shapes import brief_shape, full_shape
from tloho_geo.events.formats.replies import completeness
from tloho_geo.events.formats.routes import is_route, route_ends
from tloho_geo.events.formats.stored import Stored
from tloho_geo.events.tables import Batch, NotEventsError, Reply, Sampler, Table, unique_names

_BATCH_ROWS = 50_000
_FIRST_ROWS = 5_000
_PIECE_BYTES = 1 << 20
_MAX_KEYS = 5_000
_ABOUT = {"fields", "columns", "meta", "metadata", "links", "_links", "schema", "crs", "bbox", "facet_groups"}
_WRAPPERS = {"features", "records", "results", "result", "data", "rows", "items", "value"}
_LIST_INSIDE = re.compile(r"\{[^\[\]}]*\[\s*\{")
_SPACE = re.compile(r"[\s\x1e]*")
# Numbers stay as written, like the fields of a CSV file.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=lambda _: None, strict=False)
_Shape = Callable[[Any], str | None]


class _Document:
    """Walks a JSON document to its list of records, without holding more than one of them."""

    def __init__(self, stored: Stored, encoding: str) -> None:
        self._name, self._pieces = stored.name, text.decoded(stored, encoding, _PIECE_BYTES)
        self._text, self._at = "", 0
        self.fraction: float | None = None
        self.about: dict[str, Any] = {}  # what stands beside the records
        self._has_list = False

    def _more(self) -> bool:
        piece = next(self._pieces, None)
        if piece is not None:
            self._text, self._at, self.fraction = self._text[self._at :] + piece[0], 0, piece[1]
        return piece is not None

    def _peek(self) -> str:
        while True:
            self._at = _SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
            if self._at < len(self._text) or not self._more():
                return self._text[self._at : self._at + 1]

    def _damaged(self) -> InputError:
        near = self._text[self._at : self._at + 40]
        place = f"near {near!r}" if near else "it stops too soon"
        return InputError(f"{self._name} is not valid JSON, or is cut short ({place}). Export it again.")

    def _value(self) -> Any:
        self._peek()
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._at)
                if end < len(self._text) or not self._more():
                    self._at = end
                    return value
            except (ValueError, RecursionError):
                if len(self._text) - self._at > text.MAX_LINE_BYTES:
                    raise text.too_long(self._name) from None
                if not self._more():
                    raise self._damaged() from None

    def _members(self, closer: str) -> Iterator[None]:
        """Stops before each member of the array or object that starts here."""
        self._at += 1
        while (mark := self._peek()) != closer:
            if not mark:
                raise self._damaged()
            if mark == ",":
                self._at += 1
            else:
                yield None
        self._at += 1

    def _wraps(self, key: str) -> bool:
        """Whether the object that starts here may hold the records, by its name or by what comes next."""
        if len(self._text) - self._at < 5_000:
            self._more()
        if key == "route":  # its points are one trip, and not so many events
            return False
        return key in _WRAPPERS or bool(_LIST_INSIDE.match(self._text, self._at, self._at + 5_000))

    def _walk(self, depth: int) -> Iterator[Any]:
        if self._peek() == "[":
            self._has_list = True
            for _ in self._members("]"):
                record = self._value()
                if isinstance(record, dict | list):
                    yield record
            return
        for _ in self._members("}"):
            key = str(self._value())
            if self._peek() != ":":
                raise self._damaged()
            self._at += 1
            opener = self._peek()
            if key not in _ABOUT and (opener == "[" or (opener == "{" and depth < 4 and self._wraps(key))):
                yield from self._walk(depth + 1)
            elif len(self.about) < _MAX_KEYS:
                self.about[key] = self._value()
            else:
                self._value()

    def __iter__(self) -> Iterator[Any]:
        while mark := self._peek():
            if mark not in "[{":
                raise self._damaged()
            yield from self._walk(0)
            if not self._has_list or is_route(self.about.get("route")):  # the object is itself a record
                record, self.about = self.about, {}
                yield record


class _Lines:
    """One record a line. A line that is not JSON comes as None."""

    def __init__(self, stored: Stored, encoding: str) -> None:
        self._blocks = text.blocks(stored, encoding, _PIECE_BYTES)
        self.fraction: float | None = None
        self.about: dict[str, Any] = {}

    def __iter__(self) -> Iterator[Any]:
        for block, self.fraction in self._blocks:  # noqa: B020
            yield from (_record(line) for line in block.decode().split("\n") if line.strip())


def _record(line: str) -> dict[str, Any] | None:
    try:
        record = _DECODER.decode(line.strip(" \t\r\x1e,"))
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def _is_lines(start: str) -> bool:
    """Whether text has a record on each line, rather than being one document that holds a list of them."""
    first, *others = [line.strip("\x1e \t\r") for line in start.split("\n", 20)[:20] if line.strip()]
    record = _record(first)
    if record is None:  # a document over several lines, or lines whose first one is damaged
        return len(first) > 2 and "[" not in first and bool(others) and _record(others[0]) is not None
    holders = {key for key, value in record.items() if _holds_records(value, any_key=not others)}
    return "features" not in record and not (holders & _WRAPPERS or (holders and not others))


def _holds_records(value: Any, *, any_key: bool, depth: int = 0) -> bool:
    if isinstance(value, dict):
        keys = () if depth > 4 else value.keys() - {"coordinates"} if any_key else _WRAPPERS
        return any(_holds_records(value.get(key), any_key=any_key, depth=depth + 1) for key in keys)
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict | list)


def _flatten(
    record: dict[str, Any], into: dict[str, str | None], shape: _Shape, prefix: str = ""
) -> dict[str, str | None]:
    for key, value in record.items():
        if isinstance(value, str) or value is None:
            into[prefix + key] = value
        elif isinstance(value, bool):
            into[prefix + key] = str(value).lower()
        elif isinstance(value, list):
            into[prefix + key] = "[" + ", ".join(v for v in value[:20] if isinstance(v, str)) + "]"
        elif is_route(value):
            ends = route_ends(value, timed="start_time" not in record)
            into |= {f"{prefix}{key}.{name}": each for name, each in ends.items()}
        elif key == "geometry" or ("coordinates" in value and "type" in value):
            into[prefix + key] = shape(value)
        elif prefix.count(".") < 5:
            bare = not prefix and key in ("properties", "attributes", "fields")
            _flatten(value, into, shape, "" if bare else f"{prefix}{key}.")
    return into


def _titles(about: dict[str, Any]) -> list[str]:
    """The column names that stand apart from records that are plain lists."""
    view = about["meta"].get("view") if isinstance(about.get("meta"), dict) else None
    listed = (view if isinstance(view, dict) else about).get("columns") or about.get("fields")
    if not isinstance(listed, list):
        return []
    hidden = [isinstance(item, dict) and "hidden" in (item.get("flags") or ()) for item in listed]
    titles = [
        str(item.get("name") or item.get("id")) if isinstance(item, dict) else str(item) for item in listed
    ]
    # Socrata's own "created_at" is when the row was uploaded.
    return [f"system {at}" if hidden[at] else title for at, title in enumerate(titles)]


def _crs(about: dict[str, Any]) -> str | None:
    esri, named = about.get("spatialReference"), about.get("crs")
    if isinstance(esri, dict) and (code := esri.get("latestWkid") or esri.get("wkid")):
        return f"{'ESRI' if len(str(code)) > 5 else 'EPSG'}:{code}"
    if isinstance(named, dict) and isinstance(named.get("properties"), dict):
        return str(named["properties"].get("name") or "") or None
    return None


def _rows(source: _Document | _Lines, shape: _Shape) -> Iterator[dict[str, str | None] | None]:
    titles: list[str] = []
    for record in source:
        if isinstance(record, list):
            titles = titles or _titles(source.about)
            if not titles and all(isinstance(v, str) and not v[:1].isdigit() for v in record):
                titles = record
                continue
            record = dict(zip(titles or unique_names([""] * len(record)), record, strict=False))
        yield None if record is None else _flatten(record, {}, shape)


def _column(rows: Sequence[dict[str, str | None] | None], key: str) -> pa.Array:
    values = [row.get(key) if row else None for row in rows]
    try:
        return pa.array(values, pa.string())
    except UnicodeEncodeError:  # half of an escaped surrogate pair
        return pa.array([v and v.encode("utf-8", "replace").decode() for v in values], pa.string())


def open_records(
    stored: Stored, encoding: str, start: str, notes: list[str], *, outlines: bool = False
) -> Table:
    shape = full_shape if outlines else brief_shape
    reader = _Lines if _is_lines(start) else _Document
    source = reader(stored, encoding)
    first = list(itertools.islice(_rows(source, shape), _FIRST_ROWS))
    found = list(dict.fromkeys(key for row in first if row for key in row))[:_MAX_KEYS]
    if "osm3s" in source.about:
        raise NotEventsError(f"{stored.name} is a piece of OpenStreetMap, not a table of events.")
    if len(first) == 1 and len(found) > 3 and all("." in key and key[:6] != "route." for key in found):
        raise InputError(
            f"{stored.name} is JSON keyed by column or by id, not a list of records. Export it as CSV, or "
            "from pandas with orient='records'."
        )
    if not found:
        raise NotEventsError(f"{stored.name} holds no records. Export it again, with one record an event.")
    keys = dict(
        zip(unique_names([key.encode("utf-8", "replace").decode() for key in found]), found, strict=True)
    )
    reply = Reply()

    def batches(wanted: Sequence[str], size: int = _BATCH_ROWS) -> Iterator[Batch]:
        source = reader(stored, encoding)
        chosen = [keys[column] for column in wanted]
        rows = (row if row is None else {key: row.get(key) for key in chosen} for row in _rows(source, shape))
        while part := list(itertools.islice(rows, size)):
            columns = {column: _column(part, keys[column]) for column in wanted}
            yield Batch(columns, len(part), source.fraction, broken=np.array([row is None for row in part]))
        reply.total, reply.more = completeness(source.about)

    sample = Sampler(lambda _: next(batches(list(keys), _FIRST_ROWS)).columns)
    geometry = "geometry" if "geometry" in keys else None
    return Table(stored.name, list(keys), batches, sample, geometry, _crs(source.about), notes, reply=reply)
