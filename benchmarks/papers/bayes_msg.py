"""BayesMSG on Kim and Gao's simulations: Tables 1 and 3, the grid image and the checkerboard."""

import argparse
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks.common import print_table
from tloho_geo.models import bayes_msg, fused_lasso
from tloho_geo.models.linear.data import chain_edges
from tloho_geo.models.posterior import PointEstimate
from tloho_geo.support.arrays import Floats, Ints

Rows = Iterator[list[object]]

# The shorter pieces' length, and for each σ the published MSE, false discovery proportion and power.
TABLE_1 = {
    ("even", 50): {0.1: (0.00019, 0.00, 1.00), 0.3: (0.01620, 0.01, 0.96), 0.5: (0.04667, 0.10, 0.95)},
    ("uneven", 10): {0.1: (0.00949, 0.00, 1.00), 0.3: (0.01116, 0.01, 0.97), 0.5: (0.03682, 0.02, 0.96)},
    ("very uneven", 2): {0.1: (0.00217, 0.00, 0.80), 0.3: (0.00349, 0.00, 0.81), 0.5: (0.01803, 0.05, 0.78)},
}
# For each graph and strength C, the published ‖θ̂ − θ‖, false discovery proportion and power.
TABLE_3 = {
    "star": {0.5: (0.579, 0.324, 0.978), 1.0: (0.624, 0.319, 0.983)},
    "chain": {0.5: (0.099, 0.000, 0.954), 1.0: (0.099, 0.000, 0.994)},
    "complete": {0.5: (0.399, 0.224, 0.996), 1.0: (0.403, 0.205, 0.998)},
}
PUBLISHED_PROCEDURE: dict[str, Any] = {"cuts": "edges", "merge": False}


def measures(result: PointEstimate, truth: Floats, edges: Ints) -> tuple[float, float, float]:
    """MSE, false discovery proportion and power. Only a cut at exactly the right edge counts."""
    cut, change = np.not_equal(*result.labels[edges.T]), np.not_equal(*truth[edges.T])
    false_share = (~change[cut]).mean() if cut.any() else 1.0  # the paper takes 0/0 as 1
    return float(np.mean((result.estimate - truth) ** 2)), false_share, cut[change].mean()


def noisy(truth: Floats, sigma: float, replicates: int) -> list[Floats]:
    return [
        truth + sigma * np.random.default_rng(seed).standard_normal(truth.shape) for seed in range(replicates)
    ]


def cell(replicates: list[tuple[float, float, float]], digits: int) -> str:
    error, false_share, power = np.mean(replicates, axis=0)
    return f"{error:.{digits}f} / {false_share:.2f} / {power:.2f}"


def grid_edges(rows: int, columns: int) -> Ints:
    index = np.arange(rows * columns).reshape(rows, columns)
    pairs = (index[:, :-1], index[:, 1:]), (index[:-1], index[1:])
    return np.concatenate([np.stack(pair, axis=-1).reshape(-1, 2) for pair in pairs])


def chain(replicates: int) -> Rows:
    """1,000 nodes in 20 pieces, on two levels."""
    yield ["Signal", "σ", "Published", "Steps of 1", "Steps of 2", "Steps of 2, `merge=False`"]
    edges = chain_edges(1000)
    for (name, short), results in TABLE_1.items():
        steps = np.tile(np.repeat([0.0, 1.0], [100 - short, short]), 10)
        for sigma, published in results.items():
            ours = [
                [
                    measures(bayes_msg.fit(y, edges, merge=merge), truth, edges)
                    for y in noisy(truth, sigma, replicates)
                ]
                for truth, merge in ((steps, True), (2 * steps, True), (2 * steps, False))
            ]
            yield [name, sigma, *(cell(each, 5) for each in ([published], *ours))]


def regression(replicates: int) -> Rows:
    """500 rows of a Gaussian design. The star's centre is a column of zeros."""
    yield ["Graph", "C", "Published", "Ours"]
    levels = np.repeat([1.0, 2, 3, 4], [4, 3, 2, 1])
    problems = {
        "star": (
            np.repeat([0, 0.5, 0], [1, 40, 960]),
            np.column_stack([np.zeros(1000, int), np.arange(1, 1001)]),
        ),
        "chain": (np.repeat(levels, 100), chain_edges(1000)),
        "complete": (np.repeat(levels, 20), np.column_stack(np.triu_indices(200, 1))),
    }
    for name, v1 in (("star", None), ("star", 1), ("chain", None), ("complete", None)):
        shape, edges = problems[name]
        for strength, published in TABLE_3[name].items():
            truth, ours = strength * shape, []
            for rng in map(np.random.default_rng, range(replicates)):
                X = rng.standard_normal((500, len(truth))) * (np.arange(len(truth)) >= (name == "star"))
                result = bayes_msg.fit(X @ truth + rng.standard_normal(500), edges, X=X, v1=v1)
                error, false_share, power = measures(result, truth, edges)
                ours.append(((error * len(truth)) ** 0.5, false_share, power))
            yield [f"{name}, `v1={v1}`" if v1 else name, strength, cell([published], 3), cell(ours, 3)]


def image(replicates: int) -> Rows:
    """21 × 21 pixels in five rings, κ apart, in unit noise."""
    yield ["κ", "Ours", "Published procedure", "Fused lasso"]
    rings = np.trunc(2.8 * np.cos(np.hypot(*np.indices((21, 21)) + 1) / (2 * np.pi)) - 0.2).ravel()
    edges = grid_edges(21, 21)
    for kappa in (1, 2, 4, 8):
        fits = [
            (
                bayes_msg.fit(y, edges),
                bayes_msg.fit(y, edges, **PUBLISHED_PROCEDURE),
                fused_lasso.fit(y, edges),
            )
            for y in noisy(kappa * rings, 1, replicates)
        ]
        by_method = zip(*fits, strict=True)
        yield [kappa, *(cell([measures(fit, kappa * rings, edges) for fit in each], 3) for each in by_method)]


def checkerboard(replicates: int) -> Rows:
    """72 × 12 cells in 6 × 6 blocks, in unit noise. MSE only."""
    yield ["Model", "Ours", "`merge=False`"]
    truth = 2.0 * (np.add.outer(np.arange(72) // 12, np.arange(12) // 2) - 4)
    models: dict[str, Callable[..., Any]] = {
        "`fit`, grid": lambda y, **more: bayes_msg.fit(y.ravel(), grid_edges(72, 12), **more),
        "`cluster`, rows": bayes_msg.cluster,
        "`bicluster`, Cartesian": bayes_msg.bicluster,
        "`bicluster`, Kronecker": lambda y, **more: bayes_msg.bicluster(y, kind="kronecker", **more),
        "`product`, Cartesian": bayes_msg.product,
        "`product`, Kronecker": lambda y, **more: bayes_msg.product(y, kind="kronecker", **more),
    }
    for name, model in models.items():
        fits = [[model(y, merge=merge) for y in noisy(truth, 1, replicates)] for merge in (True, False)]
        errors = [[(fit.estimate.ravel() - truth.ravel()) ** 2 for fit in each] for each in fits]
        yield [name, *(f"{np.mean(each):.3f}" for each in errors)]


STUDIES = {
    "chain": (chain, 20),
    "regression": (regression, 2),
    "image": (image, 5),
    "checkerboard": (checkerboard, 5),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study", choices=STUDIES, action="append")
    parser.add_argument("--replicates", type=int)
    asked = parser.parse_args()
    for name in asked.study or STUDIES:
        study, usual = STUDIES[name]
        rows = study(replicates := asked.replicates or usual)
        title = f"The {name}: simulated data, means of {replicates} replicates. Error / FDP / power."
        print_table(title, list(map(str, next(rows))), rows)


if __name__ == "__main__":
    main()
