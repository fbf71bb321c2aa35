"""The same tasks on a Dask cluster. Nothing else imports Dask."""

import time
import uuid
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

from tloho_geo.errors import InputError, reason_of
from tloho_geo.runs.workers.tasks import Answer, City, Task, Tick, code_version, failure, run_task

CONNECT_SECONDS = 10.0
WORKER_SECONDS = 60.0  # how long a cluster may be without workers: they may be starting, or being replaced
_QUEUED = 2  # tasks a thread, so that none waits for the next
_RESUME = "Finished windows are kept in --out: run the same command again to go on."


class ClusterPool:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. Install it with: pip install "tloho-geo[cluster]"'
            ) from None
        self._address = address
        if not address.strip():  # Dask would start a cluster of its own
            raise InputError("--scheduler is empty. Give an address such as tcp://10.0.0.1:8786, or drop it.")
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {address} ({reason_of(error)}). Give --scheduler the "
                "address that 'dask scheduler' prints, or drop it to use this computer's cores."
            ) from None
        self._checked = False

    def run(self, city: City, tasks: Iterator[Task], tick: Tick, windows: int = 0) -> Iterator[Answer]:
        shared = None
        busy: dict[Any, Task] = {}
        room, counted = 1, -float("inf")
        while True:
            for task in islice(tasks, max(0, room - len(busy))):
                if shared is None:
                    self._check_workers(tick)
                    shared = self._share(city)
                busy[self._client.submit(run_task, shared, task, key=_name("window"))] = task
            if not busy:
                return
            if time.monotonic() - counted > 1:
                room, counted = _QUEUED * self._threads(tick), time.monotonic()
            done = [future for future in busy if future.done()]
            for future in done:
                yield self._answer(future, busy.pop(future))
            time.sleep(0 if done else 0.02)
            tick()

    def close(self) -> None:
        self._client.close()

    def _share(self, city: City) -> Any:
        """Sent once, as a task: unlike scattered data, that outlives the workers that held it."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(_same, city, key=_name("city"))

    def _answer(self, future: Any, task: Task) -> Answer:
        try:
            return future.result()
        except Exception as error:
            if future.cancelled():
                raise self._lost() from None
            return failure(task.window, error)

    def _threads(self, tick: Tick) -> int:
        """How many tasks the cluster runs at once, waiting a while if it has no workers."""
        deadline = time.monotonic() + WORKER_SECONDS
        while True:
            try:
                threads = sum(self._client.nthreads().values())
            except Exception:  # Dask's errors for a lost scheduler are of many kinds
                raise self._lost() from None
            if threads:
                return int(threads)
            if time.monotonic() > deadline:
                raise InputError(
                    f"The Dask scheduler at {self._address} has had no workers for {WORKER_SECONDS:g} s. "
                    f"Start some with 'dask worker {self._address}'. {_RESUME}"
                )
            time.sleep(0.2)
            tick()

    def _check_workers(self, tick: Tick) -> None:
        if self._checked:
            return
        self._threads(tick)
        remedy = "Install this same version of tloho-geo, numpy, scipy and numba on every machine."
        try:
            versions = self._client.run(code_version)
        except Exception as error:
            raise InputError(
                f"The Dask workers cannot run tloho-geo ({reason_of(error)}). {remedy}"
            ) from None
        if others := [worker for worker, version in versions.items() if version != code_version()]:
            raise InputError(f"The Dask worker at {others[0]} runs other code than this computer. {remedy}")
        self._checked = True

    def _lost(self) -> InputError:
        return InputError(f"The connection to the Dask scheduler at {self._address} was lost. {_RESUME}")


def _same(city: City) -> City:
    return city


def _name(kind: str) -> str:
    return f"tloho-geo-{kind}-{uuid.uuid4().hex}"
