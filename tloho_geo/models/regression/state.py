"""One chain's state. A cluster's value has prior precision size · η / (σ²τ²), where η = 1/λ²."""

import math
from typing import NamedTuple

import numpy as np

from tloho_geo.models.compiled import inline, step
from tloho_geo.models.trees.forest import Forest
from tloho_geo.models.trees.random import uniform
from tloho_geo.support.arrays import Floats, Ints

SIGMA, TAU, TAU_STEP = range(3)  # places in `Chain.scalars`


class Model(NamedTuple):
    """What is constant through a run, in the graph's node order."""

    y: Floats  # (n,)
    columns: Floats  # (p, n) Xᵀ
    freedom: int
    most_clusters: int
    log_keep: float  # log(1 - c)
    tau0: float
    plus: bool  # whether the prior is the horseshoe+
    free_sigma: bool
    free_tau: bool
    as_published: bool
    iterations: int  # of Algorithm 1 in a sweep


class Chain(NamedTuple):
    """Between moves every label is its cluster's top node, where the cluster's figures are kept."""

    forest: Forest
    column: Floats  # (p, n) the sum of the members' columns
    size: Floats  # (p,)
    eta: Floats  # (p,)
    value: Floats  # (p,)
    scalars: Floats  # σ, τ, the spread of proposals for log τ
    residual: Floats  # (n,)
    branch: Floats  # (n,) scratch: the sum of a branch's columns
    rng: Ints


def new_chain(forest: Forest, n: int, tau: float, rng: Ints) -> Chain:
    p = len(forest.parent)
    clusters = np.zeros((p, n)), np.zeros(p), np.ones(p), np.zeros(p)
    return Chain(forest, *clusters, np.array([1.0, tau, 1.0]), np.zeros(n), np.zeros(n), rng)


@step
def dot(a: Floats, b: Floats, n: int) -> float:
    """Over the first n entries. Two running sums keep the processor's adders busy."""
    even = odd = 0.0
    for pair in range(n // 2):
        even += a[2 * pair] * b[2 * pair]
        odd += a[2 * pair + 1] * b[2 * pair + 1]
    return even + odd + (a[n - 1] * b[n - 1] if n % 2 else 0.0)


@step
def add(target: Floats, factor: float, source: Floats) -> None:
    for index in range(len(target)):
        target[index] += factor * source[index]


@step
def assign(target: Floats, source: Floats, n: int) -> None:
    for index in range(n):
        target[index] = source[index]


@inline
def ridge(chain: Chain, eta: float, size: float) -> float:
    """A cluster value's prior precision, times σ²."""
    return size * eta / chain.scalars[TAU] ** 2


@inline
def eta_from_prior(plus: bool, rng: Ints) -> float:
    """The inverse of a half-Cauchy variable is half-Cauchy too. The horseshoe+ multiplies two."""
    eta = math.tan(uniform(rng) * math.pi / 2) ** 2
    return eta * math.tan(uniform(rng) * math.pi / 2) ** 2 if plus else eta


@step
def sum_branch(model: Model, chain: Chain, size: int) -> None:
    """Add up the columns of the branch that `gather_branch` has listed."""
    assign(chain.branch, model.columns[chain.forest.order[0]], len(model.y))
    for index in range(1, size):
        add(chain.branch, 1.0, model.columns[chain.forest.order[index]])


@step
def relabel_branch(chain: Chain, size: int, target: int) -> None:
    """Hand the listed branch to another cluster, leaving the clusters' columns to the caller."""
    forest = chain.forest
    chain.size[forest.label[forest.order[0]]] -= size
    chain.size[target] += size
    for index in range(size):
        forest.label[forest.order[index]] = target


@step
def spread_to_members(chain: Chain) -> None:
    """Give every node its cluster's η and value, so that any of them may become the top."""
    for node in range(len(chain.eta)):
        chain.eta[node] = chain.eta[chain.forest.label[node]]
        chain.value[node] = chain.value[chain.forest.label[node]]
