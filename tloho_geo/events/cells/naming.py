"""What to call each hexagon: the street or district that its rows name, or else its coordinates."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from tloho_geo.events import names
from tloho_geo.events.cells import grid
from tloho_geo.events.places.keys import encode
from tloho_geo.events.places.vocabulary import FIXED_POINT, ID, PLACE
from tloho_geo.events.tables import Table, is_text
from tloho_geo.support.arrays import Ints
from tloho_geo.support.geodesy import LocalFrame

_ADDRESS = names.vocabulary("address addr block adresse dirección indirizzo endereço osoite")
_PLACE = PLACE | FIXED_POINT | _ADDRESS | names.vocabulary(
    "street streetname road intersection junction suburb locality town city village municipality province "
    "calle carrer rua rue voie strasse straße straat gata katu ulica barri bairro stadtteil ortsteil wijk "
    "districte distrito commune comune municipio gemeinde ville ciudad provincia"
)  # fmt: skip
_ABOUT_A_PLACE = names.vocabulary("type class category kind condition conditions surface status direction")
_NO_NAME = re.compile(
    r"(?i)unknown|unspecified|undefined|other|none|null|n/?a|not \w+|desconegut|desconocido|unbekannt|inconnu"
)
_NAME = re.compile(r"[^\W\d_]{2}|[^\x00-\u2e7f]")
_NOT_WORDS = re.compile(r"_|://|^[!-~]*\d[!-~]*$|^.{80}|\d:\d\d|^POINT")
_HOUSE = re.compile(r"(?i)^\d[\dx-]*[a-z]? (block (of )?)?(?=\S+ \S)|(?<=\D{4}),? \d+[a-z]?$")
_MOST_COLUMNS = 6  # each is read in full
_MOST_PAIRS = 300_000  # of a hexagon and a name; past it each hexagon keeps its commonest few
_LOCAL = 1.5  # times likelier that two rows share a name if they share a hexagon; a kind of premises has 1
_COMPASS = ("E", "NE", "N", "NW", "W", "SW", "S", "SE")  # short, as they are drawn on the map


def _tidy(text: str, column: str) -> str:
    """Empty for what is no name. A house's number would name a household, and split its street's vote."""
    text = " ".join(text.split())
    if names.has(column, _ADDRESS):
        text = _HOUSE.sub("", text.split(",")[0])
    return text if _NAME.search(text) and not (_NO_NAME.fullmatch(text) or _NOT_WORDS.search(text)) else ""


def name_columns(table: Table) -> list[str]:
    """Those whose title speaks of a place and whose values are words."""

    def may_name(column: str) -> bool:
        if not names.has(column, _PLACE) or names.has(column, ID | _ABOUT_A_PLACE):
            return False
        sample = table.sample(column)
        return is_text(sample) and len({_tidy(text, column) for text in encode(sample)[1]} - {""}) > 1

    return [column for column in table.columns if may_name(column)][:_MOST_COLUMNS]


class Votes:
    """How many rows of each hexagon give each name, for every column that may hold names."""

    def __init__(self) -> None:
        self._rows: dict[str, pd.Series] = {}

    def add(self, column: str, cells: Ints, values: pa.Array) -> None:
        codes, texts = encode(values)
        given = np.array([*(_tidy(text, column) for text in texts), ""], object)[codes]
        rows = pd.DataFrame({"cell": cells, "name": given})[given != ""].value_counts()
        if column in self._rows:
            rows = pd.concat([self._rows[column], rows]).groupby(level=["cell", "name"]).sum()
        if len(rows) > _MOST_PAIRS:
            rows = _commonest(rows, 3)
        if len(rows):
            self._rows[column] = rows

    def winners(self) -> tuple[str, dict[int, str]]:
        """The column that best tells the hexagons apart, and each one's commonest name in it."""
        merits = {column: _merit(rows) for column, rows in self._rows.items()}
        best = max(merits, key=merits.__getitem__, default="")
        return (best, dict(_commonest(self._rows[best], 1).index)) if merits.get(best) else ("", {})


def _commonest(rows: pd.Series, most: int) -> pd.Series:
    return rows.sort_index().sort_values(ascending=False, kind="stable").groupby(level="cell").head(most)


def _merit(rows: pd.Series) -> float:
    """The number of names that would be used, by the share of rows that they are true of."""

    def pairs(counts: pd.Series) -> float:
        return float((counts * (counts - 1.0)).sum())

    by_cell, by_name = (rows.groupby(level=level).sum() for level in ("cell", "name"))
    # Each hexagon weighs as its rows do, not as their pairs, or the busiest would decide alone.
    own = (rows * (rows - 1.0)).groupby(level="cell").sum()
    shared = by_cell > 1
    together = (own[shared] / (by_cell[shared] - 1)).sum() / max(by_cell[shared].sum(), 1)
    if together < _LOCAL * pairs(by_name) / max(rows.sum() * (rows.sum() - 1.0), 1):
        return 0
    first = _commonest(rows, 1)
    return float(first.index.get_level_values("name").nunique() * first.sum() / rows.sum())


def labels(cells: Sequence[int], given: Mapping[int, str], width: float) -> list[str]:
    """A different one for each hexagon: those that share a name say which part of it they are."""
    lon, lat = grid.centres(cells)
    digits = max(int(np.ceil(np.log10(3 * 111_000 / width))), 1)  # the last is a third of a hexagon at most
    found = [
        f"{abs(y):.{digits}f}°{'NS'[y < 0]} {abs(x):.{digits}f}°{'EW'[x < 0]}"
        for x, y in zip(lon.tolist(), lat.tolist(), strict=True)
    ]
    points, sharing = LocalFrame.around(lon, lat).plane(lon, lat) @ (1, 1j), defaultdict(list)
    for at, cell in enumerate(cells):
        if cell in given:
            sharing[given[cell]].append(at)
    for name, own in sharing.items():
        offsets, taken = points[own] - points[own].mean(), Counter[str]()
        for k in np.argsort(np.abs(offsets).round(), kind="stable"):
            central = abs(offsets[k]) < 0.4 * width  # two neighbours lie half a width from their middle
            part = "centre" if central else _COMPASS[round(np.angle(offsets[k]) / (np.pi / 4)) % 8]
            taken[part] += 1
            part += f" {taken[part]}" * (taken[part] > 1)
            found[own[k]] = f"{name} ({part})" if len(own) > 1 else name
    return found
