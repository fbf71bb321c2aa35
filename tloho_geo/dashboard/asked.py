"""The places that somebody asked about: found by name or outline, and kept. No file is ever read for one.

Runs that differ only in their window share their places, so those follow a step to the next day.
"""

import json
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely

from tloho_geo.baseline.windows import Window
from tloho_geo.dashboard.analyses import Run
from tloho_geo.dashboard.workspace import Workspace
from tloho_geo.errors import InputError
from tloho_geo.findings.naming import junction_names, label_of
from tloho_geo.findings.questions import Question
from tloho_geo.runs.asking import find_named, in_area, names_of
from tloho_geo.runs.compare.result import Compared
from tloho_geo.runs.detect.result import Result
from tloho_geo.runs.folder import records
from tloho_geo.runs.scan.result import Scan
from tloho_geo.support.network import Network

_MOST_CORNERS = 1000


@dataclass(frozen=True)
class Asked:
    places: tuple[Question, ...] = ()  # the newest first
    windows: dict[str, Window] = field(default_factory=dict)  # last chosen, by run

    def adding(self, place: Question) -> "Asked":
        """Two areas can lie around one corner, so the second gets a number."""
        others = [
            each
            for each in self.places
            if not (each.name == place.name and np.array_equal(each.junctions, place.junctions))
        ]
        names = [place.name, *(f"{place.name} ({k + 2})" for k in range(len(others)))]
        name = next(each for each in names if each not in {other.name for other in others})
        return replace(self, places=(replace(place, name=name), *others))

    def during(self, run: Run, window: Window) -> "Asked":
        return replace(self, windows=self.windows | {run.entry.id: window})

    def without(self, name: str) -> "Asked":
        return replace(self, places=tuple(each for each in self.places if each.name != name))


def recall(space: Workspace, run: Run) -> Asked:
    """Until they are changed, the places are those that the run was made with."""
    try:
        kept = json.loads(space.asked_file(run.entry).read_bytes())
        if kept["network"] == run.network.fingerprint():  # a linked folder can be written again
            windows = {key: records.read_window(edges) for key, edges in kept["windows"].items()}
            return Asked(records.read_record(tuple[Question, ...], kept["places"]), windows)
    except records.DAMAGE:
        pass
    return Asked(_made_with(run))


def keep(space: Workspace, run: Run, asked: Asked) -> None:
    places = [replace(each, course=None) for each in asked.places]
    kept = {"network": run.network.fingerprint(), "places": places, "windows": asked.windows}
    space.write(space.asked_file(run.entry), json.dumps(kept, default=records.plain))


def hand_on(space: Workspace, run: Run) -> None:
    """Before another window is made from this run, so that it has the run's own places too."""
    if _made_with(run):
        keep(space, run, recall(space, run))


def inherit(space: Workspace, run: Run, family: str) -> None:
    """Give a run the places of the family that it was edited from, if the map is the same."""
    if places := recall(space, replace(run, entry=replace(run.entry, family=family))).places:
        keep(space, run, Asked(places))


def searchable(network: Network) -> dict[str, list[int]]:
    """Every name with its junctions, in order. A place with no name goes by its id."""
    known = names_of(network)
    if network.kind != "roads":
        known = {label_of(network, each): [each] for each in range(network.size)} | known
    return dict(sorted(known.items(), key=lambda item: item[0].casefold()))


def by_name(text: str, network: Network) -> Question:
    known = searchable(network)
    if text in known:
        return Question(text, np.unique(known[text]))
    try:
        return find_named(text, network)
    except InputError as error:
        raise InputError(_for_the_page(error)) from None


def by_outline(corners: Any, network: Network) -> Question:
    """`corners` are longitudes and latitudes as the browser sent them, so they may be anything."""
    try:
        ring = np.array(corners, float).reshape(-1, 2)
    except (TypeError, ValueError):
        ring = np.empty((0, 2))
    if not 3 <= len(ring) <= _MOST_CORNERS or not (np.abs(ring) < 720).all():
        raise InputError(f"An area takes from 3 to {_MOST_CORNERS:,} corners. Draw it again.")
    # The map's longitudes run on past the antimeridian.
    copies = [shapely.make_valid(shapely.Polygon(np.add(ring, (turn, 0)))) for turn in (-360, 0, 360)]
    try:
        inside = in_area("that area", shapely.union_all(copies), network).junctions
    except InputError as error:
        raise InputError(_for_the_page(error)) from None
    metres, names = network.metres()[inside], junction_names(network)
    inmost = inside[np.argsort(np.hypot(*(metres - metres.mean(axis=0)).T))]
    name = next(filter(None, (names[each] for each in inmost)), "")
    return Question(f"Area around {name}" if name else "Drawn area", inside)


def _made_with(run: Run) -> tuple[Question, ...]:
    if isinstance(run.saved, Scan):
        return tuple(each.question for each in run.saved.overview.answers)
    if isinstance(run.saved, Compared):
        return run.saved.opinions.first.questions
    return run.saved.findings.questions if isinstance(run.saved, Result) else ()


def _for_the_page(error: InputError) -> str:
    text = str(error).removeprefix("--ask: ").replace("give a polygon file", "draw it")
    return text[0].upper() + text[1:].replace(", or check its coordinates", "")
