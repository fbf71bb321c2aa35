"""From what the user named (files, folders, globs, frames) to a list of files and frames."""

import glob
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from tloho_geo.errors import InputError
from tloho_geo.events.formats.frames import frame_hash

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Sources: TypeAlias = Source | Sequence[Source]

TEXT_SUFFIXES = {
    ".csv", ".tsv", ".tab", ".psv", ".txt", ".dat", ".json", ".jsonl", ".ndjson", ".geojson", ".geojsonl",
    ".geojsons", ".cas",
}  # fmt: skip
_SUFFIXES = TEXT_SUFFIXES | {
    ".parquet", ".geoparquet", ".pq", ".feather", ".arrow", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods",
    ".gpkg", ".shp", ".fgb", ".kml", ".kmz", ".gpx", ".sqlite", ".zip", ".gz", ".gzip", ".bz2", ".xz",
}  # fmt: skip
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qmd")


@dataclass(frozen=True, eq=False)
class Input:
    content: Path | pd.DataFrame
    name: str
    named: bool  # by the user, rather than found in a folder or by a pattern

    def identity(self) -> object:
        """Something that changes whenever the content does."""
        if isinstance(self.content, pd.DataFrame):
            return frame_hash(self.content)
        path = self.content
        parts = [path, path.with_name(path.name + "-wal")]
        if path.suffix.lower() == ".shp":
            parts += [path.with_suffix(s) for part in _SHAPEFILE_PARTS for s in (part, part.upper())]
        stats = [part.stat() for part in parts if part.exists()]
        return [str(path), self.name, self.named, [(s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in stats]]


def is_data(path: Path) -> bool:
    """Whether a file that was only found, not named, is worth opening."""
    return path.suffix.lower() in _SUFFIXES and not path.name.startswith((".", "~$"))


def _in_folder(folder: Path) -> list[Path]:
    def is_hidden(path: Path) -> bool:
        return any(part.startswith((".", "__MACOSX")) for part in path.relative_to(folder).parts)

    def is_result(path: Path) -> bool:  # an earlier run's findings have times and places too
        return any(
            (folder / above / "report.html").exists() for above in path.relative_to(folder).parents[:-1]
        )

    return sorted(
        path
        for path in folder.rglob("*")
        if is_data(path) and path.is_file() and not (is_hidden(path) or is_result(path))
    )


def _files(source: str | os.PathLike[str]) -> tuple[list[Path], bool]:
    given = os.fspath(source)
    if "://" in given[:10]:
        raise InputError(f"Events are read from files, not from {given}. Download it and give its path.")
    if not given.strip():
        raise InputError("The path of the events is empty. Give a file, folder or pattern with --events.")
    path = Path(os.path.expanduser(given))  # noqa: PTH111 (Path.expanduser raises on "~typo")
    if path.is_file():
        return [path], True
    if path.is_dir():
        matches = [path]
    else:
        matches = [Path(match) for match in sorted(glob.glob(str(path), recursive=True))]  # noqa: PTH207
    if not matches:
        cause = "No file matches" if glob.has_magic(given) else "There is no file or folder"
        raise InputError(f"{cause} {given!r}. Check the path given to --events.")
    files = [file for match in matches for file in (_in_folder(match) if match.is_dir() else [match])]
    files = [file for file in files if file.is_file()]
    files = [file for file in files if is_data(file)] or files
    if not files:
        raise InputError(
            f"{given!r} holds no event files (CSV, Parquet, Excel, JSON, GeoPackage, shapefile)."
        )
    return files, False


def _main_part(path: Path) -> Path:
    shapefile = path.with_suffix(".SHP" if path.suffix.isupper() else ".shp")
    return shapefile if path.suffix.lower() in _SHAPEFILE_PARTS and shapefile.exists() else path


def list_inputs(sources: Sources) -> list[Input]:
    """Every file and frame once, however often and by whatever path it was named."""
    listed = sources if isinstance(sources, list | tuple) else [sources]
    found: dict[object, Input] = {}
    for source in listed:
        if isinstance(source, pd.DataFrame):
            name = "The data frame" if len(listed) == 1 else f"Data frame {len(found) + 1}"
            found.setdefault(id(source), Input(source, name, named=True))
        elif isinstance(source, str | os.PathLike):
            try:
                files, named = _files(source)
                for path in map(_main_part, files):
                    stat = path.stat()
                    key = (stat.st_dev, stat.st_ino) if stat.st_ino else path.resolve()
                    found.setdefault(key, Input(path.absolute(), printable(path.name), named))
            except OSError as error:
                raise InputError(f"Cannot read {os.fspath(source)!r}: {error.strerror}.") from None
        else:
            raise InputError(f"Events are paths or data frames, not {type(source).__name__}.")
    if not found:
        raise InputError("No events were given. Name a file, folder or pattern with --events.")
    return list(found.values())


def printable(name: str) -> str:
    """A file's name without characters that a terminal would obey or could not encode."""
    return "".join(c if c.isprintable() else "?" for c in name)
