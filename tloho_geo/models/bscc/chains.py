"""Driving one tempered chain from Python."""

import math
from collections.abc import Iterator

import numpy as np

from tloho_geo.models.bscc.restart import share_borders
from tloho_geo.models.bscc.state import Model, new_replicas, new_scratch
from tloho_geo.models.bscc.tempering import Chain, run
from tloho_geo.models.running import Draws, compact, room_for
from tloho_geo.models.trees.forest import random_forest
from tloho_geo.models.trees.graph import Graph
from tloho_geo.models.trees.random import new_generator
from tloho_geo.models.trees.wilson import new_walks
from tloho_geo.support.arrays import Ints

_LEAST_POWER = 0.35  # the paper's hottest rung
_SWAP_RATE = 0.3
_STAGES = 50  # of the warm-up
# Just after borders are shared, this many clusters are drawn jointly, for this many sweeps.
_SHARED_CLUSTERS = 400
_SHARED_SWEEPS = 10
_START_CUT_SHARES = (0.0, 0.2, 0.02, 1.0)
_START_POWER = 0.15
_NODE_SWEEPS_PER_CALL = 400_000


def warm_up_length(sampling_sweeps: int) -> int:
    """About half as long as the sampling, in whole stages."""
    return _STAGES * max(4, sampling_sweeps // (2 * _STAGES))


class Driver:
    """A `running.Chain`."""

    def __init__(
        self, graph: Graph, model: Model, temperatures: int, index: int, seed: np.random.SeedSequence
    ) -> None:
        rng = np.random.default_rng(seed)
        q, p = model.x.shape
        self._shape = q, p
        shares = np.resize(np.roll(_START_CUT_SHARES, -index), temperatures)
        forests = [[random_forest(graph, share, rng) for _ in range(q)] for share in shares]
        # With more clusters than this, factoring their Gram matrix would cost more than the rest of a sweep.
        room = int(np.cbrt(200 * q * max(p, 100)))
        self.chain = Chain(
            replicas=new_replicas(forests, model.y, 1 / max(1.0, float(np.max(model.w * model.y**2)))),
            powers=np.ones(temperatures),
            holder=np.arange(temperatures),
            swaps=np.zeros(2, np.int64),
            work=new_scratch(q, p, room),
            walks=new_walks(graph),
            rng=new_generator(seed),
        )
        self._state = graph, model, self.chain, rng
        self._stretch = max(1, _NODE_SWEEPS_PER_CALL // (temperatures * q * max(p, 50)))

    def stretch(self) -> int:
        return self._stretch

    def sweep(self, rows: Ints) -> Draws:
        draws = room_for(rows, *self._shape, scalars=3)
        run(*self._state, draws, rows)
        return compact(draws)

    def warm_up(self, sweeps: int) -> Iterator[float]:
        """Cool the ladder and share borders at first. Throughout, space it so that swaps succeed."""
        graph, model, chain, rng = self._state
        rungs, nothing = np.arange(len(chain.powers)), room_for(np.arange(0), *self._shape, scalars=3)
        roomy = chain._replace(work=new_scratch(*self._shape, _SHARED_CLUSTERS))
        gap = widest = -math.log(_LEAST_POWER) / max(len(rungs) - 1, 1)
        length, stretch = sweeps // _STAGES, min(self._stretch, _SHARED_SWEEPS)
        for stage in range(_STAGES):
            chain.powers[:] = np.exp(-gap * rungs) * _START_POWER ** max(1 - 2 * stage / _STAGES, 0)
            shares = len(model.x) > 1 and stage % 3 == 2 and stage < 0.6 * _STAGES
            shared = shares and share_borders(graph, chain.replicas, _SHARED_CLUSTERS, chain.rng)
            for done in range(0, length, stretch):
                rows = np.full(min(stretch, length - done), -1)
                run(graph, model, roomy if shared and done < _SHARED_SWEEPS else chain, rng, nothing, rows)
                yield (stage * length + done) / sweeps
            made, tried = chain.swaps
            gap = min(gap * math.exp((made / max(tried, 1) - _SWAP_RATE) / 2), widest)
            chain.swaps[:] = 0
        chain.powers[:] = np.exp(-gap * rungs)
