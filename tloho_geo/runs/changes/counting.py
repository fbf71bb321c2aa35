"""Events by district and by week or month. What was not recorded is missing, never zero."""

from datetime import datetime, time, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from tloho_geo.baseline.coverage import Coverage
from tloho_geo.baseline.span import Window
from tloho_geo.errors import InputError
from tloho_geo.findings.levels import LASTS, Periods, Tally
from tloho_geo.runs.changes.pooling import pool
from tloho_geo.runs.terrain import terrain_of
from tloho_geo.study import Study
from tloho_geo.support.network import Network
from tloho_geo.support.progress import Progress

_DAY = timedelta(days=1)
_WHOLE = 0.89  # of a period must be recorded: a month may lack three days, and a week none
_READ = 0.5  # of the city's or a district's usual events must come from places in service
_MOST_WEEKS = 160  # beyond these, the default is months
_FREQUENCIES = {"week": "W-SUN", "month": "M"}


def count_table(
    network: Network, data: Coverage, days: Window, by: str | None, study: Study, progress: Progress
) -> Tally:
    by = by or ("month" if days.end - days.start > timedelta(weeks=_MOST_WEEKS) else "week")
    calendar = pd.period_range(days.start, days.end - _DAY, freq=_FREQUENCIES[by])
    edges = [each.start_time.to_pydatetime() for each in (*calendar, calendar[-1] + 1)]
    windows = [Window(*pair) for pair in pairwise(edges)]
    holes = _holes(data, days, study)
    counts, recorded = np.zeros((len(windows), network.size), np.int64), np.zeros(len(windows))
    for k, window in enumerate(windows):
        progress(f"Counting each {by}", k / len(windows))
        parts = _outside(window, holes)
        length = sum((end - start for start, end in parts), timedelta())
        if length >= _WHOLE * (window.end - window.start):
            counts[k] = data.count(parts).sum(axis=0)
            recorded[k] = length / _DAY * counts[k].any()
    unread = np.zeros(counts.shape, bool)
    counts[unread] = 0
    usual = counts.sum(axis=0) / np.maximum(counts.sum(axis=1) @ ~unread, 1)
    recorded[unread @ usual > (1 - _READ) * usual.sum()] = 0
    _require_enough(int((recorded > 0).sum()), by, days)
    districts = pool(terrain_of(network, counts, study.docks), counts[recorded > 0].mean(axis=0))
    due = districts.totals(usual[None])
    share = np.divide(
        districts.totals(usual * ~unread), due, np.ones((len(windows), districts.size)), where=due > 0
    )
    share[(share < _READ) | (recorded == 0)[:, None]] = np.nan
    last = unread[recorded > 0][-LASTS[by] :].all(axis=0)
    return Tally(
        Periods(by, np.array(edges, "datetime64[D]"), recorded),
        districts.of_junction,
        districts.near if network.kind == "roads" else usual > 0,
        districts.edges,
        (districts.totals(counts) / share).T,
        usual,
        np.flatnonzero(last & (usual > 0)),
    )


def _holes(data: Coverage, days: Window, study: Study) -> list[Window]:
    excluded = (datetime.combine(day, time()) for day in study.exclude)
    return sorted(
        [
            Window(datetime.min, max(days.start, data.span.start)),
            Window(min(days.end, data.span.end), datetime.max),
            *(Window(midnight, midnight + _DAY) for midnight in excluded),
        ]
    )


def _outside(window: Window, holes: list[Window]) -> list[Window]:
    """The parts of a window in no hole. The holes are in order, and the last never ends."""
    parts, start = [], window.start
    for hole in holes:
        if start < (end := min(hole.start, window.end)):
            parts.append(Window(start, end))
        start = max(start, hole.end)
    return parts


def _require_enough(whole: int, by: str, days: Window) -> None:
    if whole < 2 * LASTS[by]:
        raise InputError(
            f"A lasting change takes {2 * LASTS[by]} whole {by}s to show, and the events have {whole} from "
            f"{days.start.date()} to {(days.end - _DAY).date()}. Add events or widen --from and --to"
            f"{', or use --by week' * (by == 'month')}. For shorter changes, use 'tloho-geo discover'."
        )
