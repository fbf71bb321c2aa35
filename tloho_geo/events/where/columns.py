"""Which columns say where."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tloho_geo.errors import InputError
from tloho_geo.events import names
from tloho_geo.events.numbers import read_numbers, read_points
from tloho_geo.events.tables import NotEventsError, Table, as_text, first_text, listing, require_column
from tloho_geo.events.when import timezones
from tloho_geo.events.where.coordinates import (
    Box,
    PlaceColumns,
    is_degrees,
    is_swapped,
    is_valid,
    middle,
    transformer,
    with_centre,
)
from tloho_geo.events.where.packing import with_units
from tloho_geo.support.event_options import EventOptions

_ZONE_ID = re.compile(r"location ?id|\bzone\b|station (id|number|code)|tract|community area")
_LINES = re.compile(r"(?i)(SRID=\d+;)?(MULTI)?(LINESTRING|POLYGON)")


class NoCoordinatesError(InputError):
    """A table whose rows have no position of their own."""


class _NoPointsError(NoCoordinatesError, NotEventsError):
    """A table of lines or areas."""


def _measured(table: Table, columns: tuple[str, ...]) -> tuple[PlaceColumns, int] | None:
    """A candidate with its centre, and how many sampled rows have a place; None if it holds other things."""
    samples = {name: table.sample(name) for name in columns}
    found = names.words(columns[0])
    title = " ".join(found)
    # Lists are in GeoJSON's order, except OpenDataSoft's "geo_point_2d".
    is_list = first_text(table, columns[0]).startswith("[") and not re.search("lat|geo point", title)
    x_first = is_list or bool(re.search(r"(lon|lng|long|longitude|x) ?(lat|y)", title))
    scale = 10.0 ** -int(found[-1]) if found[-2:] in (("e", "6"), ("e", "7")) else 1
    place = PlaceColumns(columns, x_first=x_first, scale=scale)
    x, y = place.raw(samples)
    filled = min(np.sum(~np.isnan(x)), np.sum(~np.isnan(y)))
    if filled * 5 < max(map(len, samples.values())) and all(map(len, samples.values())):
        return None
    return replace(place, centre=middle(x, y)), int(filled)


def _pairs(table: Table) -> list[tuple[str, ...]]:
    xs, ys = ([name for name in table.columns if names.axis(name) == axis] for axis in "xy")

    def family(name: str) -> tuple[object, ...]:
        letter = not names.has(name, names.EAST | names.NORTH)  # "N" goes with "E", and else may be a number
        return names.stem(name), names.has(name, names.LONGITUDE | names.LATITUDE), letter

    pairs = [(x, y) for x in xs for y in ys if family(x) == family(y)]
    xs, ys = ([name for name in axis if not any(name in pair for pair in pairs)] for axis in (xs, ys))
    beside = [(x, y) for x in xs for y in ys if abs(table.columns.index(x) - table.columns.index(y)) == 1]
    return [*pairs, *(pair for pair in beside if names.side(pair[0]) == names.side(pair[1]))]


def _unnamed_pairs(table: Table) -> list[tuple[str, ...]]:
    """Neighbouring columns whose numbers look like degrees within one region, latitude first."""

    def looks_like_degrees(name: str) -> bool:
        values = read_numbers(table.sample(name))
        values = values[~np.isnan(values) & (values != 0)]
        if len(values) * 2 <= len(table.sample(name)):
            return False
        low, high = np.quantile(values, [0.1, 0.9])
        return bool(
            max(-low, high) <= 180
            and high - low < 3
            and np.mean(np.abs(values * 100 - np.round(values * 100)) > 1e-6) > 0.5
        )

    fitting = {name for name in table.columns if looks_like_degrees(name)}
    return [(b, a) for a, b in itertools.pairwise(table.columns) if {a, b} <= fitting]


def _best(
    table: Table, candidates: Sequence[tuple[str, ...]], side: str, options: EventOptions
) -> list[PlaceColumns]:
    """The candidates that hold places, best first."""
    projected = bool(options.crs) and transformer(str(options.crs)).source_crs.is_projected
    measured = [found for columns in candidates if (found := _measured(table, columns))]
    most = max((filled for _, filled in measured), default=0)

    def rank(item: tuple[PlaceColumns, int]) -> tuple[object, ...]:
        place, filled = item
        name = place.columns[0]
        own = name == table.geometry
        degrees = is_degrees(place.centre)
        return (
            2 if own and side == "start" and filled else {side: 2, None: 1}.get(names.side(name), 0),
            place.centre is not None,
            degrees != projected or (own and bool(table.crs) and not options.crs),
            filled * 2 > most,
            own,
            names.has(name, names.OCCURRED),
            len(place.columns),
            names.has(name, names.LONGITUDE),
            -len(names.stem(name)),
        )

    return [place for place, _ in sorted(measured, key=rank, reverse=True)]


def _recognise(table: Table, side: str, options: EventOptions) -> tuple[list[PlaceColumns], bool]:
    """The candidates, best first, and whether they were found by their numbers alone."""
    pairs = _pairs(table)
    own: list[tuple[str, ...]] = [(table.geometry,)] if table.geometry else []
    found = _best(table, [*own, *pairs], side, options)
    if (
        found
        and found[0].centre
        and is_degrees(found[0].centre)
        and (side == "start" or names.side(found[0].columns[0]) == side)
    ):
        return found, False
    named = [
        name
        for name in table.columns
        if names.has(name, names.POINT | names.LATITUDE) and name != table.geometry
    ]
    for columns in (named, [name for name in table.columns if name not in named]):
        points = [(name,) for name in columns if _could_be_points(table, name)]
        found = _best(table, [*own, *pairs, *points], side, options)
        if found and (found[0].centre or pairs):
            return found, False
    if found:
        return found, False
    return _best(table, _unnamed_pairs(table), side, options), True


def _could_be_points(table: Table, name: str) -> bool:
    """Whether a column holds pairs with decimals, unlike "12,5", a block number or a date."""
    sample = table.sample(name)
    if not len(sample) or not np.isnan(read_numbers(sample)).all():
        return False
    if re.match(r"(?i)(SRID=\d+;)?(MULTI)?POINT\W*Z?M?\W*\(", first_text(table, name)):
        return True
    x, y = read_points(sample)
    return bool(
        np.any((x % 1 > 0) & (y % 1 > 0)) or np.any((x > 1e4) & (y > 1e4) & names.has(name, names.POINT))
    )


def _no_place(table: Table) -> InputError:
    if table.geometry and len(table.sample(table.geometry)):
        return _NoPointsError(
            f"{table.name} holds lines or areas, not points, and each event needs one position. Export "
            "points, or name columns that hold one with --x-col and --y-col. Roads go to --network, and "
            "zones to --places."
        )
    drawn = [
        name
        for name in table.columns
        if _LINES.match(first_text(table, name)) or "polyline" in names.words(name)
    ]
    if drawn:
        return NoCoordinatesError(
            f"{table.name} holds routes, lines or areas ({listing(drawn, 3)}), not points, and each event "
            "needs one position. Add columns of starting points, and name them with --x-col and --y-col."
        )
    zoned = [name for name in table.columns if _ZONE_ID.search(" ".join(names.words(name)))]
    if zoned:
        is_taxi = any("locationid" in name.lower() for name in zoned)
        since = " (as New York's taxi files do since July 2016)" if is_taxi else ""
        return NoCoordinatesError(
            f"{table.name} holds zone or station ids ({listing(zoned, 4)}) and no coordinates{since}. Give "
            "the file of those zones or stations with --places, or name coordinates with --x-col and --y-col."
        )
    return NoCoordinatesError(
        f"{table.name} has no coordinates that were recognised. Name them with --x-col and --y-col, or "
        "--point-col. If rows name zones, stations or sensors, give the file of those with --places; "
        f"addresses must be geocoded first. The columns are {listing(table.columns)}."
    )


def _grid_beside(found: Sequence[PlaceColumns]) -> PlaceColumns | None:
    """Eastings and northings of the same place, where the best is a "longitude" that holds no degrees."""
    first = found[0].columns[0]
    if is_degrees(found[0].centre) or not names.has(first, names.LONGITUDE):
        return None
    grids = (
        each
        for each in found[1:]
        if not is_degrees(each.centre)
        and not names.has(each.columns[0], names.LONGITUDE)
        and names.side(each.columns[0]) == names.side(first)
    )
    return next(grids, None)


def _is_ruined(table: Table, place: PlaceColumns, crs: str | None, near: Box | None) -> bool:
    """Figures such as 41.393.544 never say where their mark stood, though most of them may agree."""
    texts = (text for name in place.columns for text in as_text(table.sample(name)[:100]).to_pylist())
    if any(re.search(r"\d([.,])\d{3}\1\d{3}", text) for text in texts):
        return True
    settled, _, questions = with_units(table, place, crs, near)
    return bool(questions) or not is_valid(settled)


def choose_place(
    table: Table, options: EventOptions, side: str, near: Box | None
) -> tuple[PlaceColumns, list[str], list[str]]:
    """The place of one end of an event, notes on the choice, and what is left open."""
    guessed, others, ruined = False, [], []
    if options.point_col or options.x_col:
        flags = {"--point-col": options.point_col, "--x-col": options.x_col, "--y-col": options.y_col}
        columns = tuple(require_column(table, name, flag) for flag, name in flags.items() if name)
        place = (_measured(table, columns) or (PlaceColumns(columns), 0))[0]
    else:
        found, guessed = _recognise(table, side, options)
        if not found:
            raise _no_place(table)
        if (grid := _grid_beside(found)) and _is_ruined(table, found[0], options.crs, near):
            ruined = [
                f"The figures in {listing(found[0].columns)} are not degrees, as when a spreadsheet has lost "
                f"their decimal mark, so places come from {listing(grid.columns)}."
            ]
            found = [grid, *(each for each in found[1:] if each is not grid)]
        place = found[0]
        others = [o.columns for o in found[1:] if _is_rival(o, place)]
    if place.centre is None:
        place = with_centre(table, place)
    is_one_column = len(place.columns) == 1
    if is_one_column and options.point_order:
        place = _in_order(table, place, options.point_order)
    place, notes, questions = with_units(table, place, options.crs, near)
    named, notes = listing(place.columns), ruined + notes
    if is_one_column and re.search(
        r"^\[\s*\[", "".join(as_text(table.sample(place.columns[0])[:5]).to_pylist()).replace("[]", "")
    ):
        place = replace(place, last_point=side == "end")
        notes.append(
            f"{named} holds routes, and each is placed at its {'last' if side == 'end' else 'first'} point."
        )
    if is_swapped(place, near):
        if is_one_column and options.point_order:
            questions.append(f"{table.name}: the axes look swapped. Change --point-order, or leave it out.")
        elif options.x_col:
            questions.append(
                f"{table.name}: the axes look swapped. Exchange --x-col and --y-col: x is longitude."
            )
        else:
            place = place.swap()
            if not guessed:
                notes.append(f"Latitude and longitude were swapped in {named}, and have been put right.")
    if guessed:
        notes.append(
            f"Coordinates were recognised in {named} by their values; --x-col and --y-col change that."
        )
        there = place.swap().position
        if others or (near is None and there and timezones.is_inhabited(*there)):
            questions.append(
                f"{table.name} does not say which column is the longitude. Set --x-col and --y-col."
            )
    elif others:
        notes.append(f"Places come from {named}, not {listing(others[0])}; --x-col and --y-col change that.")
    return place, notes, questions


def _in_order(table: Table, place: PlaceColumns, order: str) -> PlaceColumns:
    """With the first number of each point taken as the user says, whatever its spelling implies."""
    as_written = with_centre(table, replace(place, x_first=True))
    return as_written if order == "lonlat" else as_written.swap()


def _is_rival(other: PlaceColumns, place: PlaceColumns) -> bool:
    """Whether another candidate speaks of a different place, not of the same one in another form."""
    if not other.centre or not place.centre or is_degrees(other.centre) != is_degrees(place.centre):
        return False
    same_side = names.side(other.columns[0]) == names.side(place.columns[0])
    return same_side and not np.allclose(other.centre, place.centre, rtol=0, atol=1e-4)
