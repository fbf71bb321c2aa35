"""What the scripts of the discover report draw from."""

from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from tloho_geo.baseline.span import Window
from tloho_geo.findings import discovery, overview, wording
from tloho_geo.findings.discovery import Dated, Period
from tloho_geo.findings.episodes import Episode
from tloho_geo.findings.overview import Overview
from tloho_geo.support.nouns import noun
from tloho_geo.views import labels, map_data
from tloho_geo.views.courses import course_data, minutes
from tloho_geo.views.layers import finding_class

_DAY = timedelta(days=1)


def briefly(found: Overview) -> Callable[[Window], str]:
    """Short dates, with the year where the search covers several."""
    span = found.span
    return partial(labels.brief, year=span.start.year != (span.end - timedelta(minutes=1)).year)


def page_data(found: Overview, reword: Callable[[str], str]) -> dict[str, Any]:
    searched, network, brief = found.discovery, found.network, briefly(found)
    assert searched is not None
    dated = {(each.window, each.anomaly): each for each in searched.dated}
    place = {each: number for number, group in enumerate(found.places) for each in group}
    named = ("Out of service", *overview.warnings(found))  # once, for the whole page
    findings = [
        _finding(found, rank, each, dated[each.span, each.anomaly.id])
        | {"place": place[rank - 1], "when": brief(each.span)}
        | {"cautions": [reword(text) for text in each.outcome.warnings if not text.startswith(named)]}
        | {"flaws": [reword(text) for text in each.anomaly.flaws]}
        for rank, each in enumerate(found.episodes, 1)
    ]
    daily = [(datetime.fromisoformat(day), total) for day, total in sorted(found.events.daily.items())]
    return map_data.pack_json(
        {
            "span": list(map(minutes, found.span)),
            "findings": findings,
            "periods": [_period(each, brief) for each, _ in searched.periods],
            "daily": [
                (minutes(day), n) for day, n in daily if found.span.start - _DAY < day < found.span.end
            ],
            "lasting": [
                [each.lat, float(map_data.unwrapped(network, each.lon))] for each in searched.lasting
            ],
        }
    )


def timing(dated: Dated, step: int) -> tuple[str, str]:
    """When it began and ended, each with the range that the counts allow."""
    if step < 1440:
        start, end = dated.window
        return _around(start, dated.starts), _around(end, dated.ends)
    starts, ends = dated.starts, dated.ends  # an end is the midnight after the last day
    return _days(dated.window.start, *starts), _days(*(each - _DAY for each in (dated.window.end, *ends)))


def _around(moment: datetime, limits: Window) -> str:
    same_day = limits.end - limits.start <= _DAY / 2
    low, high = (f"{each:%H:%M}" if same_day else f"{_day(each)} {each:%H:%M}" for each in limits)
    return f"{_day(moment)}, {moment:%H:%M} (between {low} and {high})"


def _days(moment: datetime, first: datetime, last: datetime) -> str:
    doubt = f"between {_day(first)} and {_day(last)}" if first.date() < last.date() else "to the day"
    return f"{_day(moment)} ({doubt})"


def _day(moment: datetime) -> str:
    return f"{moment:%a} {labels.day(moment)}"


def _finding(found: Overview, rank: int, episode: Episode, dated: Dated) -> dict[str, Any]:
    anomaly, page = episode.anomaly, found.pages.get(episode.span)
    merged = len(anomaly.sites) < len(anomaly.junctions)  # a dock stands for the junctions around it
    assert found.discovery is not None
    return map_data.mark_data(found.network, anomaly, rank, wording.effect(anomaly, found.rule.level)) | {
        "junctions": anomaly.junctions.tolist(),
        "colour": finding_class(anomaly),
        "strength": round(anomaly.strength, 1),
        "change": labels.change(anomaly),
        "limits": labels.limits(anomaly),
        "counts": labels.counts(anomaly),
        "extent": labels.counted(len(anomaly.sites), "site" if merged else noun(found.network.kind, 1)),
        "timing": timing(dated, found.discovery.step),
        "course": course_data(dated.course, dated.window, dated.starts, dated.ends),
        "told": not found.is_new(episode),
        "page": page and f"{page}#finding-{anomaly.id}",
    }


def _period(period: Period, brief: Callable[[Window], str]) -> dict[str, Any]:
    lasting = f"City {wording.short_change(period.ratio or 1)} from here on"
    return {
        "kind": period.kind,
        "span": list(map(minutes, period.window)),
        "label": {"holiday": period.name, "gap": "Gap", "lasting": lasting}.get(
            period.kind, f"City {period.kind}"
        ),
        "title": discovery.period_text(period),
        "when": brief(period.window),
    }
