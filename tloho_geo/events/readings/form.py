"""What a table's first rows show of its readings: what the number is, what a stamp marks, and the parts."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tloho_geo.errors import InputError
from tloho_geo.events import names
from tloho_geo.events.numbers import read_numbers
from tloho_geo.events.places import vocabulary
from tloho_geo.events.places.head import Head, combined, repeats
from tloho_geo.events.readings.hidden import Hidden
from tloho_geo.events.readings.meaning import Steps, is_named_level, is_named_rolling, is_running, is_steady
from tloho_geo.events.readings.spool import run_starts
from tloho_geo.events.tables import find_column, listing, require_column
from tloho_geo.events.when import stamps
from tloho_geo.events.when.city_clock import TimeColumns
from tloho_geo.events.when.column_kinds import has_colons
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.event_options import EventOptions
from tloho_geo.support.hints import argument

_FEW_KINDS = 40  # values of a column that splits a reading, as a fare class or a direction does
_FEWEST_PERIODS = 8
_DEVICE = names.vocabulary("device turnstile scp unit meter lane direction dir channel gate door")
_ENDING = names.vocabulary("end ended ending until fin fim fine ende bis eind slut he")
_MEASURE = names.vocabulary("metric measure variable indicator statistic")
_WHOLE = re.compile(r"(?i)(total\w*|all|both|persons|(ins)?gesamt|tod[oa]s|tou[st]|ensemble)( \w+)?")


@dataclass(frozen=True)
class Form:
    values: str = "counts"  # as --values has it
    ending: bool = False  # a stamp marks its reading's end
    timed: bool = False  # a stamp at midnight is that moment, and not its whole date
    parts: tuple[str, ...] = ()  # the columns that tell a place's rows at one time apart
    # Those values of them that stand for the whole.
    sums: Mapping[str, Collection[str]] = field(default_factory=dict)
    hidden: Hidden = field(default_factory=Hidden)
    brief: bool = False  # too few periods to tell a running total from counts

    @property
    def has_trips(self) -> bool:
        """Whether the parts are trips' other ends, of which any may well have none."""
        return any(names.side(name) for name in self.parts)


def splitting(head: Head, where: Ints, others: Collection[str], amounts: Collection[str]) -> list[str]:
    """The columns that could tell a place's rows apart by kind, device or destination."""
    found = []
    for name in others:
        most = 4 if name in amounts else _FEW_KINDS if head.is_whole(name) else 0
        if not most and np.isnan(head.numbers(name)).all():
            most = max(_FEW_KINDS, 2 * len(np.unique(where)))
        named = (names.has(name, vocabulary.PLACE | _DEVICE) or names.side(name)) and name not in amounts
        if len(head.encoded(name)[1]) <= most or (named and names.kind(name) != "time"):
            found.append(name)
    return found


def _parts(head: Head, when: Ints, where: Ints, candidates: list[str]) -> list[str]:
    """Those named for a device, and the fewest more that leave one row for each at a time."""
    chosen = [name for name in candidates if names.has(name, _DEVICE)]
    cell = combined(when, where, *(head.encoded(name)[0] for name in chosen))
    # A few rows given twice are a fault to warn of; a place with parts has them all along.
    while np.any(np.bincount(where, pd.Series(cell).duplicated()) > 0.3 * np.bincount(where)):
        left = {name: repeats(cell, head.encoded(name)[0]) for name in candidates if name not in chosen}
        best = min(left, key=left.__getitem__, default=None)
        if best is None or left[best] > 0.9 * repeats(cell):
            break
        chosen.append(best)
        cell = combined(cell, head.encoded(best)[0])
    return chosen


def _sums(head: Head, counts: Floats, when: Ints, where: Ints, parts: list[str]) -> dict[str, list[str]]:
    """The value of each column, such as "both", whose rows are the sum of its other values' rows."""
    found = {}
    for name in parts:
        codes, texts = head.encoded(name)
        cell = combined(when, where, *(head.encoded(other)[0] for other in parts if other != name))
        total, rows = np.bincount(cell, np.nan_to_num(counts))[cell], np.bincount(cell, counts > 0)[cell]
        # Under a name that says so, a total may hold more than its parts, such as cases of unknown sex.
        named = np.array([*(bool(_WHOLE.fullmatch(text)) for text in texts), False])[codes]
        telling = (rows > 2 - named) & (codes >= 0)
        whole = telling & np.where(named, counts > 0.3 * total, np.abs(2 * counts - total) < 0.1)
        tried, fits = (np.bincount(codes[each], minlength=len(texts)) for each in (telling, whole))
        if sums := [texts[at] for at in np.flatnonzero((tried >= 10) & (fits > 0.9 * tried))]:
            found[name] = sums
    return found


def _is_ending(head: Head, time: TimeColumns, place: Collection[str]) -> bool:
    """By its name, or by hours from 1 to 24."""
    if any(names.has(name, _ENDING) or names.words(name)[-1:] == ("to",) for name in time.columns):
        return not any(names.side(name) == "end" for name in place)  # then it is trips that end
    if "clock" not in time.roles:
        return False
    clocks = np.unique(time.clocks(head.columns))
    clocks = clocks[~np.isnan(clocks)]
    return bool(len(clocks) > 3 and clocks[-1] == stamps.DAY and clocks[0] == np.diff(clocks).min())


def _is_timed(head: Head, time: TimeColumns) -> bool:
    if "clock" in time.roles or "date" not in time.roles:
        return "clock" in time.roles
    name = time.roles["date"]
    is_date = names.has(name, names.DATE | names.PARTS["day"] | names.WEEK)
    sample = head.table.sample(name)
    may_have_clock = has_colons(sample) or bool(np.any(read_numbers(sample) < 10**5))  # a spreadsheet's days
    return may_have_clock and (names.has(name, names.CLOCK) or not is_date)


def find_form(
    head: Head,
    column: str,
    time: TimeColumns,
    place: Collection[str],
    others: list[str],
    options: EventOptions,
) -> tuple[Form, bool]:
    """`others` may be parts. Also returns whether the number looks like a level."""
    seconds, counts = head.seconds(time), head.numbers(column)
    when, where = (
        pd.factorize(np.nan_to_num(seconds))[0],
        combined(*(head.encoded(name)[0] for name in place)),
    )
    if options.part_col:
        whole = find_column(head.table, options.part_col)
        given = [whole] if whole else [] if options.part_col == "none" else options.part_col.split(",")
        parts = [require_column(head.table, name.strip(), "--part-col") for name in given]
    else:
        parts = _parts(head, when, where, others)
    series = combined(where, *(head.encoded(name)[0] for name in parts))
    steps, several = _steps(series, seconds, counts)
    values = options.values or ("totals" if is_running(steps, column) else "counts")
    if values == "totals" and several:
        raise InputError(
            f"{head.table.name}: {column!r} is a running total, but a place has several at one time. Name "
            "the column that tells their devices apart with --part-col."
        )
    for name in () if options.part_col else (each for each in parts if names.has(each, _MEASURE)):
        if not any(names.fold(each).startswith(names.fold(name)) for each in options.where):
            kinds = head.encoded(name)[1]
            raise InputError(
                f"{head.table.name}: {name!r} holds different things, {listing(kinds, 6)}. Keep one with "
                f"--where {argument(f'{name}={kinds[0]}')}, or add them up with --part-col {argument(name)}."
            )
    form = Form(
        values,
        options.stamp == "end" if options.stamp else _is_ending(head, time, place),
        options.stamp == "start" or (not options.stamp and _is_timed(head, time)),
        tuple(parts),
        _sums(head, counts, when, where, parts),
        Hidden.among(counts, options.hidden),
        bool(when.max(initial=0) < _FEWEST_PERIODS) and not options.values,
    )
    doubtful = values == "counts" and not options.values
    return form, doubtful and (is_named_level(column) or is_named_rolling(column) or is_steady(steps))


def _steps(series: Ints, seconds: Floats, counts: Floats) -> tuple[Steps, bool]:
    """Of each series' sum at each time; and whether it often has several numbers then."""
    order = np.lexsort((seconds, series))
    if not len(order := order[(counts[order] >= 0) & ~np.isnan(seconds[order])]):
        return Steps.of(order, counts[order]), False
    firsts = run_starts(series[order], seconds[order])
    total, low, high = (each.reduceat(counts[order], firsts) for each in (np.add, np.minimum, np.maximum))
    return Steps.of(series[order][firsts], total), bool(np.mean(low < high) > 0.3)
