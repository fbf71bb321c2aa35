"""When a change began and ended: the exact posterior of one changed stretch on the chain of time steps."""

from typing import NamedTuple

import numpy as np

from tloho_geo.support.arrays import Floats

_CORE_GAIN, _CORE_FACTOR = 12.0, 4.0  # in log likelihood, of which chance gives about 4; and in ratio


class Timing(NamedTuple):
    """In steps, the end excluded. The limits are a credible interval's."""

    start: int
    end: int
    start_low: int
    start_high: int
    end_low: int
    end_high: int

    def shifted(self, by: int) -> "Timing":
        return Timing(*(edge + by for edge in self))


def time_change(
    seen: Floats, usual: Floats, sign: int, near: tuple[int, int], dispersion: float, level: float
) -> Timing:
    """Of the stretches that overlap `near`. The prior is even in the start and in the log of the length."""
    got, due = (_stretch_sums(each) for each in (seen, usual))
    edges = np.arange(len(seen) + 1)
    start, end = edges[:, None], edges[None, :]
    allowed = (end > start) & (start < near[1]) & (end > near[0])
    fit = _gain(got, due) * (sign * (got - due) > 0) / dispersion
    # The ratio is integrated out by Laplace's method.
    prior = -np.log(np.maximum(end - start, 1)) - np.log1p(got / dispersion) / 2
    score = np.where(allowed, fit + prior, -np.inf)
    first, last = map(int, np.unravel_index(score.argmax(), score.shape))
    if sign > 0 and (core := _core(got, due, first, last, dispersion)):
        rest = (got[first, last] - got[core] + 0.5) / max(due[first, last] - due[core], 1e-9)
        score = np.where(
            (end > start) & (start < core[1]) & (end > core[0]) & (start >= first) & (end <= last),
            _gain(got, due * rest) * (sign * (got - due * rest) > 0) / dispersion + prior,
            -np.inf,
        )
        first, last = map(int, np.unravel_index(score.argmax(), score.shape))
    chance, tail = np.exp(score - score.max()), (1 - level) / 2
    limits = [
        np.searchsorted(np.cumsum(chance.sum(axis=axis)) / chance.sum(), [tail, 1 - tail]) for axis in (1, 0)
    ]
    (start_low, start_high), (end_low, end_high) = (each.tolist() for each in limits)
    return Timing(
        first, last, min(start_low, first), max(start_high, first), min(end_low, last), max(end_high, last)
    )


def _stretch_sums(values: Floats) -> Floats:
    """[start, end] is the sum from the one up to the other."""
    running = np.concatenate([[0], np.cumsum(values, dtype=float)])
    return np.maximum(running[None, :] - running[:, None], 0)


def _gain(got: Floats, due: Floats) -> Floats:
    """The Poisson log likelihood gained by a ratio of its own."""
    return np.asarray(got * np.log(np.maximum(got, 1e-30) / np.maximum(due, 1e-9)) - (got - due))


def _core(got: Floats, due: Floats, first: int, last: int, dispersion: float) -> tuple[int, int] | None:
    """A part that rose far more than the rest, such as a gala during a fair."""
    inside = np.s_[first : last + 1, first : last + 1]
    part, part_due = got[inside], due[inside]
    rest, rest_due = np.maximum(got[first, last] - part, 0), np.maximum(due[first, last] - part_due, 0)
    gain = _gain(part, part_due) + _gain(rest, rest_due) - _gain(got[first, last], due[first, last])
    gain = np.where(part * rest_due > _CORE_FACTOR * rest * part_due, gain / dispersion, 0)
    low, high = np.unravel_index(gain.argmax(), gain.shape)
    return (first + int(low), first + int(high)) if gain.max() > _CORE_GAIN else None
