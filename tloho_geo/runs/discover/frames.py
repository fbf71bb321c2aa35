"""Cutting the data into overlapping frames of whole weeks, each searched by itself in bounded memory."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import numpy as np
from scipy import sparse

from tloho_geo.baseline.citywide import Period
from tloho_geo.baseline.coverage import Coverage
from tloho_geo.baseline.outages import WEEK_MINUTES, minute_of
from tloho_geo.baseline.span import WEEK, Window
from tloho_geo.baseline.windows import FEWEST_WEEKS
from tloho_geo.errors import InputError
from tloho_geo.support.arrays import Bools, Ints

_EVENTS_A_STEP = 3  # in the whole city, on average
_NEVER_EMPTY = 15  # events in a quiet step
_SPARSE = 5000  # events a week; sparser data get frames twice as long
_EXTRA_WEEKS = 5  # a frame's, beyond `weeks`


@dataclass(frozen=True)
class Layout:
    step: int  # minutes
    weeks: int  # in a frame
    frames: tuple[
        tuple[datetime, Window], ...
    ]  # each one's first midnight, and the starts that it answers for

    @property
    def longest(self) -> int:
        """Steps. Several other stretches as long must fit in a frame."""
        return max(self.weeks * WEEK_MINUTES // 6 // self.step, 1)

    @property
    def cycle(self) -> int:
        return WEEK_MINUTES // self.step


@dataclass(frozen=True, eq=False)
class Frame:
    start: datetime
    step: int  # minutes
    longest: int  # steps
    window: Window  # the starts that it answers for
    counts: sparse.csr_array  # (nodes, steps)
    known: Bools  # (steps,)
    unread: Ints  # (outages, 3) node, first step and the step after the last
    days_off: Bools  # (steps,) public holidays
    odd: Bools  # (steps,) those, and citywide surges and lulls
    node_of: Ints  # (junctions,) -1 for one that lies far from its node's events
    chance: float  # its share of the run's chance of a false finding, in each direction
    shuffles: int

    def digest(self) -> str:
        arrays = (
            self.counts.data,
            self.counts.indices,
            self.counts.indptr,
            self.known,
            self.unread,
            self.node_of,
        )
        facts = repr((self.start, self.step, self.longest, self.window, self.chance, self.shuffles))
        return hashlib.sha256(
            b"".join(
                [
                    facts.encode(),
                    self.days_off.tobytes(),
                    self.odd.tobytes(),
                    *(each.tobytes() for each in arrays),
                ]
            )
        ).hexdigest()


def lay_out(data: Coverage, asked: Window, weeks: int) -> Layout:
    """The time step that suits the data, and frames that cover the starts asked for."""
    first = datetime.combine(data.span.start.date(), time())
    total = math.ceil((data.span.end - first) / WEEK)
    if (data.span.end - first) / WEEK <= FEWEST_WEEKS + 0.5:
        raise InputError(
            f"The events run from {data.span}. Each week is set against at least {FEWEST_WEEKS} others, so "
            f"add events until there are {FEWEST_WEEKS + 1} weeks or more."
        )
    hourly = data.hourly[data.span.start.replace(minute=0) : data.span.end]
    weekly = float(hourly.sum()) / max(len(np.unique(hourly.index.date)) / 7, 1)
    finest = max(data.period or 0, 1440 if data.resolution == "day" else 60)
    steps = [each for each in (60, 120, 180, 240, 360, 720, 1440, WEEK_MINUTES) if each % finest == 0]
    if not steps:
        raise InputError(f"The readings are {finest / 1440:g} days apart. Give counts by the week or finer.")
    step = next(
        (each for each in steps if weekly * each / WEEK_MINUTES >= _EVENTS_A_STEP or each >= 1440), steps[-1]
    )
    size = (max(weeks, 8) + _EXTRA_WEEKS) * (2 if weekly < _SPARSE or step >= 1440 else 1)
    if total <= 1.3 * size:
        return Layout(step, total, ((first, asked),))
    margin, frames = size // 6, []
    low, high = (asked.start - first) // WEEK, math.ceil((asked.end - first) / WEEK)
    while low < high:
        opens = int(np.clip(low - max(margin, (size - high + low) // 2), 0, total - size))
        closes = total if opens + size == total else opens + size - margin
        frames.append(
            (
                first + opens * WEEK,
                Window(max(first + low * WEEK, asked.start), min(first + closes * WEEK, asked.end)),
            )
        )
        low = closes
    return Layout(step, size, tuple(frames))


def count_frame(
    data: Coverage,
    layout: Layout,
    start: datetime,
    node_of: Ints,
    periods: Sequence[Period],
    exclude: Sequence[date],
) -> tuple[sparse.csr_array, Bools, Ints, Bools, Bools]:
    """A frame's counts, known steps, outages, holidays and odd steps."""
    steps, origin = layout.weeks * layout.cycle, minute_of(start)
    counts = sparse.csr_array((int(node_of.max()) + 1, steps), dtype=np.float32)
    for minute, junction, count in data.records(Window(start, start + layout.weeks * WEEK)):
        cells = node_of[junction], (minute - origin) // layout.step
        counts += sparse.csr_array((count.astype(np.float32), cells), shape=counts.shape)

    def within(windows: Sequence[Window]) -> Bools:
        """Steps that lie mostly in one of these."""
        middles, inside = origin + (np.arange(steps) + 0.5) * layout.step, np.zeros(steps, bool)
        for window in windows:
            inside[slice(*np.searchsorted(middles, [minute_of(each) for each in window]))] = True
        return inside

    left_out = [
        Window(day, day + timedelta(days=1)) for day in (datetime.combine(each, time()) for each in exclude)
    ]
    known = within([data.span]) & ~within([each.window for each in periods if each.kind == "gap"] + left_out)
    city = counts.sum(axis=0)
    known &= (city > 0) | (
        np.quantile(city[known], 0.05) < _NEVER_EMPTY if known.any() else True
    )  # the clocks' change
    junction, since, until = data.outages
    edges = np.clip([(since - origin) // layout.step, -((origin - until) // layout.step)], 0, steps)
    unread = np.column_stack([node_of[junction], *edges])[edges[1] > edges[0]]
    return (
        counts,
        known,
        unread,
        within([each.window for each in periods if each.kind == "holiday"]),
        within([each.window for each in periods]),
    )
