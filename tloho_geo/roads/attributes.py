"""Street names and road classes, however a source spells them."""

import ast
import functools
import json
import re
import unicodedata
from contextlib import suppress
from typing import Any

_MAJOR = re.compile(
    r"(motorway|trunk|primary|secondary)(_link)?|[ab] road|(?!minor|local).*(arterial|freeway|expressway).*"
    r"|(major|main|primary|secondary|trunk) (road|street|route)|highway|interstate|s1[12]00",
    re.IGNORECASE,
)
_PRIMARY = re.compile(r"""["']primary["']\s*:\s*(?:("(?:[^"\\]|\\.)*")|'([^']*)'|null|None)""")
_NO_NAME = {"nan", "none", "null", "<null>", "<na>", "n/a", "unnamed", "unnamed road", "no name"}


def street_name(value: Any) -> str:
    """One name, or "". Of a merged road's several, which osmnx lists in any order, the first by alphabet."""
    return min((text for text in _texts(value) if text.lower() not in _NO_NAME), default="")


def is_major(value: Any) -> bool:
    """Whether a road class, OpenStreetMap's or an agency's, is that of a main road."""
    return any(_MAJOR.fullmatch(text) for text in _texts(value))


def _texts(value: Any) -> tuple[str, ...]:
    if isinstance(value, str):
        return _parse(value)
    if isinstance(value, dict):  # Overture's names, beside their translations
        return _texts(value.get("primary"))
    if isinstance(value, list | tuple | set) or getattr(value, "ndim", False):
        return tuple(text for item in value for text in _texts(item))
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return () if value is None else _parse(str(value))


@functools.lru_cache(maxsize=2**16)
def _parse(text: str) -> tuple[str, ...]:
    """Files hold osmnx's lists as Python or JSON text, and Overture's names as JSON."""
    items: Any = [text]
    if text.startswith("{") and (primary := _PRIMARY.search(text)):
        with suppress(ValueError):
            items = [json.loads(primary[1]) if primary[1] else primary[2] or ""]
    if text.startswith(("['", '["', "[u'", "[ ")) and len(text) < 5_000:
        try:
            parsed = ast.literal_eval(text)
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            parsed = None
        if isinstance(parsed, list) and all(isinstance(item, str) for item in parsed):
            items = parsed
    cleaned = (" ".join(item.encode(errors="replace").decode().replace("\0", "").split()) for item in items)
    return tuple(unicodedata.normalize("NFC", item) for item in cleaned if item)
