"""Some junctions' counts through time, against the usual."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from tloho_geo.baseline.baselines import Baselines
from tloho_geo.baseline.kernels.cells import UNREAD
from tloho_geo.baseline.span import Window, minute_of
from tloho_geo.baseline.windows import Comparison
from tloho_geo.support.arrays import Bools, Floats, Ints
from tloho_geo.support.event_options import MONTH

_STEPS = (60, 120, 180, 240, 360, 720, 1440, 10080)  # minutes
_MOST_STEPS = 100  # bars that a chart can show
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Course:
    start: datetime
    step: int  # minutes
    seen: tuple[int | None, ...]  # None in a gap, and where the place has no reading
    usual: tuple[float | None, ...]  # the expected count, to which the window's own counts add nothing

    @classmethod
    def of(cls, start: datetime, step: int, seen: Floats, usual: Floats, known: Bools) -> "Course":
        counts = tuple(
            round(each) if there else None for each, there in zip(seen.tolist(), known, strict=True)
        )
        means = tuple(
            round(each, 2) if there else None for each, there in zip(usual.tolist(), known, strict=True)
        )
        return cls(start, step, counts, means)


def course_of(baselines: Baselines, comparison: Comparison, junctions: Ints) -> Course:
    """Over the comparison's window, and about as long again on each side."""
    model = baselines.around(comparison.window)
    rows, (first, last) = model.baseline.sites, model.clock.steps_of(comparison.window)
    sites, site_of = np.unique(model.sites.of_junction[junctions], return_inverse=True)
    expected = rows.expected[sites].astype(float)
    expected[:, first:last] = rows.held_out(first, last, sites)
    # Each site's part that lies at these junctions.
    totals, own = (
        np.bincount(model.sites.of_junction, baselines.totals)[sites],
        expected[:, first:last].sum(axis=1),
    )
    share = np.bincount(site_of, baselines.totals[junctions]) / np.maximum(totals, 1)
    if comparison.expected:
        np.divide(np.bincount(site_of, comparison.expected.mean[junctions]), own, out=share, where=own > 0)
    read = rows.unmasked[sites[totals > 0] if totals.any() else sites].max(axis=0) != UNREAD
    return _course(baselines, comparison.window, junctions, share @ expected, read)


def area_course(baselines: Baselines, window: Window) -> Course:
    """The same for the area's total."""
    model = baselines.around(window)
    sites, (first, last) = model.baseline.sites, model.clock.steps_of(window)
    usual = sites.expected.sum(axis=0, dtype=float) / sites.factor
    usual[first:last] = model.baseline.area_usual(first, last)
    return _course(
        baselines, window, np.arange(baselines.data.junctions), usual, sites.unmasked.max(axis=0) != UNREAD
    )


def _course(baselines: Baselines, window: Window, junctions: Ints, usual: Floats, read: Bools) -> Course:
    """`usual` and `read` are by step of the window's frame."""
    clock, (start, step, size) = baselines.around(window).clock, _grid(window, baselines.step)
    span = Window(start, start + timedelta(minutes=step * size))
    if step == MONTH:  # a month's first day falls in the middle of its bin, whatever the lengths before it
        span = span.shifted(-timedelta(minutes=step // 2))
    steps = np.arange(*np.clip(clock.steps_of(span), 0, len(usual)))
    bins = (clock.minutes_at(steps) - minute_of(span.start)) // step
    seen, inside = np.zeros(size), np.isin(np.arange(baselines.data.junctions), junctions)
    for minute, junction, count in baselines.data.records(span):
        seen += np.bincount((minute - minute_of(span.start)) // step, count * inside[junction], size)
    return Course.of(
        start,
        step,
        seen,
        np.bincount(bins, usual[steps], size).astype(float),
        np.bincount(bins, read[steps], size) > 0,
    )


def _grid(window: Window, finest: int) -> tuple[datetime, int, int]:
    """The start, the step in minutes, and the number of steps."""
    margin = max(min(window.end - window.start, 7 * _DAY), timedelta(hours=18), timedelta(minutes=5 * finest))
    minutes = (window.end - window.start + 2 * margin) / timedelta(minutes=1)
    fitting = [each for each in _STEPS if each % finest == 0] or [finest]
    step = next((each for each in fitting if each >= minutes / _MOST_STEPS), fitting[-1])
    stride, within = timedelta(minutes=step), (window.start.hour * 60 + window.start.minute) % finest
    start = window.start - timedelta(minutes=within) - stride * -(-margin // stride)
    return start, step, -(-(window.end + margin - start) // stride)
