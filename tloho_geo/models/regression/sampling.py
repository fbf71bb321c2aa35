"""From a design to the regression's posterior."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tloho_geo.errors import InputError
from tloho_geo.models.posterior import Posterior
from tloho_geo.models.regression.cholesky import new_factor
from tloho_geo.models.regression.design import Design, add_intercept
from tloho_geo.models.regression.run import Work, run
from tloho_geo.models.regression.state import Model, new_chain
from tloho_geo.models.running import (
    Draws,
    Effort,
    compact,
    compile_first,
    room_for,
    sample_until_converged,
    stretches,
)
from tloho_geo.models.tloho import Settings
from tloho_geo.models.tloho.record import TRACES
from tloho_geo.models.tloho.sampling import in_units
from tloho_geo.models.trees.forest import random_forest
from tloho_geo.models.trees.graph import Graph, build_graph
from tloho_geo.models.trees.kruskal import new_kruskal
from tloho_geo.models.trees.random import new_generator
from tloho_geo.models.trees.wilson import new_walks
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.progress import Progress, silent

# The factor is dense, so both are bounded.
MOST_COMPONENTS = 1000
MOST_CUTS = 1000
_ITERATIONS = {"sweep": 2, "paper": 20}  # the paper's draws one forest in 20 iterations on average
_START_CUTS = (0, 60, 5, 20)
_WARM_UP = 250
_WORK_PER_CALL = 2e7


class _Driver:
    """A `running.Chain`."""

    def __init__(
        self, graph: Graph, model: Model, tau: float, index: int, seed: np.random.SeedSequence
    ) -> None:
        rng = np.random.default_rng(seed)
        p, n = model.columns.shape
        forest = random_forest(graph, min(1, _START_CUTS[index % len(_START_CUTS)] / p), rng)
        chain = new_chain(forest, n, tau * math.exp(rng.uniform(-2, 2) * model.free_tau), new_generator(seed))
        factors = new_factor(model.most_clusters), new_factor(model.most_clusters)
        self._state = graph, model, chain, Work(*factors, new_walks(graph), new_kruskal(graph)), rng

    def stretch(self) -> int:
        _, model, chain, _, _ = self._state
        p, n = model.columns.shape
        k = np.count_nonzero(chain.forest.label == np.arange(p))
        return 1 + int(_WORK_PER_CALL / (p * (n + 50) + model.iterations * (k + 10) ** 2 * (k + n) / 4))

    def warm_up(self, sweeps: int) -> Iterator[float]:
        for numbers in stretches(self, sweeps):
            self.sweep(-numbers, tune=True)
            yield numbers[-1] / sweeps

    def sweep(self, rows: Ints, tune: bool = False) -> Draws:
        draws = room_for(rows, len(self._state[0].original), scalars=len(TRACES))
        run(*self._state, draws, rows, tune)
        return compact(draws)


def sample(
    design: Design, edges: Ints, conductance: Floats, settings: Settings, *, progress: Progress = silent
) -> Posterior:
    """Draw from T-LoHo regression on a checked, simple graph."""
    graph = build_graph(edges, conductance, len(design.columns))
    model = _model(graph, design, settings)
    *seeds, last_seed = np.random.SeedSequence(settings.seed).spawn(settings.chains + 1)
    chains = [_Driver(graph, model, settings.tau or settings.tau0, *each) for each in enumerate(seeds)]
    compile_first(run, chains[0], progress)
    p, n = model.columns.shape
    draws, thin = settings.draws, settings.spacing(p)
    budget = settings.max_sweeps or int(np.clip(2e9 / (p * (n + 50)), 3000, 50_000))
    posterior, info = sample_until_converged(
        chains,
        Effort(_WARM_UP, draws, thin, budget),
        lambda saved: in_units(saved, design.y_unit / design.x_unit, design.y_unit),
        Posterior.core_traces,
        progress,
    )
    return add_intercept(design, replace(posterior, info=info), np.random.default_rng(last_seed))


def _model(graph: Graph, design: Design, settings: Settings) -> Model:
    components = len(graph.component_start) - 1
    if components > MOST_COMPONENTS:
        raise InputError(
            f"The graph falls into {components:,} separate pieces, and with X at most {MOST_COMPONENTS:,} "
            "can be fitted. Add edges that join them, or drop columns of X."
        )
    return Model(
        y=design.y,
        columns=np.ascontiguousarray(design.columns[graph.original]),
        freedom=design.freedom,
        most_clusters=min(len(graph.original), components + MOST_CUTS),
        log_keep=math.log1p(-settings.c),
        tau0=float(settings.tau0),
        plus=settings.plus,
        free_sigma=settings.sigma is None,
        free_tau=settings.tau is None,
        as_published=settings.sampler == "paper",
        iterations=_ITERATIONS[settings.sampler],
    )
