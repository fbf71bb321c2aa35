"""Finding the places that `--ask` names, and answering for them."""

import difflib
import os
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import shapely

from tloho_geo.baseline.baselines import Baselines
from tloho_geo.baseline.course import course_of
from tloho_geo.baseline.span import Window
from tloho_geo.baseline.windows import Comparison, compare_weeks
from tloho_geo.errors import InputError, reason_of
from tloho_geo.findings.findings import answer_for
from tloho_geo.findings.questions import Answer, Question
from tloho_geo.runs.analysis import signal_of
from tloho_geo.runs.terrain import terrain_of
from tloho_geo.study import Study
from tloho_geo.support.arrays import Ints
from tloho_geo.support.network import Network
from tloho_geo.support.nouns import noun

_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth"
_SPELLED = {word: str(number) for number, word in enumerate(_ORDINALS.split(), 1)} | {
    "street": "st", "saint": "st", "avenue": "ave", "av": "ave", "road": "rd", "boulevard": "blvd",
    "drive": "dr", "place": "pl", "lane": "ln", "square": "sq", "north": "n", "south": "s", "east": "e",
    "west": "w",
}  # fmt: skip
_FILE = re.compile(r"\.(geojson|json|gpkg|shp|zip|kml|kmz|gml|fgb|parquet)$", re.IGNORECASE)


def find_asked(study: Study, network: Network) -> tuple[Question, ...]:
    return tuple(find_place(text, network) for text in study.ask)


def find_place(text: str, network: Network) -> Question:
    """A polygon file, or a name."""
    if os.path.isfile(text):  # noqa: PTH113 - Path's own raises on a name that is too long
        return in_area(Path(text).stem, _read_area(Path(text)), network)
    if _FILE.search(text) and text not in names_of(network):
        raise InputError(f"--ask: there is no file {text}. Check the path.")
    return find_named(text, network)


def find_named(text: str, network: Network) -> Question:
    """A street, zone or station, however its name is abbreviated. No file is read."""
    known, wanted = names_of(network), _folded(text)
    exact = [name for name in known if _folded(name) == wanted]
    # "42nd Street" is both its east and its west part.
    sides = [
        name
        for name in known
        if re.fullmatch(rf"[nsew] {re.escape(wanted)}|{re.escape(wanted)} [nsew]", _folded(name))
    ]
    partial = [name for name in known if f" {wanted} " in f" {_folded(name)} "]
    if matches := exact or sides * (network.kind == "roads") or partial * (len(partial) == 1):
        return Question(" and ".join(matches), np.unique(np.concatenate([known[name] for name in matches])))
    prefix = f"{noun(network.kind, 1).capitalize()} "  # as a place without a name is called in findings
    for key in (text, text.removeprefix(prefix)) if network.kind != "roads" else ():
        if (network.ids == key).any():
            return Question(prefix + key, np.flatnonzero(network.ids == key))
    close = partial[:5] or difflib.get_close_matches(text, known, 3)
    kind = "street" if network.kind == "roads" else noun(network.kind, 1)
    remedy = (
        f"Did you mean {' or '.join(map(repr, close))}?"
        if close
        else "Check its spelling, or give a polygon file."
    )
    if kind == "street" and not any(network.names):
        raise InputError(f"--ask: these roads have no street names, so {text!r} is not known. {remedy}")
    raise InputError(f"--ask: no one {kind} is called {text!r}. {remedy}")


def names_of(network: Network) -> dict[str, list[int]]:
    """Every street and named place, with its junctions."""
    known: dict[str, list[int]] = {}
    for name, ends in zip(network.names, network.edges.tolist(), strict=True):
        known.setdefault(name, []).extend(ends)
    for junction, label in enumerate(() if network.labels is None else network.labels):
        known.setdefault(label, []).append(junction)
    known.pop("", None)
    return known


def in_area(name: str, area: shapely.Geometry, network: Network) -> Question:
    """The junctions or places whose point lies in an area, which is in degrees."""
    junctions: Ints = np.flatnonzero(shapely.intersects_xy(area, network.lon, network.lat))
    if not len(junctions):
        raise InputError(
            f"--ask: no {noun(network.kind, 1)} lies in {name}. Widen it, or check its coordinates."
        )
    return Question(name, junctions)


def with_courses(
    questions: Sequence[Question], baselines: Baselines, comparison: Comparison
) -> tuple[Question, ...]:
    return tuple(
        replace(
            each,
            course=course_of(baselines, comparison, each.junctions),
            changed=_changed(baselines, comparison.window, each.junctions),
        )
        for each in questions
    )


def _changed(baselines: Baselines, window: Window, junctions: Ints) -> datetime | None:
    """The latest change point of most of these places, in the weeks that a reader takes for the usual."""
    model = baselines.around(window)
    rows, sites = model.baseline.sites, np.unique(model.sites.of_junction[junctions])
    day, mass = model.clock.steps_of(window)[0] // rows.cells.a_day, rows.level[sites].sum(axis=1)
    days = [
        each.day
        for each in rows.changes
        if 0 < day - each.day <= rows.reach.rhythm * rows.reach.a_week
        and np.isin(sites, each.sites) @ mass > mass.sum() / 2
    ]
    return model.clock.moment(max(days) * rows.cells.a_day) if days else None


def answer_window(questions: Sequence[Question], baselines: Baselines, window: Window) -> tuple[Answer, ...]:
    """For any window, without outlining anything."""
    baselines = baselines.as_of(window.end)
    comparison = compare_weeks(baselines, window)
    return answer_counts(
        with_courses(questions, baselines, comparison), comparison, baselines.network, baselines.study
    )


def answer_counts(
    questions: Sequence[Question], comparison: Comparison, network: Network, study: Study
) -> tuple[Answer, ...]:
    terrain = terrain_of(network, comparison.counts, study.docks)
    signal = signal_of(comparison, terrain, "counts")
    return tuple(answer_for(each, comparison, terrain.sites, signal, study.level) for each in questions)


def answer_range(questions: Sequence[Question], baselines: Baselines, span: Window) -> tuple[Answer, ...]:
    """For a scan's whole range; or, if too few other such stretches exist, for its last week or day."""
    if not questions:
        return ()
    end = min(span.end, baselines.data.span.end).replace(hour=0, minute=0)
    for window in (span, Window(end - timedelta(weeks=1), end)):
        with suppress(InputError):
            return answer_window(questions, baselines, window)
    return answer_window(questions, baselines, Window(end - timedelta(days=1), end))


def _folded(name: str) -> str:
    bare = "".join(
        each for each in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(each)
    )
    words = re.findall(r"\w+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", bare.replace("'", "")))
    return " ".join(_SPELLED.get(word, word) for word in words)


def _read_area(path: Path) -> shapely.Geometry:
    import geopandas

    remedy = "--ask takes a file of polygons, such as GeoJSON or a GeoPackage."
    try:
        table = geopandas.read_parquet(path) if path.suffix == ".parquet" else geopandas.read_file(path)
        shapes = (table if table.crs is None else table.to_crs(4326)).geometry.make_valid()
    except Exception as error:  # GDAL's are of many kinds
        raise InputError(f"Cannot read {path} ({reason_of(error)}). {remedy}") from None
    if not (shapely.area(shapes.to_numpy()) > 0).any():
        raise InputError(f"{path} holds no polygon. {remedy}")
    return shapely.union_all(shapes[shapely.area(shapes.to_numpy()) > 0].to_numpy())
