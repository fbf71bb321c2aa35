"""Saying what a table lacks to place its rows in time."""

import re
from collections.abc import Sequence

from tloho_geo.errors import InputError
from tloho_geo.events import names
from tloho_geo.events.tables import NotEventsError, Table, as_text, listing
from tloho_geo.events.when import calendar_text


def no_year(table: Table, columns: Sequence[str]) -> InputError:
    return InputError(
        f"{table.name} gives the month and day ({listing(columns)}) but the year is missing, so its events "
        "cannot be placed on a date. Add a column called Year, or name the columns with --time-col "
        "YEAR,MONTH,DAY,HOUR."
    )


def _lacks_only_its_year(text: str) -> bool:
    day = re.sub(r"[ T]*\d\d?:\d\d.*", "", text).strip()
    if not re.fullmatch(r"\d\d?[-/]\d\d?|\d\d?\.\d\d?\.|\d\d?\W+[^\W\d]+\.?|[^\W\d]+\W+\d\d?", day):
        return False
    return calendar_text.read_setting(f"{day} 2024", None).day is not None


def no_time(table: Table, calendar: dict[str, str]) -> InputError:
    """`calendar` is the year, month and day columns, as far as there are any."""
    timely = [name for name in table.columns if names.kind(name) == "time" and len(table.sample(name))]
    first = {name: str(as_text(table.sample(name))[0]) for name in timely}
    dated = [name for name in timely if names.is_timely(name)]
    yearless = [name for name in dated if _lacks_only_its_year(first[name])]
    if "year" not in calendar and (yearless or set(calendar) == {"month", "day"}):
        return no_year(table, yearless or list(calendar.values()))
    dated.sort(key=lambda name: not names.has(name, names.DATE | names.STAMP))
    if dated:
        return InputError(
            f"{table.name}: {dated[0]!r} starts with {first[dated[0]][:60]!r}, which is not a full date such "
            "as 2024-01-31 13:45. Name the date and time columns with --time-col."
        )
    return NotEventsError(
        f"{table.name} has no column of dates and times that was recognised. Name it with --time-col. "
        f"The columns are {listing(table.columns)}."
    )
