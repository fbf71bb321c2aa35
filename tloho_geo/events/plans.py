"""Deciding how each table is to be read, before any of it is counted."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from tloho_geo.errors import InputError
from tloho_geo.events import names
from tloho_geo.events.count_column import choose_count
from tloho_geo.events.formats.opening import Candidate, candidates
from tloho_geo.events.numbers import looks_grouped
from tloho_geo.events.sources import Input
from tloho_geo.events.tables import NotEventsError, Table, find_column, listing, require_column
from tloho_geo.events.when import day_order, timezones
from tloho_geo.events.when.city_clock import TimeColumns
from tloho_geo.events.when.columns import choose_time
from tloho_geo.events.where.columns import choose_place
from tloho_geo.events.where.coordinates import Box, PlaceColumns
from tloho_geo.support.event_options import EventOptions
from tloho_geo.support.progress import Progress


@dataclass(frozen=True)
class End:
    """When and where a row happened, or one end of a trip."""

    time: TimeColumns
    place: PlaceColumns


@dataclass(frozen=True)
class TablePlan:
    table: Table
    ends: tuple[End, ...]
    count: str | None
    count_grouped: bool
    where: dict[str, list[str]]  # column -> values to keep
    notes: list[str]
    questions: list[str]

    @property
    def columns(self) -> list[str]:
        used = [name for end in self.ends for name in (*end.time.columns, *end.place.columns)]
        return list(dict.fromkeys([*used, *self.where, *filter(None, [self.count])]))

    @property
    def roles(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for prefix, end in zip(("", "end_"), self.ends, strict=False):
            roles = {"time": ",".join(end.time.columns)} | dict(sorted(end.place.roles.items()))
            found |= {prefix + role: name for role, name in roles.items()}
        return found | ({"count": self.count} if self.count else {})


@dataclass
class Plan:
    """How the whole input is read."""

    tables: list[TablePlan] = field(default_factory=list)
    zone: str | None = None  # unknown only while no position is
    notes: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)  # ambiguities, each naming the flag that settles it

    @property
    def roles(self) -> dict[str, str]:
        found: dict[str, dict[str, None]] = defaultdict(dict)
        for table in self.tables:
            for role, name in table.roles.items():
                found[role][name] = None
        return {role: " | ".join(taken) for role, taken in found.items()}


def _side_of(*columns: str | None) -> str:
    return next((side for name in columns if name and (side := names.side(name))), "start")


def _end(
    table: Table, options: EventOptions, side: str, near: Box | None
) -> tuple[End, list[str], list[str]]:
    if options.at == "both":  # a flag speaks of the end that its column names; the other end is recognised
        if _side_of(options.time_col) != side:
            options = replace(options, time_col=None)
        if _side_of(options.x_col, options.point_col) != side:
            options = replace(options, x_col=None, y_col=None, point_col=None)
    time, time_notes = choose_time(table, options.time_col, side, options.source_tz)
    place, notes, questions = choose_place(table, options, side, near)
    timed, placed = _side_of(*time.columns), names.side(place.columns[0])
    if side == "end" and placed != "end" and not (options.x_col or options.point_col):
        if options.at == "both" or placed == "start" or (timed != "end" and not options.time_col):
            raise InputError(
                f"--at {options.at} needs the coordinates of each trip's end, and none were recognised in "
                f"{table.name}. Leave out --at, or name them with --x-col and --y-col."
            )
    elif side == "end" and timed != "end" and not options.time_col:
        notes.append(f"There is no time for the end of a trip, so {listing(time.columns)} is used for it.")
    elif placed == "start" and not options.at and _has_trip_ends(table):
        notes.append("Rows are trips, counted where they start. --at end or --at both counts their ends.")
    return End(time, place), time_notes + notes, questions


def _conditions(table: Table, where: Sequence[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = defaultdict(list)
    for condition in where:
        cuts = [at for at, letter in enumerate(condition) if letter == "="]
        cut = next((at for at in cuts if find_column(table, condition[:at].strip())), cuts[0])
        found[require_column(table, condition[:cut].strip(), "--where")].append(condition[cut + 1 :].strip())
    return dict(found)


def _has_trip_ends(table: Table) -> bool:
    return any(names.axis(name) and names.side(name) == "end" for name in table.columns)


def _is_empty(table: Table) -> bool:
    if table.parquet or len(table.sample(table.columns[0])):
        return False
    return not any(batch.rows for batch in table.batches(table.columns[:1]))


def _sides(table: Table, options: EventOptions) -> tuple[str, ...]:
    """The ends to count. A flag that names a column of the trip's end takes the other columns with it."""
    if options.at:
        return ("start", "end") if options.at == "both" else (options.at,)
    if options.x_col or options.point_col:
        return (_side_of(options.x_col, options.point_col),)
    return (_side_of(options.time_col) if _has_trip_ends(table) else "start",)


def plan_table(table: Table, options: EventOptions, near: Box | None) -> TablePlan:
    """Everything about a table but its date order, which other tables may settle."""
    if not table.columns or _is_empty(table):
        raise NotEventsError(f"{table.name} has no rows of events. Download or export it again.")
    sides = _sides(table, options)
    ends, notes, questions = zip(*(_end(table, options, side, near) for side in sides), strict=True)
    count, count_notes = choose_count(table, options.count_col, ends[0].time)
    return TablePlan(
        table=table,
        ends=ends,
        count=count,
        count_grouped=bool(count) and looks_grouped(table.sample(str(count)), whole=True),
        where=_conditions(table, options.where),
        notes=[*table.notes, *(note for some in notes for note in some), *count_notes],
        questions=[question for some in questions for question in some],
    )


def _check_it_has_dates(table: Table, options: EventOptions) -> None:
    """Raises NotEventsError for a list of stations or a data dictionary, even where flags name columns."""
    if not options.time_col or not find_column(table, options.time_col.split(",")[0].strip()):
        choose_time(table, None, "start", None)


def _plan_candidates(
    found: Iterator[Candidate], options: EventOptions, near: Box | None, plan: Plan, progress: Progress
) -> list[day_order.Evidence | None]:
    evidence, refusals = [], []
    sheets: dict[str, list[str]] = defaultdict(list)
    for candidate in found:
        progress(f"Looking at {candidate.name}", None)
        try:
            table = candidate.open()
            if not candidate.named and options.time_col:
                _check_it_has_dates(table, options)
            planned = plan_table(table, options, near)
        except InputError as error:
            # Beside a workbook's events there are often summaries by date, which have no places.
            if candidate.named or not (isinstance(error, NotEventsError) or candidate.sheet_of):
                raise
            refusals.append((candidate.name, error))
            continue
        dated = list(
            dict.fromkeys(end.time.roles["date"] for end in planned.ends if "date" in end.time.roles)
        )
        evidence.append(None if options.date_order or not dated else day_order.gather(table, dated))
        table.sample.forget()
        plan.tables.append(planned)
        if candidate.sheet_of:
            sheets[candidate.sheet_of].append(str(candidate.sheet))
    if not plan.tables:
        errors = sorted((error for _, error in refusals), key=lambda error: isinstance(error, NotEventsError))
        raise InputError(str(errors[0]) if errors else "The input holds no tables of events.")
    if refusals:
        plan.notes.append(
            f"Passed over, as holding no events: {listing([name for name, _ in refusals], 10)}."
        )
    plan.questions += [
        f"{name} has several sheets or layers of events: {listing(held)}. Choose one with --sheet, or take "
        "them all with --sheet '*'."
        for name, held in sheets.items()
        if len(held) > 1 and not options.sheet
    ]
    return evidence


def _gather_notes(plan: Plan) -> None:
    """Say each thing once, and of which files where it does not hold for all."""
    about: dict[str, list[str]] = defaultdict(list)
    for planned in plan.tables:
        for note in dict.fromkeys(planned.notes):
            about[note].append(planned.table.name)
    for note, tables in about.items():
        plan.notes.append(note if len(tables) == len(plan.tables) else f"{listing(tables, 3)}: {note}")
    plan.questions += list(dict.fromkeys(q for planned in plan.tables for q in planned.questions))[:10]


@contextmanager
def planned(
    inputs: Sequence[Input], options: EventOptions, near: Box | None, zone: str | None, progress: Progress
) -> Iterator[Plan]:
    """The plan for an input, whose tables can be read until the block ends. `near` is where the roads are."""
    with tempfile.TemporaryDirectory(prefix="tloho-geo-events-") as scratch:
        try:
            plan = Plan(zone=options.tz or zone)
            found = (each for source in inputs for each in candidates(source, options, Path(scratch)))
            evidence = _plan_candidates(found, options, near, plan, progress)
            if plan.zone is None:
                positions = (end.place.position for table in plan.tables for end in table.ends)
                plan.zone = next((timezones.zone_at(*position) for position in positions if position), None)
            proven = {each.orders[0] for each in evidence if each and len(each.orders) == 1}
            for at, (table, each) in enumerate(zip(plan.tables, evidence, strict=True)):
                order, note, question = day_order.settle(each, proven, table.table.name, plan.zone or "")
                ends = (
                    replace(end, time=replace(end.time, order=options.date_order or order))
                    for end in table.ends
                )
                plan.tables[at] = replace(table, ends=tuple(ends))
                table.notes.extend(filter(None, [note]))
                table.questions.extend(filter(None, [question]))
            _gather_notes(plan)
            yield plan
        except OSError as error:
            name = Path(error.filename).name if isinstance(error.filename, str) else "the events"
            raise InputError(f"Cannot read {name}: {error.strerror or error}.") from None
