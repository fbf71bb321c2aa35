"""BayesMSG on the chain graph of Kim and Gao's Table 1: 1,000 nodes in 20 pieces, on two levels."""

from collections.abc import Iterator

import numpy as np

from benchmarks.common import print_table
from benchmarks.papers.common import ask_replicates
from tloho_geo.models import bayes_msg
from tloho_geo.support.arrays import Floats

# The shorter pieces' length, and for each σ the published MSE, false discovery proportion and power.
TABLE_1 = {
    ("even", 50): {0.1: (0.00019, 0.00, 1.00), 0.3: (0.01620, 0.01, 0.96), 0.5: (0.04667, 0.10, 0.95)},
    ("uneven", 10): {0.1: (0.00949, 0.00, 1.00), 0.3: (0.01116, 0.01, 0.97), 0.5: (0.03682, 0.02, 0.96)},
    ("very uneven", 2): {0.1: (0.00217, 0.00, 0.80), 0.3: (0.00349, 0.00, 0.81), 0.5: (0.01803, 0.05, 0.78)},
}
CHAIN = np.column_stack([np.arange(999), np.arange(1, 1000)])


def measures(truth: Floats, sigma: float, merge: bool, seed: int) -> tuple[float, float, float]:
    """MSE, false discovery proportion and power. Only a cut at exactly the right edge counts."""
    y = truth + sigma * np.random.default_rng(seed).standard_normal(len(truth))
    result = bayes_msg.fit(y, CHAIN, merge=merge)
    cut, change = np.diff(result.labels) != 0, np.diff(truth) != 0
    false_share = (~change[cut]).mean() if cut.any() else 1.0  # the paper takes 0/0 as 1
    return float(np.mean((result.estimate - truth) ** 2)), false_share, cut[change].mean()


def rows(replicates: int) -> Iterator[list[object]]:
    for (name, short), results in TABLE_1.items():
        truth = np.tile(np.repeat([0.0, 1.0], [100 - short, short]), 10)
        for sigma, published in results.items():
            ours = [
                np.mean([measures(height * truth, sigma, merge, seed) for seed in range(replicates)], axis=0)
                for height, merge in ((1, True), (2, True), (2, False))
            ]
            yield [name, sigma, *("{:.5f} / {:.2f} / {:.2f}".format(*cell) for cell in (published, *ours))]


def main() -> None:
    replicates = ask_replicates(__doc__)
    headings = ["Signal", "σ", "Published", "Steps of 1", "Steps of 2", "Steps of 2, `merge=False`"]
    print_table(
        f"Simulated data, means of {replicates} replicates: MSE / FDP / power.", headings, rows(replicates)
    )


if __name__ == "__main__":
    main()
