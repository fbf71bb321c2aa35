"""One frame's search, as a task that any process can run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tloho_geo.baseline.baselines import FrameModel
from tloho_geo.baseline.change_points import LONGEST_BURST
from tloho_geo.baseline.kernels.deviance import NOTABLE
from tloho_geo.baseline.rows import Rows
from tloho_geo.baseline.span import Window
from tloho_geo.findings.leads import Lead
from tloho_geo.runs.terrain import Terrain
from tloho_geo.runs.workers.tasks import Answer, City
from tloho_geo.screening.catalogue import catalogue
from tloho_geo.screening.null import Tail
from tloho_geo.screening.plain_counts import is_borne_out
from tloho_geo.screening.search import FLOORS, Hit, Search
from tloho_geo.screening.shapes import ladder
from tloho_geo.screening.spacetime import Plan
from tloho_geo.support.arrays import Ints
from tloho_geo.support.progress import Progress

MISSES = 3  # shown where nothing was found: more would read as a list of findings
_LENGTHS = 1.45  # each length tried over the last, so that the nearest keeps nine tenths of a strength
_SURE = 1e-6  # a closer look undoes no such p-value
_NEARLY = 0.6  # below the simulation's floors, so that even a quiet search has three misses
_AREA_SHARE = 0.5  # of a family's false alarms: the area is one series, so its noise is the least known
_OTHER_STRETCHES = 5  # as long as the longest one tried must fit in a frame beside it


@dataclass(frozen=True, eq=False)
class Searched:
    """A frame's outcome."""

    window: Window
    tails: tuple[Tail, ...] = ()  # local rises and drops, then the area's; none if too few weeks have events
    longest: int = 0  # minutes
    local: tuple[Lead, ...] = ()
    area: tuple[Lead, ...] = ()
    misses: tuple[Lead, ...] = ()  # the strongest that fell short, where few passed
    status: str = "analysed"


def is_eventful(leads: Sequence[Lead]) -> bool:
    """Whether some of them will surely be told."""
    return len(leads) > MISSES or any(each.p_value < _SURE for each in leads)


class SearchTask(NamedTuple):
    model: FrameModel
    window: Window  # the starts that are tried
    share: float  # of the whole run's time
    misses: bool = True  # whether they may be wanted, which they are only if nothing at all is found

    def run(self, city: City, progress: Progress) -> Answer:
        progress("Measuring what is usual", None)
        baseline, terrain = self.model.baseline, Terrain(city.network, self.model.sites)
        if not (mass := baseline.sites.expected.sum(axis=1, dtype=float)).any():
            return Answer(Searched(self.window))
        notable, level = min(1 + city.study.min_effect, NOTABLE), city.study.level
        shapes, plan = terrain.shapes, self._plan(baseline.sites, notable)
        searches = (
            Search(baseline.sites, catalogue(shapes, mass), plan, level, shapes, terrain.adjacency),
            Search(
                baseline.area, sparse.eye_array(1, format="csr"), self._plan(baseline.area, notable), level
            ),
        )
        progress("Simulating weeks in which nothing happens", None)
        tails = searches[0].tails(self.share), searches[1].tails(self.share * _AREA_SHARE)
        local, area = (
            tuple(self._leads(search, own, np.array([each.threshold for each in own]), progress))
            for search, own in zip(searches, tails, strict=True)
        )
        misses: list[Lead] = []
        wanted = self.misses and not is_eventful((*local, *area))
        for search, own in zip(searches, tails, strict=True) if wanted else ():
            search.plan = search.plan._replace(notable=1.0)  # steady data may have no change of that size
            misses += islice(self._leads(search, own, FLOORS - _NEARLY, progress, notable), MISSES)
        clock = self.model.clock
        longest = (clock.moment(int(plan.lengths[-1])) - clock.origin) // timedelta(minutes=1)
        searched = Searched(self.window, (*tails[0], *tails[1]), longest, local, area, tuple(misses))
        return Answer(searched, baseline)

    def _plan(self, rows: Rows, notable: float) -> Plan:
        steps, (first, last) = rows.expected.shape[1], self.model.clock.steps_of(self.window)
        longest = max(min(LONGEST_BURST * rows.cycle, steps // (_OTHER_STRETCHES + 1)), 1)
        starts = max(first, 0), min(max(last, first + 1), steps)
        return Plan(ladder(longest, _LENGTHS), *starts, rows.cells.a_day, rows.uncertainty, notable)

    def _leads(
        self,
        search: Search,
        tails: tuple[Tail, Tail],
        least: np.ndarray,
        progress: Progress,
        notable: float = 0,
    ) -> Iterator[Lead]:
        """With `notable`, their p-value is that of going beyond that change."""
        for hit in search.run(least, lambda done: progress("Searching", done)):
            if not is_borne_out(search.rows, hit, search.plan.notable):
                continue
            strength = (
                abs(search.rows.strength(hit.sites, *hit.timing[:2], notable)) if notable else hit.strength
            )
            yield self._lead(search, hit, tails[hit.sign < 0].p_value(strength))

    def _lead(self, search: Search, hit: Hit, p_value: float) -> Lead:
        clock, timing = self.model.clock, hit.timing
        # A change begins within a step, not on its stroke; but a date is a date.
        blur = (clock.moment(1) - clock.origin) / 2 * (clock.a_day > 1)
        starts, ends = (clock.window(*timing[k : k + 2]) for k in (2, 4))
        sites = hit.sites if search.shapes else hit.sites[:0]
        return Lead(
            sign=hit.sign,
            junctions=self._junctions(sites),
            around=self._junctions(np.flatnonzero(search.around(sites, 2 * search.is_fine))),
            window=clock.window(timing.start, timing.end),
            starts=Window(starts.start - blur, starts.end + blur),
            ends=Window(ends.start - blur, ends.end + blur),
            effect=hit.effect,
            strength=hit.strength,
            p_value=p_value,
        )

    def _junctions(self, sites: Ints) -> Ints:
        return np.flatnonzero(np.isin(self.model.sites.of_junction, sites) & self.model.sites.near)
