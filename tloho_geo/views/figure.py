"""The findings as one picture, for slides and documents."""

import io
import textwrap
from typing import Any

import numpy as np

from tloho_geo.findings import wording
from tloho_geo.findings.findings import Findings
from tloho_geo.support.geodesy import LocalFrame
from tloho_geo.views import labels, map_data
from tloho_geo.views.figure_map import draw_places, draw_roads, pin_offset
from tloho_geo.views.layers import DOWN, INK, PAPER, UP, Layer, effect_layer
from tloho_geo.views.plot import round_ticks

_WIDTH, _HEIGHT = 11.0, 7.0  # inches
_MAP_WIDTH = 6.9
_MARGIN = 7.2  # where the text begins
_MUTED, _CARE = "#59636e", "#7a5400"
_TONES = {"up": UP, "down": DOWN}
_LISTED = 5


def figure_png(findings: Findings, *, credit: str = "", dpi: int = 150) -> bytes:
    """The map around the leading findings, with their list, a legend and the credit for the data."""
    # Not pyplot: its global state is unsafe in the dashboard's threads.
    from matplotlib.figure import Figure

    figure, layer = Figure(figsize=(_WIDTH, _HEIGHT), dpi=dpi), effect_layer(findings)
    in_view = _draw_map(figure.add_axes((0, 0, _MAP_WIDTH / _WIDTH, 1)), findings, layer)
    page = figure.add_axes((0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(_HEIGHT, 0))
    page.axis("off")
    _draw_list(page, findings, in_view)
    _draw_legend(page, layer, findings.network.kind == "stations")
    _write(page, _MARGIN, 6.55, f"{findings.network.attribution}. {credit}", 6.5, _MUTED, lines=3)
    png = io.BytesIO()
    figure.savefig(png, format="png")
    return png.getvalue()


def _draw_map(axes: Any, findings: Findings, layer: Layer) -> set[int]:
    """Returns the ids of the findings that are in view."""
    network = findings.network
    frame = LocalFrame.around(network.lon, network.lat)
    shown = frame.plane(*map_data.extremes(network, map_data.opening_junctions(findings)).T)
    middle, shape = (shown.min(axis=0) + shown.max(axis=0)) / 2, np.array([_MAP_WIDTH / _HEIGHT, 1])
    half = shape * max((np.ptp(shown, axis=0) / shape).max() * 1.15, map_data.least_view(network) * 1.25) / 2
    axes.set(xlim=middle[0] + half[0] * np.array([-1, 1]), ylim=middle[1] + half[1] * np.array([-1, 1]))
    axes.set(facecolor=PAPER, xticks=[], yticks=[])
    axes.spines[:].set_visible(False)
    (draw_roads if network.kind == "roads" else draw_places)(axes, findings, layer, frame, half[1])
    junctions = frame.plane(network.lon, network.lat)
    for anomaly in findings.anomalies[:_LISTED]:
        at = frame.plane(np.array([anomaly.lon]), np.array([anomaly.lat]))[0]
        stem = {"arrowstyle": "-", "color": INK, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}
        pin = _pin(anomaly.direction) | {"textcoords": "offset points", "arrowprops": stem}
        axes.annotate(str(anomaly.id), at, pin_offset(findings, junctions, at, half[1]), zorder=9, **pin)
    if len(findings.out_of_service):
        axes.scatter(
            *junctions[findings.out_of_service].T, 22, _MUTED, marker="x", zorder=8, label="no reading"
        )
        axes.legend(loc="lower right", fontsize=8, frameon=False)
    metres = round_ticks(0, half[0], most=6)[1]
    left, bottom = middle - half * 0.93
    axes.plot([left, left + metres], [bottom, bottom], color=INK, linewidth=1.2)
    scale = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    axes.text(left, bottom + half[1] / 60, scale, size=8, color=INK)
    return set(findings.anomaly_of_junction[(np.abs(junctions - middle) < half).all(axis=1)].tolist())


def _draw_list(page: Any, findings: Findings, in_view: set[int]) -> None:
    title = labels.title(findings.title, findings.network.kind)
    simulated = labels.is_simulated(findings) and "simulated" not in findings.title.lower()
    y = _write(page, _MARGIN, 0.3, "Simulated: " * simulated + title, 17, INK, bold=True, lines=2)
    y = _write(page, _MARGIN, y, labels.when(findings.comparison.window), 10, _MUTED, lines=2) + 0.2
    if findings.warnings:
        y = _write(page, _MARGIN, y, "Take care. " + " ".join(findings.warnings), 8, _CARE, lines=5) + 0.15
    if not findings.anomalies:
        y = _write(page, _MARGIN, y, wording.headline(findings), 13, INK, bold=True) + 0.05
        _write(page, _MARGIN, y, wording.detectable(findings), 9, _MUTED, lines=8)
    left, listed = _MARGIN + 0.38, 0
    for anomaly in findings.anomalies[:_LISTED]:
        if y > 4.5:
            break
        page.text(_MARGIN + 0.12, y + 0.09, str(anomaly.id), **_pin(anomaly.direction))
        place = wording.place(anomaly) + " (off the map)" * (anomaly.id not in in_view)
        y = _write(page, left, y, place, 10, INK, bold=True, lines=3)
        effect = wording.effect(anomaly, findings.rule.level)
        y = _write(page, left, y, effect, 8.5, _TONES[anomaly.direction], lines=2)
        y = _write(page, left, y, " ".join(anomaly.flaws), 8, _CARE, lines=2) + 0.2
        listed += 1
    if rest := len(findings.anomalies) - listed:
        _write(page, left, y - 0.05, f"and {rest:,} more", 8.5, _MUTED)


def _draw_legend(page: Any, layer: Layer, sized: bool) -> None:
    if sized:
        _write(page, _MARGIN, 5.68, "Larger dots are busier", 8, _MUTED)
    step = (_WIDTH - _MARGIN - 0.3) / len(layer.colours)
    _write(page, _MARGIN, 5.85, f"{layer.title}; findings are outlined", 8, INK)
    page.bar(
        _MARGIN + step * np.arange(len(layer.colours)), 0.11, step, 6.05, align="edge", color=layer.colours
    )
    for k, tick in enumerate(layer.ticks, 1):
        page.text(_MARGIN + k * step, 6.21, tick, size=7.5, color=_MUTED, ha="center", va="top")


def _pin(direction: str) -> dict[str, Any]:
    circle = {"boxstyle": "circle,pad=0.35", "facecolor": _TONES[direction], "edgecolor": "white"}
    return {"color": "white", "weight": "bold", "size": 9, "ha": "center", "va": "center", "bbox": circle}


def _write(
    page: Any, x: float, y: float, text: str, size: float, colour: str, *, bold: bool = False, lines: int = 1
) -> float:
    """Write wrapped text from a top left corner, in inches, and return where the next line goes."""
    fits = int((_WIDTH - 0.2 - x) * 72 / (size * (0.62 if bold else 0.54)))
    for line in textwrap.wrap(text, fits, max_lines=lines, placeholder="…"):
        # With parse_math, a street's name between two dollar signs would be read as a formula.
        page.text(
            x, y, line, size=size, color=colour, weight=700 if bold else 400, va="top", parse_math=False
        )
        y += size * 1.35 / 72
    return y
