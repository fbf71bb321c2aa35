"""The changes in a baseline's rows that chance does not explain: where, and from when to when."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from tloho_geo.baseline.kernels.cells import USED
from tloho_geo.baseline.kernels.deviance import over
from tloho_geo.baseline.rows import Rows
from tloho_geo.screening.candidates import REACH, best_touching
from tloho_geo.screening.districts import grown
from tloho_geo.screening.evidence import RISE, counts_of
from tloho_geo.screening.null import Tail, simulate
from tloho_geo.screening.shapes import Shapes
from tloho_geo.screening.spacetime import (
    LENGTH,
    SHAPE,
    START,
    STRENGTH,
    WAY,
    Plan,
    Spread,
    running_sums,
    search,
)
from tloho_geo.screening.timing import Timing, time_change
from tloho_geo.support.arrays import Bools, Floats, Ints

FLOORS = np.array([3.7, 3.2])  # of a rise and a drop: weaker maxima tell nothing of the tail
_ROUNDS = 4  # of judging again what overlaps a hit: a gala in a fair in a wet week takes three
_MOST_A_ROUND = 1500  # bounds the time on data that are all bursts; the strongest go first
# Shapes × steps that take about a second; and runs, of which ten fix the threshold to about 0.1.
_SIMULATED_CELLS, _MOST_SIMULATIONS = 4e7, 10
_AREA_COPIES = 50  # one row is cheap to simulate, and alone gives too few maxima
_OUTLINE_DOUBT = 1.6  # the outline and the usual counts are estimates too, and were chosen to fit
_WIDEST_MARGIN = 240  # steps on each side in which a start or an end is sought; the cost is its square
_FINE_SITES = 500  # in a larger network, a crowd spills onto the next junctions


@dataclass(frozen=True, eq=False)
class Hit:
    sign: int
    sites: Ints
    timing: Timing
    strength: float
    effect: float  # the log ratio


@dataclass(eq=False)
class Search:
    """Of the sites, by `shapes`; or, without them, of the area's one row."""

    rows: Rows
    members: sparse.csr_array
    plan: Plan
    level: float
    shapes: Shapes | None = None
    adjacency: sparse.csr_array = field(default_factory=lambda: sparse.csr_array((1, 1)))

    def __post_init__(self) -> None:
        """A hit's cells are emptied in both of these."""
        self.expected = self.rows.expected * (self.rows.unmasked == USED)
        self.counts = self.rows.cells.counts * (self.expected > 0)

    @cached_property
    def _spread(self) -> Spread:
        noise, lengths, mass = self.rows.noise, self.plan.lengths, self.expected.sum(axis=1, dtype=float)
        return Spread(
            np.stack([noise.of_sets(self.members, mass, each) for each in lengths], 1),
            np.stack([noise.shared_by(np.diff(self.members.indptr), each) for each in lengths], 1),
            np.array([noise.of_sites(each) for each in lengths]),
        )

    def tails(self, share: float) -> tuple[Tail, Tail]:
        """Of rises and of drops, by searching simulated counts. `share` is this frame's of a run."""
        rng = np.random.default_rng(0)  # not the study's: what is found must not hang on its seed
        expected, members, known = self.expected, self.members, [1, 1, 0, 1]  # its wander has no error
        spread = self._spread._replace(shapes=self._spread.shapes * known, sites=self._spread.sites * known)
        times = int(np.clip(_SIMULATED_CELLS / members.shape[0] / expected.shape[1], 1, _MOST_SIMULATIONS))
        copies = 1 if self.shapes else _AREA_COPIES
        if not self.shapes:
            expected, spread = expected.repeat(copies, axis=0), spread.of(np.zeros(copies, int))
            members, times = sparse.eye_array(copies, format="csr"), 1
        tops = np.zeros((2, times * copies, expected.shape[1] // self.plan.a_day))
        for time in range(times):
            sums = running_sums(simulate(self.rows, expected, rng), expected, self.plan.lengths[-1])
            hits = search(sums, members, spread, self.plan, FLOORS)
            way, shape, start = hits[:, [WAY, SHAPE, START]].astype(int).T
            where: Any = way, time if self.shapes else shape, start // self.plan.a_day
            np.maximum.at(tops, where, hits[:, STRENGTH])
        rise, drop = (
            Tail.of(top[top > 0], floor, times * copies * share)
            for top, floor in zip(tops, FLOORS, strict=True)
        )
        return rise, drop

    def run(self, least: Floats, tick: Callable[[float], None]) -> Iterator[Hit]:
        """Those beyond the `least` strength of their direction, the strongest first in each round."""
        tried = np.arange(self.members.shape[0])
        for turn in range(_ROUNDS):
            tick(turn / _ROUNDS)
            sums, members = (
                running_sums(self.counts, self.expected, self.plan.lengths[-1]),
                self.members[tried],
            )
            touched = np.zeros(len(self.counts))
            for hit in self._take(search(sums, members, self._spread.of(tried), self.plan, least), members):
                touched[hit.sites] = 1
                yield hit
            tried = np.flatnonzero(self.members @ (touched + self.adjacency @ touched))
            if not len(tried):
                return

    @property
    def is_fine(self) -> bool:
        return len(self.counts) > _FINE_SITES

    def around(self, sites: Ints, links: int) -> Bools:
        inside = np.zeros(len(self.counts), bool)
        inside[sites] = True
        return grown(inside, self.adjacency, links)

    def _take(self, hits: Floats, members: sparse.csr_array) -> Iterator[Hit]:
        hits = hits[np.argsort(-hits[:, STRENGTH], kind="stable")]
        shape, start, length = (hits[:, column].astype(int) for column in (SHAPE, START, LENGTH))
        holders = members.T.tocsr()
        for _ in range(_MOST_A_ROUND):
            if not len(hits):
                return
            sites = members.indices[members.indptr[shape[0]] : members.indptr[shape[0] + 1]]
            found = self._refine(sites, int(start[0]), int(start[0] + length[0]), hits[0])
            around = np.flatnonzero(self.around(found.sites, int(self.is_fine)))
            low, high = found.timing[:2]
            self.counts[around, low:high] = self.expected[around, low:high] = 0
            near = np.zeros(members.shape[0], bool)
            near[holders[np.union1d(around, sites)].indices] = True
            apart = ~near[shape] | (start >= max(high, start[0] + 1)) | (start + length <= min(low, start[0]))
            apart[0] = False
            hits, shape, start, length = hits[apart], shape[apart], start[apart], length[apart]
            yield found

    def _refine(self, sites: Ints, start: int, end: int, hit: Floats) -> Hit:
        """The best hours for the shape, the best shape for those hours, and the best hours for that."""
        way = int(hit[WAY])
        sign = 1 if way == RISE else -1
        timing = self._time(sites, start, end, sign)
        if self.shapes:
            sites = self._outline(self.shapes, sites, *timing[:2], way)
            timing = self._time(sites, *timing[:2], sign)
        count, mean = (
            float(each[sites, timing.start : timing.end].sum()) + 0.5 for each in (self.counts, self.expected)
        )
        return Hit(sign, sites, timing, float(hit[STRENGTH]), float(np.log(count / mean)))

    def _outline(self, shapes: Shapes, sites: Ints, start: int, end: int, way: int) -> Ints:
        anchors = np.flatnonzero(self.around(sites, REACH))
        count, mean = (
            each[anchors, start:end].sum(axis=1, dtype=float) for each in (self.counts, self.expected)
        )
        error, upset = over(self.plan.uncertainty, start, end)
        error, terms = max(error, 1e-3), self.rows.noise.of_sites(end - start)[anchors]
        dispersion = terms[:, 0] + (terms[:, 1] + terms[:, 3] * upset) * mean
        sums = np.zeros((2, shapes.size))
        sums[:, anchors] = count / dispersion, (count + mean / error) / dispersion
        held = self.rows.level[anchors].sum() / self.rows.level.sum()
        counts = counts_of(sums[0], sums[1], error / (1 + error), max(held, 1e-9), self.plan.notable - 1)
        best = best_touching(shapes, counts, anchors, self.around(sites, 0), way)
        telling = best.outline[sums[1, best.outline] > 0] if best else sites
        return telling if len(telling) else sites

    def _time(self, sites: Ints, start: int, end: int, sign: int) -> Timing:
        # Its own length again, or half a day, within which a start and an end are sought.
        margin = min(max(end - start, self.plan.a_day // 2, 3), _WIDEST_MARGIN)
        low, high = max(start - margin, 0), min(end + margin, self.counts.shape[1])
        mass = self.expected[sites, start:end].sum(axis=1, dtype=float)
        groups, wander = self.rows.noise.of_set(sites, mass, 1)[:2]
        dispersion = (groups + wander * mass.sum() / (end - start)) * _OUTLINE_DOUBT
        count, mean = (
            each[sites, low:high].sum(axis=0, dtype=float) for each in (self.counts, self.expected)
        )
        found = time_change(count, mean, sign, (start - low, end - low), dispersion, self.level).shifted(low)
        at_edge = (0 < low == found.start) or (found.end == high < self.counts.shape[1])
        longest = max(self.plan.lengths[-1], min(self.counts.shape[1] // 2, _WIDEST_MARGIN))
        if at_edge and end - start < found.end - found.start <= longest:
            return self._time(sites, found.start, found.end, sign)
        return found
