"""What the data say about a cluster, from its two sums.

Normal means: the sums are W = Σw and S = Σwy, and z = S/(σ√W).
Counts: they are W trials and S successes, and z² is their deviance against the share expected. σ is 1.
"""

import math
from typing import NamedTuple

from tloho_geo.models.compiled import inline, step
from tloho_geo.models.tloho.marginal import log_marginal
from tloho_geo.support.arrays import Floats


class Data(NamedTuple):
    """Observations in the graph's node order, and what is constant through a run."""

    sums: Floats  # (p, 2) each node's W and S
    share: float  # counts: the chance of a success where nothing is unusual; 0 for normal means
    informative: int  # nodes with W > 0
    empty: float  # a W below this is rounding error: the cluster has no data
    table: Floats
    plus: bool  # whether the prior is the horseshoe+
    log_keep: float  # log(1 - c)
    log_tau0: float
    log_sigma_floor: float
    free_sigma: bool
    free_tau: bool


class Scales(NamedTuple):
    """σ and τ, in the form that moves use."""

    precision: float
    log_tau: float


@inline
def deviance(trials: float, successes: float, share: float) -> float:
    failures = trials - successes
    total = successes * math.log(successes / (trials * share)) if successes > 0 else 0.0
    if failures > 0:
        total += failures * math.log(failures / (trials * (1 - share)))
    return max(2 * total, 0.0)


@inline
def squared_score(data: Data, w: float, s: float) -> float:
    """z²σ²."""
    if w < data.empty:
        return 0.0
    return deviance(w, s, data.share) if data.share > 0 else s * s / w


@inline
def cluster_term(data: Data, scales: Scales, w: float, s: float) -> float:
    """log g - z²/2."""
    return log_marginal(data.table, data.plus, squared_score(data, w, s) * scales.precision, scales.log_tau)


@inline
def between(data: Data, wa: float, sa: float, wb: float, sb: float) -> float:
    """The sum of squares between two groups, in a form that large means do not spoil."""
    if min(wa, wb) < data.empty:
        return 0.0
    gap = sa * wb - sb * wa
    return gap * gap / (wa * wb * (wa + wb))


@inline
def fit_gain_bound(data: Data, scales: Scales, wa: float, sa: float, wb: float, sb: float) -> float:
    """A cheap upper limit on the rise in Σz²/2 when a cluster splits in two."""
    squares = between(data, wa, sa, wb, sb)
    if data.share == 0:
        return squares * scales.precision / 2
    # Half a deviance is at most Pearson's χ².
    w, s = wa + wb, sa + sb
    return squares * w * w / max(s * (w - s), 1e-300)


@step
def split_gain(data: Data, scales: Scales, wa: float, sa: float, wb: float, sb: float) -> float:
    """The log likelihood ratio of two clusters against their union."""
    a = squared_score(data, wa, sa) * scales.precision
    b = squared_score(data, wb, sb) * scales.precision
    whole = squared_score(data, wa + wb, sa + sb) * scales.precision
    fit = a + b - whole if data.share > 0 else between(data, wa, sa, wb, sb) * scales.precision
    table, plus, log_tau = data.table, data.plus, scales.log_tau
    apart = log_marginal(table, plus, a, log_tau) + log_marginal(table, plus, b, log_tau)
    return fit / 2 + apart - log_marginal(table, plus, whole, log_tau)
