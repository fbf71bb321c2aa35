"""The rows that --where keeps."""

import operator
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from tloho_geo.errors import InputError
from tloho_geo.events import names
from tloho_geo.events.numbers import looks_grouped, read_numbers
from tloho_geo.events.tables import Table, as_text, find_column, require_column
from tloho_geo.events.when import stamps
from tloho_geo.support.arrays import Bools, Floats

_ORDERS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip


class Condition(NamedTuple):
    column: str
    sign: str
    values: list[str]  # alternatives, for = and !=
    grouped: bool = False  # 1,200 is over a thousand

    def passes(self, column: pa.Array, order: str | None, seen: dict[str, None]) -> Bools:
        """`order` is that of the table's dates. `seen` gathers some of the column's values."""
        distinct = as_text(column).fill_null("").dictionary_encode()
        texts = distinct.dictionary
        if len(seen) < 50:
            seen.update(dict.fromkeys(texts[:50].to_pylist()))
        passes = (
            self._compare(texts, order) if self.sign in _ORDERS else self._equal(texts) == (self.sign == "=")
        )
        return np.asarray(passes[np.asarray(distinct.indices)])

    def _equal(self, texts: pa.Array) -> Bools:
        """As text, whatever the case and accents, or as numbers."""
        accepted = {names.fold(text) for text in as_text(pa.array(self.values)).to_pylist()}
        numbers = read_numbers(pa.array(self.values))
        same = np.array([names.fold(text) in accepted for text in texts.to_pylist()], bool)
        return np.asarray(same | np.isin(read_numbers(texts), numbers[np.abs(numbers) < 2**53]))

    def _compare(self, texts: pa.Array, order: str | None) -> Bools:
        """A blank passes no comparison."""
        bound = self.values[0]
        if _is_date(bound):
            held, limit = (_moments(each, way) for each, way in ((texts, order), (pa.array([bound]), None)))
            held = held if ":" in bound else held // stamps.DAY * stamps.DAY
        elif _is_clock(bound):
            held, limit = stamps.read_clocks(texts)[0], stamps.read_clocks(pa.array([bound]))[0]
        else:
            held, limit = read_numbers(texts, grouped=self.grouped), read_numbers(pa.array([bound]))
        return np.asarray(_ORDERS[self.sign](held, limit[0]))


def _moments(texts: pa.Array, order: str | None) -> Floats:
    return stamps.read_stamps(texts, order, offsets=False).seconds


def _is_clock(text: str) -> bool:
    return bool(re.fullmatch(r"[0-2]?\d:[0-5]\d", text))


def _is_date(text: str) -> bool:
    return bool(re.match(r"\d{4}-\d\d-\d\d", text)) and not np.isnan(_moments(pa.array([text]), None)[0])


def _split(table: Table, text: str) -> tuple[str, str, str]:
    """Names and values may hold signs too, so the cut is where a column's name ends."""
    cuts = [(at, "=") for at, letter in enumerate(text) if letter == "="]
    others = [(found.start(), found[0]) for found in re.finditer("!=|[<>]=?", text)]
    named = (cut for cut in (*cuts, *others) if find_column(table, text[: cut[0]].strip()))
    at, sign = next(named, min(*cuts, *others, (len(text), "")))
    return require_column(table, text[:at].strip(), "--where"), sign, text[at + len(sign) :].strip()


def read_conditions(table: Table, where: Sequence[str]) -> list[Condition]:
    listed: dict[tuple[str, str], list[str]] = defaultdict(list)
    compared = []
    for column, sign, value in (_split(table, text) for text in where):
        if sign not in _ORDERS:
            listed[column, sign].append(value)
            continue
        if not (_is_date(value) or _is_clock(value)) and not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)", value):
            raise InputError(
                f"--where compares {column!r} with a number such as 2.5, a date such as 2024-01-31 or a "
                f"time such as 07:00, not {value!r}. For text, use = or !=."
            )
        compared.append(Condition(column, sign, [value], looks_grouped(table.sample(column), whole=False)))
    return [Condition(*key, values) for key, values in listed.items()] + compared
