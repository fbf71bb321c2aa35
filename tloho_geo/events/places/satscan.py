"""SaTScan's files have no header: cases are "id count date", and coordinates "id latitude longitude"."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tloho_geo.errors import InputError
from tloho_geo.events.numbers import read_numbers
from tloho_geo.events.sources import Input, printable
from tloho_geo.events.tables import Table
from tloho_geo.events.when import stamps
from tloho_geo.support.event_options import EventOptions

_FIRST = ["column 1", "column 2", "column 3"]


def is_case_file(table: Table) -> bool:
    if list(table.columns[:3]) != _FIRST:
        return False
    cases, dates = table.sample(_FIRST[1]), table.sample(_FIRST[2])
    if not len(cases) or np.mean(read_numbers(cases) % 1 == 0) < 0.9:
        return False
    dated = ~np.isnan(stamps.read_stamps(dates).seconds) & np.isnan(read_numbers(dates))
    return bool(2 * dated.sum() > len(dates))


def case_options(options: EventOptions) -> EventOptions:
    return replace(
        options,
        place_col=options.place_col or _FIRST[0],
        count_col=options.count_col or _FIRST[1],
        time_col=options.time_col or _FIRST[2],
    )


def coordinate_columns(table: Table) -> tuple[str, str] | None:
    """The x and y of a coordinates file: degrees have latitude first, and a grid has x first."""
    if list(table.columns[:3]) != _FIRST or ".geo" not in Path(table.name.lower()).suffixes:
        return None
    projected = np.any(np.abs(read_numbers(table.sample(_FIRST[1]))) > 180)
    return (_FIRST[1], _FIRST[2]) if projected else (_FIRST[2], _FIRST[1])


def refuse_cases_alone(inputs: Sequence[Input]) -> None:
    paths = [each.content for each in inputs if isinstance(each.content, Path)]
    for cases in (path for path in paths if path.suffix.lower() == ".cas"):
        beside = [path for path in (*paths, cases.with_suffix(".geo")) if path.suffix.lower() == ".geo"]
        named = next((printable(path.name) for path in beside if path.exists()), "FILE.geo")
        raise InputError(
            f"{printable(cases.name)} is a SaTScan case file, which holds ids and no coordinates. Give it "
            f"alone as the events, and its coordinates file with --places {named}."
        )
