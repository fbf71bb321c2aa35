"""Weeks and months that are named and not dated: 2023-W23, Jun 2023, or a year beside a number."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from tloho_geo.errors import InputError
from tloho_geo.events import names
from tloho_geo.events.tables import Table, as_text
from tloho_geo.events.when import calendar_text
from tloho_geo.events.when.stamps import DAY
from tloho_geo.support.arrays import Floats, Ints

_WEEK = names.vocabulary(
    "week wk se epiweek mmwrweek isoweek yearweek weeknum woche kw kalenderwoche meldewoche semana setmana "
    "semaine settimana uke uge vecka viikko tydzień 週 周"
)
_MONTH = names.PARTS["month"] | names.vocabulary("yearmonth yyyymm")
_FROM_SUNDAY = names.vocabulary("epi epiweek epidemiological epidemiologica mmwr mmwrweek cdc")
_YEAR = r"((?:19|20)\d\d)"
_MARK = r"(?:w|wk|week|kw|s|se|ew)"


def _label(text: str, unit: str, *, bare: bool) -> tuple[float, float]:
    """A year, and a week or month of it. A `bare` number is taken only where a name says which it is."""
    text = re.sub(r"[\s_/.,-]+", " ", names.fold(text)).strip()
    mark = (_MARK if unit == "week" else "m") + "?" * bare
    if found := re.fullmatch(rf"{_YEAR} ?(?:{mark}) ?(\d\d?)", text):
        return int(found[1]), int(found[2])
    if found := re.fullmatch(rf"(?:{mark}) ?(\d\d?) {_YEAR}", text):
        return int(found[2]), int(found[1])
    if unit == "month" and (found := re.fullmatch(rf"(\D+) {_YEAR}|{_YEAR} (\D+)", text)):
        return int(found[2] or found[3]), calendar_text.month_number(found[1] or found[4]) or np.nan
    return np.nan, np.nan


def _each(values: pa.Array) -> tuple[list[str], Ints]:
    distinct = as_text(values).fill_null("").dictionary_encode()
    return distinct.dictionary.to_pylist(), np.asarray(distinct.indices)


def _number(text: str, unit: str) -> float:
    if found := re.fullmatch(r"\D{0,8}(\d{1,4})(?:\.0+)?", text):
        return int(found[1])
    return (calendar_text.month_number(text) if unit == "month" else None) or np.nan


def read_periods(parts: Mapping[str, pa.Array], sunday: bool = False) -> Floats:
    """The midnight at which each starts. `parts` has a week or a month, and perhaps a year."""
    unit = "week" if "week" in parts else "month"
    texts, rows = _each(parts[unit])
    if "year" in parts:
        years, year_of = _each(parts["year"])
        year = np.array([_number(each, "year") for each in years])[year_of]
        number = np.array([_number(each, unit) for each in texts])[rows]
    else:
        year, number = np.array([_label(each, unit, bare=True) for each in texts]).reshape(-1, 2)[rows].T
    valid = (year >= 1900) & (year <= 2100) & (number >= 1) & (number <= (53 if unit == "week" else 12))
    year, number = (np.where(valid, each, 1).astype(np.int64) for each in (year - 1970, number - 1))
    if unit == "month":
        day = (year * 12 + number).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    else:
        day = _first_week(year, sunday) + 7 * number
        valid &= day < _first_week(year + 1, sunday)
    return np.where(valid, day * DAY, np.nan)


def _first_week(year: Ints, sunday: bool) -> Ints:
    """Under either rule it holds 4 January. Day 0 was a Thursday."""
    fourth = year.astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64) + 3
    return np.asarray(fourth - (fourth + 3 + sunday) % 7)


def unit_of(texts: Sequence[str], name: str = "") -> str | None:
    """Whether most of these label weeks or months. 2023-06 is a month, unless others go beyond 12."""
    hinted = {"week": names.has(name, _WEEK), "month": names.has(name, _MONTH | names.DATE)}
    for unit, bare in (("week", hinted["week"]), ("month", True), ("week", True)):
        own = [text for text in texts if hinted[unit] or not text.isdecimal()]  # else they may be ids
        numbers = np.array([_label(text, unit, bare=bare)[1] for text in own])
        read = numbers[~np.isnan(numbers)]
        if 2 * len(read) > len(texts) and np.quantile(read, 0.9) <= (12 if unit == "month" else 53):
            return unit
    return None


def find_period(table: Table, columns: Sequence[str]) -> dict[str, str]:
    """The roles of those columns that name each row's week or month, if any do."""
    years = [name for name in columns if names.part(name) == "year" or "year" in names.words(name)]
    found: list[dict[str, str]] = []
    for name in columns[:200]:
        named = "week" if names.has(name, _WEEK) else "month" if names.part(name) == "month" else None
        if not (
            named or names.is_timely(name) or name in years or len(columns) == 1 or "period" in name.lower()
        ):
            continue
        if unit := unit_of(_each(table.sample(name))[0][:200], name):
            found.append({unit: name})
        elif named and not names.has(name, names.PARTS["day"]):
            found += [{"year": year, named: name} for year in years if year != name]
    fitting = (roles for roles in found if _fits(table, roles))
    return max(fitting, key=lambda roles: ("week" in roles, _kin(roles)), default={})


def _kin(roles: dict[str, str]) -> bool:
    """Whether the year is the week's own, as "MMWR year" is, and not the calendar's."""
    words = [set(names.words(name)) for name in roles.values()]
    return bool(words[0] & words[-1])


def _fits(table: Table, roles: dict[str, str]) -> bool:
    size = min(len(table.sample(name)) for name in roles.values())
    parts = {role: table.sample(name)[:size] for role, name in roles.items()}
    if (
        "year" in roles
        and "week" in roles
        and 0 in [_number(each, "week") for each in _each(parts["week"])[0]]
    ):
        raise InputError(
            f"{table.name}: {roles['week']!r} has a week 0, so its weeks are neither ISO nor epidemiological "
            "ones. Add a column with each week's first date."
        )
    return bool(2 * np.sum(~np.isnan(read_periods(parts))) > size)


def starts_on_sunday(roles: Mapping[str, str]) -> bool:
    name = roles.get("week", "")
    return names.has(name, _FROM_SUNDAY) and "iso" not in names.words(name)
