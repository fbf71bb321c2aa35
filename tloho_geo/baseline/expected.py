"""A window's expected counts with their noise: all that the later stages know of the baseline."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.special import kl_div

from tloho_geo.baseline.area import LEAST_WANDER
from tloho_geo.baseline.kernels.cells import MASKED, UNREAD, USED
from tloho_geo.baseline.kernels.deviance import MOST_WANDER, NOTABLE, Dispersion, over, strength, with_upset
from tloho_geo.baseline.model import Baseline, Options, Panel, fit_baseline
from tloho_geo.support.arrays import Bools, Floats, Ints

_MOVED = 3.0  # standard errors, as for any outlier
_LEAST_ERROR = 0.01  # no baseline is taken to be worth more than a hundred weeks
_MEAN_BITS, _WANDER_BITS = 14, 4  # kept of each number, so that a scan's hundreds of windows save small


@dataclass(frozen=True, eq=False)
class Expected:
    """By junction or by site. None of the window's own counts went into it, but for the area's level."""

    mean: Floats  # over the steps that have a reading; 0 where there is nothing to compare
    wander: Floats
    wander_error: Floats
    groups: float
    shared: Floats  # (2, sizes): sites in a set, and the wander that they share
    unevenness: float
    upset: float  # the squared log of the area's count over its usual one
    error: float  # the variance of the mean over that of a count: 1/8 for a mean of eight weeks
    levels: Floats  # (weeks,) the area's level in each comparison week, over that in the window
    area: float  # the area's usual total
    masked: int = 0  # site-weeks of the comparison that hold an outlier
    weeks: float = 1.0  # the window's length

    def dispersion(self, sites: Ints) -> Dispersion:
        """Of these sites' total."""
        squares = ((self.mean[sites] + 1e-12) / (self.mean[sites] + 1e-12).sum()) ** 2
        shared = np.interp(np.log(max(len(sites), 1)), np.log(self.shared[0]), self.shared[1])
        wander, error = squares @ self.wander[sites] + shared, squares @ self.wander_error[sites]
        return Dispersion(self.groups, wander, error, self.unevenness)

    @property
    def all_wander(self) -> Floats:
        """Each site's `with_upset`."""
        part = with_upset(MOST_WANDER, 0.0, self.error, self.upset) / MOST_WANDER
        return np.minimum(self.wander + self.unevenness * self.upset, MOST_WANDER) * part

    def strength(self, observed: Floats, sites: Ints) -> float:
        """Signed. `observed` is every site's count."""
        count, mean = float(observed[sites].sum()), float(self.mean[sites].sum())
        return strength(count, mean, self.dispersion(sites), self.error, self.upset, NOTABLE, self.weeks)

    def pooled(self, site_of: Ints) -> "Expected":
        mean, weight = np.bincount(site_of, self.mean), self.mean + 1e-12
        wander, error = (
            np.bincount(site_of, each * weight) / np.bincount(site_of, weight)
            for each in (self.wander, self.wander_error)
        )
        return replace(self, mean=mean.astype(float), wander=wander, wander_error=error)

    def shared_out(self, site_of: Ints, share: Floats) -> "Expected":
        """By junction, each with this share of its site's mean."""
        wander, error = (_rounded(each[site_of], _WANDER_BITS) for each in (self.wander, self.wander_error))
        return replace(
            self, mean=_rounded(self.mean[site_of] * share, _MEAN_BITS), wander=wander, wander_error=error
        )


def expected_in(
    baseline: Baseline, adjacency: sparse.csr_array, start: int, end: int, others: list[tuple[int, int]]
) -> Expected:
    """By site, for some steps. `others` are those of the comparison weeks."""
    sites, noise = baseline.sites, baseline.sites.noise
    cells, terms = sites.held_out(start, end), noise.of_sites(end - start)
    error, upset = over(sites.uncertainty, start, end)
    own, *levels = (
        float(np.ptp(sites.uncertainty.weight[[low, high]])) for low, high in [(start, end), *others]
    )
    expected = Expected(
        mean=cells.sum(axis=1, dtype=float),
        wander=terms[:, 1],
        wander_error=terms[:, 2],
        groups=float(terms[0, 0]),
        shared=np.array([noise.sizes, noise.shared_by(noise.sizes, end - start)]),
        unevenness=float(terms[0, 3]),
        upset=upset,
        error=max(error, _LEAST_ERROR),
        levels=np.maximum(np.array(levels) / max(own, 1e-12), 1e-6),
        area=float(baseline.area_usual(start, end, cells).sum()),
        masked=sum(int((sites.cells.state[:, low:high] == MASKED).any(axis=1).sum()) for low, high in others),
        weeks=(end - start) / sites.cycle,
    )
    # On an excluded date the area's level is that of every cell.
    used = (sites.cells.state[:, start:end] == sites.unmasked[:, start:end].max(axis=0)) & (cells > 0)
    sums = ((each * used).sum(axis=1, dtype=float) for each in (sites.cells.counts[:, start:end], cells))
    prior = 1 / max(baseline.area.noise.of_sites(end - start)[0, 1], LEAST_WANDER)
    factor = _steady_level(expected, next(sums), next(sums), adjacency, prior)
    return replace(expected, mean=expected.mean * factor, levels=expected.levels / factor)


def _steady_level(
    noise: Expected, counts: Floats, mean: Floats, adjacency: sparse.csr_array, prior: float
) -> float:
    """The area's level without the neighbourhoods that moved, over that with them. Mostly 1.

    A change too faint for the model to mask is still part of the area's level. Among a few dozen places that
    would hide a fifth of it. `prior` is the events that hold the level to its usual one.
    """
    scale = 1 / ((noise.groups + noise.all_wander * mean) * (1 + noise.error))
    sums, around = np.column_stack([counts * scale, mean * scale]), adjacency + sparse.eye_array(len(mean))
    moved, whole, factor = np.zeros(len(mean), bool), sums.sum(axis=0) + prior, 1.0
    for near in (around, (around @ around).astype(bool).astype(float)):
        seen, due = (near @ sums * [1, factor]).T
        moved |= near @ (2 * kl_div(seen, due) > _MOVED**2) > 0  # Poisson's deviance
        steady = sums[~moved].sum(axis=0)
        if steady[1] > sums[:, 1].sum() / 2:  # else there is no telling which part is the usual one
            factor = float((steady[0] + prior) / (steady[1] + prior) * whole[1] / whole[0])
    return factor


def expected_from_weeks(counts: Floats, adjacency: sparse.csr_array, unread: Bools | None = None) -> Expected:
    """The same model where only a window's (1 + weeks, sites) counts are at hand, its own first."""
    state = np.where(np.zeros(counts.shape, bool) if unread is None else unread, UNREAD, USED)
    cells = np.ascontiguousarray(counts.T, np.float32), np.ascontiguousarray(state.T, np.uint8)
    panel = Panel(*cells, 1, 1, np.zeros(len(counts), bool))
    baseline = fit_baseline(panel, adjacency, Options(weeks=len(counts) - 1, steady=True))
    expected = expected_in(baseline, adjacency, 0, 1, [(week, week + 1) for week in range(1, len(counts))])
    return replace(expected, mean=expected.mean * counts.any(axis=0))


def _rounded(values: Floats, bits: int) -> Floats:
    mantissa, exponent = np.frexp(values.astype(np.float32))
    return np.asarray(np.ldexp(np.round(mantissa * 2**bits) / 2**bits, exponent), float)
