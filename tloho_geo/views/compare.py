"""The methods side by side: linked maps, agreement, profiles and run times, in one offline page."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from markupsafe import Markup

from tloho_geo.findings import opinions
from tloho_geo.findings.opinions import Opinions, Place, Reading
from tloho_geo.findings.profile import profiles
from tloho_geo.findings.streets import Anomaly
from tloho_geo.support.network import Network
from tloho_geo.support.nouns import noun
from tloho_geo.views import charts, labels, map_data, profile_charts
from tloho_geo.views.answers import answers_section
from tloho_geo.views.layers import DIVERGING, ROAD, Layer, effect_layer
from tloho_geo.views.map import embedded, map_assets, roads_map
from tloho_geo.views.outlines import ranked_marks
from tloho_geo.views.templating import render

_MOST_PLACES = 12
_MOST_PROFILES = 2
_STREET = 4  # junctions: fewer make no profile worth comparing


def compare_html(compared: Opinions, *, framed: bool = False) -> str:
    """`framed` is for the dashboard, which has its own headline."""
    first, places = compared.first, compared.places[:_MOST_PLACES]
    leader = compared.answered[places[0].method] if places else first
    view, agreement = map_data.bounds(first.network, map_data.opening_junctions(leader)), _agreement(compared)
    sizes = map_data.usual_sizes(first)
    maps = {
        method: embedded(
            roads_map(
                found.network,
                layers=[effect_layer(found)],
                marks=map_data.marks_data(found),
                sites=map_data.sites_data(found),
                opening=view,
                sizes=sizes,
            )
        )
        for method, found in compared.answered.items()
    }
    fewest = _STREET if first.network.kind == "roads" else 1
    streets = [each for each in places if len(each.anomaly.junctions) >= fewest] or places[:1]
    values = {
        "assets": map_assets(),
        "agreement_map": embedded(
            roads_map(
                first.network,
                layers=[agreement],
                marks=_pins(first.network, places),
                opening=view,
                sizes=sizes,
            )
        ),
        "legends": [agreement, effect_layer(first)],
        "as_read": _as_read,
        "answers": answers_section(first.answers, first),
        "maps": maps,
        "opening": view,
        "places": places,
        "profiles": [(each, _profile_chart(compared, each)) for each in streets[:_MOST_PROFILES]],
    }
    return str(render("compare.html", **_common(compared), **values, charts=charts, framed=framed))


def compare_headline(compared: Opinions, *, reword: Callable[[str], str] = str, run_name: str = "") -> str:
    return str(render("compare_headline.html", **_common(compared), reword=reword, run_name=run_name))


def _common(compared: Opinions) -> dict[str, Any]:
    return {"compared": compared, "findings": compared.first, "opinions": opinions}


def _as_read(anomaly: Anomaly, reading: Reading) -> Anomaly:
    """With one method's figures, so that they are worded as on that method's own pages."""
    return replace(
        anomaly, estimate=reading.ratio, ratio_low=reading.ratio_low, ratio_high=reading.ratio_high
    )


def _agreement(compared: Opinions) -> Layer:
    asked, lead = len(compared.answered), compared.votes(1) - compared.votes(-1)
    steps = np.sign(lead) * np.select([abs(lead) == asked, abs(lead) > asked / 2], [3, 2], 1)
    ends = np.sort(steps[compared.first.network.edges], axis=1)
    roads, plain = np.clip(0, ends[:, 0], ends[:, 1]), DIVERGING.index(ROAD)
    ticks = ("all", "most", "some", "none", "some", "most", "all")
    title = f"First map: methods that flag a {noun(compared.first.network.kind, 1)}"
    return Layer("Agreement", title, DIVERGING, ticks, ("fewer", "more"), steps + plain, roads + plain)


def _pins(network: Network, places: list[Place]) -> list[dict[str, Any]]:
    """Without outlines, which would favour one method."""
    texts = ["Found by " + ", ".join(labels.METHODS[name] for name in place.found_by) for place in places]
    return [
        mark | {"roads": [], "places": []}
        for mark in ranked_marks(network, [each.anomaly for each in places], texts)
    ]


def _profile_chart(compared: Opinions, place: Place) -> Markup:
    """Every method's estimate along one line, over the counts."""
    own = compared.answered[place.method]
    profile = profiles(own)[place.anomaly.id - 1]
    site, near = own.sites.of_junction[profile.junctions], own.sites.near[profile.junctions]
    lines = {
        name: np.where(near, each.effects.median[site], np.nan) for name, each in compared.answered.items()
    }
    return profile_charts.methods_chart(profile, place.method, lines)
