"""From counts to findings, for one window."""

from collections.abc import Iterator

import numpy as np

from tloho_geo.baseline.covariates import site_covariates
from tloho_geo.baseline.signal import make_signal
from tloho_geo.baseline.sites import Sites, choose_sites
from tloho_geo.baseline.windows import FEWEST_WEEKS, Comparison
from tloho_geo.findings.anomalies import find_regions, summarise
from tloho_geo.findings.findings import EventReport, Findings, Placebo
from tloho_geo.runs.methods import fit_signal, quick_tloho, rule_of
from tloho_geo.study import Study
from tloho_geo.support.network import Network
from tloho_geo.support.progress import Progress, silent

_CHEAP_PLACEBO_SITES = 150_000


def analyse(
    network: Network, events: EventReport, comparison: Comparison, study: Study, progress: Progress = silent
) -> Findings:
    progress("Comparing with the baseline", None)
    sites = choose_sites(network, comparison.counts, study.docks)
    signal = make_signal(sites.totals(comparison.counts), sites.adjacency(), study.signal)
    covariates = site_covariates(study.covariates, network, sites) if study.covariates else None
    fit = fit_signal(signal, sites, study, covariates, progress)
    cheap = study.method == "tloho" and sites.size <= _CHEAP_PLACEBO_SITES
    wanted = (cheap if study.placebo is None else study.placebo) and len(comparison.baseline) >= FEWEST_WEEKS
    same = study.changed(signal=signal.kind, c=fit.info.get("c", study.c))
    return Findings(
        title=study.title or network.name,
        network=network,
        events=events,
        comparison=comparison,
        sites=sites,
        signal=signal,
        method=study.method,
        fit=fit,
        rule=rule_of(study),
        placebos=tuple(_placebos(comparison, sites, same, covariates, progress)) if wanted else (),
    )


def _placebos(
    comparison: Comparison, sites: Sites, study: Study, covariates: np.ndarray | None, progress: Progress
) -> Iterator[Placebo]:
    """Analyse each baseline week against the others. The real window takes no part."""
    baseline, adjacency, rule = sites.totals(comparison.counts[1:]), sites.adjacency(), rule_of(study)
    for week, window in enumerate(comparison.baseline):
        progress("Analysing the comparison weeks", week / len(baseline))
        signal = make_signal(np.roll(baseline, -week, axis=0), adjacency, study.signal)
        if study.method == "tloho":
            fit = quick_tloho(signal, sites, study, study.seed + week + 1)
        else:
            fit = fit_signal(signal, sites, study, covariates)
        regions = find_regions(fit, summarise(fit, rule.level), signal, sites.edges, rule)
        yield Placebo(window, len(regions), regions[0].strength if regions else 0.0)
