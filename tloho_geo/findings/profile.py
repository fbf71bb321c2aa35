"""An anomaly's junctions in order along its streets, with some ordinary road at both ends."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from tloho_geo.findings.findings import Findings
from tloho_geo.findings.streets import Anomaly
from tloho_geo.support.arrays import Bools, Floats, Ints

_REACH = 1500.0  # metres around the anomaly in which the line may run
_DETOUR = 6.0  # cost of a metre outside the anomaly
_SIDE_STREET = 2.0  # cost of a metre off the streets that name it
_STRAIGHT = 0.7  # cosine of the sharpest bend that still counts as going on
_FEWEST_BEYOND, _MOST_BEYOND = 4, 8  # junctions at each end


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


def profiles(findings: Findings) -> list[Profile]:
    """One for each anomaly. A district is crossed by the line that passes most of its change."""
    metres = findings.network.metres()
    return [_profile(findings, anomaly, metres) for anomaly in findings.anomalies]


def _profile(findings: Findings, anomaly: Anomaly, metres: Floats) -> Profile:
    network, effects = findings.network, findings.effects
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
    junctions = nearby[line]
    site, near = findings.sites.of_junction[junctions], findings.sites.near[junctions]
    counted = findings.comparison.counts[:, junctions].any(axis=0) & (findings.signal.weights[site] > 0)
    return Profile(
        junctions,
        np.concatenate([[0], np.cumsum(length[steps])]),
        tuple(names[steps]),
        inside[line],
        np.where(counted, findings.signal.y[site], np.nan),
        *(np.where(near, values[site], np.nan) for values in (effects.median, effects.low, effects.high)),
    )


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
