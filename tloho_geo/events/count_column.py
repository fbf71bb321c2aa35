"""Which column, if any, says how many events a row stands for."""

import numpy as np

from tloho_geo.events import names
from tloho_geo.events.numbers import looks_grouped, read_numbers
from tloho_geo.events.tables import Table, listing, require_column
from tloho_geo.events.when import stamps
from tloho_geo.events.when.city_clock import TimeColumns
from tloho_geo.support.arrays import Floats

_AMOUNTS = names.COUNT | names.COUNTED | names.vocabulary("total volume value num nombre summe totale")


def _counts(table: Table, name: str) -> Floats:
    """A column's sampled values, if they could be counts."""
    sample = table.sample(name)
    values = read_numbers(sample, grouped=looks_grouped(sample, whole=True))
    return values if np.sum((values >= 0) & (values % 1 == 0)) > 0.6 * len(values) else values[:0]


def _is_something_else(name: str, values: Floats, *, binned: bool) -> bool:
    """Whether it numbers the records, as "N°" or "Accidents no" may, or is a northing."""
    values, words = values[~np.isnan(values)], set(names.words(name))
    if words == {"n"} and "°" in name:
        return True
    if len(values) >= 10 and np.all(np.diff(values) == 1):
        return True
    if words & (names.COUNT - {"n"}) or (words & names.COUNTED and not words & {"no", "nr"}):
        return False
    rising = len(values) > 2 and np.all(np.diff(values) > 0)
    all_differ = len(values) >= (30 if binned else 4) and len(np.unique(values)) > 0.95 * len(values)
    # Moments seldom hold many events each, as periods do.
    return bool(rising or all_differ or np.median(values) > (10_000 if binned else 20))


def is_binned(table: Table, time: TimeColumns) -> bool:
    """Whether stamps fall only on quarter hours, as those of counted rows do."""
    if "minute" in time.roles:
        return not np.any(read_numbers(table.sample(time.roles["minute"])) % 15 > 0)
    if "clock" in time.roles:
        return not np.any(
            stamps.read_clocks(table.sample(time.roles["clock"]), time.clock_style)[0] % 900 > 0
        )
    return "date" not in time.roles or not np.any(
        stamps.read_stamps(table.sample(time.roles["date"])).seconds % 900 > 0
    )


def choose_count(table: Table, wanted: str | None, time: TimeColumns) -> tuple[str | None, list[str]]:
    """The column, and notes on the choice. Only a name that can mean nothing else is taken unasked."""
    if wanted:
        if wanted.lower() == "none" and wanted not in table.columns:
            return None, []
        return require_column(table, wanted, "--count-col"), []
    doubtful = []
    for name in filter(names.is_count, table.columns):
        if not len(values := _counts(table, name)):
            continue
        if _is_something_else(name, values, binned=is_binned(table, time)):
            doubtful.append(name)
        else:
            return name, []
    amounts = [name for name in table.columns if names.has(name, _AMOUNTS) and name not in doubtful]
    if amounts and is_binned(table, time) and (amounts := [n for n in amounts if len(_counts(table, n))]):
        return None, [
            f"Each row counts as one event. If rows are totals, name the column with --count-col: "
            f"perhaps {listing(amounts, 3)}."
        ]
    return None, [
        f"{name!r} looks like a record number, so each row counts once. If it is a count, set --count-col."
        for name in doubtful[:1]
        if not names.axis(name) or "e" not in map(names.fold, table.columns)
    ]
