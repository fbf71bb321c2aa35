"""Findings in plain words for the terminal, the report and the dashboard. All of it is plain text."""

from tloho_geo.findings.findings import Findings
from tloho_geo.findings.streets import Anomaly
from tloho_geo.support.nouns import noun

_TIMES = 3  # from this ratio on, "4 times" reads better than "300% more"
NOTHING_USUAL = 0.5  # events; below this a ratio means little


def place(anomaly: Anomaly) -> str:
    return anomaly.place


def change(ratio: float) -> str:
    """ "86% fewer than usual", "40% more than usual" or "4.2 times the usual"."""
    if ratio >= _TIMES:
        return f"{_times(ratio)} times the usual"
    if abs(ratio - 1) < 0.005:
        return "the same as usual"
    return f"{abs(ratio - 1):.0%} {'more' if ratio > 1 else 'fewer'} than usual"


def short_change(ratio: float) -> str:
    """ "−86%", "+40%" or "×4.2"."""
    return f"×{_times(ratio)}" if ratio >= _TIMES else f"{ratio - 1:+.0%}".replace("-", "−")


def interval(anomaly: Anomaly) -> str:
    """The interval in the units of `change`: "78–91%" or "3.1–5.4 times". Empty if there is none."""
    low, high = anomaly.ratio_low, anomaly.ratio_high
    if low is None or high is None:
        return ""
    if anomaly.estimate >= _TIMES:
        return f"{_times(low)}–{_times(high)} times"
    if low < 1 < high:
        return f"{short_change(low)} to {short_change(high)}"
    near, far = sorted((abs(low - 1), abs(high - 1)))
    return f"{near * 100:.0f}–{far:.0%}"


def is_new(anomaly: Anomaly) -> bool:
    """Whether events appeared where there are usually none."""
    return anomaly.expected < NOTHING_USUAL and anomaly.direction == "up"


def effect(anomaly: Anomaly, level: float) -> str:
    """ "86% fewer than usual, 90% interval 78–91%"."""
    if is_new(anomaly):
        return f"{anomaly.observed:,.0f} events where there are usually none"
    limits = interval(anomaly)
    doubt = f", {level * 100:g}% interval {limits}" if limits else " (this method gives no interval)"
    return change(anomaly.estimate) + doubt


def headline(findings: Findings) -> str:
    if not findings.anomalies:
        return "Nothing unusual"
    first = findings.anomalies[0]
    return f"{place(first)}: {effect(first, findings.rule.level)}{caveat(first)}"


def caveat(anomaly: Anomaly) -> str:
    return " (but it may be a flaw in the data)" * bool(anomaly.flaws)


def placebo(findings: Findings, anomaly: Anomaly) -> str:
    """How the anomaly stands against the comparison weeks. Empty if they were not analysed."""
    rivals, weeks = findings.weeks_as_strong(anomaly), len(findings.placebos)
    if rivals is None:
        return ""
    if rivals == 0:
        return f"Stronger than anything in the {weeks} comparison weeks."
    return f"Something as strong happened somewhere in {rivals} of the {weeks} comparison weeks."


def citywide(findings: Findings) -> str:
    comparison = findings.comparison
    apart = "" if findings.signal.kind == "paper" else " Local changes are measured on top of that."
    return (
        f"Citywide: {comparison.counts[0].sum():,} events, {change(comparison.citywide_ratio)} "
        f"({len(comparison.baseline)} comparison weeks).{apart}"
    )


def detectable(findings: Findings) -> str:
    """The smallest change that this much data could have shown."""
    limits = findings.sensitivity
    spot = "dock" if findings.sites.merged else noun(findings.network.kind, 1)

    def either(up: float, down: float | None) -> str:
        rise = f"a rise to {_times(up)} times the usual" if up >= 2 else f"a rise of {up - 1:.0%}"
        return f"{rise} but no drop" if down is None else f"{rise} or a drop of {1 - down:.0%}"

    return (
        f"A typical busy {spot} expects {_times(limits.typical_count)} events in this window. That is "
        f"enough to show about {either(limits.street_up, limits.street_down)} across {limits.street_length} "
        f"such {spot}s, and {either(limits.junction_up, limits.junction_down)} at a single one."
    )


def signal(findings: Findings) -> str:
    merged = findings.sites.merged
    docks = (
        f" Events occur at few places, so the roads were merged into {findings.sites.size:,} sites." * merged
    )
    return f"Signal: {findings.signal.kind} ({findings.signal.reason}).{docks}"


def screened(findings: Findings) -> str:
    """Where the method was told to look. Empty if it searched by itself."""
    if findings.screen is None:
        return ""
    count = len(findings.screen.candidates)
    if not count:
        return "The screen found nothing beyond chance, so the model was fitted on whole districts."
    return (
        f"The method was told where to look: around the {count} shape{'s' * (count > 1)} that the "
        "screen found, with the rest of the city pooled into districts."
    )


def convergence(findings: Findings) -> str:
    checks = findings.diagnostics
    if checks is None:
        return "This method does not sample, and gives no intervals or probabilities."
    verdict = "The sampler converged" if checks.converged else "The sampler did not converge"
    return f"{verdict}: R-hat {checks.rhat_max:.3f}, effective sample size {checks.ess_min:,.0f}."


def _times(ratio: float) -> str:
    return f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.1f}"
