"""Writing a folder of results so that it is the old one or the new one, and others' files are left alone."""

import json
import shutil
import uuid
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from tloho_geo.errors import InputError
from tloho_geo.support.storage import sync

FORMAT_VERSION = 1
SUMMARY = "summary.json"
_GENERATOR = "tloho-geo"
_DRAFT = ".tloho-geo-draft-"
_READY = ".tloho-geo-ready"

Content = str | bytes | Callable[[Path], None]


def check_folder(folder: Path, kind: str, names: Collection[str]) -> None:
    """Refuse, before any long work, a folder where saving would fail or replace somebody else's file."""
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not existing.is_dir():
            raise InputError(f"{existing} is a file, not a folder. Choose another --out.")
        probe = existing / f"{_DRAFT}{uuid.uuid4().hex}"
        probe.mkdir()
        probe.rmdir()
        _finish(folder)
    except OSError as error:
        raise _cannot_write(folder, error) from None
    earlier = _own_summary(folder)
    if earlier and earlier.get("kind") != kind:
        raise InputError(f"{folder} holds the results of '{earlier.get('kind')}'. Choose another --out.")
    for name in sorted({SUMMARY, *names}):
        path = folder / name
        if (path.exists() or path.is_symlink()) and (name not in earlier.get("files", ()) or path.is_dir()):
            raise InputError(
                f"{path} is not tloho-geo's own and would be overwritten. Move it, or choose another --out."
            )


def write_folder(folder: Path, kind: str, summary: dict[str, Any], files: Mapping[str, Content]) -> None:
    """Write every file to a draft, mark the draft ready with one rename, then move the files into place.

    A failure before the rename leaves the earlier results. After it, the next read or write ends the move.
    """
    check_folder(folder, kind, files)
    head = {"format_version": FORMAT_VERSION, "generator": _GENERATOR, "kind": kind}
    text = json.dumps(
        head | summary | {"files": [SUMMARY, *files]}, indent=2, ensure_ascii=False, allow_nan=False
    )
    draft = folder / f"{_DRAFT}{uuid.uuid4().hex}"
    try:
        for abandoned in folder.glob(f"{_DRAFT}*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        draft.mkdir(parents=True)
        for name, content in {**files, SUMMARY: text + "\n"}.items():
            if callable(content):
                content(draft / name)
            else:
                (draft / name).write_bytes(
                    content.encode(errors="replace") if isinstance(content, str) else content
                )
            sync(draft / name)
        stale = set(_own_summary(folder).get("files", ())) - {SUMMARY, *files}
        draft.rename(folder / _READY)
        _finish(folder)
        for path in folder.iterdir():
            if path.name in stale and path.is_file():
                path.unlink()
    except OSError as error:
        raise _cannot_write(folder, error) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def read_summary(folder: Path) -> dict[str, Any]:
    """The summary of a results folder that this version can read."""
    try:
        _finish(folder)
    except OSError as error:
        raise _cannot_write(folder, error) from None
    summary = _own_summary(folder)
    if not summary:
        found = "has no readable summary.json from tloho-geo" if folder.is_dir() else "is not a folder"
        raise InputError(f"{folder} {found}. Give the folder that --out named.")
    if summary.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{folder} has results format {summary.get('format_version')}, and this version reads format "
            f"{FORMAT_VERSION}. Upgrade tloho-geo."
        )
    return summary


def _finish(folder: Path) -> None:
    ready = folder / _READY
    if ready.is_dir():
        for path in sorted(ready.iterdir(), key=lambda path: path.name == SUMMARY):
            path.replace(folder / path.name)
        ready.rmdir()


def _own_summary(folder: Path) -> dict[str, Any]:
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError):
        return {}
    return summary if isinstance(summary, dict) and summary.get("generator") == _GENERATOR else {}


def _cannot_write(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"Could not write to {folder}: {error.strerror or error}. Free some space, close programs that have "
        "its files open, or choose another --out. Earlier results are not lost."
    )
