"""The calendar half of a time stamp, as people write it. Plain Python: an input has few distinct dates."""

import functools
import re
from datetime import date
from typing import NamedTuple

from tloho_geo.events.names import fold

ORDERS = ("dmy", "mdy", "ymd")
_EPOCH = date(1970, 1, 1).toordinal()
_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari gener tammikuuta stycznia ledna ocak января jänner",
    "february februar février febrero febbraio fevereiro februari helmikuuta lutego února şubat февраля",
    "march märz maerz mrz mars marzo março maart mrt marts maaliskuuta marca března mart марта maret",
    "april avril abril aprile huhtikuuta kwietnia dubna nisan апреля",
    "may mai mayo maggio maio mei maj maig toukokuuta maja května mayıs мая май",
    "june juni juin junio giugno junho juny kesäkuuta czerwca června haziran июня июнь",
    "july juli juillet julio luglio julho juliol heinäkuuta lipca července temmuz июля июль",
    "august août agosto augustus augusti elokuuta sierpnia srpna ağustos августа agustus",
    "september septembre septiembre settembre setembro setiembre syyskuuta września září eylül сентября",
    "october oktober octobre octubre ottobre outubro lokakuuta października října ekim октября",
    "november novembre noviembre novembro marraskuuta listopada listopadu kasım ноября",
    "december dezember décembre diciembre dicembre dezembro desember joulukuuta grudnia prosince "
    "aralık декабря",
)
# Hours from UTC. CST, IST, BST and AST each name several zones, and only the city can tell which.
_ZONES = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2,
    "eest": 3, "msk": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "edt": -4,
    "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8,
}  # fmt: skip
_OFFSET = re.compile(r"(?:(?<=\|)|(?<=\s)|(?<=utc)|(?<=gmt))([+-])(\d{1,2}):?(\d\d)?(?![\d/.-])")
_MORNING = re.compile(r"(?<![a-z])a\.? ?m(?![a-z])|\| ?a$|午前|上午|오전|π\.?μ")
_EVENING = re.compile(r"(?<![a-z])p\.? ?m(?![a-z])|\| ?p$|午後|下午|오후|μ\.?μ")
_ERAS = {"令和": 2018, "平成": 1988}


class Setting(NamedTuple):
    """What surrounds the clock in a stamp."""

    day: int | None  # since 1970
    half: int  # 0 on a 24-hour clock, 1 for AM, 2 for PM
    offset: int | None  # seconds east of UTC


@functools.cache
def _months() -> dict[str, int]:
    """Month names and every abbreviation of them that fits one month only."""
    found: dict[str, set[int]] = {}
    for number, spellings in enumerate(_MONTH_NAMES, 1):
        for name in fold(spellings).split():
            for length in range(3, len(name) + 1):
                found.setdefault(name[:length], set()).add(number)
    return {name: min(numbers) for name, numbers in found.items() if len(numbers) == 1} | {"mar": 3}


def month_number(text: str) -> int | None:
    name = fold(text).strip(" .月월")
    return int(name) if name.isdecimal() and len(name) < 3 else _months().get(name)


def _full_year(digits: str) -> int | None:
    year = int(digits)
    if len(digits) == 2:
        return year + (2000 if year < 70 else 1900)
    if len(digits) == 3:
        return year + 1911 if 90 <= year <= 150 else None  # Taiwan's calendar
    if len(digits) != 4:
        return None
    return year - 543 if 2500 <= year <= 2600 else year  # Thailand's


def _day(year: str, month: str | int, day: str) -> int | None:
    if len(day) > 2:
        return None
    try:
        return date(_full_year(year) or 0, int(month), int(day)).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return None


def _readings(text: str) -> dict[str, int | None]:
    """The day under each order that could apply; under "" where the writing leaves no choice."""
    for era, first in _ERAS.items():
        if dated := re.search(rf"{era}(\d\d?|元)", text):
            text = text.replace(dated[0], str(first + int(dated[1].replace("元", "1"))))
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 1 and len(numbers[0]) in (7, 8) and not re.search(r"[a-su-z]", text):
        digits = numbers[0].zfill(8)
        if digits[:2] in ("19", "20") and (day := _day(digits[:4], digits[4:6], digits[6:])) is not None:
            return {"": day}
        if digits[4:6] not in ("19", "20"):
            return {}
        numbers = [digits[:2], digits[2:4], digits[4:]]
    if len(numbers) == 2:
        # The last name wins: in "mar. 5 janv. 2021" the first is a Tuesday.
        months = [month for word in re.findall(r"[^\W\d_]+", text) if (month := _months().get(word))]
        first, second = numbers
        year, day_text = (first, second) if len(first) == 4 else (second, first)
        return {"": _day(year, months[-1], day_text)} if months else {}
    if len(numbers) != 3:
        return {}
    a, b, c = numbers
    if len(a) > 2 or "年" in text or "년" in text:
        return {"": _day(a, b, c)}
    readings = {"dmy": _day(c, b, a), "mdy": _day(c, a, b)}
    return readings | {"ymd": _day(a, b, c)} if len(c) <= 2 else readings


@functools.lru_cache(maxsize=65_536)
def _split(text: str) -> tuple[dict[str, int | None], int, int | None]:
    if len(text) > 100:
        return {}, 0, None
    text = re.sub(r"\[[\w/+-]+\]|\([^\d]*\)", " ", fold(text).replace("−", "-")).strip()
    half = 2 if _EVENING.search(text) else 1 if _MORNING.search(text) else 0
    offset = None
    clock = text.find("|")
    if clock >= 0 and (found := _OFFSET.search(text, clock)):
        hours, minutes = int(found[2]), int(found[3] or 0)
        if hours > 14 or minutes > 59:
            return {}, 0, None
        offset = (hours * 3600 + minutes * 60) * (-1 if found[1] == "-" else 1)
        text = text[: found.start()] + " " + text[found.end() :]
    elif clock >= 0:
        zones = [_ZONES[word] for word in re.findall(r"[a-z]+", text[clock:]) if word in _ZONES]
        offset = zones[0] * 3600 if zones else None
    return _readings(text), half, offset


def read_setting(text: str, order: str | None) -> Setting:
    """Read a stamp whose clock has been replaced by "|". With no order, any valid reading will do."""
    readings, half, offset = _split(text)
    if "" in readings:
        return Setting(readings[""], half, offset)
    if order:
        return Setting(readings.get(order), half, offset)
    return Setting(next((day for day in readings.values() if day is not None), None), half, offset)


def possible_days(text: str) -> dict[str, int]:
    """The valid readings of a date that depends on the order; empty for any other text."""
    return {order: day for order, day in _split(text)[0].items() if order and day is not None}
