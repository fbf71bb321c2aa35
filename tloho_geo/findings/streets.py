"""Putting a region of the model back on named streets."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tloho_geo.baseline.sites import Sites
from tloho_geo.findings.anomalies import Region
from tloho_geo.findings.naming import label_of, name_of
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.network import Network

_MOST_STREETS = 6
_MOST_SUSPECTS = 8
_MOST_TELLING = 200


@dataclass(frozen=True, eq=False)
class Anomaly(Region):
    """A region with its rank and its place."""

    id: int  # from 1, strongest first
    junctions: Ints
    segments: Ints  # rows of the network's edges
    streets: tuple[str, ...]  # most telling first; empty where the roads have no names
    lon: float  # a junction near the middle of the change
    lat: float
    name: str = ""  # as a resident would say it
    flaws: tuple[str, ...] = ()  # faults in the data that could account for it

    @property
    def place(self) -> str:
        return self.name or " and ".join(self.streets[:2]) or _unnamed(self.lon, self.lat)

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
            "name": self.place,
            "estimate": rounded(self.estimate),
            "flaws": list(self.flaws),
            "p_value": significant(self.p_value),
        }


def flaw_warnings(ranked: Iterable[Anomaly]) -> list[str]:
    """One for each fault in the data, naming the findings that it could account for."""
    suspects: dict[str, list[str]] = {}
    for rank, anomaly in enumerate(ranked, 1):
        for flaw in anomaly.flaws:
            suspects.setdefault(flaw, []).append(str(rank))
    return [
        f"Finding{'s' * (len(ranks) > 1)} {', '.join(ranks[:_MOST_SUSPECTS])}"
        f"{' and others' * (len(ranks) > _MOST_SUSPECTS)} may be a flaw in the data. {flaw}"
        for flaw, ranks in suspects.items()
    ]


def rounded(value: float | None) -> float | None:
    return None if value is None else round(float(value), 4)


def significant(p_value: float | None) -> float | None:
    """Two figures. A tail that is followed out from simulations means nothing below one in a million."""
    return None if p_value is None else float(f"{max(p_value, 1e-6):.2g}")


def locate(region: Region, rank: int, network: Network, sites: Sites, change: Floats) -> Anomaly:
    """`change` is each junction's count less its usual count."""
    inside = np.isin(sites.of_junction, region.sites) & sites.near
    junctions = np.flatnonzero(inside)
    streets, name, lon, lat = describe(network, junctions, change * (1 if region.direction == "up" else -1))
    return Anomaly(
        **vars(region),
        id=rank,
        junctions=junctions,
        segments=segments_of(network, junctions),
        streets=streets,
        lon=lon,
        lat=lat,
        name=name,
    )


def segments_of(network: Network, junctions: Ints) -> Ints:
    """The roads between them. A junction with no neighbour among them shows as the roads that meet there."""
    inside = np.isin(np.arange(network.size), junctions)
    along = inside[network.edges].all(axis=1)
    alone = inside & ~np.isin(np.arange(network.size), network.edges[along])
    return np.flatnonzero((along | alone[network.edges].any(axis=1)) & (network.kind == "roads"))


def describe(network: Network, junctions: Ints, change: Floats) -> tuple[tuple[str, ...], str, float, float]:
    """The streets, name, longitude and latitude of some junctions, led by those that changed most."""
    inside = np.isin(np.arange(network.size), junctions)
    weight = np.maximum(change, 0) * inside
    weight = weight + inside * max(weight[junctions].mean(), 1e-9) / 10
    ends_inside = inside[network.edges]
    tally: Counter[str] = Counter()
    for segment in np.flatnonzero(ends_inside.any(axis=1)):
        # Streets that the anomaly runs along name it before those that only cross it.
        share = 1 if ends_inside[segment].all() else 0.1
        tally[network.names[segment]] += weight[network.edges[segment]].sum() * share
    del tally[""]
    top = tally.most_common(_MOST_STREETS)
    streets = tuple(name for name, score in top if score >= top[0][1] / 12)
    if network.kind != "roads":
        leading = junctions[np.argsort(-weight[junctions], kind="stable")[:_MOST_STREETS]]
        streets = tuple(label_of(network, each) for each in leading)
    elif network.labels is not None and (network.labels[inside & (change != 0)] != "").any():
        network = replace(network, labels=np.where(change != 0, network.labels, ""))  # docks of other months
    middle = int(junctions[_medoid(network.lon[junctions], network.lat[junctions], weight[junctions])])
    lon, lat = float(network.lon[middle]), float(network.lat[middle])
    return streets, name_of(network, junctions, weight, streets, middle) or _unnamed(lon, lat), lon, lat


def _unnamed(lon: float, lat: float) -> str:
    return f"Unnamed roads near {lat:.4f}, {lon:.4f}"


def _medoid(lon: Floats, lat: Floats, weight: Floats) -> int:
    east = ((lon - lon[0] + 180) % 360 - 180) * np.cos(np.radians(lat[0]))
    points = east + 1j * lat
    # The mean of two crowds lies where nothing happened; the median lies in the larger.
    telling = np.argsort(-weight, kind="stable")[:_MOST_TELLING]
    telling = telling[weight[telling] >= weight.mean() * (1 - 1e-9)]
    return int(telling[np.argmin(np.abs(points[telling, None] - points) @ weight)])
