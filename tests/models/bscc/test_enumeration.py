import itertools
import math

import numpy as np
import pytest
from scipy.special import softmax

from tests.models.tloho import oracle
from tloho_geo.models import bscc

# 0 - 1
# | / |
# 2 - 3
KITE = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]
RING = [(i, (i + 1) % 6) for i in range(6)] + [(1, 4)]
ISLANDS = [(0, 1), (0, 2), (1, 2), (3, 4)]  # and 5 alone
Y = np.array([2.9, 2.2, -0.8, 3.4, -2.6, -1.7])
TWO = np.array([[1, 1.4], [1, 0.2], [1, -1.4], [1, 0.2]])  # each column's mean square is 1
THREE = np.array([[1, 1.4, -1], [1, 0.2, 1], [1, -1, 1]])


def exact(y, edges, *, X=None, weights=None, conductance=None, sigma=None, sigma0=None):
    """Each covariate's partition probabilities and the mean of the fit, from the p × p covariance.

    λ is integrated on a grid, and σ exactly. The median positive weight must be 1.
    """
    p = len(y)
    X, w = np.ones((p, 1)) if X is None else X, np.ones(p) if weights is None else np.array(weights)
    forests = oracle.weighted_forests(p, edges, conductance or [1] * len(edges))
    prior, seen = oracle.partition_prior(p, forests, 0.4), w > 0
    lam = np.exp(np.arange(-20, 18, 0.25))
    states, logs, means = list(itertools.product(prior, repeat=X.shape[1])), [], []
    for keys in states:
        shared = sum(np.equal.outer(key, key) * np.outer(x, x) for key, x in zip(keys, X.T, strict=True))
        spread, axes = np.linalg.eigh((shared * np.sqrt(np.outer(w, w)))[seen][:, seen])
        variances = 1 + np.maximum(spread, 0) / lam[:, None]
        rotated = (y * np.sqrt(w))[seen] @ axes
        squares = (rotated**2 / variances).sum(axis=1)
        fit = (seen.sum() + 1) * np.log(sigma0**2 + squares) if sigma is None else squares / sigma**2
        chance = math.prod(prior[key] for key in keys)
        logs.append(np.log(chance) + (1e-6 * (np.log(lam) - lam) - np.log(variances).sum(axis=1) - fit) / 2)
        means.append(rotated / variances @ axes.T @ (shared * np.sqrt(w)[:, None])[seen] / lam[:, None])
    mass = softmax(logs)
    partitions = [dict.fromkeys(prior, 0.0) for _ in X.T]
    for keys, chance in zip(states, mass.sum(axis=1), strict=True):
        for found, key in zip(partitions, keys, strict=True):
            found[key] += chance
    return partitions, np.einsum("ks,ksi->i", mass, means)


CASES = {
    "intercept": (6, RING, {"sigma": 0.8, "conductance": [6, 1, 1, 3, 0.5, 2, 1]}, 1),
    "silent nodes": (6, ISLANDS, {"sigma0": 0.7, "weights": [1, 0, 3, 1, 0.5, 1]}, 2),
    "two covariates": (4, KITE, {"sigma": 0.6, "X": TWO}, 1),
    "three covariates": (3, KITE[:3], {"sigma": 0.3, "X": THREE, "conductance": [3, 1, 1]}, 1),
    "two covariates, tempered": (4, KITE, {"sigma0": 0.5, "X": TWO, "weights": [2, 1, 1, 0.5]}, 3),
}


@pytest.mark.parametrize("case", CASES)
def test_draws_match_enumeration(case):
    p, edges, options, temperatures = CASES[case]
    partitions, mean = exact(Y[:p], edges, **options)
    result = bscc.fit(Y[:p], edges, c=0.4, temperatures=temperatures, draws=25_000, thin=2, seed=1, **options)
    for beta, chances in zip(result.coefficients, partitions, strict=True):
        assert oracle.total_variation(beta.labels, chances) < 0.01
    assert result.fitted.beta.mean(axis=(0, 1)) == pytest.approx(mean, abs=0.04)


def test_the_comparison_tells_a_wrong_prior_from_the_right_one():
    _, edges, options, _ = CASES["intercept"]
    result = bscc.fit(Y, edges, c=0.4, sigma=0.8, draws=2000, seed=1)
    assert oracle.total_variation(result.fitted.labels, exact(Y, edges, **options)[0][0]) > 0.05
