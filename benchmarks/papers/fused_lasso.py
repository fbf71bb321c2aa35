"""The fused lasso on the image regression of Lee, Luo and Sang's (2021) Table 1, at ϑ = 0 and γ = 0.2."""

import argparse
from collections.abc import Iterator

import numpy as np

from benchmarks.common import print_table
from tloho_geo.arrays import Floats
from tloho_geo.models import fused_lasso

PUBLISHED = {2: (85.0, 0.75), 4: (55.8, 0.79)}  # SNR: MSPE, Rand index
TUNINGS = ("BIC", "BIC, σ given", "df = 90")


def true_image() -> Floats:
    """Two interlocking brackets of 72 pixels, at +1 and −1. The paper's own shapes are only pictured."""
    bracket = np.ones((12, 9))
    bracket[3:9, 3:] = 0
    image = np.zeros((30, 30))
    image[7:19, 9:18] += bracket
    image[11:23, 12:21] -= bracket[:, ::-1]
    return image.ravel()


def measures(snr: float, tuning: str, seed: int) -> tuple[float, float, float]:
    """MSPE on 1,000 fresh rows, the Rand index of the fitted values, and the degrees of freedom."""
    rng, truth, pixel = np.random.default_rng(seed), true_image(), np.arange(900)
    edges = [(i, i + 1) for i in pixel[pixel % 30 < 29]] + [(i, i + 30) for i in pixel[:-30]]
    X = rng.standard_normal((100, 900))
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    sigma = np.sqrt(np.var(X @ truth) / snr)
    y = X @ truth + sigma * rng.standard_normal(100)
    options = dict(zip(TUNINGS, [{}, {"sigma": sigma}, {"df": 90}], strict=True))
    result = fused_lasso.fit(y, edges, X=X, gamma=0.2, **options[tuning])
    mspe = np.mean((rng.standard_normal((1000, 900)) @ (result.estimate - truth)) ** 2)
    found, real = (np.equal.outer(v, v)[np.triu_indices(900, 1)] for v in (result.estimate.round(9), truth))
    return float(mspe), float(np.mean(found == real)), result.info["df"]


def rows(replicates: int) -> Iterator[list[object]]:
    for snr, (their_mspe, their_rand) in PUBLISHED.items():
        for tuning in TUNINGS:
            runs = np.array([measures(snr, tuning, seed) for seed in range(replicates)])
            mean, error = runs.mean(axis=0), runs.std(axis=0) / replicates**0.5
            mspe, rand = f"{mean[0]:.1f} ± {error[0]:.1f}", f"{mean[1]:.2f} ± {error[1]:.2f}"
            yield [snr, tuning, their_mspe, mspe, their_rand, rand, f"{mean[2]:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=20)
    replicates = parser.parse_args().replicates
    headings = ["SNR", "Tuning", "Published MSPE", "MSPE", "Published Rand", "Rand", "df"]
    print_table(
        f"Simulated data, {replicates} replicates: mean ± standard error.", headings, rows(replicates)
    )


if __name__ == "__main__":
    main()
