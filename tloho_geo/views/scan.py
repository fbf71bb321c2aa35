"""A scan's overview: a calendar, a map and the ranked findings. One HTML page that needs no network."""

from collections.abc import Callable, Sequence
from datetime import time, timedelta
from functools import partial
from typing import Any

import folium
import numpy as np

from tloho_geo.baseline.span import Window
from tloho_geo.findings import overview, wording
from tloho_geo.findings.overview import Overview
from tloho_geo.views import calendars, labels
from tloho_geo.views.answers import answers_section
from tloho_geo.views.discovery import discovery_headline, discovery_html
from tloho_geo.views.discovery_data import briefly
from tloho_geo.views.layers import findings_layer
from tloho_geo.views.map import embedded, map_assets, roads_map
from tloho_geo.views.map_data import Sizes
from tloho_geo.views.outlines import opening, ranked_marks
from tloho_geo.views.templating import render

_OPENING = 10  # findings that the map opens on


def scan_html(found: Overview, *, framed: bool = False, reword: Callable[[str], str] = str) -> str:
    """`framed` is for the dashboard, which has its own headline and opens findings itself."""
    if found.discovery:
        return discovery_html(found, framed=framed, reword=reword)
    drawn = embedded(_map(found))
    values = {"map": drawn, "assets": map_assets(), "months": calendars.months(found), "framed": framed}
    return str(
        render("scan.html", **_common(found), **values, answers=answers_section(found.answers), reword=reword)
    )


def scan_headline(found: Overview, *, reword: Callable[[str], str] = str, run_name: str = "") -> str:
    if found.discovery:
        return discovery_headline(found, reword=reword, run_name=run_name)
    return str(render("scan_headline.html", **_common(found), reword=reword, run_name=run_name))


def batch_html(studies: Sequence[dict[str, Any]]) -> str:
    """The index of several studies' scans."""
    return str(render("batch.html", studies=studies))


def brief(found: Overview, window: Window) -> str:
    """ "Sun 29 Jun, 12:00–18:00", for a table. It has the year where the scan covers several."""
    if found.discovery:
        return briefly(found)(window)
    return labels.brief(window, year=found.span.start.year != found.outcomes[-1].window.start.year)


def _common(found: Overview) -> dict[str, Any]:
    return {"scan": found, "overview": overview, "brief": partial(brief, found), "period": period(found)}


def period(found: Overview) -> str:
    if found.latest or found.discovery or len(found.outcomes) == 1:
        return labels.when(found.span)
    first, second, last = (found.outcomes[k].window for k in (0, 1, -1))
    hours = (first.end - first.start) / timedelta(hours=1)
    if first.start.time() == time() and first.end == second.start:
        rhythm = "day by day" if hours == 24 else "hour by hour" if hours == 1 else f"every {hours:g} hours"
    else:
        rhythm = f"{first.start:%H:%M}–{first.end:%H:%M} each day"
    since, until = (f"{labels.day(each.start)} {each.start.year}" for each in (first, last))
    return f"{since} to {until}, {rhythm}"


def _map(found: Overview) -> folium.Map:
    network, anomalies = found.network, [each.anomaly for each in found.listed]
    strength = np.zeros(network.size)
    for anomaly in reversed(anomalies):  # the strongest on top
        strength[anomaly.junctions] = anomaly.strength
    layer = findings_layer(network, anomalies, "Change from usual, at its strongest")
    texts = [
        f"{brief(found, each.span)}: {wording.effect(each.anomaly, found.rule.level)}"
        for each in found.listed
    ]
    marks = ranked_marks(network, anomalies, texts)
    layers = [layer] if anomalies else []
    sizes = Sizes(strength, "Larger dots are stronger findings") if anomalies else None
    view = opening(network, anomalies[:_OPENING])
    return roads_map(network, layers=layers, marks=marks, opening=view, sizes=sizes)
