"""The Cholesky factor of ZᵀZ + diag(ridge), where Z has a column for each cluster, and its updates.

Adding or removing a cluster costs O(nK + K²), and a new diagonal O(K³).
"""

import math
from typing import NamedTuple

import numpy as np

from tloho_geo.models.compiled import step
from tloho_geo.models.regression.state import Chain, Model, add, assign, dot, ridge
from tloho_geo.support.arrays import Floats, Ints

_ROUNDING = 1e-14
# A made-up squared residual. Without it, noise-free data would pull σ to zero.
_LEAST_SQUARES = 1e-12


class Factor(NamedTuple):
    """Only the lower triangles of the first K rows mean anything."""

    filled: Ints  # (1,) K
    tops: Ints  # the cluster in each row
    gram: Floats  # ZᵀZ
    lower: Floats
    solution: Floats  # scratch


def new_factor(room: int) -> Factor:
    squares = np.zeros((room, room)), np.zeros((room, room))
    return Factor(np.zeros(1, np.int64), np.zeros(room, np.int64), *squares, np.zeros(room))


@step
def copy_factor(source: Factor, target: Factor) -> None:
    target.filled[0] = source.filled[0]
    for row in range(source.filled[0]):
        target.tops[row] = source.tops[row]
        assign(target.gram[row], source.gram[row], row + 1)
        assign(target.lower[row], source.lower[row], row + 1)


@step
def _factor_row(chain: Chain, factor: Factor, row: int) -> None:
    lower, top = factor.lower, factor.tops[row]
    for other in range(row):
        known = dot(lower[row], lower[other], other)
        lower[row, other] = (factor.gram[row, other] - known) / lower[other, other]
    # What earlier columns leave unexplained cannot be negative, though rounding may say so.
    left = max(factor.gram[row, row] - dot(lower[row], lower[row], row), _ROUNDING * factor.gram[row, row])
    lower[row, row] = math.sqrt(left + ridge(chain, chain.eta[top], chain.size[top]))


@step
def refactor(chain: Chain, factor: Factor) -> None:
    """Follow a change of τ or Λ."""
    for row in range(factor.filled[0]):
        _factor_row(chain, factor, row)


@step
def append(chain: Chain, factor: Factor, top: int) -> None:
    row = factor.filled[0]
    factor.filled[0] += 1
    factor.tops[row] = top
    for other in range(row + 1):
        factor.gram[row, other] = dot(chain.column[top], chain.column[factor.tops[other]], len(chain.branch))
    _factor_row(chain, factor, row)


@step
def remove(factor: Factor, top: int) -> None:
    """Drop a cluster's row, and restore the triangle by Givens rotations."""
    lower, gone = factor.lower, 0
    while factor.tops[gone] != top:
        gone += 1
    factor.filled[0] -= 1
    for row in range(gone, factor.filled[0]):
        factor.tops[row] = factor.tops[row + 1]
        assign(lower[row], lower[row + 1], row + 2)
        for other in range(row + 1):
            factor.gram[row, other] = factor.gram[row + 1, other + (other >= gone)]
    for pivot in range(gone, factor.filled[0]):
        length = math.hypot(lower[pivot, pivot], lower[pivot, pivot + 1])
        cos, sin = lower[pivot, pivot] / length, lower[pivot, pivot + 1] / length
        for row in range(pivot, factor.filled[0]):
            a, b = lower[row, pivot], lower[row, pivot + 1]
            lower[row, pivot], lower[row, pivot + 1] = cos * a + sin * b, cos * b - sin * a


@step
def rebuild(model: Model, chain: Chain, factor: Factor) -> None:
    """Work out the clusters' columns, sizes and factor from the labels, shedding rounding error."""
    label = chain.forest.label
    for top in range(len(label)):
        if label[top] == top:
            assign(chain.column[top], model.columns[top], len(model.y))
            chain.size[top] = 1
    for node in range(len(label)):
        if label[node] != node:
            add(chain.column[label[node]], 1.0, model.columns[node])
            chain.size[label[node]] += 1
    factor.filled[0] = 0
    for top in range(len(label)):
        if label[top] == top:
            append(chain, factor, top)


@step
def solve_transposed(factor: Factor) -> None:
    """Replace `solution` by L⁻ᵀ times it."""
    for row in range(factor.filled[0] - 1, -1, -1):
        factor.solution[row] /= factor.lower[row, row]
        add(factor.solution[:row], -factor.solution[row], factor.lower[row])


@step
def fit_values(model: Model, chain: Chain, factor: Factor) -> float:
    """Set the values to their conditional mean, with its residual, and return yᵀΣ⁻¹y.

    That is summed from the residual: Woodbury's difference would drown in an outlier's rounding.
    """
    n, solution = len(model.y), factor.solution
    for row in range(factor.filled[0]):
        pull = dot(chain.column[factor.tops[row]], model.y, n)
        solution[row] = (pull - dot(factor.lower[row], solution, row)) / factor.lower[row, row]
    solve_transposed(factor)
    assign(chain.residual, model.y, n)
    squares = _LEAST_SQUARES
    for row in range(factor.filled[0]):
        top = factor.tops[row]
        chain.value[top] = solution[row]
        add(chain.residual, -solution[row], chain.column[top])
        squares += ridge(chain, chain.eta[top], chain.size[top]) * solution[row] ** 2
    return squares + dot(chain.residual, chain.residual, n)


@step
def log_likelihood(model: Model, chain: Chain, factor: Factor) -> float:
    """log p(y | partition, Λ, τ) up to a constant. It overwrites the values, which it integrates out."""
    squares = fit_values(model, chain, factor)
    total = -model.freedom * math.log(squares) if model.free_sigma else -squares
    for row in range(factor.filled[0]):
        top = factor.tops[row]
        total += math.log(ridge(chain, chain.eta[top], chain.size[top]) / factor.lower[row, row] ** 2)
    return total / 2
