"""Which columns say when."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tloho_geo.errors import InputError
from tloho_geo.events import names
from tloho_geo.events.numbers import read_numbers
from tloho_geo.events.tables import (
    NotEventsError,
    Table,
    as_text,
    find_column,
    is_text,
    listing,
    require_column,
)
from tloho_geo.events.when import stamps
from tloho_geo.events.when.city_clock import TimeColumns, is_plausible
from tloho_geo.events.when.stamps import DAY
from tloho_geo.support.arrays import Floats

_EPOCH_NAMES = names.vocabulary("t created occurred start started begin end ended")
_HINTS = names.OCCURRED | names.OPENED | names.REPORTED | names.START | names.END


def _stamps(table: Table, name: str) -> Floats:
    """A column's sampled stamps; none unless most of its values are stamps."""
    sample = table.sample(name)
    timely = names.is_timely(name)
    seconds, absolute = stamps.read_stamps(sample)
    is_epoch = absolute.any() and names.fold(name) in _EPOCH_NAMES
    if not (timely or is_epoch or np.isnan(read_numbers(sample)).all()):
        return np.empty(0)  # identifiers look much like epochs
    real = is_plausible(seconds)
    readable = ~np.isnan(seconds) if timely else real
    return seconds[real] if readable.sum() * 2 >= len(sample) else np.empty(0)


def _is_date_only(seconds: Floats) -> bool:
    """Whether stamps carry no time of day, other than one midnight in winter and another in summer."""
    clocks = np.unique(seconds % DAY)
    steady = (
        len(np.unique(seconds // DAY)) > 1 and np.ptp(clocks) in (0, 3600, 23 * 3600) and len(clocks) <= 2
    )
    return not clocks.any() or bool(steady and not np.any(clocks % 1800))


def _side(name: str, wanted: str | None) -> str | None:
    """A "stop time" ends a trip only where an end is sought: police stops have times too."""
    return None if wanted != "end" and "stop" in names.words(name) else names.side(name)


def _merit(name: str, side: str) -> float:
    """How much a name sounds like the time of the event itself."""
    merit = {side: 2.0, None: 0.0}.get(_side(name, side), -4.0)
    for meanings, points in (
        (names.OCCURRED, 2.5),
        (names.OPENED, 0.25),
        (names.REPORTED, -2),
        (names.PAPERWORK, -5),
    ):
        merit += points * names.has(name, meanings)
    return merit + 0.5 * (set(names.words(name)) <= names.STAMP | names.DATE | names.CLOCK)


def _kinship(table: Table, name: str, other: str) -> tuple[int, int]:
    """How much two columns belong together: by the words that they share, then by lying side by side."""
    generic = names.STAMP | names.DATE | names.CLOCK | frozenset().union(*names.PARTS.values())
    shared = (set(names.words(name)) & set(names.words(other))) - generic
    return len(shared), -abs(table.columns.index(name) - table.columns.index(other))


def _clash(name: str, other: str) -> bool:
    side = names.side(other)
    sides = {_side(name, side) or "start", side or "start"}
    return len(sides) > 1 or (names.has(name, names.PAPERWORK) and not names.has(other, names.PAPERWORK))


def _has_colons(sample: pa.Array) -> bool:
    return (
        bool(len(sample)) and pc.mean(pc.match_substring(as_text(sample), ":").cast(pa.int8())).as_py() > 0.5
    )


def _is_clock(table: Table, name: str) -> bool:
    sample = table.sample(name)
    seconds = stamps.read_clocks(sample, stamps.clock_style(sample))[0]
    if np.sum(~np.isnan(seconds)) * 2 < max(len(sample), 1):
        return False
    if names.has(name, names.DATE) and not seconds.any():
        return False
    if names.has(name, names.NOT_A_CLOCK) and not _has_colons(sample):
        return False
    # A column of full stamps has a clock too, but it belongs to another moment.
    return not (_has_colons(sample) and len(np.unique(_stamps(table, name) // DAY)) > 1)


def _may_be_a_clock(table: Table, name: str, seconds: Floats) -> bool:
    """Whether apparent stamps may be only a clock, under the export's date or as seconds since midnight."""
    if not names.has(name, names.CLOCK) or names.has(name, names.DATE | names.STAMP):
        return False
    return bool(np.ptp(seconds // DAY) == 0 or np.any(read_numbers(table.sample(name)) < 240_000))


def _with_clock(table: Table, roles: dict[str, str]) -> dict[str, str]:
    """Add the columns that give a date's time of day, if there are any."""
    anchor = roles.get("date") or roles["day"]
    free = [
        name
        for name in table.columns
        if name not in roles.values() and not _clash(name, anchor) and not names.has(name, names.DURATION)
    ]
    clocks = [name for name in free if names.has(name, names.CLOCK) and _is_clock(table, name)]
    if not clocks:
        beside = [name for name in free if _kinship(table, name, anchor)[1] == -1]
        clocks = [name for name in beside if _has_colons(table.sample(name)) and _is_clock(table, name)]
    if not clocks:
        return roles

    def rank(name: str) -> tuple[object, ...]:
        shared, nearness = _kinship(table, name, anchor)
        return (
            shared,
            _merit(name, names.side(anchor) or "start"),
            min(len(table.sample(name).unique()), 30),
            nearness,
        )

    clock = max(clocks, key=rank)
    roles = roles | {"clock": clock}
    sample = table.sample(clock)
    for role in ("minute", "meridiem"):
        found = [name for name in free if name != clock and names.part(name) == role]
        if found and (
            role == "meridiem" or (stamps.clock_style(sample) == "hours" and not _has_colons(sample))
        ):
            roles[role] = max(found, key=lambda name: _kinship(table, name, clock))
    return roles


def _calendar(table: Table, side: str) -> dict[str, str]:
    """The best year, month and day columns, as far as there are any."""
    roles = {}
    for role, low, high in (("year", 0, 2100), ("month", 1, 12), ("day", 1, 31)):
        read = stamps.read_months if role == "month" else read_numbers
        named = [name for name in table.columns if names.part(name) == role]
        if role == "day":  # "Date" beside "Month" and "Year"
            named += [name for name in table.columns if names.fold(name) in names.DATE]
        fitting = [
            n for n in named if len(v := read(table.sample(n))) and np.mean((v >= low) & (v <= high)) > 0.5
        ]
        if fitting:
            roles[role] = max(fitting, key=lambda name: _merit(name, side))
    return roles


def _ranked(table: Table, columns: Sequence[str], side: str) -> list[tuple[float, dict[str, str]]]:
    found = []
    for name in columns:
        seconds = _stamps(table, name)
        if not len(seconds):
            continue
        roles = _with_clock(table, {"date": name}) if _is_date_only(seconds) else {"date": name}
        merit = _merit(name, side) + 1.5 * (len(roles) > 1 or not _is_date_only(seconds))
        found.append((merit - 1.75 * _may_be_a_clock(table, name, seconds), roles))
    return found


def _recognise(table: Table, side: str) -> tuple[dict[str, str], list[str]]:
    """The best columns, and the other columns that hold dates."""
    named = [
        name
        for name in table.columns
        if (names.is_timely(name) or names.has(name, _HINTS) or names.part(name) == "day")
        and not names.axis(name)
    ]
    found = _ranked(table, named, side)
    if len(calendar := _calendar(table, side)) == 3:
        roles = _with_clock(table, calendar)
        # Slightly behind a single column that says the same.
        found.append((_merit(calendar["day"], side) + 1.5 * ("clock" in roles) - 0.6, roles))
    if not found or max(merit for merit, _ in found) < -2:
        found += _ranked(table, [name for name in table.columns if name not in named], side)
    if not found:
        raise _no_time(table, side)
    best = max(found, key=lambda item: item[0])[1]
    others = [r["date"] for _, r in found if "date" in r and r["date"] not in best.values()]
    return best, others


def _no_time(table: Table, side: str) -> InputError:
    calendar = _calendar(table, side)
    timely = [name for name in table.columns if names.kind(name) == "time" and len(table.sample(name))]
    first = {name: str(as_text(table.sample(name))[0]) for name in timely}
    monthly = [name for name in timely if re.fullmatch(r"\d{4}[-/][01]?\d|[01]?\d[-/]\d{4}", first[name])]
    if monthly or set(calendar) == {"year", "month"}:
        return InputError(
            f"{table.name} gives the year and month ({listing(monthly or list(calendar.values()))}) but "
            "no day of the month, so its events cannot be placed on a date. Ask the publisher for full "
            "dates, or name the columns that hold them with --time-col."
        )
    dated = [name for name in timely if names.is_timely(name)]
    if dated:
        return InputError(
            f"{table.name}: {dated[0]!r} starts with {first[dated[0]][:60]!r}, which is not a full date such "
            "as 2024-01-31 13:45. Name the date and time columns with --time-col."
        )
    return NotEventsError(
        f"{table.name} has no column of dates and times that was recognised. Name it with --time-col. "
        f"The columns are {listing(table.columns)}."
    )


def _given(table: Table, wanted: str) -> dict[str, str]:
    whole = find_column(table, wanted)
    given = (
        [whole]
        if whole
        else [require_column(table, name.strip(), "--time-col") for name in wanted.split(",")]
    )
    by_name = {names.part(name) or "clock": name for name in given}
    if len(by_name) == len(given) and {"year", "month", "day"} <= set(by_name):
        return by_name
    dated = [name for name in given if is_plausible(stamps.read_stamps(table.sample(name)).seconds).any()]
    if len(given) == 1 or (dated and len(given) <= 3):
        date = next((name for name in dated if not names.has(name, names.CLOCK)), (dated or given)[0])
        rest = [name for name in given if name != date]
        last = "meridiem" if rest and names.part(rest[-1]) == "meridiem" else "minute"
        return {"date": date} | dict(zip(("clock", last), rest, strict=False))
    if not 3 <= len(given) <= 6 or names.has(given[2], names.CLOCK | names.WEEK):
        raise InputError(
            f"--time-col {wanted!r} gives no day of the month. Name one column, or DATE,TIME, or "
            "YEAR,MONTH,DAY with HOUR,MINUTE if there are any."
        )
    return dict(zip(("year", "month", "day", "clock", "minute"), given, strict=False))


def choose_time(
    table: Table, wanted: str | None, side: str, source_tz: str | None
) -> tuple[TimeColumns, list[str]]:
    """The time of one end of an event, and notes on the choice."""
    roles, others = (_given(table, wanted), []) if wanted else _recognise(table, side)
    style = stamps.clock_style(table.sample(roles["clock"])) if "clock" in roles else "hours"
    chosen = TimeColumns(roles, style, source_tz)
    notes = []
    if others := [name for name in others if names.side(name) in (None, side)]:
        notes.append(
            f"Times come from {listing(chosen.columns)}, not {listing(others, 5)}; --time-col changes that."
        )
    if source_tz or "date" not in roles:
        return chosen, notes
    seconds, absolute = stamps.read_stamps(table.sample(roles["date"]))
    seconds = seconds[is_plausible(seconds)]
    if "clock" not in roles and absolute.any() and not np.any(seconds % DAY) and len(np.unique(seconds)) > 1:
        notes.append("Every stamp is midnight UTC, so they were taken as plain dates and not moved.")
        return replace(chosen, source_tz="local"), notes
    if not absolute.all() and any(names.has(name, frozenset({"utc", "gmt"})) for name in chosen.columns):
        notes.append("The time column's name says UTC. If it holds local times, set --source-tz local.")
        return replace(chosen, source_tz="UTC"), notes
    return chosen, notes


def other_dates(table: Table) -> list[str]:
    """The text columns of dates. One program wrote them all, so each can prove the order of the others."""
    timely = [name for name in table.columns if names.is_timely(name)]
    return [name for name in timely if is_text(table.sample(name)) and len(_stamps(table, name))]
