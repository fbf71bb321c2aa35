"""A run of any kind as one ZIP file with its report, and such a file opened again."""

import io
import re
import shutil
import tempfile
import tomllib
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any

import tomli_w

from tloho_geo.errors import InputError
from tloho_geo.runs.changes.result import LEVELS, Changes
from tloho_geo.runs.compare.result import FITS, Compared
from tloho_geo.runs.detect.result import FINDINGS, NETWORK, REPORT, STUDY, Result
from tloho_geo.runs.folder.writing import SUMMARY
from tloho_geo.runs.reopen import Saved, load
from tloho_geo.runs.scan.result import SAVED, TABLE, Scan
from tloho_geo.study import Study
from tloho_geo.support.archives import open_expanded, zip_members

MOST_RUN_BYTES = 4 * 2**30  # of one file of an uploaded run, once expanded
_NAMING_FILES = {"events", "network", "places", "covariates", "ask"}


def study_text(study: Study, hidden: Path | None) -> str:
    """Paths under `hidden` (None: all) lose their folders, so that the study runs from beside its inputs."""

    def named(source: Any) -> Any:
        if isinstance(source, list):
            return list(map(named, source))
        path = Path(source)
        return path.name if path.is_absolute() and (hidden is None or path.is_relative_to(hidden)) else source

    table = tomllib.loads(study.to_toml())
    return tomli_w.dumps(table | {key: named(table[key]) for key in table.keys() & _NAMING_FILES})


def comments(study_file: Path) -> str:
    """Those at its head, which say how to repeat the run."""
    lines = study_file.read_text(encoding="utf-8").splitlines(keepends=True)
    return "".join(takewhile(lambda line: line.startswith("#"), lines))


def run_zip(run: Result | Compared | Changes, hidden: Path | None) -> bytes:
    return _zipped(lambda folder: _write(run, folder, hidden))


def scans_zip(scans: Mapping[str, Scan], source: Path, hidden: Path | None) -> bytes:
    """A batch, or one scan under the name "". The windows' reports in `source` are not drawn again."""

    def write(folder: Path) -> None:
        wanted = [Path(name, page) for name, scan in scans.items() for page in scan.overview.pages.values()]
        for path in wanted + [Path(name) for name in (SUMMARY, REPORT, TABLE) if "" not in scans]:
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            with suppress(FileNotFoundError):
                shutil.copyfile(source / path, folder / path)
        for name, scan in scans.items():
            _write(scan, folder / name, hidden)

    return _zipped(write)


def _write(run: Result | Compared | Scan | Changes, folder: Path, hidden: Path | None) -> None:
    run.save(folder)
    (folder / STUDY).write_text(comments(folder / STUDY) + study_text(run.study, hidden), encoding="utf-8")


def _zipped(write: Callable[[Path], None]) -> bytes:
    packed = io.BytesIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        write(Path(folder))
        for path in sorted(filter(Path.is_file, Path(folder).rglob("*"))):
            archive.write(path, path.relative_to(folder))
    return packed.getvalue()


def open_run_zip(path: Path, folder: Path) -> Saved:
    """A zipped results folder. Only the files that reopen a run are taken out, into `folder`."""
    if not zipfile.is_zipfile(path):
        raise InputError(
            f"{path.name} is not a ZIP file. Upload a downloaded run, or a zipped results folder."
        )
    members = zip_members(path)
    others = [
        name for name in (SAVED, LEVELS, *FITS.values()) if any(each.endswith(name) for each in members)
    ]
    for name in (SUMMARY, STUDY, NETWORK, *(others or [FINDINGS])):
        found = [member for member in members if re.split(r"[/\\]", member)[-1] == name]
        if len(found) != 1:
            count = "several runs" if found else f"no {name}"
            raise InputError(
                f"{path.name} holds {count}. Upload one downloaded run or zipped results folder."
            )
        target = folder / name
        with open_expanded(path, found[0]) as stream, target.open("wb") as file:
            while chunk := stream.read(2**20):
                file.write(chunk)
                _check_size(file.tell(), name)
        if name.endswith(".npz") and zipfile.is_zipfile(target):
            with zipfile.ZipFile(target) as arrays:
                _check_size(sum(item.file_size for item in arrays.infolist()), name)
    return load(folder)


def _check_size(size: int, name: str) -> None:
    if size > MOST_RUN_BYTES:
        raise InputError(
            f"{name} expands beyond {MOST_RUN_BYTES / 2**30:g} GB. Open it with: tloho-geo dashboard DIR"
        )
