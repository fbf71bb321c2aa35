"""Where caches live, and writing a file so that it is whole or absent."""

import atexit
import functools
import os
import shutil
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

_ABANDONED_SECONDS = 86_400


def cache_folder(name: str) -> Path:
    """A writable folder under TLOHO_GEO_CACHE or the user's cache, else one that lasts for this process."""
    root = os.environ.get("TLOHO_GEO_CACHE") or platformdirs.user_cache_dir("tloho-geo")
    folder = Path(root) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = _scratch() / name
        folder.mkdir(parents=True, exist_ok=True)
    return folder


@functools.cache
def _scratch() -> Path:
    folder = tempfile.mkdtemp(prefix="tloho-geo-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def prune(folder: Path, max_bytes: int, *, keep: Path) -> None:
    """Remove a cache's entries used longest ago beyond `max_bytes`, and drafts that a killed run left."""
    found = []
    for path in folder.glob("*"):
        with suppress(OSError):
            found.append((path == keep, path.stat().st_mtime, path.stat().st_size, path))
    total = 0
    for kept, used, size, path in sorted(found, reverse=True):
        is_draft = path.name.startswith(".")
        total += 0 if is_draft else size
        if time.time() - used > _ABANDONED_SECONDS if is_draft else total > max_bytes and not kept:
            with suppress(OSError):
                path.unlink()


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which replaces it only if the block succeeds."""
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}.partial.{path.name}")
    try:
        yield draft
        sync(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def sync(path: Path) -> None:
    """Force a file to disk, so that a full disk shows before the rename and not after it."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
