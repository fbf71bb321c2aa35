"""The days on which a set of sites, or the whole area, moved to another level and stayed there."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.special import ndtr, ndtri, xlogy

from tloho_geo.baseline.noise import Noise
from tloho_geo.support.arrays import Bools, Floats, Ints

LONGEST_BURST = 4  # weeks; what goes on for longer is a change of level
# Weeks in a block, and weeks left out around the day. The second is for a change that takes a fortnight, and
# the longer blocks are for places with few events.
_DESIGNS = ((1, 0), (1, 2), (2, 0), (4, 0))
_BLOCKS, _FEWEST_BLOCKS = 4, 3  # on each side; fewer could not tell a step from a slope and a burst
_LOOKS_A_WEEK = 4  # tests of nearby days and designs overlap, and are worth about so many independent ones
_FEWEST_EVENTS = 15  # in a set: fewer cannot pass the threshold, and would only raise it
_RINGS = 3  # of links around a neighbourhood: each about doubles it, and three reach the next size of pool
_CHANCE_MISFIT = 2.0  # a mean square of six residuals is larger one time in sixteen
_HOLDS = 2 * LONGEST_BURST + 1  # weeks, of which a burst cannot be the most
_TAIL = 1 / 3  # of the higher level: a week with less is a flood's tail, however far above the lower
_ONE_DAY = 4.0  # the log likelihood that one day may add to a date, so that no burst sets it
_ANOTHER_DATE = 10.0  # in log likelihood, for a site's own day: odds of about 20,000 to one
_NEIGHBOUR = 1.0  # the same for what one neighbour adds to a site's belonging
CLOSED = 30.0  # beyond this ratio, a closure with a few stray events is still a closure
MEDIAN_SQUARE = 0.455  # of a standard normal


class ChangePoint(NamedTuple):
    sites: Ints
    day: int  # the first at the new level
    reach: int  # days before it that it was measured against
    blur: int  # days on each side that may be at neither level
    ratio: float  # after over before, against the area
    strength: float
    p_value: float  # the chance of one as strong among these rows and days


class Days(NamedTuple):
    """Counts and exposures, (2, sites, days)."""

    kept: Floats  # without outliers
    plain: Floats
    a_week: int
    cycle: int  # steps in a week


def find_change_points(
    days: Days, sets: sparse.csr_array, adjacency: sparse.csr_array, noise: Noise, chance: float, least: float
) -> list[ChangePoint]:
    """Those with at most this `chance` in all and a log ratio of `least`, starting from `sets` of sites."""
    mass = days.kept[0].sum(axis=1)
    sets = _widened(sets, adjacency)
    sets = sets[sets @ mass >= _FEWEST_EVENTS]
    if not sets.shape[0]:
        return []
    looks = 2 * sets.shape[0] * days.kept.shape[2] / days.a_week * _LOOKS_A_WEEK
    sums = np.array([sets @ each for each in days.kept])
    score, design = _steps(sums, noise.of_sets(sets, mass, days.cycle), days.a_week, least)
    found: list[ChangePoint] = []
    free = np.ones((2, *days.kept.shape[1:]), bool)  # by direction, site and day: in no change as yet
    for row, day in _peaks(score, -ndtri(chance / looks), (LONGEST_BURST - 1) * days.a_week):
        size, up, sites = abs(float(score[row, day])), int(score[row, day] > 0), sets[[row]].indices
        if not free[up, sites, day].all():
            continue
        block, gap = (weeks * days.a_week for weeks in _DESIGNS[design[row, day]])
        if not (settled := _settle(days, sites, day, block, gap, noise, free[up], adjacency)):
            continue
        blur, p_value = gap // 2 + (days.cycle > days.a_week), min(looks * float(ndtr(-size)), 1.0)
        for sites, day in _by_date(days, *settled, block, gap, noise):
            old, new = _rates(_sides(days.kept[:, sites], day, block, gap))
            step, reach = np.log(new / old) * (2 * up - 1), _BLOCKS * block
            if step > least and free[up, sites, day].all() and _holds(days, sites, day, old, new, least):
                free[up, sites, max(day - reach, 0) : day + reach] = False
                found.append(ChangePoint(sites, day, reach, blur, new / old, size, p_value))
    return sorted(found, key=lambda each: each.day)


def _widened(sets: sparse.csr_array, adjacency: sparse.csr_array) -> sparse.csr_array:
    """With each neighbourhood grown link by link, to a quarter of the area, so that one fits any district."""
    grown = [sets[np.diff(sets.indptr) > 1]]
    for _ in range(_RINGS):
        grown.append((grown[-1] + grown[-1] @ adjacency).sign())
    wider = sparse.vstack(grown[1:], format="csr")
    return sparse.vstack([sets, wider[np.diff(wider.indptr) < sets.shape[1] / 4]], format="csr")


def _steps(sums: Floats, dispersion: Floats, a_week: int, least: float) -> tuple[Floats, Ints]:
    """By row and day, the signed strength of a step in the log rate, and the design that shows it best."""
    rows, days = sums.shape[1:]
    best, design = np.zeros((rows, days), np.float32), np.zeros((rows, days), int)
    for index, (block, gap) in enumerate((weeks * a_week, skip * a_week) for weeks, skip in _DESIGNS):
        if 2 * _FEWEST_BLOCKS * block + gap <= days:
            score = _score(sums, dispersion.astype(np.float32), block, gap, least, _DESIGNS[index][0])
            better = np.abs(score) > np.abs(best)
            best[better], design[better] = score[better], index
    return best, design


def _score(sums: Floats, dispersion: Floats, block: int, gap: int, least: float, weeks: int) -> Floats:
    """Blocks on both sides of each day are regressed on a step and a slope, so that growth is no step."""
    days, margin = sums.shape[2], _BLOCKS * block + gap
    groups, wander, error = dispersion.T[:3, :, None]
    rate = (sums[0].sum(axis=1) / sums[1].sum(axis=1))[:, None]
    daily = np.pad([sums[0], sums[1] * rate, sums[1] > 0], ((0, 0), (0, 0), (margin + 1, margin))).cumsum(
        axis=2
    )
    count, mean, read = (daily[..., block:] - daily[..., :-block]).astype(np.float32)

    def logs(floor: Floats | float) -> tuple[Floats, Floats]:
        variance = groups * (count + 0.5) / (count + floor) ** 2 + wander
        return np.log((count + floor) / (mean + floor)), (read > block / 2) / variance

    # Without a floor in proportion to the row, the log of a closed place is too noisy to show anything.
    roughness, (level, weight) = _roughness(*logs(0.5), block), logs(0.5 + mean / CLOSED)
    starts = margin + np.arange(_BLOCKS) * block
    sides = [
        _regress(level, weight, each, days, block)
        for each in (starts - _BLOCKS * block - gap // 2, starts + gap // 2)
    ]
    blocks, total, time, mean, spread, along, scatter = map(np.array, zip(*sides, strict=True))
    enough = blocks.min(axis=0) >= _FEWEST_BLOCKS
    spread, along = spread.sum(axis=0) + 1e-9, along.sum(axis=0)
    # A slope is drawn towards none, so that steady data keep their power. Its prior is as wide as the row's
    # slopes mostly are, but no wider than twice this one, since a step makes slopes in the weeks around.
    squares = (along / spread) ** 2
    usual = _median(squares / MEDIAN_SQUARE - 1 / spread, enough)
    prior = np.maximum(np.minimum(usual, 4 * squares), max(float(np.median(usual)), 1e-6))
    precision = spread + 1 / prior
    slope, apart = along / precision, time[1] - time[0]
    step = mean[1] - mean[0] - slope * apart
    # Blocks that fit neither step nor slope add to the error, so that a burst is no step. Misfit beyond
    # chance is a shape, such as an epidemic's wave, and does not average out over a side's blocks.
    misfit = (scatter.sum(axis=0) - slope * along) / np.maximum(blocks.sum(axis=0) - 2, 1)
    scale = np.maximum(misfit, np.maximum(roughness, 1)) + (_BLOCKS - 1) * np.maximum(
        misfit - _CHANCE_MISFIT, 0
    )
    # Places' seasons differ a little, which makes small steps: one must be clearly over half of the least.
    # Over blocks of several `weeks` a season bends further, which matters where counts are large.
    spread = np.sqrt(((1 / total).sum(axis=0) + apart**2 / precision) * scale)
    clear = np.abs(step) - np.maximum(least / 2, least / 2 * np.sqrt(weeks) - spread)
    square = (np.maximum(clear, 0) / spread) ** 2
    # The wander is an estimate, so this is Student's t, and is turned into a normal score.
    freedom = 2 * (blocks.sum(axis=0) / total.sum(axis=0) / np.maximum(error, 1e-9)) ** 2 + 1
    notable = enough & (step * np.sign(mean[1] - mean[0]) >= least)
    return np.asarray(np.sign(step) * np.sqrt((freedom - 0.5) * np.log1p(square / freedom)) * notable)


def _roughness(level: Floats, weight: Floats, block: int) -> Floats:
    """How many times its noise a row mostly moves from block to block, as in an epidemic or a wet year."""
    early, late = weight[:, :-block], weight[:, block:]
    squares = (level[:, block:] - level[:, :-block]) ** 2 * early * late / np.maximum(early + late, 1e-9)
    return _median(squares, early * late > 0) / MEDIAN_SQUARE


def _median(values: Floats, known: Bools) -> Floats:
    """(rows, 1): of each row's known values, or 0 without any."""
    count = known.sum(axis=1, keepdims=True)
    middle = np.take_along_axis(np.sort(np.where(known, values, np.inf), axis=1), count // 2, axis=1)
    return np.where(count > 0, middle, 0)


def _regress(level: Floats, weight: Floats, starts: Ints, days: int, block: int) -> tuple[Floats, ...]:
    """One side's blocks, weight, mean time and level, and centred sums of squares and products."""
    sums = np.zeros((7, len(level), days), np.float32)
    for start in starts:
        w, y, t = weight[:, start : start + days], level[:, start : start + days], np.float32(start / block)
        for total, term in zip(sums, (w > 0, w, w * t, w * y, w * t * t, w * t * y, w * y * y), strict=True):
            total += term
    blocks, total, time, mean, tt, ty, yy = sums
    total = np.maximum(total, 1e-9)
    time, mean = time / total, mean / total
    centred = np.maximum(tt - total * time**2, 0), ty - total * time * mean, yy - total * mean**2
    return blocks, total, time, mean, *centred


def _peaks(score: Floats, threshold: float, apart: int) -> Iterator[tuple[int, int]]:
    """Rows and days beyond the threshold, strongest first, with none near a stronger one of its row."""
    rows, days = np.nonzero(np.abs(score) > threshold)
    free = np.ones(score.shape, bool)
    for k in np.argsort(-np.abs(score[rows, days]), kind="stable"):
        if free[rows[k], days[k]]:
            free[rows[k], max(days[k] - apart, 0) : days[k] + apart + 1] = False
            yield int(rows[k]), int(days[k])


def _sides(sums: Floats, day: int, block: int, gap: int) -> Floats:
    """(2, 2, sites): before the day and after it, each site's count and exposure."""
    low, high, reach = max(day - gap // 2, 0), day + gap // 2, _BLOCKS * block
    return np.array([sums[..., max(low - reach, 0) : low].sum(2), sums[..., high : high + reach].sum(2)])


def _rates(sides: Floats) -> tuple[float, float]:
    """Of the sites together, before and after."""
    count, exposure = sides.sum(axis=2).T
    old, new = (count + 0.5) / np.maximum(exposure, 1e-30)
    return float(old), float(new)


def _holds(days: Days, sites: Ints, day: int, old: float, new: float, least: float) -> bool:
    """Whether most weeks on each side, and four at least, are nearer their level and clear of the other."""
    edges = np.clip(day + np.arange(-_HOLDS, _HOLDS + 1) * days.a_week, 0, days.plain.shape[2])
    running = np.pad(days.plain[:, sites].sum(axis=1).cumsum(axis=1), ((0, 0), (1, 0)))
    count, exposure = np.diff(running[:, edges]).reshape(2, 2, _HOLDS)
    middle = max(math.sqrt(old * new), max(old, new) * _TAIL)
    high, low = max(middle, min(old, new) * math.exp(least)), min(middle, max(old, new) * math.exp(-least))
    higher = np.array([[old > new], [new > old]])
    held = np.where(higher, count > high * exposure, count < low * exposure).sum(axis=1)
    return bool(((held > (exposure > 0).sum(axis=1) / 2) & (held >= LONGEST_BURST)).all())


def _settle(
    days: Days,
    sites: Ints,
    day: int,
    block: int,
    gap: int,
    noise: Noise,
    free: Bools,
    adjacency: sparse.csr_array,
) -> tuple[Ints, int] | None:
    """The sites for the day and the day for the sites, twice over.

    None without readings on both sides: a set's total also shifts when some of its sites stop reporting.
    """
    for _ in range(2):
        sides = _sides(days.kept, day, block, gap)
        sites = _members(sites, sides, noise, days.cycle, free[:, day], adjacency)
        if not sides[:, 1, sites].any(axis=1).all():
            return None
        day = _date(days, sites, day, block + gap, sides[..., sites], noise)
    return sites, day


def _members(
    seed: Ints, sides: Floats, noise: Noise, cycle: int, free: Bools, adjacency: sparse.csr_array
) -> Ints:
    """The sites joined to the seed that the seed's ratio fits better than no change does."""
    (old, new), (before, after) = _rates(sides[..., seed]), sides
    ratio = float(np.clip(new / old, 1 / CLOSED, CLOSED))
    total, share = before[0] + after[0], after[1] / np.maximum(before[1] + after[1], 1e-30)
    groups, wander = noise.of_sites(cycle).T[:2]
    gain = (after[0] * np.log(ratio) - total * np.log1p(share * (ratio - 1))) / (groups + wander * total / 2)
    leaning = gain + adjacency @ np.clip(gain / 2, -_NEIGHBOUR, _NEIGHBOUR)
    best = seed[gain[seed].argmax()]
    inside = np.flatnonzero((leaning > 0) & free | (np.arange(len(gain)) == best))
    piece = csgraph.connected_components(adjacency[inside][:, inside])[1]
    return inside[piece == piece[np.searchsorted(inside, best)]]


def _by_date(
    days: Days, sites: Ints, day: int, block: int, gap: int, noise: Noise
) -> Iterator[tuple[Ints, int]]:
    """The sites that changed about then; and, each with its own day, those that plainly did not.

    Docks open one by one, and a district's date would be wrong for most of them.
    """
    sides, strays = _sides(days.kept[:, sites], day, block, gap), []
    for k in range(len(sites) if len(sites) > 1 else 0):
        own = sites[k : k + 1]
        first, lost = _misfit(days, own, day, _BLOCKS * block, sides[..., k : k + 1], noise)
        near = lost[max(day - first - days.a_week - gap // 2, 0) : day - first + days.a_week + gap // 2 + 1]
        if near.min() - lost.min() > _ANOTHER_DATE:
            strays.append((own, first + _last_lowest(lost)))
    if len(strays) < len(sites):
        yield np.setdiff1d(sites, [own[0] for own, _ in strays]), day
    yield from strays


def _date(days: Days, sites: Ints, day: int, doubt: int, sides: Floats, noise: Noise) -> int:
    """The day, within `doubt` of this one, that best parts the days at one rate from those at the other."""
    first, lost = _misfit(days, sites, day, doubt, sides, noise)
    return first + _last_lowest(lost)


def _last_lowest(lost: Floats) -> int:
    """Of days without a reading, none is said to be at the new level."""
    return int(np.flatnonzero(lost <= lost.min() + 1e-9)[-1])


def _misfit(days: Days, sites: Ints, day: int, doubt: int, sides: Floats, noise: Noise) -> tuple[int, Floats]:
    """The first day tried, and the log likelihood lost by dating the change to each, up to a constant."""
    low, high = max(day - doubt, 1), min(day + doubt, days.plain.shape[2] - 1)
    count, exposure = days.plain[:, sites, low:high].sum(axis=1)
    rates = _rates(sides)
    old, new = (max(rate, max(rates) / CLOSED) * exposure for rate in rates)
    groups, wander = noise.of_set(sites, sides[:, 0].sum(axis=0), days.cycle / days.a_week)[:2]
    gain = xlogy(count, np.maximum(new, 1e-30) / np.maximum(old, 1e-30)) - (new - old)
    gain = np.clip(gain / (groups + wander * (old + new) / 2), -_ONE_DAY, _ONE_DAY)
    return low, np.concatenate([[0], np.cumsum(gain)])
