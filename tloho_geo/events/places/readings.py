"""Telling from its values whether a table holds readings by place and period, and which column has them."""

import itertools
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tloho_geo.events import names
from tloho_geo.events.count_column import choose_count
from tloho_geo.events.places import vocabulary
from tloho_geo.events.places.head import Head, combined, repeats, tails_off
from tloho_geo.events.tables import listing
from tloho_geo.events.when import stamps
from tloho_geo.events.when.city_clock import TimeColumns, is_plausible
from tloho_geo.support.arrays import Floats, Ints

_FEW_KINDS = 40  # values of a column that splits a reading, as a fare class or a direction does


@dataclass(frozen=True)
class Counting:
    column: str | None = None
    readings: bool = False  # whether a row covers a period, and is not an event or a few of them
    notes: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)


def with_hour(head: Head, time: TimeColumns) -> TimeColumns:
    """Add the hour that stands right after a plain date, whatever its column is called."""
    if list(time.roles) != ["date"] or np.any(time.read(head.columns, "UTC")[0] % stamps.DAY > 0):
        return time
    for name in head.table.columns[head.table.columns.index(time.roles["date"]) + 1 :][:1]:
        values = head.numbers(name)
        hours = set(np.unique(values[~np.isnan(values)]).tolist())
        named = names.has(name, vocabulary.PLACE | vocabulary.ID | vocabulary.READING)
        if len(hours) >= 18 and {0, 23} <= hours <= set(range(24)) and not named and not tails_off(values):
            return replace(time, roles={**time.roles, "clock": name})
    return time


def _follows(values: Ints, groups: Ints) -> bool:
    """Whether a column only describes its group, as a dock's capacity does, or an hour's weather."""
    shared = repeats(groups)
    extra = shared - repeats(groups, values)  # values beyond one a group
    return shared > 2 and extra <= 0.1 * min(shared, len(groups) - shared)


def _amounts(head: Head, when: Ints, where: Ints, taken: Collection[str]) -> list[str]:
    """The columns of whole numbers that change with both place and time, and do not number the rows."""
    found = []
    for name in head.table.columns:
        if name in taken or not head.is_whole(name):
            continue
        codes, texts = head.encoded(name)
        if names.has(name, vocabulary.READING):
            other = _follows(codes, where) and not _says_count(name)
        else:
            in_order = np.all(np.diff(head.numbers(name)) == 1)
            numbered = len(texts) == head.rows and bool(head.rows > 500 or in_order)
            coded = names.words(name)[-1:] in (("id",), ("code",))
            timely = _follows(codes, when) or (names.kind(name) == "time" and len(texts) <= 60)
            other = numbered or coded or timely or _follows(codes, where)
        if not other:
            found.append(name)
    return found


def _is_grid(seconds: Floats, when: Ints, where: Ints) -> bool:
    """Whether a place has one row at a time: on a regular beat, or far more surely than events would."""
    twice = repeats(when, where)
    by_chance = repeats(when, np.random.default_rng(0).permutation(where))
    if by_chance >= max(20, 0.01 * len(when)):
        return twice <= 0.15 * by_chance
    order = np.lexsort((seconds, where))
    gaps = np.diff(seconds[order])[np.diff(where[order]) == 0]
    return bool(len(gaps) >= 6 and np.mean((gaps > 0) & (gaps == np.median(gaps))) > 0.8)


def _has_durations(head: Head, time: TimeColumns) -> bool:
    """Whether rows end at times of their own, as trips with rounded stamps do."""
    starts = time.read(head.columns, "UTC")[0][:5_000]
    for name in head.table.columns:
        if name not in time.columns and names.is_timely(name) and names.side(name) == "end":
            ends = stamps.read_stamps(head.columns[name][:5_000]).seconds
            if len(np.unique((ends - starts)[is_plausible(ends)])) > 3:
                return True
    return False


def _is_split(head: Head, when: Ints, where: Ints, others: Collection[str], amounts: Collection[str]) -> bool:
    """Whether a place has several rows at a time, but only one of each kind or for each destination."""
    kinds = []
    for name in others:
        codes, texts = head.encoded(name)
        most = 4 if name in amounts else _FEW_KINDS if head.is_whole(name) else 0
        if not most and np.isnan(head.numbers(name)).all():
            most = max(_FEW_KINDS, 2 * len(np.unique(where)))
        if len(texts) <= most or (names.has(name, vocabulary.PLACE) and name not in amounts):
            kinds.append(codes)
    twice = repeats(when, where)
    return twice > max(0.3 * len(when), 10) and repeats(when, where, *kinds) <= 0.005 * twice


def _choose(head: Head, amounts: list[str], side: str) -> list[str]:
    """The one column that is the count, or those that might be."""
    values = {name: head.numbers(name)[:5_000] for name in amounts[:8]}
    for total, size in itertools.product(values, (2, 3, 4)):
        for parts in itertools.combinations([name for name in values if name != total], size):
            added = np.nansum([values[name] for name in parts], axis=0)
            if np.mean((added == values[total]) | np.isnan(values[total])) > 0.98 and all(
                np.any(values[name] > 0) for name in parts
            ):
                return [total]
    sided = [name for name in amounts if vocabulary.counted_side(name) == side]
    named = [name for name in sided or amounts if names.has(name, vocabulary.READING)]
    varied = [name for name in amounts if len(head.encoded(name)[1]) > 4]
    return named or sided or varied or amounts


def _is_running_total(head: Head, column: str, where: Ints, seconds: Floats) -> bool:
    order = np.lexsort((seconds, where))
    steps = np.diff(head.numbers(column)[order])[np.diff(where[order]) == 0]
    return bool(np.sum(steps > 0) > 50 and np.sum(steps < 0) < 0.01 * np.sum(steps > 0))


def choose_counting(
    head: Head, wanted: str | None, time: TimeColumns, place: Collection[str], side: str
) -> Counting:
    """How many events a row stands for. `place` are the columns that say where."""
    table = head.table
    column, notes = choose_count(table, wanted, time)
    seconds = time.read(head.columns, "UTC")[0]
    if not head.rows or (wanted and not column):
        return Counting(column)
    when = pd.factorize(np.nan_to_num(seconds))[0]
    where = combined(*(head.encoded(name)[0] for name in place))
    grid = _is_grid(np.nan_to_num(seconds), when, where)
    binned = np.mean(seconds % 300 > 0) < 0.01 and not _has_durations(head, time)
    if not grid and not binned:
        return Counting(column, False, notes)
    taken = {*time.columns, *place, table.geometry or ""}
    amounts = _amounts(head, when, where, taken)
    if not wanted and (not column or vocabulary.counted_side(column) not in (None, side)):
        others = [name for name in table.columns if name not in taken]
        if not grid and not _is_split(head, when, where, others, amounts):
            amounts = [name for name in amounts if _says_count(name)]
            if not amounts:
                return Counting(column, bool(column), notes)
        found = _choose(head, amounts, side)
        if len(found) != 1:
            return _undecided(table.name, found, grid and head.rows > 100)
        column = found[0]
        notes = [f"Each row counts as many events as {column!r} says; --count-col changes that."]
        if rest := [name for name in amounts if name != column]:
            notes[0] += f" {listing(rest, 4)} could be counted too."
    if column and not wanted and _is_running_total(head, column, where, seconds):
        question = (
            f"{table.name}: {column!r} only ever rises, like a meter's running total. Give each period's own "
            f"count, or confirm it with --count-col {column!r}."
        )
        return Counting(column, True, notes, [question])
    return Counting(column, True, notes)


def _says_count(name: str) -> bool:
    """Whether a name says how many there were, unlike "passenger_count" or "total_amount" of one trip."""
    fillers = names.vocabulary("s hourly daily of number num estimated horaire")
    words = set(names.words(name)) - fillers
    return bool(words) and words <= vocabulary.READING - {"total", "passengers", "vehicles", "pedestrians"}


def _undecided(name: str, found: list[str], surely_readings: bool) -> Counting:
    opening = f"{name} has a row for each place and time"
    if found:
        question = (
            f"{opening}, and several columns could be its count: {listing(found, 8)}. Choose one with "
            "--count-col, or count each row once with --count-col none."
        )
        return Counting(found[0], True, [], [question])
    question = (
        f"{opening}, but no column of whole counts. Name it with --count-col, or count each row once with "
        "--count-col none."
    )
    return Counting(questions=[question] if surely_readings else [])
