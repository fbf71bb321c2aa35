"""Long work on its own thread, so that clicking elsewhere on the page does not abandon it."""

import gc
import logging
import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

from tloho_geo.errors import InputError
from tloho_geo.support.progress import Progress

T = TypeVar("T")
_LONG = 5  # seconds


class _Cancelled(KeyboardInterrupt):
    """Every stage already stops cleanly for Ctrl-C."""


class Job(Generic[T]):
    """Starts at once. When `done`, it has a `value` or an `error` in plain words."""

    def __init__(self, work: Callable[[Progress], T]) -> None:
        self.stage = "Starting"
        self.fraction: float | None = None
        self.value: T | None = None
        self.error: str | None = None
        self._started = time.monotonic()
        self._cancelled = False
        self._thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self._thread.start()

    @property
    def done(self) -> bool:
        return not self._thread.is_alive()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def wait(self, seconds: float) -> bool:
        self._thread.join(seconds)
        return self.done

    def cancel(self) -> None:
        """The work stops when it next reports progress."""
        self._cancelled = True

    def _report(self, stage: str, fraction: float | None) -> None:
        if self._cancelled:
            raise _Cancelled
        self.stage, self.fraction = stage, fraction

    def _run(self, work: Callable[[Progress], T]) -> None:
        try:
            self.value = work(self._report)
        except _Cancelled:
            self.error = "Stopped."
        except InputError as error:
            self.error = str(error)
        except MemoryError:
            self.error = "The computer ran out of memory. Try a smaller area or fewer files."
        except Exception as error:
            logging.getLogger(__name__).exception("Failed at: %s", self.stage)
            self.error = (
                f"Something went wrong inside tloho-geo ({type(error).__name__}). "
                "The terminal that runs the dashboard has the details."
            )
        if self.seconds > _LONG:
            gc.collect()  # an idle server would keep the work's arrays
