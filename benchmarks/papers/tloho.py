"""T-LoHo regression on the image of Lee, Luo and Sang's (2021) Table 1, at ϑ = 0 and SNR 4."""

import argparse
import time
from typing import Any

import numpy as np

from benchmarks.papers.fused_lasso import true_image
from tloho_geo import fit
from tloho_geo.arrays import Floats, Ints
from tloho_geo.findings.partition import dahl_partition

RUNS: dict[str, dict[str, Any]] = {
    "`paper`, 1 chain of 50,000 iterations": {
        "sampler": "paper",
        "chains": 1,
        "draws": 2000,
        "max_sweeps": 1,
    },
    "`sweep`, 4 chains of up to 2,750 sweeps": {"max_sweeps": 2750},
}


def blocks() -> Floats:
    """The same 72 pixels at +1 and at −1, with shorter borders than the brackets of `true_image`."""
    image = np.zeros((30, 30))
    image[7:16, 7:15], image[14:23, 15:23] = 1, -1
    return image.ravel()


def rand_index(a: Ints, b: Ints | Floats) -> float:
    """The share of pairs of nodes that two partitions treat alike."""
    rows, columns = a.astype(np.int64), np.unique(b, return_inverse=True)[1]
    both = np.bincount(rows * (columns.max() + 1) + columns)
    unlike = (np.bincount(rows) ** 2).sum() + (np.bincount(columns) ** 2).sum() - 2 * (both**2).sum()
    return float(1 - unlike / (len(a) * (len(a) - 1)))


def mean_and_error(values: Floats, digits: int) -> str:
    return f"{values.mean():.{digits}f} ± {values.std() / len(values) ** 0.5:.{digits}f}"


def measures(truth: Floats, options: dict[str, Any], seed: int) -> tuple[float, float, float, bool]:
    """MSPE on 1,000 fresh rows, the Rand index, CPU seconds, and convergence."""
    rng, pixel = np.random.default_rng(seed), np.arange(900).reshape(30, 30)
    edges = np.vstack([np.column_stack([grid[:-1].ravel(), grid[1:].ravel()]) for grid in (pixel, pixel.T)])
    X = rng.standard_normal((100, 900))
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    y = X @ truth + np.std(X @ truth) / 2 * rng.standard_normal(100)
    started = time.process_time()
    posterior = fit(y, edges, X=X, seed=seed, **options)
    seconds = time.process_time() - started
    fresh = rng.standard_normal((1000, 900))
    mspe = float(np.mean((posterior.predict(fresh) - fresh @ truth) ** 2))
    return mspe, rand_index(dahl_partition(posterior.labels), truth), seconds, posterior.info["converged"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=20)
    replicates = parser.parse_args().replicates
    fit([1.0], [], X=[[1.0]], draws=1)  # compiling is not timed
    print(f"Simulated data, {replicates} replicates: mean ± standard error.\n")
    print("| Image | Run | MSPE | Rand index | CPU s | Converged |\n" + "|---" * 6 + "|")
    print("| The paper's | Published, 100 replicates | 24.4 | 0.95 | 108 | |")
    for shape, truth in (("Brackets", true_image()), ("Blocks", blocks())):
        for name, options in RUNS.items():
            runs = np.array([measures(truth, options, seed) for seed in range(replicates)])
            mspe, rand, seconds, converged = runs.T
            cells = [shape, name, mean_and_error(mspe, 1), mean_and_error(rand, 3), f"{seconds.mean():.1f}"]
            print(f"| {' | '.join(cells)} | {converged.sum():.0f} |", flush=True)


if __name__ == "__main__":
    main()
