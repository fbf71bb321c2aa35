"""The state of one chain: a replica of the model at each temperature."""

from typing import NamedTuple

import numpy as np

from tloho_geo.models.compiled import inline, step
from tloho_geo.models.trees.forest import Forest
from tloho_geo.support.arrays import Floats, Ints

VARIANCE, LAMBDA, LOG_LIKELIHOOD = range(3)  # places in `Replica.scalars`


class Model(NamedTuple):
    """What is constant through a run, in the graph's node order and in units where σ is near 1."""

    y: Floats  # (p,)
    w: Floats  # (p,)
    x: Floats  # (q, p)
    informative: int  # nodes with w > 0
    empty: float  # a Σwx² below this is rounding error: the cluster has no data
    log_keep: float  # log(1 - c)
    free_sigma: bool


class Replica(NamedTuple):
    """One forest for each covariate. Labels are top nodes. A chain stacks its replicas on a first axis."""

    parent: Ints  # (q, p)
    label: Ints  # (q, p)
    value: Floats  # (q, p) the cluster's coefficient, at its top node
    residual: Floats  # (p,)
    scalars: Floats  # σ², λ, the untempered log likelihood


class Scratch(NamedTuple):
    order: Ints  # as in `Forest`
    pending: Ints
    own: Floats  # (p, 2) each node's W = Σwx² and S = Σwx·(what the other covariates leave), tempered
    sums: Floats  # (p, 2) the same for a branch or a cluster
    number: Ints  # (q, p) by top node: its row in `gram` and after; in `leaves`, its children
    offer: Ints  # (q, 3) for `leaves`: each forest's cuts, and the parent and label proposed in it
    gram: Floats  # (room, room)
    lower: Floats  # (room, room)
    start: Floats  # (room,) the current values
    pull: Floats  # (room,)
    solution: Floats  # (room,)


def new_replicas(forests: list[list[Forest]], y: Floats, lam: float) -> Replica:
    """From a forest for each temperature and covariate, with every coefficient at zero."""
    parent = np.array([[forest.parent for forest in row] for row in forests])
    label = np.array([[forest.label for forest in row] for row in forests])
    copies = len(forests), 1
    return Replica(parent, label, np.zeros(label.shape), np.tile(y, copies), np.tile([1.0, lam, 0], copies))


def new_scratch(q: int, p: int, room: int) -> Scratch:
    by_node = np.zeros(p + 1, np.uint32), np.zeros(p, np.uint32), np.zeros((p, 2)), np.zeros((p, 2))
    dense = *np.zeros((2, room, room)), *np.zeros((3, room))
    return Scratch(*by_node, np.zeros((q, p), np.uint32), np.zeros((q, 3), np.int64), *dense)


@inline
def pick(stack: Replica, index: int) -> Replica:
    """For steps only: the views hold no reference, so a kernel would free their arrays."""
    parent, label, value, residual, scalars = stack
    return Replica(parent[index], label[index], value[index], residual[index], scalars[index])


@step
def refresh_residual(model: Model, replica: Replica) -> float:
    """Work out the residual afresh, and return its weighted sum of squares."""
    total = 0.0
    for node in range(len(model.y)):
        left = model.y[node]
        for m in range(len(model.x)):
            left -= model.x[m, node] * replica.value[m, replica.label[m, node]]
        replica.residual[node] = left
        total += model.w[node] * left * left
    return total


@step
def number_clusters(replica: Replica, work: Scratch) -> tuple[int, float]:
    """Number the clusters of all covariates. Returns their count and the sum of their squared values."""
    count, squares = 0, 0.0
    for m in range(len(replica.label)):
        for node in range(len(replica.residual)):
            if replica.label[m, node] == node:
                work.number[m, node] = count
                if count < len(work.start):
                    work.start[count] = replica.value[m, node]
                count += 1
                squares += replica.value[m, node] ** 2
    return count, squares
