"""When a place was out of service. In a table of readings, a blank or absent one is not a zero."""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from tloho_geo.baseline.span import Window
from tloho_geo.events import SnappedEvents
from tloho_geo.support.arrays import Bools, Ints

WEEK_MINUTES = 7 * 24 * 60
_SILENT_EVENTS = 25  # a stretch that usually sees this many is never empty by chance
_EPOCH = datetime(1970, 1, 1)


class Outages(NamedTuple):
    """Stretches in minutes since 1970, the end excluded."""

    junction: Ints
    start: Ints
    end: Ints


def minute_of(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(minutes=1)


def moment_of(minute: float) -> datetime:
    return _EPOCH + timedelta(minutes=float(minute))


def find_outages(events: SnappedEvents, span: Window, counters: bool) -> Outages:
    """Absent readings, and runs of zeros where many are usual: a dead counter writes those too.

    Zones are not `counters`, and a closure can empty one for hours, so their silence must last a day.
    """
    none = np.empty(0, np.int64)
    if not events.period:
        return Outages(none, none, none)
    step = max(events.period, 60)
    first = minute_of(span.start) // min(step, 1440) * min(step, 1440)
    steps = -(-(minute_of(span.end) - first) // step)
    counts, read = np.zeros((events.junctions, steps), np.float32), np.zeros((events.junctions, steps), bool)
    for minute, place, count in events.records(span.start, span.end):
        np.add.at(counts, (place, (minute - first) // step), count)
        read[place, (minute - first) // step] = True
    city, slot = counts.sum(axis=0, dtype=float), np.arange(steps) % max(WEEK_MINUTES // step, 1)
    shortest = 1 if counters else -(-1440 // step)
    found: list[tuple[Ints, Ints, Ints]] = [(none, none, none)]
    for junction in np.flatnonzero(counts.any(axis=1)):
        own, seen = counts[junction], counts[junction] > 0
        live = np.convolve(seen, np.ones(min(2 * 1440 // step + 1, steps)), "same") > 0
        share = np.bincount(slot, own) / np.maximum(np.bincount(slot, city * live), 1)
        usual = np.concatenate([[0], np.cumsum(share[slot] * city)])
        # An hour in which no place has a reading is a gap in the feed, and is told as that.
        out = ~read[junction] & (city > 0) & (not events.omits_zeros)
        starts, ends = runs_of(~seen)
        dead = (usual[ends] - usual[starts] >= _SILENT_EVENTS) & (ends - starts >= shortest)
        for start, end in zip(starts[dead], ends[dead], strict=True):
            out[start:end] = True
        starts, ends = runs_of(out)
        found.append((np.full(len(starts), junction), first + starts * step, first + ends * step))
    return Outages(*map(np.concatenate, zip(*found, strict=True)))


def runs_of(flags: Bools) -> tuple[Ints, Ints]:
    """Where each stretch of True starts, and ends."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return changes[::2], changes[1::2]
