"""The figures of a finding of any kind: what was counted, what was expected, and how sure we are."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaincinv, ndtri, xlogy

from tloho_geo.baseline.kernels.deviance import Dispersion
from tloho_geo.findings.streets import Anomaly, rounded, significant

_LEAST_EXPECTED = 0.1  # events; keeps the deviance of a place that is otherwise silent finite
_TOLD = 3.0  # standard errors from no change, which whatever passed a threshold has at the least
_SHARPEST = 1000  # times; beyond, a place that opens would outrank ten as large that close


@dataclass(frozen=True)
class Figures:
    observed: float  # the plain count of the input's rows
    expected: float
    ratio: float  # the figure that every page shows
    ratio_low: float | None
    ratio_high: float | None
    strength: float
    p_value: float | None  # None in folders of formats 1 and 2

    @classmethod
    def of(cls, anomaly: Anomaly) -> "Figures":
        counts, limits = (anomaly.observed, anomaly.expected), (anomaly.ratio_low, anomaly.ratio_high)
        return cls(*counts, anomaly.estimate, *limits, anomaly.strength, anomaly.p_value)

    @classmethod
    def counted(
        cls,
        observed: float,
        expected: float,
        noise: Dispersion,
        error: float,
        level: float,
        sure: tuple[float, float],
    ) -> "Figures":
        """From the counts alone, where there is no outline. `sure` is the strength and p-value."""
        groups, tail, expected = noise.groups, (1 - level) / 2, max(expected, _LEAST_EXPECTED)
        counting = np.log(gammaincinv(observed / groups + 0.5, [tail, 1 - tail]) / (observed / groups + 0.5))
        usual = np.log1p(noise.wander + noise.wander_error) * (1 + error) + np.log1p(
            groups * error / expected
        )
        low, high = (
            (observed + groups / 2)
            / expected
            * np.exp([-1, 1] * np.hypot(counting, ndtri(tail) * np.sqrt(usual)))
        )
        ratio = observed / expected
        # Several findings joined into one long stretch are no less sure than each was.
        near = ratio ** (1 + ndtri(tail) / max(min(sure[0], _TOLD), -ndtri(tail)))
        low, high = (max(low, near), high) if ratio > 1 else (low, min(high, near) if ratio else high)
        return cls(observed, expected, ratio, min(float(low), ratio), max(float(high), ratio), *sure)

    @property
    def direction(self) -> str:
        return "up" if self.observed > self.expected else "down"

    @property
    def deviance(self) -> float:
        """Poisson's. It grows with both the size and the sharpness of a change, and so sets the order."""
        expected = max(self.expected, _LEAST_EXPECTED, self.observed / _SHARPEST)
        return float(2 * (xlogy(self.observed, self.observed / expected) - self.observed + expected))

    def fields(self) -> dict[str, Any]:
        expected = round(self.expected, 4)
        counts = {
            "observed": round(self.observed),
            "expected": expected,
            "excess": rounded(round(self.observed) - expected),
        }
        ratios = {name: rounded(getattr(self, name)) for name in ("ratio", "ratio_low", "ratio_high")}
        return counts | ratios | {"p_value": significant(self.p_value)}


def together(parts: list[Figures]) -> Figures:
    """Of parts that share no event. Their limits are added up, which errs on the wide side."""
    if len(parts) == 1:
        return parts[0]
    weight = np.array([max(each.expected, 1e-9) for each in parts])
    ratio, low, high = (
        None if None in values else float(np.average(values, weights=weight))
        for values in (
            [getattr(each, name) for each in parts] for name in ("ratio", "ratio_low", "ratio_high")
        )
    )
    assert ratio is not None
    surest = max(parts, key=lambda each: each.strength)
    p_value = min((each.p_value for each in parts if each.p_value is not None), default=None)
    counts = sum(each.observed for each in parts), sum(each.expected for each in parts)
    return Figures(*counts, ratio, low, high, surest.strength, p_value)
