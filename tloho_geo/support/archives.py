"""Reading zip, gzip, bzip2 and xz files without letting a small one expand without end."""

import bz2
import gzip
import io
import lzma
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from tloho_geo.errors import InputError

# Real tables and road files shrink 5 to 50 times; files made to exhaust a machine, 1,000 times or more.
MAX_RATIO = 200
ALWAYS_ALLOWED_BYTES = 512 * 2**20
MAX_EXPANDED_BYTES = 500 * 2**30
MAX_MEMBERS = 20_000

_MAGIC = {b"\x1f\x8b": "gz", b"BZh": "bz2", b"\xfd7zXZ\x00": "xz", b"PK\x03\x04": "zip", b"PK\x05\x06": "zip"}
_OPENERS: dict[str, Callable[[Path], Any]] = {"gz": gzip.open, "bz2": bz2.open, "xz": lzma.open}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, UnicodeDecodeError, MemoryError)
_CHUNK = 2**20


def compression(path: Path) -> str | None:
    """Which of "zip", "gz", "bz2" and "xz" the file's first bytes say it is, whatever its name."""
    with path.open("rb") as file:
        head = file.read(10)
    kind = next((kind for magic, kind in _MAGIC.items() if head.startswith(magic)), None)
    # "BZh" alone could begin a text file.
    return None if kind == "bz2" and head[4:] not in (b"1AY&SY", b"\x17rE8P\x90") else kind


def expansion_limit(path: Path) -> int:
    """How many bytes this file may expand to."""
    return min(MAX_EXPANDED_BYTES, max(ALWAYS_ALLOWED_BYTES, MAX_RATIO * path.stat().st_size))


def zip_members(path: Path) -> list[str]:
    """The sorted names of a zip's files, without folders, hidden files and macOS's metadata."""
    with _open_zip(path) as archive:
        return sorted({item.filename for item in archive.infolist() if _is_content(item)})


@contextmanager
def open_expanded(path: Path, member: str | None = None) -> Iterator[IO[bytes]]:
    """Stream a plain or compressed file, or one member of a zip (which may be left out if it is alone).

    The stream cannot seek. Reading raises InputError on damage, or past `expansion_limit`.
    """
    kind = compression(path)
    if kind is None:
        with path.open("rb") as file:
            yield file
    elif kind == "zip":
        member = member or _only_member(path)
        with _open_zip(path) as archive, _open_member(archive, member, path) as file:
            yield io.BufferedReader(_Bounded(file, path), _CHUNK)
    else:
        with _OPENERS[kind](path) as file:
            yield io.BufferedReader(_Bounded(file, path), _CHUNK)


def extract(path: Path, folder: Path) -> list[Path]:
    """Expand a compressed file, or every member of a zip, inside `folder`. Returns the files written."""
    if compression(path) != "zip":
        name = path.stem if path.suffix.lower() in (".gz", ".gzip", ".bz2", ".xz") else path.name
        with open_expanded(path) as stream:
            return [_write(stream, folder / name, path)]
    written = []
    with _open_zip(path) as archive:
        for number, member in enumerate(zip_members(path)):
            target = folder.joinpath(*_safe_parts(member))
            if target.exists():
                target = folder / str(number) / target.name
            with _open_member(archive, member, path) as file:
                written.append(_write(_Bounded(file, path), target, path))
    return written


class _Bounded(io.RawIOBase):
    def __init__(self, file: IO[bytes], path: Path) -> None:
        self._file, self._path, self._left = file, path, expansion_limit(path)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._file.read(min(len(buffer), _CHUNK))
        except _DAMAGE as error:
            raise _damaged(self._path, error) from error
        self._left -= len(data)
        if self._left < 0:
            raise _too_big(self._path)
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def _open_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        archive = zipfile.ZipFile(path)
    except (*_DAMAGE, NotImplementedError) as error:
        raise _damaged(path, error) from error
    with archive:
        if len(archive.infolist()) > MAX_MEMBERS:
            raise InputError(
                f"{path.name} holds more than {MAX_MEMBERS:,} files. Unpack it and give the ones you need."
            )
        # zipfile never yields more of a member than its declared size, so the sum is a true bound.
        if sum(item.file_size for item in archive.infolist()) > expansion_limit(path):
            raise _too_big(path)
        yield archive


def _open_member(archive: zipfile.ZipFile, member: str, path: Path) -> IO[bytes]:
    if archive.getinfo(member).flag_bits & 1:
        raise InputError(f"{path.name} is protected by a password. Unpack it and give the files inside.")
    try:
        return archive.open(member)
    except NotImplementedError as error:
        raise InputError(
            f"{path.name} uses a zip method that cannot be read here. Unpack it and give the files inside."
        ) from error
    except _DAMAGE as error:
        raise _damaged(path, error) from error


def _only_member(path: Path) -> str:
    members = zip_members(path)
    if len(members) != 1:
        raise InputError(
            f"{path.name} holds {len(members)} files, not one. Unpack it and give the one you need."
        )
    return members[0]


def _safe_parts(member: str) -> list[str]:
    """A member's path with nothing that could lead out of the folder."""
    parts = PurePosixPath(member.replace("\\", "/")).parts
    return [part.replace(":", "_") for part in parts if part.strip("/.")]


def _is_content(item: zipfile.ZipInfo) -> bool:
    parts = _safe_parts(item.filename)
    return bool(parts) and not item.is_dir() and "__MACOSX" not in parts and not parts[-1].startswith(".")


def _write(stream: Any, target: Path, source: Path) -> Path:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as file:
            shutil.copyfileobj(stream, file, _CHUNK)
    except OSError as error:
        raise InputError(
            f"Could not unpack {source.name}: {error.strerror}. Free some disk space, or unpack it yourself."
        ) from error
    return target


def _damaged(path: Path, error: BaseException) -> InputError:
    return InputError(f"{path.name} is damaged or cut short ({error}). Download or export it again.")


def _too_big(path: Path) -> InputError:
    return InputError(
        f"{path.name} expands to more than {expansion_limit(path) / 2**20:,.0f} MB, the limit for an archive "
        "of its size. If you trust it, unpack it and give the files inside."
    )
