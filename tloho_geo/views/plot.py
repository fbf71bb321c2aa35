"""A small SVG plot that stretches to any width while its text keeps its size.

Positions across are percentages and positions down are pixels. Colours come from classes in page.css.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from markupsafe import Markup

from tloho_geo.support.arrays import Floats
from tloho_geo.views.templating import render

_TOP = 22  # pixels, for labels above the highest mark
_BOTTOM = 22


@dataclass
class Plot:
    """Marks are added in the data's units, and drawn in the order that they were added."""

    title: str
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    height: int = 220
    marks: list[dict[str, Any]] = field(default_factory=list)

    def x(self, value: float) -> float:
        low, high = self.x_range
        return round(float(100 * (value - low) / (high - low)), 2) if high > low else 50

    def y(self, value: float) -> float:
        low, high = self.y_range
        share = (value - low) / (high - low) if high > low else 0.5
        return round(float(self.height - _BOTTOM - share * (self.height - _TOP - _BOTTOM)), 1)

    def grid(self, ticks: Iterable[tuple[float, str]]) -> None:
        for value, label in ticks:
            self.rule(value, "grid")
            self._add("text", "axis", x=0, dx=-6, y=self.y(value) + 4, anchor="end", text=label)

    def rule(self, y: float, style: str) -> None:
        self._add("rule", style, y=self.y(y))

    def bar(self, left: float, right: float, top: float, style: str = "", hint: str = "") -> None:
        """From the bottom of the plot. A bar of nothing is still a hairline."""
        floor = self.y(self.y_range[0])
        size = {"width": round(self.x(right) - self.x(left), 2), "height": round(floor - self.y(top) + 1, 1)}
        self._add("bar", style, x=self.x(left), y=self.y(top), hint=hint, **size)

    def dot(self, x: float, y: float) -> None:
        self._add("dot", "", x=self.x(x), y=self.y(y))

    def line(self, xs: Floats, ys: Floats, style: str) -> None:
        """Broken where a value is NaN."""
        for run in _runs(ys):
            self._add("path", f"line {style}", path=self._path(xs[run], ys[run]) + "h0")

    def band(self, xs: Floats, lows: Floats, highs: Floats, style: str) -> None:
        for run in _runs(lows):
            outline = np.r_[xs[run], xs[run][::-1]], np.r_[lows[run], highs[run][::-1]]
            self._add("path", f"band {style}", path=self._path(*outline) + "Z")

    def label(self, x: float, y: float | None, text: str, style: str = "") -> None:
        """Above a point, or under the axis if `y` is None. Near an edge it turns inwards."""
        across = self.x(x)
        anchor = "start" if across < 2 else "end" if across > 98 else "middle"
        down = self.height - 5 if y is None else self.y(y) - 6
        self._add("text", style, x=across, dx=0, y=down, anchor=anchor, text=text)

    def svg(self) -> Markup:
        return render("plot.html", plot=self)

    def _add(self, kind: str, style: str, **place: Any) -> None:
        self.marks.append({"kind": kind, "style": style, **place})

    def _path(self, xs: Floats, ys: Floats) -> str:
        return "M" + " ".join(f"{self.x(x):g},{self.y(y):g}" for x, y in zip(xs, ys, strict=True))


def round_ticks(low: float, high: float, *, most: int = 4, least_step: float = 0) -> Sequence[float]:
    """Multiples of 1, 2 or 5 times a power of ten, within a range."""
    if high <= low:
        return [low]
    rough = max((high - low) / most, least_step)
    unit = 10 ** math.floor(math.log10(rough))
    step = next(unit * k for k in (1, 2, 5, 10) if unit * k >= rough)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _runs(values: Floats) -> list[Any]:
    known = np.flatnonzero(np.isfinite(values))
    return np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) else []
