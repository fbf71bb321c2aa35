"""A finding's change along its streets, or place by place, as inline SVG."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from markupsafe import Markup

from tloho_geo.findings import wording
from tloho_geo.findings.profile import Profile
from tloho_geo.support.arrays import Floats
from tloho_geo.views.plot import Plot, round_ticks
from tloho_geo.views.templating import render

_RATIO_TICKS = (0.5, 2, 0.25, 4, 0.1, 10, 0.02, 30, 100, 1000, 0.8, 1.25)  # the most wanted first
_INTERVAL_ROOM = math.log(4)  # beyond the estimates and raw values
_NARROWEST = 46  # characters across a plot on a phone


def profile_chart(profile: Profile, direction: str) -> Markup:
    """Medians and intervals along the streets, over the raw values."""
    if profile.places:
        return _place_rows("Change place by place", profile, direction, {direction: profile.median})
    plot = _profile_plot("Change along the streets", profile, [profile.median], height=220)
    xs = profile.distance
    edges = np.r_[xs[0], (xs[1:] + xs[:-1]) / 2, xs[-1]]
    for first, last in np.flatnonzero(np.diff(np.r_[0, profile.inside, 0])).reshape(-1, 2):
        plot.bar(edges[first], edges[last], plot.y_range[1], f"shade {direction}")
    return _draw_profile(plot, profile, direction, {direction: profile.median})


def methods_chart(profile: Profile, method: str, estimates: Mapping[str, Floats]) -> Markup:
    """Every method's estimate along one line. The profile, with its interval, is that of `method`."""
    if profile.places:
        return _place_rows("Each method's estimate place by place", profile, method, estimates)
    plot = _profile_plot("Each method's estimate along the streets", profile, estimates.values(), height=300)
    return _draw_profile(plot, profile, method, estimates)


def _profile_plot(title: str, profile: Profile, lines: Iterable[Floats], *, height: int) -> Plot:
    """Intervals widen the scale only so far: where nothing is usual, they have next to no upper limit."""
    values = np.concatenate([profile.raw, *lines, [-0.3, 0.3]])
    least, most = np.nanmin(values), np.nanmax(values)
    limits = np.clip(np.r_[profile.low, profile.high], least - _INTERVAL_ROOM, most + _INTERVAL_ROOM)
    low, high = float(np.nanmin(np.r_[limits, least])), float(np.nanmax(np.r_[limits, most]))
    margin = (high - low) / 20
    return Plot(title, (0, profile.distance[-1]), (low - margin, high + margin), height)


def _draw_profile(plot: Plot, profile: Profile, band: str, lines: Mapping[str, Floats]) -> Markup:
    """`band` and the keys of `lines` are styles. The first line lies on top."""
    xs, (low, high) = profile.distance, plot.y_range
    plot.grid(_ratio_ticks(low, high))
    plot.rule(0, "usual")
    plot.band(xs, profile.low.clip(low, high), profile.high.clip(low, high), band)
    for style in reversed(list(lines)):
        plot.line(xs, lines[style], style)
    for x, raw in zip(xs, profile.raw, strict=True):
        if np.isfinite(raw):
            plot.dot(x, raw)
    for metres in round_ticks(0, xs[-1], most=5):
        plot.label(metres, None, f"{metres / 1000:g} km" if xs[-1] > 1500 else f"{metres:,.0f} m")
    for x, name in _street_labels(profile):
        plot.label(x, high, name, "strong")
    return plot.svg()


def _place_rows(title: str, profile: Profile, band: str, marks: Mapping[str, Floats]) -> Markup:
    """`band` and the keys of `marks` are styles."""
    low, high = _profile_plot(title, profile, marks.values(), height=0).y_range
    scale = Plot(title, (low, high), (0, 1))

    def row(k: int) -> dict[str, Any]:
        left, right = (scale.x(np.clip(edge[k], low, high)) for edge in (profile.low, profile.high))
        return {
            "name": profile.places[k],
            "inside": profile.inside[k],
            "band": (left, round(right - left, 2)) if right > left else None,
            "marks": [(name, scale.x(at[k])) for name, at in marks.items() if np.isfinite(at[k])][::-1],
            "raw": scale.x(profile.raw[k]) if np.isfinite(profile.raw[k]) else None,
        }

    ticks = [(scale.x(at), text) for at, text in _ratio_ticks(low, high, most=5)]
    rows = list(map(row, range(len(profile.places))))
    return render("places_plot.html", title=title, rows=rows, ticks=ticks, band=band)


def _ratio_ticks(low: float, high: float, most: int = 8) -> Sequence[tuple[float, str]]:
    ticks = {0.0: "usual"}
    for ratio in _RATIO_TICKS:
        at = math.log(ratio)
        if low <= at <= high and all(abs(at - other) > (high - low) / most for other in ticks):
            ticks[at] = f"×{ratio:,g}" if ratio >= 2 else wording.short_change(ratio)
    return list(ticks.items())


def _street_labels(profile: Profile) -> Iterator[tuple[float, str]]:
    """Names of the longest stretches, where they would not collide even on a phone."""
    xs, stretches = profile.distance, []
    for name, group in groupby(range(len(profile.streets)), profile.streets.__getitem__):
        steps = list(group)
        stretches.append((xs[steps[-1] + 1] - xs[steps[0]], xs[steps[0]], name))
    taken: list[tuple[float, float]] = []
    for length, start, name in sorted(stretches, reverse=True):
        text = name if len(name) <= 28 else name[:27] + "…"
        half = len(text) / _NARROWEST * xs[-1] / 2
        middle = float(np.clip(start + length / 2, half, xs[-1] - half))
        if name and start <= middle <= start + length and all(abs(middle - x) > half + h for x, h in taken):
            taken.append((middle, half))
            yield middle, text
