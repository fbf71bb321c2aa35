"""Numbers, coordinates and points, from text in any usual spelling."""

import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tloho_geo.events.tables import as_text, is_text
from tloho_geo.support.arrays import Floats

_MISSING = pa.array(["", " ", "NA", "N/A", "NULL", "null", "None"])
_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?$"
_GROUPED = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_FIGURE = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"([NSEWO])?\s*([+-])?({_FIGURE})\s*[°ºod:]?\s*(?:(?<=[°ºod:\s])({_FIGURE})\s*['′’m:]?\s*"
    rf"(?:(?<=['′’m:\s])({_FIGURE})\s*(?:[\"”s]|''|′′)?)?)?\s*([NSEWO])?"
)
_NUMBER = r"[+-]?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?"
_A, _B = rf"(?P<a>{_NUMBER})", rf"(?P<b>{_NUMBER})"
_X, _Y = r"\b(?:longitude|lon|lng|x)[\"': =]+", r"\b(?:latitude|lat|y)[\"': =]+"
# Each spelling of a point, and whether it fixes x before y. Otherwise latitude usually comes first.
_POINTS = (
    (rf"(?i)^(?:SRID=\d+;)? *(?:MULTI)?POINT *Z?M? *\(+ *{_A}(?:, *| +){_B}[-+\d. e]*\)+$", True),
    (r"(?i)^POINT *\( *(?P<a>-?\d+,\d+) +(?P<b>-?\d+,\d+) *\)$", True),
    (rf"^\[\s*\[ *{_A} *, *{_B}[^\[]*\]", True),  # a route's first point
    (rf"^c\({_A}, *{_B}\)$", True),
    (rf"(?s)^(?:.*[\s,]\(|[(\[]?) *{_A}°? *(?:[,;/|]\s*| ){_B}°? *[)\]]?$", False),
    (r"^[(\[]? *(?P<a>-?\d+,\d+) *(?:[;/|] *|,? +|,)(?P<b>-?\d+,\d+) *[)\]]?$", False),
    (rf"^\{{[^\[]*coordinates\W+\[ *{_A} *, *{_B}[^\[]*$", True),
    (rf"(?is){_X}{_A}.*{_Y}{_B}", True),
    (rf"(?is){_Y}{_B}.*{_X}{_A}", True),
    (r"^\(?(?P<b>\d[^A-Z]*[NS])[ ,;]*(?P<a>\d[^A-Z]*[EW])\)?$", True),
)


def to_floats(values: pa.Array) -> Floats:
    """A numeric column as a new array, with NaN for null."""
    return np.array(values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))


def _tidy(text: pa.Array, *, grouped: bool) -> Floats:
    """Read decimal commas, marks between thousands and typographic signs."""
    text = pc.replace_substring_regex(as_text(text), r"^[−–]", "-")
    if not pc.all(pc.string_is_ascii(text)).as_py():
        wide = pc.match_substring_regex(text, r"[\x{ff10}-\x{ff19}]")  # full-width digits
        text = pc.if_else(wide, pc.utf8_normalize(text, "NFKC"), text)
    if grouped:
        text = pc.if_else(
            pc.match_substring_regex(text, _GROUPED), pc.replace_substring_regex(text, "[.,]", ""), text
        )
    for pattern, mark in (
        (r"^[+-]?\d{1,3}([ '’\x{a0}\x{202f}\x{2009}]\d{3})+([.,]\d*)?$", r"[ '’\x{a0}\x{202f}\x{2009}]"),
        (r"^[+-]?\d{1,3}((,\d{3})+\.\d*|(,\d{3}){2,})$", ","),
        (r"^[+-]?\d{1,3}((\.\d{3})+,\d*|(\.\d{3}){2,})$", r"\."),
    ):
        marked = pc.match_substring_regex(text, pattern)
        if pc.any(marked).as_py():
            text = pc.if_else(marked, pc.replace_substring_regex(text, mark, ""), text)
    text = pc.replace_substring(text, ",", ".")
    return to_floats(pc.if_else(pc.match_substring_regex(text, _PLAIN), text, None))


def _read_text(text: pa.Array, *, grouped: bool) -> Floats:
    """Try the two commonest spellings, which Arrow reads directly, before the slow and thorough way."""
    filled = pc.if_else(pc.is_in(text, _MISSING), None, text)
    if grouped and pc.all(pc.ascii_is_decimal(filled)).as_py():
        return to_floats(filled)
    for mark in () if grouped else ".,":
        try:
            for part in (filled[:50], filled):  # a failing cast is slow: find out on a few
                numbers = to_floats(part if mark == "." else pc.replace_substring(part, ",", "."))
            return numbers
        except pa.ArrowInvalid:
            continue
    return _tidy(text, grouped=grouped)


def read_numbers(values: pa.Array, *, grouped: bool = False) -> Floats:
    """Finite numbers, else NaN. With `grouped`, 1.234 and 1,234 both mean over a thousand."""
    kind = values.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        numbers = to_floats(values)
    elif not is_text(values):
        return np.full(len(values), np.nan)
    else:
        numbers = _read_text(values, grouped=grouped)
    numbers[np.isinf(numbers)] = np.nan
    return numbers


def looks_grouped(sample: pa.Array, *, whole: bool) -> bool:
    """Whether 12.345 must mean twelve thousand: every mark in the column is followed by three digits."""
    if not is_text(sample):
        return False
    text = as_text(sample)
    marked = text.filter(pc.match_substring_regex(text, r"^[^.,]*[.,][^.,]*$"))
    if not len(marked):
        return whole
    all_zeros = len(marked) == len(text) and pc.all(pc.ends_with(marked, ".000")).as_py()
    return bool(pc.all(pc.match_substring_regex(marked, _GROUPED)).as_py()) and not all_zeros


def _angle(text: str) -> float:
    """Degrees from 40°42'46"N, N 40 42.77 or 74.006° W, or a spreadsheet's negative (74.006) or 74.006-."""
    text = re.sub(r"^\((\d+\.\d+)\)$|^(\d+[.,]\d+)-$", r"-\1\2", text)
    found = (
        _ANGLE.fullmatch(unicodedata.normalize("NFKC", text).replace("−", "-")) if len(text) < 40 else None
    )
    if not found:
        return np.nan
    degrees, minutes, seconds = (float((found[at] or "0").replace(",", ".")) for at in (3, 4, 5))
    side = found[1] or found[6]
    # "O" is west in Spanish and French, and east in German and Dutch.
    if minutes >= 60 or seconds > 60 or (found[4] and degrees % 1) or side == "O":
        return np.nan
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if found[2] == "-" or side in ("S", "W") else 1)


def read_coordinates(values: pa.Array, *, grouped: bool = False) -> Floats:
    """Numbers, or degrees with minutes, seconds and compass letters."""
    numbers = read_numbers(values, grouped=grouped)
    unread = np.isnan(numbers)
    if is_text(values) and unread.any():
        distinct = as_text(values.filter(unread)).fill_null("").dictionary_encode()
        angles = np.array([_angle(text) for text in distinct.dictionary.to_pylist()])
        numbers[unread] = angles[np.asarray(distinct.indices)]
    return numbers


def _from_wkb(values: pa.Array) -> tuple[Floats, Floats]:
    import shapely

    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkb(values.to_numpy(zero_copy_only=False), on_invalid="ignore")
    lone = (shapely.get_type_id(shapes) == shapely.GeometryType.MULTIPOINT) & (
        shapely.get_num_geometries(shapes) == 1
    )
    shapes[lone] = shapely.get_geometry(shapes[lone], 0)
    shapes[shapely.is_empty(shapes)] = None
    return shapely.get_x(shapes), shapely.get_y(shapes)


def _from_nested(values: pa.Array) -> tuple[Floats, Floats] | None:
    if pa.types.is_struct(values.type):
        fields = dict(zip((field.name.lower() for field in values.type), values.flatten(), strict=True))
        for x, y in (("x", "y"), ("lon", "lat"), ("lng", "lat"), ("longitude", "latitude")):
            if x in fields and y in fields:
                return read_numbers(fields[x]), read_numbers(fields[y])
    return None


def last_points(routes: pa.Array) -> pa.Array:
    """Routes written [[x, y], [x, y]], cut down to their ends."""
    return pc.replace_substring_regex(as_text(routes), r"(?s)^\[.*\[", "[[")


def read_points(values: pa.Array, *, x_first: bool = False) -> tuple[Floats, Floats]:
    """x and y from WKB, WKT, GeoJSON or a pair of numbers; `x_first` gives the order of a bare pair."""
    if values.type in (pa.binary(), pa.large_binary()):
        return _from_wkb(values)
    if (nested := _from_nested(values)) is not None:
        return nested
    text = pc.replace_substring(as_text(values), "−", "-")
    x, y = np.full((2, len(text)), np.nan)
    left = np.flatnonzero(np.asarray(pc.greater(pc.binary_length(text), 2).fill_null(False)))
    for pattern, ordered in _POINTS:
        if not len(left):
            break
        found = pc.extract_regex(text.take(left), pattern)
        hit = np.asarray(found.is_valid())
        a, b = (read_coordinates(found.filter(hit).field(name)) for name in "ab")
        x[left[hit]], y[left[hit]] = (a, b) if ordered or x_first else (b, a)
        left = left[~hit]
    hexed = left[
        np.asarray(pc.match_substring_regex(text.take(left), r"^0[01][0-9A-Fa-f]{40,}$"), dtype=bool)
    ]
    if len(hexed):
        x[hexed], y[hexed] = _from_wkb(text.take(hexed))
    return x, y
