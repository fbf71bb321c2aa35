"""The report of lasting changes. One HTML page that needs no network and no script."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from markupsafe import Markup

from tloho_geo.baseline.silences import runs_of
from tloho_geo.findings import level_wording as words
from tloho_geo.findings.levels import Group, Levels
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.views import changes_scene, labels
from tloho_geo.views.plot import Plot, round_ticks
from tloho_geo.views.templating import render

_OPEN = 8  # groups that get a pin, and whose charts show unasked
_TICKS = (
    (0.25, 0.5, 0.75, 1, 1.5, 2, 3),
    (0.01, 0.03, 0.1, 0.25, 0.5, 1, 2, 4, 10, 30),
    (0.01, 0.1, 1, 10, 100),
)


def changes_html(found: Levels, *, framed: bool = False, reword: Callable[[str], str] = str) -> str:
    """`framed` is for the dashboard, which shows `changes_headline` itself."""
    values = {
        "scene": changes_scene.scene(found),
        "drawing": changes_scene,
        "path": _path,
        "strip": lambda group: _strip(changes_scene.cells(found, group)),
        "city_chart": _city_chart(found),
        "group_chart": partial(_group_chart, found),
    }
    return str(render("changes.html", **_common(found), **values, framed=framed, reword=reword))


def changes_headline(found: Levels, *, reword: Callable[[str], str] = str, run_name: str = "") -> str:
    return str(render("changes_headline.html", **_common(found), reword=reword, run_name=run_name))


def _common(found: Levels) -> dict[str, Any]:
    return {"found": found, "periods": found.periods, "words": words, "most": _OPEN}


def _path(lines: Iterable[Floats]) -> str:
    steps = (np.diff(line.round().astype(int), axis=0, prepend=0).tolist() for line in lines)
    return "".join(f"M{x} {y}l" + " ".join(f"{a} {b}" for a, b in rest) for (x, y), *rest in steps)


def _strip(cells: Ints) -> dict[str, Any]:
    """One path a shade, of runs along the rows."""
    paths = {
        shade: "".join(
            f"M{start} {y}H{end}v1H{start}z"
            for y, row in enumerate(cells)
            for start, end in zip(*runs_of(row == shade), strict=True)
        )
        for shade in np.unique(cells[cells != changes_scene.EMPTY]).tolist()
    }
    return {"rows": len(cells), "paths": paths}


def _plot(found: Levels, title: str, low: float, high: float) -> tuple[Plot, Floats]:
    count = len(found.periods.days)
    plot = Plot(title, (0, count), (low, high), height=190)
    for at, text in changes_scene.time_ticks(found.periods):
        plot.label(at, None, text)
    return plot, np.arange(count) + 0.5


def _city_chart(found: Levels) -> Markup:
    rate = found.rate(found.active)
    top = float(np.nanmax(rate))
    plot, xs = _plot(found, "The whole city's events a day", 0, top)
    ticks = round_ticks(0, top)
    plot.grid((each, f"{each / 1000:,g}k" if each and top >= 1e4 else labels.count(each)) for each in ticks)
    plot.line(xs, rate, "")
    read = np.flatnonzero(found.periods.days)
    for step in found.city_steps:
        since, day, until = np.clip(
            [*map(found.periods.position, (step.since, step.day, step.until))], read[0], read[-1] + 1
        )
        plot.line(np.array([since, day]), np.full(2, step.before), "level")
        plot.line(np.array([day, until]), np.full(2, step.after), "level")
    return plot.svg()


def _group_chart(found: Levels, group: Group) -> Markup:
    """Each line is a share of its level before, on a scale of ratios, so their gap is the change."""
    step, position = group.lead, found.periods.position
    own, rest = found.rate(group.districts), found.rest(group.districts)
    known = rest[found.before(step)][~np.isnan(rest[found.before(step)])]
    own, rest = (
        np.log(np.clip(rate / max(level, 1e-9), 0.005, 100))
        for rate, level in ((own, step.before), (rest, known.mean() if len(known) else np.nanmean(rest)))
    )
    low, high = min(np.nanmin([own, rest]), -0.3), max(np.nanmax([own, rest]), 0.3)
    plot, xs = _plot(found, f"{group.name}, and the rest of the city", low, high)
    ticks = [each for each in _TICKS[np.digitize(high - low, (1.6, 5.5))] if low <= np.log(each) <= high]
    plot.grid((np.log(each), f"{each:.0%}" if each < 10 else f"×{each}") for each in ticks)
    for each in group.steps:
        plot.line(np.full(2, position(each.day)), np.array([low, high]), "cut")
    plot.line(xs, rest, "rest")
    plot.line(xs, own, step.direction)
    plot.label(position(step.day), high, words.short(step.ratio), f"strong {step.direction}")
    return plot.svg()
