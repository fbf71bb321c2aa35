"""`bscc.fit`."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tloho_geo.errors import InputError
from tloho_geo.models.bscc.chains import Driver, warm_up_length
from tloho_geo.models.bscc.result import Result, cluster_counts, coefficients_of, fitted_mean
from tloho_geo.models.bscc.state import Model
from tloho_geo.models.bscc.tempering import run
from tloho_geo.models.inputs import (
    as_floats,
    check_count,
    check_edges,
    check_penalty,
    check_positive,
    check_signal,
)
from tloho_geo.models.linear.data import Data
from tloho_geo.models.posterior import Posterior
from tloho_geo.models.running import Effort, compile_first, sample_until_converged
from tloho_geo.models.tloho import NormalMeans, default_budget, waic
from tloho_geo.models.tloho.sampling import Watch
from tloho_geo.models.trees.graph import build_graph
from tloho_geo.support.arrays import Floats
from tloho_geo.support.progress import Progress, silent

_LARGEST_RATIO = 1e14


def fit(
    y: ArrayLike,
    edges: ArrayLike,
    *,
    X: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    conductance: ArrayLike | None = None,
    c: float = 0.5,
    sigma: float | None = None,
    sigma0: float | None = None,
    temperatures: int = 2,
    chains: int = 4,
    draws: int = 250,
    thin: int = 4,
    max_sweeps: int | None = None,
    seed: int | None = None,
    watch: Watch | None = None,
    progress: Progress = silent,
) -> Result:
    """Sample y ~ N(Σ x·β, σ²/weights), where each covariate's β is constant on its own connected clusters.

    Chains run until σ and each covariate's number of clusters have R-hat ≤ 1.01 and ESS ≥ 400, or until
    `max_sweeps`; `result.info["converged"]` says which.

    Args:
        y: One value a node.
        edges: An (m, 2) array of node numbers. Self-loops and repeats are ignored.
        X: A row a node and a column a covariate; a column of ones is an intercept. None means that alone.
        weights: Inverse relative variances. A node with weight 0 carries no information.
        conductance: How strongly each edge holds its ends together.
        c: The prior on each covariate's number of clusters falls as (1 - c)^K.
        sigma: A number fixes the noise scale.
        sigma0: Otherwise σ² ~ InverseGamma(1/2, sigma0²/2). The default comes from neighbours' differences.
        temperatures: Replicas in each chain's parallel tempering; 1 turns it off.
        chains: Independent chains, run in parallel threads from dispersed starts.
        draws: Draws returned for each chain, evenly spaced over the run after its warm-up.
        thin: The fewest sweeps between two draws.
        max_sweeps: Sweeps a chain after which the run is not extended.
        seed: The same seed gives the same draws.
        watch: Given the posterior of the fitted mean, returns the traces that must converge instead.
        progress: Called with a description and the fraction done.

    >>> y = [0.1, -0.1, 0.0, 0.2, 5.1, 4.9, 5.0, 5.2]
    >>> result = fit(y, [(i, i + 1) for i in range(7)], seed=1)
    >>> [round(value) for value in result.fitted.median()]
    [0, 0, 0, 0, 5, 5, 5, 5]
    """
    signal, w = check_signal(y, weights)
    signal, p = np.where(w > 0, signal, 0.0), len(signal)
    pairs, strength = check_edges(edges, p, conductance)
    covariates = _check_covariates(X, p)
    for name, count in (("temperatures", temperatures), ("chains", chains), ("draws", draws), ("thin", thin)):
        check_count(name, count)
    if max_sweeps is not None:
        check_count("max_sweeps", max_sweeps)
    seeds = np.random.SeedSequence(None if seed is None else check_count("seed", seed, 0)).spawn(chains)
    sigma_unit = _noise_scale(Data(signal, w, None, pairs), sigma, sigma0)
    weight_unit = float(np.median(w[w > 0]))
    y_unit, x_units = sigma_unit / math.sqrt(weight_unit), _root_mean_squares(covariates[w > 0])

    graph = build_graph(pairs, strength, p)
    model = Model(
        y=signal[graph.original] / y_unit,
        w=w[graph.original] / weight_unit,
        x=np.ascontiguousarray((covariates / x_units)[graph.original].T),
        informative=int(np.count_nonzero(w)),
        empty=1e-13 * float((w @ (covariates / x_units) ** 2).max()) / weight_unit,
        log_keep=math.log1p(-check_penalty(c)),
        free_sigma=sigma is None,
    )
    drivers = [Driver(graph, model, temperatures, *each) for each in enumerate(seeds)]
    compile_first(run, drivers[0], progress)

    def mean_of(betas: tuple[Posterior, ...]) -> Posterior:
        return betas[0] if X is None else fitted_mean(betas, covariates)

    def watched(betas: tuple[Posterior, ...]) -> Mapping[str, Floats]:
        return watch(mean_of(betas)) if watch else {"sigma": betas[0].sigma} | cluster_counts(betas)

    betas, info = sample_until_converged(
        drivers,
        Effort(
            warm_up_length(draws * thin),
            draws,
            thin,
            max_sweeps or default_budget(model.x.size),
        ),
        lambda saved: coefficients_of(saved, y_unit / x_units, sigma_unit),
        watched,
        progress,
    )
    info |= _ladders(drivers)
    betas = tuple(replace(beta, info=info) for beta in betas)
    fitted = mean_of(betas)
    return Result(betas, fitted, waic(NormalMeans(signal, w), fitted) if chains * draws > 1 else math.nan)


def _check_covariates(X: ArrayLike | None, p: int) -> Floats:
    covariates = np.ones((p, 1)) if X is None else as_floats("X", X, ndim=2)
    if len(covariates) != p or covariates.shape[1] == 0:
        raise InputError(
            f"X has shape {covariates.shape}. It needs a row for each of {p} nodes and a column a covariate."
        )
    return covariates


def _noise_scale(data: Data, sigma: float | None, sigma0: float | None) -> float:
    """σ if it is fixed, else its prior's scale."""
    if sigma is not None and sigma0 is not None:
        raise InputError("sigma fixes the noise scale and sigma0 sets its prior. Give only one of them.")
    if sigma is not None:
        scale = check_positive("sigma", sigma)
    else:
        with np.errstate(over="ignore"):
            scale = data.rough_sigma() if sigma0 is None else check_positive("sigma0", sigma0)
    size = np.abs(data.y) * np.sqrt(data.w)
    if not size.max() / _LARGEST_RATIO < scale < math.inf:
        raise InputError(
            f"y[{size.argmax()}] is too far above the noise to compute with. "
            "If it stands for a missing value, give it weight 0."
        )
    return scale


def _root_mean_squares(columns: Floats) -> Floats:
    """Covariates share one prior variance, so their units must not matter. A column of zeros gets 1."""
    scale = np.hypot.reduce(columns, axis=0, initial=0) / math.sqrt(len(columns))
    return np.where(scale > 0, scale, 1.0)


def _ladders(drivers: list[Driver]) -> dict[str, Any]:
    made, tried = np.sum([driver.chain.swaps for driver in drivers], axis=0).tolist()
    return {
        "inverse_temperatures": [driver.chain.powers.tolist() for driver in drivers],
        "swap_rate": made / tried if tried else None,
    }
