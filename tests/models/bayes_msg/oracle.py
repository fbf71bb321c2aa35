"""The density of y under the uncontracted prior, with a very narrow spike and a very wide level."""

from itertools import product

import numpy as np
from scipy.special import betaln
from scipy.stats import multivariate_normal, multivariate_t

from tests.models.linear.graphs import laplacian
from tloho_geo.models.linear.data import components


def partitions(edges, p):
    keeps = product([False, True], repeat=len(edges))
    return np.unique([components(edges[list(keep)], p) for keep in keeps], axis=0)


def density(y, w, X, edges, fused, sigma, v1=10.0, b=1.0):
    """Its logarithm and β's mean. y has a row a response, and X a column a node, latent ones too."""
    p, y = X.shape[1], np.atleast_2d(y)[:, w > 0]
    level = np.eye(p) - np.linalg.pinv(laplacian(edges, p), rtol=1e-9) @ laplacian(edges, p)
    prior = np.linalg.inv(laplacian(edges, p, np.where(fused, 1e7, 1 / v1)) + level) + 1e6 * level
    covariance = X[w > 0] @ prior @ X[w > 0].T + np.diag(1 / w[w > 0])
    whole = np.kron(np.eye(len(y)), (covariance + covariance.T) / 2)
    law = multivariate_normal(cov=sigma**2 * whole) if sigma else multivariate_t(shape=b * whole, df=1)
    return law.logpdf(y.ravel()), (prior @ X[w > 0].T @ np.linalg.solve(covariance, y.T)).T


def uncut(labels, edges):
    return labels[edges[:, 0]] == labels[edges[:, 1]]


def cut_prior(fused, cost=1.0):
    return betaln((cost * fused).sum() + 1, (cost * ~fused).sum() + 1)


def assert_scores(model, cases):
    """Each case is a partition, its log posterior up to one constant, and the mean at the observed nodes."""
    gaps = []
    for groups, expected, mean in cases:
        found = model.score(groups)
        np.testing.assert_allclose(found.values[:, found.labels], mean[:, : model.data.p], atol=2e-3)
        gaps.append(found.score - expected)
    assert len(gaps) >= 10 and np.ptp(gaps) < 2e-3
