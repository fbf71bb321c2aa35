"""Road files that were read before, kept in the cache so that the next run need not parse them."""

import functools
import hashlib
import json
import os
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from tloho_geo.roads.saved import read_network, write_network
from tloho_geo.support.network import Network
from tloho_geo.support.shapefiles import companions
from tloho_geo.support.storage import atomic_file, cache_folder, prune

MAX_BYTES = 2**30
_HASHED_BYTES = 2**26  # a larger file is known by its size, times and inode
_SIDECARS = (".dbf", ".shx", ".prj", ".cpg")
_NOTES = "notes.json"


class ParsedFile:
    """The cache's entry for a file as it is now. No fault of the cache's is ever an error."""

    def __init__(self, path: Path, *options: object) -> None:
        self._key: Callable[[], str | None] = functools.partial(_key, path, options)
        self._before = self._key()

    def load(self) -> tuple[Network, list[str]] | None:
        """The network, and what the reader had to say of it."""
        if self._before is None:
            return None
        try:
            entry = _entry(self._before)
            with zipfile.ZipFile(entry) as archive:
                notes = json.loads(archive.read(_NOTES))
            network = read_network(entry)
        except Exception:  # absent, or damaged in any way
            return None
        with suppress(OSError):
            os.utime(entry)
        return network, notes

    def keep(self, network: Network, notes: list[str]) -> None:
        if self._before is None or self._key() != self._before:  # it changed while it was read
            return
        with suppress(OSError):
            entry = _entry(self._before)
            with atomic_file(entry) as draft:
                write_network(network, draft)
                with zipfile.ZipFile(draft, "a") as archive:
                    archive.writestr(_NOTES, json.dumps(notes))
            prune(entry.parent, MAX_BYTES, keep=entry)


def _entry(key: str) -> Path:
    return cache_folder("road-files") / f"{key}.npz"


def _key(path: Path, options: object) -> str | None:
    try:
        if path.is_dir():
            files = [file for file in path.iterdir() if file.is_file()]
        elif path.is_file():
            files = [path, *(file for suffix, file in companions(path).items() if suffix in _SIDECARS)]
            files += [log for log in [path.with_name(f"{path.name}-wal")] if log.exists()]  # open in QGIS
        else:
            return None
        facts = [(file.name, _identity(file)) for file in sorted(files)]
        return hashlib.sha256(ascii((_reader_version(), path.name, options, facts)).encode()).hexdigest()[:32]
    except OSError:
        return None


def _identity(file: Path) -> object:
    status = file.stat()
    if status.st_size > _HASHED_BYTES:
        return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@functools.cache
def _reader_version() -> str:
    here = Path(__file__).parent
    code = sorted([*here.glob("*.py"), *(here.parent / "support").glob("*.py")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in code)).hexdigest()
