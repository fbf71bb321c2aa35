"""The decorators for compiled kernels, with a disk cache that cannot go stale."""

import functools
import hashlib
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba as _numba

from tloho_geo.support.progress import COMPILING, Progress
from tloho_geo.support.storage import cache_folder

numba: Any = _numba  # its stubs lack the configuration and the private options
Function = TypeVar("Function", bound=Callable[..., Any])
_SHARED = Path(__file__).parent / "trees"
_SHORTCUTS = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk.

    numba notices edits to the caller's file only, so the cache is keyed on the sources of its folder, of
    `models/trees`, and of the folders from which its module imports compiled code.
    """
    before, folder = numba.config.CACHE_DIR, Path(inspect.getfile(function)).parent
    imported = (each.py_func for each in function.__globals__.values() if hasattr(each, "py_func"))
    others = {Path(inspect.getfile(each)).parent for each in imported} - {folder, _SHARED}
    numba.config.CACHE_DIR = str(kernel_cache(folder, *sorted(others)))
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = before


def step(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates nothing.

    Without reference counting, passing arrays around costs no atomic operations. It must not
    return an array, whose count the caller would lower without it having been raised.
    """
    return cast(Function, numba.njit(error_model="numpy", **_shortcuts())(function))


def inline(function: Function) -> Function:
    """As `step`, for the few lines that an inner loop must not pay a call for."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy", **_shortcuts())(function))


def _shortcuts() -> dict[str, bool]:
    """Those of numba's undocumented options that it still has. They only save time."""
    known = getattr(sys.modules.get("numba.core.cpu"), "CPUTargetOptions", None)
    return {name: value for name, value in _SHORTCUTS.items() if hasattr(known, name)}


@functools.cache
def kernel_cache(folder: Path, *others: Path) -> Path:
    """The cache folder for the kernels whose sources are in `folder`."""
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    sources = (source for each in (_SHARED, folder, *others) for source in sorted(each.glob("*.py")))
    for source in (Path(__file__), *sources):
        digest.update(source.read_bytes())
    return cache_folder(f"kernels/{folder.name}-{digest.hexdigest()[:16]}")


def is_cached(compiled: Any) -> bool:
    """Whether a kernel is ready in memory or on disk, so that calling it will not take long."""
    name = compiled.py_func.__name__
    return bool(compiled.signatures) or any(Path(compiled.stats.cache_path).glob(f"*.{name}-*.nbc"))


def announce_compiling(compiled: Any, progress: Progress) -> None:
    """Say so if the kernel's next call will compile it."""
    if not is_cached(compiled):
        progress(COMPILING, None)
