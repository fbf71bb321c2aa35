"""Rises that swell and ebb over weeks, as an outbreak does: too slow for a step, too long for a burst."""

from typing import NamedTuple

import numpy as np

from tloho_geo.baseline.change_points import ChangePoint
from tloho_geo.baseline.kernels.cells import MASKED
from tloho_geo.baseline.kernels.deviance import NOTABLE
from tloho_geo.baseline.level import Reach, running_median
from tloho_geo.baseline.rows import Rows
from tloho_geo.baseline.silences import runs_of

# Half-years around it, and times their median. The height of a season, even a beach's, stays under both.
_CRESTS = ((1, 2.0), (2, 4.0))
_SURELY = 3.0  # standard errors beyond that
_FEWEST_WEEKS = 3  # the first level passes over shorter rises, even where the data end


class Wave(NamedTuple):
    row: int
    start: int  # days
    end: int


def mask_waves(rows: Rows, at_the_end: bool) -> None:
    """Else the level would follow half of a wave, the other half would pass for noise, and none be told.

    One that begins with a change point is a lasting change. The ebb of any other is none. `at_the_end` allows
    one that has not yet ebbed, which in the area's total cannot be told from growth.
    """
    size, a_day, changes = rows.reach.a_week, rows.cells.a_day, list(rows.changes)
    found = dict.fromkeys(wave for each in _CRESTS for wave in _waves(rows, *each, at_the_end))
    for wave in found:
        own = [each for each in changes if _falls_in(each, wave, size)]
        if not any(each.ratio > 1 for each in own):
            state = rows.cells.state[wave.row, wave.start * a_day : wave.end * a_day]
            np.minimum(state, MASKED, out=state)
            rows.waves = (*rows.waves, wave)
            changes = [
                each._replace(sites=each.sites[each.sites != wave.row])
                if _falls_in(each, wave, size)
                else each
                for each in changes
            ]
    rows.changes = [each for each in changes if len(each.sites)]


def _falls_in(change: ChangePoint, wave: Wave, margin: int) -> bool:
    return wave.start - margin <= change.day <= wave.end + margin and wave.row in change.sites


def _waves(rows: Rows, span: int, times: float, at_the_end: bool) -> list[Wave]:
    size, half = rows.reach.a_week, rows.reach.rhythm * span // 2
    sums = rows.by_day(MASKED).reshape(2, len(rows.level), -1, size).sum(axis=3)
    (count, exposure), weekly = sums, Reach(sums.shape[2], 1, rows.reach.weeks, False)
    usual, (groups, wander) = (
        running_median(sums, weekly, half) * exposure,
        rows.noise.of_sites(rows.cycle).T[:2, :, None],
    )
    crest = count > times * usual + _SURELY * np.sqrt((groups + wander * usual) * (times * usual + 1))
    found = []
    for row in np.flatnonzero(crest.any(axis=1)):
        # Without the crest, the median sinks to the wave's foot.
        foot = running_median(sums[:, [row]] * ~crest[row], weekly, half)[0] * exposure[row]
        read = np.flatnonzero(exposure[row] > 0)
        for start, end in zip(*runs_of((count[row] > NOTABLE * foot)[read]), strict=True):
            weeks = read[start:end]
            if (
                start
                and (at_the_end or end < len(read))
                and len(weeks) >= _FEWEST_WEEKS
                and crest[row, weeks].any()
            ):
                found.append(Wave(int(row), int(weeks[0]) * size, int(weeks[-1] + 1) * size))
    return found
