"""The numbers behind a closer look at an anomaly or a junction."""

from dataclasses import dataclass, replace

import numpy as np

from tloho_geo.baseline.span import Window
from tloho_geo.findings.anomalies import Rule
from tloho_geo.findings.findings import Findings
from tloho_geo.findings.naming import label_of
from tloho_geo.findings.pooled import Pooled
from tloho_geo.findings.streets import Anomaly
from tloho_geo.models.posterior import Posterior
from tloho_geo.screening.districts import FITTED_WHOLE
from tloho_geo.support.arrays import Bools, Floats, Ints
from tloho_geo.support.network import Network

OUTCOMES = 20
_OUTCOME_DRAWS = 100  # a chain: plenty for steps of 5%
_MOST_LEADING = 5


@dataclass(frozen=True)
class Week:
    window: Window
    count: int
    level: float  # the whole city in this week over the whole city in the window
    is_window: bool
    unread: bool = False  # most of the place has no reading of this week, or none that counts as usual

    @property
    def adjusted(self) -> float:
        """The count, had the city been as busy as it was in the window."""
        return self.count / self.level


def place_names(network: Network) -> list[str]:
    """Each place's label, or else its id. A junction without a label has "": its streets name it."""
    return [label_of(network, each) for each in range(network.size)]


def weeks(findings: Findings, counts: Floats, unread: Bools | None = None) -> list[Week]:
    """The window and its baseline in order of time. `counts` and `unread` have the window's first."""
    comparison = findings.comparison
    rows = zip((comparison.window, *comparison.baseline), counts, (1, *findings.signal.levels), strict=True)
    listed = [
        Week(window, int(n), float(level), k == 0, unread is not None and bool(unread[k]))
        for k, (window, n, level) in enumerate(rows)
    ]
    return sorted(listed, key=lambda week: week.window.start)


def anomaly_weeks(findings: Findings, anomaly: Anomaly) -> list[Week]:
    return weeks_at(findings, anomaly.junctions)


def weeks_at(findings: Findings, junctions: Ints) -> list[Week]:
    counts, unread = findings.comparison.counts[:, junctions], findings.comparison.unread
    if unread is None:
        return weeks(findings, counts.sum(axis=1))
    own = unread[:, junctions]
    telling = counts.any(axis=0) | own.any(axis=0)  # a dock speaks for the silent junctions around it
    return weeks(findings, counts.sum(axis=1), 2 * own.sum(axis=1) > telling.sum())


def has_districts(findings: Findings) -> bool:
    """Whether the screen pooled sites. A small network is fitted whole."""
    return findings.screen is not None and findings.sites.size > FITTED_WHOLE


def district_sizes(findings: Findings) -> Ints:
    """By site, how many sites the model took as one with it, itself included."""
    if not isinstance(findings.fit, Pooled):
        return np.ones(findings.sites.size, int)
    return np.bincount(findings.fit.node_of)[findings.fit.node_of]


def outcomes(findings: Findings) -> Floats | None:
    """Each site's posterior as equally likely log ratios, (OUTCOMES, sites). None without a posterior."""
    if not isinstance(findings.fit, Posterior):
        return None
    return findings.fit.thinned(_OUTCOME_DRAWS).quantiles([(k + 0.5) / OUTCOMES for k in range(OUTCOMES)])


def chances(posterior: Posterior, rule: Rule) -> tuple[Floats, Floats]:
    """Each site's probability of a rise, and of a drop, of at least the minimum effect."""
    notable = np.abs(posterior.values) >= np.log1p(rule.min_effect)
    return replace(posterior, values=posterior.values * notable).signs()


def leading(findings: Findings) -> tuple[Anomaly, ...]:
    """The first anomaly, the few that rival it, and the first of the other direction unless it is faint."""
    anomalies = findings.anomalies
    firsts = {anomaly.direction: anomaly for anomaly in reversed(anomalies)}.values()
    chosen = {each for each in firsts if each.strength >= anomalies[0].strength / 4}
    chosen |= {each for each in anomalies[:_MOST_LEADING] if each.strength >= anomalies[0].strength * 2 / 3}
    return tuple(sorted({*anomalies[:1], *chosen}, key=lambda anomaly: anomaly.id))


def cluster_counts(findings: Findings) -> dict[int, float]:
    """The posterior probability of each number of clusters. Empty if the method has none."""
    trace = findings.traces.get("n_clusters")
    if trace is None:
        return {}
    values, draws = np.unique(trace, return_counts=True)
    return {int(value): float(n / trace.size) for value, n in zip(values, draws, strict=True)}
