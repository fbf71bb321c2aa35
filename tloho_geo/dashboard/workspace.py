"""One person's runs and uploads on disk: `runs/ID/results`, `runs/ID/entry.json`, `inputs/`, `asked/`."""

import hashlib
import json
import os
import re
import shutil
import time
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

import platformdirs

from tloho_geo.errors import InputError
from tloho_geo.support.storage import atomic_file

HOME_VARIABLE = "TLOHO_GEO_HOME"
_ID = re.compile(r"[0-9a-f]{12}")
_ABANDONED = 7 * 86400  # seconds after which an upload that no run used, or an unfinished run, is cleared


@dataclass(frozen=True, kw_only=True)
class Entry:
    """What the list of runs knows of one, without opening it."""

    id: str
    kind: str = "detect"  # or "scan", "compare", "batch", "changes"
    name: str = ""
    when: str = ""  # the window or period, in words
    headline: str = ""
    events: str = ""  # the files' names, in words: runs without a title differ by little else
    made: float = field(default_factory=time.time)
    family: str = ""  # shared by runs that differ only in their window
    parent: str = ""  # the scan that it was opened from, or the run whose counts or events it uses
    stepped: bool = False  # reached from another window, so its findings are not those of its parent
    trusted: bool = False  # made here. Any other run may name any of the server's files as its inputs
    link: str = ""  # its results folder, if that lies outside the workspace
    inputs: list[str] = field(default_factory=list)
    rule: list[float] | None = None  # the credible level and minimum effect last chosen

    @property
    def own_name(self) -> str:
        """What heads its pages. A batch's are headed by each study's title."""
        return "" if self.kind == "batch" else self.name


def home() -> Path:
    return (
        Path(os.environ.get(HOME_VARIABLE) or platformdirs.user_data_dir("tloho-geo")).expanduser().absolute()
    )


@dataclass(frozen=True)
class Workspace:
    folder: Path

    @classmethod
    def of(cls, visitor: str | None) -> "Workspace":
        """A visitor's, by their secret, which is not stored. None is whoever sits at this computer."""
        if visitor is None:
            return cls(home() / "own")
        return cls(home() / "visitors" / hashlib.sha256(visitor.encode()).hexdigest()[:32])

    @property
    def inputs(self) -> Path:
        return self.folder / "inputs"

    def entries(self) -> list[Entry]:
        """Newest first."""
        found = filter(None, (self.entry(path.name) for path in self.folder.glob("runs/*")))
        return sorted(found, key=lambda entry: -entry.made)

    def entry(self, key: str) -> Entry | None:
        try:
            return Entry(**json.loads(self._file(key).read_bytes())) if _ID.fullmatch(key) else None
        except (OSError, ValueError, TypeError):  # deleted, unfinished or damaged
            return None

    def results(self, entry: Entry) -> Path:
        return Path(entry.link) if entry.link else self._file(entry.id).with_name("results")

    def add(self, make: Callable[[str, Path], Entry]) -> Entry:
        """`make` gets a new id and a folder for the results. The run is listed only once it has succeeded."""
        key = uuid.uuid4().hex[:12]
        folder = self._file(key).with_name("results")
        try:
            with self._writing():
                folder.mkdir(parents=True)
            return self.update(make(key, folder))
        except BaseException:
            shutil.rmtree(folder.parent, ignore_errors=True)
            raise

    def update(self, entry: Entry) -> Entry:
        self.write(self._file(entry.id), json.dumps(asdict(entry)))
        return entry

    def write(self, path: Path, text: str) -> None:
        with self._writing():
            path.parent.mkdir(exist_ok=True)
            with atomic_file(path) as draft:
                draft.write_text(text, encoding="utf-8")

    def asked_file(self, entry: Entry) -> Path:
        """Of the places asked about in a family. A family is an id, and in a batch a study's name too."""
        digest = hashlib.sha256(entry.family.encode(errors="replace")).hexdigest()[:12]
        return self.folder / "asked" / f"{entry.family[:12]}-{digest}.json"

    def delete(self, entry: Entry, spare: Collection[str] = ()) -> None:
        """With the uploads that only it used. A linked folder is only forgotten."""
        with self._writing():
            self._file(entry.id).unlink(missing_ok=True)
        shutil.rmtree(self._file(entry.id).parent, ignore_errors=True)
        self.release(entry.inputs, spare)
        root = entry.family[:12]
        if _ID.fullmatch(root) and not any(each.family.startswith(root) for each in self.entries()):
            for path in self.folder.glob(f"asked/{root}-*"):
                path.unlink(missing_ok=True)

    def store(self, uploads: Iterable[tuple[str, bytes | memoryview]]) -> list[str]:
        """Keep uploads by their content, so that the same file again is neither copied nor read twice.

        Files with one stem share a folder, as a shapefile's parts must.
        """
        groups: dict[str, list[tuple[str, bytes | memoryview]]] = {}
        for name, content in uploads:
            groups.setdefault(_plain(name).partition(".")[0], []).append((_plain(name), content))
        with self._writing():
            return [path for group in groups.values() for part in _parts(group) for path in self._store(part)]

    def release(self, paths: Iterable[str], spare: Collection[str] = ()) -> None:
        """Remove those of these uploads that no run needs."""
        needed = {
            Path(path).parent for path in (*spare, *(p for each in self.entries() for p in each.inputs))
        }
        for folder in {Path(path).parent for path in paths} - needed:
            if folder.parent == self.inputs and re.fullmatch("[0-9a-f]+", folder.name):
                shutil.rmtree(folder, ignore_errors=True)

    def tidy(self) -> None:
        """Clear what closed tabs and stopped servers left behind."""
        with suppress(OSError):
            old = [
                path for path in self.folder.glob("*/*") if time.time() - path.stat().st_mtime > _ABANDONED
            ]
            self.release(str(file) for path in old for file in path.glob("*"))
            for path in old:
                if path.parent.name == "runs" and not self._file(path.name).exists():
                    shutil.rmtree(path)

    def _store(self, files: Mapping[str, bytes | memoryview]) -> Iterator[str]:
        digest = hashlib.sha256()
        for name, content in sorted(files.items()):
            digest.update(name.encode() + hashlib.sha256(content).digest())
        folder = self.inputs / digest.hexdigest()[:20]
        folder.mkdir(parents=True, exist_ok=True)
        os.utime(folder)
        for name, content in files.items():
            if not (folder / name).exists():
                with atomic_file(folder / name) as draft:
                    draft.write_bytes(content)
            yield str(folder / name)

    def _file(self, key: str) -> Path:
        return self.folder / "runs" / key / "entry.json"

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            yield
        except OSError as error:
            raise InputError(
                f"The workspace cannot be written: {error.strerror}. Free some space, or start the dashboard "
                f"with {HOME_VARIABLE} naming another folder."
            ) from None


def _parts(group: list[tuple[str, bytes | memoryview]]) -> list[dict[str, bytes | memoryview]]:
    """Namesakes cannot share a folder."""
    distinct = len({name.casefold() for name, _ in group}) == len(group)
    return [dict(group)] if distinct else [dict([each]) for each in group]


def _plain(name: str) -> str:
    """A file's name comes from the browser, so it may be a path or hold anything."""
    plain = re.sub(r'[\x00-\x1f<>:"|?*]', "_", re.split(r"[/\\]", name)[-1]).strip(". ")
    return plain.encode(errors="replace")[-200:].decode(errors="ignore") or "upload"
