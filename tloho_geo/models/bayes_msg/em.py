"""The EM iteration at one spike variance v0, with effective resistances for the intractable determinant."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from tloho_geo.models.bayes_msg.model import Model
from tloho_geo.models.linear.cholesky import Pattern
from tloho_geo.models.linear.gaussian import condition
from tloho_geo.support.arrays import Floats

_MAX_STEPS = 40
_TOLERANCE = 0.02  # on q, which is only ever compared with 1/2


@dataclass(frozen=True, eq=False)
class Iterate:
    fused: Floats  # q: each edge's probability of being in the spike
    beta: Floats
    sigma: float
    eta: float  # the prior probability of the spike


def expect(model: Model, v0: float, state: Iterate) -> Floats:
    """Equation (22)."""
    squares = (model.data.differences(state.beta) / state.sigma) ** 2
    odds = model.resistance * np.log(model.v1 / v0) - squares * (1 / v0 - 1 / model.v1)
    return expit(logit(state.eta) + odds / 2)


def maximise(model: Model, pattern: Pattern, v0: float, fused: Floats) -> Iterate:
    """Equations (14) to (17)."""
    data = model.data
    conductance = fused / v0 + (1 - fused) / model.v1
    beta = condition(data, pattern, model.ground(np.arange(data.p)), conductance).mean()
    squares = data.squared_errors(beta).sum() + conductance @ data.differences(beta) ** 2
    sigma = model.sigma or np.sqrt((squares + model.b) / (data.p + data.n + 3))
    return Iterate(fused, beta, sigma, float(fused.mean()))


def converge(model: Model, pattern: Pattern, v0: float, beta: Floats, sigma: float) -> Iterate:
    """Iterate from a start, at even prior odds."""
    state = Iterate(np.full(len(model.resistance), np.inf), beta, sigma, 0.5)
    for _ in range(_MAX_STEPS):
        fused = expect(model, v0, state)
        if np.abs(fused - state.fused).max() < _TOLERANCE:
            break
        state = maximise(model, pattern, v0, fused)
    return state
