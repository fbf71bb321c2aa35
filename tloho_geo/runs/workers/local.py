"""Tasks on this computer: in this process, or in one process a core."""

import os
import signal
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from itertools import chain, islice
from statistics import median
from typing import Any

from tloho_geo.models.threads import available_cores
from tloho_geo.runs.workers.serving import serve
from tloho_geo.runs.workers.tasks import Answer, City, Task, Tick, failure, run_task

# Seconds of work. Workers take about three to start, and the chains of a fit here use every core already.
_WORTH_WORKERS = 10.0


class LocalPool:
    """Processes, since much of an analysis holds the GIL. With an executor each, a crash costs one window.

    loky's processes, unlike multiprocessing's, do not run the user's script again.
    """

    def __init__(self, workers: int | None = None) -> None:
        """Without a number of `workers`, one for each core is started once the work is worth it."""
        self._size, self._patient = workers or available_cores(), workers is None
        self._cities: dict[Any, City | None] = {}  # each executor, and the city that it holds

    def run(self, city: City, tasks: Iterator[Task], tick: Tick, windows: int = 0) -> Iterator[Answer]:
        if self._patient and not self._cities:
            yield from _while_brief(city, tasks, tick, windows)
        first = list(islice(tasks, min(self._size, 2)))
        tasks = chain(first, tasks)
        if len(first) < 2:  # not worth a process: the chains still run in threads
            yield from (run_task(city, task, tick) for task in tasks)
            return
        busy: dict[Future[Answer], tuple[Any, Task]] = {}
        while True:
            for task in islice(tasks, self._size - len(busy)):
                executor, future = self._send(city, task, taken=[each for each, _ in busy.values()])
                busy[future] = executor, task
            if not busy:
                return
            for future in wait(busy, timeout=0.2, return_when=FIRST_COMPLETED).done:
                executor, task = busy.pop(future)
                if future.exception() is None:
                    yield future.result()
                else:
                    self._stop(executor)
                    yield failure(task.window, RuntimeError("its process died; memory may be short"))
            tick()

    def close(self) -> None:
        for executor in list(self._cities):
            self._stop(executor)

    def _send(self, city: City, task: Task, *, taken: list[Any]) -> tuple[Any, Future[Answer]]:
        for executor in [each for each in self._cities if each not in taken]:
            try:
                return executor, self._submit(executor, city, task)
            except BrokenExecutor:  # its process died while idle, which need not cost a window
                self._stop(executor)
        executor = self._start()
        return executor, self._submit(executor, city, task)

    def _submit(self, executor: Any, city: City, task: Task) -> Future[Answer]:
        news = None if self._cities[executor] is city else city
        self._cities[executor] = city
        with _interrupts_held():
            return executor.submit(_run, news, task)

    def _start(self) -> Any:
        from loky import ProcessPoolExecutor

        threads = {"TLOHO_GEO_THREADS": str(max(1, available_cores() // self._size))}
        threads |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        executor = ProcessPoolExecutor(1, initializer=serve, initargs=(os.getpid(),), env=threads)
        self._cities[executor] = None
        return executor

    def _stop(self, executor: Any) -> None:
        del self._cities[executor]
        executor.shutdown(kill_workers=True)


def _while_brief(city: City, tasks: Iterator[Task], tick: Tick, windows: int) -> Iterator[Answer]:
    """Run windows in this process, until the pace so far says that the rest are worth workers."""
    seconds: list[float] = []
    for task in islice(tasks, windows):
        began = time.perf_counter()
        answer = run_task(city, task, lambda *_: tick())
        seconds.append(time.perf_counter() - began)
        yield answer
        # The median of three, since the first also loads the sampler, and one window may be slow to converge.
        if len(seconds) >= 3 and median(seconds) * (windows - len(seconds)) > _WORTH_WORKERS:
            return


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process started here inherits the block, so that Ctrl-C gets no traceback from its imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


_held: list[City] = []  # in a worker: the city that it was last sent


def _run(city: City | None, task: Task) -> Answer:
    if city is not None:
        _held[:] = [city]
    return run_task(_held[0], task)
