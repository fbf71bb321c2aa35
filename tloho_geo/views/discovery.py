"""The report of `discover`: a timeline and a map that select each other. One page that needs no network."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any

from tloho_geo.findings import discovery, outages, overview
from tloho_geo.findings.outages import OutOfService
from tloho_geo.findings.overview import Overview
from tloho_geo.views import discovery_data, labels
from tloho_geo.views.answers import answers_section
from tloho_geo.views.layers import findings_layer
from tloho_geo.views.map import embedded, map_assets, roads_map
from tloho_geo.views.outlines import opening
from tloho_geo.views.templating import render

_OPENING = 20  # places that the map opens on


def discovery_html(found: Overview, *, framed: bool, reword: Callable[[str], str]) -> str:
    network, leading = found.network, [found.episodes[group[0]].anomaly for group in found.places]
    # The page's script colours the layer, for the findings of the dates that are chosen.
    layers = [findings_layer(network, [], "Change from usual, in each finding")] if leading else []
    drawn = roads_map(network, layers=layers, opening=opening(network, leading[:_OPENING]))
    return str(
        render(
            "discovery.html",
            **_common(found, reword),
            framed=framed,
            answers=answers_section(found.answers),
            assets=map_assets(),
            map=embedded(drawn),
            data=discovery_data.page_data(found, reword),
            outages=_alike(found.out_of_service),
            ids={each: rank for rank, each in enumerate(found.episodes, 1)},
        )
    )


def discovery_headline(found: Overview, *, reword: Callable[[str], str], run_name: str = "") -> str:
    return str(render("discovery_headline.html", **_common(found, reword), run_name=run_name))


def _common(found: Overview, reword: Callable[[str], str]) -> dict[str, Any]:
    # Places out of service have a table of their own.
    tabled = outages.warning([each.name for each in found.out_of_service], "at times")
    ways = Counter(each.anomaly.direction for each in found.episodes)
    return {
        "scan": found,
        "overview": overview,
        "discovery": discovery,
        "reword": reword,
        "brief": discovery_data.briefly(found),
        "period": _period(found),
        "warnings": [each for each in overview.warnings(found) if each != tabled],
        "tally": " and ".join(
            labels.counted(ways[way], word) for way, word in labels.KINDS.items() if ways[way]
        ),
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
