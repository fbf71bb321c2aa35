"""Has pytest's workers share compiled kernels, so that a run compiles each of them once."""

import os
from pathlib import Path

import pytest


def pytest_configure(config):
    from tloho_geo.models import compiled
    from tloho_geo.support.storage import cache_folder

    # A model first imported by a test with a cache of its own would keep its kernels there, for nobody else.
    kernels = cache_folder("kernels").parent

    def shared_folder(name):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("TLOHO_GEO_CACHE", str(kernels))
            return cache_folder(name)

    compiled.cache_folder = shared_folder
    if hasattr(config, "workerinput") and os.name == "posix":
        take_turns()


def take_turns():
    """A worker waits for one that is compiling the same kernel, and then finds it on disk."""
    import fcntl

    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.dispatcher import Dispatcher

    compile_alone = Dispatcher.compile

    def compile_in_turn(self, signature):
        if self.stats.cache_path is None:
            return compile_alone(self, signature)
        turn = Path(self.stats.cache_path) / f"{self.py_func.__module__}.{self.py_func.__name__}.lock"
        with global_compiler_lock, turn.open("w") as file:
            fcntl.lockf(file, fcntl.LOCK_EX)
            return compile_alone(self, signature)

    Dispatcher.compile = compile_in_turn
