"""The stages of a scan, wired in order."""

import os
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from tloho_geo.baseline.coverage import Coverage
from tloho_geo.baseline.windows import reach
from tloho_geo.findings.overview import Overview
from tloho_geo.runs.folder.records import pack_comparison
from tloho_geo.runs.inputs import as_study, count_weeks, event_report, read_inputs
from tloho_geo.runs.methods import rule_of
from tloho_geo.runs.scan import checks
from tloho_geo.runs.scan.batch import scan_batch
from tloho_geo.runs.scan.result import Scan, open_store, write_scan
from tloho_geo.runs.scan.running import run_windows, with_budget
from tloho_geo.runs.scan.schedule import Schedule
from tloho_geo.runs.workers.pools import Pool, open_pool
from tloho_geo.runs.workers.tasks import City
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
    # Every other window is a placebo already.
    study = study.changed(start=None, end=None, placebo=False, past_only=study.past_only or schedule.latest)
    store, covariates = open_store(out) if out else None, checks.read_covariates(study)
    roads, snapped = read_inputs(study, schedule.span and reach(schedule.span, study.weeks), progress)
    study = with_budget(study, roads)
    city, data = City.of(study, roads, event_report(snapped), covariates), Coverage(snapped)
    windows = schedule.windows(data)
    asked = set(windows[-1:] if schedule.latest else windows)
    outcomes = run_windows(city, data, windows, pool, store, top=top, asked=asked, progress=progress)
    checks.require_analysed([outcome for outcome in outcomes if outcome.window in asked])
    found = Overview(
        city.study.title or "", roads, city.events, rule_of(study), outcomes, schedule.latest, top, {}
    )
    peaks = sorted({episode.outcome.window for episode in found.episodes})
    counts = {window: pack_comparison(count_weeks(data, window, study)) for window in peaks}
    result = Scan(study.anchored(), schedule.flags(), city, found, counts)
    return write_scan(result, store, pool, progress) if store else result


def scan_studies(
    files: Sequence[Path], *, out: Path, progress: Progress = silent, top: int = TOP, **options: Any
) -> dict[str, Any]:
    """Scan several study files on one pool, with the options of `scan`. Returns the batch's summary."""
    scheduler, workers = options.pop("scheduler", None), options.pop("workers", None)
    schedule = Schedule.of(
        *(options.pop(name, None) for name in ("first", "last", "hours", "every", "latest"))
    )
    checks.check_options(scheduler, workers, top, options)
    with open_pool(scheduler, workers) as pool:

        def run(file: Path, folder: Path, progress: Progress) -> Scan:
            return scan_study(read_study(file, **options), schedule, pool, folder, top, progress)

        return scan_batch(files, run, out, progress)
