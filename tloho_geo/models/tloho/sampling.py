"""T-LoHo's settings, and the way from observations to a posterior."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from tloho_geo.errors import InputError
from tloho_geo.models.inputs import check_choice, check_count, check_penalty, check_positive
from tloho_geo.models.posterior import Posterior
from tloho_geo.models.running import Draws, Effort, compile_first, sample_until_converged
from tloho_geo.models.tloho.chains import SAMPLERS, Driver
from tloho_geo.models.tloho.likelihood import Data
from tloho_geo.models.tloho.marginal import marginal_table
from tloho_geo.models.tloho.observations import Counts, Observations
from tloho_geo.models.tloho.record import TRACES
from tloho_geo.models.trees.graph import Graph, build_graph
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.progress import Progress, silent

Watch = Callable[[Posterior], Mapping[str, Floats]]

PRIORS = ("horseshoe", "horseshoe+")
_FIRST_SWEEPS = 150  # never saved: enough to forget a start with every edge cut
_LARGEST_RATIO = 1e14
# Noise-free data would pull σ to zero, where the posterior is improper.
_SIGMA_FLOOR = 1e-6


@dataclass(frozen=True)
class Settings:
    """The prior and the effort. `tloho_geo.fit` describes each."""

    c: float = 0.5
    tau0: float = 1.0
    sigma: float | None = None
    tau: float | None = None
    sampler: str = "sweep"
    chains: int = 4
    draws: int = 1000
    thin: int | None = None
    max_sweeps: int | None = None
    seed: int | None = None
    prior: str = "horseshoe"

    def __post_init__(self) -> None:
        check_penalty(self.c)
        check_choice("prior", self.prior, PRIORS)
        check_positive("tau0", self.tau0)
        for name in ("sigma", "tau"):
            if getattr(self, name) is not None:
                check_positive(name, getattr(self, name))
        check_count("chains", self.chains)
        check_count("draws", self.draws)
        for name, least in (("thin", 1), ("max_sweeps", 1), ("seed", 0)):
            if getattr(self, name) is not None:
                check_count(name, getattr(self, name), least)
        if self.sampler not in SAMPLERS:
            raise InputError(f"There is no sampler {self.sampler!r}. Choose one of: {', '.join(SAMPLERS)}.")

    @property
    def plus(self) -> bool:
        return self.prior == "horseshoe+"

    def spacing(self, p: int) -> int:
        """The fewest sweeps between draws. On a tiny graph, a sweep is cheaper than a saved draw."""
        return self.thin or (4 if p <= 50 else 1)


def default_budget(p: int) -> int:
    """Sweeps a chain: about a minute's work on two cores, but no fewer than a large graph needs."""
    return int(np.clip(2e8 / p, 3000, 50_000))


def sample(
    observations: Observations,
    edges: Ints,
    conductance: Floats,
    settings: Settings,
    *,
    watch: Watch = Posterior.core_traces,
    progress: Progress = silent,
) -> Posterior:
    """Draw from T-LoHo on a checked, simple graph, in growing rounds until what is watched has converged."""
    sums, share, y_unit, sigma_unit = _standardise(observations, settings.sigma)
    p = len(sums)
    graph = build_graph(edges, conductance, p)
    data = _data(graph, sums, share, settings)
    seeds = np.random.SeedSequence(settings.seed).spawn(settings.chains)
    tau = settings.tau or settings.tau0
    chains = [Driver(graph, data, settings.sampler, index, seed, tau) for index, seed in enumerate(seeds)]
    compile_first(SAMPLERS[settings.sampler][0], chains[0], progress)
    effort = Effort(
        _FIRST_SWEEPS, settings.draws, settings.spacing(p), settings.max_sweeps or default_budget(p)
    )
    posterior, info = sample_until_converged(
        chains, effort, lambda draws: in_units(draws, y_unit, sigma_unit), watch, progress
    )
    return replace(posterior, info=info)


def in_units(draws: Draws, value_unit: float, sigma_unit: float) -> Posterior:
    """The chains' draws, back in the caller's units."""
    traces = dict(zip(TRACES, np.moveaxis(draws.traces, 2, 0), strict=True))
    values = draws.values[..., : int(traces["n_clusters"].max())] * value_unit
    return Posterior(draws.labels, values, traces | {"sigma": traces["sigma"] * sigma_unit})


def _standardise(observations: Observations, sigma: float | None) -> tuple[Floats, float, float, float]:
    """Each node's two sums with σ near 1, the share of a binomial, and the units of y and σ."""
    if isinstance(observations, Counts):
        return np.column_stack([observations.trials, observations.successes]), observations.share, 1.0, 1.0
    weight_unit = observations.weights.max()
    w = observations.weights / weight_unit
    size = np.abs(observations.y) * np.sqrt(w)
    typical = float(np.median(size[size > 0])) if size.any() else 1.0
    y_unit = typical if sigma is None else sigma / math.sqrt(weight_unit)
    if size.max() > _LARGEST_RATIO * y_unit:
        raise InputError(
            f"y[{size.argmax()}] is over {_LARGEST_RATIO:.0e} times the noise, too much to compute with. "
            "If it stands for a missing value, give it weight 0."
        )
    y = np.where(w > 0, observations.y, 0) / y_unit
    return np.column_stack([w, w * y]), 0.0, y_unit, y_unit * math.sqrt(weight_unit)


def _data(graph: Graph, sums: Floats, share: float, settings: Settings) -> Data:
    informative = sums[:, 0][sums[:, 0] > 0]
    return Data(
        sums=np.ascontiguousarray(sums[graph.original], np.float64),
        share=float(share),
        informative=len(informative),
        empty=float(max(informative.min() / 2, 1e-13 * informative.sum())),
        table=marginal_table(settings.plus),
        plus=settings.plus,
        log_keep=math.log1p(-settings.c),
        log_tau0=math.log(settings.tau0),
        log_sigma_floor=math.log(_SIGMA_FLOOR),
        free_sigma=bool(settings.sigma is None and share == 0),
        free_tau=settings.tau is None,
    )
