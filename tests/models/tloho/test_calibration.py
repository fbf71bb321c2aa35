"""Simulation-based calibration: truths drawn from the prior rank uniformly among the posterior's draws."""

import numpy as np
from scipy.stats import chisquare

from tests.models.tloho import oracle
from tloho_geo import fit

# 0 - 1 - 2
# |   |   |
# 3 - 4 - 5
# |   |   |
# 6 - 7 - 8
GRID = [(i, i + 1) for i in range(9) if i % 3 < 2] + [(i, i + 3) for i in range(6)]
CONDUCTANCE = [3, 1, 1, 2, 1, 1, 1, 4, 1, 1, 2, 1]
WEIGHTS = np.array([1, 2, 0.5, 1, 3, 1, 1, 0.7, 2])
DRAWS = 39


def test_ranks_are_uniform():
    # σ is fixed because its prior is improper; enumeration covers its update.
    rng, sigma = np.random.default_rng(7), 0.7
    prior = oracle.partition_prior(9, oracle.weighted_forests(9, GRID, CONDUCTANCE), 0.5)
    ranks = []
    for seed, labels in enumerate(rng.choice(np.array(list(prior)), 600, p=list(prior.values()))):
        k, tau = labels.max() + 1, abs(rng.standard_cauchy())
        spread = sigma * tau * rng.standard_cauchy(k) / np.sqrt(np.bincount(labels, WEIGHTS))
        beta = (spread * rng.normal(size=k))[labels]
        y = beta + sigma * rng.normal(size=9) / np.sqrt(WEIGHTS)
        effort = {"chains": 1, "draws": DRAWS, "thin": 12, "max_sweeps": 1, "seed": seed}
        posterior = fit(y, GRID, weights=WEIGHTS, conductance=CONDUCTANCE, sigma=sigma, **effort)
        drawn = posterior.beta[0]
        tie_break = rng.random(DRAWS + 1)
        misfit = (WEIGHTS * (y - np.vstack([beta, drawn])) ** 2).sum(axis=1)
        ranks.append(
            [
                (posterior.tau[0] < tau).sum(),
                (posterior.n_clusters[0] + tie_break[1:] < k + tie_break[0]).sum(),
                (drawn[:, 0] < beta[0]).sum(),
                (drawn[:, 4] < beta[4]).sum(),
                (misfit[1:] < misfit[0]).sum(),
            ]
        )
    for column in np.array(ranks).T:
        assert chisquare(np.bincount(column // 4, minlength=10)).pvalue > 0.002
