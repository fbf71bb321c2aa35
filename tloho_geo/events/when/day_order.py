"""Whether 01/02/2024 is in January or February, decided from the whole input."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from tloho_geo.events.tables import Table
from tloho_geo.events.when import calendar_text, stamps
from tloho_geo.events.when.columns import other_dates

WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MONTH_FIRST_ZONES = re.compile(
    "America/(New_York|Chicago|Denver|Los_Angeles|Phoenix|Detroit|Anchorage|Boise|Indiana|Kentucky)|Honolulu"
)
_ENOUGH_PROOFS = 3  # distinct dates: one might be a slip of the keyboard


@dataclass(frozen=True)
class Evidence:
    """The orders that a table's dates allow."""

    orders: tuple[str, ...]
    example: str
    spans: dict[str, int]  # days from the first date to the last, under each order
    dotted: bool


def _weigh(readings: dict[str, dict[str, int]]) -> tuple[tuple[str, ...], int]:
    """The orders that read the most dates, and by how many they lead."""
    votes = Counter(order for days in readings.values() for order in days)
    most = max(votes.values(), default=0)
    leading = tuple(order for order in calendar_text.ORDERS if most and votes[order] == most)
    return leading, most - max(
        (votes[order] for order in calendar_text.ORDERS if order not in leading), default=0
    )


def _readings(table: Table, columns: Sequence[str]) -> dict[str, dict[str, int]]:
    """Read dates until they prove an order, or to the end."""
    readings: dict[str, dict[str, int]] = {}

    def add(values: pa.Array) -> None:
        readings.update(
            {text: days for text in stamps.date_texts(values) if (days := calendar_text.possible_days(text))}
        )

    def is_proven() -> bool:
        orders, lead = _weigh(readings)
        return lead >= _ENOUGH_PROOFS and not {"dmy", "mdy"} <= set(orders)

    samples = [table.sample(column) for column in columns]
    for sample in samples:
        add(sample)
    if (readings or not all(map(len, samples))) and not is_proven():
        for batch in table.batches(columns):
            for values in batch.columns.values():
                add(values)
            if is_proven():
                break
    return readings


def _witnessed(table: Table, columns: Sequence[str], example: str) -> set[str]:
    """The orders allowed by the table's other date columns, where they are punctuated the same way."""
    others = [name for name in other_dates(table) if name not in columns]
    marks = re.sub(r"\d+", r"\\d+", re.escape(example))
    readings = _readings(table, others) if others else {}
    return set(_weigh({text: days for text, days in readings.items() if re.search(marks, text)})[0])


def gather(table: Table, columns: Sequence[str]) -> Evidence | None:
    """What a table says about the order of its dates; None if none of them depends on it."""
    readings = _readings(table, columns)
    if not readings:
        return None
    orders = _weigh(readings)[0]
    days = {order: [found[order] for found in readings.values() if order in found] for order in orders}
    spans = {order: max(found) - min(found) for order, found in days.items()}
    if (
        "ymd" in orders
        and len(orders) > 1
        and spans["ymd"] >= min(spans[o] for o in orders if o != "ymd") > 0
    ):
        orders = orders[:-1]  # a short year stands last, unless the dates lie closer together otherwise
    differing = [text for text, found in readings.items() if len({found.get(order) for order in orders}) > 1]
    example = re.search(r"\d[\d\s./-]*\d", (differing or list(readings))[0])
    if len(orders) > 1 and not differing:
        return Evidence((), "", spans, dotted=False)
    shown = example[0] if example else ""
    if len(orders) > 1:
        allowed = _witnessed(table, columns, shown)
        orders = tuple(order for order in orders if order in allowed) or orders
    return Evidence(orders, shown, spans, dotted=bool(re.fullmatch(r"\d+\. ?\d+\. ?\d+", shown)))


def settle(
    found: Evidence | None, proven: set[str], name: str, zone: str
) -> tuple[str | None, str | None, str | None]:
    """A table's order, with a note on it or the question that it leaves open."""
    if found is None or not found.orders:
        return next(iter(proven)) if len(proven) == 1 else None, None, None
    orders = found.orders
    if len(orders) > 1 and len(proven) == 1 and proven <= set(orders):
        orders = tuple(proven)
    if len(orders) == 1:
        return (
            orders[0],
            f"Dates are written {WORDS[orders[0]]}, as other orders would give impossible dates.",
            None,
        )
    if found.dotted and not proven and orders == ("dmy", "mdy"):
        return (
            "dmy",
            "Dates with full stops were read day first, as is usual. --date-order changes that.",
            None,
        )
    usual = "mdy" if _MONTH_FIRST_ZONES.search(zone) else "dmy"
    guess = min(orders, key=lambda order: (found.spans[order], order != usual))
    choices = " or ".join(f"--date-order {order}" for order in orders)
    question = (
        f"{name}: dates such as {found.example!r} are ambiguous: they could be "
        f"{' or '.join(WORDS[order] for order in orders)}, and no date settles it. Set {choices}."
    )
    return guess, f"For now, dates are shown as if written {WORDS[guess]}.", question
