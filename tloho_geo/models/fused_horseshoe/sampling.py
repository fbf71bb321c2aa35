"""Running the fused horseshoe's chains, and choosing τ where the paper's prior needs it chosen."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.random import Generator, SeedSequence
from numpy.typing import ArrayLike

from tloho_geo.errors import InputError
from tloho_geo.models.fused_horseshoe.gibbs import Prior, State, sweep
from tloho_geo.models.inputs import check_count, check_positive
from tloho_geo.models.linear.cholesky import Pattern, analyse, compile_solver
from tloho_geo.models.linear.data import Data, components, observe
from tloho_geo.models.posterior import Posterior
from tloho_geo.models.running import Draws, Effort, sample_until_converged
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.progress import Progress, silent

SPARSITY = 0.1
TAUS = (0.3, 1.0, 3.0, 10.0, 30.0, 100.0)
_PILOT_DRAWS = 500
_NODE_SWEEPS_PER_CALL = 50_000
_TRACES = ("sigma", "tau", "log_likelihood")


def fit(
    y: ArrayLike,
    edges: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    X: ArrayLike | None = None,
    sigma: float | None = None,
    tau: float | None = None,
    prior: str = "normalised",
    sparsity: float | None = None,
    chains: int = 4,
    draws: int = 500,
    warmup: int = 300,
    thin: int = 3,
    max_sweeps: int | None = None,
    seed: int | None = None,
    progress: Progress = silent,
) -> Posterior:
    """Sample y ~ N(Xβ, σ²/w), with a Laplace prior on values and a horseshoe on differences along edges.

    A number fixes `sigma`, or the horseshoe's global scale `tau`. The `normalised` prior learns τ on any
    graph; its Laplace rate is `sparsity` / τ. The `paper` prior has the published conditionals: BFH on a
    forest, and nHORSES, with τ chosen by WAIC, on a graph with cycles. Each chain runs `warmup` sweeps and
    then keeps one sweep in `thin`. Given `max_sweeps`, it runs on towards that many until σ has converged.
    """
    data = observe(y, edges, weights, X)
    model = _prior(data, prior, sparsity, sigma, tau)
    chains, draws = check_count("chains", chains), check_count("draws", draws)
    warmup, thin = check_count("warmup", warmup, least=0), check_count("thin", thin)
    seeds = SeedSequence(None if seed is None else check_count("seed", seed, least=0))
    pilot, *streams = np.random.default_rng(seeds).spawn(chains + 1)
    compile_solver(progress)
    pattern = analyse(data.edges, data.p)
    has_cycle = len(data.edges) > data.p - components(data.edges, data.p).max() - 1
    if prior == "paper" and tau is None and has_cycle:
        # Here the paper's posterior of τ is improper, with infinite mass near 0.
        model = replace(model, tau=_tau_by_waic(data, pattern, model, warmup, pilot, progress))

    budget = warmup + draws * thin if max_sweeps is None else check_count("max_sweeps", max_sweeps)
    posterior, effort = sample_until_converged(
        [_Driver(data, _states(data, pattern, model, stream)) for stream in streams],
        Effort(warmup, draws, thin, budget, early_share=0.0),
        lambda saved: Posterior.dense(
            saved.values, dict(zip(_TRACES, np.moveaxis(saved.traces, 2, 0), strict=True)), {}
        ),
        Posterior.core_traces,
        progress,
    )
    info = {"prior": prior, "sparsity": model.sparsity, "fixed_tau": model.tau, "seed": seeds.entropy}
    return replace(posterior, info=info | {"warmup": warmup, "thin": thin} | effort)


@dataclass(frozen=True, eq=False)
class _Driver:
    """A `running.Chain`. No two nodes share a value, so its draws need no labels."""

    data: Data
    states: Iterator[State]

    def stretch(self) -> int:
        return 1 + _NODE_SWEEPS_PER_CALL // (self.data.p * (1 if self.data.X is None else self.data.n) + 500)

    def warm_up(self, sweeps: int) -> Iterator[float]:
        return (done / sweeps for done, _ in enumerate(islice(self.states, sweeps), 1))

    def sweep(self, rows: Ints) -> Draws:
        count = np.count_nonzero(rows >= 0)
        draws = Draws(
            np.empty((count, 0), int), np.empty((count, self.data.p)), np.empty((count, len(_TRACES)))
        )
        for row, state in zip(rows, self.states, strict=False):
            if row >= 0:
                draws.values[row] = state.beta
                draws.traces[row] = state.sigma, state.tau, _log_densities(self.data, state).sum()
        return draws


def _prior(data: Data, name: str, sparsity: float | None, sigma: float | None, tau: float | None) -> Prior:
    if name == "normalised":
        sparsity = SPARSITY if sparsity is None else check_positive("sparsity", sparsity)
    elif name != "paper":
        raise InputError(f"prior must be 'normalised' or 'paper', not {name!r}.")
    elif sparsity is not None:
        raise InputError("The paper's prior learns its own sparsity. Leave out sparsity, or prior='paper'.")
    return Prior(
        sparsity=sparsity,
        sigma=None if sigma is None else check_positive("sigma", sigma),
        tau=None if tau is None else check_positive("tau", tau),
        width=1.0 if name == "paper" else _width(data),
        sigma_squares=data.sigma_floor() ** 2,
    )


def _width(data: Data) -> float:
    """Offsets the pull of graphs denser than a lattice, which would fuse completely.

    The horseshoe has a logarithmic pole on every edge, so differences are typically exp(−m/p) of its scale.
    """
    return float(np.exp(np.clip(len(data.edges) / data.p - 2, 0, 100)))


def _states(data: Data, pattern: Pattern, prior: Prior, rng: Generator) -> Iterator[State]:
    """An endless chain from a dispersed start. The state is reused: copy what you keep."""
    sigma = prior.sigma or data.rough_sigma() * rng.lognormal(0, 0.5)
    tau = prior.tau or rng.lognormal(-0.5, 0.7)
    beta = sigma * tau * rng.standard_normal(data.p)
    state = State(beta, sigma, tau, (prior.sparsity or tau) / tau, np.ones(len(data.edges)))
    while True:
        sweep(state, data, pattern, prior, rng)
        yield state


def _log_densities(data: Data, state: State) -> Floats:
    """Of each informative observation, times the root of its weight."""
    squares = data.squared_errors(state.beta)[data.w > 0]
    return -0.5 * (squares / state.sigma**2 + np.log(2 * np.pi * state.sigma**2))


def _tau_by_waic(
    data: Data, pattern: Pattern, prior: Prior, warmup: int, rng: Generator, progress: Progress
) -> float:
    scores = []
    for done, tau in enumerate(TAUS):
        densities = np.empty((_PILOT_DRAWS, data.n))
        states = islice(_states(data, pattern, replace(prior, tau=tau), rng), warmup, warmup + _PILOT_DRAWS)
        for k, state in enumerate(states):
            densities[k] = _log_densities(data, state)
            progress("Choosing τ by WAIC", (done + k / _PILOT_DRAWS) / len(TAUS))
        scores.append((np.logaddexp.reduce(densities) - densities.var(axis=0)).sum())
    return TAUS[int(np.argmax(scores))]
