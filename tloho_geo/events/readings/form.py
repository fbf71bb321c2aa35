"""What a table's first rows show of its readings: what the number is, what a stamp marks, and the parts."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tloho_geo.events import names
from tloho_geo.events.places import vocabulary
from tloho_geo.events.places.head import Head, combined, repeats
from tloho_geo.events.readings.hidden import Hidden
from tloho_geo.events.tables import find_column, require_column
from tloho_geo.events.when import stamps
from tloho_geo.events.when.city_clock import TimeColumns
from tloho_geo.events.when.column_kinds import has_colons
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.event_options import EventOptions

_FEW_KINDS = 40  # values of a column that splits a reading, as a fare class or a direction does
# Falls for each rise in a running total: resets and corrections. A week that builds up to Saturday has 1/6.
_FALLS, _FALLS_IF_NAMED = 0.1, 0.5
_STEADY = 0.35  # of the squared step from one reading to the next that counted events would have
_DEVICE = names.vocabulary("device turnstile scp unit meter lane direction dir channel gate door")
_RUNNING = names.vocabulary("cumulative cumul cum acumulado acumulados kumuliert kumulativ ytd")
_LEVEL = names.vocabulary(
    "available availability avail occupancy occupied free vacant level stock inventory parked docked "
    "disponibles disponibili libres frei freie belegt belegung hospitalized hospitalised"
)
_ENDING = names.vocabulary("end ended ending until to fin fim fine ende bis eind slut he")


@dataclass(frozen=True)
class Form:
    values: str = "counts"  # as --values has it
    ending: bool = False  # a stamp marks its reading's end
    timed: bool = False  # a stamp at midnight is that moment, and not its whole date
    parts: tuple[str, ...] = ()  # the columns that tell a place's rows at one time apart
    sums: Mapping[str, Collection[str]] = field(
        default_factory=dict
    )  # those values of them that add up the rest
    hidden: Hidden = field(default_factory=Hidden)

    @property
    def has_trips(self) -> bool:
        """Whether the parts are trips' other ends, of which any may well have none."""
        return any(names.side(name) for name in self.parts)


def splitting(head: Head, where: Ints, others: Collection[str], amounts: Collection[str]) -> list[str]:
    """The columns that could tell a place's rows apart by kind, device or destination."""
    found = []
    for name in others:
        most = 4 if name in amounts else _FEW_KINDS if head.is_whole(name) else 0
        if not most and np.isnan(head.numbers(name)).all():
            most = max(_FEW_KINDS, 2 * len(np.unique(where)))
        named = (names.has(name, vocabulary.PLACE | _DEVICE) or names.side(name)) and name not in amounts
        if len(head.encoded(name)[1]) <= most or (named and names.kind(name) != "time"):
            found.append(name)
    return found


def _parts(head: Head, when: Ints, where: Ints, candidates: list[str]) -> list[str]:
    """Those named for a device, and the fewest more that leave one row for each at a time."""
    chosen = [name for name in candidates if names.has(name, _DEVICE)]
    cell = combined(when, where, *(head.encoded(name)[0] for name in chosen))
    # A few rows given twice are a fault to warn of; a place with parts has them all along.
    while np.any(np.bincount(where, pd.Series(cell).duplicated()) > 0.3 * np.bincount(where)):
        left = {name: repeats(cell, head.encoded(name)[0]) for name in candidates if name not in chosen}
        best = min(left, key=left.__getitem__, default=None)
        if best is None or left[best] > 0.9 * repeats(cell):
            break
        chosen.append(best)
        cell = combined(cell, head.encoded(best)[0])
    return chosen


def _sums(head: Head, counts: Floats, when: Ints, where: Ints, parts: list[str]) -> dict[str, list[str]]:
    """The value of each column, such as "both", whose rows are the sum of its other values' rows."""
    found = {}
    for name in parts:
        codes, texts = head.encoded(name)
        cell = combined(when, where, *(head.encoded(other)[0] for other in parts if other != name))
        total, rows = np.bincount(cell, np.nan_to_num(counts))[cell], np.bincount(cell, counts > 0)[cell]
        telling = (rows > 2) & (codes >= 0)
        half = telling & (np.abs(2 * counts - total) < 0.01 * total + 0.01)
        tried, fits = (np.bincount(codes[each], minlength=len(texts)) for each in (telling, half))
        if sums := [texts[at] for at in np.flatnonzero((tried >= 10) & (fits > 0.9 * tried))]:
            found[name] = sums
    return found


def _is_running(steps: Floats, levels: Floats, series: Ints, name: str) -> bool:
    """Some meters run backwards, so each is judged by its own way."""
    rises, falls = np.bincount(series, steps > 0), np.bincount(series, steps < 0)
    if np.sum(rises > falls) <= np.sum(rises < falls):
        return False
    along, against = np.maximum(rises, falls).sum(), np.minimum(rises, falls).sum()
    if against < along / 3:  # then falls are excused that leave a usual rise: a full register, or a reset
        usual = (np.bincount(series, np.maximum(steps, 0)) / np.maximum(rises, 1))[series]
        carried = np.array([levels, steps + 10 ** np.ceil(np.log10(levels - np.minimum(steps, 0) + 1))])
        against -= np.sum(
            (steps < -2 * usual) & np.any((carried > usual / 4) & (carried < 2 * usual), axis=0)
        )
    # A series of one or two steps has a way by chance.
    enough = along >= 20 and along >= 4 * np.count_nonzero(rises + falls)
    return bool(enough and against <= (_FALLS_IF_NAMED if names.has(name, _RUNNING) else _FALLS) * along)


def _is_steady(steps: Floats, levels: Floats, series: Ints) -> bool:
    """Whether readings keep closer to the last than counted events can, and yet drift far."""
    if len(steps) < 200 or np.any(levels % 1):
        return False
    spread = np.mean(
        (levels - (np.bincount(series, levels) / np.maximum(np.bincount(series), 1))[series]) ** 2
    )
    return bool(np.mean(steps != 0) > 0.2 and np.mean(steps**2) < _STEADY * 2 * min(levels.mean(), spread))


def _is_ending(head: Head, time: TimeColumns, place: Collection[str]) -> bool:
    """By its name, or by hours from 1 to 24."""
    if any(names.has(name, _ENDING) for name in time.columns):
        return not any(names.side(name) == "end" for name in place)  # then it is trips that end
    if "clock" not in time.roles:
        return False
    clocks = np.unique(time.clocks(head.columns))
    clocks = clocks[~np.isnan(clocks)]
    return bool(len(clocks) > 3 and clocks[-1] == stamps.DAY and clocks[0] == np.diff(clocks).min())


def _is_timed(head: Head, time: TimeColumns) -> bool:
    if "clock" in time.roles or "date" not in time.roles:
        return "clock" in time.roles
    name = time.roles["date"]
    is_date = names.has(name, names.DATE | names.PARTS["day"] | names.WEEK)
    return has_colons(head.table.sample(name)) and (names.has(name, names.CLOCK) or not is_date)


def find_form(
    head: Head,
    column: str,
    time: TimeColumns,
    place: Collection[str],
    others: list[str],
    options: EventOptions,
) -> tuple[Form, bool]:
    """`others` may be parts. Also returns whether the number looks like a level."""
    seconds, counts = head.seconds(time), head.numbers(column)
    when, where = (
        pd.factorize(np.nan_to_num(seconds))[0],
        combined(*(head.encoded(name)[0] for name in place)),
    )
    if options.part_col:
        whole = find_column(head.table, options.part_col)
        given = [whole] if whole else [] if options.part_col == "none" else options.part_col.split(",")
        parts = [require_column(head.table, name.strip(), "--part-col") for name in given]
    else:
        parts = _parts(head, when, where, others)
    series = combined(where, *(head.encoded(name)[0] for name in parts))
    order = np.lexsort((seconds, series))
    order = order[(counts[order] >= 0) & ~np.isnan(seconds[order])]
    follows = (np.diff(series[order]) == 0) & (np.diff(seconds[order]) > 0)
    steps, later = np.diff(counts[order])[follows], order[1:][follows]
    values = options.values or (
        "totals" if _is_running(steps, counts[later], series[later], column) else "counts"
    )
    form = Form(
        values,
        options.stamp == "end" if options.stamp else _is_ending(head, time, place),
        options.stamp == "start" or (not options.stamp and _is_timed(head, time)),
        tuple(parts),
        _sums(head, counts, when, where, parts),
        Hidden.among(counts, options.hidden),
    )
    doubtful = values == "counts" and not options.values
    return form, doubtful and (is_named_level(column) or _is_steady(steps, counts[later], series[later]))


def is_named_level(name: str) -> bool:
    return names.has(name, _LEVEL) and not names.has(name, names.COUNTED)
