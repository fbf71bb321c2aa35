"""Everything that one analysis found. Views draw this and compute nothing."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tloho_geo.baseline.signal import Signal
from tloho_geo.baseline.sites import Sites
from tloho_geo.baseline.span import Window
from tloho_geo.baseline.windows import Comparison, nothing_to_compare
from tloho_geo.findings import outages
from tloho_geo.findings.anomalies import Effects, Fit, Region, Rule, find_regions, summarise
from tloho_geo.findings.naming import label_of
from tloho_geo.findings.outlines import outline_regions, with_p_value
from tloho_geo.findings.pooled import Pooled
from tloho_geo.findings.questions import Answer, Question, answer
from tloho_geo.findings.sensitivity import Sensitivity, sensitivity
from tloho_geo.findings.streets import Anomaly, flaw_warnings, locate
from tloho_geo.models.diagnostics import ESS_TARGET, RHAT_TARGET, Diagnostics, diagnose
from tloho_geo.models.partitions import by_size
from tloho_geo.models.posterior import PointEstimate, Posterior
from tloho_geo.screening.screen import Screen
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.flaws import Flaw, explaining
from tloho_geo.support.network import Network

_PARTITION_DRAWS = 20  # a chain; around the screen's shapes the draws differ little


@dataclass(frozen=True)
class EventReport:
    """What became of the input's rows."""

    read: int
    used: int
    dropped: dict[str, int]
    columns: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    timezone: str = ""
    daily: dict[str, int] = field(default_factory=dict)  # events on the roads, by ISO date
    warnings: list[str] = field(default_factory=list)  # what in the data could mislead
    flaws: tuple[Flaw, ...] = ()  # where and when

    def fields(self) -> dict[str, Any]:
        """The public record, as in summary.json."""
        return {name: value for name, value in vars(self).items() if name not in ("daily", "flaws")}


class Placebo(NamedTuple):
    """A baseline week analysed as if it were the event, under the rule that the run was made with."""

    window: Window
    anomalies: int
    strength: float  # of its strongest anomaly; 0 if there is none


@dataclass(frozen=True, eq=False)
class Findings:
    title: str
    network: Network
    events: EventReport
    comparison: Comparison
    sites: Sites
    signal: Signal  # by site
    method: str
    fit: Fit  # by site; values are log ratios
    rule: Rule
    placebos: tuple[Placebo, ...] = ()
    screen: Screen | None = None  # where the method was told to look; None if it searched by itself
    questions: tuple[Question, ...] = ()
    partition: str = "dahl"  # or "vi": how one partition is chosen to stand for the draws
    saved: tuple[Anomaly, ...] | None = None  # a scan's own for this window, which stand under its rule
    weighed: Screen | None = None  # where the method searched by itself: a screen for the p-values alone

    def with_rule(self, rule: Rule) -> "Findings":
        """The same fit, read at another credible level or minimum effect."""
        changed = replace(self, rule=rule, saved=self.saved if rule == self.rule else None)
        # Carry over what is slow and does not depend on what changed.
        same = ["_partition"] + ["effects"] * (rule.level == self.rule.level)
        vars(changed).update({name: vars(self)[name] for name in same if name in vars(self)})
        return changed

    @cached_property
    def effects(self) -> Effects:
        """By site. Index with `sites.of_junction` for junctions."""
        return summarise(self.fit, self.rule.level)

    @cached_property
    def anomalies(self) -> tuple[Anomaly, ...]:
        return self.fitted_anomalies if self.saved is None else tuple(map(self._with_draws, self.saved))

    def _with_draws(self, saved: Anomaly) -> Anomaly:
        if isinstance(self.fit, PointEstimate):
            return saved
        sites = np.unique(self.sites.of_junction[saved.junctions])
        return replace(saved, sites=sites, ratio_draws=self.signal.ratio_draws(sites, self.fit.at(sites)))

    @cached_property
    def fitted_anomalies(self) -> tuple[Anomaly, ...]:
        regions = regions_of(
            self.fit, self.screen, self.signal, self.sites, self.rule, self.method, self.network.kind
        )
        if self.weighed:
            regions = [with_p_value(each, self.weighed.candidates, 1.0) for each in regions]
        change = self.comparison.counts[0] - self.expected
        located = (
            locate(each, rank, self.network, self.sites, change)
            for rank, each in enumerate(self._compared(regions), 1)
        )
        return tuple(replace(each, flaws=self._flaws_behind(each)) for each in located)

    def _compared(self, regions: list[Region]) -> list[Region]:
        """Without sites that have too few readings, such as a new dock: the figures leave them out."""
        if self.comparison.unread is None:
            return regions
        compared = ~nothing_to_compare(self.sites.totals(self.comparison.unread) > 0)
        return [
            replace(each, sites=kept) if len(kept := each.sites[compared[each.sites]]) else each
            for each in regions
        ]

    def _flaws_behind(self, anomaly: Anomaly) -> tuple[str, ...]:
        junctions = np.flatnonzero(np.isin(self.sites.of_junction, anomaly.sites))
        window, dead = self.comparison.window, self.network.kind == "stations" and not anomaly.observed
        flaws = explaining(self.events.flaws, *window, junctions, anomaly.observed, anomaly.expected)
        return (*flaws, *[outages.DEAD_COUNTER] * (dead and self.signal.model is not None))

    @cached_property
    def expected(self) -> Floats:
        """By junction. A site's expected count belongs to its active junction, not to the silent ones."""
        active = self.comparison.counts.any(axis=0)
        return self.signal.expected[self.sites.of_junction] * active

    @cached_property
    def anomaly_of_junction(self) -> Ints:
        """Each junction's anomaly id, or 0."""
        ids = np.zeros(self.network.size, int)
        for anomaly in self.anomalies:
            ids[anomaly.junctions] = anomaly.id
        return ids

    @property
    def clusters(self) -> Ints:
        """By site, the largest cluster 0. A method with no partition has its anomalies and the rest."""
        if isinstance(self.fit, PointEstimate) or not self.fit.is_dense:
            return self._partition
        labels = np.zeros(self.sites.size, int)
        for anomaly in self.anomalies:
            labels[anomaly.sites] = anomaly.id
        return labels

    @cached_property
    def _partition(self) -> Ints:
        if isinstance(self.fit, PointEstimate):
            return by_size(self.fit.labels)
        draws = self.fit.by_node.thinned(_PARTITION_DRAWS) if isinstance(self.fit, Pooled) else self.fit
        labels = draws.partition("vi" if self.partition == "vi" else "binder")
        return by_size(labels[self.fit.node_of]) if isinstance(self.fit, Pooled) else labels

    @cached_property
    def sensitivity(self) -> Sensitivity:
        return sensitivity(
            self.signal, self.rule, self.sites.merged or self.network.kind != "roads", bool(self.screen)
        )

    @cached_property
    def traces(self) -> dict[str, Floats]:
        """What convergence is judged on, (chains, draws) each. Empty for a method that does not sample."""
        return watched(self.fit, self.anomalies) if isinstance(self.fit, Posterior) else {}

    @cached_property
    def diagnostics(self) -> Diagnostics | None:
        return diagnose(self.traces) if self.traces else None

    @cached_property
    def answers(self) -> tuple[Answer, ...]:
        return tuple(
            answer_for(each, self.comparison, self.sites, self.signal, self.rule.level)
            for each in self.questions
        )

    @property
    def out_of_service(self) -> Ints:
        """The junctions with no reading in the window."""
        return (
            np.empty(0, int) if self.comparison.unread is None else np.flatnonzero(self.comparison.unread[0])
        )

    def weeks_as_strong(self, anomaly: Region) -> int | None:
        """How many placebo weeks showed something at least as strong; None if none was run."""
        rivals = [week.anomalies > 0 and week.strength >= anomaly.strength for week in self.placebos]
        return sum(rivals) if rivals else None

    @property
    def warnings(self) -> list[str]:
        return [*flaw_warnings(self.anomalies), *self.events.warnings, *self.window_warnings]

    @property
    def window_warnings(self) -> list[str]:
        """Those that concern this window and its fit, and not the whole input."""
        warnings = list(self.comparison.warnings)
        if len(self.out_of_service):
            names = [label_of(self.network, each) for each in self.out_of_service]
            warnings.append(outages.warning(names, "during the window"))
        if self.diagnostics and not self.diagnostics.converged:
            effort = "--max-sweeps" if self.method == "tloho" else "--draws"
            warnings.append(
                f"The sampler did not converge within its budget (R-hat {self.diagnostics.rhat_max:.3f}, "
                f"ESS {self.diagnostics.ess_min:.0f}; the aims are {RHAT_TARGET} and {ESS_TARGET}). "
                f"Treat outlines and intervals as rough, or run again with a larger {effort}."
            )
        if self.sensitivity.too_few_places:
            warnings.append(
                "Events occur at fewer than five places, so a change at one is hard to tell from a change at "
                "all of them. Read the citywide figure, or include a wider area."
            )
        elif self.sensitivity.too_few_events:
            warnings.append(
                f"There are too few events ({self.signal.observed.sum():,.0f} in the window) to see "
                "anything but a large burst: even the busiest places could fall silent unnoticed. Choose a "
                "longer window, such as a whole day or week, or include more kinds of event."
            )
        return warnings

    @property
    def info(self) -> dict[str, Any]:
        """The method's settings and effort."""
        return self.fit.info


def answer_for(
    question: Question, comparison: Comparison, sites: Sites, signal: Signal, level: float
) -> Answer:
    active = question.junctions[comparison.counts[:, question.junctions].any(axis=0)]
    own = np.unique(sites.of_junction[active])
    own = own[signal.trials[own] > 0]
    read = np.isin(sites.of_junction, own)
    weeks = comparison.counts[1:, read].sum(axis=1).astype(float)
    if comparison.unread is not None:
        weeks[comparison.unread[1:, read].any(axis=1)] = np.nan
    found = answer(question, comparison.window, signal, own, weeks, level)
    if found.ratio is None and comparison.unread is not None:
        return replace(found, observed=float(comparison.counts[0, active] @ ~comparison.unread[0, active]))
    return found


def regions_of(
    fit: Fit,
    screen: Screen | None,
    signal: Signal,
    sites: Sites,
    rule: Rule,
    method: str = "tloho",
    kind: str = "roads",
) -> list[Region]:
    if screen is None:
        return find_regions(fit, summarise(fit, rule.level), signal, sites.edges, rule)
    # A second opinion is told where to look, but draws its own outline.
    weight = 0.5 if method == "tloho" else 0.0
    return outline_regions(
        fit, screen.candidates, signal, sites.adjacency(), rule, weight, kind == "roads" or not signal.model
    )


def watched(posterior: Posterior, regions: tuple[Region, ...] | list[Region]) -> dict[str, Floats]:
    """σ, the number of clusters, and each anomaly's effect."""
    traces = posterior.core_traces()
    for rank, region in enumerate(regions, 1):
        if region.ratio_draws is not None:
            traces[f"anomaly {rank}"] = region.ratio_draws
    return traces
