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
_CUT_AT = 30  # letters; a shorter name that begins another may be a place of its own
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
def _spellings(text: str) -> tuple[str, ...]:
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
    return text, tidy, bare or tidy, *(each or bare or tidy for each in _loosely(tidy))


def _loosely(name: str) -> tuple[str, str]:
    """A name abbreviated and without fillers; and, if it names a crossing, with its words in any order."""
    words = [_SHORT.get(word, word) for word in re.findall(r"[^\W_]+", re.sub("['’]", "", name))]
    words = [word for word in words if word not in _FILLERS]
    letters, numbers = ([word for word in words if word.isalpha() == alpha] for alpha in (True, False))
    if not any(len(word) > 2 for word in letters):  # a code, such as A-12
        return "", ""
    crossing = re.search(r"[&/@,]| (at|and) ", name)
    return "".join(letters) + " " + " ".join(numbers), " ".join([*sorted(letters), *numbers]) * bool(crossing)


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
        found: list[dict[str, int]] = [{}, {}, {}, {}, {}]
        for place, value in enumerate(self.values):
            for known, spelling in zip(found, _spellings(value), strict=True):
                known[spelling] = -1 if spelling in known else place  # what fits two places fits neither
        return found

    def find(self, texts: Sequence[str]) -> Ints:
        """Each text's place, by the strictest spelling that fits; -1 where there is none."""

        def place(text: str) -> int:
            if text in self._places[0]:
                return self._places[0][text]
            spellings = zip(self._places, _spellings(text), strict=True)
            found = next((known[each] for known, each in spellings if each in known), None)
            return self._begun(text) if found is None else found

        return np.array([place(text) for text in texts], np.int64)

    def _begun(self, text: str) -> int:
        """The one place whose name a field of fixed width has cut to this."""
        if len(text) < _CUT_AT or text.count(" ") < 2:
            return -1
        start = _spellings(text)[2]
        found = {place for name, place in self._places[2].items() if name.startswith(start)}
        return found.pop() if len(found) == 1 else -1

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
