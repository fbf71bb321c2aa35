"""A cluster's marginal likelihood with its local scale λ integrated out.

    g(z, τ) = ∫ (1+v)^(-1/2) exp(z²v / 2(1+v)) · 2/(π(1+λ²)) dλ,   v = τ²λ²

Under the horseshoe+ (Bhadra and others, 2017), λ is the product of two such half-Cauchy variables.

The table holds h = log g - z²/2, which is smooth and falls as |z| grows. Its columns follow the binary
digits of 1 + z², so a look-up needs neither a logarithm nor a square root.
"""

import functools
import math

import numpy as np

from tloho_geo.models.compiled import inline, step
from tloho_geo.support.arrays import Floats

LOG_TAU_EDGE = 16.0
_ROWS_PER_UNIT = 16
_OCTAVES = 64
_COLUMN_BITS = 6
_FRACTION_BITS = 52 - _COLUMN_BITS
_ONE = 1023 << 52  # the bits of 1.0
Z2_EDGE = 2.0**_OCTAVES - 2.0**12
# Past this z², with τ as large, h + log τ depends on z/τ alone.
_Z2_SCALING = 1e4
_SPACING = 0.25


@functools.cache
def marginal_table(plus: bool) -> Floats:
    """h by log τ (rows) and z² (columns), from the trapezoid rule in x = log(τλ)."""
    column = np.arange((_OCTAVES << _COLUMN_BITS) + 1)
    z2 = (_ONE + (column << _FRACTION_BITS)).view(np.float64) - 1
    log_tau = np.arange(2 * LOG_TAU_EDGE * _ROWS_PER_UNIT + 2) / _ROWS_PER_UNIT - LOG_TAU_EDGE
    x = np.arange(-LOG_TAU_EDGE - 14, _OCTAVES * math.log(2) / 2 + 9, _SPACING)
    kept = 1 / (1 + np.exp(2 * x))
    likelihood = np.sqrt(kept)[:, None] * np.exp(np.maximum(-kept[:, None] * z2 / 2, -300))
    log_lambda = x - log_tau[:, None]
    prior = _SPACING / (np.pi * np.cosh(log_lambda))
    if plus:
        prior *= np.vectorize(plus_ratio.py_func)(log_lambda)  # type: ignore[attr-defined]
    return np.log(prior @ likelihood).astype(np.float32)


@inline
def plus_ratio(log_lambda: float) -> float:
    """The horseshoe+'s density of log λ, 2x / (π² sinh x), over the horseshoe's, 1 / (π cosh x)."""
    return 2 / math.pi * (log_lambda / math.tanh(log_lambda) if log_lambda else 1.0)


@inline
def log_marginal(table: Floats, plus: bool, z2: float, log_tau: float) -> float:
    """h = log g(z, τ) - z²/2."""
    if z2 < Z2_EDGE and abs(log_tau) <= LOG_TAU_EDGE:
        return _interpolate(table, z2, log_tau)
    return _beyond_table(table, plus, z2, log_tau)


@inline
def _interpolate(table: Floats, z2: float, log_tau: float) -> float:
    digits = np.float64(1 + z2).view(np.int64) - _ONE
    column = digits >> _FRACTION_BITS
    across = (digits & ((1 << _FRACTION_BITS) - 1)) * 2.0**-_FRACTION_BITS
    place = (log_tau + LOG_TAU_EDGE) * _ROWS_PER_UNIT
    row = int(place)
    low = table[row, column] + across * (table[row, column + 1] - table[row, column])
    high = table[row + 1, column] + across * (table[row + 1, column + 1] - table[row + 1, column])
    return low + (place - row) * (high - low)


@step
def _integrate_plus(z2: float, log_tau: float) -> float:
    """The table's own rule. The horseshoe+'s tails have logarithms in them, and follow no simple law."""
    x, last, total = min(log_tau, 0.0) - 14, max(log_tau, math.log1p(z2) / 2) + 9, 1e-300
    while x < last:
        kept = 1 / (1 + math.exp(2 * x))
        total += math.sqrt(kept) * math.exp(-kept * z2 / 2) * plus_ratio(x - log_tau) / math.cosh(x - log_tau)
        x += _SPACING
    return math.log(total * _SPACING / math.pi)


@step
def _beyond_table(table: Floats, plus: bool, z2: float, log_tau: float) -> float:
    if plus:
        return _integrate_plus(z2, log_tau)
    excess = max(log_tau - LOG_TAU_EDGE, 0.0)
    if excess > 0:
        scaled = z2 * math.exp(-2 * excess)
        if scaled < _Z2_SCALING:
            # With z far below τ, τ·exp(h) grows as (2/π) log(τ/z).
            near = min(z2, _Z2_SCALING)
            gained = excess - 0.5 * math.log(max(z2 / _Z2_SCALING, 1.0))
            at_edge = math.exp(_interpolate(table, near, LOG_TAU_EDGE) + LOG_TAU_EDGE)
            return math.log(at_edge + 2 / math.pi * gained) - log_tau
        z2 = scaled
    inside = min(z2, Z2_EDGE)
    h = _interpolate(table, inside, min(max(log_tau, -LOG_TAU_EDGE), LOG_TAU_EDGE)) - excess
    if z2 > inside:
        h -= math.log(z2 / inside)  # the horseshoe's tail falls as 1/z²
    if log_tau < -LOG_TAU_EDGE:
        # For small τ, g - 1 is proportional to τ.
        shrink = log_tau + LOG_TAU_EDGE
        spike = -z2 / 2 + math.log(-math.expm1(shrink))
        slab = h + shrink
        h = max(spike, slab) + math.log1p(math.exp(-abs(spike - slab)))
    return h
