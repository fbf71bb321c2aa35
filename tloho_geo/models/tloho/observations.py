"""The two kinds of data that the sampler takes, and how well a posterior predicts them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, logsumexp, xlogy

from tloho_geo.models.posterior import Posterior
from tloho_geo.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class NormalMeans:
    """y ~ N(β, σ²/weights)."""

    y: Floats
    weights: Floats

    def log_density(self, nodes: slice, beta: Floats, sigma: Floats) -> Floats:
        w = self.weights[nodes]
        with np.errstate(divide="ignore"):
            density = 0.5 * np.log(w / (2 * np.pi * sigma**2)) - w * ((self.y[nodes] - beta) / sigma) ** 2 / 2
        return np.where(w > 0, density, 0.0)


@dataclass(frozen=True, eq=False)
class Counts:
    """successes ~ Binomial(trials, q) with logit q = logit share + β. Overdispersed counts come divided."""

    successes: Floats
    trials: Floats
    share: float

    def log_density(self, nodes: slice, beta: Floats, sigma: Floats) -> Floats:
        """Without the binomial coefficient, which no choice of model changes."""
        odds = logit(self.share) + beta
        successes, trials = self.successes[nodes], self.trials[nodes]
        return xlogy(successes, expit(odds)) + xlogy(trials - successes, expit(-odds))


Observations = NormalMeans | Counts


def waic(observations: Observations, posterior: Posterior) -> float:
    """Watanabe's information criterion, -2 (log pointwise predictive density - penalty). Lower is better."""
    sigma = posterior.sigma.reshape(-1, 1)
    total = 0.0
    for nodes, beta in posterior.blocks():
        density = observations.log_density(nodes, beta, sigma)
        total += (logsumexp(density, axis=0) - np.log(len(density)) - density.var(axis=0, ddof=1)).sum()
    return float(-2 * total)
