"""The report of `discover`: the briefing, its timeline and its map. One page that needs no network."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any

import numpy as np

from tloho_geo.findings import discovery, outages, overview
from tloho_geo.findings.outages import OutOfService
from tloho_geo.findings.overview import Overview
from tloho_geo.views import discovery_data, items, labels
from tloho_geo.views.answers import answers_section
from tloho_geo.views.layers import findings_layer
from tloho_geo.views.map import embedded, map_assets, roads_map
from tloho_geo.views.map_data import bounds
from tloho_geo.views.templating import render

_OPENING = 20  # items that the map opens on


def discovery_html(found: Overview, *, framed: bool, reword: Callable[[str], str]) -> str:
    network, placed = (
        found.network,
        [each.parts[0].junctions for each in found.briefing if each.kind != "area"],
    )
    # The page's script colours the layer, for the items of the dates that are chosen.
    layers = [findings_layer(network, [], "Change from usual")] if placed else []
    opening = bounds(network, np.concatenate(placed[:_OPENING])) if placed else None
    drawn = roads_map(network, layers=layers, opening=opening)
    return str(
        render(
            "discovery.html",
            **_common(found, reword),
            framed=framed,
            answers=answers_section(found.answers),
            assets=map_assets(),
            map=embedded(drawn),
            data=discovery_data.page_data(found, reword),
            flawed=any(map(items.flaws, found.briefing)),
            outages=_alike(found.out_of_service),
        )
    )


def discovery_headline(found: Overview, *, reword: Callable[[str], str], run_name: str = "") -> str:
    return str(render("discovery_headline.html", **_common(found, reword), run_name=run_name))


def _common(found: Overview, reword: Callable[[str], str]) -> dict[str, Any]:
    # Places out of service have a table of their own.
    tabled = outages.warning([each.name for each in found.out_of_service], "at times")
    return {
        "scan": found,
        "overview": overview,
        "discovery": discovery,
        "reword": reword,
        "brief": discovery_data.briefly(found),
        "period": _period(found),
        "warnings": [each for each in overview.warnings(found, flaws=False) if each != tabled],
        "items": items,
        "news": sum(map(found.is_news, found.briefing)),
        "told": sum(map(found.was_told, found.briefing)),
    }


def _alike(places: Sequence[OutOfService]) -> list[list[OutOfService]]:
    """Places that were out together share a row."""
    rows: dict[object, list[OutOfService]] = {}
    for each in places:
        rows.setdefault((each.longest, each.spells, each.hours), []).append(each)
    return list(rows.values())


def _period(found: Overview) -> str:
    if found.span.end - found.span.start <= timedelta(days=1):
        return labels.when(found.span)
    edges = (found.span.start, found.span.end - timedelta(minutes=1))
    return " to ".join(f"{labels.day(each)} {each.year}" for each in edges)
