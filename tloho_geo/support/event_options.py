"""What a user can settle about an events file. Each field is the command-line flag of the same name."""

import codecs
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from tloho_geo.errors import InputError

MONTH = 43_830  # minutes in the mean one. As a period it stands for calendar months
READING_CHOICES = {
    "at": ("start", "end", "both"),
    "date_order": ("dmy", "mdy", "ymd"),
    "point_order": ("lonlat", "latlon"),
    "across": ("places", "destinations", "times", "dates", "none"),
    "stamp": ("start", "end"),
    "week_start": ("monday", "sunday"),
    "values": ("counts", "totals", "rises", "falls"),
}
_TEXTS = (
    "time_col", "x_col", "y_col", "point_col", "count_col", "crs", "tz", "source_tz", "at", "date_order",
    "sheet", "encoding", "place_col", "place_key", "distinct", "point_order",
    "across", "stamp", "period", "day_start", "week_start", "values", "hidden", "part_col",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class EventOptions:
    """Overrides for what is otherwise recognised from the input."""

    time_col: str | None = None  # one name, or several joined by commas
    x_col: str | None = None
    y_col: str | None = None
    point_col: str | None = None  # WKT or "(lat, lon)"
    point_order: str | None = None  # lonlat or latlon, in a column of points
    place_col: str | None = None  # the ids of zones or stations; for trips, START,END names both
    place_key: str | None = None  # the column of the places file that holds those ids
    count_col: str | None = None  # "none" counts every row once
    crs: str | None = None
    tz: str | None = None  # the city's zone
    source_tz: str | None = None  # the zone that the stamps were written in, or "local"
    at: str | None = None  # start (the default), end or both
    date_order: str | None = None  # dmy, mdy or ymd
    where: tuple[str, ...] = ()  # "COLUMN=VALUE", or with !=, <, <=, > or >=
    distinct: str | None = None  # count once: an id's column, "rows" or "time-place"
    drop_point: tuple[str, ...] = ()  # "LON,LAT"
    drop_time: tuple[str, ...] = ()  # "00:00" on every day, or "2017-09-15 09:00"
    max_count: int | None = None  # rows that count more are left out
    sheet: str | None = None  # a sheet or layer; "*" takes them all
    encoding: str | None = None
    allow_outside: bool = False  # go on when most events lie beyond the network
    across: str | None = None  # what a table has a column for each of
    stamp: str | None = None  # whether a reading's stamp is its start or its end
    period: str | None = None  # that every reading covers: "15min", "4h", "1d", "1w" or "month"
    day_start: str | None = None  # "04:00": earlier clocks are those of the next morning
    week_start: str | None = None  # of numbered weeks: monday (ISO) or sunday (epidemiological)
    values: str | None = None  # counts, running totals, or a level of which the rises or falls are counted
    hidden: str | None = None  # the mark of a hidden small count; "blank" or "none"
    part_col: str | None = None  # the columns that tell a place's devices or directions apart, or "none"
    as_listed: bool = False  # no place is a total, a platform or the successor of another

    def __post_init__(self) -> None:
        for name in _TEXTS:
            object.__setattr__(self, name, _text(name, getattr(self, name)))
        object.__setattr__(self, "where", _conditions(self.where))
        object.__setattr__(self, "drop_point", _each(self.drop_point, parse_point))
        object.__setattr__(self, "drop_time", _each(self.drop_time, parse_stamp))
        if self.max_count is not None:
            if not re.fullmatch(r"[1-9][0-9]{0,17}", str(self.max_count).strip()):
                raise InputError(f"--max-count must be a whole number from 1, not {self.max_count!r}.")
            object.__setattr__(self, "max_count", int(self.max_count))
        for name in ("allow_outside", "as_listed"):
            if not isinstance(value := getattr(self, name), bool):
                raise InputError(f"--{name.replace('_', '-')} is true or false, not {value!r}.")
        if self.period:
            parse_period(self.period)
        if self.day_start:
            parse_day_start(self.day_start)
        if (self.x_col is None) != (self.y_col is None):
            raise InputError("--x-col and --y-col go together: name both, or neither.")
        if self.point_col and self.x_col:
            raise InputError("Give the place either with --point-col or with --x-col and --y-col, not both.")
        if self.x_col and self.x_col == self.y_col:
            raise InputError("--x-col and --y-col name the same column. If it holds both, use --point-col.")
        if self.tz:
            _check_zone("--tz", self.tz)
        if self.source_tz and self.source_tz != "local":
            _check_zone("--source-tz", self.source_tz)
        if self.encoding:
            _check_encoding(self.encoding)
        if self.crs:
            _check_crs(self.crs)


def _text(name: str, value: object) -> str | None:
    flag = "--" + name.replace("_", "-")
    if name in ("crs", "sheet", "day_start", "hidden") and type(value) is int:  # TOML: crs = 27700
        value = str(value)
    if value is None:
        return None
    if not isinstance(value, str):
        raise InputError(f"{flag} must be text, not {value!r}.")
    text = value.strip()
    if text and name in READING_CHOICES:
        text = text.lower()
        if text not in READING_CHOICES[name]:
            raise InputError(f"{flag} must be one of {', '.join(READING_CHOICES[name])}, not {value!r}.")
    return text or None


def _conditions(where: object) -> tuple[str, ...]:
    conditions = (where,) if isinstance(where, str) else where or ()
    if not isinstance(conditions, list | tuple):
        raise InputError(f"--where takes COLUMN=VALUE, not {where!r}.")
    for condition in conditions:
        if not isinstance(condition, str) or not re.search("[=<>]", condition.strip()[1:]):
            raise InputError(
                f'--where takes COLUMN=VALUE or a comparison such as "Injured>0", not {condition!r}.'
            )
    return tuple(conditions)


def _each(given: object, parse: Callable[[str], object]) -> tuple[str, ...]:
    listed = given if isinstance(given, list | tuple) else [] if given in (None, "") else [given]
    texts = tuple(str(each).strip() for each in listed)
    for text in texts:
        parse(text)
    return texts


def parse_point(text: str) -> tuple[float, float]:
    number = r"([+-]?\d{1,3}(?:\.\d+)?)"
    found = re.fullmatch(rf"[(\[]?{number}\s*[,; ]\s*{number}[)\]]?", text.replace("−", "-"))
    if not found or max(abs(float(found[1])), abs(float(found[2]))) > 180:
        raise InputError(f'--drop-point takes LON,LAT in degrees, as in "-1.54,53.796", not {text!r}.')
    return float(found[1]), float(found[2])


def parse_stamp(text: str) -> tuple[int, bool]:
    """Minutes since 1970 or, for a time of day, since midnight; and whether it is a time of day."""
    found = re.fullmatch(r"(?:(\d{4}-\d\d-\d\d)[ T])?(\d\d?:\d\d)(?::00)?", text)
    try:
        stamp = datetime.fromisoformat(f"{found[1] or '1970-01-01'} {found[2]:0>5}" if found else "")
    except ValueError:
        raise InputError(
            f'--drop-time takes a time of day such as 00:00, or a stamp such as "2017-09-15 09:00", '
            f"not {text!r}."
        ) from None
    return (stamp - datetime(1970, 1, 1)) // timedelta(minutes=1), "-" not in text


def parse_period(text: str) -> int:
    """Minutes."""
    if text.lower() in ("month", "1month"):
        return MONTH
    found = re.fullmatch(r"([1-9]\d{0,3})? ?(min|h|d|w)[a-z]*", text.lower())
    minutes = int(found[1] or 1) * {"min": 1, "h": 60, "d": 1440, "w": 10_080}[found[2]] if found else 0
    if not minutes or (minutes % 1440 and 1440 % minutes):
        raise InputError(
            f"--period takes whole days or an even part of one, such as 15min, 4h, 1d, 1w or month, "
            f"not {text!r}."
        )
    return minutes


def parse_day_start(text: str) -> int:
    """Seconds since midnight."""
    if not (found := re.fullmatch(r"([01]?\d|2[0-3])(?::([0-5]\d))?", text)):
        raise InputError(f"--day-start takes a time of day such as 04:00, not {text!r}.")
    return int(found[1]) * 3600 + int(found[2] or 0) * 60


def _check_zone(flag: str, name: str) -> None:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"{flag} {name!r} is not a time zone. Use a name such as Europe/London, America/New_York or UTC."
        ) from None


def _check_encoding(name: str) -> None:
    try:
        "a".encode(name)  # unlike a look-up, this also refuses codecs such as zip and hex
        codecs.getincrementaldecoder(name)
    except (LookupError, ValueError):
        raise InputError(f"--encoding {name!r} is unknown. Try utf-8, cp1252, cp1250 or shift_jis.") from None


def _check_crs(name: str) -> None:
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(name)
    except pyproj.exceptions.CRSError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise InputError(f"--crs {name!r} is not a map coordinate system. Give a code such as EPSG:27700.")
