"""Choosing the fused lasso's penalties, by BIC or to given degrees of freedom."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from tloho_geo.errors import InputError
from tloho_geo.models.fused_lasso.solver import Solution, Solver
from tloho_geo.models.inputs import check_count, check_positive
from tloho_geo.models.linear.data import Data, observe
from tloho_geo.models.posterior import PointEstimate
from tloho_geo.support.progress import Progress, silent

GAMMAS = (0.2, 1.0, 5.0)
_PATH_RATIO = 0.9
_PATH_STEPS = 260  # twelve orders of magnitude, to get past a huge outlier
_BISECTIONS = 25
_MOST_DF = 0.5  # as a share of the observations
_STAGE = "Fitting the fused lasso"


def fit(
    y: ArrayLike,
    edges: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    X: ArrayLike | None = None,
    sigma: float | None = None,
    lam: float | None = None,
    gamma: float | None = None,
    df: int | None = None,
    progress: Progress = silent,
) -> PointEstimate:
    """Minimise ½ Σ w (y − Xβ)² + λ Σ_edges |βᵢ − βⱼ| + γλ Σ |βᵢ|.

    BIC chooses γ among `GAMMAS` and λ along a path, unless they are given. `df` asks for the λ that comes
    nearest to that many non-zero fused groups. `sigma` fixes the noise scale in the BIC.
    """
    data = observe(y, edges, weights, X)
    if lam is not None and df is not None:
        raise InputError("lam and df both set the penalty. Give one of them, or neither to use BIC.")
    lam = None if lam is None else check_positive("lam", lam)
    df = None if df is None else check_count("df", df, least=0)
    sigma = None if sigma is None else check_positive("sigma", sigma)
    gammas = GAMMAS if gamma is None else (0.0 if gamma == 0 else check_positive("gamma", gamma),)

    def candidates() -> Iterator[Solution]:
        for done, ratio in enumerate(gammas):
            solver = Solver(data, ratio)
            if lam is not None:
                found = iter([solver.solve(lam)])
            elif df is not None:
                found = _towards_df(solver, df)
            else:
                found = _path(solver, sigma)
            for solution in found:
                progress(_STAGE, done / len(gammas))
                yield solution

    best = min(candidates(), key=lambda s: (0 if df is None else abs(s.df - df), _bic(data, sigma, s)))
    progress(_STAGE, 1.0)
    info = {"lam": best.lam, "gamma": best.gamma, "df": best.df, "bic": _bic(data, sigma, best)}
    return PointEstimate(best.beta, best.labels, info | {"converged": best.converged})


def _bic(data: Data, sigma: float | None, solution: Solution) -> float:
    if sigma is None:
        misfit = data.n * np.log(max(solution.rss / data.n, np.finfo(float).tiny))
    else:
        misfit = solution.rss / sigma**2
    return float(misfit + solution.df * np.log(data.n))


def _descending(solver: Solver) -> Iterator[Solution]:
    largest = solver.largest_lam()
    for k in range(_PATH_STEPS if largest > 0 else 1):
        yield solver.solve(largest * _PATH_RATIO**k)


def _path(solver: Solver, sigma: float | None) -> Iterator[Solution]:
    """Solutions for falling λ, for as long as BIC could sensibly prefer one."""
    data, best, last = solver.data, np.inf, None
    for solution in _descending(solver):
        # With σ unknown, BIC falls without limit as the fit nears interpolation.
        if last is not None and sigma is None and solution.df > _MOST_DF * data.n:
            return
        yield solution
        best = min(best, _bic(data, sigma, solution))
        if sigma is not None and solution.df * np.log(data.n) > best:
            return
        if last is not None and solution.df == data.p and last.rss - solution.rss < 1e-4 * solution.rss:
            return
        last = solution


def _towards_df(solver: Solver, df: int) -> Iterator[Solution]:
    """Solutions that close in on `df`: down the path until it is reached, then by bisection."""
    for solution in _descending(solver):
        yield solution
        if solution.df >= min(df, solver.data.n):
            break
    low, high = solution.lam, solution.lam / _PATH_RATIO
    for _ in range(_BISECTIONS):
        if solution.df == df:
            return
        solution = solver.solve((low + high) / 2)
        yield solution
        low, high = (solution.lam, high) if solution.df > df else (low, solution.lam)
