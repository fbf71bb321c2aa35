"""The rules by which an item finds a known event, or falls on a fault in the data."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from benchmarks.geometry import metres_from
from benchmarks.real.items import Item, Part
from benchmarks.results import Record

Rule = Callable[[Part, Record], bool]

_SLACK = 150  # metres
_LONGER = 4  # times: neither the item nor the event may outlast the other by more
_HOUR = pd.Timedelta(hours=1)


class Score(NamedTuple):
    ranks: list[tuple[Record, int | None]]  # each event, and the first item that finds it
    items: int
    on_faults: list[tuple[Item, Record]]

    def found(self, among: int | None = None) -> int:
        return sum(rank is not None and rank <= (among or rank) for _, rank in self.ranks)


def score(items: Sequence[Item], events: Sequence[Record], faults: Sequence[Record], rule: Rule) -> Score:
    def rank(event: Record) -> int | None:
        return min((item.rank for item in items if any(rule(p, event) for p in item.parts)), default=None)

    def fault(item: Item) -> Record | None:
        return next((each for each in faults if any(_falls_on(part, each) for part in item.parts)), None)

    on_faults = [(item, hit) for item in items if (hit := fault(item))]
    return Score([(event, rank(event)) for event in events], len(items), on_faults)


def finds(part: Part, event: Record) -> bool:
    if part.direction != event["direction"] or not _overlaps(part, event):
        return False
    shorter, longer = sorted([part.end - part.start, _length(event)])
    if longer > _LONGER * shorter:
        return False
    return part.places is None if event["scope"] == "area" else _is_at(part, event)


def finds_strictly(part: Part, event: Record) -> bool:
    """Manhattan's rule, for events known to the hour and the block. Several points make a route."""
    return (
        part.direction == event["direction"]
        and _overlaps(part, event)
        and part.end - part.start <= 2 * _length(event) + _HOUR
        and part.places is not None
        and bool((metres_from(event["points"], part.places.lon, part.places.lat) <= event["metres"]).any())
    )


def _falls_on(part: Part, fault: Record) -> bool:
    """A fault without points concerns every place. To call a gap a gap is no mistake."""
    there = "points" not in fault or _is_at(part, fault)
    return part.direction is not None and _overlaps(part, fault) and there


def _is_at(part: Part, known: Record) -> bool:
    if part.places is None:
        return False
    if "places" in known:
        return bool(part.places["id"].isin(known["places"]).any())
    reach = known.get("metres", 0) + _SLACK
    return any(
        (metres_from([point], part.places.lon, part.places.lat) <= reach).any() for point in known["points"]
    )


def _overlaps(part: Part, known: Record) -> bool:
    return part.start < pd.Timestamp(known["end"]) and pd.Timestamp(known["start"]) < part.end


def _length(known: Record) -> pd.Timedelta:
    return pd.Timestamp(known["end"]) - pd.Timestamp(known["start"])
