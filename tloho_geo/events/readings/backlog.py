"""Late reporting: periods of nothing, and then one reading that makes up for them."""

import numpy as np

from tloho_geo.events.readings.intervals import WEEK, Grid, weekly_means
from tloho_geo.events.readings.spool import Readings
from tloho_geo.support.arrays import Floats, Ints

_FEWEST_MISSED = 30.0  # events, which no chance withholds even where they come in groups
_MADE_UP = (0.7, 1.35)  # of them, which are only known to about a sixth
_SHORTEST = 180  # minutes of silence; the hour that clocks skip is none
_REACH = 3 * WEEK  # the longest silence, and the time on each side that says what is usual
_OTHER_SILENCES = 0.15  # of that time's events: where zeros are commoner, they are the place's way


def backlogs(cells: Readings, grid: Grid) -> tuple[Ints, Ints]:
    """Of one row a place and period: each backlog's row, and how many periods before it were silent."""
    seen = np.flatnonzero(cells.value > 0)
    silent = np.diff(cells.start[seen]) - 1
    likely = (
        (np.diff(cells.junction[seen]) == 0)
        & (silent * grid.step >= _SHORTEST)
        & (silent * grid.step <= _REACH)
    )
    likely &= cells.value[seen[1:]] > _FEWEST_MISSED * _MADE_UP[0]
    rows, silent = seen[1:][likely], silent[likely]
    if not len(rows):
        return rows, silent
    places, slots, found = np.unique(cells.junction[rows]), grid.slots, cells[rows]
    rhythm = weekly_means(cells, places, slots)
    by_slot, at = np.pad(rhythm.cumsum(axis=1), ((0, 0), (1, 0))), np.searchsorted(places, found.junction)

    def due(start: Ints, end: Ints) -> Floats:
        weeks = end // slots - start // slots
        return np.asarray(weeks * by_slot[at, -1] + by_slot[at, end % slots] - by_slot[at, start % slots])

    busy = cells[seen[np.isin(cells.junction[seen], places)]]
    key, own_key = ((each.junction << 32) + each.start for each in (busy, found))
    reach = max(_REACH // grid.step, 4)
    low, high = np.searchsorted(key, own_key - silent - reach), np.searchsorted(key, own_key + reach, "right")
    usual = rhythm[np.searchsorted(places, busy.junction), busy.start % slots]
    count, mean = (np.append(0, each.cumsum()) for each in (busy.value, usual))
    own, missed = due(found.start, found.start + 1), due(found.start - silent, found.start)
    around = mean[high] - mean[low] - own
    level = (count[high] - count[low] - found.value) / np.maximum(around, 1e-9)
    steady = around >= (1 - _OTHER_SILENCES) * (due(busy.start[low], busy.start[high - 1] + 1) - own - missed)
    excess, missed = found.value - level * own, level * missed
    late = steady & (missed >= _FEWEST_MISSED) & (excess > level * own / 2)
    late &= (excess > _MADE_UP[0] * missed) & (excess < _MADE_UP[1] * missed)
    return rows[late], silent[late]
