"""Which columns of one table say when, where and how many."""

from dataclasses import dataclass, field, replace

import numpy as np

from tloho_geo.errors import InputError
from tloho_geo.events import names
from tloho_geo.events.conditions import Condition, read_conditions
from tloho_geo.events.count_column import choose_count, is_binned
from tloho_geo.events.id_columns import distinct_columns, likely_ids
from tloho_geo.events.numbers import looks_grouped
from tloho_geo.events.places.ends import Layout
from tloho_geo.events.places.head import Head
from tloho_geo.events.places.ids import PlaceIds
from tloho_geo.events.places.loading import Places
from tloho_geo.events.readings.column import Counts, choose_counts
from tloho_geo.events.readings.form import Form
from tloho_geo.events.tables import NotEventsError, Table, listing
from tloho_geo.events.when.city_clock import TimeColumns
from tloho_geo.events.when.columns import choose_time
from tloho_geo.events.when.passed_over import finer_columns
from tloho_geo.events.when.stamps import DAY
from tloho_geo.events.where import doubts
from tloho_geo.events.where.columns import NoCoordinatesError, choose_place
from tloho_geo.events.where.coordinates import Box, PlaceColumns
from tloho_geo.events.where.point_names import choose_point_names
from tloho_geo.events.where.rounding import grid_metres
from tloho_geo.support.event_options import EventOptions, parse_day_start

_TRIPS = "Rows are trips, counted where they start. --at end or --at both counts their ends."
_NO_END_TIME = "There is no time for the end of a trip, so {} is used for it."


@dataclass(frozen=True)
class End:
    """When and where a row happened, or one end of a trip."""

    time: TimeColumns
    place: PlaceColumns | PlaceIds
    count: str | None = None
    count_grouped: bool = False
    form: Form | None = None  # where a row is a place's reading for a period
    label: str | None = None  # the column that names a dock or another fixed point
    late: bool = False  # whether a date's hours run on past midnight

    @property
    def columns(self) -> list[str]:
        others = [*filter(None, [self.count, self.label]), *(self.form.parts if self.form else ())]
        others += self.place.fallbacks if isinstance(self.place, PlaceIds) else []
        return [*self.time.columns, *self.place.columns, *others]


@dataclass(frozen=True)
class TablePlan:
    table: Table
    ends: tuple[End, ...]
    where: list[Condition]
    notes: list[str]
    questions: list[str]
    id_columns: list[str]  # those that may be an incident's id
    distinct: list[str]  # those that --distinct compares
    grid: float  # the metres that coordinates are rounded to, or 0
    across: str | None = None  # what the published table has a column for each of
    warnings: list[str] = field(default_factory=list)

    @property
    def columns(self) -> list[str]:
        own = (name for end in self.ends for name in end.columns)
        return list(
            dict.fromkeys([*own, *(each.column for each in self.where), *self.id_columns, *self.distinct])
        )

    @property
    def roles(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for prefix, end in zip(("", "end_"), self.ends, strict=False):
            roles = {"time": ",".join(end.time.columns)} | dict(sorted(end.place.roles.items()))
            found |= {prefix + role: name for role, name in roles.items()}
        counts = dict.fromkeys(end.count for end in self.ends if end.count)
        return found | dict(zip(("count", "end_count"), counts, strict=False))


def _side_of(*columns: str | None) -> str:
    return next((side for name in columns if name and (side := names.side(name))), "start")


def _for_side(options: EventOptions, side: str) -> EventOptions:
    """Under --at both, a flag speaks of the end that its column names; the other end is recognised."""
    if options.at == "both":
        if _side_of(options.time_col) != side:
            options = replace(options, time_col=None)
        if _side_of(options.x_col, options.point_col) != side:
            options = replace(options, x_col=None, y_col=None, point_col=None)
    return options


def _coordinates(
    table: Table, options: EventOptions, side: str, near: Box | None, time: TimeColumns
) -> tuple[PlaceColumns, list[str], list[str]]:
    place, notes, questions = choose_place(table, options, side, near)
    timed, placed = _side_of(*time.columns), "end" if place.last_point else names.side(place.columns[0])
    if near is None:
        notes += doubts.at_sea(place)
        questions += [] if options.point_order else doubts.axis_question(table, place, time)
    if side == "end" and placed != "end" and not (options.x_col or options.point_col):
        if options.at == "both" or placed == "start" or (timed != "end" and not options.time_col):
            raise InputError(
                f"--at {options.at} needs the coordinates of each trip's end, and none were recognised in "
                f"{table.name}. Leave out --at, or name them with --x-col and --y-col."
            )
    elif side == "end" and timed != "end" and not options.time_col:
        notes.append(_NO_END_TIME.format(listing(time.columns)))
    elif placed == "start" and not options.at and _has_trip_ends(table):
        notes.append(_TRIPS)
    return place, notes, questions


def _on_its_clock(time: TimeColumns, options: EventOptions) -> TimeColumns:
    time = replace(time, order=options.date_order)
    if options.week_start:
        time = replace(time, sunday=options.week_start == "sunday")
    return replace(time, day_start=parse_day_start(options.day_start)) if options.day_start else time


def _end_on_roads(table: Table, options: EventOptions, side: str, near: Box | None) -> tuple[End, Counts]:
    """With what there is to say of it."""
    options = _for_side(options, side)
    time, time_notes = choose_time(table, options.time_col, side, options.source_tz)
    time = _on_its_clock(time, options)
    place, notes, questions = _coordinates(table, options, side, near, time)
    column, count_notes = choose_count(table, options.count_col, time)
    counts = Counts(column, None, count_notes)
    if (
        options.values
        or options.period
        or options.stamp
        or (is_binned(table, time) and options.count_col != "none")
    ):
        # Counters' rows. Beside roads a plain count stays a number of events, so that no row means none.
        found = choose_counts(Head(table), options, time, place.columns, side)
        plain = column and found.form and found.form.values == "counts" and not found.form.ending
        counts = replace(counts, warnings=found.warnings) if plain and not options.period else found
    said = replace(counts, notes=time_notes + notes + counts.notes, questions=questions + counts.questions)
    return End(time, place, counts.column, form=counts.form), said


def _end_in_places(layout: Layout, side: str, near: Box | None) -> tuple[End, Counts]:
    options = _for_side(layout.options, side)
    time, notes = layout.time(options, side)
    time = _on_its_clock(time, options)
    ids, questions = layout.ids(options, side, time)
    place: PlaceColumns | PlaceIds
    if ids:
        place = ids
    else:
        try:
            place, more, questions = _coordinates(layout.table, options, side, near, time)
        except NoCoordinatesError:
            raise layout.refusal() from None
        into = "the zone that holds them" if layout.places.has_zones else "the nearest station"
        notes += [*more, f"Rows are counted by their coordinates, in {into}."]
    counts = layout.counts(side, time, place.columns, ids.key if ids else None)
    if ids and side == "end":
        layout.check_end(ids, counts.column)
        if _side_of(*time.columns) != "end" and not options.time_col and not counts.form:
            notes.append(_NO_END_TIME.format(listing(time.columns)))
    elif ids and not options.at and layout.other_end(ids):
        notes.append(_TRIPS)
    late = "clock" in time.roles and bool(np.any(time.clocks(layout.cells.columns) > DAY))
    said = replace(counts, notes=layout.notes + notes + counts.notes, questions=questions + counts.questions)
    return End(time, place, counts.column, form=counts.form, late=late), said


def _completed(end: End, table: Table, *, name_points: bool) -> End:
    grouped = bool(end.count) and looks_grouped(table.sample(str(end.count)), whole=True)
    label = choose_point_names(table, end.place.columns[0]) if name_points else None
    return replace(end, count_grouped=grouped, label=label)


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
    if options.x_col or options.point_col or options.place_col:
        return (_side_of(options.x_col, options.point_col, (options.place_col or "").split(",")[0]),)
    return (_side_of(options.time_col) if _has_trip_ends(table) else "start",)


def plan_table(
    table: Table, options: EventOptions, near: Box | None, places: Places | None = None
) -> TablePlan:
    """Everything about a table but its date order, which other tables may settle."""
    if not table.columns or _is_empty(table):
        raise NotEventsError(f"{table.name} has no rows of events. Download or export it again.")
    sides, name_points, across = _sides(table, options), True, None
    if places:
        layout, network = Layout(table, places.gazetteer, options), places.network
        found = [_end_in_places(layout, side, near) for side in sides]
        table, across = layout.table, layout.across.kind if layout.across else None
        name_points = network.kind == "stations" and (network.labels is None or not all(network.labels))
    else:
        found = [_end_on_roads(table, options, side, near) for side in sides]
    ends, said = zip(*found, strict=True)
    first = ends[0]
    taken = {*first.time.columns, *first.place.columns, first.count or ""}
    settled = options.time_col or across or (first.form and not first.form.parts)  # one row at a time
    finer = [] if settled else finer_columns(table, first.time, taken)
    return TablePlan(
        table=table,
        ends=tuple(_completed(end, table, name_points=name_points) for end in ends),
        where=read_conditions(table, options.where),
        notes=[*table.notes, *(note for each in said for note in each.notes), *finer],
        questions=[question for each in said for question in each.questions],
        id_columns=[] if first.form else likely_ids(table, taken),
        distinct=distinct_columns(table, options.distinct, taken),
        grid=grid_metres(table, first.place) if isinstance(first.place, PlaceColumns) else 0,
        across=across,
        warnings=[warning for each in said for warning in each.warnings],
    )
