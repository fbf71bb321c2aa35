"""Outcomes and counts as JSON. No pickle."""

import base64
import functools
import zlib
from dataclasses import fields, is_dataclass
from datetime import date, datetime
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from tloho_geo.baseline.expected import Expected
from tloho_geo.baseline.span import Window
from tloho_geo.baseline.windows import Comparison, Skipped
from tloho_geo.findings.episodes import Outcome
from tloho_geo.support.arrays import Floats, Ints

Record = dict[str, Any]
_BY_JUNCTION = ("mean", "wander", "wander_error")  # of `Expected`
DAMAGE = (OSError, ValueError, KeyError, TypeError, IndexError, AttributeError, zlib.error)


def plain(value: Any) -> Any:
    """For `json.dumps(default=...)`."""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return {each.name: getattr(value, each.name) for each in fields(value)}


def read_window(edges: list[str]) -> Window:
    return Window(*map(datetime.fromisoformat, edges))


def read_record(kind: Any, value: Any) -> Any:
    """The inverse of `plain`, led by the annotations of a dataclass or named tuple."""
    origin, parts = get_origin(kind), get_args(kind)
    if value is None:
        return None
    if kind in (Ints, Floats):
        return np.array(value, int if kind == Ints else float)
    if origin in (Union, UnionType):
        return read_record(parts[0], value)
    if origin is tuple:
        kinds = parts[:1] * len(value) if parts[-1] is Ellipsis else parts
        return tuple(read_record(*each) for each in zip(kinds, value, strict=True))
    if kind in (date, datetime):
        return kind.fromisoformat(value)
    if is_dataclass(kind) or hasattr(kind, "_fields"):
        hints = _hints(kind)
        given = value if isinstance(value, dict) else dict(zip(hints, value, strict=False))
        return kind(**{name: read_record(hints[name], each) for name, each in given.items()})  # type: ignore[operator]
    return value


_hints = functools.cache(get_type_hints)


def read_outcome(record: Record) -> Outcome:
    # Format 1 has no estimate but the counted ratio.
    anomalies = [{"estimate": each["ratio"]} | each for each in record["anomalies"]]
    return read_record(Outcome, record | {"anomalies": anomalies})


def pack_comparison(comparison: Comparison) -> Record:
    """A few kilobytes, from which the window can be analysed again without the events."""
    whole = comparison.counts.astype(np.min_scalar_type(comparison.counts.max()))
    edges = [[edge.isoformat() for edge in each] for each in (comparison.window, *comparison.baseline)]
    skipped = [[[edge.isoformat() for edge in window], reason] for window, reason in comparison.skipped]
    facts: Record = {"windows": edges, "skipped": skipped, "warnings": list(comparison.warnings)}
    if comparison.unread is not None:
        facts["unread"] = _packed(comparison.unread)
    if comparison.expected:
        facts["expected"] = pack_expected(comparison.expected)
    return facts | {"type": whole.dtype.str, "counts": _packed(whole), "leads": comparison.leads}


def pack_expected(expected: Expected) -> Record:
    arrays = np.array([getattr(expected, name) for name in _BY_JUNCTION], "<f4")
    # Byte by byte, since the numbers' last bytes are mostly 0.
    packed = _packed(np.ascontiguousarray(arrays.reshape(-1, 1).view(np.uint8).T))
    return {name: value for name, value in vars(expected).items() if name not in _BY_JUNCTION} | {
        "packed": packed
    }


def unpack_expected(record: Record | None, junctions: int) -> Expected | None:
    if record is None:
        return None
    raw = _unpacked(record["packed"], "u1", 2, len(_BY_JUNCTION) * junctions)
    arrays = np.ascontiguousarray(raw.T).view("<f4").reshape(len(_BY_JUNCTION), junctions).astype(float)
    rest = {name: value for name, value in record.items() if name != "packed"}
    return read_record(Expected, rest | dict(zip(_BY_JUNCTION, arrays, strict=True)))


def _packed(values: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(values.tobytes())).decode()


def _unpacked(text: str, dtype: str, most_rows: int, junctions: int) -> np.ndarray:
    raw = zlib.decompressobj().decompress(base64.b64decode(text), 8 * most_rows * junctions)
    return np.frombuffer(raw, dtype).reshape(-1, junctions)


def unpack_comparison(record: Record, junctions: int) -> Comparison:
    window, *baseline = map(read_window, record["windows"])
    shape = 1 + len(baseline), junctions
    unread = record.get("unread")
    return Comparison(
        window=window,
        baseline=tuple(baseline),
        counts=_unpacked(record["counts"], record["type"], *shape).reshape(shape).astype(np.int64),
        skipped=tuple(Skipped(read_window(edges), reason) for edges, reason in record["skipped"]),
        warnings=tuple(record["warnings"]),
        unread=_unpacked(unread, "?", *shape).reshape(shape) if unread else None,
        expected=unpack_expected(record.get("expected"), junctions),
        leads=tuple((sign, np.array(own, int)) for sign, own in record.get("leads", ())),
    )
