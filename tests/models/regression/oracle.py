"""The regression's posterior on tiny graphs, from the n × n covariance. Shares no code with the sampler."""

import numpy as np
from scipy.linalg import null_space
from scipy.special import softmax
from scipy.stats import qmc


def posterior(
    chances, y, X, *, weights=None, intercept=False, sigma=None, tau=None, tau0=1.0, prior="horseshoe"
):
    """Partition probabilities and β's mean. Λ and τ are integrated on Sobol points, and σ exactly."""
    root = np.sqrt(np.ones(len(y)) if weights is None else weights)
    y, X, root = (y * root)[root > 0], (X * root[:, None])[root > 0], root[root > 0]
    if intercept:
        contrasts = null_space(root[None]).T
        y, X = contrasts @ y, contrasts @ X
    n, p = X.shape
    cauchy = np.tan(np.pi / 2 * qmc.Sobol(p + 1, seed=0).random(2048))
    if prior == "horseshoe+":
        cauchy = np.tan(np.pi / 2 * qmc.Sobol(2 * p + 1, seed=0).random(8192))
        cauchy = np.column_stack([cauchy[:, 0], cauchy[:, 1 : p + 1] * cauchy[:, p + 1 :]])
    scales = cauchy[:, 1:] * (tau or tau0 * cauchy[:, :1]) / np.sqrt((X**2).sum() / p)
    logs, means = [], []
    for key, chance in chances.items():
        members = np.equal.outer(np.arange(max(key) + 1), key)
        phi = members / np.sqrt(members.sum(axis=1, keepdims=True))
        variance = phi.T * scales[:, None, : len(phi)] ** 2 @ phi
        covariance = np.eye(n) + X @ variance @ X.T
        solved = np.linalg.solve(covariance, y)
        fit = n * np.log(solved @ y) if sigma is None else solved @ y / sigma**2
        logs.append(np.log(chance) - (np.linalg.slogdet(covariance)[1] + fit) / 2)
        means.append(np.einsum("sij,sj->si", variance, solved @ X))
    mass = softmax(logs)
    return dict(zip(chances, mass.sum(axis=1), strict=True)), np.einsum("ks,ksi->i", mass, means)
