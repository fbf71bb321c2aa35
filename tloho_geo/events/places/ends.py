"""How one table is read when there are places: its shape, and the time, place and count of each end."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from tloho_geo.errors import InputError
from tloho_geo.events import names
from tloho_geo.events.places import satscan, vocabulary
from tloho_geo.events.places.gazetteer import Gazetteer
from tloho_geo.events.places.head import Head, combined
from tloho_geo.events.places.ids import PlaceIds
from tloho_geo.events.places.joins import choose_join, no_join, with_fallbacks
from tloho_geo.events.places.keys import Key
from tloho_geo.events.readings import unfolding
from tloho_geo.events.readings.column import Counts, as_readings, choose_counts, with_day_start, with_hour
from tloho_geo.events.readings.form import splitting
from tloho_geo.events.tables import Table, find_column, listing
from tloho_geo.events.when.city_clock import TimeColumns
from tloho_geo.events.when.columns import choose_time
from tloho_geo.events.where.columns import NoCoordinatesError, choose_place
from tloho_geo.support.event_options import EventOptions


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
        self.across = across = unfolding.find_across(table, places, options)
        self._published = replace(table, columns=across.others) if across else table
        self.table, self.options = unfolding.unfold(table, across) if across else table, options

    @cached_property
    def head(self) -> Head:
        """Of the rows as published, which show more places than as many cells would."""
        return Head(self._published)

    @cached_property
    def cells(self) -> Head:
        """Of `table`."""
        return Head(self.table) if self.across else self.head

    def time(self, options: EventOptions, side: str) -> tuple[TimeColumns, list[str]]:
        role = self.across.role if self.across else None
        if role == unfolding.DATE:
            return choose_time(self.table, role, side, options.source_tz)
        if role == unfolding.DAY:
            parts = {names.part(name): name for name in reversed(self._published.columns)}
            return TimeColumns({"year": parts["year"], "month": parts["month"], "day": role}), []
        time, notes = choose_time(self._published, options.time_col, side, options.source_tz)
        if role == unfolding.HOUR:
            dated = {key: name for key, name in time.roles.items() if key in ("date", "year", "month", "day")}
            if time.length:
                raise InputError(f"{self.table.name} has hours across its columns, but no dates. Add them.")
            return replace(time, roles=dated | {"clock": role}, clock_style="hours"), notes
        time = time if options.time_col or self.across else with_hour(self.head, time)
        return time if options.day_start else with_day_start(self.head, time), notes

    def ids(self, options: EventOptions, side: str, time: TimeColumns) -> tuple[PlaceIds | None, list[str]]:
        """The ids, or None if rows are to be placed by their coordinates, and what is left open."""
        if self.across and self.across.key:
            rows = self.across.rows if self.across.role != unfolding.ENDS[side] else None
            return PlaceIds(rows or self.across.role, self.across.key), []
        if (options.x_col or options.point_col) and not options.place_col:
            return None, []
        taken = [*time.columns, find_column(self.table, options.count_col or "") or ""]
        join, questions = choose_join(self.head, self.places, options, side, taken)
        return with_fallbacks(join, self.head, self.places, options, side) if join else None, questions

    def other_end(self, ids: PlaceIds) -> str | None:
        """The column that says where trips end, if there is one."""
        if self.across and self.across.rows:
            return self.across.role
        stem = set(names.words(ids.column)) - names.START
        ends = [name for name in self.table.columns if names.side(name) == "end"]
        return next((name for name in ends if set(names.words(name)) - names.END == stem), None)

    def counts(self, side: str, time: TimeColumns, place: tuple[str, ...], key: Key | None) -> Counts:
        """`key` is the places', if `place` is a column of ids."""
        if not (across := self.across):
            head = self.head
            if key:  # rows that are no place, such as "unassigned" in each region, follow no pattern
                codes, texts = head.encoded(place[0])
                known = np.append(key.find(texts), -1)[codes] >= 0
                head = head.only(known) if known.any() else head
            found = choose_counts(head, self.options, time, place, side)
            # SaTScan lists only the days that had cases, so a day without a row is no outage.
            return replace(found, form=None) if self._cases else found
        where = combined(*(self.cells.encoded(name)[0] for name in place))
        kinds = splitting(
            self.cells, where, [name for name in across.others if name not in (*time.columns, *place)], ()
        )
        if across.rows:
            kinds.insert(0, across.role if across.rows in place else across.rows)
        elif across.key:  # a place may have a column for each direction
            kinds.insert(0, unfolding.TITLE)
        options = replace(self.options, stamp=self.options.stamp or ("end" if across.ending else None))
        return as_readings(self.cells, unfolding.READING, time, place, list(dict.fromkeys(kinds)), options)

    def check_end(self, ids: PlaceIds, count: str | None) -> None:
        """Refuse to pass off where trips start as where they end."""
        given = self.options.place_col or ""
        chosen = bool(given) and (self.options.at != "both" or "," in given)
        if (
            not chosen
            and not (self.across and self.across.rows)
            and "end" not in (names.side(ids.column), vocabulary.counted_side(count or ""))
        ):
            raise InputError(
                f"--at {self.options.at} needs the place of each trip's end, and none was recognised in "
                f"{self.table.name}. Leave out --at, or name both with --place-col START,END. The columns "
                f"are {listing(self.table.columns)}."
            )

    def has_rows(self) -> bool:
        return bool((self.across and self.across.key) or self.head.rows)

    def has_coordinates(self) -> bool:
        try:
            choose_place(self._published, self.options, "start", self.places.box)
        except NoCoordinatesError:
            return False
        return True

    def refusal(self) -> InputError:
        return no_join(self.head, self.places)
