"""Putting a region of the model back on named streets."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from tloho_geo.baseline.sites import Sites
from tloho_geo.findings.anomalies import Region
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.network import Network

_MOST_STREETS = 6


@dataclass(frozen=True, eq=False)
class Anomaly(Region):
    """A region with its rank and its place."""

    id: int  # from 1, strongest first
    junctions: Ints
    segments: Ints  # rows of the network's edges
    streets: tuple[str, ...]  # most telling first; empty where the roads have no names
    lon: float  # a junction near the middle of the change
    lat: float

    def fields(self) -> dict[str, Any]:
        """The public record, as in summary.json."""
        return {
            "id": self.id,
            "direction": self.direction,
            "junctions": len(self.junctions),
            "streets": list(self.streets),
            "observed": round(self.observed),
            "expected": rounded(self.expected),
            "ratio": rounded(self.ratio),
            "ratio_low": rounded(self.ratio_low),
            "ratio_high": rounded(self.ratio_high),
            "probability": rounded(self.probability),
            "strength": rounded(self.strength),
            "lon": round(self.lon, 6),
            "lat": round(self.lat, 6),
        }


def rounded(value: float | None) -> float | None:
    return None if value is None else round(float(value), 4)


def locate(region: Region, rank: int, network: Network, sites: Sites, change: Floats) -> Anomaly:
    """`change` is each junction's count less its usual count."""
    inside = np.isin(sites.of_junction, region.sites) & sites.near
    junctions = np.flatnonzero(inside)
    ends_inside = inside[network.edges]
    along = ends_inside[:, 0] & ends_inside[:, 1]
    # A junction with no neighbour in the anomaly shows as the roads that meet there.
    alone = inside & ~np.isin(np.arange(network.size), network.edges[along])
    segments = np.flatnonzero(along | alone[network.edges].any(axis=1))
    weight = np.maximum(change * (1 if region.direction == "up" else -1), 0) * inside
    weight = weight + inside * max(weight[junctions].mean(), 1e-9) / 10
    tally: Counter[str] = Counter()
    for segment in np.flatnonzero(ends_inside.any(axis=1)):
        # Streets that the anomaly runs along name it before those that only cross it.
        tally[network.names[segment]] += weight[network.edges[segment]].sum() * (1 if along[segment] else 0.1)
    del tally[""]
    top = tally.most_common(_MOST_STREETS)
    middle = junctions[_medoid(network.lon[junctions], network.lat[junctions], weight[junctions])]
    return Anomaly(
        **vars(region),
        id=rank,
        junctions=junctions,
        segments=segments,
        streets=tuple(name for name, score in top if score >= top[0][1] / 12),
        lon=float(network.lon[middle]),
        lat=float(network.lat[middle]),
    )


def _medoid(lon: Floats, lat: Floats, weight: Floats) -> int:
    east = ((lon - lon[0] + 180) % 360 - 180) * np.cos(np.radians(lat[0]))
    points = np.column_stack([east, lat])
    return int(np.argmin(((points - np.average(points, axis=0, weights=weight)) ** 2).sum(axis=1)))
