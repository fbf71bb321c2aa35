"""One place under two ids, or at two spots: a station that was renumbered, or a dock that moved."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from tloho_geo.events import names
from tloho_geo.support.arrays import Ints
from tloho_geo.support.geodesy import earth_centred
from tloho_geo.support.network import Network

# Metres. A dock that moves across the street may go to the next junction, a block away.
# Two names may be two stops side by side.
_SAME_NAME, _SAME_SPOT, _RENAMED = 150.0, 30.0, 5.0
_HANDOVER = 7 * 1440  # minutes for which both may be in use, or neither if their names differ
_FEWEST_ROWS = 12  # each; fewer could fall before and after by chance


class Succession(NamedTuple):
    old: int
    new: int
    minute: int  # of the new one's first event


def successions(
    network: Network, labels: dict[int, str], first: Ints, last: Ints, rows: Ints
) -> list[Succession]:
    """In order of time. `first`, `last` and `rows` are by junction, of the rows that count an event."""
    known = np.isin(np.arange(network.size), list(labels)) | (network.kind != "roads")
    active = np.flatnonzero(known & (rows >= _FEWEST_ROWS))
    points = earth_centred(network.lon[active], network.lat[active])
    pairs = (
        KDTree(points).query_pairs(_SAME_NAME, output_type="ndarray")
        if len(active)
        else np.empty((0, 2), int)
    )
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    metres, (old, new) = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1), active[pairs].T
    pause, life = first[new] - last[old], np.minimum((last - first)[old], (last - first)[new])
    follows = np.flatnonzero((pause > -np.minimum(_HANDOVER, life / 10)) & (first[new] > first[old]))
    found: list[Succession] = []
    for at in follows[np.lexsort((metres[follows], np.abs(pause[follows])))]:
        name, other = (names.fold(labels.get(int(each), "")).split() for each in (old[at], new[at]))
        in_place = network.kind == "stations" and pause[at] <= _HANDOVER
        in_place &= metres[at] <= (_RENAMED if name and other else _SAME_SPOT)
        if ((name and name == other) or in_place) and not any(
            old[at] == each.old or new[at] == each.new for each in found
        ):
            found.append(Succession(int(old[at]), int(new[at]), int(first[new[at]])))
    return sorted(found, key=lambda each: each.minute)


def carried_on(
    moves: tuple[Succession, ...], minute: Ints, junction: Ints, count: Ints
) -> tuple[Ints, Ints, Ints]:
    """Records at the place that took over. The zeros of one that was not in use are no readings."""
    for old, new, since in moves:
        idle = (count == 0) & np.where(minute < since, junction == new, junction == old)
        minute, junction, count = minute[~idle], np.where(junction == old, new, junction)[~idle], count[~idle]
    return minute, junction, count
