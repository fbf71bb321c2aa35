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


def _is_something_else(name: str, values: Floats) -> bool:
    """A bare "N" may also number the rows, or be a northing."""
    numbered = len(values) > 2 and np.all(np.diff(values) > 0)
    return names.words(name) == ("n",) and bool(numbered or np.nanmedian(values) > 10_000)


def _is_binned(table: Table, time: TimeColumns) -> bool:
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
    for name in filter(names.is_count, table.columns):
        if len(values := _counts(table, name)) and not _is_something_else(name, values):
            return name, [
                f"Each row counts as many events as {name!r} says. --count-col none counts it once."
            ]
    amounts = [name for name in table.columns if names.has(name, _AMOUNTS)]
    if amounts and _is_binned(table, time) and (amounts := [n for n in amounts if len(_counts(table, n))]):
        return None, [
            f"Each row counts as one event. If rows are totals, name the column with --count-col: "
            f"perhaps {listing(amounts, 3)}."
        ]
    return None, []
