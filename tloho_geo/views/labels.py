"""Short labels that only pages and pictures need. All of it is plain text."""

import re

from tloho_geo.findings import wording
from tloho_geo.findings.anomalies import Rule
from tloho_geo.findings.dates import brief as brief
from tloho_geo.findings.dates import day as day
from tloho_geo.findings.dates import when as when
from tloho_geo.findings.figures import Figures
from tloho_geo.findings.findings import Findings
from tloho_geo.findings.naming import title as title
from tloho_geo.findings.overview import Overview
from tloho_geo.findings.streets import Anomaly
from tloho_geo.support import nouns
from tloho_geo.support.figures import plain

METHODS = {
    "tloho": "T-LoHo",
    "fused-lasso": "Sparse fused lasso",
    "fused-horseshoe": "Fused horseshoe",
    "bayes-msg": "BayesMSG",
    "bscc": "BSCC",
}
_CLOSED = 0.005  # a ratio that rounds to −100%
WAYS = {"up": "rise", "down": "drop"}


def count(value: float) -> str:
    """Whole numbers, but for small expected counts."""
    return f"{value:,.0f}" if value >= 10 or value == round(value) else f"{value:.1f}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def percent(share: float) -> str:
    return f"{plain(share * 100, 4)}%"


def chance(probability: float) -> str:
    """A finite number of draws never shows certainty."""
    return ">99%" if probability > 0.99 else "<1%" if probability < 0.01 else f"{probability:.0%}"


def duration(minutes: float) -> str:
    """ "6 hours" or "15 days"."""
    in_days = minutes >= 2880 or minutes == 1440
    return counted(round(minutes / 1440), "day") if in_days else counted(max(round(minutes / 60), 1), "hour")


def counts(anomaly: Anomaly) -> str:
    return f"{count(anomaly.observed)} seen, {count(anomaly.expected)} usual"


def told(overview: Overview) -> int:
    """How many of the findings an earlier night told."""
    return sum(not overview.is_new(each) for each in overview.episodes)


def is_simulated(findings: Findings) -> bool:
    return "simulated" in findings.network.attribution.lower()


def change(found: Anomaly | Figures) -> str:
    """The change in a table's cell. Where nothing is usual, a ratio would be noise."""
    return "New" if _is_new(found) else _short(found, _figures(found).ratio)


def limits(found: Anomaly | Figures) -> str:
    """The interval in a table's cell; empty if there is none."""
    if found.ratio_low is None or found.ratio_high is None or _is_new(found):
        return ""
    low, high = _short(found, found.ratio_low), _short(found, found.ratio_high)
    if low == high and found.ratio_high < _CLOSED:
        return ""
    if low[0] != high[0] == "×":  # one unit for both ends
        low = f"×{found.ratio_low:.1f}"
    return f"{low} to {high}"


def _short(found: Anomaly | Figures, ratio: float) -> str:
    """With decimals for a closure, whose figure and both limits would all be −100%."""
    closed = found.ratio_high is not None and found.ratio_high < _CLOSED
    return f"−{plain(100 * (1 - ratio), 4)}%" if closed else wording.short_change(ratio)


def _figures(found: Anomaly | Figures) -> Figures:
    return found if isinstance(found, Figures) else Figures.of(found)


def _is_new(found: Anomaly | Figures) -> bool:
    return found.expected < wording.NOTHING_USUAL and found.direction == "up"


def split_effect(anomaly: Anomaly, level: float) -> tuple[str, str]:
    """`wording.effect` as the change and the doubt about it, which a headline sets in smaller type."""
    change, *doubt = re.split(r"(?=, | \()", wording.effect(anomaly, level), maxsplit=1)
    return change, "".join(doubt)


def extent(findings: Findings, anomaly: Anomaly) -> str:
    if findings.sites.merged:
        return counted(len(anomaly.sites), "site")
    return counted(len(anomaly.junctions), nouns.noun(findings.network.kind, 1))


def least(rule: Rule, direction: str) -> str:
    """The minimum effect in one direction: "rise of 25% or more", "drop of 20% or more"."""
    size = rule.min_effect if direction == "up" else 1 - 1 / (1 + rule.min_effect)
    return f"{WAYS[direction]} of {f'{size:.0%} or more' if size else 'any size'}"


def watched(name: str) -> str:
    """A trace's name for readers."""
    known = {"sigma": "Noise level σ", "n_clusters": "Number of clusters"}
    return known.get(name, name.replace("anomaly", "Ratio to usual, finding"))


def role(name: str) -> str:
    """What a recognised column was taken for."""
    return " ".join(
        {"x": "longitude or x", "y": "latitude or y"}.get(word, word) for word in name.split("_")
    ).capitalize()
