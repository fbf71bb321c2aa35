"""Which column of the events names the places, and by which column of the places file."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import shapely

from tloho_geo.errors import InputError
from tloho_geo.events import names
from tloho_geo.events.places import vocabulary
from tloho_geo.events.places.gazetteer import Gazetteer
from tloho_geo.events.places.head import Head, tails_off
from tloho_geo.events.places.ids import PlaceIds
from tloho_geo.events.places.keys import Key
from tloho_geo.events.tables import find_column, listing, require_column
from tloho_geo.events.where.columns import choose_place
from tloho_geo.events.where.coordinates import PlaceColumns, is_near
from tloho_geo.support.arrays import Ints, Objects
from tloho_geo.support.event_options import EventOptions
from tloho_geo.support.hints import argument

_CLOSE = 1.5  # a join within this much merit of the best is as plausible
_ALIKE = 0.9  # two joins that place this share of rows alike are one
_CHECKED_ROWS = 2_000
_NEAR_DEGREES = {True: 0.002, False: 0.005}  # of a zone, and of a station


@dataclass(frozen=True, eq=False)
class Join:
    column: str
    key: Key
    places: Ints  # of the first rows; -1 where there is none
    merit: float
    sure: bool  # whether chance could hardly have made the match

    @property
    def flags(self) -> str:
        return f"--place-col {argument(self.column)} --place-key {argument(self.key.name)}"

    def agrees_with(self, other: "Join") -> bool:
        both = (self.places >= 0) & (other.places >= 0)
        mine, theirs = self.places[both], other.places[both]
        same = (other.key.of_row[self.key.first_row[mine]] == theirs) | (
            self.key.of_row[other.key.first_row[theirs]] == mine
        )
        return bool(both.any() and same.mean() >= _ALIKE)


def _likeness(column: str, key: str) -> float:
    """1 for names that say the same, as "PULocationID" and "LocationID" do; a half for a telling word."""
    ours, theirs = (
        set(names.words(name)) - names.START - (names.END - {"stop"}) - {"column"} for name in (column, key)
    )
    telling = {word for word in ours & theirs if not word.isdigit()} - vocabulary.ID - vocabulary.NAME
    return 1.0 if telling and ours == theirs else 0.5 if telling else 0.0


def _is_trip_end(column: str) -> bool:
    return bool(names.side(column)) and set(names.words(column)) <= names.START | names.END | vocabulary.ID


def _weigh(head: Head, column: str, key: Key, shapes: int, *, named: bool) -> Join | None:
    codes, texts = head.encoded(column)
    found = key.find(texts)
    hit = found >= 0
    if not hit.any():
        return None
    rows = np.bincount(codes[codes >= 0], minlength=len(texts))
    share, matched = rows[hit].sum() / rows.sum(), len(np.unique(found[hit]))
    covered, likeness = matched / len(key.values), _likeness(column, key.name)
    # An origin or a destination is a place, whatever else its name says.
    hinted = names.has(column, vocabulary.PLACE) or (share > 0.9 and _is_trip_end(column))
    coarse = len(key.values) < 0.2 * shapes  # such as a direction, a line or a borough
    amount = key.is_serial and (names.is_count(column) or tails_off(head.numbers(column)))
    if not named and (
        (amount and not hinted and not likeness)
        or (share < 0.3 and not (covered > 0.5 and (likeness or hinted or not key.is_serial)))
    ):
        return None
    merit = (
        4 * (share + hit.mean())
        + np.log(matched)
        + 4 * likeness
        + 2 * hinted
        + 2 * (not key.is_serial or likeness == 1)
        + 0.5 * names.has(column, vocabulary.ID)  # names get respelt
        - 3 * (amount or coarse)
        - 3 * (vocabulary.numbers_rows(key.name) and not likeness)
    )
    by_chance = key.is_serial and not (hinted or (covered > 0.5 and share > 0.9))
    sure = named or likeness == 1 or not (coarse or by_chance)
    return Join(column, key, np.append(found, -1)[codes], float(merit), sure)


def _coordinates(head: Head, places: Gazetteer, options: EventOptions, side: str) -> PlaceColumns | None:
    """The rows' own, if they lie among the places."""
    try:
        place = choose_place(head.table, options, side, places.box)[0]
    except InputError:
        return None
    wrong_end = (names.side(place.columns[0]) or "start") != side
    return None if wrong_end or not place.position or not is_near(place.position, places.box) else place


def _positions(head: Head, place: PlaceColumns | None) -> tuple[Ints, Objects] | None:
    """Some rows that have coordinates, and those as points."""
    if place is None:
        return None
    rows = np.arange(0, head.rows, head.rows // _CHECKED_ROWS + 1)
    x, y = place.raw({name: head.columns[name].take(rows) for name in place.columns})
    known = ~np.isnan(x + y) & ~place.is_placeholder(x, y)
    points = np.asarray(shapely.points(*place.degrees(x[known], y[known])))
    return (rows[known], points) if known.any() else None


def _is_borne_out(join: Join, head: Head, places: Gazetteer, rows: Ints, points: Objects) -> bool:
    """Whether rows lie where their ids say, and the coordinates would not place many more of them."""
    found = join.places[rows]
    if not np.any(found >= 0) or (places.has_zones and np.mean(head.encoded(join.column)[0][rows] < 0) > 0.1):
        return False
    shapes = places.shapes[join.key.first_row[found[found >= 0]]]
    return bool(np.mean(shapely.dwithin(shapes, points[found >= 0], _NEAR_DEGREES[places.has_zones])) > 0.7)


def named_column(head: Head, wanted: str | None, side: str, at: str | None) -> str | None:
    """The column that --place-col gives for one end of a trip. It may name both, as START,END."""
    if not wanted:
        return None
    if not find_column(head.table, wanted) and wanted.count(",") == 1:
        return require_column(head.table, wanted.split(",")[side == "end"].strip(), "--place-col")
    column = require_column(head.table, wanted, "--place-col")
    return None if at == "both" and (names.side(column) or "start") != side else column


def choose_join(
    head: Head, places: Gazetteer, options: EventOptions, side: str, taken: Collection[str]
) -> tuple[Join | None, list[str]]:
    """The best join, or None if there is none, and what is left open. `taken` columns say something else."""
    given = named_column(head, options.place_col, side, options.at)
    most = 20 * len(places.shapes) + 2_000
    columns = [given] if given else [
        name
        for name in head.table.columns
        if name not in (*taken, head.table.geometry)
        and (names.kind(name) != "time" or names.has(name, vocabulary.PLACE))
        and len(head.encoded(name)[1]) <= most
    ]  # fmt: skip
    shapes = len(np.unique(shapely.bounds(places.shapes), axis=0))
    joins = [
        join
        for column in columns
        for key in places.keys.values()
        if (join := _weigh(head, column, key, shapes, named=bool(given)))
    ]
    if not given:
        other_end = [join for join in joins if names.side(join.column) not in (None, side)]
        joins = [join for join in joins if join not in other_end] or ([] if options.at else other_end)
        joins = [replace(each, merit=each.merit + 2 * (names.side(each.column) == side)) for each in joins]
    joins.sort(key=lambda join: -join.merit)
    if joins:  # of two that agree, one may lose a place, as a code "NA" that passes for a blank does
        as_fine = (each for each in joins[:12] if len(each.key.values) >= len(joins[0].key.values))
        alike = [each for each in as_fine if each.sure and each.agrees_with(joins[0])]
        fullest = max(alike, key=lambda each: np.sum(each.places >= 0), default=joins[0])
        if np.sum(fullest.places >= 0) > np.sum(joins[0].places >= 0):
            joins.insert(0, joins.pop(joins.index(fullest)))
    if joins and (positions := _positions(head, _coordinates(head, places, options, side))):
        borne_out = (join for join in joins[:12] if _is_borne_out(join, head, places, *positions))
        if (best := next(borne_out, None)) or not given:
            return best, []
    if not joins:
        if given:
            raise no_join(head, places, given)
        return None, []
    best, name = joins[0], head.table.name
    rivals = [each for each in joins[1:] if each.merit > best.merit - _CLOSE and not each.agrees_with(best)]
    if rivals:
        choices = " or ".join(_differing(each, [best, *rivals]) for each in [best, *rivals[:3]])
        return best, [
            f"{name} can be joined to {places.name} in more than one way, and they put its rows in different "
            f"places. Choose {choices}."
        ]
    if not best.sure:
        return best, [
            f"{name}: {best.column!r} matches {best.key.name!r} of {places.name}, but perhaps by chance. "
            f"Confirm it with --place-col {argument(best.column)}, or name the column that holds the "
            "places' ids."
        ]
    return best, []


def with_fallbacks(join: Join, head: Head, places: Gazetteer, options: EventOptions, side: str) -> PlaceIds:
    """For ids that no place has: a column of names, and coordinates, that agree with the ids that match."""
    ids, known = PlaceIds(join.column, join.key), join.places >= 0
    place = _coordinates(head, places, options, side)
    if place and (positions := _positions(head, place)) and _is_borne_out(join, head, places, *positions):
        ids = replace(ids, points=(place, shapely.STRtree(places.shapes)))
    titled = (name for name in head.table.columns if names.has(name, vocabulary.NAME | vocabulary.PLACE))
    for name in titled if places.labels and known.any() else ():
        assert places.labels
        codes, texts = head.encoded(name)
        if name != join.column and len(texts) <= 2 * len(places.shapes):
            named = np.append(places.labels.first_row, -1)[np.append(places.labels.find(texts), -1)[codes]]
            if np.mean((named == join.key.junctions(join.places))[known]) > _ALIKE:
                return replace(ids, names=(name, places.labels))
    return ids


def _differing(join: Join, joins: list[Join]) -> str:
    """The flags that set a join apart from the others."""
    if all(each.key is join.key for each in joins):
        return f"--place-col {argument(join.column)}"
    return (
        f"--place-key {argument(join.key.name)}"
        if all(e.column == join.column for e in joins)
        else join.flags
    )


def no_join(head: Head, places: Gazetteer, column: str | None = None) -> InputError:
    hinted = [name for name in head.table.columns if names.has(name, vocabulary.PLACE | vocabulary.ID)]
    ours = [column] if column else (hinted or list(head.table.columns))[:4]
    keys = sorted(
        (key for key in places.keys.values() if not key.is_measure), key=lambda key: -len(key.values)
    )[:5]
    held = "; ".join(f"{name!r} holds {listing(head.encoded(name)[1][:3])}" for name in ours)
    offered = "; ".join(f"{key.name!r} holds {listing(key.values[:3])}" for key in keys)
    return InputError(
        f"{head.table.name} has no {'ids' if column else 'coordinates, and no ids'} that match "
        f"{places.name}. In the events, {held}. In the places, {offered or 'there are only shapes'}. Check "
        "that --places is the list that the events refer to, or name the columns with --place-col and "
        "--place-key."
    )
