"""The methods side by side: linked maps, agreement, profiles and run times, in one offline page."""

from dataclasses import replace
from typing import Any

import folium
import numpy as np
from markupsafe import Markup

from tloho_geo.findings import opinions
from tloho_geo.findings.opinions import Opinions, Place
from tloho_geo.findings.profile import profiles
from tloho_geo.views import charts, labels, map_data
from tloho_geo.views.layers import DIVERGING, ROAD, Layer, effect_layer
from tloho_geo.views.map import embedded, map_assets, roads_map
from tloho_geo.views.outlines import opening, outline_marks
from tloho_geo.views.plot import Plot
from tloho_geo.views.templating import render

_MOST_PLACES = 12
_MOST_PROFILES = 2
_STREET = 4  # junctions: fewer make no profile worth comparing


def compare_html(compared: Opinions, *, framed: bool = False) -> str:
    """`framed` is for the dashboard, which has its own headline."""
    first, places = compared.first, compared.places[:_MOST_PLACES]
    agreed = [each.anomaly for each in places[:3] if len(each.found_by) == len(places[0].found_by)]
    view = opening(first.network, agreed) or map_data.bounds(first.network, map_data.opening_junctions(first))
    maps = {
        method: embedded(
            roads_map(
                found.network,
                layers=[effect_layer(found)],
                marks=map_data.marks_data(found),
                sites=map_data.sites_data(found),
                opening=view,
            )
        )
        for method, found in compared.answered.items()
    }
    streets = [each for each in places if len(each.anomaly.junctions) >= _STREET] or places[:1]
    values = {
        "assets": map_assets(),
        "agreement_map": embedded(_agreement_map(compared, places, view)),
        "maps": maps,
        "places": places,
        "profiles": [(each, _profile_chart(compared, each)) for each in streets[:_MOST_PROFILES]],
    }
    return str(render("compare.html", **_common(compared), **values, charts=charts, framed=framed))


def compare_headline(compared: Opinions) -> str:
    return str(render("compare_headline.html", **_common(compared)))


def _common(compared: Opinions) -> dict[str, Any]:
    return {"compared": compared, "findings": compared.first, "opinions": opinions}


def _agreement_map(compared: Opinions, places: list[Place], view: list[list[float]]) -> folium.Map:
    network, asked = compared.first.network, len(compared.answered)
    lead = compared.votes(1) - compared.votes(-1)
    votes = np.abs(lead)
    steps = np.sign(lead) * np.select([votes == asked, votes > asked / 2], [3, 2], 1)
    ends = np.sort(steps[network.edges], axis=1)
    roads, plain = np.clip(0, ends[:, 0], ends[:, 1]), DIVERGING.index(ROAD)
    words = ("all: fewer", "all: more")
    layer = Layer(
        "Agreement",
        "Flagged by some, most or all methods",
        DIVERGING,
        (),
        words,
        steps + plain,
        roads + plain,
    )
    ranked = [replace(place.anomaly, id=rank) for rank, place in enumerate(places, 1)]
    marks = outline_marks(network, ranked, compared.first.rule.level)
    for mark, place in zip(marks, places, strict=True):
        mark |= {
            "roads": [],
            "text": "Found by " + ", ".join(labels.METHODS[each] for each in place.found_by),
        }
    return roads_map(network, layers=[layer], marks=marks, opening=view)


def _profile_chart(compared: Opinions, place: Place) -> Markup:
    """Every method's estimate along one line, over the counts."""
    own = compared.answered[place.method]
    profile = profiles(own)[place.anomaly.id - 1]
    site, near = own.sites.of_junction[profile.junctions], own.sites.near[profile.junctions]
    lines = {
        name: np.where(near, each.effects.median[site], np.nan) for name, each in compared.answered.items()
    }
    values = np.concatenate([profile.raw, profile.low, profile.high, *lines.values(), [-0.3, 0.3]])
    low, high, xs = float(np.nanmin(values)) - 0.1, float(np.nanmax(values)) + 0.1, profile.distance
    plot = Plot("Each method's estimate along the streets", (0, xs[-1]), (low, high), height=300)
    plot.grid(charts._ratio_ticks(low, high))
    plot.band(xs, profile.low, profile.high, place.method)
    for method, line in reversed(lines.items()):
        plot.line(xs, line, method)
    return plot.svg()
