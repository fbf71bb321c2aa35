"""What each site usually sees, and how much that varies, unmoved by a wild week."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.special import chdtri, xlogy

from tloho_geo.errors import InputError
from tloho_geo.support.arrays import Bools, Floats

_WILD_SCORE = 4.0
_WILD_FACTOR = 2.0
_MOVED_SCORE = 3.0
PRIOR_WEEKS = 14  # how much the citywide law of variation outweighs a site's own record
_ENOUGH_SITES = 5
_FEWEST_READ = 3  # weeks


@dataclass(frozen=True, eq=False)
class Usual:
    """The baseline of every site."""

    baseline: Floats  # (weeks, sites) counts, with wild weeks replaced by the others' level
    levels: Floats  # (weeks,) each week's citywide level over the window's
    dispersion: Floats  # (sites,) variance over mean; 1 is Poisson
    wild: int  # how many site-weeks were replaced


def signed_root(successes: Floats, trials: Floats, share: Floats | float) -> Floats:
    """The signed root of a binomial deviance, which is close to standard normal even for small counts."""
    failures, safe = np.maximum(trials - successes, 0), np.maximum(trials, 1e-12)
    half = xlogy(successes, successes / (safe * share)) + xlogy(failures, failures / (safe * (1 - share)))
    return np.sign(successes - trials * share) * np.sqrt(np.maximum(2 * half, 0))


def estimate_usual(counts: Floats, adjacency: sparse.csr_array) -> Usual:
    """From (1 + weeks, sites) counts, the window's first. The window informs the citywide level only."""
    observed, baseline = counts[0], counts[1:]
    neighbourhoods = [sparse.eye_array(len(observed), format="csr")]
    for _ in range(2):
        neighbourhoods.append(
            (neighbourhoods[-1] + neighbourhoods[-1] @ adjacency).astype(bool).astype(float)
        )
    start = _median_levels(counts, adjacency)
    levels = _levels(counts / _dispersion(baseline, start[1:] / start[0], observed), start, neighbourhoods)
    cleaned = _tamed(baseline, levels, _dispersion(baseline, levels, observed), neighbourhoods)
    return Usual(
        cleaned, levels, _with_own_record(cleaned, levels, observed), int((cleaned != baseline).sum())
    )


def nothing_to_compare(unread: Bools) -> Bools:
    """The sites with no reading in the window, which is the first row, or in too few other weeks."""
    return np.asarray(unread[0] | ((~unread[1:]).sum(axis=0) < min(_FEWEST_READ, len(unread) - 1)))


def fill_unread(counts: Floats, unread: Bools) -> Floats:
    """Give unread baseline weeks the level of the site's others. A site with nothing to compare gets 0."""
    read = ~unread
    read[:, nothing_to_compare(unread)] = False
    known, levels = counts * read, np.ones(len(counts))
    if not known[1:].any() or not known[0].any():
        raise InputError(
            "No place has readings both in the window and in the comparison weeks. Choose another window."
        )
    for _ in range(3):
        rate = known[1:].sum(axis=0) / np.maximum(levels[1:] @ read[1:], 1e-12)
        weight = 1 / (1 + rate / max(np.median(rate[rate > 0]), 20))  # no huge place sets the level
        levels = np.maximum(known @ weight, 0.5) / np.maximum(read @ (rate * weight), 0.5)
    return np.where(read, counts, levels[:, None] * rate)


def _plain_mass(counts: Floats) -> Floats:
    """Each site's events without its busiest window, unless that leaves none at all."""
    mass = counts.sum(axis=0) - counts.max(axis=0)
    return mass if mass.any() else counts.sum(axis=0)


def _median_levels(counts: Floats, adjacency: sparse.csr_array) -> Floats:
    """A first, rough level for each window: the median over equally busy bands of the city."""
    order = csgraph.reverse_cuthill_mckee(adjacency, symmetric_mode=True)
    mass = _plain_mass(counts)[order]
    bands = int(np.clip(counts.sum(axis=1).min() // 20, 1, 15))
    band = np.minimum((np.cumsum(mass) - mass / 2) * bands // mass.sum(), bands - 1).astype(int)
    events, usual = np.array([np.bincount(band, row[order]) for row in counts]), np.bincount(band, mass)
    # A band with no events is a hole in the data, and says nothing of the level.
    rates = np.ma.masked_equal(events[:, usual > 0] / usual[usual > 0], 0)
    return np.where(
        rates.count(axis=1), np.ma.median(rates, axis=1).filled(0), counts.sum(axis=1) / mass.sum()
    )


def _levels(counts: Floats, start: Floats, neighbourhoods: list[sparse.csr_array]) -> Floats:
    """Citywide levels from the steady part of the city, so that one crowd or district cannot set them.

    Counts come divided by their dispersion, as in the model, so an ordinary day has no effect left over.
    """
    kept, mass = start, _plain_mass(counts)
    for _ in range(3):
        shares = (kept / kept.sum())[:, None]
        moved = np.abs(signed_root(counts, counts.sum(axis=0), shares)).max(axis=0) > _WILD_SCORE
        for around in neighbourhoods:
            score = signed_root(around @ counts[0], around @ counts.sum(axis=0), shares[0])
            moved |= np.abs(score) > _MOVED_SCORE
            steady = counts[:, ~moved].sum(axis=1)
            # Where most of the city moved, there is no telling which part is the usual one.
            if mass[~moved].sum() > 0.25 * mass.sum() and steady.all():
                kept = steady
    return kept[1:] / kept[0]


def _scatter(baseline: Floats, levels: Floats) -> Floats:
    """Pearson's χ² a degree of freedom at each site; 0 where there are no events."""
    expected = np.maximum(levels[:, None] / levels.sum() * baseline.sum(axis=0), 1e-12)
    return ((baseline - expected) ** 2 / expected).sum(axis=0) / (len(levels) - 1)


def _dispersion(baseline: Floats, levels: Floats, observed: Floats) -> Floats:
    """The citywide law φ = a + b·mean: a for events that come in groups, b for rates that wander."""
    total, freedom = baseline.sum(axis=0), len(levels) - 1
    # A site with two or three events cannot show a group of them, so it would hide the effect.
    telling = total >= (5 if (total >= 5).sum() >= 10 * _ENOUGH_SITES else 2)
    if telling.sum() < _ENOUGH_SITES:
        return np.ones(len(total))
    scatter, mean = _scatter(baseline, levels)[telling], total[telling] / len(levels)
    ceiling = chdtri(freedom, 0.001) / freedom
    a, b = max(1.0, float(np.median(scatter))), 0.0
    for _ in range(8):
        fitted = a + b * mean
        # Relative errors, with the wildest sites capped.
        design, target = np.column_stack([1 / fitted, mean / fitted]), np.minimum(scatter / fitted, ceiling)
        a, b = np.linalg.lstsq(design, target, rcond=None)[0]
        if b < 0:
            a, b = max(1.0, design[:, 0] @ target / (design[:, 0] ** 2).sum()), 0.0
        elif a < 1:
            a, b = 1.0, max(0.0, design[:, 1] @ (target - design[:, 0]) / (design[:, 1] ** 2).sum())
    # The mean includes the window: a weight that rose as the baseline fell would favour rises.
    return a + b * (total + observed) / (1 + levels.sum()) * levels.mean()


def _with_own_record(baseline: Floats, levels: Floats, observed: Floats) -> Floats:
    """Raise the dispersion of busy sites that have been more erratic than the law allows."""
    law, freedom = _dispersion(baseline, levels, observed), len(levels) - 1
    own = (PRIOR_WEEKS * law + freedom * _scatter(baseline, levels)) / (PRIOR_WEEKS + freedom)
    return np.where(baseline.mean(axis=0) >= 2, np.maximum(law, own), law)


def _tamed(
    baseline: Floats, levels: Floats, dispersion: Floats, neighbourhoods: list[sparse.csr_array]
) -> Floats:
    """Replace site-weeks that are far from the other weeks, alone or together with the sites around them."""
    if len(levels) < 4:
        return baseline
    # Bursts go first: beside one, every ordinary week looks like a closure.
    for sign in (1, -1):
        wild = np.zeros(baseline.shape, bool)
        for around in neighbourhoods:
            pooled, variance = (around @ baseline.T).T, around @ (dispersion * baseline.sum(axis=0))
            wild |= _outliers(pooled * pooled.sum(axis=0) / np.maximum(variance, 1e-12), levels, sign)
        wild &= sign * (baseline / levels[:, None] - baseline.sum(axis=0) / levels.sum()) > 0
        rate = (baseline * ~wild).sum(axis=0) / np.maximum(levels @ ~wild, 1e-12)
        baseline = np.where(wild, levels[:, None] * rate, baseline)
    return baseline


def _outliers(counts: Floats, levels: Floats, sign: int) -> Bools:
    """Weeks far above (+1) or below (-1) the rest, with room for two such weeks in eight."""
    rank = np.argsort(np.argsort(-sign * counts / levels[:, None], axis=0, kind="stable"), axis=0)
    suspect = rank < len(levels) // 4
    rest, exposure = (counts * ~suspect).sum(axis=0), levels @ ~suspect
    score = signed_root(counts, counts + rest, levels[:, None] / (levels[:, None] + exposure))
    ratio = (counts / levels[:, None] + 1e-9) / (rest / exposure + 1e-9)
    return suspect & (sign * score > _WILD_SCORE) & (ratio**sign > _WILD_FACTOR)
