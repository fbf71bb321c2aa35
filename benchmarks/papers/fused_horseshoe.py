"""The fused horseshoe on the simulations of Kakikawa, Shimamura and Kawano (2023): Tables 1 and 9."""

from collections.abc import Iterator

import numpy as np

from benchmarks.papers.common import ask_replicates, mean_and_error, print_means
from tloho_geo.models import fused_horseshoe
from tloho_geo.support.arrays import Floats, Ints

# (height of the non-zero blocks, σ): BFH's published MSE and PSE.
TABLE_1 = {
    (1, 0.5): (0.169, 0.310),
    (1, 1.5): (0.990, 0.778),
    (2, 0.5): (0.459, 1.107),
    (2, 1.5): (1.134, 1.504),
}
TABLE_9 = {0.5: (0.279, 0.204), 1.5: (1.192, 0.654)}
ROWS = 50


def errors(
    truth: Floats, covariance: Floats, sigma: float, edges: Ints, prior: str, seed: int
) -> list[float]:
    """MSE and PSE on the standardised scale, then MSE with the coefficients scaled back."""
    rng = np.random.default_rng(seed)
    X = rng.multivariate_normal(np.zeros(len(truth)), covariance, ROWS, method="cholesky")
    y = X @ truth + sigma * rng.standard_normal(ROWS)
    design = (X - X.mean(axis=0)) / X.std(axis=0)
    effort = {"chains": 1, "warmup": 300, "draws": 1500, "thin": 1}
    posterior = fused_horseshoe.fit(y - y.mean(), edges, X=design, prior=prior, seed=seed, **effort)
    mean = posterior.beta.mean(axis=(0, 1))
    error, rescaled = mean - truth, mean / X.std(axis=0) - truth
    return [error @ error, error @ covariance @ error, rescaled @ rescaled]


def rows(replicates: int) -> Iterator[list[object]]:
    cases = []
    chain = np.column_stack([np.arange(19), np.arange(1, 20)])
    for (height, sigma), published in TABLE_1.items():
        case = np.repeat([0.0, height, 0, height], 5), (1 + np.eye(20)) / 2, sigma
        cases.append((f"Case 1, height {height}", "chain", case, chain, published))
        if height == 1:
            cases.append(
                ("Case 1, height 1", "complete", case, np.column_stack(np.triu_indices(20, 1)), None)
            )
    truth = np.array([3, 0, 0, -1.5, 0, 0, 3, 0, 0, -1.5])
    covariance = np.maximum(0.7 * np.outer(truth != 0, truth != 0), np.eye(10))
    for sigma, published in TABLE_9.items():
        case = truth, covariance, sigma
        cases.append(("Case 8", "complete", case, np.column_stack(np.triu_indices(10, 1)), published))

    for name, graph, case, edges, published in cases:
        for prior in "paper", "normalised":
            runs = np.array([errors(*case, edges, prior, seed) for seed in range(replicates)])
            mse, pse, rescaled = (mean_and_error(run, 3) for run in runs.T)
            theirs = [f"{x:.3f}" for x in published] if published and prior == "paper" else ["", ""]
            yield [name, case[2], graph, prior, theirs[0], mse, theirs[1], pse, rescaled]


def main() -> None:
    replicates = ask_replicates(__doc__, 40)
    headings = [
        "Case",
        "σ",
        "Graph",
        "Prior",
        "Published MSE",
        "MSE",
        "Published PSE",
        "PSE",
        "MSE, scaled back",
    ]
    print_means(replicates, headings, rows(replicates))


if __name__ == "__main__":
    main()
