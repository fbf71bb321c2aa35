"""From counts to findings, for one window."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from tloho_geo.baseline.covariates import site_covariates
from tloho_geo.baseline.signal import Signal, make_signal
from tloho_geo.baseline.windows import FEWEST_WEEKS, Comparison
from tloho_geo.findings.findings import EventReport, Findings, Placebo, regions_of
from tloho_geo.findings.naming import title
from tloho_geo.models.compiled import announce_compiling
from tloho_geo.models.threads import available_cores
from tloho_geo.runs.methods import fit_signal, quick_tloho, rule_of
from tloho_geo.runs.terrain import Terrain, terrain_of
from tloho_geo.screening.candidates import Candidate
from tloho_geo.screening.evidence import weigh_shapes
from tloho_geo.screening.screen import Screen, follow, screen
from tloho_geo.study import Study
from tloho_geo.support.arrays import Floats
from tloho_geo.support.network import Network
from tloho_geo.support.progress import Progress, silent

_CHEAP_PLACEBO_SITES = 150_000


def analyse(
    network: Network,
    events: EventReport,
    comparison: Comparison,
    study: Study,
    progress: Progress = silent,
    mapped: bool = True,
) -> Findings:
    """`mapped` is as for `fit_signal`."""
    progress("Comparing with the baseline", None)
    terrain = terrain_of(network, comparison.counts, study.docks)
    sites, signal = terrain.sites, signal_of(comparison, terrain, study.signal)
    covariates = site_covariates(study.covariates, network, sites) if study.covariates else None
    paper = signal.kind == "paper"  # which is the paper's recipe, whole
    announce_compiling(weigh_shapes, progress)
    counted = signal_of(comparison, terrain, "counts") if paper else signal
    weighed = _screen(comparison, terrain, counted, study.min_effect)
    screened = weighed if study.shapes and not paper else None
    fit = fit_signal(signal, terrain, screened, study, covariates, progress, mapped)
    cheap = study.method == "tloho" and sites.size <= _CHEAP_PLACEBO_SITES
    wanted = (cheap if study.placebo is None else study.placebo) and len(comparison.baseline) >= FEWEST_WEEKS
    same = study.changed(signal=signal.kind, c=fit.info.get("c", study.c))
    return Findings(
        title=study.title or title(network.name, network.kind),
        network=network,
        events=events,
        comparison=comparison,
        sites=sites,
        signal=signal,
        method=study.method,
        fit=fit,
        rule=rule_of(study),
        placebos=tuple(_placebos(comparison, terrain, screened, same, covariates, progress))
        if wanted
        else (),
        screen=screened,
        partition=study.partition,
        weighed=None if screened else weighed,
    )


def _screen(comparison: Comparison, terrain: Terrain, signal: Signal, min_effect: float) -> Screen:
    if not comparison.leads:
        return screen(terrain.shapes, signal, min_effect=min_effect)
    seen = ((sign, np.unique(terrain.sites.of_junction[junctions])) for sign, junctions in comparison.leads)
    leads = (Candidate(sign, 0.0, sites, np.ones(len(sites))) for sign, sites in seen)
    return follow(terrain.shapes, signal, leads, terrain.adjacency, min_effect)


def signal_of(comparison: Comparison, terrain: Terrain, kind: str) -> Signal:
    sites = terrain.sites
    unread = None if comparison.unread is None else sites.totals(comparison.unread) > 0
    expected = comparison.expected and comparison.expected.pooled(sites.of_junction)
    return make_signal(sites.totals(comparison.counts), terrain.adjacency, kind, unread, expected)


def _placebos(
    comparison: Comparison,
    terrain: Terrain,
    screened: Screen | None,
    study: Study,
    covariates: Floats | None,
    progress: Progress,
) -> Iterator[Placebo]:
    """Analyse each baseline week against the others. The real window takes no part."""
    rule, weeks = rule_of(study), np.arange(1, len(comparison.counts))

    def strengths(week: int) -> list[float]:
        rows = np.roll(weeks, -week)
        unread = None if comparison.unread is None else comparison.unread[rows]
        expected = comparison.placebos[week] if comparison.placebos else None
        own = replace(comparison, counts=comparison.counts[rows], unread=unread, expected=expected)
        signal = signal_of(own, terrain, study.signal)
        if screened:
            candidates = screen(terrain.shapes, signal, screened.least, study.min_effect).candidates
            return [each for one in candidates if (each := signal.strength(one.outline, one.sign)) > 0]
        if study.method == "tloho":
            fit = quick_tloho(signal, terrain, study, study.seed + week + 1)
        else:
            fit = fit_signal(signal, terrain, None, study, covariates)
        return [each.strength for each in regions_of(fit, None, signal, terrain.sites, rule)]

    # A fit runs its chains on every core already.
    with ThreadPoolExecutor(available_cores()) as pool:
        found = pool.map(strengths, range(len(weeks))) if screened else map(strengths, range(len(weeks)))
        for week, (window, each) in enumerate(zip(comparison.baseline, found, strict=True)):
            progress("Analysing the comparison weeks", (week + 1) / len(weeks))
            yield Placebo(window, len(each), max(each, default=0.0))
