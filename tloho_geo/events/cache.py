"""Snapped events on disk: one zip an input, of compressed Arrow chunks sorted by minute, and a summary."""

import functools
import hashlib
import json
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from tloho_geo.errors import InputError
from tloho_geo.support import storage
from tloho_geo.support.arrays import Ints

MAX_BYTES = 2 << 30
_SUMMARY = "summary.json"
_SCHEMA = pa.schema({"step": pa.int32(), "junction": pa.int32(), "count": pa.int64()})


@functools.cache
def reader_version() -> str:
    """A hash of the code that reads and snaps, so that no change to it is answered from older work."""
    here = Path(__file__).parent
    code = [
        *here.rglob("*.py"),
        here.parent / "roads" / "snapping.py",
        here.parent / "roads" / "places" / "zones.py",
        *(
            here.parent / "support" / f"{name}.py"
            for name in ("geodesy", "flaws", "shapefiles", "code_pages")
        ),
    ]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(code) if path.exists())).hexdigest()


def key(*facts: object) -> str:
    return hashlib.sha256(json.dumps([reader_version(), *facts], sort_keys=True).encode()).hexdigest()[:32]


def _path(name: str) -> Path:
    return storage.cache_folder("events") / f"{name}.zip"


class Records:
    """An open entry. It stays readable even if another process prunes or replaces the file."""

    def __init__(self, path: Path) -> None:
        self._archive = zipfile.ZipFile(path)
        self.summary: dict[str, Any] = json.loads(self._archive.read(_SUMMARY))

    def is_sound(self) -> bool:
        listed = self._archive.namelist()
        return (
            listed == [*(name for name, _, _ in self.summary["chunks"]), _SUMMARY]
            and not self._archive.testzip()
        )

    def chunks(self, starts: Ints, ends: Ints) -> Iterator[tuple[Ints, Ints, Ints]]:
        """Minute, junction and count, for each chunk that one of the windows touches."""
        for name, first, last in self.summary["chunks"]:
            if np.any((starts <= last) & (ends > first)):
                chunk = pa.ipc.open_stream(self._archive.read(name)).read_next_batch()
                step, junction, count = (np.asarray(column) for column in chunk.columns)
                yield np.cumsum(step, dtype=np.int64), junction, count


def load(name: str) -> Records | None:
    """The entry, or None if it is absent or damaged."""
    path = _path(name)
    try:
        records = Records(path)
        if not records.is_sound():
            return None
    except Exception:  # whatever the damage, the answer is to build it again
        return None
    with suppress(OSError):
        os.utime(path)
    return records


class Writer:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._chunks: list[tuple[str, int, int]] = []
        self.records: Records | None = None  # once the entry is whole

    def add(self, minute: Ints, junction: Ints, count: Ints) -> None:
        """Add records that are sorted by minute."""
        sink = pa.BufferOutputStream()
        options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
        with pa.ipc.new_stream(sink, _SCHEMA, options=options) as stream:
            stream.write_batch(pa.record_batch([np.diff(minute, prepend=0), junction, count], schema=_SCHEMA))
        self._chunks.append((f"{len(self._chunks)}.arrow", int(minute[0]), int(minute[-1])))
        self._write(self._chunks[-1][0], sink.getvalue().to_pybytes())

    def finish(self, summary: dict[str, Any]) -> None:
        self._write(_SUMMARY, json.dumps(summary | {"chunks": self._chunks}).encode())

    def _write(self, name: str, content: bytes) -> None:
        try:
            self._archive.writestr(name, content)
        except OSError as error:
            raise _cannot_write(error) from None


def _cannot_write(error: OSError) -> InputError:
    return InputError(
        f"Cannot write to the cache in {storage.cache_folder('events')}: {error.strerror}. "
        "Free some disk space, or set TLOHO_GEO_CACHE to another folder."
    )


@contextmanager
def writing(name: str) -> Iterator[Writer]:
    path = _path(name)
    try:
        with storage.atomic_file(path) as draft, zipfile.ZipFile(draft, "w") as archive:
            writer = Writer(archive)
            yield writer
        writer.records = Records(path)
    except OSError as error:
        raise _cannot_write(error) from None
    storage.prune(path.parent, MAX_BYTES, keep=path)
