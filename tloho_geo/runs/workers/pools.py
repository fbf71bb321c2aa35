"""Choosing where tasks run."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Protocol

from tloho_geo.runs.workers.cluster import ClusterPool
from tloho_geo.runs.workers.local import LocalPool
from tloho_geo.runs.workers.tasks import Answer, City, Task, Tick


class Pool(Protocol):
    def run(self, city: City, tasks: Iterator[Task], tick: Tick, windows: int = 0) -> Iterator[Answer]:
        """Answers as they come. Tasks are taken only as there is room for them.

        Where each task is one window's analysis, `windows` says how many there are at most.
        """

    def close(self) -> None: ...


@contextmanager
def open_pool(scheduler: str | None = None, workers: int | None = None) -> Iterator[Pool]:
    pool: Pool = LocalPool(workers) if scheduler is None else ClusterPool(scheduler)
    with closing(pool):
        yield pool
