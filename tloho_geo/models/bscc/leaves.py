"""Moving one node in several covariates' partitions at once.

Where borders cross, a node can be on the wrong side of two of them with errors that cancel. Either repair
alone would ruin its fit, so moves of one covariate leave such knots in place for thousands of sweeps.
"""

import math

from tloho_geo.models.bscc.state import LAMBDA, VARIANCE, Model, Replica, Scratch
from tloho_geo.models.compiled import inline, step
from tloho_geo.models.trees.graph import Graph, random_neighbour
from tloho_geo.models.trees.random import accept, normal, uniform
from tloho_geo.support.arrays import Ints

_OFFERS = 4
_ALONE = 0.1  # how often a node is offered a cluster of its own
CUTS, PARENT, LABEL = range(3)  # places in `Scratch.offer`


@step
def move_leaves(graph: Graph, model: Model, replica: Replica, power: float, work: Scratch, rng: Ints) -> None:
    """Offer each node near a border new parents, in all the forests where it is a leaf.

    Leaves the residual stale. Which nodes and forests take part depends on nothing that the move changes.
    """
    children = work.number
    for m in range(len(model.x)):
        work.offer[m, CUTS] = 0
        for node in range(len(model.y)):
            children[m, node] = 0
        for node in range(len(model.y)):
            children[m, replica.parent[m, node]] += 1  # a root counts itself, so it is no leaf
            work.offer[m, CUTS] += replica.label[m, node] == node and replica.parent[m, node] != node
    for node in range(len(model.y)):
        if _worth_offers(graph, replica, children, node):
            _offer(graph, model, replica, power * model.w[node], work, node, rng)


@inline
def _worth_offers(graph: Graph, replica: Replica, children: Ints, node: int) -> bool:
    """Whether the node is a leaf in two forests or more, and its neighbours disagree in one of them."""
    leaves, mixed = 0, False
    for m in range(len(children)):
        if children[m, node] == 0:
            leaves += 1
            one = replica.label[m, replica.parent[m, node]]
            for arc in range(graph.start[node], graph.start[node + 1]):
                mixed |= replica.label[m, graph.neighbour[arc]] != one
    return mixed and leaves > 1


@step
def _offer(
    graph: Graph, model: Model, replica: Replica, w: float, work: Scratch, node: int, rng: Ints
) -> None:
    """Metropolis steps. Parents are proposed by conductance, which cancels the forests' prior."""
    children, offer, x = work.number, work.offer, model.x
    variance, lam, keep = replica.scalars[VARIANCE], replica.scalars[LAMBDA], math.exp(model.log_keep)
    edges = len(model.y) + 1 - len(graph.component_start)
    for m in range(len(x)):
        offer[m, PARENT], offer[m, LABEL] = replica.parent[m, node], replica.label[m, node]
        if children[m, node] == 0:
            children[m, replica.parent[m, node]] -= 1
            offer[m, CUTS] -= replica.label[m, node] == node
    held = left = spread = 0.0
    for attempt in range(_OFFERS + 1):  # the first scores the present state
        rest, free, odds = model.y[node], 0.0, 1.0
        for m in range(len(x)):
            leaf = children[m, node] == 0
            if leaf and attempt:
                offer[m, PARENT] = random_neighbour(graph, node, rng)
                offer[m, LABEL] = node if uniform(rng) < _ALONE else replica.label[m, offer[m, PARENT]]
            if leaf and offer[m, LABEL] == node:  # its value is integrated out
                free += x[m, node] ** 2 / lam
                odds *= keep * (offer[m, CUTS] + 1) / (edges - offer[m, CUTS]) * (1 - _ALONE) / _ALONE
            else:
                rest -= x[m, node] * replica.value[m, offer[m, LABEL]]
        score = (math.log(odds * odds / (1 + w * free)) - w * rest * rest / (variance * (1 + w * free))) / 2
        if attempt == 0 or accept(rng, score - held):
            held, left, spread = score, rest, 1 + w * free
            for m in range(len(x)):
                replica.parent[m, node], replica.label[m, node] = offer[m, PARENT], offer[m, LABEL]
    # Lone values are drawn from their prior, then corrected by what a noisy copy of y leaves over.
    for m in range(len(x)):
        if children[m, node] == 0 and replica.label[m, node] == node:
            replica.value[m, node] = normal(rng) * math.sqrt(variance / lam)
            left -= x[m, node] * replica.value[m, node]
    pull = (w * left + math.sqrt(w * variance) * normal(rng)) / (spread * lam)
    for m in range(len(x)):
        if children[m, node] == 0:
            children[m, replica.parent[m, node]] += 1
            if replica.label[m, node] == node:
                replica.value[m, node] += x[m, node] * pull
                offer[m, CUTS] += 1
