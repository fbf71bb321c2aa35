"""How one table is read when there are places: its shape, and the time, place and count of each end."""

from dataclasses import dataclass, replace

import numpy as np

from tloho_geo.errors import InputError
from tloho_geo.events import names
from tloho_geo.events.places import satscan, vocabulary, wide
from tloho_geo.events.places.gazetteer import Gazetteer
from tloho_geo.events.places.head import Head, read_rows
from tloho_geo.events.places.joins import choose_join, no_join
from tloho_geo.events.places.keys import Key
from tloho_geo.events.places.readings import Counting, choose_counting, with_hour
from tloho_geo.events.tables import Table, find_column, listing
from tloho_geo.events.when.city_clock import TimeColumns
from tloho_geo.events.when.columns import choose_time
from tloho_geo.events.where.columns import NoCoordinatesError, choose_place
from tloho_geo.support.event_options import EventOptions


@dataclass(frozen=True)
class PlaceIds:
    """A column of ids, and the key of the places that it is looked up in."""

    column: str
    key: Key

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,)

    @property
    def roles(self) -> dict[str, str]:
        return {"place": self.column, "place_key": self.key.name}


def _times_repeat(table: Table, sensors: wide.Sensors, options: EventOptions) -> bool:
    """Whether rows share their times, as they need not where each place has a column."""
    rest = replace(table, columns=[name for name in table.columns if name not in sensors.ids])
    try:
        time = choose_time(rest, options.time_col, "start", options.source_tz)[0]
    except InputError:
        return False
    seconds = time.read(read_rows(replace(table, columns=time.columns), 100_000), "UTC")[0]
    return len(np.unique(seconds)) < 0.7 * np.sum(~np.isnan(seconds))


class Layout:
    """A table beside its places. `table` has a row for each event or reading, however it was published."""

    def __init__(self, table: Table, places: Gazetteer, options: EventOptions) -> None:
        self.places, self.notes = places, list[str]()
        self._cases = satscan.is_case_file(table)
        if self._cases:
            options = satscan.case_options(options)
            self.notes.append("Read as a SaTScan case file: place, number of cases, date.")
        if not all(find_column(table, name) for name in (options.x_col, options.point_col) if name):
            options = replace(options, x_col=None, y_col=None, point_col=None)  # they speak of the places
        hours = {} if options.count_col else wide.find_hours(table)
        self._sensors = None if options.place_col else wide.find_sensors(table, places)
        if (
            self._sensors
            and (hours or not self._sensors.is_plain)
            and _times_repeat(table, self._sensors, options)
        ):
            self._sensors = None  # "Direction_1" and "Direction_2" are not sensors 1 and 2
        self._stacked = bool(self._sensors or hours)
        # The join of a table with a column an hour is found on its own rows, which show more places.
        self._published = replace(table, columns=[name for name in table.columns if name not in hours])
        if self._sensors:
            table = wide.melt(table, self._sensors.ids, wide.SENSOR)
            self.notes.append("There is a column for each place, so each cell counts as a row.")
        elif hours:
            table = wide.melt(table, hours, wide.HOUR)
            self.notes.append("There is a column for each time of day, so each cell counts as a row.")
        self.table, self.options = table, options
        self._head: Head | None = None

    @property
    def head(self) -> Head:
        self._head = self._head or Head(self._published if self._stacked else self.table)
        return self._head

    def time(self, options: EventOptions, side: str) -> tuple[TimeColumns, list[str]]:
        added = (wide.SENSOR, wide.HOUR, wide.READING)
        own = replace(self.table, columns=[name for name in self.table.columns if name not in added])
        time, notes = choose_time(own, options.time_col, side, options.source_tz)
        if wide.HOUR in self.table.columns:
            dated = {
                role: name for role, name in time.roles.items() if role in ("date", "year", "month", "day")
            }
            return replace(time, roles=dated | {"clock": wide.HOUR}, clock_style="hours"), notes
        return time if options.time_col or self._stacked else with_hour(self.head, time), notes

    def ids(self, options: EventOptions, side: str, time: TimeColumns) -> tuple[PlaceIds | None, list[str]]:
        """The ids, or None if rows are to be placed by their coordinates, and what is left open."""
        if self._sensors:
            return PlaceIds(wide.SENSOR, self._sensors.key), []
        if (options.x_col or options.point_col) and not options.place_col:
            return None, []
        taken = [*time.columns, find_column(self.table, options.count_col or "") or ""]
        join, questions = choose_join(self.head, self.places, options, side, taken)
        return PlaceIds(join.column, join.key) if join else None, questions

    def other_end(self, ids: PlaceIds) -> str | None:
        """The column that says where trips end, if there is one."""
        stem = set(names.words(ids.column)) - names.START
        ends = [name for name in self.table.columns if names.side(name) == "end"]
        return next((name for name in ends if set(names.words(name)) - names.END == stem), None)

    def counting(self, side: str, time: TimeColumns, place: tuple[str, ...]) -> Counting:
        if self._stacked:
            return Counting(wide.READING, readings=True)
        found = choose_counting(self.head, self.options.count_col, time, place, side)
        # SaTScan lists only the days that had cases, so a day without a row is no outage.
        return replace(found, readings=False) if self._cases else found

    def check_end(self, ids: PlaceIds, count: str | None) -> None:
        """Refuse to pass off where trips start as where they end."""
        given = self.options.place_col or ""
        chosen = bool(given) and (self.options.at != "both" or "," in given)
        if not chosen and "end" not in (names.side(ids.column), vocabulary.counted_side(count or "")):
            raise InputError(
                f"--at {self.options.at} needs the place of each trip's end, and none was recognised in "
                f"{self.table.name}. Leave out --at, or name both with --place-col START,END. The columns "
                f"are {listing(self.table.columns)}."
            )

    def has_rows(self) -> bool:
        return bool(self._sensors or self.head.rows)

    def has_coordinates(self) -> bool:
        try:
            choose_place(self.table, self.options, "start", self.places.box)
        except NoCoordinatesError:
            return False
        return True

    def refusal(self) -> InputError:
        return no_join(self.head, self.places)
