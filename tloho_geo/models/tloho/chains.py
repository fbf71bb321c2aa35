"""Driving a compiled chain from Python."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tloho_geo.models.running import Draws, compact, room_for, stretches
from tloho_geo.models.tloho.likelihood import Data
from tloho_geo.models.tloho.paper import run_paper
from tloho_geo.models.tloho.record import TRACES
from tloho_geo.models.tloho.state import new_chain
from tloho_geo.models.tloho.sweep import run_sweeps
from tloho_geo.models.trees.forest import random_forest
from tloho_geo.models.trees.graph import Graph
from tloho_geo.models.trees.kruskal import new_kruskal
from tloho_geo.models.trees.random import new_generator
from tloho_geo.models.trees.wilson import new_walks
from tloho_geo.support.arrays import Ints

SAMPLERS: dict[str, tuple[Any, Callable[[Graph], Any]]] = {
    "sweep": (run_sweeps, new_walks),
    "paper": (run_paper, new_kruskal),
}
# Chains start as far apart as they can: from no cut edge to all of them.
_START_CUT_SHARES = (0.0, 1.0, 0.02, 0.2)
_NODE_SWEEPS_PER_CALL = 400_000


class Driver:
    """A `running.Chain`."""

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

    def stretch(self) -> int:
        return max(1, _NODE_SWEEPS_PER_CALL // max(self._p, 50))

    def warm_up(self, sweeps: int) -> Iterator[float]:
        for numbers in stretches(self, sweeps):
            self.sweep(np.arange(len(numbers)))  # saving uses random numbers, so seeded results rest on it
            yield numbers[-1] / sweeps

    def sweep(self, rows: Ints) -> Draws:
        draws = room_for(rows, self._p, scalars=len(TRACES))
        self._kernel(*self._state, draws, rows)
        return compact(draws)
