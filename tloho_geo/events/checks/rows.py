"""The rows that the checks look at: all of a small input, and all those of some stamps of a large one."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import pandas as pd

from tloho_geo.events.leaving_out import Hashes, mixed
from tloho_geo.support.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class Rows:
    seconds: Ints
    place: Ints  # a point's code, or the place that an id named
    count: Ints
    junction: Ints
    table: Ints  # positions in the plan
    ids: Hashes  # (rows, columns that may be ids); 0 where blank

    def __len__(self) -> int:
        return len(self.seconds)

    def __getitem__(self, picked: Bools | Ints) -> "Rows":
        return Rows(*(getattr(self, each.name)[picked] for each in fields(self)))

    @cached_property
    def has_fine_stamps(self) -> bool:
        """Whether stamps are moments, and not the days, hours or quarters that rows were counted in."""
        some = self.seconds[:: len(self) // 5_000 + 1]
        if not len(some):
            return False
        return bool(
            np.mean(some % 300 > 0) > 0.1 or (np.mean(some % 3600 > 0) > 0.3 and self.count.max() == 1)
        )

    @property
    def is_grid(self) -> bool:
        """Whether there is about one row of counts for each place and stamp."""
        if self.count.max() <= 1 or self.has_fine_stamps:
            return False
        filled = len(pd.unique(mixed(self.seconds, self.place)))
        return filled > 0.7 * max(len(self), len(pd.unique(self.seconds)) * len(pd.unique(self.place)))


def joined(parts: Sequence[Rows]) -> Rows:
    return Rows(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(Rows)))


def first_alike(*columns: np.ndarray) -> Ints:
    """For each row, the first one with the same values."""
    codes, distinct = pd.factorize(mixed(*columns))
    firsts = np.empty(len(distinct), np.int64)
    firsts[codes[::-1]] = np.arange(len(codes))[::-1]
    return firsts[codes]


def is_again(*columns: np.ndarray) -> Bools:
    return np.asarray(first_alike(*columns) != np.arange(len(columns[0])))


class Sample:
    """Keeping whole stamps keeps a row with its repeats, however far apart they lie in the input."""

    def __init__(self, most: int) -> None:
        self._most, self._parts, self._size = most, list[Rows](), 0
        self.scale = 1  # rows read for each one kept

    def wants(self, seconds: Ints) -> Bools:
        return np.asarray(mixed(seconds) <= np.uint64((2**64 - 1) // self.scale))

    def add(self, rows: Rows) -> None:
        self._parts.append(rows)
        self._size += len(rows)
        while self._size > self._most:
            self.scale *= 2
            self._parts = [part[self.wants(part.seconds)] for part in self._parts]
            self._size = sum(map(len, self._parts))

    def rows(self) -> Rows | None:
        return joined(self._parts) if self._size else None

    def about(self, rows: float) -> str:
        """A number of sampled rows, as a number of the input's."""
        return f"{int(rows):,}" if self.scale == 1 else f"about {int(float(f'{rows * self.scale:.2g}')):,}"
