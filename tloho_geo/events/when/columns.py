"""Which columns say when."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tloho_geo.errors import InputError
from tloho_geo.events import names
from tloho_geo.events.numbers import read_numbers
from tloho_geo.events.tables import (
    Table,
    find_column,
    is_text,
    listing,
    require_column,
)
from tloho_geo.events.when import periods, stamps
from tloho_geo.events.when.city_clock import TimeColumns, is_plausible
from tloho_geo.events.when.column_kinds import (
    fits_minutes,
    has_colons,
    is_clock,
    is_date_only,
    may_be_a_clock,
    may_hold_dates,
    sampled_stamps,
)
from tloho_geo.events.when.passed_over import hour_24
from tloho_geo.events.when.refusals import no_time, no_year
from tloho_geo.events.when.stamps import DAY
from tloho_geo.support.arrays import Floats

_HINTS = names.OCCURRED | names.OPENED | names.REPORTED | names.START | names.END
_PERIOD = names.WEEK | names.PARTS["month"] | names.vocabulary("ending period interval")


def _side(name: str, wanted: str | None) -> str | None:
    """A "stop time" ends a trip only where an end is sought: police stops have times too.

    Nor is it a trip that ends in "hour ending" or "week end".
    """
    words = names.words(name)
    other = "stop" in words or (names.side(name) == "end" and names.has(name, _PERIOD))
    return None if wanted != "end" and other else names.side(name)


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


def _with_clock(table: Table, roles: dict[str, str]) -> dict[str, str]:
    """Add the columns that give a date's time of day, if there are any."""
    anchor = roles.get("date") or roles["day"]
    free = [
        name
        for name in table.columns
        if name not in roles.values() and not _clash(name, anchor) and not names.has(name, names.DURATION)
    ]
    clocks = [name for name in free if names.has(name, names.CLOCK) and is_clock(table, name)]
    if not clocks:
        beside = [name for name in free if _kinship(table, name, anchor)[1] == -1]
        clocks = [name for name in beside if has_colons(table.sample(name)) and is_clock(table, name)]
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
            role == "meridiem" or (stamps.clock_style(sample) == "hours" and not has_colons(sample))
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


def _with_minute(table: Table, name: str, seconds: Floats) -> dict[str, str]:
    """Stamps that stop at the hour may have their minutes in a column of their own."""
    minutes = [
        other
        for other in ([] if np.any(seconds % 3600) else table.columns)
        if names.part(other) == "minute" and _kinship(table, other, name)[1] == -1
    ]
    minutes = [m for m in minutes if not names.has(m, names.DURATION) and fits_minutes(table, m)]
    # "minutes" and "min" may be how long it took.
    minutes = [m for m in minutes if names.words(m)[-1] not in ("minutes", "min", "minuten")]
    return {"date": name} | ({"minute": minutes[0]} if minutes else {})


def _ranked(table: Table, columns: Sequence[str], side: str) -> list[tuple[float, dict[str, str]]]:
    found = []
    dated = {name: seconds for name in columns if len(seconds := sampled_stamps(table, name))}
    for name, seconds in dated.items():
        plain = is_date_only(seconds)
        roles = _with_clock(table, {"date": name}) if plain else _with_minute(table, name, seconds)
        merit = _merit(name, side) + 1.5 * (len(roles) > 1 or not plain)
        if "clock" in roles and max(dated, key=lambda date: _closeness(table, date, roles["clock"])) != name:
            # The clock is another date's, so a "start date" may be when the record came into force.
            merit -= 0.4 + 1.75 * (names.side(name) == "start")
        found.append((merit - 1.75 * may_be_a_clock(table, name, seconds), roles))
    return found


def _closeness(table: Table, date: str, clock: str) -> tuple[int, int, bool]:
    return *_kinship(table, date, clock), table.columns.index(date) < table.columns.index(clock)


def _recognise(table: Table, side: str) -> tuple[dict[str, str], list[str]]:
    """The best columns, and the other columns that hold dates."""
    named = [
        name
        for name in table.columns
        if (names.is_timely(name) or names.has(name, _HINTS) or names.part(name) == "day")
        and not names.axis(name)
    ]
    # Whatever its name, a date that stands right before a clock competes; other dates are only mentioned.
    unnamed = (
        []
        if table.parquet
        else [n for n in table.columns[:200] if n not in named and may_hold_dates(table, n)]
    )
    following = dict(itertools.pairwise(table.columns))
    named += [
        n
        for n in unnamed
        if n in following and has_colons(table.sample(following[n])) and is_clock(table, following[n])
    ]
    found = _ranked(table, named, side)
    if len(calendar := _calendar(table, side)) == 3:
        roles = _with_clock(table, calendar)
        # Slightly behind a single column that says the same.
        found.append((_merit(calendar["day"], side) + 1.5 * ("clock" in roles) - 0.6, roles))
    if not found or max(merit for merit, _ in found) < -2:
        found += _ranked(table, [name for name in table.columns if name not in named], side)
    # A week that the rows name is nearer to their events than the date of a report on them.
    if max((merit for merit, _ in found), default=-1) < 0 and (
        named_period := periods.find_period(table, table.columns)
    ):
        return named_period, []
    if not found:
        raise no_time(table, calendar)
    best = max(found, key=lambda item: item[0])[1]
    others = [r["date"] for _, r in found if "date" in r and r["date"] not in best.values()]
    others += [name for name in unnamed if name not in best.values() and len(sampled_stamps(table, name))]
    return best, list(dict.fromkeys(others))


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
    if not dated and (named_period := periods.find_period(table, given)) and len(named_period) == len(given):
        return named_period
    if len(given) == 1 or (dated and len(given) <= 3):
        date = next((name for name in dated if not names.has(name, names.CLOCK)), (dated or given)[0])
        rest = [name for name in given if name != date]
        if len(rest) == 1 and not names.has(rest[0], names.CLOCK) and fits_minutes(table, rest[0]):
            seconds = stamps.read_stamps(table.sample(date)).seconds
            if not is_date_only(seconds[is_plausible(seconds)]):
                return {"date": date, "minute": rest[0]}
        last = "meridiem" if rest and names.part(rest[-1]) == "meridiem" else "minute"
        return {"date": date} | dict(zip(("clock", last), rest, strict=False))
    if (
        names.part(given[0]) in ("month", "day")
        and {"month", "day"} <= set(by_name)
        and "year" not in by_name
    ):
        raise no_year(table, [by_name["month"], by_name["day"]])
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
    chosen = TimeColumns(roles, style, source_tz, sunday=periods.starts_on_sunday(roles))
    notes = hour_24(table, chosen)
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
    return [name for name in timely if is_text(table.sample(name)) and len(sampled_stamps(table, name))]
