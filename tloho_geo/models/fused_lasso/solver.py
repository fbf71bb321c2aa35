"""The fused lasso at given penalties: exact cuts, inside accelerated gradient steps if there is a design."""

from dataclasses import dataclass

import numpy as np

from tloho_geo.models.fused_lasso.cuts import arcs_of, denoise
from tloho_geo.models.linear.data import Data, components, first_members
from tloho_geo.support.arrays import Floats, Ints

_MAX_STEPS = 20_000
_STEPS_PER_POLISH = 20
_TOLERANCE = 1e-6  # on the gradient, as a share of the penalty


@dataclass(frozen=True, eq=False)
class Solution:
    lam: float
    gamma: float
    beta: Floats
    labels: Ints
    df: int  # the fused groups that are not 0 and have data
    rss: float
    converged: bool


class Solver:
    """Solves at one γ for any λ, each time starting from its last answer."""

    def __init__(self, data: Data, gamma: float) -> None:
        self.data, self.gamma = data, gamma
        self._arcs = arcs_of(data.edges, data.p)
        self._flows = np.zeros((2, 2 * len(data.edges)))
        self._beta: Floats = np.zeros(data.p)
        self._curvature = np.full(data.p, 1.0 if data.X is None else np.linalg.norm(data.X, 2) ** 2 or 1.0)

    def largest_lam(self) -> float:
        """A λ beyond which the solution no longer changes."""
        data = self.data
        if self.gamma > 0:
            return float(np.abs(data.pull).max() / self.gamma)
        return float(np.sqrt(data.w @ data.y**2) * np.sqrt(data.information).sum())

    def solve(self, lam: float) -> Solution:
        data, converged = self.data, True
        if data.X is None:
            self._beta = denoise(self._arcs, data.y, data.w, lam, self.gamma * lam, self._flows)
        else:
            self._beta, converged = self._descend(lam)
        labels = self._groups(self._beta)
        df = len(np.unique(labels[(self._beta != 0) & (data.information > 0)]))
        rss = float(data.squared_errors(self._beta).sum())
        return Solution(lam, self.gamma, self._beta, labels, df, rss, converged)

    def _groups(self, beta: Floats) -> Ints:
        edges = self.data.edges
        fused = np.abs(self.data.differences(beta)) <= 1e-12 * np.abs(beta[edges[:, 0]])
        return components(edges[fused], len(beta))

    def _descend(self, lam: float) -> tuple[Floats, bool]:
        """FISTA, restarted whenever its momentum points uphill."""
        X, y = self.data.compact
        curvature = self._curvature
        beta = ahead = self._beta
        run = 0
        for steps in range(1, _MAX_STEPS + 1):
            target = ahead + (y - X @ ahead) @ X / curvature
            new = denoise(self._arcs, target, curvature, lam, self.gamma * lam, self._flows)
            if np.abs(new - ahead).max() <= max(_TOLERANCE * lam / curvature[0], 1e-13 * np.abs(new).max()):
                return new, True
            run = 0 if (ahead - new) @ (new - beta) > 0 else run + 1
            beta, ahead = new, new + run / (run + 3) * (new - beta)
            if steps % _STEPS_PER_POLISH == 0:
                polished = self._polish(beta, lam)
                if self._objective(polished, lam) < self._objective(beta, lam):
                    beta, ahead, run = polished, polished, 0
        return beta, False

    def _polish(self, beta: Floats, lam: float) -> Floats:
        """The exact solution if `beta` already has the right groups in the right order."""
        labels = self._groups(beta)
        grouped, values = self.data.contract(labels), beta[first_members(labels)]
        free = values != 0
        if not 0 < free.sum() <= grouped.n:
            return beta
        slope = self.gamma * np.bincount(labels) * np.sign(values)
        np.add.at(slope, grouped.edges, np.sign(grouped.differences(values))[:, None] * [1, -1])
        assert grouped.X is not None
        X = grouped.X[:, free]
        values[free] = np.linalg.lstsq(X.T @ X, grouped.y @ X - lam * slope[free])[0]
        return values[labels]

    def _objective(self, beta: Floats, lam: float) -> float:
        penalty = np.abs(self.data.differences(beta)).sum() + self.gamma * np.abs(beta).sum()
        return float(self.data.squared_errors(beta).sum() / 2 + lam * penalty)
