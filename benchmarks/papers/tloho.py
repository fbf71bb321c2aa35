"""T-LoHo regression on the image of Lee, Luo and Sang's (2021) Table 1, at ϑ = 0 and SNR 4."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.papers import image
from benchmarks.papers.common import ask_replicates, mean_and_error, print_means, rand_index
from tloho_geo import fit
from tloho_geo.support.arrays import Floats

RUNS: dict[str, dict[str, Any]] = {
    "`paper`, 1 chain of 50,000 iterations": {
        "sampler": "paper",
        "chains": 1,
        "draws": 1800,
        "max_sweeps": 1,
    },
    "`sweep`, 4 chains of up to 2,750 sweeps": {"max_sweeps": 2750},
}


def measures(truth: Floats, options: dict[str, Any], seed: int) -> tuple[float, float, float, bool]:
    """MSPE on 1,000 fresh rows, the Rand index, CPU seconds, and convergence."""
    y, X, _, fresh = image.simulate(truth, 4, seed)
    started = time.process_time()
    posterior = fit(y, image.EDGES, X=X, seed=seed, **options)
    seconds = time.process_time() - started
    mspe = float(np.mean((posterior.predict(fresh) - fresh @ truth) ** 2))
    return mspe, rand_index(posterior.partition(), truth), seconds, posterior.info["converged"]


def rows(replicates: int) -> Iterator[list[object]]:
    yield ["The paper's", "Published, 100 replicates", 24.4, 0.95, 108, ""]
    for shape, truth in (("Brackets", image.brackets()), ("Blocks", image.blocks())):
        for name, options in RUNS.items():
            runs = np.array([measures(truth, options, seed) for seed in range(replicates)])
            mspe, rand, seconds, converged = runs.T
            cells = [mean_and_error(mspe, 1), mean_and_error(rand, 3), f"{seconds.mean():.1f}"]
            yield [shape, name, *cells, f"{converged.sum():.0f}"]


def main() -> None:
    replicates = ask_replicates(__doc__, 10)
    fit([1.0], [], X=[[1.0]], draws=1)  # compiling is not timed
    print_means(replicates, ["Image", "Run", "MSPE", "Rand index", "CPU s", "Converged"], rows(replicates))


if __name__ == "__main__":
    main()
