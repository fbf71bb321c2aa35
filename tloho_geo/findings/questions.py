"""The answer about a place that the user asks about, flagged or not."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from tloho_geo.baseline.course import Course
from tloho_geo.baseline.signal import Signal
from tloho_geo.baseline.span import Window
from tloho_geo.findings import dates
from tloho_geo.findings.streets import rounded
from tloho_geo.support.arrays import Floats, Ints

_DRAWS = 4000
_PRIOR_WEEKS = 7  # how much the sites' own dispersion outweighs the scatter of their total


@dataclass(frozen=True, eq=False)
class Question:
    name: str
    junctions: Ints
    course: Course | None = None  # None where only the window's counts are at hand
    changed: datetime | None = None  # when it moved to the level that is now its usual one


@dataclass(frozen=True, eq=False)
class Answer:
    """From the counts alone. The place was named beforehand, so nothing needs shrinking or outlining."""

    question: Question
    window: Window
    level: float
    observed: float
    expected: float
    ratio: float | None  # None where the place has no events, or no reading
    ratio_low: float | None
    ratio_high: float | None

    def fields(self) -> dict[str, Any]:
        figures = {
            name: rounded(getattr(self, name)) for name in ("expected", "ratio", "ratio_low", "ratio_high")
        }
        when = {"start": self.window.start.isoformat(), "end": self.window.end.isoformat()}
        return (
            {"name": self.question.name, "observed": round(self.observed)}
            | figures
            | when
            | {"text": self.text}
        )

    @property
    def text(self) -> str:
        changed = self.question.changed
        since = (
            f". Its level changed on {dates.day(changed)} {changed.year}, and the usual is the new one"
            if changed
            else ""
        )
        return self._verdict + since

    @property
    def _verdict(self) -> str:
        low, high = self.ratio_low, self.ratio_high
        if self.ratio is None or low is None or high is None:
            if self.observed:
                return (
                    f"Nothing to compare: {self.observed:,.0f} seen, but too few other weeks have a reading"
                )
            return "Nothing to compare: the place was out of service, or has no events in any of the weeks"
        interval = f"{self.level * 100:g}% interval {_signed(low)} to {_signed(high)}"
        if self.expected < 0.5 and low > 1:
            return f"{self.observed:,.0f} events where there are usually none"
        if low > 1 or high < 1:
            return f"{'More' if low > 1 else 'Fewer'} than usual: {_signed(self.ratio)}, {interval}"
        if high > 2 or low < 1 / 2:
            return f"Too few events to tell: {interval}"
        return f"No change larger than ±{max(high - 1, 1 - low):.0%}: {interval}"


def answer(
    question: Question, window: Window, signal: Signal, sites: Ints, weeks: Floats, level: float
) -> Answer:
    """`sites` are the question's, and `weeks` their total in each comparison week, NaN where unread."""
    observed, expected = float(signal.observed[sites].sum()), float(signal.expected[sites].sum())
    trials, exposure = signal.trials[sites], signal.exposure
    if not trials.any():
        return Answer(question, window, level, observed, expected, None, None, None)
    dispersion = signal.dispersion[sites] @ trials / trials.sum()
    # Neighbours drift together, which only their total's own weeks can show.
    due = expected * signal.levels
    scatter = np.minimum((weeks - due) ** 2 / np.maximum(due, 0.5), 9 * dispersion)[~np.isnan(weeks)]
    dispersion = max(
        dispersion, (_PRIOR_WEEKS * dispersion + scatter.sum()) / (_PRIOR_WEEKS + max(len(scatter) - 1, 0))
    )
    rng = np.random.default_rng(0)
    own, usual = (rng.gamma(each / dispersion + 0.5, size=_DRAWS) for each in (observed, expected * exposure))
    draws = own / usual * exposure * np.exp(rng.normal(0, np.sqrt(signal.level_variance(sites)), _DRAWS))
    low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2]).tolist()
    ratio = signal.ratio(sites)
    return Answer(question, window, level, observed, expected, ratio, min(low, ratio), max(high, ratio))


def _signed(ratio: float) -> str:
    return f"×{ratio:,.1f}" if ratio >= 3 else f"{ratio - 1:+.0%}".replace("-", "−")
