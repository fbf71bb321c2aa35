"""SaTScan's files have no header: cases are "id count date", and coordinates "id lat lon" or "id x y"."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tloho_geo.errors import InputError
from tloho_geo.events.numbers import read_coordinates, read_numbers
from tloho_geo.events.places.head import read_rows
from tloho_geo.events.sources import Input, printable
from tloho_geo.events.tables import SAMPLE_ROWS, Table, as_text
from tloho_geo.events.when import periods, stamps, timezones
from tloho_geo.events.where.columns import choose_place
from tloho_geo.events.where.coordinates import Box, PlaceColumns, is_degrees, is_near, transformer
from tloho_geo.events.where.packing import Settled
from tloho_geo.support.arrays import Floats
from tloho_geo.support.event_options import EventOptions
from tloho_geo.support.figures import plain
from tloho_geo.support.hints import argument

_FIRST = ["column 1", "column 2", "column 3"]
_PLANE = "+proj=aeqd +units=km"  # true to scale around 0,0
_TRIED_POINTS, _ON_LAND = 50, 0.8  # the middles of coastal areas may lie at sea


def is_case_file(table: Table) -> bool:
    if list(table.columns[:3]) != _FIRST:
        return False
    cases, dates = table.sample(_FIRST[1]), table.sample(_FIRST[2])
    least = 0.5 if re.search(r"(?i)\.cas($|[. ])", table.name) else 0.9  # its name is evidence too
    if not len(cases) or np.mean(read_numbers(cases) % 1 == 0) < least:
        return False
    dated = ~np.isnan(stamps.read_stamps(dates).seconds) & np.isnan(read_numbers(dates))
    return bool(2 * dated.sum() > len(dates) or periods.unit_of(as_text(dates[:200]).to_pylist()))


def case_options(options: EventOptions) -> EventOptions:
    return replace(
        options,
        place_col=options.place_col or _FIRST[0],
        count_col=options.count_col or _FIRST[1],
        time_col=options.time_col or _FIRST[2],
    )


def is_coordinates_file(table: Table) -> bool:
    return list(table.columns[:3]) == _FIRST and bool(re.search(r"(?i)\.geo($|[. ])", table.name))


def _could_be_degrees(lat: Floats, lon: Floats) -> bool:
    """Degrees have decimals and lie on land, while a plane's two axes tend to run over the same numbers."""
    if np.mean(np.array([lat, lon]) % 0.5 > 0) < 0.5:
        return False
    (south, north), (west, east) = (np.quantile(values, [0.05, 0.95]) for values in (lat, lon))
    if min(north, east) - max(south, west) > min(north - south, east - west) / 2:
        return False
    step = len(lat) // _TRIED_POINTS + 1
    return bool(np.mean([*map(timezones.is_inhabited, lon[::step], lat[::step])]) >= _ON_LAND)


def _on_a_plane(table: Table, crs: str) -> Settled:
    system = transformer(crs).source_crs
    notes = [
        f"Cartesian coordinates were converted from {system.name}."
        if system.area_of_use
        else f"Cartesian coordinates were laid out by {crs}. Unless that is their true system, longitudes, "
        "latitudes and holidays in the results mean nothing."
    ]
    notes += ["Only the first two coordinates are used."] * (len(table.columns) > 3)
    return PlaceColumns((_FIRST[1], _FIRST[2]), crs=crs, cartesian=True), notes, []


def choose_coordinates(table: Table, options: EventOptions, near: Box | None) -> Settled:
    """Degrees have latitude first, and a plane has x first. The file does not say which it holds."""
    rows = read_rows(table, SAMPLE_ROWS)
    pairs = np.column_stack([read_coordinates(rows[name]) for name in _FIRST[1:]])
    a, b = pairs[np.isfinite(pairs).all(axis=1) & pairs.any(axis=1)].T
    system = transformer(options.crs).source_crs if options.crs else None
    in_degrees = replace(options, x_col=_FIRST[2], y_col=_FIRST[1])
    if not len(a) or (system is not None and system.is_geographic):
        return choose_place(table, in_degrees, "start", near)
    middle = float(np.median(b)), float(np.median(a))
    # A projected --crs may speak of the events. Then these degrees lie where that system is used.
    area = system.area_of_use if system is not None else None
    allowed = system is None or (area and is_near(middle, area.bounds))
    if allowed and ((near and is_near(middle, near)) or _could_be_degrees(a, b) or _could_be_degrees(b, a)):
        place, notes, questions = choose_place(table, in_degrees, "start", near)
        return place, ["Read as SaTScan's coordinates: place, latitude, longitude.", *notes], questions
    if area and not is_degrees(middle):
        return choose_place(table, replace(options, x_col=_FIRST[1], y_col=_FIRST[2]), "start", near)
    if options.crs:
        return _on_a_plane(table, options.crs)
    may_be = abs(middle[0]) <= 180 and abs(middle[1]) <= 90
    raise InputError(
        f"{table.name} looks like SaTScan's Cartesian coordinates (about {plain(middle[1])}, "
        f"{plain(middle[0])}), which do not say their system or unit. Name a map's system with --crs, as an "
        f"EPSG code. If they have none, lay them on a plane with --crs {argument(_PLANE)} (or m, ft or mi)."
        + " If they are latitude and longitude, say so with --crs EPSG:4326."
        * may_be
    )


def refuse_cases_alone(inputs: Sequence[Input]) -> None:
    paths = [each.content for each in inputs if isinstance(each.content, Path)]
    for cases in (path for path in paths if path.suffix.lower() == ".cas"):
        beside = [path for path in (*paths, cases.with_suffix(".geo")) if path.suffix.lower() == ".geo"]
        named = next((printable(path.name) for path in beside if path.exists()), "FILE.geo")
        raise InputError(
            f"{printable(cases.name)} is a SaTScan case file, which holds ids and no coordinates. Give it "
            f"alone as the events, and its coordinates file with --places {argument(named)}."
        )
