"""Whether a number is a count, a running total or a level, by its name and by how it moves."""

from typing import NamedTuple

import numpy as np

from tloho_geo.events import names
from tloho_geo.support.arrays import Floats, Ints

# Falls for each rise in a running total: resets and corrections. A week that builds up to Saturday has 1/6.
_FALLS, _FALLS_IF_NAMED = 0.1, 0.5
# The correlation of one change in the rise with the next: -1/2 for a total, and -2/3 for counts that grow.
_BOUNCY = -0.58
_STEADY = 0.35  # of the squared step from one reading to the next that counted events would have
NEW = names.vocabulary("new daily weekly monthly hourly nuovi nuevos novos neue nouveaux")
_RUNNING = names.vocabulary("cumulative cumul cum acumulado acumulados kumuliert kumulativ ytd")
_LEVEL = names.vocabulary(
    "available availability avail occupancy occupied free vacant level stock inventory parked docked "
    "disponibles disponibili libres frei freie belegt belegung hospitalized hospitalised"
)
_ROLLING = names.vocabulary("rolling moving last past trailing incidence")


class Steps(NamedTuple):
    """From each reading of a series to its next."""

    change: Floats
    level: Floats  # after it
    series: Ints

    @classmethod
    def of(cls, series: Ints, values: Floats) -> "Steps":
        """From readings in order of series and time."""
        follows = np.diff(series) == 0
        return cls(np.diff(values)[follows], values[1:][follows], series[1:][follows])


def is_running(steps: Steps, name: str = "") -> bool:
    """Some meters run backwards, so each is judged by its own way."""
    (change, level, series), named = steps, names.has(name, _RUNNING)
    rises, falls = np.bincount(series, change > 0), np.bincount(series, change < 0)
    if np.sum(rises > falls) <= np.sum(rises < falls):
        return False
    if not named and (names.has(name, NEW) or _is_growth(steps)):
        return False
    along, against = np.maximum(rises, falls).sum(), np.minimum(rises, falls).sum()
    if against < along / 3:  # then falls are excused that leave a usual rise: a full register, or a reset
        usual = (np.bincount(series, np.maximum(change, 0)) / np.maximum(rises, 1))[series]
        carried = np.array([level, change + 10 ** np.ceil(np.log10(level - np.minimum(change, 0) + 1))])
        excused = (change < -2 * usual) & np.any((carried > usual / 4) & (carried < 2 * usual), axis=0)
        against -= excused.sum()
    # A series of one or two steps has a way by chance.
    enough = along >= 20 and along >= 4 * np.count_nonzero(rises + falls)
    return bool(enough and against <= (_FALLS_IF_NAMED if named else _FALLS) * along)


def _is_growth(steps: Steps) -> bool:
    """Counts that only rise still scatter as counts of their size do, while a total's noise is its rise's."""
    follows = np.diff(steps.series) == 0
    bend = (np.diff(steps.change) / np.sqrt(steps.level[1:] + 1))[follows]
    if len(bend) < 20 or np.median(bend**2) < 1:  # counts would give 2.7
        return False
    bend = np.clip(bend - np.median(bend), *np.quantile(bend - np.median(bend), [0.02, 0.98]))
    return bool(bend[1:] @ bend[:-1] < _BOUNCY * (bend @ bend))


def is_steady(steps: Steps) -> bool:
    """Whether readings keep closer to the last than counted events can, and yet drift far."""
    change, level, series = steps
    if len(change) < 200 or np.any(level % 1):
        return False
    spread = np.mean((level - (np.bincount(series, level) / np.maximum(np.bincount(series), 1))[series]) ** 2)
    return bool(np.mean(change != 0) > 0.2 and np.mean(change**2) < _STEADY * 2 * min(level.mean(), spread))


def is_named_level(name: str) -> bool:
    return names.has(name, _LEVEL) and not names.has(name, names.COUNTED)


def is_named_rolling(name: str) -> bool:
    """As "cases_last_7_days" is."""
    return names.has(name, _ROLLING) and any(word.isdecimal() for word in names.words(name))
