"""The posterior of β when its prior precision is (diag(ground) + a weighted Laplacian) / σ²."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from tloho_geo.models.linear.cholesky import Factor, Pattern, colour, factorise, whiten
from tloho_geo.models.linear.data import Data
from tloho_geo.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class _Means:
    """Without a design matrix, the posterior precision is as sparse as the prior's."""

    factor: Factor
    white_mean: Floats

    def mean(self) -> Floats:
        return colour(self.factor, self.white_mean)

    def draw(self, sigma: float, rng: np.random.Generator) -> Floats:
        return colour(self.factor, self.white_mean + sigma * rng.standard_normal(len(self.white_mean)))

    def log_determinant(self) -> float:
        """Of the posterior precision at σ = 1."""
        return float(np.log(self.factor.pivot).sum())


@dataclass(frozen=True, eq=False)
class _Regression:
    """With one, Woodbury's identity leaves a dense system with a row for each observation."""

    factor: Factor  # of the prior precision
    design: Floats  # B, the design in the coordinates where the prior is white
    y: Floats
    root: Floats  # upper triangular, with rootᵀ root = I + B Bᵀ

    def mean(self) -> Floats:
        return colour(self.factor, self._explain(self.y))

    def draw(self, sigma: float, rng: np.random.Generator) -> Floats:
        prior, noise = (sigma * rng.standard_normal(size) for size in self.design.T.shape)
        return colour(self.factor, prior + self._explain(self.y - self.design @ prior - noise))

    def log_determinant(self) -> float:
        return float(np.log(self.factor.pivot).sum() + 2 * np.log(np.abs(self.root.diagonal())).sum())

    def _explain(self, response: Floats) -> Floats:
        return dpotrs(self.root, response.T)[0].T @ self.design


def condition(data: Data, pattern: Pattern, ground: Floats, conductance: Floats) -> _Means | _Regression:
    """Combine the prior with the data. `pattern` is that of `data.edges`."""
    if data.X is None:
        factor = factorise(pattern, ground + data.w, conductance)
        return _Means(factor, whiten(factor, np.atleast_2d(data.pull)).reshape(data.y.shape))
    factor = factorise(pattern, ground, conductance)
    X, y = data.compact
    design, identity = whiten(factor, X), np.eye(len(X))
    root, failed = dpotrf(identity + design @ design.T)
    if failed:  # A very vague prior rounds the identity away. QR is slower, and does not square B.
        root = np.linalg.qr(np.vstack([design.T, identity]), mode="r")
    return _Regression(factor, design, y, root)
