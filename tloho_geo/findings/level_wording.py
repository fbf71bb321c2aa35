"""Lasting changes in plain words."""

from datetime import date, timedelta

import numpy as np

from tloho_geo.findings import wording
from tloho_geo.findings.discovery import is_silent
from tloho_geo.findings.levels import LASTS, Group, Levels, Periods, Step, leading
from tloho_geo.findings.naming import label_of
from tloho_geo.support.arrays import Ints
from tloho_geo.support.nouns import noun

_NO_INTERVALS = "This method gives no intervals: the sizes are plain counts, and a date may be a little off."
AFTER_A_GAP = ", after a gap in the data"
_NEW = 100  # a ratio beyond this only says that there was next to nothing before
_MOST_NAMED = 4


def period(periods: Periods, day: date) -> str:
    """ "the week of 16 March 2020" or "March 2020" for a period's first day, or else "19 May 2013"."""
    if day != periods.day(periods.nearest(day)):
        return f"{day.day} {day:%B %Y}"
    return f"the week of {day.day} {day:%B %Y}" if periods.by == "week" else f"{day:%B %Y}"


def span(periods: Periods) -> str:
    read = np.flatnonzero(periods.days)
    first, last = periods.day(read[0]), periods.day(read[-1] + 1) - timedelta(days=1)
    return f"{first.day} {first:%b %Y} to {last.day} {last:%b %Y}, {periods.by} by {periods.by}"


def when(periods: Periods, step: Step) -> str:
    if step.gradual:
        return f"gradually, around {step.day:%B %Y}"
    cut = int(periods.position(step.day))
    if not periods.days[max(cut - 2, 0) : cut].any():
        return f"by {period(periods, step.day)}{AFTER_A_GAP}"
    return f"from {period(periods, step.day)}"


def short(ratio: float) -> str:
    """ "−51%", "×4.8" or "New"."""
    return "New" if ratio >= _NEW else wording.short_change(ratio)


def moved(ratio: float) -> str:
    """ "fell 51%", "rose 30%" or "rose to 4.8 times its level"."""
    size = short(ratio)
    if size == "New":
        return "rose from almost nothing"
    if size[0] == "×":
        return f"rose to {size[1:]} times its level"
    return "did not move" if size[1:] == "0%" else f"{'rose' if ratio > 1 else 'fell'} {size[1:]}"


def against(ratio: float) -> str:
    """ "down 51%", "up 30%" or "up 4.8 times"."""
    size = short(ratio)
    if size == "New":
        return "up from almost nothing"
    return f"up {size[1:]} times" if size[0] == "×" else f"{'up' if ratio > 1 else 'down'} {size[1:]}"


def rates(step: Step) -> str:
    before, after = (
        f"{each:,.0f}" if each >= 10 else f"{round(each, 1):g}" for each in (step.before, step.after)
    )
    return f"from {before} to {after} events a day"


def fate(periods: Periods, step: Step) -> str:
    """What became of a change."""
    if step.back is not None:
        return f"It was mostly undone by {period(periods, step.back)}."
    if step.latest == step.ratio:
        held = int(np.count_nonzero(periods.days[periods.nearest(step.day) :]))
        return f"It held to the end, {held} {periods.by}{'s' * (held != 1)} in all."
    return f"At the end it was {against(step.latest)} against the rest."


def size(step: Step) -> str:
    """Where the city's fall hides a rise, or its rise a fall, "up 189%" would mislead."""
    if step.ratio >= _NEW:
        return against(step.ratio)
    if is_silent(step.after, step.before) and step.rest > 0.5:
        return f"closed or silent, {against(step.ratio)}"
    if (step.own > 1) != (step.ratio > 1):
        return f"{against(step.own)} where the rest {moved(step.rest)}"
    return f"{against(step.ratio)} against the rest"


def effect(periods: Periods, step: Step) -> str:
    return f"{size(step)}, {when(periods, step)}"


def story(periods: Periods, group: Group) -> str:
    step = group.lead
    if (step.own > 1) != (step.ratio > 1):
        own = f"It went {rates(step)}, which is {against(step.ratio)} against the rest."
    else:
        own = f"It {moved(step.own)}, {rates(step)}, while the rest {moved(step.rest)}."
    dead = " A dead counter would look the same." * size(step).startswith("closed")
    return f"{own}{dead} {fate(periods, step)}"


def interval(found: Levels, step: Step) -> str:
    """Empty without one, and where there was next to nothing on one side."""
    figures = step.figures
    if not (figures and found.level and 1 / _NEW < step.ratio < _NEW):
        return ""
    low, high = (short(each or 0) for each in (figures.ratio_low, figures.ratio_high))
    return f"{low} to {high}"


def caveat(found: Levels) -> str:
    if not found.level:
        return _NO_INTERVALS
    return f"Sizes are plain counts, against the weeks just before. Intervals are {found.level:.0%}."


def headline(found: Levels) -> str:
    if not found.groups:
        return "No district changed level against the rest of the city."
    first = found.groups[0]
    if first.lead.back is not None:
        return "No district changed level for good, though some did for a while."
    return f"{first.name}: {effect(found.periods, first.lead)}."


def citywide(found: Levels) -> str:
    if not found.city_steps:
        return "The city as a whole shows no lasting change."
    step, first = leading(found.city_steps), found.city_steps[0]
    overall = f"Over {len(found.city_steps)} steps in all, it {moved(first.latest)}."
    ending = overall if found.city_steps[1:] else fate(found.periods, step)
    return f"The city as a whole {moved(step.own)} {when(found.periods, step)}: {rates(step)}. {ending}"


def extent(found: Levels, group: Group) -> str:
    return f"{len(group.junctions):,} {noun(found.network.kind, len(group.junctions))}"


def basis(found: Levels) -> str:
    by, least = "week" if found.level else found.periods.by, found.min_effect
    return (
        f"A change is told if it is a rise of {least:.0%} or a drop of {1 - 1 / (1 + least):.0%} against the "
        f"rest of the city, stands clear of the noise, and has {LASTS[by]} {by}s or more on each side."
    )


def warnings(found: Levels) -> list[str]:
    told, by, silent = list(found.events.warnings), found.periods.by, found.tally.silent
    if found.active.sum() < 2:
        told.append(
            "The events make only one district, so there is no rest of the city to compare it with."
            + " Try --by month." * (found.periods.by == "week")
        )
    if len(silent):
        told.append(_unread(found, silent, f"No readings in the last {by}s"))
    unread = found.tally.long_outages().any(axis=1)
    places = np.flatnonzero((unread & found.active)[found.tally.district_of] & found.tally.shown)
    if len(places := np.setdiff1d(places, silent)):
        busiest_first = places[np.argsort(-found.tally.usual[places], kind="stable")]
        told.append(
            _unread(found, busiest_first, f"Readings are missing in {LASTS[by]} or more {by}s in a row")
        )
    return told


def _unread(found: Levels, places: Ints, lack: str) -> str:
    network = found.network
    names = [label_of(network, each) or f"junction {network.ids[each]}" for each in places[:_MOST_NAMED]]
    more = f" and {len(places) - len(names)} more" * (len(places) > len(names))
    return (
        f"{lack} from {', '.join(names)}{more}. That is taken as out of service, not as a drop, "
        "but it may be a closure."
    )
