"""The stages of `discover`, wired in order."""

import os
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from tloho_geo.baseline.citywide import Period, find_periods
from tloho_geo.baseline.sites import Sites, pool_sites
from tloho_geo.baseline.span import Window
from tloho_geo.errors import InputError
from tloho_geo.findings.discovery import Discovery
from tloho_geo.findings.episodes import FALSE_ALARMS
from tloho_geo.runs.discover.frames import Frame, Layout, count_frame, lay_out
from tloho_geo.runs.discover.gathering import Gathered, without_repeats
from tloho_geo.runs.discover.searching import Searched, SearchTask
from tloho_geo.runs.folder.records import pack_comparison, read_record
from tloho_geo.runs.folder.store import name_of
from tloho_geo.runs.inputs import as_study
from tloho_geo.runs.scan import checks
from tloho_geo.runs.scan.result import Scan
from tloho_geo.runs.scan.run import Run
from tloho_geo.runs.scan.schedule import Schedule
from tloho_geo.runs.terrain import terrain_of
from tloho_geo.runs.workers.pools import Pool, open_pool
from tloho_geo.runs.workers.running import run_windows
from tloho_geo.screening.districts import divide
from tloho_geo.study import Study
from tloho_geo.support.progress import Progress, silent

TOP = 10
_DRAWS = 250  # a chain: there are hundreds of fits, and each still runs until it converges
_MOST_CELLS = 1.3e7  # nodes × steps in a frame, which sets the memory
_EACH_WAY = 0.4  # of the chance of a false finding; the rest allows for estimating it
_LATE_ROWS = timedelta(weeks=1)
_EXCLUDED = "The excluded dates were not searched. To look at one, use detect."
_YEAR = timedelta(days=365)


def discover(
    network: Any = None,
    events: Any = None,
    first: str | date | None = None,
    last: str | date | None = None,
    *,
    latest: bool = False,
    out: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    top: int = TOP,
    progress: Progress | None = None,
    **settings: Any,
) -> Scan:
    """Find what happened: search every start, length and shape, and outline each finding with T-LoHo.

    Args:
        network: As for `detect`, or a study file.
        events: As for `detect`.
        first: The first day. None for the first of the data.
        last: The last day, included. None for the last of the data.
        latest: Only what is new since the last run into `out`; the first time, the newest day.
        out: The results folder. Finished work is kept there, so that a stopped run can go on.
        scheduler: The address of a Dask scheduler. None for this computer's cores.
        workers: How many tasks this computer runs at once. None for one a core.
        top: How many findings get a full report of their own.
        progress: Called with a description and the fraction done.
        settings: Any other setting of `detect`, such as places="zones.gpkg".
    """
    checks.check_options(scheduler, workers, top, settings)
    if settings.keys() & {"hours", "every"}:
        raise InputError("discover tries every start and length by itself. For set hours, use scan.")
    study, schedule = as_study(network, events=events, **settings), Schedule.of(first, last, latest=latest)
    with open_pool(scheduler, workers) as pool:
        folder = None if out is None else Path(out).expanduser()
        return discover_study(study, schedule, pool, folder, top, progress or silent)


def discover_study(
    study: Study, schedule: Schedule, pool: Pool, out: Path | None, top: int, progress: Progress
) -> Scan:
    if study.signal == "paper":
        raise InputError(
            "--signal paper is the paper's recipe for one window. Drop it, or use detect or scan."
        )
    run = Run.open(study.changed(draws=study.draws or _DRAWS), schedule, pool, out, progress)
    data, city = run.data, run.city
    trickle = data.leave_out_trickles()
    days, night = schedule.days(data), None
    if schedule.latest:
        newest, waiting = schedule.newest(data)
        if waiting:  # half a day's rows would pass for a drop wherever the rest belong
            data.span = Window(data.span.start, newest.end)
        night = run.night([], min(days.end, data.span.end), waiting)
        days = Window(
            max(night.since, min(run.last_looked or night.since, night.until - _LATE_ROWS)), night.until
        )
    periods = find_periods(
        data.as_if_in_service(), data.span, data.timezone, 24 if data.resolution == "day" else 1
    )
    periods = [each for each in periods if each.kind != "holiday" or (data.period or 0) <= 1440]
    # What is still going on may have begun well before.
    layout = lay_out(
        data,
        Window(
            max(days.start - 2 * _LATE_ROWS * schedule.latest, data.span.start.replace(hour=0, minute=0)),
            days.end,
        ),
        run.study.weeks,
    )
    totals = data.count([data.span])
    searched = _search(run, layout, _nodes(run, totals, layout), periods, _YEAR if schedule.latest else None)
    if not any(each.thresholds for each in searched):
        raise InputError(
            f"From {days}, fewer than four weeks have events at any one time of week. Add events."
        )
    gathered = Gathered(searched, periods, days, timedelta(minutes=layout.step), run.study.min_effect)
    outcomes = run_windows(
        city,
        lambda window: gathered.comparison(data, window, run.study),
        list(gathered.by_window),
        pool,
        run.store,
        progress=progress,
    )
    dated, counts = [], {}
    for outcome in (each for each in outcomes if each.anomalies):
        comparison = gathered.comparison(data, outcome.window, run.study)
        assert not isinstance(comparison, str)
        if borne_out := list(gathered.dated(data, outcome, comparison)):
            dated += borne_out
            counts[outcome.window] = pack_comparison(comparison)
    dated = list(without_repeats(outcomes, dated))
    discovery = Discovery(
        span=days,
        notes=tuple(filter(None, (trickle, _EXCLUDED * bool(run.study.exclude)))),
        step=layout.step,
        longest=layout.longest * layout.step,
        thresholds=gathered.thresholds,
        dated=tuple(dated),
        periods=tuple(gathered.citywide(data, outcomes)),
        lasting=tuple(gathered.lasting(data, city.network, totals[0].astype(float))),
        set_aside=len(gathered.doubted) + max(sum(map(len, gathered.by_window.values())) - len(dated), 0),
    )
    return run.finish(run.overview(outcomes, top, days, night, discovery), counts)


def _nodes(run: Run, totals: np.ndarray, layout: Layout) -> Sites:
    """The sites that are searched: pooled into small districts where a frame would not fit otherwise."""
    terrain = terrain_of(run.city.network, totals, run.study.docks)
    most = int(_MOST_CELLS / (layout.weeks * layout.cycle))
    if terrain.sites.size <= most:
        return terrain.sites
    return pool_sites(terrain.sites, divide(terrain.adjacency, most))


def _search(
    run: Run, layout: Layout, sites: Sites, periods: Sequence[Period], allowing_for: timedelta | None
) -> list[Searched]:
    """Search each frame that is not in the store. The 5% is shared out by the frames' lengths."""
    whole = allowing_for or layout.frames[-1][1].end - layout.frames[0][1].start
    done: dict[Window, Searched] = {}
    names: dict[Window, str] = {}

    def tasks() -> Iterator[SearchTask]:
        for start, window in layout.frames:
            cells = count_frame(run.data, layout, start, sites.of_junction, periods, run.study.exclude)
            chance = FALSE_ALARMS * _EACH_WAY * min((window.end - window.start) / whole, 1)
            shuffles = 1 if len(layout.frames) > 2 else int(np.clip(2e7 / np.prod(cells[0].shape), 2, 10))
            shown = np.where(sites.near, sites.of_junction, -1)
            frame = Frame(start, layout.step, layout.longest, window, *cells, shown, chance, shuffles)
            names[window] = name_of(window, run.city.key_of(frame.digest()), "json")
            if run.store and (
                earlier := run.store.read(names[window], lambda saved: read_record(Searched, saved))
            ):
                done[window] = earlier
            else:
                yield SearchTask(frame, sites)

    def tick(stage: str = "", fraction: float | None = None) -> None:
        if len(layout.frames) > 1:
            stage, fraction = (
                f"Searching {len(layout.frames)} stretches of weeks",
                len(done) / len(layout.frames),
            )
        run.progress(stage or "Searching", fraction)

    for outcome, _ in run.pool.run(run.city, tasks(), tick):
        if outcome.status == "failed":
            raise InputError(
                f"The search from {outcome.window} failed: {outcome.reason}. Run it again to go on."
            )
        done[outcome.window] = outcome
        if run.store:
            run.store.keep_record(names[outcome.window], outcome)
    return [done[window] for _, window in layout.frames]
