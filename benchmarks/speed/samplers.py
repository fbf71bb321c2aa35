"""The samplers alone: effective samples a second, and time a sweep as the graph grows."""

import time
from datetime import datetime
from typing import Any

import numpy as np

from benchmarks.common import print_table
from benchmarks.detection.cases import city
from benchmarks.detection.scoring import STUDY
from tloho_geo import fit
from tloho_geo.baseline.span import Window
from tloho_geo.baseline.windows import compare_weeks
from tloho_geo.models.posterior import Posterior
from tloho_geo.runs.analysis import signal_of
from tloho_geo.runs.inputs import baselines_for
from tloho_geo.runs.terrain import terrain_of
from tloho_geo.support.arrays import Floats, Ints

WATCHED = ("n_clusters", "sigma", "log_likelihood")
# Sweeps between draws. `paper` gets several times as long, without which its ESS could not be estimated.
THIN = {"sweep": 4, "paper": 24}


def lattice(side: int) -> tuple[Floats, Ints]:
    """A disc at +2 and a bar at -2 in unit noise, with the nodes numbered at random."""
    rng = np.random.default_rng(0)
    node = rng.permutation(side * side).reshape(side, side)
    across = np.column_stack([node[:, :-1].ravel(), node[:, 1:].ravel()])
    edges = np.vstack([across, np.column_stack([node[:-1].ravel(), node[1:].ravel()])])
    row, column = np.indices((side, side)) / side
    y = rng.normal(size=side * side)
    y[node] += 2.0 * (np.hypot(row - 0.3, column - 0.3) < 0.15) - 2.0 * (
        (abs(row - 0.7) < 0.04) & (column > 0.2)
    )
    return y, edges


def _timed(y: Floats, edges: Ints, **options: Any) -> tuple[Posterior, float]:
    began = time.process_time()
    posterior = fit(y, edges, max_sweeps=1, seed=0, **options)
    return posterior, time.process_time() - began


def efficiency() -> None:
    network, events, _ = city("Manhattan")
    pride = Window(datetime(2014, 6, 29, 12), datetime(2014, 6, 29, 18))
    comparison = compare_weeks(baselines_for(pride, network, events, STUDY), pride)
    terrain = terrain_of(network, comparison.counts, docks=False)
    sites, signal = terrain.sites, signal_of(comparison, terrain, "logdiff")  # so that σ is sampled too
    problems = {
        "61×61 lattice": (*lattice(61), None),
        "Manhattan, Pride": (signal.y, sites.edges, signal.weights),
    }
    rows = []
    for name, (y, edges, weights) in problems.items():
        rates = {}
        for sampler in ("paper", "sweep"):
            _timed(*lattice(3), sampler=sampler, draws=4)
            posterior, seconds = _timed(y, edges, weights=weights, sampler=sampler, thin=THIN[sampler])
            checks = posterior.diagnostics()
            rates[sampler] = min(checks.ess[each] for each in WATCHED) / seconds
            sizes = " / ".join(f"{checks.ess[each]:.0f}" for each in WATCHED)
            worst = max(checks.rhat[each] for each in WATCHED)
            gain = rates[sampler] / rates["paper"]
            rows.append(
                [
                    name,
                    sampler,
                    f"{seconds:.0f}",
                    sizes,
                    f"{worst:.2f}",
                    f"{rates[sampler]:.2f}",
                    f"{gain:.0f}",
                ]
            )
    headings = [
        "Data",
        "Sampler",
        "CPU s",
        "ESS of K / σ / log likelihood",
        "R-hat",
        "Worst ESS a second",
        "Ratio",
    ]
    print_table("Effective samples, at equal conductances", headings, rows)


def scaling() -> None:
    _timed(*lattice(3), draws=4)
    costs = {}
    for side in (71, 224, 707):
        y, edges = lattice(side)
        # The difference of two runs leaves out the set-up and the warm-up.
        longer = 1 + int(3e6 / len(y))
        (short, base), (long, total) = (_timed(y, edges, chains=1, draws=24, thin=n) for n in (1, longer))
        costs[len(y)] = (total - base) / (long.info["sweeps"] - short.info["sweeps"]) / len(y) * 1e9
    first = next(iter(costs.values()))
    rows = ([f"{nodes:,}", f"{cost:.0f}", f"{cost / first:.2f}"] for nodes, cost in costs.items())
    print_table("A sweep, on lattices", ["Nodes", "ns a node", "Against the first"], rows)
