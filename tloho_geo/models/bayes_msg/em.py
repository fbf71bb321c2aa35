"""The EM iteration at one spike variance v0, with effective resistances for the intractable determinant."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import expit, logit

from tloho_geo.models.bayes_msg.model import Chances, Iterate, Model
from tloho_geo.support.arrays import Floats

_MAX_STEPS = 40
_TOLERANCE = 0.02  # on q, which is only ever compared with 1/2


def converge(model: Model, v0: float, start: Iterate) -> Iterate:
    state = maximise(model, v0, model.expect(v0, start), start.beta)
    for _ in range(_MAX_STEPS - 1):
        chances = model.expect(v0, state)
        changes = (np.abs(new - old).max(initial=0) for new, old in zip(chances, state.chances, strict=True))
        if max(changes) < _TOLERANCE:
            break
        state = maximise(model, v0, chances, state.beta)
    return state


def maximise(model: Model, v0: float, chances: Chances, beta: Floats) -> Iterate:
    """Equations (14) to (17)."""
    data = model.data
    beta, penalty = model.smooth(v0, chances, beta)
    squares = data.squared_errors(beta).sum() + penalty + model.b
    return Iterate(
        chances, beta, model.sigma or np.sqrt(squares / (len(beta) * (model.unknowns + data.n) + 3))
    )


def edge_evidence(model: Model, v0: float, state: Iterate, resistance: Floats) -> Floats:
    """Each edge's log likelihood ratio of spike to slab, as in equation (22)."""
    squares = (model.data.differences(state.beta / state.sigma) ** 2).sum(axis=0)
    return (len(state.beta) * resistance * np.log(model.v1 / v0) - squares * (1 / v0 - 1 / model.v1)) / 2


def spike_chances(evidence: Floats, before: Floats) -> Floats:
    """q, under the prior odds η that the last q implies."""
    return expit(logit(before.mean()) + evidence) if len(before) else before


def conductances(model: Model, v0: float, fused: Floats) -> Floats:
    return fused / v0 + (1 - fused) / model.v1


def smoothed_starts(
    model: Model, edges: Sequence[int], smoothings: Sequence[float], path: Floats
) -> Iterator[tuple[float, Iterate]]:
    """Local optima abound, so the path starts from several smoothings of the data, at even prior odds."""
    for smoothing in smoothings if any(edges) else ():
        start = maximise(model, model.unit * smoothing, tuple(map(np.ones, edges)), 0 * model.level)
        for v0 in (model.unit * path).tolist():
            yield v0, start._replace(chances=tuple(q / 2 for q in start.chances))
