"""Running each method on a signal, so that all of them answer in log ratios by site."""

from dataclasses import replace
from typing import Any

import numpy as np

from tloho_geo.baseline.signal import Signal
from tloho_geo.errors import InputError
from tloho_geo.findings.anomalies import Fit, Rule
from tloho_geo.findings.findings import regions_of, watched
from tloho_geo.findings.pooled import by_site
from tloho_geo.models import tloho
from tloho_geo.models.posterior import PointEstimate, Posterior
from tloho_geo.models.tloho.sampling import Watch
from tloho_geo.runs.terrain import Terrain
from tloho_geo.screening.districts import Focus, focus_on
from tloho_geo.screening.screen import Screen
from tloho_geo.study import Study
from tloho_geo.support.arrays import Floats
from tloho_geo.support.progress import Progress, silent

C_CHOICES = (0.2, 0.5, 0.8, 0.95)
_STORED_LABELS = 2e7  # a chain: sets how many draws a large network keeps
_STEPS = 512  # in a log ratio of 1
_WAIC_DRAWS = 100  # a chain
_OUTLINE_THIN = 2  # sweeps a draw: on an outline's small graph, most fits then converge in one round


def rule_of(study: Study) -> Rule:
    return Rule(study.level, study.min_effect)


def fit_signal(
    signal: Signal,
    terrain: Terrain,
    screen: Screen | None,
    study: Study,
    covariates: Floats | None = None,
    progress: Progress = silent,
    mapped: bool = True,
) -> Fit:
    """Fit the study's method, around the screen's candidates if there is one. `covariates` is (sites, k).

    Unless the fit will be `mapped`, only the candidates' surroundings are fitted site by site.
    """
    focus = _focus(terrain, screen, mapped)

    def spread(fit: Fit) -> Fit:
        return by_site(fit, focus.node_of) if screen else fit

    def watch(posterior: Posterior) -> dict[str, Floats]:
        rule, kind = rule_of(study), terrain.network.kind
        regions = regions_of(spread(posterior), screen, signal, terrain.sites, rule, study.method, kind)
        return watched(posterior, regions)

    if study.method == "tloho":
        return spread(_tloho(signal, focus, study, watch, progress, None if mapped else _OUTLINE_THIN))
    return spread(_second_opinion(signal, focus, bool(screen), watch, study, covariates, progress))


def quick_tloho(signal: Signal, terrain: Terrain, study: Study, seed: int) -> Fit:
    """A short run from two opposite starts: enough to tell whether anything stands out."""
    focus = _focus(terrain, None)
    prior: dict[str, Any] = {
        "c": float(study.c),
        "tau0": study.tau0,
        "prior": study.prior,
        "sigma": _sigma(signal),
    }
    settings = tloho.Settings(**prior, chains=2, draws=100, thin=2, max_sweeps=1, seed=seed)
    return tloho.sample(_observations(signal, focus), focus.edges, focus.conductance, settings)


def _focus(terrain: Terrain, screen: Screen | None, mapped: bool = True) -> Focus:
    edges, conductance = terrain.sites.edges, terrain.conductance
    if screen is None:
        return Focus(np.arange(terrain.sites.size), edges, conductance)
    districts = terrain.districts if mapped else terrain.few_districts
    return focus_on(screen.candidates, terrain.adjacency, districts, edges, conductance)


def _sigma(signal: Signal) -> float | None:
    """The weights carry the noise that the comparison weeks show. A free σ would swallow large changes."""
    return None if signal.kind == "paper" else 1.0


def _mean(focus: Focus, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each node's weighted mean, and its weight."""
    if focus.size == len(values):
        order = np.argsort(focus.node_of)
        return values[order], weights[order]
    total = focus.totals(weights)
    return focus.totals(weights * values) / np.maximum(total, 1e-300), total


def _observations(signal: Signal, focus: Focus) -> tloho.Observations:
    if signal.kind == "counts":
        sums = (focus.totals(each / signal.dispersion) for each in (signal.observed, signal.trials))
        return tloho.Counts(next(sums), next(sums), signal.share)
    return tloho.NormalMeans(*_mean(focus, signal.y, signal.weights))


def _tloho(
    signal: Signal, focus: Focus, study: Study, watch: Watch, progress: Progress, thin: int | None
) -> Posterior:
    data = _observations(signal, focus)
    draws = study.draws or int(np.clip(_STORED_LABELS / focus.size, 250, 500))

    def run(c: float, waic_draws: int) -> Posterior:
        shared = {
            name: getattr(study, name)
            for name in ("tau0", "prior", "sampler", "chains", "max_sweeps", "seed")
        }
        settings = tloho.Settings(c=c, draws=draws, thin=thin, sigma=_sigma(signal), **shared)
        posterior = tloho.sample(
            data, focus.edges, focus.conductance, settings, watch=watch, progress=progress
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


def _second_opinion(
    signal: Signal,
    focus: Focus,
    screened: bool,
    watch: Watch,
    study: Study,
    covariates: Floats | None,
    progress: Progress,
) -> Fit:
    values, by_site_weights = signal.as_normal()
    y, weights = _mean(focus, values, by_site_weights)
    common: dict[str, Any] = {"weights": weights, "sigma": _sigma(signal), "progress": progress}
    sampling: dict[str, Any] = {"chains": study.chains, "seed": study.seed} | (
        {"draws": study.draws} if study.draws else {}
    )
    # A penalty on every edge charges a thin street for each side street; on this tree it has few.
    edges = focus.backbone() if screened else focus.edges
    fit: Fit
    if study.method == "fused-lasso":
        from tloho_geo.models import fused_lasso

        fit = fused_lasso.fit(y, edges, df=study.df, **common)
    elif study.method == "bayes-msg":
        from tloho_geo.models import bayes_msg

        fit = bayes_msg.fit(y, edges, **common)
    elif study.method == "bscc":
        from tloho_geo.models import bscc

        if isinstance(study.c, str):
            raise InputError("--c auto is for --method tloho. Give bscc a number, such as --c 0.5.")
        # The level is over all windows: the baseline alone shares its noise with y, which would fake a slope.
        columns = [np.log1p(signal.trials)] if covariates is None else covariates.T
        design = _design(
            np.column_stack([_mean(focus, each, by_site_weights)[0] for each in columns]), weights
        )
        sampling |= {
            "max_sweeps": study.max_sweeps,
            "watch": lambda fitted: watch(_as_effects(fitted, signal)),
        }
        result = bscc.fit(
            y, focus.edges, X=design, conductance=focus.conductance, c=study.c, **common, **sampling
        )
        fit = replace(result.fitted, info=result.info | {"waic": round(result.waic, 2)})
    else:
        from tloho_geo.models import fused_horseshoe

        fit = fused_horseshoe.fit(y, edges, max_sweeps=study.max_sweeps, **common, **sampling)
    if isinstance(fit, PointEstimate):
        return replace(fit, estimate=signal.effect_of(fit.estimate))
    return _as_effects(fit, signal)


def _as_effects(fit: Posterior, signal: Signal) -> Posterior:
    """Rounded far within their error, so that draws with a value for every node save small."""
    return replace(fit, values=np.round(signal.effect_of(fit.values) * _STEPS) / _STEPS)


def _design(covariates: Floats, weights: Floats) -> Floats:
    """An intercept, and the covariates that vary, standardised where the data are."""
    varying = covariates[:, np.ptp(covariates[weights > 0], axis=0) > 0]
    centred = varying - weights @ varying / weights.sum()
    return np.column_stack([np.ones(len(weights)), centred / np.sqrt(weights @ centred**2 / weights.sum())])
