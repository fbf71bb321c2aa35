"""Some junctions' counts through time, against the usual."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from tloho_geo.baseline.coverage import Coverage
from tloho_geo.baseline.outages import minute_of
from tloho_geo.baseline.span import Window
from tloho_geo.baseline.windows import Comparison
from tloho_geo.support.arrays import Floats, Ints

_STEPS = (60, 120, 180, 360, 720, 1440, 10080)  # minutes
_MOST_STEPS = 100
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Course:
    start: datetime
    step: int  # minutes
    seen: tuple[int | None, ...]  # None where the whole city has no events, or the place no reading
    usual: tuple[float | None, ...]  # the comparison weeks' mean, at this week's citywide level


def course_of(data: Coverage, comparison: Comparison, junctions: Ints) -> Course:
    """Over the comparison's window, and about as long again on each side."""
    window, finest = comparison.window, max(data.period or 0, 1440 if data.resolution == "day" else 60)
    margin = max(min(window.end - window.start, 7 * _DAY), timedelta(hours=18), timedelta(minutes=5 * finest))
    minutes = (window.end - window.start + 2 * margin) / timedelta(minutes=1)
    step = next((each for each in _STEPS if each >= max(finest, minutes / _MOST_STEPS)), _STEPS[-1])
    stride = timedelta(minutes=step)
    start = window.start.replace(minute=0) - stride * -(-margin // stride)
    size = -(-(window.end + margin - start) // stride)
    inside = np.zeros(data.junctions, bool)
    inside[junctions] = True

    def week(shift: timedelta) -> Floats:
        """The junctions' counts by step, and the rest of the city's."""
        span, sums = Window(start + shift, start + shift + size * stride), np.zeros(2 * size)
        for minute, junction, count in data.records(span):
            sums += np.bincount(
                (minute - minute_of(span.start)) // step + size * ~inside[junction], count, 2 * size
            )
        return sums.reshape(2, size)

    own, rest = week(timedelta())
    rows = list(range(len(comparison.baseline)))
    if comparison.unread is not None:
        rows = [row for row in rows if comparison.unread[row + 1, junctions].mean() < 0.5] or rows
    others = np.array([week(comparison.baseline[row].start - window.start) for row in rows])
    # A step's own level is noisy in sparse data, so it is drawn towards the whole stretch's.
    weeks, overall = others[:, 1].sum(axis=0), (rest.sum() + 0.5) / (others[:, 1].sum() + 0.5 * len(others))
    usual = others[:, 0].sum(axis=0) * (rest + 50) / (weeks + 50 / overall)
    steps = [Window(start + k * stride, start + (k + 1) * stride) for k in range(size)]
    missing = (own + rest == 0) & (weeks >= 10 * len(others)) | data.unread(steps)[:, junctions].all(axis=1)
    missing |= [each.end <= data.span.start or each.start >= data.span.end for each in steps]
    return Course(
        start,
        step,
        tuple(None if gap else int(each) for each, gap in zip(own, missing, strict=True)),
        tuple(None if gap else round(float(each), 2) for each, gap in zip(usual, missing, strict=True)),
    )
