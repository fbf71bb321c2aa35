"""What the scripts of the discover report draw from."""

from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import numpy as np

from tloho_geo.baseline.span import Window
from tloho_geo.findings import discovery, overview, wording
from tloho_geo.findings.briefing import Finding, Item
from tloho_geo.findings.discovery import Dated, Lasting, Period
from tloho_geo.findings.episodes import Episode
from tloho_geo.findings.figures import Figures
from tloho_geo.findings.overview import Overview
from tloho_geo.findings.streets import segments_of
from tloho_geo.support.nouns import noun
from tloho_geo.views import items, labels, map_data
from tloho_geo.views.courses import course_data, minutes
from tloho_geo.views.layers import finding_class

_DAY = timedelta(days=1)
_NAMED = 4  # places of a lasting change that the map names
_GAP = "looks like a gap in the data"
_GOES_ON = "not by the end of the data"


def briefly(found: Overview) -> Callable[[Window], str]:
    """Short dates, with the year where the search covers several."""
    span = found.span
    return partial(labels.brief, year=span.start.year != (span.end - timedelta(minutes=1)).year)


def page_data(found: Overview, reword: Callable[[str], str]) -> dict[str, Any]:
    searched, brief = found.discovery, briefly(found)
    assert searched is not None
    dated = {(each.window, each.anomaly): each for each in searched.dated}
    place = {each + 1: group[0] + 1 for group in found.places for each in group}  # by the ids of scan.csv
    general = ("Out of service", *overview.warnings(found))  # said once, for the whole page
    holidays = [each.window for each, _ in searched.periods if each.kind == "holiday"]

    def cautions(item: Item) -> list[str]:
        # A holiday explains an empty city better than missing rows do.
        off = item.holiday or any(item.window.share_in(each) for each in holidays)
        local = (each.source for each in item.parts if isinstance(each.source, Episode))
        texts = dict.fromkeys(text for each in local for text in each.outcome.warnings)
        return [reword(each) for each in texts if not each.startswith(general) and not (off and _GAP in each)]

    listed = [
        _item(found, rank, item, brief)
        | {"place": place.get(item.parts[0].id or 0, -rank), "cautions": cautions(item)}
        | {"flaws": list(map(reword, items.flaws(item)))}
        | {"parts": [_part(found, each, dated, brief) for each in item.parts]}
        for rank, item in enumerate(found.briefing, 1)
    ]
    named = (each for each, _ in searched.periods if each.like_a_holiday or not each.figures)
    daily = [(datetime.fromisoformat(day), total) for day, total in sorted(found.events.daily.items())]
    return map_data.pack_json(
        {
            "span": list(map(minutes, found.span)),
            "level": labels.percent(found.rule.level),
            "items": listed,
            "lead": found.lead and found.briefing.index(found.lead),
            "periods": [_period(each, brief) for each in named],
            "daily": [
                (minutes(day), n) for day, n in daily if found.span.start - _DAY < day < found.span.end
            ],
            "lasting": [
                [each.lat, float(map_data.unwrapped(found.network, each.lon))]
                for each in searched.lasting
                if not each.figures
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


def _item(found: Overview, rank: int, item: Item, brief: Callable[[Window], str]) -> dict[str, Any]:
    shown = _figures(item.figures) | {
        "id": rank,
        "kind": item.kind,
        "title": item.place,
        "text": item.change,
        "when": item.when if item.ongoing or item.from_the_start else brief(item.window),
        "span": list(map(minutes, item.window)),
        "holiday": items.holiday(item),
        "size": round(sum(each.figures.deviance for each in item.leading), 1),
        "tags": items.tags(found, item),
        "doubt": items.doubt(found, item),
    }
    if item.lon is None:
        return shown
    network, first = found.network, item.parts[0].source
    junctions = np.concatenate([each.junctions for each in item.parts])
    if isinstance(first, Episode):
        streets, named = first.anomaly.streets[:2], map_data.named_places(network, first.anomaly)
    else:
        streets, named = (
            (),
            junctions[np.argsort(-np.abs(np.subtract(*item.parts[0].counts)))[:_NAMED]].tolist(),
        )
    at = [item.lat, float(map_data.unwrapped(network, item.lon))]
    return shown | {
        "at": at,
        "bounds": map_data.bounds(network, junctions),
        "streets": streets,
        "named": named,
    }


def _figures(figures: Figures) -> dict[str, Any]:
    change = labels.change(figures)
    return {
        "direction": figures.direction,
        "change": change if change != "New" else f"+{figures.observed:,.0f}",  # "new" is a night's word here
        "limits": labels.limits(figures),
        "counts": items.counts(figures),
        "p": items.p_value(figures.p_value),
    }


def _part(
    found: Overview, part: Finding, dated: dict[tuple[Window, int], Dated], brief: Callable[[Window], str]
) -> dict[str, Any]:
    network, source = found.network, part.source
    shown = _figures(part.figures) | {
        "finding": part.id,
        "title": items.place(part),
        "when": brief(part.window),
        "junctions": part.junctions.tolist(),
        "colour": finding_class(part.figures.ratio),
    }
    extent = labels.counted(len(part.junctions), noun(network.kind, 1)) if len(part.junctions) else ""
    if isinstance(source, Episode):
        assert found.discovery is not None
        anomaly, own, page = (
            source.anomaly,
            dated[source.span, source.anomaly.id],
            found.pages.get(source.span),
        )
        if len(anomaly.sites) < len(anomaly.junctions):  # a dock stands for the junctions around it
            extent = labels.counted(len(anomaly.sites), "site")
        began, ended = timing(own, found.discovery.step)
        facts = {"Began": began, "Ended": _GOES_ON if part.ongoing else ended}
        shown |= {"roads": anomaly.segments.tolist(), "page": page and f"{page}#finding-{anomaly.id}"}
        course = course_data(own.course, own.window, own.starts, *[own.ends] * (not part.ongoing))
    else:
        facts = {"Ended": _GOES_ON} if part.ongoing else {}
        if isinstance(source, Lasting):
            shown["roads"] = segments_of(network, part.junctions).tolist()
            facts["Events a week"] = (
                f"{labels.count(source.before)} before, {labels.count(source.after)} after"
            )
            facts["Expected"] = "the level before, moved as the rest of the area did"
        elif source.kind == "lasting":
            facts["Expected"] = "the level before"
        course = course_data(source.course, part.window) if source.course else {}
    facts |= {"Covers": extent} if extent else {}
    return shown | {"course": course, "facts": list(facts.items())}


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
