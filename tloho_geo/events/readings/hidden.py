"""Small counts that a publisher hides, as "<5" or "*". Each is a middling one, and no outage."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tloho_geo.events import names
from tloho_geo.events.numbers import read_numbers
from tloho_geo.events.places.keys import encode
from tloho_geo.support.arrays import Floats

_UNDER = re.compile(r"(<=?|≤|less than|fewer than|under) ?(\d{1,3})|(\d\d?) ?(?:-|–|to) ?(\d{1,3})")
_MARK = re.compile(r"\*+|\.\.+|<|\[?[scx]\]?|lne|np|(suppress|mask|redact|censor|withh|confid)\w*")
_FEWEST_SHOWN = 3  # where a 1 or a 2 is shown, a bare mark hides no small count


class Hidden(NamedTuple):
    """What stands for a hidden count, beside those that give their own bounds."""

    smallest: float = 0  # count that is shown; 0 if bare marks hide none
    mark: str | None = None  # as --hidden has it

    @classmethod
    def among(cls, shown: Floats, mark: str | None) -> "Hidden":
        smallest = float(np.min(shown[shown > 0], initial=np.inf))
        known = np.isfinite(smallest) and (mark or smallest >= _FEWEST_SHOWN)
        return cls(smallest if known else 0, mark)

    def middles(self, cells: pa.Array, numbers: Floats) -> Floats:
        """For each cell, the middle of the counts that it may hide, or NaN. `numbers` are as read."""
        middles, doubtful = np.full(len(numbers), np.nan), np.isnan(numbers)
        if self.mark:
            doubtful |= numbers == read_numbers(pa.array([self.mark]))[0]
        if self.mark != "none" and doubtful.any():
            codes, texts = encode(cells.filter(doubtful))
            blank = self.smallest / 2 if self.mark == "blank" else np.nan
            middles[doubtful] = np.array([*map(self._middle, texts), blank])[codes]
            middles[doubtful & ~np.isnan(numbers)] = self.smallest / 2
        return middles

    def _middle(self, text: str) -> float:
        text = names.fold(text)
        if found := _UNDER.fullmatch(text):
            if found[1]:
                return (int(found[2]) + (found[1] in ("<=", "≤"))) / 2
            return (int(found[3]) + int(found[4])) / 2
        marked = text == names.fold(self.mark or "") or (self.smallest and _MARK.fullmatch(text))
        return self.smallest / 2 if marked else np.nan


def is_hidden(text: str) -> bool:
    """Whether a cell looks like a hidden count."""
    return bool(_UNDER.fullmatch(text := names.fold(text)) or _MARK.fullmatch(text))
