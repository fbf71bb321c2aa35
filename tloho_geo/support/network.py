"""The road network that every later stage sees."""

import hashlib
from dataclasses import dataclass

import numpy as np
import shapely

from tloho_geo.support.arrays import Bools, Floats, Ints, Objects
from tloho_geo.support.geodesy import Box, LocalFrame, wrap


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
    matched: str = ""  # what the geocoder took the place's name to mean, if it was asked
    # With zones or stations, a "junction" is a place and an edge says that two are neighbours: never drawn.
    kind: str = "roads"  # or "zones", "stations"
    labels: Objects | None = None  # (p,) str: each place's name, "" where it has none
    outlines: Objects | None = None  # (p,) zones' shapely (Multi)Polygons
    border: Floats | None = None  # (m,) metres of border that two zones share; 0 for an island's link
    backdrop: Objects | None = None  # shapely LineStrings: roads to draw under places, if any were given

    @property
    def size(self) -> int:
        return len(self.ids)

    @property
    def bbox(self) -> Box:
        """West, south, east and north of the roads or zones. West exceeds east across the antimeridian."""
        shapes = self.geometry if self.outlines is None else self.outlines
        points = np.vstack([np.column_stack([self.lon, self.lat]), shapely.get_coordinates(shapes)])
        lon, lat = points.T
        west, east = lon.min(), lon.max()
        if east - west > 180 and np.ptp(lon % 360) < east - west:
            west, east = wrap((lon % 360).min()), wrap((lon % 360).max())
        return float(west), float(lat.min()), float(east), float(lat.max())

    def metres(self) -> Floats:
        """(p, 2) metres east and north of the network's middle."""
        return LocalFrame.around(self.lon, self.lat).plane(self.lon, self.lat)

    def fingerprint(self) -> str:
        """A hash of all that snapping depends on: the junctions, their order and the roads' shapes."""
        digest = hashlib.sha256()
        counts, points = shapely.get_num_coordinates(self.geometry), shapely.get_coordinates(self.geometry)
        for values in ([self.size, len(self.edges)], self.lon, self.lat, self.edges, counts, points):
            digest.update(np.asarray(values, dtype="<f8").tobytes())
        if self.kind != "roads":  # events find their place by its id, or by its outline
            digest.update(repr((self.kind, self.ids.tolist())).encode())
        if self.outlines is not None:
            digest.update(b"".join(shapely.to_wkb(self.outlines, byte_order=1)))
        return digest.hexdigest()[:32]
