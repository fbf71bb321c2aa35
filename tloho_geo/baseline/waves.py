"""Rises and drops of some weeks, such as an outbreak, that are no step and that a level would half follow."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tloho_geo.baseline.change_points import MEDIAN_SQUARE, ChangePoint
from tloho_geo.baseline.kernels.cells import MASKED
from tloho_geo.baseline.kernels.deviance import NOTABLE
from tloho_geo.baseline.level import Reach, running_median
from tloho_geo.baseline.rows import Rows
from tloho_geo.baseline.silences import runs_of
from tloho_geo.support.arrays import Floats

# Half-years around it, and times their median. The height of a season, even a beach's, stays under both.
_CRESTS = ((1, 1.5), (2, 4.0))
_SURELY = 3.0  # standard errors beyond that, as for any outlier
_FEWEST_WEEKS = 3  # the first level passes over shorter ones, even where the data end


class Wave(NamedTuple):
    row: int
    start: int  # days
    end: int
    sign: int
    calm: tuple[int, ...]  # the weeks at its foot


def mask_waves(rows: Rows) -> None:
    """Else the level would follow half of a wave, the other half would pass for noise, and none be told.

    Its flanks are then no change points.
    """
    size, a_day, changes = rows.reach.a_week, rows.cells.a_day, list(rows.changes)
    sums = rows.by_day(MASKED).reshape(2, len(rows.level), -1, size).sum(axis=3)
    for wave in dict.fromkeys(wave for each in _CRESTS for wave in _waves(rows, sums, *each)):
        earlier = {day for row, start, end in rows.waves if row == wave.row for day in range(start, end)}
        # A rise and the drop after it must leave something to be the usual.
        if earlier and len(earlier | {*range(wave.start, wave.end)}) > rows.reach.days / 2:
            continue
        if _is_lasting(wave, [each for each in changes if _falls_in(each, wave, size)], rows.reach):
            continue
        state = rows.cells.state[wave.row]
        # Where the first level took the wave for the usual, it masked the ordinary weeks instead. After a
        # drop that may be just one weekday's, which passed for a stadium's match days.
        by_week, before = state.reshape(-1, rows.cycle), rows.unmasked[wave.row].reshape(-1, rows.cycle)
        wrongly = [each for each in wave.calm if (by_week[each] < before[each]).mean() > 0.5 or wave.sign < 0]
        by_week[wrongly] = before[wrongly]
        inside = slice(wave.start * a_day, wave.end * a_day)
        state[inside] = np.minimum(state[inside], MASKED)
        rows.waves = (*rows.waves, wave[:3])
        changes = [
            each._replace(sites=each.sites[each.sites != wave.row]) if _falls_in(each, wave, size) else each
            for each in changes
        ]
    rows.changes = [each for each in changes if len(each.sites)]


def _is_lasting(wave: Wave, changes: list[ChangePoint], reach: Reach) -> bool:
    """Whether it begins with a change point, and is more than a fortnight's climb and a slow ebb."""
    onsets = [each for each in changes if np.sign(each.ratio - 1) == wave.sign]
    sudden = any(each.blur < reach.a_week for each in onsets)
    return bool(onsets) and (sudden or len(changes) > len(onsets) or wave.end > reach.days - reach.a_week)


def _falls_in(change: ChangePoint, wave: Wave, margin: int) -> bool:
    return wave.start - margin <= change.day <= wave.end + margin and wave.row in change.sites


def _waves(rows: Rows, sums: Floats, span: int, times: float) -> Iterator[Wave]:
    """From (2, rows, weeks) counts and exposures. What the data begin with is no wave."""
    size, half = rows.reach.a_week, rows.reach.rhythm * span // 2
    (count, exposure), weekly = sums, Reach(sums.shape[2], 1, rows.reach.weeks, False)
    usual, steps = running_median(sums, weekly, half) * exposure, _steps(sums)
    growth, (groups, wander) = _growth(steps, half), rows.noise.of_sites(rows.cycle).T[:2, :, None]
    # The wave itself may have swollen the wander, but not the usual move from week to week.
    wander = np.minimum(wander, np.median(steps**2, axis=1, keepdims=True) / MEDIAN_SQUARE / 2)
    fewest = _FEWEST_WEEKS - (
        count.shape[1] < 3 * _FEWEST_WEEKS
    )  # in short data, two weeks would swell the noise
    for sign, further in ((1, np.maximum), (-1, np.minimum)):
        bound = usual * further(growth, 1) * times**sign
        crest = sign * (count - bound) > _SURELY * np.sqrt((groups + wander * bound) * (bound + 1))
        for row in np.flatnonzero(crest.any(axis=1)):
            # Without the crest, the median sinks to the wave's foot.
            foot = running_median(sums[:, [row]] * ~crest[row], weekly, half)[0] * exposure[row]
            read = np.flatnonzero(exposure[row] > 0)
            beyond = sign * (count[row] - foot * NOTABLE**sign) > 0
            calm = tuple(
                np.flatnonzero((count[row] < foot * NOTABLE) & (count[row] * NOTABLE > foot)).tolist()
            )
            for start, end in zip(*runs_of(beyond[read]), strict=True):
                weeks = read[start:end]
                if (
                    fewest <= len(weeks) <= half  # a longer one is a season, or needs the higher crest
                    and crest[row, weeks].any()
                    and _stands_out(sums[:, row, read], start, end, sign)
                ):
                    yield Wave(int(row), int(weeks[0]) * size, int(weeks[-1] + 1) * size, sign, calm)


def _stands_out(sums: Floats, start: int, end: int, sign: int) -> bool:
    """From the weeks before it, and any after. Beside a step the median moves, and the counts do not."""
    before, own, after = (
        sums[:, low:high].sum(axis=1)
        for low, high in ((max(start - _FEWEST_WEEKS, 0), start), (start, end), (end, end + _FEWEST_WEEKS))
    )
    return bool(start) and all(
        sign * (own[0] * exposure - count * own[1] * NOTABLE**sign) > 0
        for count, exposure in (before, after)
        if exposure
    )


def _steps(sums: Floats) -> Floats:
    """(rows, weeks): the log rate's move from the week before, or 0 where either has no reading."""
    count, exposure = sums
    steps = np.diff(np.log((count + 1) / np.maximum(exposure, 1e-30)))
    return np.pad(np.where((exposure[:, 1:] > 0) & (exposure[:, :-1] > 0), steps, 0), ((0, 0), (1, 0)))


def _growth(steps: Floats, half: int) -> Floats:
    """(rows, weeks): where the data end a median lags, and steady growth goes this far beyond it."""
    week = np.arange(steps.shape[1])
    lag = week - (np.maximum(week - half, 0) + np.minimum(week + half, week[-1])) / 2
    return np.exp(np.median(steps[:, -2 * half :], axis=1, keepdims=True) * np.maximum(lag, 0))
