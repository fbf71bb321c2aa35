"""The rows that a user asks to have left out: repeats, a point, a stamp, huge counts."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from tloho_geo.events import names
from tloho_geo.events.places.keys import encode
from tloho_geo.support.arrays import Bools, Floats, Ints
from tloho_geo.support.event_options import EventOptions, parse_point, parse_stamp

Hashes = NDArray[np.uint64]

REPEATED = "a repeat, left out by --distinct"
AT_POINT = "left out by --drop-point"
AT_TIME = "left out by --drop-time"
TOO_MANY = "left out by --max-count"
_LARGEST_RUN = 1 << 22
_ODD = np.uint64(0x9E3779B97F4A7C15)


def mixed(*columns: np.ndarray) -> Hashes:
    """One hash for each row of some columns of 64-bit whole numbers."""
    found = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        found ^= column.view(np.uint64)
        found *= _ODD
        found ^= found >> np.uint64(29)
    return found


def hashed(values: pa.Array) -> Hashes:
    """Of each trimmed text; 0 for a blank."""
    codes, texts = encode(values)
    hashes = pd.util.hash_array(np.array(texts, object), categorize=False)
    return np.append(hashes, np.uint64(0))[codes]


def point_codes(lon: Floats, lat: Floats) -> Ints:
    """Positions to a millionth of a degree, each as one number."""
    return np.rint((lon + 180) * 1e6).astype(np.int64) << 28 | np.rint((lat + 90) * 1e6).astype(np.int64)


def point_text(code: int) -> str:
    """As --drop-point takes it."""
    return f"{(code >> 28) / 1e6 - 180:.6f},{(code & (1 << 28) - 1) / 1e6 - 90:.6f}"


class Seen:
    """A set of hashes in sorted runs, of which the long ones lie on disk."""

    def __init__(self) -> None:
        self._runs: list[Hashes] = []

    def again(self, hashes: Hashes) -> Bools:
        """Add these, and say which came before."""
        distinct, firsts = np.unique(hashes, return_index=True)
        for run in self._runs:
            new = run[np.minimum(np.searchsorted(run, distinct), len(run) - 1)] != distinct
            distinct, firsts = distinct[new], firsts[new]
        if len(distinct):
            self._keep(distinct)
        found = np.ones(len(hashes), bool)
        found[firsts] = False
        return found

    def _keep(self, run: Hashes) -> None:
        while self._runs and len(self._runs[-1]) < min(2 * len(run), _LARGEST_RUN):
            run = np.sort(np.concatenate([self._runs.pop(), run]))
        if len(run) >= _LARGEST_RUN:
            with tempfile.TemporaryFile() as file:
                run.tofile(file)
                file.flush()
                run = np.memmap(file, np.uint64, "r")
        self._runs.append(run)


class LeavingOut:
    """One for each end of a trip, lasting for the whole input."""

    def __init__(self, options: EventOptions) -> None:
        self.options, self._seen, self._seen_that_day = options, Seen(), Seen()
        self.on_other_days = 0  # repeats of an id that was first seen on another date

    def unwanted(
        self, seconds: Floats, lon: Floats, lat: Floats, count: Floats
    ) -> Iterator[tuple[str, Bools]]:
        for x, y in map(parse_point, self.options.drop_point):
            for a, b in ((x, y), (y, x)):
                yield AT_POINT, (np.abs(lon - a) < 2e-6) & (np.abs(lat - b) < 2e-6)
        for minute, daily in map(parse_stamp, self.options.drop_time):
            yield AT_TIME, (seconds // 60 % 1440 if daily else seconds // 60) == minute
        if self.options.max_count:
            yield TOO_MANY, count > self.options.max_count

    def repeats(
        self, seconds: Ints, place: np.ndarray, count: Ints, columns: Mapping[str, pa.Array]
    ) -> Bools:
        """Which clean rows repeat an earlier one. `columns` are those that tell rows apart."""
        if self.options.distinct == "time-place":
            return self._seen.again(mixed(seconds, place))
        if self.options.distinct == "rows":
            return self._seen.again(mixed(seconds, place, count, _whatever_order(columns, len(seconds))))
        parts = [hashed(values) for values in columns.values()]
        known = np.all([part != 0 for part in parts], axis=0)  # rows without an id are not one incident
        ids, found = mixed(*parts)[known], np.zeros(len(seconds), bool)
        found[known] = self._seen.again(ids)
        same_day = self._seen_that_day.again(mixed(ids, seconds[known] // 86_400))
        self.on_other_days += int(np.sum(found[known] & ~same_day))
        return found


def _whatever_order(columns: Mapping[str, pa.Array], rows: int) -> Hashes:
    """A hash of named values that is the same where an export orders its columns anew, or adds empty ones."""
    total = np.zeros(rows, np.uint64)
    for name, values in columns.items():
        total += mixed(hashed(values)) * (hashed(pa.array(["#" + names.fold(name)]))[0] | np.uint64(1))
    return total


def notes(options: EventOptions, dropped: Mapping[str, int], ends: Sequence[LeavingOut]) -> list[str]:
    given = {AT_POINT: options.drop_point, AT_TIME: options.drop_time}
    found = [
        f"No row was {reason}: check its value."
        for reason in given
        if given[reason] and not dropped.get(reason)
    ]
    if ends and (rows := ends[0].on_other_days):
        found.append(
            f"{rows:,} rows left out by --distinct are on another date than the first row with their id. If "
            "ids are used again, as each year, add a column that tells them apart: --distinct ID,DATE."
        )
    return found
