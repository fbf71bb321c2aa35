"""Naming a finding as a resident would: "5th Avenue from 8th to 36th Street"."""

import re
from collections import Counter

import numpy as np

from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.network import Network
from tloho_geo.support.nouns import noun, subject

_ALONG = 0.4  # of a finding's change lies on the street that it is said to run along
_ALSO = 0.2  # of its junctions lie on a second street that is worth naming
_SPOT = 0.6  # of its change lies at one junction, which then names it
_FILE = re.compile(
    r"(\.(graphml|gpkg|geojson|json|shp|zip|gz|bz2|xz|osm|pbf|xml|csv|tsv|txt|geo|parquet|xlsx?|fgb|kml|npz))+(::.*)?$",
    re.I,
)
_PLAIN_WORDS = re.compile(
    r"(?i)((road|street|network|graph|zone|station|stop|place|map|data|export|centre?r?line)s? ?)*"
)
_COMPASS = re.compile(r"^(north|south|east|west|[nsew]\.?)\s+(?=\d)", re.IGNORECASE)


def title(name: str, kind: str = "roads") -> str:
    """A title is never a file's name: "leeds_roads.gpkg" is "Leeds roads", and "roads.gpkg" says nothing."""
    if not _FILE.search(name):
        return name
    words = " ".join(re.split(r"[\s_-]+", _FILE.sub("", name))).strip()
    if _PLAIN_WORDS.fullmatch(words):
        return f"Activity by {subject(kind, 1)}"
    return words[0].upper() + words[1:]


def name_of(network: Network, junctions: Ints, weight: Floats, streets: tuple[str, ...], middle: int) -> str:
    """`weight` is each of the network's junctions' share in the change. Empty if nothing has a name."""
    if labelled := _by_labels(network, junctions, weight):
        return labelled
    if not streets:
        return ""
    meeting = _streets_at(network, junctions)
    on = [np.array([each for each in junctions if street in meeting[each]], int) for street in streets]
    total, busiest = weight[junctions].sum(), junctions[weight[junctions].argmax()]
    if len(on[0]) >= 3 and weight[on[0]].sum() >= _ALONG * total and weight[busiest] < _SPOT * total:
        others = [
            street
            for street, own in zip(streets[1:], on[1:], strict=True)
            if len(np.setdiff1d(own, on[0])) >= max(_ALSO * len(junctions), 3)
        ]
        stretch = _stretch(network, streets[0], on[0], meeting)
        return f"{stretch}{',' * (stretch != streets[0])} and {others[0]}" if others else stretch
    spot = busiest if weight[busiest] >= _SPOT * total else middle
    here = sorted(meeting[spot], key=lambda name: ((*streets, name).index(name), name)) or list(streets)
    corner = " at ".join(here[:2])
    return corner if len(junctions) <= 3 or spot == busiest else f"Around {corner}"


def label_of(network: Network, junction: int) -> str:
    """A place's own name, or its id; a junction's name, if its events give it one."""
    label = "" if network.labels is None else network.labels[junction]
    return label or f"{noun(network.kind, 1).capitalize()} {network.ids[junction]}" * (
        network.kind != "roads"
    )


def junction_names(network: Network) -> list[str]:
    """Each junction's label, or else the streets that meet there."""
    meeting = _streets_at(network, np.arange(network.size))
    return [label_of(network, each) or " / ".join(sorted(meeting[each])) for each in range(network.size)]


def _by_labels(network: Network, junctions: Ints, weight: Floats) -> str:
    leading = junctions[np.argsort(-weight[junctions], kind="stable")]
    named = list(dict.fromkeys(filter(None, (label_of(network, each) for each in leading))))
    if len(named) <= 2:
        return " and ".join(named)
    kind = "place" + "s" * (len(named) > 3) if network.kind == "roads" else noun(network.kind, len(named) - 2)
    return f"{named[0]}, {named[1]} and {len(named) - 2} more {kind}"


def _streets_at(network: Network, junctions: Ints) -> dict[int, Counter[str]]:
    meeting: dict[int, Counter[str]] = {int(each): Counter() for each in junctions}
    for segment, side in zip(*np.nonzero(np.isin(network.edges, junctions)), strict=True):
        if network.names[segment]:
            meeting[int(network.edges[segment, side])][network.names[segment]] += 1
    return meeting


def _stretch(network: Network, street: str, on: Ints, meeting: dict[int, Counter[str]]) -> str:
    """The street between the crossings that lie farthest apart."""
    crossings = {each: (meeting[each] - Counter({street: 99})).most_common(1) for each in on.tolist()}
    crossed = np.array([each for each, found in crossings.items() if found], int)
    if len(crossed) < 2:
        return street
    east = ((network.lon[crossed] - network.lon[on[0]] + 180) % 360 - 180) * np.cos(
        np.radians(network.lat[on[0]])
    )
    points = east + 1j * network.lat[crossed]
    one = np.abs(points - points.mean()).argmax()
    ends = [crossings[crossed[k]][0][0] for k in (one, np.abs(points - points[one]).argmax())]
    if ends[0] == ends[1]:
        return f"{street} at {ends[0]}"
    short = [_COMPASS.sub("", end) for end in ends]
    numbered = [re.fullmatch(r"((\d+)\S*) (.+)", end) for end in short]
    if numbered[0] and numbered[1] and numbered[0][3] == numbered[1][3] and short[0] != short[1]:
        low, high = sorted(filter(None, numbered), key=lambda found: int(found[2]))
        return f"{street} from {low[1]} to {high[0]}"
    return f"{street} from {' to '.join(sorted(ends))}"
