"""From a grid to the changes that chance does not explain: where, and from when to when."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tloho_geo.baseline.grid import Grid
from tloho_geo.baseline.noise import Noise
from tloho_geo.screening.candidates import REACH, best_touching
from tloho_geo.screening.districts import grown
from tloho_geo.screening.evidence import DROP, RISE, counts_of
from tloho_geo.screening.shapes import Shapes
from tloho_geo.screening.spacetime import LENGTH, SHAPE, START, STRENGTH, WAY, Plan, running_sums, search
from tloho_geo.screening.timing import Timing, time_change
from tloho_geo.support.arrays import Bools, Floats, Ints

_RISE_ROUNDS, _DROP_ROUNDS = 4, 2
_MOST_A_ROUND = 1500
_BORROWED_EVENTS = 3.0  # how far a place's rhythm is drawn towards the city's
_OUTLINE_DOUBT = 1.6  # the outline and the usual counts are estimates too, and were chosen to fit
_WIDEST_MARGIN = 240  # steps


@dataclass(frozen=True, eq=False)
class Sighting:
    sign: int
    sites: Ints
    timing: Timing
    strength: float
    effect: float  # the log ratio


@dataclass(frozen=True, eq=False)
class Search:
    """One grid's search. Each sighting is taken out of the grid, so that no baseline is polluted by it."""

    grid: Grid
    noise: Noise
    shapes: Shapes
    members: sparse.csr_array
    adjacency: sparse.csr_array
    level: float

    def run(self, plan: Plan, least: Floats, tick: Callable[[float], None]) -> Iterator[Sighting]:
        """Rises first: until a venue's bursts are out of its baseline, its idle days look like drops."""
        grid, way, rounds, members = self.grid, RISE, 0, self.members
        while True:
            tick((way * _RISE_ROUNDS + rounds) / (_RISE_ROUNDS + _DROP_ROUNDS))
            wanted = np.where(np.arange(2) == way, least, np.inf)
            hits = search(
                running_sums(grid.seen, grid.expected, grid.totals), members, self.noise, plan, wanted
            )
            found = list(self._take(hits, members))
            yield from found
            rounds += 1
            if found:
                grid.refresh(float(np.median(self.noise.at(grid.a_day))))
                touched = np.zeros(self.shapes.size)
                touched[np.concatenate([each.sites for each in found])] = 1
                members = self.members[self.members @ (touched + self.adjacency @ touched) > 0]
            if not found or rounds == (_RISE_ROUNDS, _DROP_ROUNDS)[way]:
                if way == DROP:
                    return
                way, rounds, members = DROP, 0, self.members

    def series(self, sites: Ints, start: int, end: int) -> tuple[Floats, Floats]:
        """Some sites' counts by step, and what the other weeks make usual. Nothing where a finding lies."""
        grid, steps = self.grid, np.arange(start, end)
        usable = (grid.exposure[sites] * grid.free[sites]) * grid.level
        seen = grid.counts[sites] * (usable > 0)
        rhythm = grid.totals.sum(axis=0) / np.maximum(grid.level.sum(axis=0), 1e-9)
        mass = seen.sum(axis=(1, 2)) + 0.5 / len(sites)
        # A site counts by its mass, so that taking out a silent one changes nothing.
        exposure = (
            np.tensordot(mass / np.maximum((usable * rhythm).sum(axis=(1, 2)), 1e-9), usable, 1) * rhythm
        )
        counts, own = seen.sum(axis=0), (steps // grid.cycle, steps % grid.cycle)
        others = [np.maximum(each.sum(axis=0)[own[1]] - each[own], 0) for each in (counts, exposure)]
        overall = (counts.sum() - counts[own].sum() + 0.5) / max(exposure.sum() - exposure[own].sum(), 1e-9)
        return counts[own], exposure[own] * (others[0] + _BORROWED_EVENTS) / (
            others[1] + _BORROWED_EVENTS / overall
        )

    def stretch(
        self, start: int, end: int, sites: Ints | slice = slice(None)
    ) -> tuple[Floats, Floats, Floats]:
        """By site: counts, expected counts, and totals over the same times of every week."""
        grid = self.grid
        slots = np.arange(start, min(end, start + grid.cycle)) % grid.cycle
        seen, due = (
            grid.flat(each)[sites, start:end].sum(axis=1, dtype=float) for each in (grid.seen, grid.expected)
        )
        return seen, due, grid.totals[sites][:, slots].sum(axis=1, dtype=float)

    def _take(self, hits: Floats, members: sparse.csr_array) -> Iterator[Sighting]:
        hits = hits[np.argsort(-hits[:, STRENGTH], kind="stable")]
        shape, start, length = (hits[:, column].astype(int) for column in (SHAPE, START, LENGTH))
        alive, holders = np.ones(len(hits), bool), members.T.tocsr()
        for _ in range(_MOST_A_ROUND):
            if not alive.any():
                return
            top = int(alive.argmax())
            sites = members.indices[members.indptr[shape[top]] : members.indptr[shape[top] + 1]]
            found = self._refine(sites, int(start[top]), int(start[top] + length[top]), hits[top])
            around = np.flatnonzero(self.around(found.sites, 1 if len(self.grid.seen) > 500 else 0))
            low, high = found.timing[:2]
            self.grid.flat(self.grid.free)[around, low:high] = False
            near = np.zeros(members.shape[0], bool)
            near[holders[np.union1d(around, sites)].indices] = True
            # What overlaps it is judged again in the next round, without it.
            alive &= ~(
                near[shape] & (start < max(high, start[top] + 1)) & (start + length > min(low, start[top]))
            )
            alive[top] = False
            yield found

    def _refine(self, sites: Ints, start: int, end: int, hit: Floats) -> Sighting:
        """The best hours for the shape, the best shape for those hours, and the best hours for that."""
        way = int(hit[WAY])
        sign = 1 if way == RISE else -1
        timing = self._time(sites, start, end, sign)
        anchors = np.flatnonzero(self.around(sites, REACH))
        seen, due, trials = self.stretch(*timing[:2], anchors)
        share = float(np.clip(due.sum() / max(trials.sum(), 1e-9), 1e-3, 0.5))
        # Each site's other weeks are rescaled to one common share.
        others = (trials - seen) * due / np.maximum(trials - due, 1e-9) * (1 - share) / share
        dispersion = self.noise.groups + self.noise.at(timing.end - timing.start)[anchors] * due
        sums = np.zeros((2, self.shapes.size))
        sums[:, anchors] = seen / dispersion, (seen + others) / dispersion
        counts = counts_of(
            sums[0], sums[1], share, max(self.grid.totals[anchors].sum() / self.grid.totals.sum(), 1e-9)
        )
        if best := best_touching(self.shapes, counts, anchors, self.around(sites, 0), way):
            telling = best.outline[sums[1, best.outline] > 0]
            sites = telling if len(telling) else sites
            timing = self._time(sites, *timing[:2], sign)
        got, usual = (float(each.sum()) + 0.5 for each in self.series(sites, *timing[:2]))
        return Sighting(sign, sites, timing, float(hit[STRENGTH]), float(np.log(got / usual)))

    def _time(self, sites: Ints, start: int, end: int, sign: int) -> Timing:
        margin = min(max(end - start, self.grid.a_day // 2, 3), _WIDEST_MARGIN)
        known = np.flatnonzero(self.grid.known)
        low, high = (
            min(max(start - margin, int(known[0])), start),
            max(min(end + margin, int(known[-1]) + 1), end),
        )
        dispersion = self.noise.of_sum(sites, self.stretch(start, end, sites)[1] / (end - start), 1)
        seen, usual = self.series(sites, low, high)
        return time_change(
            seen, usual, sign, (start - low, end - low), dispersion * _OUTLINE_DOUBT, self.level
        ).shifted(low)

    def around(self, sites: Ints, links: int) -> Bools:
        inside = np.zeros(self.shapes.size, bool)
        inside[sites] = True
        return grown(inside, self.adjacency, links)
