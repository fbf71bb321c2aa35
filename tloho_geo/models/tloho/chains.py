"""Driving compiled chains from Python, and keeping a bounded, evenly thinned store of their draws."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from tloho_geo.models.posterior import Posterior
from tloho_geo.models.tloho.likelihood import Data
from tloho_geo.models.tloho.paper import run_paper
from tloho_geo.models.tloho.record import TRACES, Batch, new_batch
from tloho_geo.models.tloho.state import new_chain
from tloho_geo.models.tloho.sweep import run_sweeps
from tloho_geo.models.trees.forest import random_forest
from tloho_geo.models.trees.graph import Graph
from tloho_geo.models.trees.kruskal import new_kruskal
from tloho_geo.models.trees.random import new_generator
from tloho_geo.models.trees.wilson import new_walks

SAMPLERS: dict[str, tuple[Any, Callable[[Graph], Any]]] = {
    "sweep": (run_sweeps, new_walks),
    "paper": (run_paper, new_kruskal),
}
WARM_UP_SHARE = 0.2
# Chains start as far apart as they can: from no cut edge to all of them.
_START_CUT_SHARES = (0.0, 1.0, 0.02, 0.2)
_NODE_SWEEPS_PER_CALL = 400_000  # about 50 ms, so that Ctrl-C is prompt
_CLUSTERS = TRACES.index("n_clusters")


class Runner:
    """One chain and the draws that it has saved."""

    def __init__(
        self, graph: Graph, data: Data, sampler: str, index: int, seed: np.random.SeedSequence, tau: float
    ) -> None:
        rng = np.random.default_rng(seed)
        forest = random_forest(graph, _START_CUT_SHARES[index % len(_START_CUT_SHARES)], rng)
        log_sigma = rng.uniform(-1, 1) * data.free_sigma
        log_tau = math.log(tau) + rng.uniform(-2, 2) * data.free_tau
        self._kernel, new_work = SAMPLERS[sampler]
        self._state = graph, data, new_chain(forest, log_sigma, log_tau, new_generator(seed)), new_work(graph)
        self._p = len(graph.original)
        self._saved: list[Batch] = []

    def compile(self) -> None:
        self._kernel(*self._state, new_batch(0, self._p), 1)

    def advance(self, draws: int, thin: int, *, keep: bool = True) -> Iterator[float]:
        """Make draws in short stretches, yielding the fraction done."""
        stretch = max(1, _NODE_SWEEPS_PER_CALL // (thin * max(self._p, 50)))
        for done in range(0, draws, stretch):
            batch = new_batch(min(stretch, draws - done), self._p)
            self._kernel(*self._state, batch, thin)
            if keep:
                widest = int(batch.traces[:, _CLUSTERS].max())
                labels = batch.labels.astype(np.min_scalar_type(widest))
                self._saved.append(Batch(labels, batch.values[:, :widest].copy(), batch.traces))
            yield min(1.0, (done + stretch) / draws)

    def halve(self) -> None:
        """Keep every second draw, the newest among them."""
        count = self.count()
        self._saved = list(self.pick(np.arange((count + 1) % 2, count, 2)))

    def count(self) -> int:
        return sum(len(batch.labels) for batch in self._saved)

    def pick(self, rows: np.ndarray) -> Iterator[Batch]:
        """The saved draws at these ascending positions."""
        first = 0
        for batch in self._saved:
            low, high = np.searchsorted(rows, [first, first + len(batch.labels)])
            if high > low:
                yield Batch(*(part[rows[low:high] - first] for part in batch))
            first += len(batch.labels)


def gather(runners: Sequence[Runner], draws: int, y_unit: float, sigma_unit: float) -> Posterior:
    """Evenly spaced draws from after the warm-up, back in the caller's units."""
    count = runners[0].count()
    first = min(int(count * WARM_UP_SHARE), count - draws)
    rows = np.linspace(first, count - 1, draws).round().astype(int)
    traces = np.array([np.concatenate([b.traces for b in runner.pick(rows)]) for runner in runners])
    widest, p = int(traces[..., _CLUSTERS].max()), next(runners[0].pick(rows)).labels.shape[1]
    labels = np.empty((len(runners), draws, p), np.min_scalar_type(widest))
    values = np.zeros((len(runners), draws, widest))
    for chain, runner in enumerate(runners):
        filled = 0
        for batch in runner.pick(rows):
            place, kept = slice(filled, filled + len(batch.labels)), batch.values[:, :widest]
            labels[chain, place] = batch.labels
            values[chain, place, : kept.shape[1]] = kept * y_unit
            filled = place.stop
    named = {name: traces[..., column] for column, name in enumerate(TRACES)}
    return Posterior(labels, values, named | {"sigma": named["sigma"] * sigma_unit})
