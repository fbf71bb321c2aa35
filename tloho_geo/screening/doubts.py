"""Reasons why a sighting that chance does not explain is still no local event."""

import numpy as np

from tloho_geo.baseline.usual import signed_root
from tloho_geo.screening.sightings import Search, Sighting
from tloho_geo.screening.spacetime import strength
from tloho_geo.support.arrays import Floats, Ints

_FEWEST_DISTRICTS, _FEWEST_EVENTS = 8, 4
# Districts' squared scores, over chance's, that excuse nothing: on an ordinary day, and on a citywide one.
_ORDINARY_SCATTER = {False: 5.0, True: 1.5}
_APART = 3.0  # a change this many times the districts' typical one is its own
_LEEWAY = 0.8  # of the threshold: a second look at the same counts is noisy too


def is_idle_venue(search: Search, found: Sighting, least: float) -> bool:
    """Whether a drop is one only against a mean that a few busy weeks make."""
    if found.sign > 0:
        return False
    seen, others, exposures = _by_week(search, found, 0)
    if len(others) < 3:
        return True
    mean = others.sum() / exposures.sum()
    if ((others - mean * exposures) ** 2 / (mean * exposures + 1e-9)).mean() < 2:
        return False
    low = float(np.quantile(others / exposures, 0.3))
    return _strength(search, found, seen, low, exposures.sum()) < _LEEWAY * least


def is_like_a_weekend(search: Search, found: Sighting, least: float, weekday: int) -> bool:
    """Whether the place has the share of the city that it has on a day off. `weekday` is the sighting's."""
    for day in (5, 6):
        seen, others, exposures = _by_week(search, found, (day - weekday) * search.grid.a_day)
        rate = others.sum() / max(exposures.sum(), 1e-9)
        if len(others) and _strength(search, found, seen, rate, exposures.sum()) < _LEEWAY * least:
            return True
    return False


def is_citywide(search: Search, found: Sighting, least: float, districts: Ints, odd_day: bool) -> bool:
    """Whether the whole map was rearranged in those hours by so much that this does not stand out."""
    start, end = found.timing[:2]
    seen, due, trials = search.stretch(start, end)
    spread = due * (search.noise.groups + search.noise.at(end - start) * due)
    seen, due, trials, spread = (
        np.bincount(districts, each).astype(float) for each in (seen, due, trials, spread)
    )
    telling = (due >= _FEWEST_EVENTS) & (trials > due)
    if telling.sum() < _FEWEST_DISTRICTS:
        return False
    ratios = np.log((seen[telling] + 0.5) / (due[telling] + 0.5))
    if abs(found.effect) > _APART * 1.48 * np.median(np.abs(ratios)):
        return False
    scores = signed_root(seen[telling], trials[telling], due[telling] / trials[telling])
    scatter = np.median(scores**2 * due[telling] / spread[telling]) / 0.455
    return bool(found.strength < least * np.sqrt(max(scatter / _ORDINARY_SCATTER[odd_day], 1)) - 1e-6)


def _by_week(search: Search, found: Sighting, shift: int) -> tuple[float, Floats, Floats]:
    """The sighting's count; and in the other weeks, `shift` steps on, counts and exposures against its own.

    Exposure is the city's total, so shares of the city are compared. Weeks that hold a finding are left out.
    """
    grid, (start, end) = search.grid, found.timing[:2]
    city = (grid.level * grid.totals.sum(axis=0) / np.maximum(grid.level.sum(axis=0), 1e-9)).ravel()
    mass = grid.totals[found.sites].sum(axis=1) + 1e-9
    counts, exposure, free = (
        grid.flat(each[found.sites]) for each in (grid.counts, grid.exposure, grid.free)
    )
    due = mass @ exposure / mass.sum() * city
    counts, usable = (counts * (exposure > 0)).sum(axis=0), mass @ free / mass.sum() > 0.5
    stride = -(-(end - start) // grid.cycle) * grid.cycle
    firsts = [
        each
        for each in range((start + shift) % stride, grid.steps - (end - start) + 1, stride)
        if each != start
    ]
    rows = np.array(firsts, int)[:, None] + np.arange(end - start)
    others, exposures = (counts * usable)[rows].sum(axis=1), (due * usable)[rows].sum(axis=1)
    kept = exposures > 0.5 * due[rows].sum(axis=1)
    return float(counts[start:end].sum()), others[kept], exposures[kept] / max(due[start:end].sum(), 1e-9)


def _strength(search: Search, found: Sighting, seen: float, usual: float, weeks: float) -> float:
    if found.sign * (seen - usual) <= 0:
        return 0.0
    trials, mass = seen + usual * weeks, search.grid.totals[found.sites].sum(axis=1) + 1e-9
    due = trials / (1 + weeks)
    wander = search.noise.at(found.timing.end - found.timing.start)[found.sites] @ (mass / mass.sum()) ** 2
    return strength(seen, float(due), float(trials), search.noise.groups, float(wander))
