"""Notes on columns that might have made the time more exact, and were not taken."""

from collections.abc import Collection

import numpy as np
import pyarrow.compute as pc

from tloho_geo.events import names
from tloho_geo.events.tables import Table, as_text, is_text, listing
from tloho_geo.events.when.city_clock import TimeColumns
from tloho_geo.events.when.column_kinds import (
    has_colons,
    is_date_only,
    looks_like_clocks,
    looks_like_minutes,
    sampled_stamps,
)
from tloho_geo.support.hints import argument


def _unused(table: Table, time: TimeColumns, taken: Collection[str]) -> list[str]:
    """Nearest to the time first. Of Parquet, whose columns are read one by one, only its neighbours."""
    last = table.columns.index(time.columns[-1])
    found = [
        name
        for at, name in sorted(enumerate(table.columns), key=lambda item: abs(item[0] - last - 0.25))[:60]
        if name not in taken and (abs(at - last) == 1 or not table.parquet)
    ]
    other = names.COUNT | names.COUNTED | names.DURATION | names.WEEK
    return [name for name in found if not names.has(name, other) and names.part(name) in (None, "minute")]


def finer_columns(table: Table, time: TimeColumns, taken: Collection[str]) -> list[str]:
    """`taken` are the columns that have a use already."""
    roles = time.roles
    if time.length:
        return []
    seconds = sampled_stamps(table, roles["date"]) if "date" in roles else np.zeros(1)
    if "clock" in roles:
        hourly = time.clock_style == "hours" and not has_colons(table.sample(roles["clock"]))
    else:
        hourly = not np.any(seconds % 3600)
    if "clock" not in roles and is_date_only(seconds):
        what, found = (
            "time of day",
            [name for name in _unused(table, time, taken) if looks_like_clocks(table, name)],
        )
    elif hourly and "minute" not in roles:
        what, found = (
            "minute",
            [name for name in _unused(table, time, taken)[:1] if looks_like_minutes(table, name)],
        )
    else:
        return []
    if not found:
        return []
    flag = argument(",".join([*time.columns, found[0]]))
    return [f"{listing(found, 3)} may be the {what}, and was not used. If it is, set --time-col {flag}."]


def hour_24(table: Table, time: TimeColumns) -> list[str]:
    sample = table.sample(time.roles.get("clock") or time.columns[0])
    if (
        is_text(sample)
        and pc.any(pc.match_substring_regex(as_text(sample), r"(^|[ T])24:(0[1-9]|[1-5]\d)")).as_py()
    ):
        return ["Times such as 24:22 were read as the first hour of the next day."]
    return []
