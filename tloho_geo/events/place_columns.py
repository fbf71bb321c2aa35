"""Which columns say where, and reading them as degrees."""

import functools
import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from tloho_geo.arrays import Bools, Floats
from tloho_geo.errors import InputError
from tloho_geo.events import names, zones
from tloho_geo.events.numbers import looks_grouped, read_coordinates, read_numbers, read_points
from tloho_geo.events.options import EventOptions
from tloho_geo.events.tables import Table, as_text, is_text, listing, require_column

Box = tuple[float, float, float, float]
Position = tuple[float, float]
_ZONE_ID = re.compile(r"location ?id|\bzone\b|station (id|number|code)|tract|community area")


@functools.lru_cache(maxsize=32)
def transformer(crs: str) -> Any:
    import pyproj

    try:
        return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"The coordinate system {crs[:80]!r} is unknown. Name it with --crs.") from None


def is_placeholder(x: Floats, y: Floats) -> Bools:
    """The 0,0 (or -1,-1) that geocoders write for an unknown place."""
    return np.asarray(((np.abs(x) < 1e-4) & (np.abs(y) < 1e-4)) | ((x == y) & (np.abs(x) == 1)))


def is_near(position: Position, box: Box, margin: float = 0.5) -> bool:
    west, south, east, north = box
    across = (position[0] - west + margin) % 360 <= (east - west) % 360 + 2 * margin
    return bool(across and south - margin <= position[1] <= north + margin)


@dataclass(frozen=True)
class PlaceColumns:
    columns: tuple[str, ...]  # x and y, or one column of points
    x_first: bool = False  # in a bare pair of numbers
    swapped: bool = False
    grouped: bool = False
    scale: float = 1
    crs: str | None = None  # None is WGS 84
    unknown_crs: bool = False
    centre: Position | None = None  # of the first rows, in the file's own units

    def raw(self, columns: Mapping[str, pa.Array]) -> tuple[Floats, Floats]:
        if len(self.columns) == 1:
            x, y = read_points(columns[self.columns[0]], x_first=self.x_first)
        else:
            x, y = (
                read_coordinates(columns[name], grouped=self.grouped) * self.scale for name in self.columns
            )
        return (y, x) if self.swapped else (x, y)

    def degrees(self, x: Any, y: Any) -> tuple[Any, Any]:
        return transformer(self.crs).transform(x, y) if self.crs else (x, y)

    @property
    def position(self) -> Position | None:
        """The centre in degrees."""
        if self.centre is None or self.unknown_crs:
            return None
        lon, lat = self.degrees(*self.centre)
        return (lon, lat) if abs(lon) <= 180 and abs(lat) <= 90 else None

    @property
    def roles(self) -> dict[str, str]:
        if len(self.columns) == 1:
            return {"point": self.columns[0]}
        return dict(zip("yx" if self.swapped else "xy", self.columns, strict=True))

    def swap(self) -> "PlaceColumns":
        return replace(self, swapped=not self.swapped, centre=self.centre and self.centre[::-1])


def _middle(x: Floats, y: Floats) -> Position | None:
    x, y = (
        values[~np.isnan(values) & (np.abs(values) > 1e-4) & (np.abs(values) != 1)]
        if values.any()
        else values[:0]
        for values in (x, y)
    )
    if not len(x) or not len(y):
        return None
    return float(np.quantile(x, 0.5, method="lower")), float(np.quantile(y, 0.5, method="lower"))


def _measured(table: Table, columns: tuple[str, ...]) -> tuple[PlaceColumns, int] | None:
    """A candidate with its centre, and how many sampled rows have a place; None if it holds other things."""
    samples = {name: table.sample(name) for name in columns}
    found = names.words(columns[0])
    bracketed = (
        len(columns) == 1
        and len(samples[columns[0]])
        and is_text(samples[columns[0]])
        and str(samples[columns[0]][0]).startswith("[")
    )
    x_first = bool(re.search(r"(lon|lng|long|longitude|x) ?(lat|y)", " ".join(found))) or bool(
        bracketed and not re.search(r"lat|geo point", " ".join(found))
    )
    scale = 10.0 ** -int(found[-1]) if found[-2:] in (("e", "6"), ("e", "7")) else 1
    place = PlaceColumns(columns, x_first=x_first, scale=scale)
    x, y = place.raw(samples)
    filled = min(np.sum(~np.isnan(x)), np.sum(~np.isnan(y)))
    if filled * 5 < max(map(len, samples.values())) and all(map(len, samples.values())):
        return None
    return replace(place, centre=_middle(x, y)), int(filled)


def _is_degrees(centre: Position | None) -> bool:
    return centre is None or max(map(abs, centre)) <= 360


def _pairs(table: Table) -> list[tuple[str, ...]]:
    xs, ys = ([name for name in table.columns if names.axis(name) == axis] for axis in "xy")

    def family(name: str) -> tuple[object, ...]:
        return names.stem(name), names.has(name, names.LONGITUDE | names.LATITUDE)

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
        degrees = _is_degrees(place.centre)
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
        and _is_degrees(found[0].centre)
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
    x, y = read_points(sample)
    return bool(
        np.any((x % 1 > 0) & (y % 1 > 0)) or np.any((x > 1e4) & (y > 1e4) & names.has(name, names.POINT))
    )


def _no_place(table: Table) -> InputError:
    if table.geometry and len(table.sample(table.geometry)):
        return InputError(
            f"{table.name} holds lines or areas, not points, and each event needs one position. Export "
            "points, or name columns that hold one with --x-col and --y-col. Roads go to --network."
        )
    zoned = [name for name in table.columns if _ZONE_ID.search(" ".join(names.words(name)))]
    if zoned:
        taxi = " (as New York's taxi files do since July 2016)" * any(
            "locationid" in z.lower() for z in zoned
        )
        return InputError(
            f"{table.name} holds zone or station ids ({listing(zoned, 4)}) and no coordinates{taxi}, so events "
            "cannot be put on streets. Use an export with latitude and longitude, or name them with --x-col "
            "and --y-col."
        )
    return InputError(
        f"{table.name} has no coordinates that were recognised. Name them with --x-col and --y-col, or "
        f"--point-col; addresses must be geocoded first. The columns are {listing(table.columns)}."
    )


def _scan_for_centre(table: Table, place: PlaceColumns) -> PlaceColumns:
    """For a file whose first rows have no places, as when old records were never geocoded."""
    centres = (_middle(*place.raw(batch.columns)) for batch in table.batches(place.columns))
    return replace(place, centre=next(filter(None, centres), None))


def _with_crs(
    table: Table, place: PlaceColumns, given: str | None
) -> tuple[PlaceColumns, list[str], list[str]]:
    declared = table.crs if place.columns == (table.geometry,) else None
    sample = table.sample(place.columns[0])
    if is_text(sample) and len(sample) and (srid := re.match(r"SRID=(\d+);", str(as_text(sample)[0]))):
        declared = f"EPSG:{srid[1]}"
    crs = given or declared
    system = None if crs in (None, "EPSG:4326") else transformer(crs).source_crs
    projected = system is not None and system.is_projected
    if (
        projected
        and len(place.columns) == 2
        and any(looks_grouped(table.sample(n), whole=False) for n in place.columns)
    ):
        place = _scan_for_centre(table, replace(place, grouped=True))
    if not projected and not _is_degrees(place.centre):
        x, y = place.centre or (0, 0)
        question = (
            f"{table.name}: the coordinates in {listing(place.columns)} (about {x:.0f}, {y:.0f}) are not "
            "degrees. They look projected, and the file does not say how. Name the coordinate system with "
            "--crs, as an EPSG code from the publisher's notes."
        )
        return replace(place, unknown_crs=True), [], [question]
    if projected and place.centre and _is_degrees(place.centre):
        return (
            place,
            [f"The coordinates in {listing(place.columns)} are degrees, so {system.name} was not applied."],
            [],
        )
    if system is None or (system.name.startswith("WGS 84") and not projected):
        return place, [], []
    return replace(place, crs=crs), [f"Coordinates were converted from {system.name}."], []


def _is_swapped(place: PlaceColumns, near: Box | None) -> bool:
    here, there = place.position, place.swap().position
    if there is None:
        return False
    if near and here and is_near(here, near):
        return is_near(there, near, 0.02) and not is_near(here, near, 0.1)
    if near and is_near(there, near):
        return True
    return (
        not place.crs
        and not (here and zones.is_inhabited(*here))
        and (here is None or zones.is_inhabited(*there))
    )


def choose_place(
    table: Table, options: EventOptions, side: str, near: Box | None
) -> tuple[PlaceColumns, list[str], list[str]]:
    """The place of one end of an event, notes on the choice, and what is left open."""
    guessed, others = False, []
    if options.point_col or options.x_col:
        flags = {"--point-col": options.point_col, "--x-col": options.x_col, "--y-col": options.y_col}
        columns = tuple(require_column(table, name, flag) for flag, name in flags.items() if name)
        place = (_measured(table, columns) or (PlaceColumns(columns), 0))[0]
    else:
        found, guessed = _recognise(table, side, options)
        if not found:
            raise _no_place(table)
        place = found[0]
        others = [o.columns for o in found[1:] if _is_rival(o, place)]
    if place.centre is None:
        place = _scan_for_centre(table, place)
    place, notes, questions = _with_crs(table, place, options.crs)
    named = listing(place.columns)
    if _is_swapped(place, near):
        if options.x_col:
            questions.append(
                f"{table.name}: the axes look swapped. Exchange --x-col and --y-col: x is longitude."
            )
        else:
            place = place.swap()
            notes += [f"Latitude and longitude were swapped in {named}, and have been put right."] * (
                not guessed
            )
    if guessed:
        notes.append(
            f"Coordinates were recognised in {named} by their values; --x-col and --y-col change that."
        )
        there = place.swap().position
        if others or (near is None and there and zones.is_inhabited(*there)):
            questions.append(
                f"{table.name} does not say which column is the longitude. Set --x-col and --y-col."
            )
    elif others:
        notes.append(f"Places come from {named}, not {listing(others[0])}; --x-col and --y-col change that.")
    return place, notes, questions


def _is_rival(other: PlaceColumns, place: PlaceColumns) -> bool:
    """Whether another candidate speaks of a different place, not of the same one in another form."""
    if not other.centre or not place.centre or _is_degrees(other.centre) != _is_degrees(place.centre):
        return False
    same_side = names.side(other.columns[0]) == names.side(place.columns[0])
    return same_side and not np.allclose(other.centre, place.centre, rtol=0, atol=1e-4)
