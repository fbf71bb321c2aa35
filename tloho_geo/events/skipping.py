"""Leaving unread the Parquet row groups that lie outside the dates needed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pandas as pd

from tloho_geo.errors import InputError
from tloho_geo.events.formats import parquet
from tloho_geo.events.plans import Plan
from tloho_geo.events.sources import Input
from tloho_geo.events.table_plan import plan_table
from tloho_geo.events.when.columns import choose_time
from tloho_geo.support.event_options import EventOptions

OUTSIDE = "outside the dates needed"
_WIDEST_OFFSET = 26 * 3600  # between any two clocks on earth

Skips = dict[Path, dict[int, int]]  # file -> row group -> rows


def _groups(path: Path, options: EventOptions, first: float, last: float, by_place: bool) -> dict[int, int]:
    with path.open("rb") as file:
        if file.read(4) != b"PAR1":
            return {}
    table = parquet.open_parquet(path, path.name)
    if by_place:  # either end will do, which spares finding the join before the cache is asked
        times = [
            choose_time(table, options.time_col, side, options.source_tz)[0] for side in ("start", "end")
        ]
    else:
        times = [end.time for end in plan_table(table, options, None).ends]
    outside = []
    for time in times:
        if "date" not in time.roles:
            return {}
        column = time.roles["date"]
        zoned = getattr(table.sample(column).type, "tz", None) or time.source_tz
        slack = _WIDEST_OFFSET * (bool(zoned) + (by_place or "clock" in time.roles))
        outside.append(parquet.groups_outside(path, column, first - slack, last + slack))
    return {group: rows for group, rows in outside[0].items() if group in outside[-1]}


def find_skips(
    inputs: Sequence[Input],
    options: EventOptions,
    between: tuple[datetime, datetime],
    *,
    by_place: bool = False,
) -> Skips:
    first, last = (pd.Timestamp(edge).timestamp() for edge in between)
    skips = {}
    for source in inputs:
        try:
            if isinstance(source.content, Path) and (
                groups := _groups(source.content, options, first, last + 60, by_place)
            ):
                skips[source.content] = groups
        except (InputError, OSError):
            continue  # the reading proper says what is wrong with it
    return skips


def apply_skips(plan: Plan, skips: Skips) -> Counter[str]:
    """Take the groups out of the plan's tables. Returns their rows, by reason."""
    rows = 0
    for at, planned in enumerate(plan.tables):
        path = planned.table.parquet
        if path in skips:
            rows += sum(skips[path].values()) * len(planned.ends)
            plan.tables[at] = replace(
                planned, table=parquet.open_parquet(path, planned.table.name, skips[path])
            )
    return +Counter({OUTSIDE: rows})
