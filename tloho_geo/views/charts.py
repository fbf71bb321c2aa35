"""The charts of the report and the dashboard, as inline SVG."""

import math
from datetime import date, timedelta

import numpy as np
from markupsafe import Markup

from tloho_geo.findings import details
from tloho_geo.findings.findings import Findings
from tloho_geo.findings.streets import Anomaly
from tloho_geo.support.arrays import Floats
from tloho_geo.support.figures import plain
from tloho_geo.views import labels
from tloho_geo.views.plot import Plot, round_ticks

_MOST_DAYS = 400
_TRACE_POINTS = 250
_WIDE_TRACE = 100  # largest draw over smallest


def weeks_chart(findings: Findings, anomaly: Anomaly) -> Markup:
    """The window against each baseline week."""
    return counts_chart(details.anomaly_weeks(findings, anomaly), anomaly.expected, anomaly.direction)


def counts_chart(weeks: list[details.Week], usual: float, direction: str) -> Markup:
    """`direction` is empty where there is no change to show."""
    top = max(1, usual, *(week.adjusted for week in weeks))
    plot = Plot("Counts by week", (-0.5, len(weeks) - 0.5), (0, top))
    plot.grid(_count_ticks(top))
    own = next(k for k, week in enumerate(weeks) if week.is_window)
    for k, week in enumerate(weeks):
        day = labels.day(week.window.start)
        style = (direction or "dark") if week.is_window else ""
        if week.unread:
            hint = f"{week.count:,} counted, but left out" if week.count else "no reading"
            plot.bar(k - 0.36, k + 0.36, week.adjusted, "unread", f"{day}: {hint}")
        else:
            plot.bar(k - 0.36, k + 0.36, week.adjusted, style, f"{day}: {week.count:,} counted")
        if (k - own) % math.ceil(len(weeks) / 5) == 0:
            plot.label(k, None, day, "strong" * week.is_window)
    plot.rule(usual, "usual")
    plot.label(own, weeks[own].count, f"{weeks[own].count:,}", f"strong {direction}")
    return plot.svg()


def daily_chart(findings: Findings) -> Markup | None:
    """Events by day, with the window and its baseline picked out. A gap in the data shows as one."""
    comparison = findings.comparison
    daily = {date.fromisoformat(day): total for day, total in findings.events.daily.items()}
    if not daily:
        return None
    starts = [window.start.date() for window in (comparison.window, *comparison.baseline)]
    spare = timedelta(days=max(7, (_MOST_DAYS - (max(starts) - min(starts)).days) // 2))
    shown = {day: n for day, n in daily.items() if min(starts) - spare <= day <= max(starts) + spare}
    first, last = min([*shown, *starts]), max([*shown, *starts])
    styles = dict.fromkeys(starts[1:], "dark") | {starts[0]: "accent"}
    top, days = max([1, *shown.values()]), (last - first).days + 1
    plot = Plot("Events by day", (0, days), (0, top), height=170)
    plot.grid(_count_ticks(top))
    for day, total in shown.items():
        k = (day - first).days
        plot.bar(k + 0.1, k + 0.9, total, styles.get(day, ""), f"{day:%a} {labels.day(day)}: {total:,}")
    for k in np.linspace(0, days - 1, 4).round().astype(int).tolist():
        plot.label(k + 0.5, None, labels.day(first + timedelta(days=k)))
    return plot.svg()


def trace_chart(title: str, trace: Floats) -> Markup:
    """One line a chain. On a log scale if a few huge draws would flatten the rest."""
    logged = bool(trace.min() > 0 and trace.max() > _WIDE_TRACE * trace.min())
    trace = np.log10(trace) if logged else trace
    draws = np.arange(trace.shape[1])[:: math.ceil(trace.shape[1] / _TRACE_POINTS)]
    low, high = float(trace[:, draws].min()), float(trace[:, draws].max())
    plot = Plot(title, (0, trace.shape[1]), (low, high), height=150)
    ticks = round_ticks(low, high, most=5, least_step=logged or bool((trace == trace.round()).all()))
    plot.grid((tick, plain(10.0**tick if logged else tick, 4)) for tick in ticks)
    for chain, values in enumerate(trace):
        plot.line(draws.astype(float), values[draws], f"chain chain-{chain % 4}")
    for tick in round_ticks(0, trace.shape[1], most=5):
        plot.label(tick, None, f"{tick:,.0f}")
    return plot.svg()


def clusters_chart(chances: dict[int, float]) -> Markup:
    """The posterior of the number of clusters."""
    low, high, top = min(chances) - 1, max(chances) + 1, max(chances.values())
    plot = Plot("Posterior of the number of clusters", (low, high), (0, top), height=190)
    plot.grid((tick, f"{tick:.0%}") for tick in round_ticks(0, top, least_step=0.01))
    for number, chance in chances.items():
        plot.bar(number - 0.42, number + 0.42, chance, "dark", f"{number}: {labels.chance(chance)}")
    for tick in round_ticks(max(low, 1), high, most=8, least_step=1):
        plot.label(tick, None, f"{tick:,.0f}")
    return plot.svg()


def placebo_chart(findings: Findings) -> Markup:
    """The strongest finding of each comparison week, and of the window itself."""
    strongest = findings.anomalies[0].strength if findings.anomalies else 0.0
    weeks = [(week.window, week.strength, week.anomalies) for week in findings.placebos]
    weeks = sorted([*weeks, (findings.comparison.window, strongest, len(findings.anomalies))])
    top = max(5, *(strength for _, strength, _ in weeks))
    plot = Plot("Strongest finding by week", (-0.5, len(weeks) - 0.5), (0, top), height=190)
    plot.grid(_count_ticks(top))
    own = [window for window, _, _ in weeks].index(findings.comparison.window)
    for k, (window, strength, found) in enumerate(weeks):
        hint = f"{labels.day(window.start)}: {labels.counted(found, 'finding')}"
        plot.bar(k - 0.36, k + 0.36, max(strength, 0), "accent" if k == own else "dark", hint)
        if (k - own) % math.ceil(len(weeks) / 5) == 0:
            plot.label(k, None, labels.day(window.start), "strong" * (k == own))
        if len(weeks) <= 13 or k == own:
            plot.label(k, max(strength, 0), f"{strength:.1f}" if found else "–", "strong" * (k == own))
    return plot.svg()


def _count_ticks(top: float) -> list[tuple[float, str]]:
    ticks = round_ticks(0, top, least_step=1)
    return [(tick, f"{tick / 1000:,g}k" if top >= 10_000 and tick else f"{tick:,.0f}") for tick in ticks]
