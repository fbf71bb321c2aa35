"""The shapes that one window's counts point to, strongest first."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tloho_geo.baseline.signal import signed_root
from tloho_geo.screening.evidence import DROP, NOTHING, RISE, Counts, masses, membership
from tloho_geo.screening.shapes import Shapes
from tloho_geo.support.arrays import Bools, Floats, Ints

MOST_CANDIDATES = 40  # bounds the graph that is fitted, on a day when everything moved
REACH = 6  # links from a known change at which the shapes that touch it may start
_NEGLIGIBLE = 12.0  # log Bayes factors this far under the best
_FAINT_MEMBER = 0.05  # of the highest chance of belonging; less cannot tip an outline
# In log likelihood, of which chance gives a shape's best core about 4. A closed route is seldom two things.
_CORE_GAIN = {RISE: 7.0, DROP: 14.0}
_CORE_FACTOR = 2.0  # times the rest's ratio; with less, a crowd would lose its own fringe


@dataclass(frozen=True, eq=False)
class Candidate:
    sign: int  # +1 for a rise, -1 for a drop
    evidence: float  # the log Bayes factor
    sites: Ints
    chance: Floats  # each one's probability of belonging
    p_value: float | None = None  # of its window; None where a search through time led to it

    @property
    def outline(self) -> Ints:
        return self.sites[self.chance >= self.chance.max() / 2]


def find_candidates(shapes: Shapes, counts: Counts, mass: Floats, least: Floats) -> Iterator[Candidate]:
    """Take out the best shape and look again, until none reaches `least`, which is by direction.

    `mass` is every site's, from `masses`.
    """
    counts, mass = counts._replace(sums=counts.sums.copy()), mass.copy()
    stale, taken = np.zeros(shapes.size, bool), 0
    # Crowds go first: beside one, a route could gain by passing through.
    for way in (RISE, DROP):
        while taken < 2 * MOST_CANDIDATES:
            # Taking a shape out seldom raises another, so only what could still lead is weighed again.
            while (
                due := stale
                & (mass[:, way] > max(mass[:, way].max() - _NEGLIGIBLE, least[way] - _NEGLIGIBLE / 2))
            ).any():
                mass[due], stale[due] = masses(shapes, counts, np.flatnonzero(due)), False
            if np.logaddexp.reduce(mass[:, way]) < least[way]:
                break
            found = _best_anywhere(shapes, counts, mass[:, way], way)
            if found.evidence >= least[way]:
                yield found
            elif found.evidence < least[way] - 2:  # the total was many specks together
                break
            counts.sums[found.outline], stale[:] = 0, True
            taken += 1


def _best_anywhere(shapes: Shapes, counts: Counts, mass: Floats, way: int) -> Candidate:
    """The posterior of the shapes that overlap the best one."""
    everywhere, best = np.ones(shapes.size, bool), np.array([mass.argmax()])
    seed = membership(shapes, counts, best, everywhere, way, mass.max())[1]
    anchors = np.flatnonzero(mass > mass.max() - _NEGLIGIBLE)
    return _posterior(shapes, counts, anchors, seed >= seed.max() / 2, way, mass.max())


def best_touching(shapes: Shapes, counts: Counts, anchors: Ints, touch: Bools, way: int) -> Candidate | None:
    """The posterior of the shapes from `anchors` that touch some sites. None if none is worth weighing."""
    mass = masses(shapes, counts, anchors, touch, way)[:, way]
    if mass.max() <= NOTHING:
        return None
    return _posterior(shapes, counts, anchors[mass > mass.max() - _NEGLIGIBLE], touch, way, mass.max())


def _posterior(
    shapes: Shapes, counts: Counts, anchors: Ints, touch: Bools, way: int, top: float
) -> Candidate:
    evidence, chance = membership(shapes, counts, anchors, touch, way, top)
    sites = np.flatnonzero(chance >= _FAINT_MEMBER * chance.max())
    found = Candidate(1 if way == RISE else -1, evidence, sites, chance[sites])
    core = _core(shapes, counts, found.outline, way)
    return found if core is None else Candidate(found.sign, evidence, core, np.ones(len(core)))


def _core(shapes: Shapes, counts: Counts, outline: Ints, way: int) -> Ints | None:
    """A compact part that moved far more than the rest. One shape over two crowds has such a part."""
    inside = np.zeros(shapes.size + 1, bool)
    inside[outline] = True
    rows = shapes.nearest[outline]
    part = (counts.sums[rows] * inside[rows][..., None]).cumsum(axis=1)
    whole = counts.sums[outline].sum(axis=0)
    rest = np.maximum(whole - part, 0)
    pooled = float(np.clip(whole[1] / max(whole[0], 1e-9), 1e-9, 1 - 1e-9))
    gain = sum(signed_root(each[..., 1], each[..., 0], pooled) ** 2 for each in (part, rest)) / 2
    odds = [(each[..., 1] + 0.5) / (each[..., 0] - each[..., 1] + 0.5) for each in (part, rest)]
    gain = np.where(odds[way] > _CORE_FACTOR * odds[1 - way], gain, 0)
    centre, size = np.unravel_index(gain.argmax(), gain.shape)
    core = rows[centre, : size + 1]
    return np.sort(core[inside[core]]) if gain.max() > _CORE_GAIN[way] else None
