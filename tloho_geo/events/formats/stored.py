"""A file on disk, or inside an archive."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from tloho_geo.support import archives


@dataclass(frozen=True)
class Stored:
    path: Path
    name: str  # for messages
    member: str | None = None  # of a zip
    size: int | None = None  # once expanded, where known

    def open(self) -> AbstractContextManager[IO[bytes]]:
        return archives.open_expanded(self.path, self.member)

    def head(self, size: int) -> bytes:
        with self.open() as file:
            return file.read(size)
