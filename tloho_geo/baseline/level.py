"""A row's level through time: a kernel mean of other weeks' days, as wide as predicts best."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tloho_geo.baseline.change_points import LONGEST_BURST
from tloho_geo.baseline.kernels.cells import Weeks
from tloho_geo.support.arrays import Bools, Floats, Ints

FEWEST_WEEKS = 3  # with two, neither can be told to be the odd one
_RHYTHM_REACH = 3  # times `weeks`: a time of week comes once a week, so it needs more weeks than the level
_PRIOR_EVENTS = 2.0  # a narrow kernel that holds no more than these says little beyond the widest
_UNSEEN = 0.05  # events: a level is never 0 for want of events, which stands for want of weeks
_ENOUGH_EVENTS = 300  # under a kernel: its level is then known to about a tenth, batches and all
_WORTH = 6.0  # deviance that a narrower or sloping kernel must save: chi-square's 5% for two parameters
_CHUNK = 128  # days that are smoothed in one product
_SAMPLED_DAYS = 30_000  # of rows about as busy, on which their kernel is chosen; more only take time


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

    @property
    def rhythm(self) -> int:
        """Weeks."""
        return _RHYTHM_REACH * self.weeks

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
        week, last, reach = since // self.a_week, until // self.a_week, self.rhythm
        if self.past_only:
            high = np.clip(day // self.a_week, low, high)
            return Weeks(np.maximum(low, week - reach), high, self.fewest, self.a_week * a_day)
        # Near the data's ends, what one side lacks is taken from the other.
        first = np.maximum(np.minimum(week - reach // 2, high - 1 - reach - (last - week)), low)
        return Weeks(
            first, np.minimum(first + reach + 1 + last - week, high), self.fewest, self.a_week * a_day
        )


def weekly_rate(sums: Floats, a_week: int) -> tuple[Floats, Floats, Bools]:
    """From (2, rows, days) counts and exposures: the rate in each day's week, its mean, and where known."""
    counts, exposure = (by_week(each, a_week).astype(np.float32) for each in sums)
    mean = (sums[0].sum(axis=1) / np.maximum(sums[1].sum(axis=1), 1e-30))[:, None].astype(np.float32)
    # A week that holds next to nothing says little, and is drawn to the mean by one event.
    return (counts + 1) * mean / (exposure * mean + 1), mean, exposure > 0


def running_median(sums: Floats, reach: Reach, weeks: int = LONGEST_BURST) -> Floats:
    """A first level, from (2, rows, days) counts and exposures. It passes over bursts of `weeks`."""
    rate, mean, read = weekly_rate(sums, reach.a_week)
    rate = np.where(read, rate, np.inf)
    lags = np.arange(2 * weeks + 1) * reach.a_week
    padded = np.pad(rate, ((0, 0), (lags[-1] // 2,) * 2), constant_values=np.inf)
    ordered = np.sort(padded[:, np.arange(reach.days)[:, None] + lags])
    known = np.array([np.isfinite(padded[:, lag : lag + reach.days, None]) for lag in lags]).sum(0, np.int8)
    low, high = (
        np.take_along_axis(ordered, each, 2)[..., 0] for each in (np.maximum(known - 1, 0) // 2, known // 2)
    )
    return np.where(known[..., 0] > 0, (low + high) / 2, mean).astype(float)


def calm_weights(sums: Floats, reach: Reach) -> Floats:
    """By day, for one row: its week's usual count over its count, and at most 1."""
    count, exposure = by_week(sums[:, 0], reach.a_week)
    # As with the kernels, few events need many weeks.
    sparse = np.median(count) * (2 * LONGEST_BURST + 1) < _ENOUGH_EVENTS
    level = running_median(sums, reach, reach.rhythm // 2 if sparse else LONGEST_BURST)[0]
    return np.asarray(np.minimum((level * exposure + 1) / (count + 1), 1))


def choose_kernels(sums: Floats, reach: Reach, groups: float, wander: Floats) -> Ints:
    """Each row's index in `KERNELS`: the one that best predicts the days of rows about as busy."""
    # Classes within a factor of eight, so that each has rows enough to choose by.
    busyness = np.log2(sums[0].mean(axis=1) + 1e-9) // 3
    chosen = np.zeros(len(busyness), int)
    for each in np.unique(busyness[sums[0].any(axis=1)]):
        rows = np.flatnonzero(busyness == each)
        sample = rows[:: len(rows) * reach.days // _SAMPLED_DAYS + 1]
        own, (counts, exposure) = reach.of(sample), sums[:, sample]
        # A kernel that holds few events on a usual day follows outbreaks, and they would then be expected.
        events = np.median(by_week(counts, reach.a_week)) * reach.weeks * np.sqrt(2 * np.pi)
        tried = [k for k, (width, _) in enumerate(KERNELS) if width >= 1 or width * events >= _ENOUGH_EVENTS]
        if np.count_nonzero(exposure.any(axis=0)) < 2 * FEWEST_WEEKS * reach.a_week:
            tried = [k for k in tried if not KERNELS[k].sloping]  # three weeks make a slope by chance
        fitted = exposure * np.array([smooth(sums[:, sample], own, np.full(len(sample), k)) for k in tried])
        weight = (fitted[0] > 0) / (groups + wander[sample, None] * fitted.mean(axis=0))
        losses = (2 * weight * (fitted - counts * np.log(fitted + 1e-30))).sum(axis=(1, 2))
        chosen[rows] = tried[np.argmax(losses <= losses.min() + _WORTH)]
    return chosen


def smooth(sums: Floats, reach: Reach, kernels: Ints, held: range | None = None) -> Floats:
    """Each row's level on every day; or on the days `held`, as if nothing had changed from their start."""
    day, wanted = np.arange(reach.days), held or range(reach.days)
    outside = ~np.isin(day, held or ())
    anchor = np.full(len(wanted), max(wanted.start - 1, 0)) if held else day
    cut = np.isin(np.arange(len(kernels)), list(reach.row_cuts))
    level = np.zeros((len(kernels), len(wanted)))
    parted = [
        (np.flatnonzero(~cut), [reach.cuts]),
        (np.flatnonzero(cut), [(*reach.cuts, *reach.row_cuts[row]) for row in sorted(reach.row_cuts)]),
    ]
    for rows, cuts in (each for each in parted if len(each[0])):
        part = np.array([np.searchsorted(sorted(each), day, "right") for each in cuts])
        for k in np.unique(part[:, anchor]):
            own = np.broadcast_to(part[:, anchor] == k, (len(rows), len(wanted)))
            some = own.any(axis=1)
            inside = (
                sums[:, rows[some]] * np.broadcast_to((part == k) & outside, (len(rows), reach.days))[some]
            )
            level[rows[some]] += own[some] * _smooth(inside, reach, kernels[rows[some]], wanted)
    return level


def level_error(exposure: Floats, reach: Reach, kernel: int) -> Floats:
    """By day: the variance of a level from this kernel, beyond the widest's, over that of the day's count."""
    days, part = range(reach.days), np.searchsorted(reach.cuts, np.arange(reach.days), "right")
    parts, errors = exposure * (part == np.arange(part[-1] + 1)[:, None]), []
    for width, sloping in (KERNELS[kernel], KERNELS[0]):
        total, first, second = (
            _weighted(parts, reach, days, width, power)[part, days] + 1e-30 for power in range(3)
        )
        squares = _weighted(parts, reach, days, width / np.sqrt(2), 0)[part, days]
        leverage = (first / total) ** 2 / np.maximum(second / total - (first / total) ** 2, 1e-9)
        errors.append(exposure * squares / total**2 * (1 + leverage * sloping))
    return np.clip(errors[0] - errors[1], 0, 1)


def _smooth(sums: Floats, reach: Reach, kernels: Ints, wanted: range) -> Floats:
    counts, exposure = _weighted(sums, reach, wanted, np.inf, 0)
    level = (counts + _UNSEEN) / np.maximum(exposure, 1e-30) * (exposure > 0)
    for index in np.unique(kernels[kernels > 0]):
        rows, (width, sloping) = np.flatnonzero(kernels == index), KERNELS[index]
        counts, exposure = _weighted(own := sums[:, rows], reach, wanted, width, 0)
        level[rows] *= (counts + _PRIOR_EVENTS) / (exposure * level[rows] + _PRIOR_EVENTS)
        if sloping:  # from the kernel's mean to the day's own level, at the growth that its days show
            exposure, (first, centre) = np.maximum(exposure, 1e-30), _weighted(own, reach, wanted, width, 1)
            centre /= exposure
            spread = np.maximum(_weighted(own[1], reach, wanted, width, 2) / exposure - centre**2, 0)
            slope = (first - counts * centre) / (counts * spread + _PRIOR_EVENTS)
            # Never by more than a factor of e, which is as far as a slope can be trusted.
            level[rows] *= np.exp(np.clip(-slope * centre - slope**2 * spread / 2, -1, 1))
    return level


def _weighted(daily: Floats, reach: Reach, wanted: range, width: float, power: int) -> Floats:
    """For each wanted day, the sum over other weeks' days of value × kernel × lag to this power."""
    far = reach.rhythm * reach.a_week
    far = min(far * (1 + len(wanted) % reach.days // far), reach.days)  # further across a very long window
    weights = _weights(far, reach.a_week, reach.past_only, width * reach.weeks * reach.a_week, power)
    sums = np.empty((*daily.shape[:-1], len(wanted)))
    for low in range(wanted.start, wanted.stop, _CHUNK):
        size, first = min(_CHUNK, wanted.stop - low), max(low - far, 0)
        near = daily[..., first : low + size + far]
        top = first - low + far
        sums[..., low - wanted.start :][..., :size] = near @ weights[top : top + near.shape[-1], :size]
    return sums


@lru_cache(maxsize=64)
def _weights(far: int, a_week: int, past_only: bool, width: float, power: int) -> Floats:
    """(days around a chunk, its days), with lags in widths."""
    lags = np.arange(-far, _CHUNK + far)[:, None] - np.arange(_CHUNK)
    allowed = (np.abs(lags) >= a_week) & (np.abs(lags) <= far) & ((lags < 0) | (not past_only))
    return np.asarray(allowed * np.exp(-((lags / width) ** 2) / 2) * (lags / width) ** power)


def by_week(daily: Floats, a_week: int) -> Floats:
    """The sum over the week centred on each day; at the ends, over the first and last week."""
    running = np.pad(daily.cumsum(axis=1), ((0, 0), (1, 0)))
    start = np.clip(np.arange(daily.shape[1]) - a_week // 2, 0, daily.shape[1] - a_week)
    return running[:, start + a_week] - running[:, start]
