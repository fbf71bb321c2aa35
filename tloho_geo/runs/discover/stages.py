"""The stages of `discover`, wired in order."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from tloho_geo.baseline.change_points import LONGEST_BURST
from tloho_geo.baseline.frames import Frame
from tloho_geo.baseline.level import FEWEST_WEEKS
from tloho_geo.baseline.span import WEEK, WEEK_MINUTES, Window
from tloho_geo.errors import InputError
from tloho_geo.findings.discovery import Dated, Detectable, Discovery, Miss, Period
from tloho_geo.findings.episodes import Outcome
from tloho_geo.findings.leads import Lead, join_leads
from tloho_geo.findings.nightly import Night
from tloho_geo.runs.discover import area, local, misses
from tloho_geo.runs.discover.searching import MISSES, Searched, SearchTask, is_eventful
from tloho_geo.runs.folder.records import Record, read_record
from tloho_geo.runs.folder.store import name_of
from tloho_geo.runs.inputs import as_study
from tloho_geo.runs.lasting import Levels
from tloho_geo.runs.scan import checks
from tloho_geo.runs.scan.result import Scan
from tloho_geo.runs.scan.run import Run
from tloho_geo.runs.scan.schedule import Schedule
from tloho_geo.runs.workers.pools import Pool, open_pool
from tloho_geo.study import Study
from tloho_geo.support.event_options import MONTH
from tloho_geo.support.holidays import area_code, holiday_names
from tloho_geo.support.progress import Progress, silent

TOP = 10  # reports; each costs another fit, and any other finding opens on request
_DRAWS = 250  # a chain: there are hundreds of fits, and each still runs until it converges
_LATE_ROWS = timedelta(weeks=1)  # a night looks so far back again
_SLOW_NEWS = timedelta(weeks=13)  # in sparse data, a lasting change takes so long to show
_EXCLUDED = "The excluded dates were not searched. To look at one, use detect."
_YEAR = timedelta(days=365)  # a nightly job's 5% is for a year of nights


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
    notes = (*filter(None, (_keep_to_body(run), _EXCLUDED * bool(run.study.exclude))),)
    days, night = _days(run)
    network, searched = run.city.network, _search(run, days)
    calendar = area_code(study.holidays, network.lon, network.lat, run.baselines.totals.astype(float))
    holidays = (
        holiday_names(calendar, run.data.span.start.date(), days.end.date())
        if run.baselines.step < WEEK_MINUTES
        else {}
    )
    found, levels = _Found(run, days, holidays), Levels(run.baselines)
    leads = join_leads(
        (lead for each in searched.values() for lead in each.local), timedelta(minutes=run.baselines.step)
    )
    area_leads = area.join_area([lead for each in searched.values() for lead in each.area])
    for frame, own in searched.items():
        levels.add(run.baselines.fitted(frame))
        found.add(
            frame,
            own,
            *([lead for lead in each if found.is_in(frame, lead, searched)] for each in (leads, area_leads)),
        )
    # What began earlier and goes on in these days happened in them too.
    changes = levels.changes(
        Window(days.start - _SLOW_NEWS if schedule.latest else run.data.span.start, days.end)
    )
    changes = [each for each in changes if not each.end or each.end > days.start]
    for each in (each for each in changes if not each.junctions):
        assert each.figures
        window = Window(each.start, each.end or days.end)
        found.periods.append(
            Period("lasting", window, each.figures.ratio, "", each.figures, each.course, not each.end)
        )
    dated, tails = (
        local.without_repeats(found.outcomes, found.dated, changes),
        [each.tails for each in searched.values()],
    )
    rise, drop, area_rise, area_drop = (
        min(each.threshold for each in way) for way in zip(*tails, strict=True)
    )
    nothing = not (dated or changes or any(each.figures for each in found.periods))
    discovery = Discovery(
        span=days,
        step=run.baselines.step,
        longest=max(each.longest for each in searched.values()),
        thresholds=(rise, drop),
        dated=dated,
        periods=tuple(
            (each, found.explained[each.window])
            for each in sorted(_joined(found.periods), key=lambda each: each.window)
        ),
        lasting=tuple(each for each in changes if each.junctions),
        set_aside=max(found.leads - len(dated), 0),
        notes=notes,
        area_thresholds=(area_rise, area_drop),
        calendar=calendar,
        first=run.data.span.start,
        holidays=tuple(holidays.items()),
        detectable=found.detectable,
        misses=tuple(miss for _, miss in sorted(found.misses, key=lambda each: -each[0])[: MISSES * nothing]),
    )
    outcomes = sorted(found.outcomes, key=lambda each: each.window)
    return run.finish(run.overview(outcomes, top, days, night, discovery), found.counts)


@dataclass(eq=False)
class _Found:
    """What is gathered from each frame while its baseline is at hand."""

    run: Run
    days: Window
    holidays: dict[date, str]
    outcomes: list[Outcome] = field(default_factory=list)
    dated: list[Dated] = field(default_factory=list)
    counts: dict[Window, Record] = field(default_factory=dict)
    periods: list[Period] = field(default_factory=list)
    explained: Counter[Window] = field(default_factory=Counter)  # local leads that are parts of each period
    leads: int = 0
    misses: list[tuple[float, Miss]] = field(default_factory=list)
    detectable: Detectable | None = None

    def is_in(self, frame: Frame, lead: Lead, searched: dict[Frame, Searched]) -> bool:
        own = next((each for each in searched if lead.window.start < each.own.end), frame)
        return own == frame and lead.window.share_in(self.days) > 0

    def add(
        self, frame: Frame, searched: Searched, leads: Sequence[Lead], area_leads: Sequence[Lead]
    ) -> None:
        run, model = self.run, self.run.baselines.fitted(frame)
        self.detectable = misses.detectable(model, searched.tails)
        near = [each for each in (*searched.misses, *leads[:MISSES]) if each.window.share_in(frame.span) == 1]
        self.misses += misses.described(run, model, near if searched.misses else ())
        self.periods += (
            each
            for each in area.gaps(model)
            if each.window.share_in(searched.window) and each.window.share_in(self.days)
        )
        area_leads, held = area.part_area(model, area_leads)
        self.periods += area.area_events(run, model, area_leads, self.holidays)
        if held:
            leads = join_leads([*leads, *(own for _, own in held)], timedelta(minutes=run.baselines.step))
        wholes = [area.whole_of(lead, self.periods) for lead in leads]
        self.explained.update(each.window for each in wholes if each)
        self.leads += len(leads)
        apart = [lead for lead, whole in zip(leads, wholes, strict=True) if not whole]
        for outcome, dated, counts in local.outline(run, model, apart, searched.tails) if apart else ():
            self.outcomes.append(outcome)
            self.dated += dated
            self.counts |= {outcome.window: counts} if counts else {}
            held = [each for each in held if not local.tells_of(outcome, dated, each[1])]
        # A place that does not stand out from the area after all leaves its days to the area.
        self.periods += area.area_events(run, model, [whole for whole, _ in held], self.holidays)


def _joined(periods: Sequence[Period]) -> Iterator[Period]:
    """Frames overlap, so a gap at their border is seen twice."""
    yield from (each for each in periods if each.kind != "gap")
    gaps: list[Window] = []
    for window in sorted(each.window for each in periods if each.kind == "gap"):
        if gaps and window.start <= gaps[-1].end:
            window = Window(gaps[-1].start, max(gaps.pop().end, window.end))
        gaps.append(window)
    yield from (Period("gap", window, 0.0) for window in gaps)


def _keep_to_body(run: Run) -> str:
    """Narrow the data to their body, and say what was left out."""
    data, whole, body = run.data, run.data.span, run.data.body()
    data.span = body
    if (body.end - body.start.replace(hour=0, minute=0)) / WEEK <= FEWEST_WEEKS + 0.5:
        raise InputError(
            f"The events run from {body}. Each week is set against at least {FEWEST_WEEKS} others, so "
            f"add events until there are {FEWEST_WEEKS + 1} weeks or more."
        )
    if data.period and data.period > WEEK_MINUTES:
        if data.period > MONTH:
            raise InputError(
                f"The readings are {data.period / 1440:.0f} days apart. Give counts by the month or finer."
            )
        if (body.end - body.start) / timedelta(minutes=data.period) <= FEWEST_WEEKS + 0.5:
            raise InputError(f"The events run from {body}. Add more, until each place has four readings.")
    if body == whole:
        return ""
    outside = data.count([whole]).sum() - data.count([body]).sum()
    return f"Only {body} was searched: the {outside:,} events outside it are a mere trickle."


def _days(run: Run) -> tuple[Window, Night | None]:
    data, schedule = run.data, run.schedule
    days = schedule.days(data)
    if not schedule.latest:
        return days, None
    newest, waiting = schedule.newest(data)
    if waiting:  # half a day's rows would pass for a drop wherever the rest belong
        data.span = Window(data.span.start, newest.end)
    night = run.night([], min(days.end, data.span.end), waiting)
    return Window(
        max(night.since, min(run.last_looked or night.since, night.until - _LATE_ROWS)), night.until
    ), night


def _search(run: Run, days: Window) -> dict[Frame, Searched]:
    """Search each frame that is not in the store. The 5% is shared out by the time that each answers for."""
    # What is going on in these days may have begun well before.
    starts = Window(
        max(days.start - LONGEST_BURST * WEEK, run.data.span.start.replace(hour=0, minute=0)), days.end
    )
    frames = {
        Window(max(each.own.start, starts.start), min(each.own.end, starts.end)): each
        for each in run.baselines.frames
        if each.own.share_in(starts)
    }
    whole = _YEAR if run.schedule.latest else days.end - days.start
    done: dict[Window, Searched] = {}
    names: dict[Window, str] = {}

    def tasks() -> Iterator[SearchTask]:
        for window, frame in frames.items():
            task = SearchTask(run.baselines.model(frame), window, (window.end - window.start) / whole)
            names[window] = name_of(window, run.city.key_of(task.model.digest(), task.share), "json")
            if run.store and (
                earlier := run.store.read(names[window], lambda saved: read_record(Searched, saved))
            ):
                done[window] = earlier
            else:
                told = [lead for each in done.values() for lead in (*each.local, *each.area)]
                yield task._replace(misses=not is_eventful(told))

    def tick(stage: str = "", fraction: float | None = None) -> None:
        if len(frames) > 1:
            stage, fraction = f"Searching {len(frames)} stretches of weeks", len(done) / len(frames)
        run.progress(stage or "Searching", fraction)

    for outcome, baseline in run.pool.run(run.city, tasks(), tick):
        if outcome.status == "failed":
            raise InputError(
                f"The search from {outcome.window} failed: {outcome.reason}. Run it again to go on."
            )
        done[outcome.window] = outcome
        if baseline and len(frames) > 1:  # a single one is searched in this process, and is still at hand
            run.baselines.shelve(frames[outcome.window], baseline)
        del baseline
        if run.store:
            run.store.keep_record(names[outcome.window], outcome)
    if not any(each.tails for each in done.values()):
        raise InputError(
            f"From {days}, fewer than four weeks have events at any one time of week. Add events."
        )
    return {frame: done[window] for window, frame in frames.items() if done[window].tails}
