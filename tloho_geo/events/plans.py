"""Deciding how each table is to be read, before any of it is counted."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from tloho_geo.errors import InputError
from tloho_geo.events.formats.opening import Candidate, candidates
from tloho_geo.events.places import satscan
from tloho_geo.events.places.loading import Places
from tloho_geo.events.sources import Input
from tloho_geo.events.table_plan import TablePlan, plan_table
from tloho_geo.events.tables import NotEventsError, Table, find_column, listing
from tloho_geo.events.when import day_order, timezones
from tloho_geo.events.when.columns import choose_time
from tloho_geo.events.where.coordinates import Box, PlaceColumns
from tloho_geo.events.where.unnamed_systems import with_fitted_systems
from tloho_geo.roads.snapping import Snapper
from tloho_geo.support.event_options import EventOptions
from tloho_geo.support.progress import Progress


@dataclass
class Plan:
    """How the whole input is read."""

    options: EventOptions
    tables: list[TablePlan] = field(default_factory=list)
    zone: str | None = None  # unknown only while no position is
    notes: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)  # ambiguities, each naming the flag that settles it
    snapper: Snapper | None = None  # of the roads or places, if they are known

    @property
    def coordinates(self) -> list[PlaceColumns]:
        places = (end.place for table in self.tables for end in table.ends)
        return [place for place in places if isinstance(place, PlaceColumns)]

    @property
    def roles(self) -> dict[str, str]:
        found: dict[str, dict[str, None]] = defaultdict(dict)
        for table in self.tables:
            for role, name in table.roles.items():
                found[role][name] = None
        return {role: " | ".join(taken) for role, taken in found.items()}


def _check_it_has_dates(table: Table, options: EventOptions) -> None:
    """Raises NotEventsError for a list of stations or a data dictionary, even where flags name columns."""
    if not options.time_col or not find_column(table, options.time_col.split(",")[0].strip()):
        choose_time(table, None, "start", None)


def _plan_candidates(
    found: Iterator[Candidate],
    options: EventOptions,
    near: Box | None,
    places: Places | None,
    plan: Plan,
    progress: Progress,
) -> list[day_order.Evidence | None]:
    evidence, refusals = [], []
    sheets: dict[str, list[str]] = defaultdict(list)
    for candidate in found:
        if places and candidate.sheet_of and candidate.name == places.network.name:
            continue  # a workbook may list its counters, with the dates that they were put up
        progress(f"Looking at {candidate.name}", None)
        try:
            table = candidate.open()
            if not candidate.named and options.time_col:
                _check_it_has_dates(table, options)
            if any(each.table.name == table.name for each in plan.tables):  # as in 2023/a.csv and 2024/a.csv
                table = replace(table, name=f"{table.name} (file {len(plan.tables) + 1})")
            planned = plan_table(table, options, near, places)
        except InputError as error:
            # Beside a workbook's events there are often summaries by date, which have no places.
            if candidate.named or not (isinstance(error, NotEventsError) or candidate.sheet_of):
                raise
            refusals.append((candidate.name, error))
            continue
        dated = list(
            dict.fromkeys(end.time.roles["date"] for end in planned.ends if "date" in end.time.roles)
        )
        evidence.append(None if options.date_order or not dated else day_order.gather(planned.table, dated))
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
        'them all with --sheet "*".'
        for name, held in sheets.items()
        if len(held) > 1 and not options.sheet
    ]
    return evidence


def _read_brief_tables_alike(plan: Plan) -> None:
    """The newest file may hold three days, and must be read as the others with its columns are."""
    ends = (end for table in plan.tables for end in table.ends)
    known = {end.count: end.form.values for end in ends if end.form and not end.form.brief}
    for at, table in enumerate(plan.tables):
        alike = (
            replace(end, form=replace(end.form, values=known[end.count], brief=False))
            if end.form and end.form.brief and end.count in known
            else end
            for end in table.ends
        )
        plan.tables[at] = replace(table, ends=tuple(alike))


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
    inputs: Sequence[Input],
    options: EventOptions,
    near: Box | None,
    zone: str | None,
    progress: Progress,
    places: Places | None = None,
    snapper: Snapper | None = None,
) -> Iterator[Plan]:
    """The plan for an input, whose tables can be read until the block ends.

    `near` is where the roads or places are, and `snapper` has them, to show a system that no one names.
    """
    if places is None:
        satscan.refuse_cases_alone(inputs)
        if options.place_col or options.place_key:
            raise InputError(
                "--place-col and --place-key need the zones or stations. Give them with --places."
            )
    with tempfile.TemporaryDirectory(prefix="tloho-geo-events-") as scratch:
        try:
            plan = Plan(options, zone=options.tz or zone, snapper=snapper)
            found = (each for source in inputs for each in candidates(source, options, Path(scratch)))
            evidence = _plan_candidates(found, options, near, places, plan, progress)
            if snapper:
                plan.tables = with_fitted_systems(plan.tables, snapper, options)
            if plan.zone is None:
                positions = (place.position for place in plan.coordinates)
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
            _read_brief_tables_alike(plan)
            _gather_notes(plan)
            if places:
                plan.notes += places.notes
                plan.questions = list(dict.fromkeys(places.questions + plan.questions))
            yield plan
        except OSError as error:
            name = Path(error.filename).name if isinstance(error.filename, str) else "the events"
            raise InputError(f"Cannot read {name}: {error.strerror or error}.") from None
