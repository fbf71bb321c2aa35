"""Events and a width, to hexagons that are zones like any others."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from tloho_geo.errors import InputError
from tloho_geo.events import cache, names
from tloho_geo.events.cells import grid, naming
from tloho_geo.events.cleaning import clean_batches
from tloho_geo.events.inspection import Inspection, inspect_events
from tloho_geo.events.ledger import Ledger
from tloho_geo.events.places.gazetteer import Gazetteer
from tloho_geo.events.places.loading import Places
from tloho_geo.events.plans import Plan, planned
from tloho_geo.events.sources import Input, Sources, list_inputs
from tloho_geo.roads.places.graph import place_network
from tloho_geo.support.event_options import EventOptions
from tloho_geo.support.progress import Progress, silent

# How a table of counts is read beside its places.
COUNT_SETTINGS = ("across", "stamp", "period", "day_start", "week_start", "values", "hidden", "part_col")
_KEY = "h3"
_MOST_COUNTED = 4 * grid.MAX_CELLS  # too many even without the strays, so only a fitting width is sought


class _UnsettledError(InputError):
    """The events cannot be placed until these questions about them are answered."""

    def __init__(self, questions: list[str]) -> None:
        super().__init__(" ".join(questions[:3]))
        self.questions = questions


class _Cells(Places):
    @cached_property
    def gazetteer(self) -> Gazetteer:
        """Without ids, so that no column is joined to them and every row goes by its coordinates."""
        return replace(super().gazetteer, keys={}, labels=None)


@dataclass(frozen=True)
class _Layer:
    """The hexagons that an input needs, as the cache keeps them."""

    cells: list[int]
    labels: list[str]
    name: str
    notes: list[str]

    @property
    def ids(self) -> list[str]:
        return [f"{cell:x}" for cell in self.cells]


def load_cells(metres: float, events: Sources, options: EventOptions, progress: Progress = silent) -> Places:
    """The H3 hexagons nearest that width which hold the events, as zones whose ids are their indexes."""
    layer = _layer(metres, events, options, progress)
    progress("Finding neighbours", None)
    ids, labels = np.array(layer.ids, object), np.array(layer.labels, object)
    network = place_network(ids, labels, grid.outlines(layer.cells), layer.name)
    return _Cells(replace(network, attribution="Hexagons of the H3 grid"), _KEY, layer.notes)


def inspect_cells(
    metres: float, events: Sources, options: EventOptions, progress: Progress = silent
) -> Inspection:
    """As `inspect_events`, with the rows counted into hexagons."""
    import geopandas

    try:
        layer = _layer(metres, events, options, progress)
    except _UnsettledError as error:
        with suppress(InputError):  # a table with dates across its columns cannot be read without places
            return replace(
                inspect_events(events, _for_points(options), progress=progress), open=error.questions
            )
        raise
    # Spelt as no column spells them, so that none is joined.
    ids = {_KEY: [f"hexagon {each}" for each in layer.ids]}
    frame = geopandas.GeoDataFrame(ids, geometry=list(grid.outlines(layer.cells)), crs=4326)
    found = inspect_events(events, options, places=frame, progress=progress)
    places = (found.places or {}) | {"file": "the H3 grid"}
    notes = [re.sub(r"hexagon (?=[0-9a-f]{15})", "", note) for note in found.notes]
    # The first note stays first, as it may say how the table was understood.
    return replace(found, notes=[*notes[:1], *layer.notes, *notes[1:]], places=places)


def offer(found: Inspection) -> str:
    """A sentence for whoever cannot have roads. Empty if the events have no positions."""
    if found.extent is None:
        return ""
    fitting = grid.flag(grid.fitting_resolution(found.extent, found.usable))
    return f"Or count the events in hexagons, which need no roads and no connection, with {fitting}."


def _for_points(options: EventOptions) -> EventOptions:
    unset: dict[str, Any] = dict.fromkeys(COUNT_SETTINGS)
    return replace(options, **unset, as_listed=False)


def _layer(metres: float, events: Sources, options: EventOptions, progress: Progress) -> _Layer:
    if options.place_col or options.place_key:
        raise InputError(
            "--cells places rows by their coordinates, and takes no ids. Drop --place-col and --place-key."
        )
    inputs, options, resolution = (
        list_inputs(events),
        replace(options, allow_outside=False),
        grid.resolution_for(metres),
    )
    entry = cache.key("cells", [each.identity() for each in inputs], asdict(options), resolution)
    if records := cache.load(entry):
        return _Layer(**records.summary["layer"])
    layer = _lay(resolution, *_count(inputs, options, resolution, progress))
    with cache.writing(entry) as writer:
        writer.finish({"layer": asdict(layer)})
    return layer


@contextmanager
def _planned(inputs: Sequence[Input], options: EventOptions, progress: Progress) -> Iterator[Plan]:
    """The plan that the hexagons will get. Any zone can stand in for them, since no row is joined."""
    zone = np.array([""], object), np.array([""], object), np.array([shapely.box(0, 0, 1, 1)])
    stand_in = _Cells(place_network(*zone, "the hexagons"))
    with ExitStack() as stack:
        try:
            plan = stack.enter_context(planned(inputs, options, None, None, progress, stand_in))
        except InputError as error:
            if "--places" in str(error):  # no coordinates, which reading without places explains better
                stack.enter_context(planned(inputs, _for_points(options), None, None, progress))
            raise
        yield plan


def _count(
    inputs: Sequence[Input], options: EventOptions, resolution: int, progress: Progress
) -> tuple[int, Counter[int], naming.Votes]:
    """Rows by hexagon, and their resolution: a coarser one where that asked for would fill the memory."""
    ledger, rows, votes = Ledger(), Counter[int](), naming.Votes()
    with _planned(inputs, options, progress) as plan:
        if plan.questions:
            raise _UnsettledError(plan.questions)
        # Batches carry these columns along, and nothing here looks for repeated ids.
        plan.tables = [replace(each, id_columns=naming.name_columns(each.table)) for each in plan.tables]
        first_ends = {each.table.name: names.side(each.ends[0].place.columns[0]) for each in plan.tables}
        for events in clean_batches(plan, ledger, progress):
            cells = grid.cells_at(events.lon, events.lat, resolution)
            distinct, counts = np.unique(cells, return_counts=True)
            rows.update(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))
            at_end = bool(events.end) or "end" in (options.at, first_ends[events.table])
            for column, values in events.ids.items():
                if (names.side(column) == "end") == at_end:
                    votes.add(column, cells, values)
            while len(rows) > _MOST_COUNTED:
                rows, resolution = grid.coarser(rows), resolution - 1
    if (questions := ledger.questions()) or not rows:
        raise _UnsettledError(questions or ["The input has no rows of events."])
    return resolution, rows, votes


def _lay(wanted: int, resolution: int, rows: Counter[int], votes: naming.Votes) -> _Layer:
    kept = grid.without_strays(rows)
    while len(cells := grid.with_gaps(kept)) > grid.MAX_CELLS:
        kept, resolution = grid.coarser(kept), resolution - 1
    if resolution != wanted:
        asked = grid.distance(grid.width_of(wanted))
        raise InputError(
            f"The events need more than {grid.MAX_CELLS:,} hexagons of {asked}, which is the limit. "
            f"Give {grid.flag(resolution)} or more, or keep a smaller area with --where."
        )
    width = grid.local_width(cells)
    if len(cells) == 1:
        finer = grid.flag(min(resolution + 2, grid.FINEST))  # 49 in the place of one
        remedy = f"Try {finer}, or check" if resolution < grid.FINEST else "Check"
        raise InputError(
            f"The events lie in one hexagon of {grid.distance(width)}, so there are no places to compare. "
            f"{remedy} that the rows have coordinates of their own."
        )
    column, given = votes.winners()
    named = f"the commonest {column!r} of their rows, or else " if column else ""
    notes = [
        f"The zones are {len(cells):,} hexagons about {grid.distance(width)} wide, the nearest size that the "
        f"H3 grid has (resolution {resolution}). They are named by {named}their centres' coordinates."
    ]
    if strays := rows - Counter(kept):
        (lon,), (lat,) = grid.centres([strays.most_common(1)[0][0]])
        count = strays.total()
        notes.append(
            f"No hexagon was laid for {count:,} stray row{'s' * (count > 1)} far from all the rest, as near "
            f"latitude {lat:.2f}, longitude {lon:.2f}."
        )
    return _Layer(cells, naming.labels(cells, given, width), f"Hexagons of {grid.distance(width)}", notes)
