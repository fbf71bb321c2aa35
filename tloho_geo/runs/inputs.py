"""What every verb starts with: its study, its roads and events, and a window's counts."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from tloho_geo.baseline.baselines import Baselines
from tloho_geo.baseline.coverage import Coverage
from tloho_geo.baseline.span import Window
from tloho_geo.baseline.windows import Comparison, compare_weeks, reach
from tloho_geo.errors import InputError
from tloho_geo.events import Inspection, Places, SnappedEvents, inspect_events, load_places, snap_events
from tloho_geo.events.cells.loading import load_cells, offer
from tloho_geo.findings.findings import EventReport
from tloho_geo.roads import Network, load_network, padded_extent
from tloho_geo.roads.limits import NoRoadsError
from tloho_geo.study import Study, read_study
from tloho_geo.support.progress import Progress, silent


def as_study(network: Any, **settings: Any) -> Study:
    """A study from the arguments of `detect`, whose first may be a Study or a study file."""
    if isinstance(network, Study):
        return network.changed(**{name: value for name, value in settings.items() if value is not None})
    if isinstance(network, str | os.PathLike) and os.fspath(network).lower().endswith(".toml"):
        return read_study(network, **settings)
    return Study.of(network=network, **settings)


def count_window(
    study: Study, progress: Progress = silent
) -> tuple[Network, EventReport, Baselines, Comparison]:
    """Read the study's inputs, and count its window and baseline."""
    if study.start is None or study.end is None:
        raise InputError('The window is missing. Give --start and --end, such as "2014-06-29 12:00".')
    # Leaving the offsets out moves the edges by hours, and the reach is months.
    needed = reach(Window(study.start.replace(tzinfo=None), study.end.replace(tzinfo=None)), study.weeks)
    roads, snapped = read_inputs(study, needed, progress)
    window = Window(*(_on_the_clock(edge, snapped.timezone) for edge in (study.start, study.end)))
    if window.end <= window.start:
        raise InputError(f"On the city's clock the window runs from {window}. Give a later --end.")
    baselines = baselines_for(window, roads, snapped, study, progress)
    return (
        roads,
        event_report(snapped),
        baselines,
        compare_weeks(baselines, window, study.placebo is not False),
    )


def baselines_for(
    window: Window, network: Network, events: SnappedEvents, study: Study, progress: Progress = silent
) -> Baselines:
    """With `past_only`, nothing after the window is read."""
    data = Coverage(events, network.kind)
    baselines = Baselines(data, network, study, progress, window.end if study.past_only else None)
    if not window.share_in(data.span) and not data.is_empty(window):  # a few days, long after the rest
        baselines.span = data.span = Window(
            min(data.span.start, window.start), max(data.span.end, window.end)
        )
    return baselines


def read_inputs(
    study: Study, needed: Window | None, progress: Progress = silent
) -> tuple[Network, SnappedEvents]:
    """Load the roads, places or hexagons, and snap the events to them."""
    study.require_inputs()
    ground = _hexagons(study, progress) if study.cells else _roads_or_places(study, progress)
    snapped = snap_events(
        list(study.events),
        ground,
        study.reading,
        max_distance=study.max_distance,
        between=needed,
        progress=progress,
    )
    return _with_labels(ground.network if isinstance(ground, Places) else ground, snapped.labels), snapped


def _hexagons(study: Study, progress: Progress) -> Places:
    assert study.cells
    cells = load_cells(study.cells, list(study.events), study.reading, progress)
    # No mistake: whoever follows a failed download's advice adds --cells to the same command.
    unused = ["--network was not used, since the hexagons take its place."] * (study.network is not None)
    return replace(cells, notes=cells.notes + unused)


def _roads_or_places(study: Study, progress: Progress) -> Network | Places:
    source, events, found = study.network, list(study.events), None
    if source is None and study.places is None:
        found = inspect_events(events, study.reading, progress=progress)
        if found.open or found.extent is None:
            raise InputError(
                " ".join(found.open[:3]) or "No event has a usable place. See 'tloho-geo inspect'."
            )
        source = padded_extent(found.extent)
    roads = None
    if source is not None:
        with offering_cells(study, progress, found):
            roads = load_network(source, network_type=study.network_type, progress=progress)
    if study.places is not None:
        return load_places(study.places, events, study.reading, roads=roads, progress=progress)
    assert roads is not None
    return roads


@contextmanager
def offering_cells(study: Study, progress: Progress, found: Inspection | None = None) -> Iterator[None]:
    """If the roads cannot be had, the error goes on to offer hexagons of a width that fits the events."""
    try:
        yield
    except NoRoadsError as error:
        advice = ""
        if study.places is None:
            with suppress(InputError):  # one mistake at a time
                advice = offer(found or inspect_events(list(study.events), study.reading, progress=progress))
        raise NoRoadsError(f"{error} {advice}".strip()) from None


def _with_labels(network: Network, given: dict[int, str]) -> Network:
    """Name the junctions that have no name yet as their events do."""
    if not given:
        return network
    labels = np.full(network.size, "", object) if network.labels is None else network.labels.copy()
    for junction, label in given.items():
        labels[junction] = labels[junction] or label
    return replace(network, labels=labels)


def event_report(events: SnappedEvents) -> EventReport:
    by_day = events.hourly.groupby(events.hourly.index.date).sum()
    daily = {day.isoformat(): int(total) for day, total in by_day.items()}
    facts = events.read, events.used, events.dropped, events.columns, events.notes, events.timezone
    return EventReport(*facts, daily, events.warnings, events.flaws)


def _on_the_clock(moment: datetime, zone: str) -> datetime:
    return moment.astimezone(ZoneInfo(zone)).replace(tzinfo=None) if moment.tzinfo else moment
