"""The simulated city, analysed through the same readers as real data."""

from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from tloho_geo.errors import InputError
from tloho_geo.runs.detect.result import Result
from tloho_geo.runs.detect.stages import detect
from tloho_geo.runs.discover.stages import discover
from tloho_geo.runs.scan.result import Scan, load_scan, open_store
from tloho_geo.simulated import write_demo
from tloho_geo.support.progress import Progress, silent
from tloho_geo.support.storage import cache_folder


def run_demo(progress: Progress = silent) -> Result:
    """Its inputs stay in the user's cache, so that the saved study file can be run again."""
    progress("Simulating a city", None)
    demo = write_demo(cache_folder("demo/inputs"))
    return detect(demo.network, demo.events, demo.start, demo.end, title="Simulated city", progress=progress)


def discover_demo(out: Path | None, progress: Progress = silent) -> Scan:
    """The same city with no date given."""
    demo = write_demo(cache_folder("demo/inputs"))
    return discover(demo.network, demo.events, title="Simulated city", out=out, workers=1, progress=progress)


def demo_folder() -> Path:
    return cache_folder(f"demo/discover-{version('tloho-geo')}")


def demo_result(progress: Progress = silent) -> Scan:
    """What `discover_demo` finds, computed once for each release and kept in `demo_folder`."""
    folder = demo_folder()
    with suppress(InputError):  # not there yet, or damaged
        return load_scan(folder)
    try:
        open_store(folder)
    except InputError:  # a cache that cannot be written costs only time
        return discover_demo(None, progress)
    return discover_demo(folder, progress)
