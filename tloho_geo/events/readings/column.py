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
from tloho_geo.events.readings.form import Form, find_form, splitting
from tloho_geo.events.readings.meaning import NEW, is_named_level
from tloho_geo.events.readings.unfolding import is_rotated
from tloho_geo.events.tables import listing
from tloho_geo.events.when import stamps
from tloho_geo.events.when.city_clock import TimeColumns, is_plausible
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.event_options import EventOptions


@dataclass(frozen=True)
class Counts:
    column: str | None = None
    form: Form | None = None  # None where a row is an event or a few of them, and covers no period
    notes: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def with_hour(head: Head, time: TimeColumns) -> TimeColumns:
    """Add the hour that stands right after a plain date, whatever its column is called."""
    if list(time.roles) != ["date"] or np.any(time.read(head.columns, "UTC")[0] % stamps.DAY > 0):
        return time
    for name in head.table.columns[head.table.columns.index(time.roles["date"]) + 1 :][:1]:
        values = head.numbers(name)
        hours = set(np.unique(values[~np.isnan(values)]).tolist())
        named = names.has(name, vocabulary.PLACE | vocabulary.ID | vocabulary.READING)
        a_day = (
            len(hours) >= 18 and 23 in hours and max(hours) - min(hours) < 24 and (0 in hours or 24 in hours)
        )
        if a_day and min(hours) >= 0 and not named and not tails_off(values):
            return replace(time, roles={**time.roles, "clock": name})
    return time


def with_day_start(head: Head, time: TimeColumns) -> TimeColumns:
    """Where a date's hours are listed from the morning on past midnight, the last are the next day's."""
    if "clock" not in time.roles or "date" not in time.roles or not head.rows:
        return time
    dates = head.encoded(time.roles["date"])[0]
    clocks = time.clocks(head.columns)
    for date in pd.unique(dates)[:3]:
        own = pd.unique(clocks[dates == date])
        if len(own) < 12 or np.any(own % 300) or not is_rotated(own):
            return time
    return replace(time, day_start=int(own[0]))


def _follows(values: Ints, groups: Ints) -> bool:
    """Whether a column only describes its group, as a dock's capacity does, or an hour's weather."""
    shared = repeats(groups)
    extra = shared - repeats(groups, values)  # values beyond one a group
    return shared > 2 and extra <= 0.1 * min(shared, len(groups) - shared)


def _amounts(head: Head, when: Ints, where: Ints, numeric: Collection[str]) -> list[str]:
    """Those columns that change with both place and time, and do not number the rows."""
    found = []
    for name in numeric:
        codes, texts = head.encoded(name)
        if names.has(name, vocabulary.READING):
            other = _follows(codes, where) and not _says_count(name)
        else:
            numbers = head.numbers(name)
            close = head.rows > 500 and np.nanmax(numbers) - np.nanmin(numbers) < 20 * head.rows
            numbered = len(texts) == head.rows and bool(close or np.all(np.diff(numbers) == 1))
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
        return twice <= 0.15 * by_chance or _has_set_rows(when, where)
    order = np.lexsort((seconds, where))
    gaps = np.diff(seconds[order])[np.diff(where[order]) == 0]
    return bool(len(gaps) >= 6 and np.mean((gaps > 0) & (np.abs(gaps - np.median(gaps)) <= gaps / 20)) > 0.8)


def _has_set_rows(when: Ints, where: Ints) -> bool:
    """Whether nearly every place has its own number of rows every time, as with one for each line."""
    cells = pd.Series(where).groupby([where, when]).size()
    usual = cells.groupby(level=0).transform("median")
    return bool(len(cells) > 0.7 * (when.max() + 1) * (where.max() + 1) and np.mean(cells == usual) > 0.9)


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
    kinds = [head.encoded(name)[0] for name in splitting(head, where, others, amounts)]
    twice = repeats(when, where)
    # Events are told apart by a few categories too, but most of their combinations are empty at any time.
    series = combined(where, *kinds).max() + 1
    dense = len(when) > 0.1 * series * (when.max() + 1)
    return dense and twice > max(0.3 * len(when), 10) and repeats(when, where, *kinds) <= 0.005 * twice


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
    named = [name for name in named if names.has(name, NEW)] or named  # beside its own running total
    return named or sided or varied or amounts


def choose_counts(
    head: Head, options: EventOptions, time: TimeColumns, place: Collection[str], side: str
) -> Counts:
    """How many events a row stands for. `place` are the columns that say where."""
    table, wanted = head.table, options.count_col
    head = head.only(np.all([head.encoded(name)[0] >= 0 for name in place], axis=0))
    column, notes = choose_count(table, wanted, time)
    seconds = time.read(head.columns, "UTC")[0]
    if not head.rows or (wanted and not column):
        return Counts(column)
    when = pd.factorize(np.nan_to_num(seconds))[0]
    where = combined(*(head.encoded(name)[0] for name in place))
    grid = bool(options.values or options.period) or _is_grid(np.nan_to_num(seconds), when, where)
    binned = np.mean(seconds % 300 > 0) < 0.01 and not _has_durations(head, time)
    if not grid and not binned:
        return Counts(column, None, notes)
    others = [name for name in table.columns if name not in (*time.columns, *place, table.geometry)]
    amounts = _amounts(head, when, where, [name for name in others if head.is_whole(name)])
    unsure, notes = notes, []  # the sentence on how the table was understood names the column
    if not wanted and (not column or vocabulary.counted_side(column) not in (None, side)):
        decimal = _amounts(head, when, where, [name for name in others if head.is_estimate(name)])
        amounts += [name for name in decimal if _says_count(name)]
        if not grid and not _is_split(head, when, where, others, amounts):
            one_date = not when.any() and head.rows > 4 and not repeats(where)  # a file a day
            if one_date and amounts and not column and not any(map(_says_count, amounts)):
                return _undecided(table.name, _choose(head, amounts, side), [], False)
            amounts = [name for name in amounts if _says_count(name)]
            if not amounts and not column:
                return Counts(None, None, unsure)
        found = _choose(head, amounts, side) or ([column] if column else [])
        if len(found) != 1:
            return _undecided(table.name, found, decimal, grid and head.rows > 100)
        column = found[0]
        if rest := [name for name in amounts if name != column]:
            notes = [f"{listing(rest, 4)} could be counted in place of {column!r}; --count-col changes that."]
    assert column
    kinds = splitting(head, where, [name for name in others if name != column], amounts)
    return replace(as_readings(head, column, time, place, kinds, options), notes=notes)


def as_readings(
    head: Head,
    column: str,
    time: TimeColumns,
    place: Collection[str],
    kinds: list[str],
    options: EventOptions,
) -> Counts:
    """`kinds` are the columns that could tell a place's parts apart."""
    form, is_level = find_form(head, column, time, place, kinds, options)
    doubt = (
        f"{head.table.name}: {column!r} looks like a level, such as bikes at a dock or a rolling sum, and "
        "not a count of events, so its sum means nothing. --values falls counts what left between "
        "readings, --values rises what came, and --values counts takes it as it stands."
    )
    if is_level and is_named_level(column) and not options.count_col:
        return Counts(column, form, questions=[doubt])
    return Counts(column, form, warnings=[doubt] * is_level)


def _says_count(name: str) -> bool:
    """Whether a name says how many there were, unlike "passenger_count" or "total_amount" of one trip."""
    fillers = names.vocabulary("s hourly daily of number num estimated estimate est adjusted horaire")
    words = set(names.words(name)) - fillers
    return bool(words) and words <= vocabulary.READING - {"total", "passengers", "vehicles", "pedestrians"}


def _undecided(name: str, found: list[str], decimal: list[str], surely_readings: bool) -> Counts:
    opening = f"{name} has a row for each place and time"
    if found:
        question = (
            f"{opening}, and {'several columns' if len(found) > 1 else 'this'} could be its count: "
            f"{listing(found, 8)}. Choose one with --count-col, or count each row once with --count-col none."
            + " If each is an hour or a date, title them as 06:00 or 2024-01-31."
            * (len(found) >= 12)
        )
        return Counts(found[0], Form(), [], [question])
    perhaps = f" (perhaps {listing(decimal, 4)})" * bool(decimal)
    question = (
        f"{opening}, but no column of whole counts. Name it with --count-col{perhaps}, or count each row "
        "once with --count-col none."
    )
    return Counts(questions=[question] if surely_readings else [])
