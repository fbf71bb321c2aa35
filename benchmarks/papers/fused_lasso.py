"""The fused lasso on the image regression of Lee, Luo and Sang's (2021) Table 1, at ϑ = 0 and γ = 0.2."""

from collections.abc import Iterator

import numpy as np

from benchmarks.papers import image
from benchmarks.papers.common import ask_replicates, mean_and_error, print_means, rand_index
from tloho_geo.models import fused_lasso

PUBLISHED = {2: (85.0, 0.75), 4: (55.8, 0.79)}  # SNR: MSPE, Rand index
TUNINGS = ("BIC", "BIC, σ given", "df = 90")


def measures(snr: float, tuning: str, seed: int) -> tuple[float, float, float]:
    """MSPE on 1,000 fresh rows, the Rand index of the fitted values, and the degrees of freedom."""
    truth = image.brackets()
    y, X, sigma, fresh = image.simulate(truth, snr, seed)
    options = dict(zip(TUNINGS, [{}, {"sigma": sigma}, {"df": 90}], strict=True))
    result = fused_lasso.fit(y, image.EDGES, X=X, gamma=0.2, **options[tuning])
    mspe = np.mean((fresh @ (result.estimate - truth)) ** 2)
    return float(mspe), rand_index(result.estimate.round(9), truth), result.info["df"]


def rows(replicates: int) -> Iterator[list[object]]:
    for snr, (their_mspe, their_rand) in PUBLISHED.items():
        for tuning in TUNINGS:
            mspe, rand, df = np.array([measures(snr, tuning, seed) for seed in range(replicates)]).T
            cells = [their_mspe, mean_and_error(mspe, 1), their_rand, mean_and_error(rand, 2)]
            yield [snr, tuning, *cells, f"{df.mean():.0f}"]


def main() -> None:
    replicates = ask_replicates(__doc__)
    headings = ["SNR", "Tuning", "Published MSPE", "MSPE", "Published Rand", "Rand", "df"]
    print_means(replicates, headings, rows(replicates))


if __name__ == "__main__":
    main()
