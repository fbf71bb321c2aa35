"""Events counted by minute and junction, read once and kept on disk."""

from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from tloho_geo.errors import InputError
from tloho_geo.events import cache, misses
from tloho_geo.events.cleaning import Events, Ledger, Timeline, clean_batches, hourly_series, moment
from tloho_geo.events.inspection import Spread
from tloho_geo.events.plans import Plan, planned
from tloho_geo.events.skipping import Skips, apply_skips, find_skips
from tloho_geo.events.sources import Sources, list_inputs
from tloho_geo.events.tables import listing
from tloho_geo.events.when import timezones
from tloho_geo.roads.snapping import DEFAULT_MAX_DISTANCE, Snapper
from tloho_geo.support.arrays import Ints
from tloho_geo.support.event_options import EventOptions
from tloho_geo.support.network import Network
from tloho_geo.support.progress import Progress, silent

TOO_FAR = "too far from any road"
_DEFAULTS = EventOptions()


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

    def count(self, windows: Sequence[tuple[datetime, datetime]]) -> Ints:
        """Events by window and junction. Windows include their start, exclude their end, and may overlap."""
        starts, ends = (
            np.array([[_minute(edge) for edge in window] for window in windows], np.int64).reshape(-1, 2).T
        )
        if np.any(ends < starts):
            raise InputError("A window ends before it starts. Check --start and --end.")
        counts = np.zeros((len(starts), self.junctions), np.int64)
        for minute, junction, count in self._records.chunks(starts, ends):
            lows, highs = np.searchsorted(minute, starts), np.searchsorted(minute, ends)
            for window in np.flatnonzero(highs > lows):
                inside = slice(lows[window], highs[window])
                np.add.at(counts[window], junction[inside], count[inside])
        return counts


def _minute(edge: datetime) -> int:
    stamp = pd.Timestamp(edge)
    if stamp.tzinfo is not None or stamp.second or stamp.microsecond:
        raise InputError(f"Windows start and end on whole minutes of local clock time, unlike {edge}.")
    return int(stamp.to_datetime64().astype("datetime64[m]").astype(np.int64))


def _snap(events: Events, snapper: Snapper) -> tuple[Events, Ints]:
    # Docks, addresses and rounded coordinates repeat, and telling so is quicker than the search.
    probe = events.lon[:20_000] + 1j * events.lat[:20_000]
    if len(pd.unique(probe)) > 0.95 * len(probe):
        return events, snapper.snap(events.lon, events.lat)
    codes, places = pd.factorize(events.lon + 1j * events.lat)
    return events, snapper.snap(places.real, places.imag)[codes]


def _snapped(batches: Iterator[Events], snapper: Snapper) -> Iterator[tuple[Events, Ints]]:
    """Snap each batch on another thread while the next one is read."""
    with ThreadPoolExecutor(1) as pool:
        pending: Future[tuple[Events, Ints]] | None = None
        for events in batches:
            previous, pending = pending, pool.submit(_snap, events, snapper)
            if previous:
                yield previous.result()
        if pending:
            yield pending.result()


def _totals(minute: Ints, junction: Ints, count: Ints, size: int) -> tuple[Ints, Ints, Ints]:
    """One record for each minute and junction, in that order."""
    keys = minute * size + junction
    order = np.argsort(keys)
    keys = keys[order]
    firsts = np.flatnonzero(np.diff(keys, prepend=keys[0] - 1))
    return keys[firsts] // size, keys[firsts] % size, np.add.reduceat(count[order], firsts)


def _build(
    plan: Plan, snapper: Snapper, skips: Skips, writer: cache.Writer, progress: Progress
) -> dict[str, Any]:
    """Write the records, and return the summary."""
    if plan.questions:
        unknown = any(end.place.unknown_crs for table in plan.tables for end in table.ends)
        hint = misses.fitting_systems(plan, snapper.network.bbox) if unknown else ""
        raise InputError(" ".join(plan.questions[:3]) + hint)
    ledger, timeline, missed = Ledger(), Timeline(), Spread()
    unread = apply_skips(plan, skips)
    hits: Counter[str] = Counter()
    for events, junction in _snapped(clean_batches(plan, ledger, progress), snapper):
        hit = junction >= 0
        hits[events.table] += int(hit.sum())
        missed.add(events.lon[~hit], events.lat[~hit])
        if hit.any():
            seconds, count = events.seconds[hit], events.count[hit]
            timeline.add(seconds, count)
            writer.add(*_totals(seconds // 60, junction[hit], count, snapper.network.size))
    if questions := ledger.questions():
        raise InputError(" ".join(questions[:3]))
    clean, used = ledger.clean.total(), hits.total()
    if not clean:
        raise InputError(
            "No events fall within the dates needed. Check --start and --end against 'tloho-geo inspect'."
            if unread
            else "The input has no rows of events."
        )
    refusal = misses.explain(missed.points, 1 - used / clean, snapper, plan) if used * 2 < clean else None
    if not used:
        raise InputError(refusal)
    notes = plan.notes + ledger.notes(plan) + timeline.notes(plan.zone, converted=ledger.converted)
    if astray := [name for name, rows in hits.items() if not rows]:
        notes.append(f"No event of {listing(astray, 5)} is near the roads.")
    dropped = ledger.dropped + unread + Counter({TOO_FAR: clean - used})
    return {
        "read": ledger.read + unread.total(),
        "used": used,
        "dropped": dict(dropped.most_common()),
        "span": [timeline.first, timeline.last],
        "hours": list(timeline.hours.items()),
        "columns": plan.roles,
        "notes": notes,
        "timezone": plan.zone,
        "resolution": timeline.resolution,
        "refusal": refusal,
    }


def snap_events(
    sources: Sources,
    network: Network,
    options: EventOptions = _DEFAULTS,
    *,
    max_distance: float = DEFAULT_MAX_DISTANCE,
    between: tuple[datetime, datetime] | None = None,
    progress: Progress = silent,
) -> SnappedEvents:
    """Read an input in one stream and put its events on junctions, unless that is already in the cache.

    `between` names the local times that are needed, so that Parquet row groups outside them can be skipped.
    """
    inputs = list_inputs(sources)
    skips = find_skips(inputs, options, between) if between else {}
    fingerprint = cache.key(
        [source.identity() for source in inputs],
        asdict(replace(options, allow_outside=False)),  # it changes no count, so the rerun with it is instant
        network.fingerprint(),
        float(max_distance),
        {str(path): sorted(groups) for path, groups in skips.items()},
    )
    records = cache.load(fingerprint)
    from_cache = records is not None
    if records is None:
        snapper, box = Snapper(network, max_distance), network.bbox
        middle = np.argsort(network.lon)[
            network.size // 2
        ]  # a junction, as the centre of a box may be at sea
        zone = options.tz or timezones.zone_at(network.lon[middle], network.lat[middle])
        with planned(inputs, options, box, zone, progress) as plan, cache.writing(fingerprint) as writer:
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
    )
