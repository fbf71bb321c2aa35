"""BSCC on the simulation of Luo, Sang and Mallick's (2021) Table 2."""

import time
from collections.abc import Iterator

import numpy as np
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist

from benchmarks.papers.common import ask_replicates, mean_and_error, print_means, rand_index
from tloho_geo.models import bscc
from tloho_geo.support.arrays import Floats, Ints

# The covariates' range φ: the Rand index of β₁, β₂ and the intercept.
PUBLISHED = {0.1: (0.986, 0.990, 0.997), 0.3: (0.983, 0.987, 0.994), 1.0: (0.964, 0.972, 0.970)}


def true_coefficients(points: Floats) -> Floats:
    """(p, 3) with 4, 5 and 6 clusters, the last irregular. The paper's own shapes are only pictured."""
    east, north = points.T
    bands = np.digitize(east + north, [0.7, 1.0, 1.3])
    quarters = (east > 0.5) + 2 * (north > 0.5)
    quarters[np.hypot(east - 0.5, north - 0.5) < 0.25] = 4
    waves = np.digitize(east + 0.1 * np.sin(3 * np.pi * north), [1 / 3, 2 / 3])
    waves += 3 * (north + 0.12 * np.sin(4 * np.pi * east) > 0.55)
    levels = [1, -1, 0.5, -0.5], [-1, 1, 0.5, -0.5, 0], [-1, 0.5, 1.5, 1, -0.5, -1.5]
    return np.column_stack([np.take(*each) for each in zip(levels, (bands, quarters, waves), strict=True)])


def simulate(phi: float, seed: int) -> tuple[Floats, Ints, Floats, Floats]:
    """y, the Delaunay edges no longer than 0.1, X and the true coefficients, at 1,000 points."""
    rng = np.random.default_rng(seed)
    points = rng.random((1000, 2))
    distance = cdist(points, points)
    edges = Delaunay(points).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    first, second = (np.linalg.cholesky(np.exp(-distance / phi)) @ rng.standard_normal((1000, 2))).T
    X = np.column_stack([first, 0.75 * first + np.sqrt(1 - 0.75**2) * second, np.ones(1000)])
    truth = true_coefficients(points)
    y = (X * truth).sum(axis=1) + 0.1 * rng.standard_normal(1000)
    return y, edges[distance[tuple(edges.T)] <= 0.1], X, truth


def measures(phi: float, seed: int) -> list[float]:
    """The three Rand indices, the mean squared error of the medians, CPU seconds, sweeps and convergence."""
    y, edges, X, truth = simulate(phi, seed)
    started = time.process_time()
    result = bscc.fit(y, edges, X=X, c=0.05, seed=seed)
    seconds = time.process_time() - started
    pairs = list(zip(result.coefficients, truth.T, strict=True))
    error = np.mean([(beta.median() - real) ** 2 for beta, real in pairs])
    rand = [rand_index(beta.partition(), real) for beta, real in pairs]
    return [*rand, error, seconds, result.info["sweeps"], result.info["converged"]]


def rows(replicates: int) -> Iterator[list[object]]:
    for phi, published in PUBLISHED.items():
        *scores, seconds, sweeps, converged = np.array([measures(phi, seed) for seed in range(replicates)]).T
        theirs = ", ".join(f"{rand:.3f}" for rand in published)
        ours = [mean_and_error(each, 3) for each in scores]
        yield [phi, theirs, *ours, f"{seconds.mean():.1f}", f"{sweeps.max():,.0f}", f"{converged.sum():.0f}"]


def main() -> None:
    replicates = ask_replicates(__doc__, 5)
    bscc.fit([0.0], [])  # compiling is not timed
    headings = [
        "φ",
        "Published Rand",
        "β₁",
        "β₂",
        "Intercept",
        "MSE of β",
        "CPU s",
        "Most sweeps",
        "Converged",
    ]
    print_means(replicates, headings, rows(replicates))


if __name__ == "__main__":
    main()
