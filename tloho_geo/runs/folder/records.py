"""Outcomes and counts as JSON. No pickle."""

import base64
import zlib
from datetime import datetime
from typing import Any

import numpy as np

from tloho_geo.baseline.windows import Comparison, Skipped, Window
from tloho_geo.findings.episodes import Outcome
from tloho_geo.findings.streets import Anomaly

Record = dict[str, Any]
DAMAGE = (OSError, ValueError, KeyError, TypeError, IndexError, AttributeError, zlib.error)
_ARRAYS = ("sites", "junctions", "segments")


def plain(value: Any) -> Any:
    """For `json.dumps(default=...)`."""
    if isinstance(value, datetime):
        return value.isoformat()
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else vars(value)


def read_window(edges: list[str]) -> Window:
    return Window(*map(datetime.fromisoformat, edges))


def read_outcome(record: Record) -> Outcome:
    anomalies = tuple(
        Anomaly(
            **each | {name: np.array(each[name], int) for name in _ARRAYS} | {"streets": (*each["streets"],)}
        )
        for each in record["anomalies"]
    )
    rebuilt: Record = {"window": read_window(record["window"]), "warnings": tuple(record["warnings"])}
    rebuilt["anomalies"] = anomalies
    return Outcome(**record | rebuilt)


def pack_comparison(comparison: Comparison) -> Record:
    """A few kilobytes, from which the window can be analysed again without the events."""
    whole = comparison.counts.astype(np.min_scalar_type(comparison.counts.max()))
    counts = base64.b64encode(zlib.compress(whole.tobytes())).decode()
    edges = [[edge.isoformat() for edge in each] for each in (comparison.window, *comparison.baseline)]
    skipped = [[[edge.isoformat() for edge in window], reason] for window, reason in comparison.skipped]
    facts = {"windows": edges, "skipped": skipped, "warnings": list(comparison.warnings)}
    return facts | {"type": whole.dtype.str, "counts": counts}


def unpack_comparison(record: Record, junctions: int) -> Comparison:
    window, *baseline = map(read_window, record["windows"])
    shape = 1 + len(baseline), junctions
    raw = zlib.decompressobj().decompress(base64.b64decode(record["counts"]), 8 * shape[0] * shape[1])
    return Comparison(
        window=window,
        baseline=tuple(baseline),
        counts=np.frombuffer(raw, record["type"]).reshape(shape).astype(np.int64),
        skipped=tuple(Skipped(read_window(edges), reason) for edges, reason in record["skipped"]),
        warnings=tuple(record["warnings"]),
    )
