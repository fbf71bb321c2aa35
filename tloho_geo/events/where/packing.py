"""Coordinates written without their decimal mark: 4885000 for 48.85, or 354048000 for 35°40'48"."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from tloho_geo.events import names
from tloho_geo.events.tables import Table, as_text, listing
from tloho_geo.events.where.coordinates import (
    Box,
    PlaceColumns,
    is_degrees,
    is_near,
    is_valid,
    middle,
    transformer,
    with_crs,
)
from tloho_geo.support.arrays import Floats

_BEYOND_ANY_GRID = 7e7  # metres or feet
Settled = tuple[PlaceColumns, list[str], list[str]]


def _sampled(table: Table, place: PlaceColumns) -> tuple[Floats, Floats]:
    x, y = place.raw({name: table.sample(name) for name in place.columns})
    return x[(x != 0) & (np.abs(x) < 1e15)], y[(y != 0) & (np.abs(y) < 1e15)]


def _centred(table: Table, place: PlaceColumns) -> PlaceColumns:
    return replace(place, centre=middle(*_sampled(table, place)))


def _lost_digits(values: Floats) -> bool:
    """Whether some are a tenth of the others, as 48.85 and 48.851 are once their marks are gone."""
    usual = np.median(values)
    return bool(np.mean(np.abs(values * 10 - usual) < 0.05 * abs(usual)) > 0.01)


def _forms(place: PlaceColumns, figures: Floats) -> Iterator[tuple[PlaceColumns, int]]:
    """The ways that these figures could be degrees, each with how well their digits fit: 2 is proof."""
    whole = not np.any(figures % 1)
    for scale in (1e-3, 1e-2, 1e-1, 1.0) if whole else (1.0,):
        digits = np.unique((figures * scale).astype(np.int64))
        if np.mean((digits % 100 < 60) & (digits // 100 % 100 < 60)) > 0.99:
            # Seconds that never reach 60, though they run through several minutes, are no decimals.
            fit = 1 + (len(np.unique(digits // 100)) > 2) if len(digits) >= 10 else -1
            yield replace(place, scale=scale, sixtieths=2), fit
    if not whole and np.all(figures % 100 < 60):
        yield replace(place, sixtieths=1), -1
    for power in range(4, 9) if whole else ():
        yield replace(place, scale=10.0**-power), 0


def _form_text(place: PlaceColumns) -> str:
    joined = {1: "degrees and minutes run together", 2: "degrees, minutes and seconds run together"}
    return joined.get(place.sixtieths, f"degrees times {1 / place.scale:,.0f}")


def _as_degrees(table: Table, place: PlaceColumns, near: Box | None) -> tuple[PlaceColumns | None, bool]:
    """The likeliest reading as degrees, and whether it is beyond doubt."""
    x, y = _sampled(table, place)
    if not len(x) or not len(y) or _lost_digits(y):
        return None, False
    figures = np.abs(np.concatenate([x, y]))
    forms = [(_centred(table, form), fit) for form, fit in _forms(place, figures)]
    forms = [(form, fit) for form, fit in forms if is_valid(form)]
    if near and (there := [each for each in forms if is_near(each[0].position or (0, 0), near, 0.2)]):
        forms = there
        if len(there) == 1:
            return there[0][0], True
    if not forms:
        return None, False
    best, fit = max(forms, key=lambda each: each[1])
    padded = any(
        pc.any(pc.match_substring_regex(as_text(table.sample(name)), r"^-?0+[1-9]\d{3}")).as_py()
        for name in place.columns
    )
    sure = len(forms) == 1 and (padded or np.median(figures) > _BEYOND_ANY_GRID)
    return best, fit == 2 or bool(sure)


def _in_a_grid(table: Table, place: PlaceColumns) -> Settled | None:
    """Projected coordinates that are a power of ten too large."""
    fitting = [
        found
        for power in range(1, 7)
        if is_valid(found := _centred(table, replace(place, scale=10.0**-power)), margin=1)
    ]
    if not fitting and max(map(abs, place.centre or (0,))) < _BEYOND_ANY_GRID:
        return None
    example = listing(as_text(table.sample(place.columns[0])[:1]).to_pylist())
    said = f"coordinates in {listing(place.columns)}, such as {example}, have lost their decimal mark"
    if place.crs and len(fitting) == 1 and not any(map(_lost_digits, _sampled(table, place))):
        return fitting[0], [f"The {said}, and were divided by {1 / fitting[0].scale:,.0f}."], []
    question = (
        f"{table.name}: the {said}, as happens in a spreadsheet set to another language. Download the file "
        "again, and do not save it from a spreadsheet."
    )
    return place, [], [question + ("" if place.crs else " Also name their system with --crs.")]


def with_units(table: Table, place: PlaceColumns, given: str | None, near: Box | None) -> Settled:
    """As `with_crs`, after trying whether figures that fit no system lack their decimal mark."""
    settled = plain, notes, questions = with_crs(table, place, given)
    if len(place.columns) == 1 or is_degrees(place.centre) or place.scale != 1:
        return settled
    if plain.crs and (is_valid(plain) or is_valid(plain.swap())):
        return settled
    if names.has(place.columns[0], names.LONGITUDE) or (given and plain.unknown_crs):
        found, sure = _as_degrees(table, place, near)
        if found and found.centre and (sure or (given and plain.unknown_crs)):
            found, notes, questions = with_crs(table, found, given)
            note = f"The coordinates in {listing(place.columns)} were read as {_form_text(found)}."
            return found, [note, *notes], questions
        if found and found.centre and questions:
            lon, lat = found.centre
            hint = (
                f" If they are {_form_text(found)} (about {lon:.2f}, {lat:.2f}), say so with --crs EPSG:4326."
            )
            return plain, notes, [questions[0] + hint]
        if questions:
            return settled
    if (plain.position is None or max(map(abs, place.centre or (0,))) > 2e7) and (
        mended := _in_a_grid(table, plain)
    ):
        return mended[0], notes + mended[1], mended[2]
    area = transformer(plain.crs).source_crs.area_of_use if plain.crs else None
    if area and plain.position and not is_near(plain.position, area.bounds, 8):
        notes.append(
            "The points lie far outside the area that their coordinate system is meant for. Check --crs."
        )
    return settled
