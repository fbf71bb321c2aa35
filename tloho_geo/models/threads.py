"""Running chains side by side, with progress and Ctrl-C on the calling thread."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait


def available_cores() -> int:
    """The cores to use: TLOHO_GEO_THREADS, else all that this process may run on."""
    chosen = os.environ.get("TLOHO_GEO_THREADS", "")
    if chosen.isdigit() and int(chosen) > 0:
        return int(chosen)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_chains(chains: Sequence[Iterator[float]], on_progress: Callable[[float], None]) -> None:
    """Exhaust generators in threads. Each yields its fraction done after every short compiled stretch.

    An exception here (Ctrl-C, or one from `on_progress`) or in a chain stops them all at their next yield.
    """
    done = [0.0] * len(chains)
    stop = threading.Event()

    def drive(index: int) -> None:
        for fraction in chains[index]:
            done[index] = fraction
            if stop.is_set():
                return

    pool = ThreadPoolExecutor(min(len(chains), available_cores()))
    try:
        pending = {pool.submit(drive, index) for index in range(len(chains))}
        while pending:
            finished, pending = wait(pending, timeout=0.1, return_when=FIRST_EXCEPTION)
            for future in finished:
                future.result()
            on_progress(sum(done) / len(done))
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
