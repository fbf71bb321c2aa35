"""The road network that every later stage sees."""

from dataclasses import dataclass

from tloho_geo.arrays import Bools, Floats, Ints, Objects


@dataclass(frozen=True, eq=False)
class Network:
    """A simple undirected graph of p junctions and m road segments, in WGS 84 degrees."""

    ids: Objects  # (p,) str
    lon: Floats  # (p,)
    lat: Floats  # (p,)
    edges: Ints  # (m, 2) positions in `ids`; first < second; no pair twice
    length: Floats  # (m,) metres, positive
    names: Objects  # (m,) str, "" where unnamed
    geometry: Objects  # (m,) shapely LineString, from the first junction to the second
    major: Bools  # (m,) main roads, drawn heavier
    # Ties between the two carriageways of a divided road: neighbours to the model, never drawn.
    ties: Ints  # (k, 2), none of them in `edges`
    tie_length: Floats  # (k,) metres
    name: str  # the place or file name, for titles
    attribution: str  # credit for the data; says "simulated" where it is

    @property
    def size(self) -> int:
        return len(self.ids)
