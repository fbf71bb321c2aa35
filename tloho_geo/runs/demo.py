"""The simulated city, analysed through the same readers as real data."""

from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from tloho_geo.errors import InputError
from tloho_geo.runs.detect.result import Result, load
from tloho_geo.runs.detect.stages import detect
from tloho_geo.runs.discover.stages import discover
from tloho_geo.runs.scan.result import Scan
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


def demo_result(progress: Progress = silent) -> Result:
    """The demo's result, computed once for each release."""
    folder = cache_folder(f"demo/{version('tloho-geo')}")
    with suppress(InputError):  # not there yet, or damaged
        return load(folder)
    result = run_demo(progress)
    with suppress(InputError):  # a cache that cannot be written costs only time
        result.save(folder)
    return result
