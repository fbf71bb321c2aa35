"""A row's level through time: a kernel mean of other weeks' days, as wide as predicts best."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from tloho_geo.baseline.kernels.cells import Weeks
from tloho_geo.support.arrays import Floats, Ints

FEWEST_WEEKS = 3
_RHYTHM_REACH = 3  # times `weeks`: a time of week comes once a week, so it needs more weeks than the level
_PRIOR_EVENTS = 2.0  # a narrow kernel that holds no more than these says little beyond the widest
_UNSEEN = 0.05  # events: a level is never 0 for want of events, which stands for want of weeks
_ENOUGH_EVENTS = 300
_WORTH = 6.0  # deviance that a narrower or sloping kernel must save
_CHUNK = 256  # days that are smoothed in one product
_SAMPLED_ROWS = 400


class Kernel(NamedTuple):
    width: float  # its standard deviation, as a share of `weeks`
    sloping: bool  # whether it follows growth, which matters where the data end


# In order of variance. At 8 weeks, the widths are 56, 28, 14 and 7 days.
KERNELS = (
    Kernel(np.inf, False),
    *(Kernel(width, sloping) for width in (1, 1 / 2, 1 / 4, 1 / 8) for sloping in (False, True)),
)


@dataclass(frozen=True, eq=False)
class Reach:
    """Which days are a day's baseline. A day's own week never is, so residuals are out of sample."""

    days: int  # in the panel. With weekly readings, a day is a week
    a_week: int  # days
    weeks: int
    past_only: bool
    cuts: tuple[int, ...] = ()  # days on which the whole area changed level: nothing reaches across them
    row_cuts: dict[int, tuple[int, ...]] = field(default_factory=dict)  # the same for one row's level

    @property
    def fewest(self) -> int:
        return min(self.weeks, FEWEST_WEEKS)

    def of(self, rows: Ints) -> "Reach":
        """For these rows alone."""
        cuts = self.row_cuts
        return replace(self, row_cuts={k: cuts[row] for k, row in enumerate(rows.tolist()) if row in cuts})

    def rhythm_weeks(self, a_day: int, held: range = range(0)) -> Weeks:
        """`held` are days to be predicted together: the weeks lie around them, as at their start."""
        day = np.arange(self.days)
        since, until = (np.where(np.isin(day, held), edge, day) for edge in (held.start, held.stop - 1))
        edges = np.array([0, *self.cuts, self.days])
        part = np.searchsorted(edges, since - np.isin(day, held) * (since > 0), "right")
        low, high = (-((day % self.a_week - edges[each]) // self.a_week) for each in (part - 1, part))
        week, last, reach = since // self.a_week, until // self.a_week, _RHYTHM_REACH * self.weeks
        if self.past_only:
            high = np.clip(day // self.a_week, low, high)
            return Weeks(np.maximum(low, week - reach), high, self.fewest, self.a_week * a_day)
        # Near the data's ends, what one side lacks is taken from the other.
        first = np.maximum(np.minimum(week - reach // 2, high - 1 - reach - (last - week)), low)
        return Weeks(
            first, np.minimum(first + reach + 1 + last - week, high), self.fewest, self.a_week * a_day
        )

    def pairs(self, wanted: range, held: bool) -> Iterator[tuple[slice, slice, Floats, np.ndarray]]:
        """For each chunk of the wanted days: its columns, the days near it, their lags, and which count."""
        far = _RHYTHM_REACH * self.weeks * self.a_week
        for low in range(wanted.start, wanted.stop, _CHUNK):
            own = np.arange(low, min(low + _CHUNK, wanted.stop))
            since, until = (wanted.start, wanted.stop) if held else (own[0], own[-1] + 1)
            near = np.arange(max(since - far, 0), min(until + far, self.days))[:, None]
            anchor = np.full(len(own), max(wanted.start - 1, 0)) if held else own
            allowed = np.searchsorted(self.cuts, near, "right") == np.searchsorted(self.cuts, anchor, "right")
            allowed &= (np.abs(near - own) >= self.a_week) & ((near < own) | (not self.past_only))
            allowed &= (near < since) | (near >= until) if held else np.abs(near - own) <= far
            columns = slice(low - wanted.start, own[-1] + 1 - wanted.start)
            yield (
                columns,
                slice(near[0, 0], near[-1, 0] + 1),
                (near - own) / (self.weeks * self.a_week),
                allowed,
            )


def running_median(sums: Floats, reach: Reach) -> Floats:
    """A first level, from (2, rows, days) counts and exposures. It follows steps and passes over bursts."""
    counts, exposure = (_by_week(each, reach.a_week) for each in sums)
    lags = np.arange(-4, 5) * reach.a_week  # what lasts under four weeks is outvoted
    rate = np.where(exposure > 0, (counts + 1 / 3) / np.maximum(exposure, 1e-30), np.inf).astype(np.float32)
    padded = np.pad(rate, ((0, 0), (lags[-1], lags[-1])), constant_values=np.inf)
    ordered = np.sort(padded[:, np.arange(reach.days)[:, None] + lags + lags[-1]])
    known = np.isfinite(ordered).sum(axis=2, keepdims=True)
    low, high = (
        np.take_along_axis(ordered, each, 2)[..., 0] for each in (np.maximum(known - 1, 0) // 2, known // 2)
    )
    mean = sums[0].sum(axis=1, keepdims=True) / np.maximum(sums[1].sum(axis=1, keepdims=True), 1e-30)
    median = np.where(known[..., 0] > 0, (low + high) / 2, mean)
    # Where most weeks are empty, the median is only the third of an event that was added.
    return np.where(median * exposure < 1, np.minimum(median, mean), median)


def choose_kernels(sums: Floats, reach: Reach, groups: float, wander: Floats) -> Ints:
    """Each row's index in `KERNELS`: the one that best predicts the days of rows about as busy."""
    busyness = np.log2(sums[0].mean(axis=1) + 1e-9) // 3
    chosen = np.zeros(len(busyness), int)
    for each in np.unique(busyness[sums[0].any(axis=1)]):
        rows = np.flatnonzero(busyness == each)
        sample = rows[:: len(rows) // _SAMPLED_ROWS + 1]
        own = reach.of(sample)
        counts, exposure = sums[:, sample]
        fitted = exposure * np.array(
            [smooth(sums[:, sample], own, np.full(len(sample), k)) for k in range(len(KERNELS))]
        )
        weight = (fitted[0] > 0) / (groups + wander[sample, None] * np.median(fitted, axis=0))
        losses = (2 * weight * (fitted - xlogy(counts, fitted + 1e-30))).sum(axis=(1, 2))
        # A kernel that holds few events on a usual day follows outbreaks, and they would then be expected.
        events = np.median(_by_week(counts, reach.a_week)) * reach.weeks * np.sqrt(2 * np.pi)
        losses[[each.width < 1 and each.width * events < _ENOUGH_EVENTS for each in KERNELS]] = np.inf
        chosen[rows] = np.argmax(losses <= losses.min() + _WORTH)
    return chosen


def smooth(sums: Floats, reach: Reach, kernels: Ints, held: range | None = None) -> Floats:
    """Each row's level on every day; or on the days `held`, as if nothing had changed from their start."""
    wanted = range(reach.days) if held is None else held
    level = _smooth(sums, reach, kernels, wanted, held is not None)
    if reach.row_cuts:
        rows, day = np.array(list(reach.row_cuts)), np.arange(reach.days)
        part = np.array([np.searchsorted(cuts, day, "right") for cuts in reach.row_cuts.values()])
        own = part if held is None else part[:, [max(held.start - 1, 0)] * len(held)]
        for k in np.unique(own):
            some = (own == k).any(axis=1)
            inside = sums[:, rows[some]] * (part[some] == k)
            fitted = _smooth(inside, reach, kernels[rows[some]], wanted, held is not None)
            level[rows[some]] = np.where(own[some] == k, fitted, level[rows[some]])
    return level


def level_error(exposure: Floats, reach: Reach, kernel: int) -> Floats:
    """By day: the variance of a level from this kernel, beyond the widest's, over that of the day's count."""
    errors = np.zeros((2, reach.days))
    for columns, near, lags, allowed in reach.pairs(range(reach.days), False):
        for row, (width, sloping) in zip(errors, (KERNELS[kernel], KERNELS[0]), strict=True):
            weights = allowed * np.exp(-((lags / width) ** 2) / 2) * exposure[near, None]
            weights /= np.maximum(weights.sum(axis=0), 1e-300)
            if sloping:
                centre = (weights * lags).sum(axis=0)
                weights *= 1 - centre * (lags - centre) / np.maximum(
                    (weights * (lags - centre) ** 2).sum(axis=0), 1e-9
                )
            row[columns] = (weights**2 / np.maximum(exposure[near, None], 1e-12)).sum(axis=0) * exposure[
                columns
            ]
    return np.clip(errors[0] - errors[1], 0, 1)


def _smooth(sums: Floats, reach: Reach, kernels: Ints, wanted: range, held: bool) -> Floats:
    level = np.zeros((sums.shape[1], len(wanted)))
    for columns, near, lags, allowed in reach.pairs(wanted, held):
        counts, exposure = sums[:, :, near] @ allowed.astype(float)
        level[:, columns] = widest = (counts + _UNSEEN) / np.maximum(exposure, 1e-30) * (exposure > 0)
        for index in np.unique(kernels[kernels > 0]):
            rows, (width, sloping) = np.flatnonzero(kernels == index), KERNELS[index]
            own, weights = sums[:, rows, near], allowed * np.exp(-((lags / width) ** 2) / 2)
            # The nearest day that counts has full weight, however long the gap before it.
            weights /= np.maximum((weights * own[1].any(axis=0)[:, None]).max(axis=0), 1e-300)
            weights = np.minimum(weights, 1)
            counts, exposure = own @ weights
            mean = (counts + _PRIOR_EVENTS) * widest[rows] / (exposure * widest[rows] + _PRIOR_EVENTS)
            if sloping:
                mean *= _growth(own, weights, lags / width, counts, np.maximum(exposure, 1e-30))
            level[rows, columns] = mean
    return level


def _growth(sums: Floats, weights: Floats, lags: Floats, counts: Floats, exposure: Floats) -> Floats:
    """The level on the day over the kernel's mean, if it grows at the rate that the kernel's days show."""
    first, centre = sums @ (weights * lags)
    centre /= exposure
    spread = np.maximum(sums[1] @ (weights * lags**2) / exposure - centre**2, 0)
    slope = (first - counts * centre) / (counts * spread + _PRIOR_EVENTS)
    # Never by more than a factor of e, which is as far as a slope can be trusted.
    return np.asarray(np.exp(np.clip(-slope * centre - slope**2 * spread / 2, -1, 1)))


def _by_week(daily: Floats, a_week: int) -> Floats:
    """The sum over the week centred on each day; at the ends, over the first and last week."""
    running = np.pad(daily.cumsum(axis=1), ((0, 0), (1, 0)))
    start = np.clip(np.arange(daily.shape[1]) - a_week // 2, 0, daily.shape[1] - a_week)
    return running[:, start + a_week] - running[:, start]
