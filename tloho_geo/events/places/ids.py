"""Giving rows their places by id, and by name or position where the id is not known."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import shapely

from tloho_geo.events.places.keys import Key, encode
from tloho_geo.events.where.coordinates import PlaceColumns
from tloho_geo.support.arrays import Ints

# Degrees, or about 50 m. Any further, and a station that the list lacks would swell its neighbour.
_SAME_SPOT = 0.0005


@dataclass(frozen=True)
class PlaceIds:
    """A column of ids, and the key of the places that it is looked up in."""

    column: str
    key: Key
    names: tuple[str, Key] | None = None  # a column that names the same places, and their names by junction
    points: tuple[PlaceColumns, shapely.STRtree] | None = None  # the rows' own, and the key's rows' shapes

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,)

    @property
    def fallbacks(self) -> list[str]:
        """The other columns that may be needed."""
        return [*(self.names[:1] if self.names else ()), *(self.points[0].columns if self.points else ())]

    @property
    def roles(self) -> dict[str, str]:
        return {"place": self.column, "place_key": self.key.name}

    def otherwise(self, columns: Mapping[str, pa.Array], rows: Ints) -> Ints:
        """These rows' junctions by their names or positions; -1 where neither tells."""
        found = np.full(len(rows), -1)
        if self.names:
            column, key = self.names
            codes, texts = encode(columns[column].take(rows))
            found = np.append(np.append(key.first_row, -1)[key.find(texts)], -1)[codes]
        if self.points:
            place, tree = self.points
            x, y = place.raw({name: columns[name].take(rows) for name in place.columns})
            left = np.flatnonzero((found < 0) & ~np.isnan(x + y) & ~place.is_placeholder(x, y))
            spots, spot_of = np.unique(x[left] + 1j * y[left], return_inverse=True)
            points = shapely.points(*place.degrees(spots.real, spots.imag))
            point, shape = tree.query_nearest(points, max_distance=_SAME_SPOT, all_matches=False)
            nearest = np.full(len(spots), -1)
            nearest[point] = self.key.junctions(self.key.of_row[shape])
            found[left] = nearest[spot_of]
        return found
