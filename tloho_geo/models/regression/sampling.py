"""Running the regression's chains until they agree, or the budget ends."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tloho_geo.errors import InputError
from tloho_geo.models.compiled import announce_compiling
from tloho_geo.models.diagnostics import diagnose
from tloho_geo.models.posterior import Posterior
from tloho_geo.models.regression.cholesky import new_factor
from tloho_geo.models.regression.design import Design, add_intercept
from tloho_geo.models.regression.run import TRACES, Draws, Work, run
from tloho_geo.models.regression.state import Model, new_chain
from tloho_geo.models.threads import run_chains
from tloho_geo.models.tloho import Settings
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
_LEAST_WARM_UP = 250
_WORK_PER_CALL = 2e7  # about 50 ms, so that Ctrl-C is prompt


class _Runner:
    """One chain."""

    def __init__(
        self, graph: Graph, model: Model, tau: float, index: int, seed: np.random.SeedSequence
    ) -> None:
        rng = np.random.default_rng(seed)
        p, n = model.columns.shape
        forest = random_forest(graph, min(1, _START_CUTS[index % len(_START_CUTS)] / p), rng)
        chain = new_chain(forest, n, tau * math.exp(rng.uniform(-2, 2) * model.free_tau), new_generator(seed))
        factors = new_factor(model.most_clusters), new_factor(model.most_clusters)
        self._state = graph, model, chain, Work(*factors, new_walks(graph), new_kruskal(graph)), rng

    def compile(self, draws: Draws) -> None:
        run(*self._state, draws, np.arange(0))

    def advance(self, draws: Draws, sweeps: int, thin: int) -> Iterator[float]:
        """Fill `draws` from every `thin`-th sweep, in short stretches, yielding the fraction done."""
        _, model, chain, _, _ = self._state
        (p, n), done = model.columns.shape, 0
        while done < sweeps:
            k = np.count_nonzero(chain.forest.label == np.arange(p))
            work = p * (n + 50) + model.iterations * (k + 10) ** 2 * (k + n) / 4
            count = np.arange(done, min(done + 1 + int(_WORK_PER_CALL / work), sweeps)) + 1
            run(*self._state, draws, np.where(count % thin == 0, count // thin - 1, -1))
            done = int(count[-1])
            yield done / sweeps


def sample(
    design: Design, edges: Ints, conductance: Floats, settings: Settings, *, progress: Progress = silent
) -> Posterior:
    """Draw from T-LoHo regression on a checked, simple graph, in rounds that about double the run."""
    graph = build_graph(edges, conductance, len(design.columns))
    model = _model(graph, design, settings)
    (p, n), chains, draws = model.columns.shape, settings.chains, settings.draws
    *seeds, last_seed = np.random.SeedSequence(settings.seed).spawn(chains + 1)
    runners = [_Runner(graph, model, settings.tau or settings.tau0, *each) for each in enumerate(seeds)]
    store = Draws(
        np.zeros((chains, draws, p), np.uint16),
        np.zeros((chains, draws, model.most_clusters)),
        np.zeros((chains, draws, len(TRACES))),
    )

    def advance(stage: str, first_row: int, sweeps: int, thin: int) -> int:
        rooms = [_rows(store, chain, first_row) for chain in range(chains)]
        jobs = [runner.advance(room, sweeps, thin) for runner, room in zip(runners, rooms, strict=True)]
        run_chains(jobs, lambda done: progress(stage, done))
        return sweeps

    announce_compiling(run, progress)
    # On this thread, where Ctrl-C can reach the compiler.
    runners[0].compile(_rows(store, 0, 0))
    thin = settings.thin or (4 if p <= 50 else 1)
    budget = settings.max_sweeps or int(np.clip(2e9 / (p * (n + 50)), 3000, 50_000))
    warm_up = max(_LEAST_WARM_UP, draws * thin // 4)
    sweeps = advance("Warming up", draws, warm_up, warm_up + 1) + advance("Sampling", 0, draws * thin, thin)
    while True:
        verdict = diagnose(_posterior(design, store).core_traces())
        # The older half of the draws joins the warm-up, and the rest is thinned to the new spacing.
        kept, thin = draws // 4, 2 * thin
        if verdict.converged or sweeps + (draws - kept) * thin > budget:
            break
        for part in store:
            part[:, :kept] = part[:, draws - 2 * kept + 1 :: 2]
        store.values[:, kept:] = 0
        stage = f"Sampling until the chains agree (R-hat {verdict.rhat_max:.3f}, ESS {verdict.ess_min:.0f})"
        sweeps += advance(stage, kept, (draws - kept) * thin, thin)
    info = {"sweeps": sweeps, "max_sweeps": budget, "converged": verdict.converged}
    return add_intercept(
        design, replace(_posterior(design, store), info=info), np.random.default_rng(last_seed)
    )


def _rows(store: Draws, chain: int, first: int) -> Draws:
    return Draws(store.labels[chain, first:], store.values[chain, first:], store.traces[chain, first:])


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
        free_sigma=settings.sigma is None,
        free_tau=settings.tau is None,
        as_published=settings.sampler == "paper",
        iterations=_ITERATIONS[settings.sampler],
    )


def _posterior(design: Design, store: Draws) -> Posterior:
    traces = dict(zip(TRACES, np.moveaxis(store.traces, 2, 0).copy(), strict=True))
    traces["sigma"] *= design.y_unit
    values = store.values[..., : int(traces["n_clusters"].max())]
    return Posterior(store.labels, values * (design.y_unit / design.x_unit), traces)
