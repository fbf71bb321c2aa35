"""Running each method on a signal, so that all of them answer in log ratios by site."""

from dataclasses import replace
from typing import Any

import numpy as np

from tloho_geo.baseline.signal import Signal
from tloho_geo.baseline.sites import Sites
from tloho_geo.errors import InputError
from tloho_geo.findings.anomalies import Fit, Rule, find_regions, summarise
from tloho_geo.findings.findings import watched
from tloho_geo.models import tloho
from tloho_geo.models.posterior import PointEstimate, Posterior
from tloho_geo.study import Study
from tloho_geo.support.arrays import Floats
from tloho_geo.support.progress import Progress, silent

C_CHOICES = (0.2, 0.5, 0.8, 0.95)
_STORED_LABELS = 2e7  # a chain: sets how many draws a large network keeps
_WAIC_DRAWS = 100  # a chain


def rule_of(study: Study) -> Rule:
    return Rule(study.level, study.min_effect)


def fit_signal(
    signal: Signal, sites: Sites, study: Study, covariates: Floats | None = None, progress: Progress = silent
) -> Fit:
    """Fit the study's method. `covariates` is (sites, k), for bscc."""
    if study.method == "tloho":
        return _tloho(signal, sites, study, progress)
    y, weights = signal.as_normal()
    common: dict[str, Any] = {"weights": weights, "sigma": 1.0 if signal.kind == "counts" else None}
    common["progress"] = progress
    sampling: dict[str, Any] = {"chains": study.chains, "seed": study.seed} | (
        {"draws": study.draws} if study.draws else {}
    )
    fit: Fit
    if study.method == "fused-lasso":
        from tloho_geo.models import fused_lasso

        fit = fused_lasso.fit(y, sites.edges, df=study.df, **common)
    elif study.method == "bayes-msg":
        from tloho_geo.models import bayes_msg

        fit = bayes_msg.fit(y, sites.edges, **common)
    elif study.method == "bscc":
        from tloho_geo.models import bscc

        if isinstance(study.c, str):
            raise InputError("--c auto is for --method tloho. Give bscc a number, such as --c 0.5.")
        # The level is over all windows: the baseline alone shares its noise with y, which would fake a slope.
        design = _design(np.log1p(signal.trials)[:, None] if covariates is None else covariates, weights)
        result = bscc.fit(
            y, sites.edges, X=design, conductance=sites.conductance(), c=study.c, **common, **sampling
        )
        fit = replace(result.fitted, info=result.info | {"waic": round(result.waic, 2)})
    else:
        from tloho_geo.models import fused_horseshoe

        fit = fused_horseshoe.fit(y, sites.edges, **common, **sampling)
    if isinstance(fit, PointEstimate):
        return replace(fit, estimate=signal.effect_of(fit.estimate))
    return replace(fit, values=signal.effect_of(fit.values))


def _design(covariates: Floats, weights: Floats) -> Floats:
    """An intercept, and the covariates that vary, standardised where the data are."""
    varying = covariates[:, np.ptp(covariates[weights > 0], axis=0) > 0]
    centred = varying - weights @ varying / weights.sum()
    return np.column_stack([np.ones(len(weights)), centred / np.sqrt(weights @ centred**2 / weights.sum())])


def quick_tloho(signal: Signal, sites: Sites, study: Study, seed: int) -> Fit:
    """A short run from two opposite starts: enough to tell whether anything stands out."""
    settings = tloho.Settings(
        c=float(study.c), tau0=study.tau0, chains=2, draws=100, thin=2, max_sweeps=1, seed=seed
    )
    return tloho.sample(observations(signal), sites.edges, sites.conductance(), settings)


def observations(signal: Signal) -> tloho.Observations:
    if signal.kind == "counts":
        return tloho.Counts(
            signal.observed / signal.dispersion, signal.trials / signal.dispersion, signal.share
        )
    return tloho.NormalMeans(signal.y, signal.weights)


def _tloho(signal: Signal, sites: Sites, study: Study, progress: Progress) -> Posterior:
    data, rule = observations(signal), rule_of(study)
    draws = study.draws or int(np.clip(_STORED_LABELS / sites.size, 250, 500))

    def watch(posterior: Posterior) -> dict[str, Floats]:
        return watched(
            posterior, find_regions(posterior, summarise(posterior, rule.level), signal, sites.edges, rule)
        )

    def run(c: float, waic_draws: int) -> Posterior:
        shared = {name: getattr(study, name) for name in ("tau0", "sampler", "chains", "max_sweeps", "seed")}
        settings = tloho.Settings(c=c, draws=draws, **shared)
        posterior = tloho.sample(
            data, sites.edges, sites.conductance(), settings, watch=watch, progress=progress
        )
        score = tloho.waic(data, posterior.thinned(waic_draws))
        return replace(
            posterior, info=posterior.info | {"sampler": study.sampler, "c": c, "waic": round(score, 2)}
        )

    if not isinstance(study.c, str):
        return run(study.c, _WAIC_DRAWS)
    best, scores = None, {}
    for c in C_CHOICES:
        posterior = run(c, draws)
        scores[str(c)] = posterior.info["waic"]
        best = posterior if best is None or scores[str(c)] < best.info["waic"] else best
    assert best is not None
    return replace(best, info=best.info | {"waic_by_c": scores})
