"""λ with every cluster value integrated out, then all the values at once.

One covariate at a time is slow where covariates are correlated, and λ given the values is slow where they
are near zero.
"""

import math

from tloho_geo.models.bscc.state import (
    LAMBDA,
    VARIANCE,
    Model,
    Replica,
    Scratch,
    number_clusters,
    refresh_residual,
)
from tloho_geo.models.compiled import step
from tloho_geo.models.trees.random import accept, normal, uniform
from tloho_geo.support.arrays import Ints

VAGUE = 1e-6  # λ ~ Gamma(VAGUE / 2, VAGUE / 2)
_LAMBDA_STEPS = (0.9, 4.0)  # the paper's, and one to cross the flat likelihood of data without signal
_ROUNDING = 1e-10


@step
def update_jointly(model: Model, replica: Replica, power: float, work: Scratch, rng: Ints) -> None:
    """Skipped where the clusters are too many or too collinear, which depends on nothing that it changes."""
    k = number_clusters(replica, work)[0]
    if k > len(work.start):
        return
    _tabulate(model, replica, power, work, k)
    variance, old = replica.scalars[VARIANCE], replica.scalars[LAMBDA]
    new = old * math.exp(_LAMBDA_STEPS[int(uniform(rng) < 0.5)] * normal(rng))
    before = _log_density(work, k, old, variance)
    if before == -math.inf:
        return
    if accept(rng, _log_density(work, k, new, variance) - before):
        replica.scalars[LAMBDA] = new
    else:
        _log_density(work, k, old, variance)
    for row in range(k):
        work.solution[row] += math.sqrt(variance) * normal(rng)
    for row in range(k - 1, -1, -1):
        work.solution[row] /= work.lower[row, row]
        for other in range(row):
            work.solution[other] -= work.lower[row, other] * work.solution[row]
    for m in range(len(model.x)):
        for top in range(len(model.y)):
            if replica.label[m, top] == top:
                replica.value[m, top] += work.solution[work.number[m, top]]
    refresh_residual(model, replica)


@step
def _tabulate(model: Model, replica: Replica, power: float, work: Scratch, k: int) -> None:
    """The lower triangle of the clusters' Gram matrix, and their products with the residual."""
    for row in range(k):
        work.pull[row] = 0.0
        for other in range(row + 1):
            work.gram[row, other] = 0.0
    for node in range(len(model.y)):
        for m in range(len(model.x)):
            slot, pull = work.number[m, replica.label[m, node]], power * model.w[node] * model.x[m, node]
            work.pull[slot] += pull * replica.residual[node]
            for earlier in range(m + 1):
                work.gram[slot, work.number[earlier, replica.label[earlier, node]]] += (
                    pull * model.x[earlier, node]
                )


@step
def _log_density(work: Scratch, k: int, lam: float, variance: float) -> float:
    """Of log λ, up to a constant. Leaves the Cholesky factor, and the forward half of the solution.

    It solves for the change from the current values, which an outlier's rounding does not swamp.
    """
    lower, total = work.lower, VAGUE * (math.log(lam) - lam)
    for row in range(k):
        left, pull = work.gram[row, row] + lam, work.pull[row] - lam * work.start[row]
        for other in range(row):
            entry = work.gram[row, other]
            for inner in range(other):
                entry -= lower[row, inner] * lower[other, inner]
            lower[row, other] = entry / lower[other, other]
            left -= lower[row, other] ** 2
            pull -= lower[row, other] * work.solution[other]
        if not left > _ROUNDING * work.gram[row, row]:
            return -math.inf
        lower[row, row] = math.sqrt(left)
        work.solution[row] = pull / lower[row, row]
        total += math.log(lam / left) + (work.solution[row] ** 2 - lam * work.start[row] ** 2) / variance
    return total / 2
