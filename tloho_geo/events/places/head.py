"""A table's first rows, in step across its columns, which samples are not."""

from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from tloho_geo.events.numbers import looks_grouped, read_numbers
from tloho_geo.events.places.keys import encode
from tloho_geo.events.readings.hidden import is_hidden
from tloho_geo.events.tables import Table, as_text, is_text
from tloho_geo.events.when import stamps
from tloho_geo.events.when.city_clock import TimeColumns
from tloho_geo.support.arrays import Bools, Floats, Ints

_MOST_ROWS = 100_000
_MOST_CELLS = 3_000_000


def read_rows(table: Table, most: float = np.inf) -> dict[str, pa.Array]:
    parts, rows = [], 0
    for batch in table.batches(table.columns):
        parts.append(batch.columns)
        rows += batch.rows
        if rows >= most:
            break
    if not rows:
        return {name: pa.array([], pa.string()) for name in table.columns}
    kept = int(min(rows, most))
    return {name: pa.concat_arrays([part[name] for part in parts])[:kept] for name in table.columns}


class Head:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.columns = read_rows(table, min(_MOST_ROWS, _MOST_CELLS // len(table.columns)))
        self.rows = len(self.columns[table.columns[0]])
        self._encoded: dict[str, tuple[Ints, list[str]]] = {}

    def only(self, kept: Bools) -> "Head":
        if kept.all():
            return self
        part = copy(self)
        part.columns = {name: values.filter(kept) for name, values in self.columns.items()}
        part.rows, part._encoded = int(kept.sum()), {}
        return part

    def encoded(self, name: str) -> tuple[Ints, list[str]]:
        if name not in self._encoded:
            self._encoded[name] = encode(self.columns[name])
        return self._encoded[name]

    def numbers(self, name: str) -> Floats:
        """As counts are read."""
        values = self.columns[name]
        if not is_text(values):
            return read_numbers(values)
        codes, texts = self.encoded(name)
        grouped = looks_grouped(self.table.sample(name), whole=True)
        return np.append(read_numbers(pa.array(texts, pa.string()), grouped=grouped), np.nan)[codes]

    def seconds(self, time: TimeColumns) -> Floats:
        """Under the order of day and month that reads the most rows, and puts them closest together."""
        written = "date" in time.roles and stamps.date_texts(self.table.sample(time.roles["date"]))
        orders = (time.order,) if time.order or not written else ("dmy", "mdy")
        tried = [replace(time, order=order).read(self.columns, "UTC")[0] for order in orders]
        return min(
            tried,
            key=lambda each: (
                np.isnan(each).sum(),
                np.ptp(np.nan_to_num(each, nan=0), axis=0) if len(each) else 0,
            ),
        )

    def is_whole(self, name: str) -> bool:
        """Whether a column could hold counts, some of them missing or marked so by a negative number."""
        sample = self.table.sample(name)
        values = read_numbers(sample, grouped=looks_grouped(sample, whole=True))
        if not len(values):  # the first sensor may have been dead throughout
            values = self.numbers(name)[self.encoded(name)[0] >= 0]
        shown = len(values)
        if len(values) == len(sample) and np.isnan(values).any():
            shown -= sum(map(is_hidden, as_text(sample.filter(np.isnan(values))).to_pylist()))
        return bool(np.sum(values % 1 == 0) > 0.6 * shown and np.any(values >= 0))

    def is_estimate(self, name: str) -> bool:
        """Whether a column could hold estimated counts, which need not be whole."""
        values = read_numbers(self.table.sample(name))
        return bool(np.sum(values >= 0) > 0.6 * len(values)) and not self.is_whole(name)


def combined(*codes: Ints) -> Ints:
    """One code for each combination."""
    found = np.zeros(len(codes[0]), np.int64)
    for each in codes:
        found = pd.factorize(found * (each.max(initial=0) + 2) + each + 1)[0]
    return found


def repeats(*codes: Ints) -> int:
    """The rows that repeat an earlier row's combination."""
    return len(codes[0]) - int(combined(*codes).max(initial=-1)) - 1


def tails_off(numbers: Floats) -> bool:
    """Whether larger numbers are steadily rarer, as amounts are and ids and hours are not."""
    values, rows = np.unique(numbers[~np.isnan(numbers)], return_counts=True)
    if len(values) < 4 or rows.max() < 4 * rows.min():
        return False
    ranks = pd.Series(rows).rank().to_numpy()
    return bool(np.corrcoef(np.arange(len(values)), ranks)[0, 1] < -0.6)
