"""Matching ids and names however they are spelt: 007, 7 and 7.0; "Main St" and " MAIN  ST."."""

import functools
import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa

from tloho_geo.events.names import fold
from tloho_geo.events.tables import as_text, is_blank
from tloho_geo.support.arrays import Ints

_NUMBER = re.compile(r"[+-]?\d{1,30}(\.\d*)?(e\+\d\d?)?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([., '’]\d{3})+")
_FILLERS = frozenset(["the", "of", "and", "at", "area", "station", "stn"])
_SHORT = {
    "street": "st", "saint": "st", "avenue": "ave", "av": "ave", "road": "rd", "square": "sq", "mount": "mt",
    "fort": "ft", "boulevard": "blvd", "drive": "dr", "place": "pl", "heights": "hts", "center": "ctr",
    "centre": "ctr", "north": "n", "south": "s", "east": "e", "west": "w",
}  # fmt: skip


def encode(values: pa.Array) -> tuple[Ints, list[str]]:
    """Each row's position among the distinct trimmed values, -1 where it is blank, and those values."""
    if pa.types.is_nested(values.type) or pa.types.is_null(values.type):
        values = as_text(values)
    distinct = values.dictionary_encode(null_encoding="encode")
    texts = as_text(distinct.dictionary).to_numpy(zero_copy_only=False)
    codes, kept = pd.factorize(np.where(is_blank(distinct.dictionary), None, texts))
    return codes[np.asarray(distinct.indices)], kept.tolist()


@functools.lru_cache(maxsize=200_000)
def _spellings(text: str) -> tuple[str, str, str, str]:
    """As written; without case, accents, spare spaces and idle zeros; nor punctuation; and `_loosely`."""
    tidy = " ".join(fold(text).split())
    if _GROUPED.fullmatch(tidy):
        bare = re.sub(r"\D", "", tidy)
    else:  # marks between digits stay: 1-23 is not 12-3
        bare = re.sub(r"(?<!\d)[\W_]+|[\W_]+(?!\d)", "", tidy.replace("&", "and"))
    number = re.sub(r"^(\d+),(0{1,2})$", r"\1", tidy)
    if _NUMBER.fullmatch(number):
        tidy = f"{Decimal(number):f}"
        tidy = tidy.rstrip("0").rstrip(".") if "." in tidy else tidy
        bare = bare if _GROUPED.fullmatch(number) else tidy
    return text, tidy, bare or tidy, _loosely(tidy) or bare or tidy


def _loosely(name: str) -> str:
    """A name's words in any order, abbreviated and without fillers. Numbers must keep their order."""
    words = re.findall(r"[^\W_]+", re.sub("['’]", "", name))
    if len(words) < 2 and not (words and words[0].isalpha()):
        return ""
    plain = [_SHORT.get(word, word) for word in words if word not in _FILLERS]
    numbers = [word for word in plain if not word.isalpha()]
    return " ".join([*sorted(word for word in plain if word.isalpha()), *numbers])


class Key:
    """A column of the places file. Rows with the same value are one place."""

    def __init__(self, name: str, values: pa.Array, owners: Ints | None = None) -> None:
        """`owners` is each value's junction, where some are platforms of others."""
        self.name, self._owners = name, owners
        self.of_row, self.values = encode(values)
        places, rows = np.unique(self.of_row, return_index=True)
        self.first_row = rows[places >= 0]

    def junctions(self, places: Ints) -> Ints:
        return places if self._owners is None else np.append(self._owners, -1)[places]

    @functools.cached_property
    def _places(self) -> list[dict[str, int]]:
        found: list[dict[str, int]] = [{}, {}, {}, {}]
        for place, value in enumerate(self.values):
            for known, spelling in zip(found, _spellings(value), strict=True):
                known[spelling] = -1 if spelling in known else place  # what fits two places fits neither
        return found

    def find(self, texts: Sequence[str]) -> Ints:
        """Each text's place, by the strictest spelling that fits; -1 where there is none."""
        exact, tidy, bare, loose = self._places

        def place(text: str) -> int:
            if text in exact:
                return exact[text]
            _, second, third, fourth = _spellings(text)
            return tidy.get(second, bare.get(third, loose.get(fourth, -1)))

        return np.array([place(text) for text in texts], np.int64)

    @property
    def is_measure(self) -> bool:
        """Whether it holds long decimals, as areas and coordinates are."""
        return any(re.fullmatch(r"-?\d+[.,]\d{4,}(e.*)?", value) for value in self.values[:20])

    @functools.cached_property
    def is_serial(self) -> bool:
        """Whether it holds small numbers so close together that any column of numbers would match some."""
        tidy = [_spellings(value)[1] for value in self.values]
        small = [int(text) for text in tidy if text.isdecimal() and len(text) < 5]
        return bool(2 * len(small) > len(tidy) and np.median(small) < 5 * len(small) + 20)
