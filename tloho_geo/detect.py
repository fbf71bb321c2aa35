"""The stages, wired in order."""

import os
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from tloho_geo.analysis import analyse
from tloho_geo.baseline.windows import Comparison, Timeline, Window, compare_weeks, reach
from tloho_geo.errors import InputError
from tloho_geo.events import SnappedEvents, snap_events
from tloho_geo.findings.findings import EventReport
from tloho_geo.progress import Progress, silent
from tloho_geo.result import Result
from tloho_geo.roads import DEFAULT_MAX_DISTANCE, Network, load_network, padded_extent
from tloho_geo.study import Study, read_study


def detect(
    network: Any = None,
    events: Any = None,
    start: str | datetime | None = None,
    end: str | datetime | None = None,
    *,
    progress: Progress | None = None,
    **settings: Any,
) -> Result:
    """Find the streets that behaved unusually from `start` up to `end`, in local clock time.

    Args:
        network: A place name, bounding box, road file or osmnx graph; None for the roads around the events.
            Or the path of a study file, whose settings the other arguments then override.
        events: A file, folder, glob or (Geo)DataFrame, or a list of them.
        start: The window's first minute, such as "2014-06-29 12:00".
        end: The first minute after it.
        progress: Called with a description and the fraction done.
        settings: Any key of a study file, such as weeks=8, signal="counts", tz="Europe/London" or seed=1.
    """
    study = as_study(network, events=events, start=start, end=end, **settings)
    progress = progress or silent
    roads, report, comparison = count_window(study, progress)
    return Result(study.anchored(), analyse(roads, report, comparison, study, progress))


def as_study(network: Any, **settings: Any) -> Study:
    """A study from the arguments of `detect`, whose first may be a Study or a study file."""
    if isinstance(network, Study):
        return network.changed(**{name: value for name, value in settings.items() if value is not None})
    if isinstance(network, str | os.PathLike) and os.fspath(network).lower().endswith(".toml"):
        return read_study(network, **settings)
    return Study.of(network=network, **settings)


def count_window(study: Study, progress: Progress = silent) -> tuple[Network, EventReport, Comparison]:
    """Read the study's inputs, and count its window and baseline."""
    if study.start is None or study.end is None:
        raise InputError('The window is missing. Give --start and --end, such as "2014-06-29 12:00".')
    # Leaving the offsets out moves the edges by hours, and the reach is months.
    needed = reach(Window(study.start.replace(tzinfo=None), study.end.replace(tzinfo=None)), study.weeks)
    roads, snapped = read_inputs(study, needed, progress)
    window = Window(*(_on_the_clock(edge, snapped.timezone) for edge in (study.start, study.end)))
    if window.end <= window.start:
        raise InputError(f"On the city's clock the window runs from {window}. Give a later --end.")
    return roads, event_report(snapped), count_weeks(snapped, window, study)


def read_inputs(
    study: Study, needed: Window | None, progress: Progress = silent
) -> tuple[Network, SnappedEvents]:
    """Load the roads, and snap the events to them."""
    study.require_inputs()
    source, events = study.network, list(study.events)
    if source is None:
        from tloho_geo.events import inspect_events

        found = inspect_events(events, study.reading, progress=progress)
        if found.open or found.extent is None:
            raise InputError(
                " ".join(found.open[:3]) or "No event has a usable place. See 'tloho-geo inspect'."
            )
        source = padded_extent(found.extent)
    roads = load_network(source, network_type=study.network_type, progress=progress)
    distance = study.max_distance or DEFAULT_MAX_DISTANCE
    return roads, snap_events(
        events, roads, study.reading, max_distance=distance, between=needed, progress=progress
    )


def count_weeks(events: Timeline, window: Window, study: Study) -> Comparison:
    return compare_weeks(events, window, weeks=study.weeks, exclude=study.exclude, past_only=study.past_only)


def event_report(events: SnappedEvents) -> EventReport:
    by_day = events.hourly.groupby(events.hourly.index.date).sum()
    daily = {day.isoformat(): int(total) for day, total in by_day.items()}
    return EventReport(
        events.read, events.used, events.dropped, events.columns, events.notes, events.timezone, daily
    )


def _on_the_clock(moment: datetime, zone: str) -> datetime:
    return moment.astimezone(ZoneInfo(zone)).replace(tzinfo=None) if moment.tzinfo else moment
