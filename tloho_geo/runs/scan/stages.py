"""The stages of a scan, wired in order."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from tloho_geo.baseline.span import Window, cut_short
from tloho_geo.baseline.windows import Comparison, compare_weeks
from tloho_geo.errors import InputError
from tloho_geo.runs.folder.records import pack_comparison
from tloho_geo.runs.inputs import as_study
from tloho_geo.runs.scan import checks
from tloho_geo.runs.scan.batch import scan_batch
from tloho_geo.runs.scan.result import Scan
from tloho_geo.runs.scan.run import Run
from tloho_geo.runs.scan.schedule import Schedule
from tloho_geo.runs.workers.pools import Pool, open_pool
from tloho_geo.runs.workers.running import run_windows
from tloho_geo.study import Study, read_study
from tloho_geo.support.progress import Progress, silent

TOP = 100


def scan(
    network: Any = None,
    events: Any = None,
    first: str | date | None = None,
    last: str | date | None = None,
    *,
    hours: str | tuple[int, int] | None = None,
    every: int | None = None,
    latest: bool = False,
    out: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    top: int = TOP,
    progress: Progress | None = None,
    **settings: Any,
) -> Scan:
    """Analyse every window from the day `first` to the day `last`, both included, and rank what is found.

    Args:
        network: As for `detect`, or a study file.
        events: As for `detect`.
        first: The first day. None for the first of the data.
        last: The last day on which a window starts. None for the last of the data.
        hours: One window a day, such as "12-18" or "22-02".
        every: Or back-to-back windows of this many hours. With neither, whole days.
        latest: Only the newest complete window, against earlier weeks.
        out: The results folder. Finished windows are kept there, so that a stopped scan can go on.
        scheduler: The address of a Dask scheduler. None for this computer's cores.
        workers: How many windows this computer analyses at once. None for one a core.
        top: How many findings the overview lists, each with a full report.
        progress: Called with a description and the fraction done.
        settings: Any other setting of `detect`.
    """
    checks.check_options(scheduler, workers, top, settings)
    study, schedule = (
        as_study(network, events=events, **settings),
        Schedule.of(first, last, hours, every, latest),
    )
    with open_pool(scheduler, workers) as pool:
        folder = None if out is None else Path(out).expanduser()
        return scan_study(study, schedule, pool, folder, top, progress or silent)


def scan_study(
    study: Study, schedule: Schedule, pool: Pool, out: Path | None, top: int, progress: Progress
) -> Scan:
    run = Run.open(study, schedule, pool, out, progress)
    data, night = run.data, None
    if schedule.latest:
        newest, waiting = schedule.newest(data)
        night = run.night(_to_look_at(run, newest), newest.end, waiting)
        run = replace(run, baselines=run.baselines.as_of(newest.end))
    windows = schedule.with_history(night.asked, data) if night else schedule.windows(data)
    run.baselines.cut_for(windows)
    asked = set(night.asked if night else windows)
    outcomes = run_windows(
        run.city, partial(_count, run), windows, pool, run.store, top=top, asked=asked, progress=progress
    )
    checks.require_analysed([outcome for outcome in outcomes if outcome.window in asked])
    found = run.overview(outcomes, top, Window(min(asked).start, max(asked).end), night)
    peaks = sorted({episode.outcome.window for episode in found.episodes})
    return run.finish(found, {window: pack_comparison(_compared(run, window)) for window in peaks})


def _to_look_at(run: Run, newest: Window) -> list[Window]:
    """The newest window, those since the last night's, and earlier ones whose rows have changed."""
    if (before := run.memory) is None:
        return [newest]
    again = [
        window
        for window, events in before.events
        if window.start < newest.start
        and run.schedule.holds(window)
        and (events is None or run.data.count([window]).sum() != events)
    ]
    return sorted({*again, *run.schedule.between(before.until, newest, run.data), newest})


def _count(run: Run, window: Window) -> Comparison | str:
    """The window's counts, or why it cannot be analysed."""
    if run.data.is_empty(window):
        return "no events in the whole city"
    try:
        return cut_short(run.data, run.data.span, window) or _compared(run, window)
    except InputError as error:  # too few baseline weeks
        return str(error)


def _compared(run: Run, window: Window) -> Comparison:
    """A night's windows share the newest one's fit, since most of them are only ranked against."""
    return compare_weeks(run.baselines if run.schedule.latest else run.baselines.as_of(window.end), window)


def scan_studies(
    files: Sequence[Path],
    verb: Callable[..., Scan] = scan_study,
    *,
    out: Path,
    progress: Progress = silent,
    top: int = TOP,
    **options: Any,
) -> dict[str, Any]:
    """Scan several study files on one pool, with the options of `scan`. Returns the batch's summary."""
    scheduler, workers = options.pop("scheduler", None), options.pop("workers", None)
    schedule = Schedule.of(
        *(options.pop(name, None) for name in ("first", "last", "hours", "every", "latest"))
    )
    checks.check_options(scheduler, workers, top, options)
    with open_pool(scheduler, workers) as pool:

        def run(file: Path, folder: Path, progress: Progress) -> Scan:
            return verb(read_study(file, **options), schedule, pool, folder, top, progress)

        return scan_batch(files, run, out, progress)
