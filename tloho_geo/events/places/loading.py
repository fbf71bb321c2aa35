"""A places file and the events that refer to it, to the graph of places."""

import re
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from tloho_geo.errors import InputError
from tloho_geo.events import names
from tloho_geo.events.formats.opening import candidates
from tloho_geo.events.places import vocabulary
from tloho_geo.events.places.ends import Layout
from tloho_geo.events.places.gazetteer import Gazetteer, read_gazetteer
from tloho_geo.events.places.head import repeats
from tloho_geo.events.places.keys import Key
from tloho_geo.events.sources import Input, Sources, list_inputs
from tloho_geo.events.tables import find_name, listing
from tloho_geo.roads.places.graph import place_network
from tloho_geo.support.arrays import Ints, Objects
from tloho_geo.support.event_options import EventOptions
from tloho_geo.support.geodesy import earth_centred
from tloho_geo.support.network import Network
from tloho_geo.support.progress import Progress, silent

_DEFAULTS = EventOptions()
_WORD = re.compile(r"[^\W\d_]{3}|[^\x00-\u2e7f]")
_NO_NAME = re.compile(r"_|://|^[!-~]*\d[!-~]*$|^.{100}|\d:\d\d|\d{4}-\d\d|^POINT")
_PARENT = "parent_station"
_SCATTERED = 1_000.0  # metres between rows that are said to be one station


@dataclass(frozen=True, eq=False)
class Places:
    """Zones or stations as a graph, with what is needed to say how events were joined to them."""

    network: Network
    key: str = "id"  # the column that `network.ids` came from
    notes: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    path: Path | None = None
    platforms: dict[str, int] = field(
        default_factory=dict
    )  # the ids of parts of stations, and their junctions

    @cached_property
    def gazetteer(self) -> Gazetteer:
        """With a row for each junction and then each platform, so that a key's places are the network's."""
        network = self.network
        shapes = shapely.points(network.lon, network.lat) if network.outlines is None else network.outlines
        owners = np.array([*range(network.size), *self.platforms.values()])
        key = Key(self.key, pa.array([*network.ids.tolist(), *self.platforms], pa.string()), owners)
        labels = (
            None if network.labels is None else Key("name", pa.array(network.labels.tolist(), pa.string()))
        )
        return Gazetteer(network.name, np.asarray(shapes)[owners], {self.key: key}, [], labels=labels)


def without_file(inputs: Sequence[Input], path: Path | None) -> list[Input]:
    """The events, less the places file if it lies in their folder."""
    others = [
        each
        for each in inputs
        if not (path and isinstance(each.content, Path) and each.content.samefile(path))
    ]
    return others or list(inputs)


def _joined_key(
    inputs: Sequence[Input], places: Gazetteer, options: EventOptions
) -> tuple[Key | None, list[str]]:
    """The key that the first table of events is joined by. The reading proper reports what is wrong."""
    with tempfile.TemporaryDirectory(prefix="tloho-geo-events-") as scratch, suppress(OSError):
        for candidate in (each for source in inputs for each in candidates(source, options, Path(scratch))):
            if candidate.sheet_of and candidate.name == places.name:
                continue
            side = "end" if options.at == "end" else "start"
            try:
                layout = Layout(candidate.open(), places, options)
                time = layout.time(layout.options, side)[0]
            except InputError:
                continue
            if not layout.table.columns or not layout.has_rows():
                continue
            ids, questions = layout.ids(layout.options, side, time)
            if ids is None and not layout.has_coordinates() and not candidate.sheet_of:
                raise layout.refusal()
            if ids or not candidate.sheet_of:
                return ids.key if ids else None, questions
    return None, []


def _own_key(places: Gazetteer) -> Key:
    """The column that best tells the shapes apart, for events that are placed by their coordinates."""
    shape = np.unique(shapely.to_wkb(places.shapes), return_inverse=True)[1]
    count = shape.max() + 1

    def fits(key: Key) -> bool:
        least = 0.95 * count if names.has(key.name, vocabulary.ID) else count
        return len(key.values) >= least and key.of_row.min() >= 0 and not key.is_measure

    def rank(key: Key) -> tuple[int, bool, bool]:
        extra = max(len(key.values) - count, 0)
        return extra, vocabulary.numbers_rows(key.name), not names.has(key.name, vocabulary.ID)

    fitting = [key for key in places.keys.values() if fits(key)]
    return min(fitting, key=rank) if fitting else Key("row", pa.array(np.arange(len(shape)) + 1))


def _labels(key: Key, columns: Sequence[Key]) -> Objects:
    """From the column that reads most like names: words, different ones for each place, and few of them."""

    def merit(column: Key) -> tuple[float, float]:
        own = column.of_row[key.first_row]
        texts = [column.values[at] for at in own[:500] if at >= 0]
        distinct = len(np.unique(own[own >= 0])) / len(own)
        wordy = np.mean([bool(_WORD.search(text) and not _NO_NAME.search(text)) for text in texts or [""]])
        if distinct < 0.5 or wordy < 0.5:
            return 0, 0
        steady = repeats(key.of_row, column.of_row) >= 0.6 * repeats(key.of_row)
        length = float(np.mean([len(text) for text in texts]))
        named = names.has(column.name, vocabulary.NAME)
        return round(2 * distinct + 2 * float(wordy) + steady + (length > 5) + 0.5 * named, 1), -length

    best = max(columns, key=merit, default=None)
    if best is None or not merit(best)[0]:
        return np.full(len(key.values), "", object)
    texts = [*(" ".join(text.split()) for text in best.values), ""]
    return np.array(texts, object)[best.of_row[key.first_row]]


def _merged(places: Gazetteer, key: Key) -> tuple[Objects, list[str]]:
    """One shape a place: all of a zone's polygons, or the middle one of a station's points."""
    shapes, notes, scattered = places.shapes[key.first_row], [], []
    order = np.argsort(key.of_row, kind="stable")
    starts = np.searchsorted(key.of_row[order], np.arange(len(shapes) + 1))
    several = np.flatnonzero(np.diff(starts) > 1)
    for place in several:
        parts = places.shapes[order[starts[place] : starts[place + 1]]]
        if places.has_zones:
            shapes[place] = shapely.union_all(parts)
            continue
        points = earth_centred(*shapely.get_coordinates(parts).T)
        away = np.linalg.norm(points - np.median(points, axis=0), axis=1)
        shapes[place] = parts[away.argmin()]
        if np.linalg.norm(np.ptp(points, axis=0)) > _SCATTERED:
            scattered.append(key.values[place])
    if len(several):
        shown = listing([key.values[place] for place in several], 3)
        notes.append(f"Rows that share a {key.name!r} are one place: {shown}.")
    if scattered:
        notes.append(
            f"The rows of {listing(scattered, 5)} lie over a kilometre apart. If they are different "
            "stations, choose another --place-key."
        )
    if starts[0]:
        notes.append(f"{starts[0]:,} rows have no {key.name!r}, and were left out.")
    return shapes, [f"{places.name}: {note}" for note in notes]


def _lists_parents(keys: Mapping[str, Key]) -> bool:
    return {"stop_id", _PARENT} <= set(keys) and bool(np.all(keys["stop_id"].find(keys[_PARENT].values) >= 0))


def _stations(keys: Mapping[str, Key], key: Key) -> Ints:
    """For each place, the one that stands for its GTFS station: platforms and entrances are parts of it."""
    own, parent = keys.get("stop_id"), keys.get(_PARENT)
    if not own or not parent or key is parent:
        return np.arange(len(key.values))
    above = dict(
        zip(*(np.array([*each.values, ""], object)[each.of_row] for each in (own, parent)), strict=True)
    )
    ids = [[*own.values, ""][at] for at in own.of_row[key.first_row]]
    tops = [above.get(above[each]) or above[each] or each for each in ids]  # a boarding area is on a platform
    heads = {top: at for at, top in reversed(list(enumerate(tops)))} | {
        each: at for at, each in enumerate(ids) if each == tops[at]
    }
    return np.array([heads[top] if top else at for at, top in enumerate(tops)])


def load_places(
    source: Any,
    events: Sources,
    options: EventOptions = _DEFAULTS,
    *,
    roads: Network | None = None,
    progress: Progress = silent,
) -> Places:
    """The zones or stations of a file or (Geo)DataFrame, told apart by the column that the events refer to.

    With `roads`, stations are neighbours along them, and they are drawn under the places.
    """
    progress("Reading places", None)
    places = read_gazetteer(source, options, roads.bbox if roads else None)
    keys, key = places.keys, None
    if not options.place_key and _lists_parents(keys):  # else the two joins would be rivals
        places = replace(places, keys={title: each for title, each in keys.items() if title != _PARENT})
    if options.place_key:
        if not (title := find_name(list(places.keys), options.place_key)):
            raise InputError(
                f"{places.name} has no column {options.place_key!r} (--place-key). "
                f"It has {listing(list(places.keys))}."
            )
        key = places.keys[title]
        places = replace(places, keys={title: key})
    joined, questions = _joined_key(without_file(list_inputs(events), places.path), places, options)
    key = key or joined or _own_key(places)
    shapes, notes = _merged(places, key)
    heads, owners = np.unique(_stations({} if options.as_listed else keys, key), return_inverse=True)
    ids, labels = np.array(key.values, object), _labels(key, list(keys.values()))
    platforms = {each: int(owners[at]) for at, each in enumerate(ids) if heads[owners[at]] != at}
    if platforms:
        notes.append(
            f"{places.name}: {len(platforms):,} platforms and entrances are counted at their {_PARENT!r}. "
            "--as-listed keeps them apart."
        )
    network = place_network(ids[heads], labels[heads], shapes[heads], places.name, roads)
    return Places(network, key.name, places.notes + notes, questions, places.path, platforms)
