"""What the map can show: a colour for every junction and road, and the legend that explains it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tloho_geo.findings import details
from tloho_geo.findings.findings import Findings
from tloho_geo.findings.streets import Anomaly
from tloho_geo.models.posterior import Posterior
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.network import Network
from tloho_geo.support.nouns import subject
from tloho_geo.views import labels

INK, ROAD, PAPER = "#1c2530", "#c9cdd1", "#f7f7f4"
DOWN, UP = "#1f63ab", "#c2490c"
# Blue against orange stays apart under every common colour blindness; lightness carries the size.
DIVERGING = ("#14488f", "#3b86cf", "#9cc6e8", ROAD, "#f7c78f", "#ec7f24", "#a83807")
_CHANCES = (0.5, 0.8, 0.95)
_WIDTHS = (0.1, 0.25, 0.5, 1.0)
_PURPLES = (ROAD, "#c3b5e0", "#9a7fcb", "#6f47ad", "#421a7a")
_CLUSTERS = (ROAD, "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#5d3a9b", "#8a7a00")
# On a dark page it is brightness that carries the size.
_IN_DARK = dict(
    zip(DIVERGING, ("#a9d8ff", "#4a9be8", "#2c5c8f", "#46515d", "#8a5426", "#ec7f24", "#ffc58c"), strict=True)
)
_IN_DARK |= dict(zip(_PURPLES[1:], ("#54467a", "#7c62b8", "#a98be6", "#d9c7ff"), strict=True))


@dataclass(frozen=True, eq=False)
class Layer:
    """Classes are positions in `colours`. The class whose colour is `ROAD` is the plain basemap."""

    name: str
    title: str
    colours: tuple[str, ...]
    ticks: tuple[str, ...]  # between neighbouring colours; none for categories
    ends: tuple[str, str]  # words under the legend's two ends
    junctions: Ints
    roads: Ints

    @property
    def plain(self) -> int:
        return self.colours.index(ROAD)

    @property
    def dark(self) -> tuple[str, ...]:
        return tuple(_IN_DARK.get(colour, colour) for colour in self.colours)


def map_layers(findings: Findings) -> list[Layer]:
    """A method without uncertainty has no probability or interval layer."""
    layers = [effect_layer(findings), _clusters(findings)]
    if isinstance(findings.fit, Posterior):
        layers += [_probability(findings, findings.fit), _width(findings)]
    return [*layers, _raw(findings)]


def effect_layer(findings: Findings) -> Layer:
    return _ratio_layer(findings, "Effect", "Estimated change from usual", findings.effects.median)


def findings_layer(network: Network, anomalies: Sequence[Anomaly], title: str) -> Layer:
    """Anomalies from several analyses, each in one colour, the first on top."""
    plain = DIVERGING.index(ROAD)
    junctions, roads = np.full(network.size, plain), np.full(len(network.edges), plain)
    for anomaly in reversed(anomalies):
        junctions[anomaly.junctions] = roads[anomaly.segments] = finding_class(anomaly.estimate)
    ticks = ("−75%", "−50%", "", "", "×2", "×4")
    return Layer("Findings", title, DIVERGING, ticks, ("fewer", "more"), junctions, roads)


def finding_class(estimate: float) -> int:
    """Its position in `DIVERGING`, which is never the plain one."""
    step = sum(bool(estimate >= ratio) for ratio in (1 / 4, 1 / 2, 1, 2, 4))
    return step + (step >= DIVERGING.index(ROAD))


def _raw(findings: Findings) -> Layer:
    signal = findings.signal
    values = np.where(signal.weights > 0, signal.y, 0)
    return _ratio_layer(findings, "Raw signal", "Counted change, before the model", values, dots_only=True)


def _ratio_layer(findings: Findings, name: str, title: str, values: Floats, dots_only: bool = False) -> Layer:
    # Grey reaches no further than the minimum effect, so that every finding has a colour.
    faintest = 1 + float(np.clip(findings.rule.min_effect, 0.01, 0.25))
    ratios = (1 / 4, 1 / 2, 1 / faintest, faintest, 2, 4)
    ticks = tuple(f"×{r}" if r >= 2 else f"{r - 1:+.0%}".replace("-", "−") for r in ratios)
    plain = DIVERGING.index(ROAD)
    junctions, roads = _spread(findings, np.digitize(values, np.log(ratios)), plain)
    if dots_only:
        active = findings.comparison.counts.any(axis=0)
        junctions, roads = np.where(active, junctions, plain), np.full_like(roads, plain)
    return Layer(name, title, DIVERGING, ticks, ("fewer", "more"), junctions, roads)


def _probability(findings: Findings, posterior: Posterior) -> Layer:
    up, down = details.chances(posterior, findings.rule)
    breaks = (*(-p for p in reversed(_CHANCES)), *_CHANCES)
    signed = np.where(up > down, up, -down)
    classes = _spread(findings, np.digitize(signed, breaks), DIVERGING.index(ROAD))
    ticks = tuple(f"{abs(p):.0%}" for p in breaks)
    title = "Probability of at least the minimum effect"
    return Layer("Probability", title, DIVERGING, ticks, ("surely fewer", "surely more"), *classes)


def _width(findings: Findings) -> Layer:
    half = (findings.effects.high - findings.effects.low) / 2
    classes = _spread(findings, np.digitize(half, np.log1p(_WIDTHS)), 0)
    title = f"Width of the {labels.percent(findings.rule.level)} interval"
    ticks = tuple(f"±{width:.0%}" for width in _WIDTHS)
    return Layer("Interval width", title, _PURPLES, ticks, ("precise", "uncertain"), *classes)


def _clusters(findings: Findings) -> Layer:
    cluster = findings.clusters[findings.sites.of_junction] * findings.sites.near
    junctions = np.where(cluster > 0, (cluster - 1) % (len(_CLUSTERS) - 1) + 1, 0)
    a, b = findings.network.edges.T
    roads = np.where(cluster[a] == cluster[b], junctions[a], 0)
    clusters = labels.counted(int(findings.clusters.max()) + 1, "cluster")
    title = f"{subject(findings.network.kind).capitalize()} that moved together: {clusters}"
    return Layer("Clusters", title, _CLUSTERS, (), ("largest", "others (colours repeat)"), junctions, roads)


def _spread(findings: Findings, by_site: Ints, plain: int) -> tuple[Ints, Ints]:
    """Classes of junctions and of roads.

    A road takes the milder of its two ends, so that a changed street does not bleed into those that cross
    it. An anomaly's own roads take the stronger, so that a lone junction still shows.
    """
    junctions = np.where(findings.sites.near, by_site[findings.sites.of_junction], plain)
    junctions[np.isin(findings.sites.of_junction, findings.sites.of_junction[findings.out_of_service])] = (
        plain
    )
    ends = np.sort(junctions[findings.network.edges] - plain, axis=1)
    roads = np.clip(0, ends[:, 0], ends[:, 1])
    for anomaly in findings.anomalies:
        own = ends[anomaly.segments]
        roads[anomaly.segments] = np.where(-own[:, 0] > own[:, 1], own[:, 0], own[:, 1])
    return junctions, roads + plain
