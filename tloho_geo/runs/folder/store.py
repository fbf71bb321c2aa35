"""The `windows` folder: each finished window's outcome, and the reports of the strongest.

A file's name holds a key of all that went into it, so stale work is never found and nothing is overwritten.
"""

import json
import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, TypeVar

from tloho_geo.baseline.span import Window
from tloho_geo.runs.folder.records import DAMAGE, plain
from tloho_geo.support.storage import atomic_file

Kept = TypeVar("Kept")
FOLDER = "windows"
PAGE = re.compile(rf"{FOLDER}/\d{{8}}T\d{{4}}-\d{{8}}T\d{{4}}-[0-9a-f]{{20}}\.html")
_OURS = re.compile(r"(\.[0-9a-f]{12}\.partial\.)?(\d{8}T\d{4}-\d{8}T\d{4})-[0-9a-f]{20}\.(json|html)")


def name_of(window: Window, key: str, suffix: str) -> str:
    """Relative to the results folder."""
    return f"{FOLDER}/{window.start:%Y%m%dT%H%M}-{window.end:%Y%m%dT%H%M}-{key}.{suffix}"


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._current: set[str] = set()  # the outcomes that this run asked for

    def has(self, name: str) -> bool:
        return (self.folder / name).is_file()

    def read(self, name: str, parse: Callable[[Any], Kept]) -> Kept | None:
        self._current.add(name)
        try:
            return parse(json.loads((self.folder / name).read_bytes()))
        except DAMAGE:  # not there, or to be done again
            return None

    def keep_record(self, name: str, record: object) -> None:
        self.keep(name, json.dumps(record, default=plain))

    def keep(self, name: str, text: str) -> None:
        (self.folder / FOLDER).mkdir(parents=True, exist_ok=True)
        with atomic_file(self.folder / name) as draft:
            draft.write_text(text, encoding="utf-8", errors="replace")

    def discard(self, name: str) -> None:
        (self.folder / name).unlink(missing_ok=True)

    def tidy(self, pages: Collection[str]) -> None:
        """Remove unlinked reports and replaced outcomes. Outcomes of other windows may serve again."""
        redone = {name.removeprefix(f"{FOLDER}/").rpartition("-")[0] for name in self._current}
        wanted = {*pages, *self._current}
        for path in self.folder.glob(f"{FOLDER}/*"):
            name = f"{FOLDER}/{path.name}"
            if name not in wanted and (ours := _OURS.fullmatch(path.name)):
                draft, window, kind = ours.groups()
                if draft or kind == "html" or window in redone:
                    self.discard(name)
