"""Lasting changes as one picture, for slides and documents."""

import io
import textwrap
from typing import Any

import numpy as np

from tloho_geo.findings import level_wording as words
from tloho_geo.findings.levels import Levels
from tloho_geo.views import changes_scene, labels
from tloho_geo.views.changes_scene import EMPTY, PLAIN
from tloho_geo.views.layers import DIVERGING, DOWN, INK, PAPER, UP

_WIDTH, _HEIGHT = 12.0, 7.2  # inches
_NAMES, _LEFT, _RIGHT = 4.75, 7.75, 11.7  # where the names begin, and the time axis begins and ends
_TOP, _BOTTOM = 2.55, 6.2  # of the districts
_MUTED = "#59636e"
_TONES = {"up": UP, "down": DOWN}
_COLOURS = (*DIVERGING[:PLAIN], "#dfe2e4", *DIVERGING[PLAIN + 1 :], "#ffffff")
_LISTED = 7


def changes_png(found: Levels, *, dpi: int = 150) -> bytes:
    """The map, the city's level, and the leading groups' districts through time."""
    # Not pyplot: its global state is unsafe in the dashboard's threads.
    from matplotlib.figure import Figure

    figure = Figure(figsize=(_WIDTH, _HEIGHT), dpi=dpi)
    _draw_map(_axes(figure, 0.3, 1.45, 4.2, 5.2), found)
    _draw_city(_axes(figure, _LEFT, 1.5, _RIGHT - _LEFT, 0.85), found)
    page = _axes(figure, 0, 0, _WIDTH, _HEIGHT)
    _draw_districts(page, found)
    page.set(xlim=(0, _WIDTH), ylim=(_HEIGHT, 0))
    title = labels.title(found.title, found.network.kind)
    simulated = "simulated" in found.network.attribution.lower() and "simulated" not in title.lower()
    _write(page, 0.3, 0.25, f"{'Simulated: ' * simulated}{title}. {words.span(found.periods)}", 10, 150)
    _write(page, 0.3, 0.55, words.headline(found), 16, 86, 2, color=INK, weight=700)
    _write(page, _NAMES, 1.5, words.citywide(found), 8.5, 44, 6, color=INK)
    notes = [f"{found.network.attribution}.", words.caveat(found), *words.warnings(found)]
    _write(page, 0.3, 6.8, " ".join(notes), 7, 135, 3)
    step = (_RIGHT - _LEFT) / EMPTY
    page.bar(_LEFT + step * np.arange(EMPTY), 0.1, step, 6.65, align="edge", color=_COLOURS[:EMPTY])
    for k, tick in enumerate(changes_scene.TICKS, 1):
        _write(page, _LEFT + k * step, 6.8, tick, 7.5, 9, ha="center")
    _write(page, _LEFT - 0.1, 6.63, "Change against the rest of the city", 7.5, 50, ha="right")
    png = io.BytesIO()
    figure.savefig(png, format="png")
    return png.getvalue()


def _axes(figure: Any, left: float, top: float, width: float, height: float) -> Any:
    axes = figure.add_axes((left / _WIDTH, 1 - (top + height) / _HEIGHT, width / _WIDTH, height / _HEIGHT))
    axes.axis("off")
    return axes


def _draw_map(axes: Any, found: Levels) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    scene = changes_scene.scene(found)
    axes.set(xlim=(0, scene.width), ylim=(scene.height, 0), aspect="equal", anchor="N")
    axes.axhspan(0, scene.height, color=PAPER)
    for shade, rings in scene.zones:
        outline = Path.make_compound_path(*(Path(ring) for ring in rings))
        fill = "#efefec" if shade == EMPTY else DIVERGING[shade]
        axes.add_patch(PathPatch(outline, facecolor=fill, edgecolor=PAPER, linewidth=0.4))
    for shade, lines in scene.roads.items():
        colour, width = (DIVERGING[PLAIN], 0.4) if shade in (PLAIN, EMPTY) else (DIVERGING[shade], 1.4)
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=width, capstyle="round"))
    axes.add_collection(LineCollection(scene.borders, colors=INK, linewidths=0.5))
    if scene.dots:
        shades, xs, ys = zip(*scene.dots, strict=True)
        axes.scatter(xs, ys, 22, [(*DIVERGING, "white")[each] for each in shades], zorder=3, linewidths=0)
    for k, group in reversed(list(enumerate(found.groups[:_LISTED]))):
        axes.plot(*np.transpose([scene.middles[k], scene.pins[k]]), color=INK, linewidth=0.7, zorder=2.5)
        _pin(axes, scene.pins[k, 0], scene.pins[k, 1], k + 1, group.lead.direction)


def _draw_city(axes: Any, found: Levels) -> None:
    rate = found.rate(found.active)
    axes.fill_between(np.arange(len(rate)) + 0.5, rate, color="#eceded", linewidth=0)
    axes.plot(np.arange(len(rate)) + 0.5, rate, color=INK, linewidth=1.3)
    axes.set(xlim=(0, len(rate)), ylim=(0, 1.05 * np.nanmax(rate)))


def _draw_districts(page: Any, found: Levels) -> None:
    from matplotlib.colors import to_rgba_array

    listed, periods = found.groups[:_LISTED], found.periods
    others = [changes_scene.cells(found, each) for each in (*found.groups[_LISTED:], None)]
    strips = [*(changes_scene.cells(found, each) for each in listed), np.vstack(others)]
    tops = np.append(_TOP + 0.42 * np.arange(len(strips)), _BOTTOM + 0.06)
    for cells, top, bottom in zip(strips, tops, tops[1:] - 0.06, strict=False):
        if len(cells):
            image, box = to_rgba_array(_COLOURS)[cells], (_LEFT, _RIGHT, bottom, top)
            page.imshow(image, extent=box, aspect="auto", interpolation="nearest")
    for number, (group, top) in enumerate(zip(listed, tops, strict=False), 1):
        step = group.lead
        _pin(page, _NAMES + 0.1, top + 0.15, number, step.direction)
        _write(page, _NAMES + 0.3, top + 0.02, group.name, 8.5, 36, color=INK, weight=700)
        text = f"{words.short(step.ratio)} {words.when(periods, step).removesuffix(words.AFTER_A_GAP)}"
        _write(page, _NAMES + 0.3, top + 0.19, text, 8, 44, color=_TONES[step.direction])
    if len(strips[-1]):
        more = f"\n{len(others) - 1} more groups changed" * (len(others) > 2)
        for k, text in enumerate(f"All {'other ' * bool(listed)}districts{more}".splitlines()):
            _write(page, _NAMES + 0.3, tops[-2] + 0.02 + 0.17 * k, text, 8.5, 40)
    for at, text in changes_scene.time_ticks(periods):
        across = _LEFT + (_RIGHT - _LEFT) * at / len(periods.days)
        page.plot([across] * 2, [_BOTTOM, _BOTTOM + 0.06], color=_MUTED, linewidth=0.6)
        _write(page, across, _BOTTOM + 0.1, text, 8, 20, ha="center")


def _pin(axes: Any, x: float, y: float, number: int, direction: str) -> None:
    circle = {"boxstyle": "circle,pad=0.25", "facecolor": _TONES[direction], "edgecolor": "white"}
    axes.text(x, y, str(number), color="white", weight=700, size=8, ha="center", va="center", bbox=circle)


def _write(
    page: Any, x: float, y: float, text: str, size: float, letters: int, lines: int = 1, **style: Any
) -> None:
    """From a top left corner, in inches. With parse_math, a name between dollar signs would be a formula."""
    wrapped = textwrap.fill(text, letters, max_lines=lines, placeholder="…")
    page.text(x, y, wrapped, size=size, va="top", parse_math=False, **{"color": _MUTED} | style)
