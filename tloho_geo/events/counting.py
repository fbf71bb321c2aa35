"""The one pass over an input, from its plan to counts by minute and junction, and all that it shows."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from tloho_geo.events import misses, understanding
from tloho_geo.events.checks.report import Report
from tloho_geo.events.checks.survey import Survey
from tloho_geo.events.cleaning import Events, clean_batches
from tloho_geo.events.leaving_out import mixed
from tloho_geo.events.ledger import NO_READING, Ledger
from tloho_geo.events.places.successors import Succession
from tloho_geo.events.places.tally import Tally
from tloho_geo.events.places.totals import Totals
from tloho_geo.events.placing import placed_batches, too_far
from tloho_geo.events.plans import Plan
from tloho_geo.events.readings.settling import Records, Settling
from tloho_geo.events.readings.spool import WHOLES
from tloho_geo.events.spread import Spread
from tloho_geo.events.tables import listing
from tloho_geo.events.timeline import Timeline
from tloho_geo.roads.snapping import Snapper
from tloho_geo.support.arrays import Ints
from tloho_geo.support.progress import Progress


class Counting:
    """Without a `snapper` there are no junctions, and each point stands for itself."""

    def __init__(self, plan: Plan, snapper: Snapper | None) -> None:
        self.plan, self._snapper, self.network = plan, snapper, snapper and snapper.network
        self.ledger, self.timeline, self.settling = Ledger(), Timeline(), Settling(plan.options)
        self.spread = Spread()  # of the points that have no junction
        self.tally = Tally(self.network) if self.network else None
        self.totals: dict[int, int] = {}  # places that add up others, and of how many
        self._hits, self._survey = Counter[str](), Survey(plan, self.network or None)

    def records(self, progress: Progress) -> Iterator[Records]:
        """Events as they come, and then readings."""
        has_places = self.network and self.network.kind != "roads" and not self.plan.options.as_listed
        totals = Totals(self.network) if self.network and has_places else None
        for events, junction in self._placed(progress):
            hit = junction >= 0
            self._hits[events.table] += int(hit.sum())
            self._survey.add(events, junction if self.network else None)
            away = ~hit if self.network else hit
            self.spread.add(events.lon[away], events.lat[away])
            if self.tally and events.label is not None:
                self.tally.add_names(junction[hit], events.label.filter(hit))
            seconds, junction = events.seconds[hit], junction[hit].astype(np.int64)
            if events.reading and hit.any():
                form, named, part, value = events.reading
                self.settling.add(form, named, junction, seconds // 60, part[hit], value[hit])
                if totals:
                    whole = part[hit] % WHOLES == np.max(part % WHOLES)
                    totals.add(junction[whole], seconds[whole] // 60, value[hit][whole])
            elif hit.any():
                yield self._noted(seconds, junction, events.count[hit])
        self.totals = totals.find(bool(self.ledger.hidden)) if totals else {}
        for minute, junction, count in self.settling.records(self.totals, NO_READING in self.ledger.dropped):
            progress("Reading events", 1.0)
            yield self._noted(minute * 60, junction, count)

    def _placed(self, progress: Progress) -> Iterator[tuple[Events, Ints]]:
        batches = clean_batches(self.plan, self.ledger, progress)
        if self._snapper:
            return placed_batches(batches, self._snapper)
        return ((each, (mixed(each.lon, each.lat) >> np.uint64(40)).astype(np.int64)) for each in batches)

    def _noted(self, seconds: Ints, junction: Ints, count: Ints) -> Records:
        self.timeline.add(seconds, count)
        if self.tally:
            self.tally.add(seconds // 60, junction, count)
        return seconds // 60, junction, count

    @property
    def questions(self) -> list[str]:
        """What reading has left open."""
        return self.ledger.questions() + self.settling.questions

    @property
    def used(self) -> int:
        return self.ledger.clean.total() - self._too_far - self.settling.dropped.total()

    @property
    def dropped(self) -> Counter[str]:
        far = Counter({too_far(self.network): self._too_far} if self.network else {})
        return self.ledger.dropped + self.settling.dropped + far

    @property
    def _too_far(self) -> int:
        unplaced = any(place.unknown_crs for place in self.plan.coordinates)  # and so neither near nor far
        return 0 if unplaced else self.ledger.clean.total() - self._hits.total()

    @property
    def refusal(self) -> str | None:
        """Why most rows seem to belong elsewhere, if they do."""
        clean = self.ledger.clean.total()
        if self._snapper and 2 * self._too_far > clean:
            return misses.explain(self.spread.points, self._too_far / clean, self._snapper, self.plan)
        return self.ledger.join_refusal(self.plan)

    @property
    def period(self) -> int | None:
        """The minutes that a record covers; None where each is a moment's."""
        named = [end.time.length for table in self.plan.tables for end in table.ends if end.time.length]
        return self.settling.grid.step if self.settling.grid else max(named, default=None)

    @cached_property
    def moves(self) -> list[Succession]:
        return self.tally.successions() if self.tally and not self.plan.options.as_listed else []

    @cached_property
    def report(self) -> Report:
        settling, plan = self.settling, self.plan
        report = self._survey.report(self.ledger, huge=not (settling.longer or settling.late or self.totals))
        report.warnings += dict.fromkeys(each for table in plan.tables for each in table.warnings)
        if self.tally:
            report.warnings += self.ledger.lost(self.tally.events)
        understanding.add_changes(
            report, settling, self.totals, self.moves, self.network or None, self._names
        )
        return report

    @property
    def _names(self) -> dict[int, str]:
        return self.tally.names if self.tally else {}

    @property
    def understood(self) -> str:
        return understanding.sentence(self.plan, self.settling, self.ledger.hidden)

    @property
    def notes(self) -> list[str]:
        plan, ledger = self.plan, self.ledger
        notes = [self.understood, *plan.notes, *ledger.notes(plan)]
        notes += (self.tally.notes(self.totals) if self.tally else []) + self.report.notes
        notes += self.timeline.notes(plan.zone, converted=ledger.converted)
        if self.network and (astray := [name for name, rows in self._hits.items() if not rows]):
            notes.append(f"No event of {listing(astray, 5)} is near the {self.network.kind}.")
        return notes
