"""Events counted by minute and junction, read once and kept on disk."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from tloho_geo.errors import InputError
from tloho_geo.events import cache
from tloho_geo.events.counting import Counting
from tloho_geo.events.ledger import NO_READING
from tloho_geo.events.places.loading import Places, without_file
from tloho_geo.events.places.successors import Succession, carried_on
from tloho_geo.events.placing import city_zone
from tloho_geo.events.plans import Plan, planned
from tloho_geo.events.skipping import Skips, apply_skips, find_skips
from tloho_geo.events.sources import Sources, list_inputs
from tloho_geo.events.timeline import hourly_series, moment
from tloho_geo.roads.snapping import Snapper, default_distance
from tloho_geo.support.arrays import Ints
from tloho_geo.support.event_options import EventOptions
from tloho_geo.support.flaws import Flaw
from tloho_geo.support.network import Network
from tloho_geo.support.progress import Progress, silent

_DEFAULTS = EventOptions()
_SLICE = 30_000  # records


@dataclass(frozen=True, eq=False)
class SnappedEvents:
    """An input's events on a network's junctions, in local clock time."""

    read: int  # rows; always used + sum(dropped.values())
    used: int
    dropped: dict[str, int]
    first: datetime
    last: datetime
    hourly: pd.Series  # citywide totals, for the clock hours that have events
    columns: dict[str, str]
    notes: list[str]
    timezone: str
    resolution: str  # "day", "hour" or "minute"
    from_cache: bool
    fingerprint: str
    junctions: int
    _records: cache.Records = field(repr=False)
    period: int | None = None  # the minutes that a reading covers; None when rows are events
    omits_zeros: bool = False  # readings of 1 are common and none is 0, so an absent one is probably 0
    labels: dict[int, str] = field(default_factory=dict)  # junction -> the name that most of its rows give
    warnings: list[str] = field(default_factory=list)  # what could make an analysis mislead
    flaws: tuple[Flaw, ...] = ()  # where and when, for `explaining` a finding
    shows_zeros: bool = True  # some reading is 0 or blank, so an absent one is not known to be 0
    partial: tuple[
        tuple[int, int, int], ...
    ] = ()  # junction and minutes between which its count lacks a part
    late: tuple[tuple[int, int, int], ...] = ()  # the same for zeros and the backlog that makes up for them
    reading_length: int = 0  # minutes, where readings on different beats were shared out over periods
    _moves: tuple[Succession, ...] = field(default=(), repr=False)

    def records(self, start: datetime, end: datetime) -> Iterator[tuple[Ints, Ints, Ints]]:
        """Chunks of minute since 1970, junction and count, from `start` up to `end`.

        A reading of 0 is a record, and a missing one is not. Each chunk is sorted by minute; chunks may
        overlap in time, and where a minute and junction come twice their counts add up.
        """
        edges = np.array([_minute(start), _minute(end)])
        for minute, junction, count in self._chunks(edges[:1], edges[1:]):
            low, high = np.searchsorted(minute, edges)
            if high > low:
                yield minute[low:high], junction[low:high], count[low:high]

    def count(self, windows: Sequence[tuple[datetime, datetime]]) -> Ints:
        """Events by window and junction. Windows include their start, exclude their end, and may overlap."""
        starts, ends = (
            np.array([[_minute(edge) for edge in window] for window in windows], np.int64).reshape(-1, 2).T
        )
        if np.any(ends < starts):
            raise InputError("A window ends before it starts. Check --start and --end.")
        counts = np.zeros((len(starts), self.junctions), np.int64)
        for minute, junction, count in self._chunks(starts, ends):
            lows, highs = np.searchsorted(minute, starts), np.searchsorted(minute, ends)
            for window in np.flatnonzero(highs > lows):
                inside = slice(lows[window], highs[window])
                np.add.at(counts[window], junction[inside], count[inside])
        return counts

    def _chunks(self, starts: Ints, ends: Ints) -> Iterator[tuple[Ints, Ints, Ints]]:
        return (carried_on(self._moves, *chunk) for chunk in self._records.chunks(starts, ends))


def _minute(edge: datetime) -> int:
    stamp = pd.Timestamp(edge)
    if stamp.tzinfo is not None or stamp.second or stamp.microsecond:
        raise InputError(f"Windows start and end on whole minutes of local clock time, unlike {edge}.")
    return int(stamp.to_datetime64().astype("datetime64[m]").astype(np.int64))


def _totals(minute: Ints, junction: Ints, count: Ints, size: int) -> tuple[Ints, Ints, Ints]:
    """One record for each minute and junction, in that order."""
    keys = minute * size + junction
    in_order = np.count_nonzero(np.diff(minute[:1_000]) < 0) < 100
    order = np.argsort(keys, kind="stable" if in_order else None)  # a merge sort gains from sorted runs
    keys = keys[order]
    firsts = np.flatnonzero(np.diff(keys, prepend=keys[0] - 1))
    return keys[firsts] // size, keys[firsts] % size, np.add.reduceat(count[order], firsts)


def _build(
    plan: Plan, snapper: Snapper, skips: Skips, writer: cache.Writer, progress: Progress
) -> dict[str, Any]:
    """Write the records, and return the summary."""
    if plan.questions:
        raise InputError(" ".join(plan.questions[:3]))
    unread, counting = apply_skips(plan, skips), Counting(plan, snapper)
    for records in counting.records(progress):
        minute, junction, count = _totals(*records, snapper.network.size)
        # Readings come a few places at a time, over all of time. In slices, a window reads few of them.
        size = _SLICE if counting.settling.grid else len(minute)
        for first in range(0, len(minute), size):
            writer.add(*(each[first : first + size] for each in (minute, junction, count)))
    ledger, timeline, settling = counting.ledger, counting.timeline, counting.settling
    if questions := counting.questions:
        raise InputError(" ".join(questions[:3]))
    if not ledger.clean.total():
        raise InputError(
            "No events fall within the dates needed. Check --start and --end against 'tloho-geo inspect'."
            if unread
            else "The input has no rows of events."
        )
    if not timeline.hours:
        raise InputError(counting.refusal or "No place has two readings to count between. Check --values.")
    assert counting.tally
    dropped, moved = counting.dropped + unread, {each.old for each in counting.moves}
    return {
        "read": ledger.read + unread.total(),
        "used": counting.used,
        "dropped": dict(dropped.most_common()),
        "span": [timeline.first, timeline.last],
        "hours": list(timeline.hours.items()),
        "columns": plan.roles,
        "notes": counting.notes,
        "timezone": plan.zone,
        "resolution": timeline.resolution,
        "refusal": counting.refusal,
        "period": counting.period,
        "omits_zeros": settling.omits_zeros if settling.grid else bool(counting.period),
        "shows_zeros": settling.shows_zeros or NO_READING in dropped,
        "labels": [each for each in counting.tally.labels.items() if each[0] not in moved],
        "warnings": counting.report.warnings,
        "flaws": [asdict(flaw) for flaw in counting.report.flaws],
        "partial": settling.partial + settling.edges,
        "late": settling.late,
        "reading_length": settling.length if settling.edges else 0,
        "moves": counting.moves,
    }


def snap_events(
    sources: Sources,
    network: Network | Places,
    options: EventOptions = _DEFAULTS,
    *,
    max_distance: float | None = None,
    between: tuple[datetime, datetime] | None = None,
    progress: Progress = silent,
) -> SnappedEvents:
    """Read an input in one stream and put its events on junctions, unless that is already in the cache.

    `network` is roads, or the places of `load_places`.
    `between` names the local times that are needed, so that Parquet row groups outside them can be skipped.
    """
    places = network if isinstance(network, Places) else None if network.kind == "roads" else Places(network)
    network = network.network if isinstance(network, Places) else network
    max_distance = default_distance(network) if max_distance is None else max_distance
    inputs = without_file(list_inputs(sources), places.path if places else None)
    skips = find_skips(inputs, options, between, by_place=bool(places)) if between else {}
    fingerprint = cache.key(
        [source.identity() for source in inputs],
        asdict(replace(options, allow_outside=False)),  # it changes no count, so the rerun with it is instant
        network.fingerprint(),
        places
        and [
            network.name,
            places.key,
            places.notes,
            places.questions,
            places.platforms,
            network.labels is not None and network.labels.tolist(),
        ],
        float(max_distance),
        {str(path): sorted(groups) for path, groups in skips.items()},
    )
    records = cache.load(fingerprint)
    from_cache = records is not None
    if records is None:
        snapper, box = Snapper(network, max_distance), network.bbox
        zone = options.tz or city_zone(network)
        with (
            planned(inputs, options, box, zone, progress, places, snapper) as plan,
            cache.writing(fingerprint) as writer,
        ):
            writer.finish(_build(plan, snapper, skips, writer, progress))
        records = writer.records
        assert records is not None
    summary = records.summary
    if summary["refusal"] and not options.allow_outside:
        raise InputError(summary["refusal"])
    return SnappedEvents(
        **{
            name: summary[name]
            for name in ("read", "used", "dropped", "columns", "notes", "timezone", "resolution")
        },
        first=moment(summary["span"][0]),
        last=moment(summary["span"][1]),
        hourly=hourly_series(dict(summary["hours"])),
        from_cache=from_cache,
        fingerprint=fingerprint,
        junctions=network.size,
        _records=records,
        period=summary["period"],
        omits_zeros=summary["omits_zeros"],
        shows_zeros=summary["shows_zeros"],
        labels=dict(summary["labels"]),
        warnings=summary["warnings"],
        partial=tuple(map(tuple, summary["partial"])),
        late=tuple(map(tuple, summary["late"])),
        reading_length=summary["reading_length"],
        _moves=tuple(Succession(*each) for each in summary["moves"]),
        flaws=tuple(
            Flaw(**{name: tuple(value) if isinstance(value, list) else value for name, value in flaw.items()})  # type: ignore[arg-type]
            for flaw in summary["flaws"]
        ),
    )
