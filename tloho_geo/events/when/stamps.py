"""Columns of stamps, dates and clocks, turned into seconds.

Nothing here guesses a format from some rows and applies it to others: each value is read for what it is,
and the one thing that a value cannot say about itself, the order of day and month, is an argument.
"""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tloho_geo.events.numbers import read_numbers, to_floats
from tloho_geo.events.tables import as_text, is_blank, is_text
from tloho_geo.events.when import calendar_text
from tloho_geo.support.arrays import Bools, Floats

DAY = 86_400
_LATEST_CLOCK = DAY + DAY // 2  # in a service day, 25:10 is in the second hour of the next
_EXCEL_DAYS_TO_1970 = 25_569
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_STAMP = (
    r"^(?P<before>|.*?[^\d:+]|.*?\d{4}:)(?P<hour>\d{1,2}):(?P<minute>\d{1,2})"
    r"(?::(?P<second>\d{1,2})(?:[.,:]\d+)?)?(?P<after>|[^\d:].*)$"
)
_EDGE = r"(\d\d?)(?:[:.h](\d\d))? ?(?:([ap])\.?m?\.?|[시時时h]|uhr)?"
_BAND = re.compile(rf"{_EDGE} ?(?:-|–|~|to|bis|à) ?{_EDGE}[^\d:]*")
# Other ways to write a clock, each rewritten with colons.
_RESPELLINGS = (
    (r"^/Date\((-?\d+)(?:[+-]\d+)?\)/$", r"\1"),
    (r"^(\d{4}-\d\d-\d\d)(?:Z|[+-]\d\d:\d\d)$", r"\1"),
    (r"^((?:19|20)\d\d[01]\d[0-3]\d)[T _-]?([0-2]\d)([0-5]\d)([0-5]\d)(?:\.\d+)?(\D.*)?$", r"\1 \2:\3:\4\5"),
    (r"^((?:19|20)\d\d[01]\d[0-3]\d)[T _-]?([0-2]\d)([0-5]\d)(Z|[ +-].*)?$", r"\1 \2:\3\4"),
    (r"^((?:19|20)\d\d[01]\d[0-3]\d)[T _-]?([0-2]\d)$", r"\1 \2:00"),
    (r"(\d) ?[hHu時时시] ?(\d\d?)(?: ?[m分분] ?(\d\d?)[s秒초]?)?(?:[分분]|min|m)?$", r"\1:\2:0\3"),
    (r":0(\d\d)$", r":\1"),
    (r"^(.*\d{2}.*[ T_-])(\d\d?)[.-](\d\d)[.-](\d\d)(?:[.,]\d+)?( ?[A-Za-z+].*)?$", r"\1\2:\3:\4\5"),
    (r"^(.*\d{2}.*[ T])(\d\d?)\.(\d\d)( ?[A-Za-z+].*)?$", r"\1\2:\3\4"),
    (r"^(\d+[./-]\d+[./-]\d+[ T])([0-2]\d)([0-5]\d)$", r"\1\2:\3"),
    (r"^(\d+[./-]\d+[./-]\d+[ T])([0-2]\d)([0-5]\d)([0-5]\d)$", r"\1\2:\3:\4"),
    (r"^(\d+[./-]\d+[./-]\d+[ T]\d\d?)(Z?)$", r"\1:00\2"),
    (r"(^|[^\d:])(\d\d?) ?([AaPp]\.?[Mm]\.?)$", r"\1\2:00 \3"),
    (r"(^|[^\d:])(\d\d?) ?(?:[hH時时시]|Uhr)$", r"\1\2:00"),
)


class Stamps(NamedTuple):
    """Seconds since 1970, NaN where unreadable: on a clock, or in UTC where `absolute`."""

    seconds: Floats
    absolute: Bools


class Pieces(NamedTuple):
    """Text stamps, cut into a clock and the few distinct settings around it."""

    settings: pa.DictionaryArray
    hour: Floats  # NaN where there is no clock
    rest: Floats  # minutes and seconds, in seconds; NaN where they are impossible


def _cut_halves(text: pa.Array) -> Pieces | None:
    """The fast way, for "DATE CLOCK": many stamps have few distinct dates and clocks between them."""
    halves = pc.split_pattern(text, " ", max_splits=1)
    if len(halves.values) != 2 * len(text):
        return None
    dates, clocks = (pc.list_element(halves, at).dictionary_encode() for at in (0, 1))
    if (
        2 * len(clocks.dictionary) > len(text)
        or pc.any(pc.match_substring_regex(dates.dictionary, r"[:\n]")).as_py()
        or not pc.all(pc.match_substring_regex(clocks.dictionary, _STAMP)).as_py()
    ):
        return None
    around, hour, rest = cut(clocks.dictionary)
    rows = np.asarray(clocks.indices)
    settings = pc.binary_join_element_wise(
        dates.dictionary_decode(), around.dictionary_decode().take(rows), " "
    )
    return Pieces(settings.dictionary_encode(), hour[rows], rest[rows])


def _normalised(text: pa.Array) -> pa.Array:
    """NFKC. Arrow 22's own leaves Korean syllables in pieces."""
    if pc.all(pc.string_is_ascii(text)).as_py():
        return text
    distinct = text.dictionary_encode()
    plain = [unicodedata.normalize("NFKC", each) for each in distinct.dictionary.to_pylist()]
    return pa.array(plain, text.type).take(distinct.indices)


def cut(text: pa.Array) -> Pieces:
    """Cut trimmed stamps, none of them null."""
    if len(text) > 3_000 and (pieces := _cut_halves(text)):
        return pieces
    found = pc.extract_regex(text, _STAMP)
    if found.null_count:
        odd = found.is_null()
        others = _normalised(text.filter(odd))
        for pattern, replacement in _RESPELLINGS:
            others = pc.replace_substring_regex(others, pattern, replacement)
        text = pc.replace_with_mask(text, odd, others)
        found = pc.extract_regex(text, _STAMP)
    before, hour, minute, second, after = found.flatten()
    settings = pc.coalesce(pc.binary_join_element_wise(before, after, "|"), text)
    minutes, seconds = (to_floats(pc.utf8_lpad(piece, 1, "0").cast(pa.int8())) for piece in (minute, second))
    rest = np.where((minutes < 60) & (seconds <= 60), minutes * 60 + np.minimum(seconds, 59), np.nan)
    return Pieces(settings.dictionary_encode(), to_floats(hour.cast(pa.int8())), rest)


def _clock_seconds(hour: Floats, rest: Floats, half: Floats) -> Floats:
    hour = np.where((half > 0) & (hour <= 12), hour % 12 + 12 * (half == 2), hour)
    seconds = hour * 3600 + rest
    return _in_service_day(np.where((half == 1) & (hour > 12), np.nan, seconds))


def _in_service_day(seconds: Floats) -> Floats:
    """25:00 by itself is a code for unknown; among hours such as 24:00 it is a time."""
    runs_on = (seconds < DAY + 3600) | (seconds % 3600 > 0) | np.any(seconds // 3600 == 24)
    return np.where((seconds >= 0) & (seconds < _LATEST_CLOCK) & runs_on, seconds, np.nan)


def _settings(pieces: Pieces, order: str | None) -> Floats:
    """Each stamp's day, half of the day and offset."""
    read = [calendar_text.read_setting(text, order) for text in pieces.settings.dictionary.to_pylist()]
    return np.array(read, dtype=float).reshape(-1, 3)[np.asarray(pieces.settings.indices)].T


def _from_numbers(numbers: Floats) -> Stamps:
    """Epochs in seconds, milli-, micro- or nanoseconds, and spreadsheet day numbers, told by their size."""
    seconds = np.full(len(numbers), np.nan)
    for unit in (1, 1e3, 1e6, 1e9):
        fits = (numbers >= 3e8 * unit) & (numbers < 4.2e9 * unit)
        seconds[fits] = np.floor(numbers[fits] / unit)
    absolute = ~np.isnan(seconds)
    serial = (numbers > _EXCEL_DAYS_TO_1970) & (numbers < 73_000)
    seconds[serial] = np.round((numbers[serial] - _EXCEL_DAYS_TO_1970) * DAY)
    return Stamps(seconds, absolute)


def _from_typed(values: pa.Array) -> Stamps:
    if pa.types.is_date(values.type):
        values = values.cast(pa.timestamp("s"), safe=False)
    per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[values.type.unit]
    seconds = (np.asarray(values.cast(pa.int64()).fill_null(0)) // per_second).astype(float)
    if values.null_count:
        seconds[np.asarray(values.is_null())] = np.nan
    return Stamps(seconds, np.full(len(values), values.type.tz is not None))


def _from_iso(text: pa.Array) -> Stamps | None:
    """The fast way, for a batch that is strict ISO 8601 throughout, with offsets everywhere or nowhere."""
    text = pc.if_else(pc.equal(text, ""), None, text)
    first = next(filter(None, text[:50].to_pylist()), "")
    if not _ISO.match(first):
        return None
    if first.endswith(" UTC"):
        text = pc.replace_substring(text, " UTC", "Z")
    for zone in (None, "UTC"):
        try:
            text[:50].cast(pa.timestamp("us", zone))  # a failing cast is slow: find out on a few
            return _from_typed(text.cast(pa.timestamp("us", zone)))
        except pa.ArrowInvalid:
            continue
    return None


def _is_numeric(text: pa.Array) -> bool:
    return all(
        pc.all(pc.match_substring_regex(part, r"^(\d+\.?\d*)?$")).as_py() for part in (text[:50], text)
    )


def _may_be_dates(numbers: Floats) -> bool:
    """Whether any could be a date run together, such as 31012024 or 202401311345, rather than an epoch."""
    power = np.floor(np.log10(np.where(numbers > 1, numbers, 1)))
    return bool(np.any((np.abs(numbers / 10**power - 2) <= 0.1) | (power == 6) | (power == 7)))


def is_typed(values: pa.Array) -> bool:
    return bool(pa.types.is_timestamp(values.type) or pa.types.is_date(values.type))


def read_stamps(values: pa.Array, order: str | None = None, *, offsets: bool = True) -> Stamps:
    """Read dates, with or without a time of day. Without `offsets`, clocks are taken as they are written."""
    if is_typed(values):
        if not offsets and getattr(values.type, "tz", None):
            values = pa.array(values.to_pandas().dt.tz_localize(None))
        return _from_typed(values)
    if not is_text(values):
        figures = read_numbers(values)
        if not _may_be_dates(figures):
            return _from_numbers(figures)
        values = pa.array(np.where(np.abs(figures) < 9e18, figures, 0).astype(np.int64))
    elif (stamps := _from_iso(values)) is not None and (offsets or not stamps.absolute.any()):
        return stamps
    elif _is_numeric(values) and not _may_be_dates(figures := read_numbers(values)):
        return _from_numbers(figures)
    distinct = values.dictionary_encode(null_encoding="encode")
    pieces = cut(as_text(distinct.dictionary).fill_null(""))
    day, half, offset = _settings(pieces, order)
    clock = np.where(np.isnan(pieces.hour), 0, _clock_seconds(pieces.hour, pieces.rest, half))
    seconds, absolute = day * DAY + clock - np.nan_to_num(offset) * offsets, ~np.isnan(offset)
    unread = np.isnan(day)
    if unread.any():
        leftover = pieces.settings.filter(unread).dictionary_decode()
        seconds[unread], absolute[unread] = _from_numbers(read_numbers(leftover))
    rows = np.asarray(distinct.indices)
    return Stamps(seconds[rows], absolute[rows])


def date_texts(values: pa.Array) -> list[str]:
    """The distinct ways in which a column writes its dates, in order of appearance."""
    if is_typed(values) or not is_text(values) or _from_iso(values) is not None:
        return []
    return list(cut(as_text(values.unique()).drop_null()).settings.dictionary.to_pylist())


def clock_style(values: pa.Array) -> str:
    """What bare numbers mean in a column of clocks: 13, 1345, 134500, 13.45, 49500 or 0.573."""
    numbers = read_numbers(values)
    numbers = numbers[(numbers >= 0) & (numbers != 99) & (numbers != 9999)]  # codes for "unknown"
    if not len(numbers):
        return "hours"
    if np.any(numbers % 1):
        if numbers.max() <= 1:
            return "fraction"
        return "dotted" if np.all(np.round(numbers % 1 * 100, 6) < 60) else "hours"
    high = np.quantile(numbers, 0.99)
    if high <= 25 or (high < 36 and np.isin([23, 24, 25], numbers).all()):
        padded = is_text(values) and pc.max(pc.utf8_length(as_text(values))).as_py() == 4
        return "hhmm" if padded and not pc.any(pc.match_substring(values, ".")).as_py() else "hours"
    if high < 3600:
        return "hhmm"
    return "hhmmss" if np.mean((numbers % 100 < 60) & (numbers // 100 % 100 < 60)) > 0.98 else "seconds"


def _bare_clocks(numbers: Floats, style: str) -> Floats:
    if style in ("hours", "fraction", "seconds"):
        seconds = np.round(numbers * {"hours": 3600, "fraction": DAY, "seconds": 1}[style])
    else:
        digits = np.round(numbers * {"dotted": 10_000, "hhmm": 100, "hhmmss": 1}[style])
        minute, second = digits // 100 % 100, digits % 100
        seconds = np.where((minute < 60) & (second < 60), digits // 10_000 * 3600 + minute * 60 + second, -1)
    return _in_service_day(seconds)


def _band_start(text: str) -> str:
    """A band, "13:00-13:59", "13~14" or "11:00-12:00 PM", counts at its start."""
    if not (found := _BAND.fullmatch(text.lower())):
        return text
    hour, minute, half, last, _, last_half = found.groups()
    start = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    if last_half and not half:
        start = (int(last) % 12 + 12 * (last_half == "p") - (int(last) - start) % 12) % 24
    return f"{start}:{minute or '00'}"


def read_clocks(values: pa.Array, style: str = "hours") -> tuple[Floats, Floats]:
    """Seconds since midnight, and the offset from UTC where one is written."""
    if pa.types.is_duration(values.type):
        values, style = values.cast(pa.duration("s"), safe=False).cast(pa.int64()), "seconds"
    distinct = as_text(values).fill_null("").dictionary_encode()
    text = pc.replace_substring_regex(distinct.dictionary, r"^(\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3")
    text = pc.replace_substring_regex(text, r"^(\d\d?)\.(\d\d) ?([A-Za-z].*)$", r"\1:\2 \3")
    worded = pc.match_substring_regex(text, r"^\d.*(-|–|~|to|bis|à).*\d")
    if pc.any(worded).as_py():
        text = pc.replace_with_mask(text, worded, pa.array(map(_band_start, text.filter(worded).to_pylist())))
    text = pc.replace_substring_regex(text, r"^(\d\d?:\d\d:\d\d) ?[-–] ?\d\d?:\d\d:\d\d$", r"\1")
    pieces = cut(text)
    _, half, offset = _settings(pieces, None)
    bare = _bare_clocks(read_numbers(text), style)
    seconds = np.where(np.isnan(pieces.hour), bare, _clock_seconds(pieces.hour, pieces.rest, half))
    rows = np.asarray(distinct.indices)
    return seconds[rows], offset[rows]


def read_months(values: pa.Array) -> Floats:
    distinct = as_text(values).fill_null("").dictionary_encode()
    named = np.array(
        [calendar_text.month_number(text) for text in distinct.dictionary.to_pylist()], dtype=float
    )
    return np.where(np.isnan(named), read_numbers(distinct.dictionary), named)[np.asarray(distinct.indices)]


def read_calendar(year: pa.Array, month: pa.Array, day: pa.Array) -> Floats:
    """Midnights, from three columns."""
    y, m, d = read_numbers(year), read_months(month), read_numbers(day)
    y = np.where(y < 70, y + 2000, np.where(y < 100, y + 1900, y))
    valid = (y <= 9999) & (m >= 1) & (m <= 12) & (d >= 1) & (d <= 31) & (y % 1 + m % 1 + d % 1 == 0)
    months = np.where(valid, (y - 1970) * 12 + m - 1, 0).astype(np.int64).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(valid, d - 1, 0).astype(np.int64)
    return np.where(valid & (days.astype("datetime64[M]") == months), days.astype(np.int64) * DAY, np.nan)


def read_time_of_day(parts: Mapping[str, pa.Array], style: str) -> tuple[Floats, Floats]:
    """As `read_clocks`, for a clock whose minute, or AM and PM, may have columns of their own."""
    seconds, offset = read_clocks(parts["clock"], style)
    if "meridiem" in parts:
        letter = pc.utf8_slice_codeunits(pc.utf8_lower(as_text(parts["meridiem"])), 0, 1)
        half = to_floats(pc.index_in(letter, pa.array(["a", "p"]))) + 1
        seconds = _clock_seconds(seconds // 3600, seconds % 3600, half)
    if "minute" in parts:
        seconds = with_minutes(seconds, parts["minute"])
    return seconds, offset


def with_minutes(seconds: Floats, values: pa.Array) -> Floats:
    minute = np.where(is_blank(values), 0, read_numbers(values))
    return np.where((minute >= 0) & (minute < 60), seconds - seconds % 3600 + minute * 60, np.nan)
