"""`tloho_geo.fit`: T-LoHo on any graph."""

import numpy as np
from numpy.typing import ArrayLike

from tloho_geo.errors import InputError
from tloho_geo.models.inputs import check_design, check_edges, check_signal
from tloho_geo.models.posterior import Posterior
from tloho_geo.models.tloho import NormalMeans, Settings, sample
from tloho_geo.support.progress import Progress, silent


def fit(
    y: ArrayLike,
    edges: ArrayLike,
    *,
    X: ArrayLike | None = None,
    intercept: bool = False,
    weights: ArrayLike | None = None,
    conductance: ArrayLike | None = None,
    prior: str = "horseshoe",
    c: float = 0.5,
    tau0: float = 1.0,
    sigma: float | None = None,
    tau: float | None = None,
    sampler: str = "sweep",
    chains: int = 4,
    draws: int = 1000,
    thin: int | None = None,
    max_sweeps: int | None = None,
    seed: int | None = None,
    progress: Progress = silent,
) -> Posterior:
    """Sample a sparse, piecewise-constant β on a graph, where y ~ N(β, σ²/weights) or N(Xβ, σ²/weights).

    The model is T-LoHo (Lee, Luo and Sang, NeurIPS 2021). Chains run until σ and the number of clusters
    have R-hat ≤ 1.01 and ESS ≥ 400, or until `max_sweeps`; `posterior.info["converged"]` says which.

    Args:
        y: One value a node, or with X one value a row.
        edges: An (m, 2) array of node numbers. Self-loops and repeats are ignored.
        X: A design matrix with a column for each node. β comes back on its scale.
        intercept: With X, also fit a constant that is not shrunk: `posterior.traces["intercept"]`.
        weights: Inverse relative variances. A value with weight 0 carries no information.
        conductance: How strongly each edge holds its ends together. The `paper` sampler ignores it.
        prior: On the clusters' values: "horseshoe", or "horseshoe+", which is sharper at zero and wider.
        c: The prior on the number of clusters falls as (1 - c)^K.
        tau0: The scale of τ's half-Cauchy prior.
        sigma: A number fixes the noise scale.
        tau: A number fixes the global shrinkage.
        sampler: "sweep", or "paper" for the paper's Algorithm 1.
        chains: Independent chains, run in parallel threads from dispersed starts.
        draws: Draws returned for each chain, evenly spaced over the run after its warm-up.
        thin: The fewest sweeps between two draws.
        max_sweeps: Sweeps a chain after which the run is not extended.
        seed: The same seed gives the same draws.
        progress: Called with a description and the fraction done.

    >>> y = [0.1, -0.1, 0.0, 0.2, 5.1, 4.9, 5.0, 5.2]
    >>> posterior = fit(y, [(i, i + 1) for i in range(7)], seed=1)
    >>> [round(value) for value in posterior.median()]
    [0, 0, 0, 0, 5, 5, 5, 5]
    """
    signal, w = check_signal(y, weights)
    settings = Settings(c, tau0, sigma, tau, sampler, chains, draws, thin, max_sweeps, seed, prior)
    if not isinstance(intercept, bool | np.bool_):
        raise InputError(f"intercept must be True or False, not {intercept!r}.")
    if X is not None:
        from tloho_geo.models import regression

        matrix = check_design(X, len(signal))
        pairs, strength = check_edges(edges, matrix.shape[1], conductance)
        design = regression.standardise(signal, matrix, w, intercept=bool(intercept), sigma=sigma)
        return regression.sample(design, pairs, strength, settings, progress=progress)
    if intercept:
        raise InputError(
            "intercept=True needs a design matrix X. Without one, subtract y's usual level first."
        )
    pairs, strength = check_edges(edges, len(signal), conductance)
    return sample(NormalMeans(signal, w), pairs, strength, settings, progress=progress)
