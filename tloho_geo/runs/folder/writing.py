"""Writing a folder of results so that it is the old one or the new one, and others' files are left alone."""

import json
import os
import shutil
import uuid
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tloho_geo.errors import InputError
from tloho_geo.support.storage import sync

FORMAT_VERSION = 3
READABLE_VERSIONS = (1, 2, 3)
SUMMARY = "summary.json"
_GENERATOR = "tloho-geo"
_DRAFT = ".tloho-geo-draft-"
_READY = ".tloho-geo-ready"
_EARLIER = ".tloho-geo-earlier"  # copies of the files to be replaced; once beside them, they are to go back

Content = str | bytes | Callable[[Path], None]


class _InUse(OSError):
    """Windows will not replace a file that another program, such as Excel, has open."""


def check_folder(folder: Path, kind: str, names: Collection[str]) -> None:
    """Refuse, before any long work, a folder where saving would fail or replace somebody else's file."""
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not existing.is_dir():
            raise InputError(f"{existing} is a file, not a folder. Choose another --out.")
        probe = existing / f"{_DRAFT}{uuid.uuid4().hex}"
        probe.mkdir()
        probe.rmdir()
        _recover(folder)
        for path in _own_files(folder):
            if os.access(path, os.W_OK):
                with _using(path):
                    path.open("r+b").close()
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
    If a file cannot be replaced, the earlier ones go back.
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
        earlier = _own_files(folder)
        (draft / _EARLIER).mkdir()
        for path in earlier:
            if path.name in files:
                with _using(path):
                    shutil.copyfile(path, draft / _EARLIER / path.name)
        draft.rename(folder / _READY)
        _move_in(folder)
    except OSError as error:
        raise _cannot_write(folder, error) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    _remove([path for path in earlier if path.name not in (SUMMARY, *files)])


def read_summary(folder: Path) -> dict[str, Any]:
    """The summary of a results folder that this version can read."""
    try:
        _recover(folder)
    except OSError as error:
        raise _cannot_write(folder, error) from None
    summary = _own_summary(folder)
    if not summary:
        found = "has no readable summary.json from tloho-geo" if folder.is_dir() else "is not a folder"
        raise InputError(f"{folder} {found}. Give the folder that --out named.")
    if summary.get("format_version") not in READABLE_VERSIONS:
        raise InputError(
            f"{folder} has results format {summary.get('format_version')}, and this version reads formats "
            f"up to {FORMAT_VERSION}. Upgrade tloho-geo."
        )
    return summary


def _recover(folder: Path) -> None:
    """End a save that was cut short, one way or the other."""
    if (folder / _EARLIER).is_dir():
        _put_back(folder)
    elif (folder / _READY).is_dir():
        try:
            _move_in(folder)
        except OSError:
            if (folder / _READY).is_dir():
                raise


def _move_in(folder: Path) -> None:
    ready = folder / _READY
    try:
        for path in sorted(ready.iterdir(), key=lambda path: (path.name == SUMMARY, path.name)):
            if path.name != _EARLIER:
                with _using(folder / path.name):
                    path.replace(folder / path.name)
    except OSError:
        if (ready / _EARLIER).is_dir():
            _undo(folder)
        raise
    shutil.rmtree(ready)


def _undo(folder: Path) -> None:
    ready = folder / _READY
    added = set(_own_summary(ready).get("files", ()))
    added -= {path.name for path in (*ready.iterdir(), *(ready / _EARLIER).iterdir())}
    for path in list(folder.iterdir()):
        if path.name in added:
            path.replace(ready / path.name)
    (ready / _EARLIER).rename(folder / _EARLIER)
    _put_back(folder)


def _put_back(folder: Path) -> None:
    for copy in list((folder / _EARLIER).iterdir()):
        if (folder / _READY / copy.name).exists():  # its successor never moved in
            copy.unlink()
        else:
            sync(copy)
            with _using(folder / copy.name):
                copy.replace(folder / copy.name)
    if (folder / _READY).exists():
        shutil.rmtree(folder / _READY)
    (folder / _EARLIER).rmdir()


def _remove(stale: list[Path]) -> None:
    left = []
    for path in stale:
        try:
            path.unlink(missing_ok=True)
        except OSError:
            left.append(str(path))
    if left:
        raise InputError(
            f"The results were saved, but {', '.join(left)} of the earlier results could not be removed. "
            "Close the program that has it open, and delete it."
        )


@contextmanager
def _using(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise _InUse(error.errno, error.strerror, str(path)) from error


def _own_files(folder: Path) -> list[Path]:
    names = _own_summary(folder).get("files", ())
    return sorted(path for path in folder.glob("*") if path.name in names and path.is_file())


def _own_summary(folder: Path) -> dict[str, Any]:
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError):
        return {}
    return summary if isinstance(summary, dict) and summary.get("generator") == _GENERATOR else {}


def _cannot_write(folder: Path, error: OSError) -> InputError:
    if isinstance(error, _InUse):
        return InputError(
            f"{error.filename} cannot be replaced: it is open in another program, such as Excel, or is "
            "protected. Close it and try again, or choose another --out. Earlier results are not lost."
        )
    return InputError(
        f"Could not write to {folder}: {error.strerror or error}. Free some space, close programs that have "
        "its files open, or choose another --out. Earlier results are not lost."
    )
