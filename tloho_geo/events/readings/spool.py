"""Readings kept on disk until all have come, and given back a few places at a time."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from tloho_geo.support.arrays import Bools, Floats, Ints

WHOLES = 8
_BUCKETS = 1024  # of places
_MOST_ROWS = 500_000  # that are settled together, which sets the memory
_ROW = np.dtype([("junction", "i4"), ("minute", "i4"), ("part", "i8"), ("value", "f8")])


@dataclass(frozen=True, eq=False)
class Readings:
    """In order of series and then of time. A series is one part of one place."""

    junction: Ints
    series: Ints
    start: Ints  # minutes since 1970; at first, the stamp
    length: Ints
    value: Floats

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, picked: Bools | Ints) -> "Readings":
        return Readings(*(getattr(self, each.name)[picked] for each in fields(self)))

    @property
    def continues(self) -> Bools:
        """Whether each is of the same series as the one before."""
        return np.asarray(np.diff(self.series, prepend=-1) == 0)


def run_starts(*columns: np.ndarray) -> Ints:
    """The rows at which any of these columns changes, the first included."""
    changes = np.any([each[1:] != each[:-1] for each in columns], axis=0)
    return np.flatnonzero(np.append(True, changes)[: len(columns[0])])


class Spool:
    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - `groups` closes it
        self._edges: list[Ints] = []  # for each batch, the row in the file at which each bucket starts

    def add(self, junction: Ints, minute: Ints, part: Ints, value: Floats) -> None:
        bucket = (junction % _BUCKETS).astype(np.int16)
        order, rows = np.argsort(bucket, kind="stable"), np.empty(len(value), _ROW)
        for name, column in zip(_ROW.names or (), (junction, minute, part, value), strict=True):
            rows[name] = column[order]
        self._file.write(rows.data)
        before = self._edges[-1][-1] if self._edges else 0
        self._edges.append(before + np.append(0, np.bincount(bucket, minlength=_BUCKETS).cumsum()))

    def groups(self) -> Iterator[tuple[Readings, Ints]]:
        """Whole places, and in how many columns each row says "total"."""
        edges = np.array(self._edges)
        sizes = np.diff(edges).sum(axis=0)
        firsts = run_starts((sizes.cumsum() - sizes) // _MOST_ROWS)
        with self._file as file:
            for low, high in zip(firsts, [*firsts[1:], _BUCKETS], strict=True):
                pieces = []
                for start, end in edges[:, [low, high]].tolist():
                    file.seek(start * _ROW.itemsize)
                    pieces.append(file.read((end - start) * _ROW.itemsize))
                if len(rows := np.frombuffer(b"".join(pieces), _ROW)):
                    yield _in_order(rows)


def _in_order(rows: np.ndarray) -> tuple[Readings, Ints]:
    part, parts = pd.factorize(rows["part"])
    series = pd.factorize(rows["junction"].astype(np.int64) * len(parts) + part, sort=True)[0]
    minute = rows["minute"].astype(np.int64)
    order = np.argsort((series << 32) + minute, kind="stable")
    junction, none = rows["junction"][order].astype(np.int64), np.zeros(len(rows), np.int64)
    return Readings(junction, series[order], minute[order], none, rows["value"][order]), parts[
        part[order]
    ] % WHOLES
