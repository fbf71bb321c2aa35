"""The exact fused lasso without a design matrix, by repeated minimum cuts.

The nodes whose value exceeds a level t are one side of a minimum cut. So: cut at 0, then cut each side at
the value that it would take if fused, and so on until no set splits (Hochbaum, 2001). The flow on the
edges is the dual solution, and each cut starts from the flow that the last one left.
"""

from typing import NamedTuple

import numpy as np

from tloho_geo.models.compiled import kernel, step
from tloho_geo.support.arrays import Floats, Ints

_ROUNDING = 1e-13


class Arcs(NamedTuple):
    """Each edge in both directions. Node i's arcs are start[i]:start[i + 1]."""

    start: Ints
    head: Ints
    reverse: Ints


class _Network(NamedTuple):
    start: Ints
    head: Ints
    reverse: Ints
    capacity: float
    flow: Floats  # on each arc, minus that on its reverse
    excess: Floats  # how hard each node still pulls upwards
    part: Ints  # the set that a node is in, named by where it begins in the list of nodes
    distance: Ints
    queue: Ints


def arcs_of(edges: Ints, p: int) -> Arcs:
    tail, head = np.concatenate([edges, edges[:, ::-1]]).T
    order = np.argsort(tail, kind="stable")
    reverse = np.roll(np.argsort(order), len(edges))[order]
    return Arcs(np.searchsorted(tail[order], np.arange(p + 1)), head[order], reverse)


def denoise(arcs: Arcs, y: Floats, w: Floats, fusion: float, sparsity: float, flows: Floats) -> Floats:
    """Minimise ½ Σ w (y − β)² + fusion Σ |βᵢ − βⱼ| + sparsity Σ |βᵢ|.

    Where zero weights leave a choice, values are as near 0 as they can be. `flows`, (2, arcs), may start at 0
    and is updated in place: passing it again speeds up a similar problem.
    """
    np.clip(flows, -fusion, fusion, out=flows)
    above = _positive_part(*arcs, w * y - sparsity, w, fusion, flows[0])
    return above - _positive_part(*arcs, -w * y - sparsity, w, fusion, flows[1])


@kernel
def _positive_part(
    start: Ints, head: Ints, reverse: Ints, pull: Floats, w: Floats, capacity: float, flow: Floats
) -> Floats:
    """The β ≥ 0 that minimises Σ (½ w β² − pull β) + capacity Σ |βᵢ − βⱼ|."""
    p = len(w)
    part, distance, queue = np.zeros(p, np.int64), np.empty(p, np.int64), np.empty(p, np.int64)
    net = _Network(start, head, reverse, capacity, flow, np.empty(p), part, distance, queue)
    nodes, beta = np.arange(p), np.zeros(p)
    _set_level(net, nodes, pull, w, 0.0)
    pending = [(_cut(net, nodes, 0, _tolerance(nodes, pull, capacity)), p)]
    while pending:
        first, last = pending.pop()
        members = nodes[first:last]
        weight = w[members].sum()
        if weight == 0:
            continue
        level = _set_level(net, members, pull, w, 0.0) / weight
        _set_level(net, members, pull, w, level)
        middle = first + _cut(net, members, first, _tolerance(members, pull, capacity))
        if first < middle < last:
            # The level is a floor for the upper side. A side without weight stays on its floor.
            beta[nodes[middle:last]] = level
            pending.append((first, middle))
            pending.append((middle, last))
        else:
            beta[members] = level
    return beta


@step
def _tolerance(members: Ints, pull: Floats, capacity: float) -> float:
    """The excess that rounding could explain."""
    largest = capacity
    for i in members:
        largest = max(largest, abs(pull[i]))
    return _ROUNDING * largest


@step
def _set_level(net: _Network, members: Ints, pull: Floats, w: Floats, level: float) -> float:
    """Set the members' excess at a level, and return its sum."""
    total = 0.0
    for i in members:
        excess = pull[i] - w[i] * level
        for arc in range(net.start[i], net.start[i + 1]):
            excess -= net.flow[arc]
        net.excess[i] = excess
        total += excess
    return total


@step
def _cut(net: _Network, members: Ints, name: int, tolerance: float) -> int:
    """Reorder a set so that the smallest upper side of a minimum cut comes last. Return where that begins."""
    while _push(net, _search(net, members, name, -1.0, tolerance), name, tolerance):
        pass
    _search(net, members, name, 1.0, tolerance)
    lower = 0
    for k in range(len(members)):
        if net.distance[members[k]] < 0:
            members[lower], members[k] = members[k], members[lower]
            lower += 1
    for k in range(lower, len(members)):
        net.part[members[k]] = name + lower
    return lower


@step
def _search(net: _Network, members: Ints, name: int, sign: float, tolerance: float) -> int:
    """Breadth first along unsaturated arcs, from excess (sign 1) or back from deficit. Return the count."""
    count = 0
    for i in members:
        net.distance[i] = -1
        if sign * net.excess[i] > tolerance:
            net.distance[i], net.queue[count] = 0, i
            count += 1
    visited = 0
    while visited < count:
        i = net.queue[visited]
        visited += 1
        for arc in range(net.start[i], net.start[i + 1]):
            j = net.head[arc]
            if net.distance[j] < 0 and net.part[j] == name and sign * net.flow[arc] < net.capacity:
                net.distance[j], net.queue[count] = net.distance[i] + 1, j
                count += 1
    return count


@step
def _push(net: _Network, count: int, name: int, tolerance: float) -> bool:
    """Send excess towards the nearest deficit, farthest node first. Return whether any moved."""
    moved = False
    for k in range(count - 1, -1, -1):
        i = net.queue[k]
        for arc in range(net.start[i], net.start[i + 1]):
            if net.excess[i] <= tolerance:
                break
            j, room = net.head[arc], net.capacity - net.flow[arc]
            if room > 0 and net.part[j] == name and net.distance[j] == net.distance[i] - 1:
                amount = min(room, net.excess[i])
                net.flow[arc] = net.capacity if amount == room else net.flow[arc] + amount
                net.flow[net.reverse[arc]] = -net.flow[arc]
                net.excess[i] -= amount
                net.excess[j] += amount
                moved = True
    return moved
