"""Events by district and by week or month, for the charts. What was not recorded is missing, never zero."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np
import pandas as pd
from scipy import sparse

from tloho_geo.baseline.rows import membership
from tloho_geo.baseline.sites import divide
from tloho_geo.baseline.span import DAY_MINUTES, Window
from tloho_geo.errors import InputError
from tloho_geo.findings.levels import LASTS, Periods, Tally
from tloho_geo.runs.lasting import Levels
from tloho_geo.support.arrays import Floats, Ints

_DAY = timedelta(days=1)
_WHOLE = 0.89  # of a period must be recorded: a month may lack three days, and a week none
_READ = 0.5  # of the city's or a district's usual events must come from places in service
_MOST_WEEKS = 160  # beyond these, the default is months
_MOST_DISTRICTS = 300  # rows that a chart can show
_ENOUGH = {
    "roads": 30,
    "places": 10,
}  # events a period in a district, on average: fewer would show only noise
_FREQUENCIES = {"week": "W-SUN", "month": "M"}


def calendar(days: Window, by: str | None) -> Periods:
    """The weeks or months that touch these days, which must hold enough whole ones."""
    by = by or ("month" if days.end - days.start > timedelta(weeks=_MOST_WEEKS) else "week")
    periods = pd.period_range(days.start, days.end - _DAY, freq=_FREQUENCIES[by])
    edges = np.array([each.start_time for each in (*periods, periods[-1] + 1)], "datetime64[D]")
    inside = np.diff(np.clip(edges, *np.array(days, "datetime64[D]"))).astype(float)
    return _whole(Periods(by, edges, inside), days)


def count_table(levels: Levels, periods: Periods, days: Window, changed: Sequence[Ints]) -> Tally:
    """No district lies partly in one of the `changed` sets of sites."""
    baselines, steps = levels.baselines, np.arange(levels.counts.shape[1])
    # A reading of a week or a month belongs to the period that holds its middle.
    middles = levels.clock.minutes_at(steps) + levels.clock.day // 2
    period = np.searchsorted(periods.edges.astype(int), middles // DAY_MINUTES, "right") - 1
    used = levels.included & (period >= 0) & (period < len(periods.days))
    sums = sparse.csr_array(
        (np.ones(used.sum()), (steps[used], period[used])), (len(steps), len(periods.days))
    )
    counts, read = (levels.counts * np.ceil(levels.read)) @ sums, levels.read @ sums
    usual, time = counts.sum(axis=1) / np.maximum(read.sum(axis=1), 1e-30), levels.read.max(axis=0) @ sums
    in_service = usual @ read >= _READ * usual.sum() * time
    periods = _whole(periods._replace(days=time * in_service * levels.clock.day / DAY_MINUTES), days)
    recorded, sites = periods.days > 0, baselines.sites
    district = _districts(levels, usual * time[recorded].mean(), changed)
    members = membership(district)
    due = np.outer(members @ usual, time)
    share = np.divide(members @ (usual[:, None] * read), due, np.ones(due.shape), where=due > 0)
    share[(share < _READ) | ~recorded] = np.nan
    unread = (read[:, recorded] < _READ * time[recorded])[:, -LASTS[periods.by] :].all(axis=1)
    totals = baselines.totals
    within = totals / np.maximum(sites.totals(totals[None])[0], 1)[sites.of_junction]
    return Tally(
        periods,
        district[sites.of_junction],
        sites.near if baselines.network.kind == "roads" else totals > 0,
        members @ counts / share,
        within * usual[sites.of_junction] / usual.sum(),
        np.flatnonzero(unread[sites.of_junction] & (totals > 0)),
    )


def _districts(levels: Levels, events: Floats, changed: Sequence[Ints]) -> Ints:
    """By site. `events` are each one's in a period."""
    enough = _ENOUGH["roads" if levels.baselines.network.kind == "roads" else "places"]
    count = int(np.clip(events.sum() / enough, 1, _MOST_DISTRICTS))
    pooled = count < np.count_nonzero(events)
    district = divide(levels.baselines.sites.adjacency(), count) if pooled else np.arange(len(events))
    keys = np.column_stack([district, *(np.isin(np.arange(len(events)), each) for each in changed)])
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


def _whole(periods: Periods, days: Window) -> Periods:
    """With the periods that are not wholly recorded left out."""
    by, whole = periods.by, periods.days >= _WHOLE * np.diff(periods.edges).astype(float)
    if whole.sum() < 2 * LASTS[by]:
        raise InputError(
            f"A lasting change takes {2 * LASTS[by]} whole {by}s to show, and the events have {whole.sum()} "
            f"from {days.start.date()} to {(days.end - _DAY).date()}. Add events or widen --from and --to"
            f"{', or use --by week' * (by == 'month')}. For shorter changes, use 'tloho-geo discover'."
        )
    return periods._replace(days=periods.days * whole)
