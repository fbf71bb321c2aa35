"""The image regression of Lee, Luo and Sang's (2021) Table 1, at ϑ = 0. Its shapes are only pictured."""

import numpy as np

from tloho_geo.support.arrays import Floats

_PIXELS = np.arange(900).reshape(30, 30)
EDGES = np.vstack([np.column_stack([grid[:-1].ravel(), grid[1:].ravel()]) for grid in (_PIXELS, _PIXELS.T)])


def brackets() -> Floats:
    """Two interlocking brackets of 72 pixels, at +1 and −1."""
    bracket = np.ones((12, 9))
    bracket[3:9, 3:] = 0
    image = np.zeros((30, 30))
    image[7:19, 9:18] += bracket
    image[11:23, 12:21] -= bracket[:, ::-1]
    return image.ravel()


def blocks() -> Floats:
    """The same areas with shorter borders."""
    image = np.zeros((30, 30))
    image[7:16, 7:15], image[14:23, 15:23] = 1, -1
    return image.ravel()


def simulate(truth: Floats, snr: float, seed: int) -> tuple[Floats, Floats, float, Floats]:
    """y, X and σ for 100 rows, and 1,000 fresh rows of X to predict."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((100, 900))
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    sigma = float(np.sqrt(np.var(X @ truth) / snr))
    return X @ truth + sigma * rng.standard_normal(100), X, sigma, rng.standard_normal((1000, 900))
