"""A map that shows the asked places, and on which another can be drawn."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from markupsafe import Markup

from tloho_geo.dashboard.widgets import own_static
from tloho_geo.findings.questions import Question
from tloho_geo.support.arrays import Ints
from tloho_geo.support.network import Network
from tloho_geo.support.nouns import noun
from tloho_geo.views import map_data
from tloho_geo.views.map import embedded, map_assets, roads_map
from tloho_geo.views.templating import render


def area_html(network: Network, places: Sequence[Question], busy: Ints | None) -> str:
    """It opens on the newest place, or else on the `busy` junctions."""
    shown = places[0].junctions if places else busy
    opening = None if shown is None or not len(shown) else map_data.bounds(network, shown)
    marks = [_mark(network, each, number) for number, each in enumerate(places, 1)]
    drawing = Markup(f"<style>{own_static('area.css')}</style><script>{own_static('area.js')}</script>")
    drawn = embedded(roads_map(network, marks=marks, opening=opening))
    return str(render("city.html", assets=map_assets(), map=drawn + drawing))


def _mark(network: Network, place: Question, number: int) -> dict[str, Any]:
    """As `map_data.mark_data`, for a place that is no finding."""
    own, metres = place.junctions, network.metres()[place.junctions]
    middle = own[np.argmin(np.hypot(*(metres - metres.mean(axis=0)).T))]
    mark = {
        "id": number,
        "direction": "asked",
        "title": place.name,
        "text": f"{len(own):,} {noun(network.kind, len(own))}",
        "streets": [place.name],
        "at": [float(network.lat[middle]), float(map_data.unwrapped(network, network.lon[middle]))],
        "bounds": map_data.bounds(network, own),
    }
    if network.kind == "roads":
        return mark | {"roads": np.flatnonzero(np.isin(network.edges, own).all(axis=1)).tolist()}
    named = [] if network.labels is None else [int(middle)] * bool(network.labels[middle])
    return mark | {"places": own.tolist(), "named": named}
