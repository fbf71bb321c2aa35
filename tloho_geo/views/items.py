"""The briefing in words, for the terminal and the pages alike. All of it is plain text."""

from collections import Counter

from tloho_geo.findings import wording
from tloho_geo.findings.briefing import WHOLE_AREA, Finding, Item
from tloho_geo.findings.discovery import Lasting, Miss, Period, is_silent
from tloho_geo.findings.episodes import FALSE_ALARMS, Episode
from tloho_geo.findings.figures import Figures
from tloho_geo.findings.outages import DEAD_COUNTER
from tloho_geo.findings.overview import Overview
from tloho_geo.findings.streets import significant
from tloho_geo.support.nouns import noun
from tloho_geo.views import labels

KINDS = {"local": "local", "area": "area-wide", "lasting": "lasting"}
CLOSURE = "A dead counter would look the same as a closure."
MISSING_ROWS = "Missing rows would look the same: check that the export is complete."
MISSES = "These are not findings: chance may well explain them."
_MOSTLY_MISSING = 0.25  # of the expected count; below this, a nightly job too waits for more rows
_WEEK = 10080  # minutes


def place(part: Finding) -> str:
    if isinstance(part.source, Episode):
        return part.source.anomaly.place
    return part.source.name if isinstance(part.source, Lasting) else WHOLE_AREA


def counts(found: Figures | Miss) -> str:
    expected = labels.count(found.expected) if found.expected > 0.1 else "next to none"
    return f"{found.observed:,.0f} observed, {expected} expected"


def p_value(value: float | None) -> str:
    """Empty for results that were saved without one."""
    if value is None:
        return ""
    return "p < 0.001" if value < 0.001 else "p > 0.99" if value > 0.99 else f"p = {significant(value):g}"


def evidence(figures: Figures, level: float) -> str:
    """ "30 observed, 189 expected; −78%, 90% interval −89% to −70%; p < 0.001"."""
    change, limits = labels.change(figures), labels.limits(figures)
    ratio = change * (change != "New") + f", {labels.percent(level)} interval {limits}" * bool(limits)
    return "; ".join(filter(None, (counts(figures), ratio, p_value(figures.p_value))))


def tags(found: Overview, item: Item) -> list[str]:
    first = item.parts[0].source
    said = {
        "Lasting": item.kind == "lasting" or (isinstance(first, Period) and first.kind == "lasting"),
        "Usual for a holiday": item.like_a_holiday,
        "Already told": found.was_told(item),
    }
    return [tag for tag, holds in said.items() if holds]


def holiday(item: Item) -> str:
    return item.holiday if item.on_a_holiday or not item.holiday else f"includes {item.holiday}"


def flaws(item: Item) -> list[str]:
    """Faults in the data that could account for some part of it."""
    own = (each.source.anomaly.flaws for each in item.parts if isinstance(each.source, Episode))
    return list(dict.fromkeys(flaw for each in own for flaw in each if flaw != DEAD_COUNTER))


def doubt(found: Overview, item: Item) -> str:
    """What else would give such a drop. For a few hours, a street or a zone may just be empty."""
    if item.kind == "area":
        return MISSING_ROWS if item.figures.ratio < _MOSTLY_MISSING and not item.holiday else ""
    counted = item.kind == "lasting" or found.network.kind == "stations"
    silent = any(is_silent(each.figures.observed, each.figures.expected) for each in item.parts)
    return CLOSURE * (counted and silent)


def tally(found: Overview) -> str:
    """ "5 items: 3 local and 2 area-wide", or "3 local items"."""
    kinds = Counter(each.kind for each in found.briefing)
    if len(kinds) == 1:
        return labels.counted(kinds.total(), f"{KINDS[found.briefing[0].kind]} item")
    *first, last = (f"{kinds[kind]:,} {word}" for kind, word in KINDS.items() if kinds[kind])
    return f"{labels.counted(kinds.total(), 'item')}: {', '.join(first)} and {last}"


def detectable(found: Overview) -> list[str]:
    """What size of change would have been seen. Results of format 2 do not say."""
    if not found.discovery or not (least := found.discovery.detectable):
        return []
    step = found.discovery.step
    span = "month" if step > 4 * _WEEK else "week" if step >= _WEEK else "day"
    spot = "spot" if found.network.kind == "roads" else noun(found.network.kind, 1)
    return [
        _seen(f"A typical busy {spot}", span, least.site, least.site_up, least.site_down),
        _seen(WHOLE_AREA, span, least.area, least.area_up, least.area_down),
        "A change of just that size shows about half the time. "
        f"One that lasts longer than a {span}, or covers more places, can be smaller and still show.",
    ]


def _seen(where: str, span: str, expected: float, up: float | None, down: float | None) -> str:
    rise, drop = (
        ratio is not None and f"a {way} to about {_roughly(ratio * expected)} ({wording.short_change(ratio)})"
        for way, ratio in (("rise", up), ("drop", down))
    )
    if rise and drop:
        seen = f"{rise} or {drop} would have been seen"
    elif rise or drop:
        seen = f"{rise or drop} would have been seen, but no {'drop' if rise else 'rise'}"
    else:
        seen = f"no change of one {span} would have been seen"
    usual = labels.count(expected) if expected >= 0.05 else "under 0.1"
    return f"{where} expects {usual} events a {span}: {seen}."


def _roughly(count: float) -> str:
    return f"{float(f'{count:.3g}'):,.0f}"


def miss(near: Miss) -> str:
    """Its figures, and why it is no finding where the p-value does not say."""
    why = ", but a closer look did not bear it out" * (near.p_value <= FALSE_ALARMS)
    return f"{counts(near)}; {p_value(near.p_value)}{why}"
