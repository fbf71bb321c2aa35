"""T-LoHo's posterior on tiny graphs by brute force. It shares no code with the sampler."""

import functools
import itertools
import math
from collections import Counter, defaultdict

import numpy as np
from scipy.integrate import quad
from scipy.special import comb, logsumexp, xlogy


def scale_density(log_lambda, prior):
    """Of log λ. The horseshoe+'s λ has density 4 log λ / π²(λ² - 1) (Bhadra and others, 2017)."""
    if prior == "horseshoe":
        return 1 / (math.pi * math.cosh(log_lambda))
    x = log_lambda or 1e-9
    return 4 * x / (math.pi**2 * math.expm1(2 * x)) * math.exp(x)


def quadrature(z, tau, power=0, prior="horseshoe"):
    """∫ s^power (1+v)^(-1/2) exp(-z²/2(1+v)) p(λ) dλ with s = v/(1+v): g·exp(-z²/2) for power 0."""

    def integrand(log_lambda):
        v = (tau * math.exp(log_lambda)) ** 2
        fit = math.exp(-z * z / (2 * (1 + v))) / math.sqrt(1 + v)
        return (v / (1 + v)) ** power * fit * scale_density(log_lambda, prior)

    knots = [0, -math.log(tau), math.log(max(abs(z), 1) / tau)]
    cuts = np.arange(min(knots) - 30, max(knots) + 30, 3.0)
    return sum(quad(integrand, a, b, epsabs=0, epsrel=1e-9)[0] for a, b in itertools.pairwise(cuts))


def log_g(z, tau, prior="horseshoe"):
    """The same integral for arrays, by the midpoint rule in log λ."""
    x = np.arange(-20, 25, 0.2)
    v = (np.asarray(tau)[..., None] * np.exp(x)) ** 2
    terms = (
        np.asarray(z)[..., None] ** 2 * v / (2 * (1 + v))
        - np.log1p(v) / 2
        + np.log([scale_density(each, prior) for each in x])
    )
    return logsumexp(terms, axis=-1) + math.log(0.2)


def partition_of(p, edges):
    """Connected components, numbered by first appearance."""
    label = list(range(p))
    for a, b in edges:
        old, new = label[a], label[b]
        label = [new if each == old else each for each in label]
    numbers = {}
    return tuple(numbers.setdefault(each, len(numbers)) for each in label)


def weighted_forests(p, edges, conductance):
    whole = partition_of(p, edges)
    for chosen in itertools.combinations(range(len(edges)), p - max(whole) - 1):
        forest = [edges[e] for e in chosen]
        if partition_of(p, forest) == whole:
            yield forest, math.prod(conductance[e] for e in chosen)


def minimum_forests(p, edges):
    """Each spanning forest, with the number of edge orders for which Kruskal's algorithm gives it."""
    found = Counter()
    for order in itertools.permutations(edges):
        forest, label = [], list(range(p))
        for a, b in order:
            if label[a] != label[b]:
                forest.append((a, b))
                label = [label[b] if each == label[a] else each for each in label]
        found[tuple(sorted(forest))] += 1
    return found.items()


def partition_prior(p, forests, c):
    prior = defaultdict(float)
    for forest, weight in forests:
        for cuts in range(len(forest) + 1):
            for kept in itertools.combinations(forest, len(forest) - cuts):
                prior[partition_of(p, kept)] += weight * (1 - c) ** cuts / comb(len(forest), cuts)
    return _normalised({key: math.log(value) for key, value in prior.items()})


def normal_posterior(chances, y, w, sigma=None, tau=None, tau0=1.0, prior="horseshoe"):
    """Partition probabilities, with σ and τ integrated on a grid where they are None."""
    y, w = np.asarray(y, float), np.asarray(w, float)
    s = np.exp(np.arange(-5, 4, 0.1))[:, None] if sigma is None else np.array([[sigma]])
    t = np.exp(np.arange(-9, 9, 0.3))[None] if tau is None else np.array([[tau]])
    base = -(w > 0).sum() * np.log(s) - (w * y * y).sum() / (2 * s * s) - np.log(t / tau0 + tau0 / t)

    def score(nodes):
        total = w[nodes].sum()
        return (w * y)[nodes].sum() / (s * math.sqrt(total)) if total else 0 * s

    return _posterior(chances, score, t, base, prior)


def counts_posterior(chances, successes, trials, share, tau, prior):
    def score(nodes):
        n, total = successes[nodes].sum(), trials[nodes].sum()
        half = xlogy(n, n / (total * share)) + xlogy(total - n, (total - n) / (total * (1 - share)))
        return math.sqrt(max(2 * half, 0))

    return _posterior(chances, score, tau, 0.0, prior)


def _posterior(chances, score, tau, base, prior):
    term = functools.cache(lambda nodes: log_g(score(list(nodes)), tau, prior))
    logs = {}
    for key, chance in chances.items():
        clusters = [tuple(np.flatnonzero(np.array(key) == k)) for k in range(max(key) + 1)]
        logs[key] = math.log(chance) + logsumexp(base + sum(map(term, clusters)))
    return _normalised(logs)


def _normalised(logs):
    total = logsumexp(list(logs.values()))
    return {key: math.exp(value - total) for key, value in logs.items()}


def total_variation(labels, exact):
    # One number a draw sorts many times faster than rows do.
    draws = labels.reshape(-1, p := labels.shape[-1])
    _, first, counts = np.unique(draws @ p ** np.arange(p), return_index=True, return_counts=True)
    seen = dict(zip(map(tuple, draws[first].tolist()), counts / counts.sum(), strict=True))
    return sum(abs(seen.get(key, 0) - exact.get(key, 0)) for key in seen.keys() | exact.keys()) / 2
