"""An anomaly's junctions in order along its streets, with some ordinary road at both ends.

Zones and stations lie along no line: theirs is a list, with some ordinary neighbours at its end.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from tloho_geo.findings.details import place_names
from tloho_geo.findings.findings import Findings
from tloho_geo.findings.streets import Anomaly
from tloho_geo.support.arrays import Bools, Floats, Ints

_REACH = 1500.0  # metres around the anomaly in which the line may run
_DETOUR = 6.0  # cost of a metre outside the anomaly
_SIDE_STREET = 2.0  # cost of a metre off the streets that name it
_STRAIGHT = 0.7  # cosine of the sharpest bend that still counts as going on
_FEWEST_BEYOND, _MOST_BEYOND = 4, 8  # junctions at each end
_MOST_PLACES, _MOST_NEIGHBOURS = 8, 3


@dataclass(frozen=True, eq=False)
class Profile:
    """One value a junction along the line. Effects are log ratios, NaN where there is none."""

    junctions: Ints
    distance: Floats  # metres along the roads
    streets: tuple[str, ...]  # the road from each junction to the next
    inside: Bools
    raw: Floats
    median: Floats
    low: Floats
    high: Floats
    places: tuple[str, ...] = ()  # their names, if they are zones or stations; `distance` then only counts


def profiles(findings: Findings) -> list[Profile]:
    """One for each anomaly. A district is crossed by the line that passes most of its change."""
    if findings.network.kind != "roads":
        names = place_names(findings.network)
        return [_listed(findings, anomaly, names) for anomaly in findings.anomalies]
    metres = findings.network.metres()
    return [_profile(findings, anomaly, metres) for anomaly in findings.anomalies]


def _listed(findings: Findings, anomaly: Anomaly, names: list[str]) -> Profile:
    """The places that changed by the most events, then the busiest neighbours that are in no finding."""
    edges, ids = findings.network.edges, findings.anomaly_of_junction
    change = np.abs(findings.comparison.counts[0] - findings.expected)
    own = anomaly.junctions[np.argsort(-change[anomaly.junctions], kind="stable")][:_MOST_PLACES]
    beside = np.unique(edges[np.isin(edges, anomaly.junctions).any(axis=1)])
    beside = beside[ids[beside] == 0]
    beside = beside[np.argsort(-findings.expected[beside], kind="stable")][:_MOST_NEIGHBOURS]
    places = np.r_[own, beside]
    order, inside = np.arange(len(places), dtype=float), ids[places] == anomaly.id
    return Profile(places, order, (), inside, *_values(findings, places), tuple(names[j] for j in places))


def _values(findings: Findings, junctions: Ints) -> tuple[Floats, Floats, Floats, Floats]:
    """The raw value, the median and the interval's ends."""
    site, near = findings.sites.of_junction[junctions], findings.sites.near[junctions]
    counted = findings.comparison.counts[:, junctions].any(axis=0) & (findings.signal.weights[site] > 0)
    effects = findings.effects
    median, low, high = (
        np.where(near, each[site], np.nan) for each in (effects.median, effects.low, effects.high)
    )
    return np.where(counted, findings.signal.y[site], np.nan), median, low, high


def _profile(findings: Findings, anomaly: Anomaly, metres: Floats) -> Profile:
    network = findings.network
    own = metres[anomaly.junctions]
    around = ((metres >= own.min(axis=0) - _REACH) & (metres <= own.max(axis=0) + _REACH)).all(axis=1)
    nearby = np.flatnonzero(around)
    pairs = np.vstack([network.edges, network.ties]).astype(np.int64)
    rows = np.flatnonzero(around[pairs[:, 0]] & around[pairs[:, 1]])
    edges = np.searchsorted(nearby, pairs[rows])
    length = np.maximum(np.concatenate([network.length, network.tie_length])[rows], 0.1)
    names = np.array([network.names[row] if row < len(network.edges) else "" for row in rows], dtype=object)
    inside = findings.anomaly_of_junction[nearby] == anomaly.id

    change = np.abs(findings.comparison.counts[0, nearby] - findings.expected[nearby])
    named = np.array([name in anomaly.streets[:3] for name in names], dtype=bool)
    cost = length * np.where(inside[edges].all(axis=1), 1, _DETOUR) * np.where(named, 1, _SIDE_STREET)
    graph = _both_ways(edges, cost, len(nearby))
    gain = inside * (change + change[inside].mean() + 1e-9)
    line = _richest_path(graph, _richest_path(graph, int(gain.argmax()), gain)[-1], gain)

    links = _both_ways(edges, np.arange(1, len(rows) + 1), len(nearby))  # each pair's row, from 1
    beyond = int(np.clip(len(line) // 5, _FEWEST_BEYOND, _MOST_BEYOND))
    for _ in range(2):
        line = _carried_on(line, links, metres[nearby], named, inside, beyond)[::-1]
    east, north = metres[nearby[line[-1]]] - metres[nearby[line[0]]]
    line = line if east - north >= 0 else line[::-1]  # read from the north-west, like a page

    steps = np.array([links[a, b] - 1 for a, b in pairwise(line)], dtype=int)
    along = np.concatenate([[0], np.cumsum(length[steps])])
    return Profile(nearby[line], along, tuple(names[steps]), inside[line], *_values(findings, nearby[line]))


def _both_ways(edges: Ints, values: Floats | Ints, size: int) -> sparse.csr_array:
    half = sparse.csr_array((values, edges.T), shape=(size, size))
    return (half + half.T).tocsr()


def _richest_path(graph: sparse.csr_array, start: int, gain: Floats) -> list[int]:
    """Of the shortest paths from `start`, the one that gathers the most gain."""
    distance, previous = csgraph.dijkstra(graph, indices=start, return_predecessors=True)
    gathered = np.where(np.isfinite(distance), gain, -1)
    for node in np.argsort(distance)[1 : np.isfinite(distance).sum()].tolist():
        gathered[node] += gathered[previous[node]]
    path = [int(np.where(gain > 0, gathered, -1).argmax())]
    while path[-1] != start:
        path.append(int(previous[path[-1]]))
    return path[::-1]


def _carried_on(
    line: list[int], links: sparse.csr_array, points: Floats, named: Bools, inside: Bools, beyond: int
) -> list[int]:
    """The line, going straight on from its last junction until `beyond` ordinary ones are passed."""
    line, passed = list(line), set(line)
    while beyond:
        span = slice(*links.indptr[line[-1] : line[-1] + 2])
        onward, rows = links.indices[span], links.data[span] - 1
        score = np.ones(len(onward))
        if len(line) > 1:
            ahead, turns = points[line[-1]] - points[line[-2]], points[onward] - points[line[-1]]
            score = turns @ ahead / np.maximum(np.linalg.norm(turns, axis=1) * np.linalg.norm(ahead), 1e-9)
        score = np.where([node in passed for node in onward], -np.inf, score + 0.2 * named[rows])
        # At the anomaly's very edge any way out will do: without one there is nothing to compare with.
        if score.max(initial=-np.inf) < (-1 if inside[line[-1]] else _STRAIGHT):
            break
        line.append(int(onward[score.argmax()]))
        passed.add(line[-1])
        beyond -= not inside[line[-1]]
    return line
