"""Answers about asked places: from the run's events if they may be read, or else its saved counts."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np

from tloho_geo.baseline.baselines import Baselines
from tloho_geo.baseline.windows import Comparison, Window, reach
from tloho_geo.dashboard.analyses import Run, roads_of
from tloho_geo.dashboard.asked import Asked
from tloho_geo.errors import InputError
from tloho_geo.findings import wording
from tloho_geo.findings.findings import Findings
from tloho_geo.findings.opinions import Opinions
from tloho_geo.findings.questions import Answer, Question
from tloho_geo.runs.asking import answer_counts, answer_window, with_courses
from tloho_geo.runs.compare.result import Compared
from tloho_geo.runs.detect.result import Result
from tloho_geo.runs.inputs import baselines_for, read_inputs
from tloho_geo.runs.scan.result import Scan
from tloho_geo.support.progress import Progress, silent
from tloho_geo.views import items, labels
from tloho_geo.views.scan import brief


@dataclass(frozen=True)
class Answering:
    run: Run  # under the rule that the page shows; never a batch
    asked: Asked
    readable: bool  # whether its events are there, and may be read

    @property
    def offered(self) -> dict[str, Window]:
        """The run's own windows, by their words. The first is the default."""
        if self.findings:
            window = self.findings.comparison.window
            return {labels.when(window): window}
        found = self.run.saved.overview if isinstance(self.run.saved, Scan) else None
        if found and found.briefing:
            # Numbered as on the timeline. Only a local finding's counts are saved.
            parts = ((k, part) for k, item in enumerate(found.briefing, 1) for part in item.parts)
            local = {
                f"{k}. {brief(found, each.window)}: {items.place(each)}": each.window
                for k, each in parts
                if each.id
            }
            if local:
                return local
        elif found and found.episodes:
            own = ((each.outcome.window, wording.place(each.anomaly)) for each in found.episodes)
            return {f"{k}. {brief(found, when)}: {where}": when for k, (when, where) in enumerate(own, 1)}
        if not self.readable or not self.run.events.daily:
            return {}
        end = datetime.combine(date.fromisoformat(max(self.run.events.daily)), time())  # often cut short
        newest = Window(end - timedelta(days=7 if len(self.run.events.daily) > 5 * 7 else 1), end)
        return {labels.when(newest): newest}

    @property
    def window(self) -> Window | None:
        """The one last chosen, if it can still be answered for."""
        chosen, own = self.asked.windows.get(self.run.entry.id), self.offered.values()
        return chosen if chosen and (self.readable or chosen in own) else next(iter(own), None)

    def answers(self, window: Window, progress: Progress = silent) -> tuple[Answer, ...]:
        run, places = self.run, self.asked.places
        if self.findings and window == self.findings.comparison.window:  # as its report has them
            return replace(self.findings, questions=self._own_places(self.findings, progress)).answers
        if isinstance(run.saved, Scan) and window in run.saved.counts:
            # As the finding has them.
            counts = run.saved.comparison(window)
            return answer_counts(self._with_courses(counts, (), progress), counts, run.network, run.study)
        return answer_window(places, self._baselines(window, progress), window)

    def in_report(self) -> Any:
        """The run with its places. A timeline answers for the window last chosen, any other for its own."""
        saved = self.run.saved
        if isinstance(saved, Scan):
            if self.asked == Asked(tuple(each.question for each in saved.overview.answers)):  # untouched
                return saved
            return replace(saved, overview=replace(saved.overview, answers=self._best_answers()))
        assert self.findings
        places = self._own_places(self.findings, silent)
        if isinstance(saved, Result):
            return Result(saved.study, replace(saved.findings, questions=places))
        assert isinstance(saved, Compared)
        each = (
            replace(one, findings=one.findings and replace(one.findings, questions=places))
            for one in saved.opinions.each
        )
        return Compared(saved.study, Opinions(tuple(each)))

    @property
    def findings(self) -> Findings | None:
        saved = self.run.saved
        if isinstance(saved, Compared):
            return saved.opinions.first
        return saved.findings if isinstance(saved, Result) else None

    def _best_answers(self) -> tuple[Answer, ...]:
        """A download cannot show an error, so it falls back on the saved counts."""
        for way in (self, replace(self, readable=False)):
            with suppress(InputError):
                if self.asked.places and way.window:
                    return way.answers(way.window)
        return ()

    def _own_places(self, findings: Findings, progress: Progress) -> tuple[Question, ...]:
        return self._with_courses(findings.comparison, findings.questions, progress)

    def _with_courses(
        self, counts: Comparison, saved: Sequence[Question], progress: Progress
    ) -> tuple[Question, ...]:
        """Each place's counts through time. Without the events, only those that were saved with the run."""
        with suppress(InputError):
            if self.readable and self.asked.places:
                return with_courses(self.asked.places, self._baselines(counts.window, progress), counts)
        return tuple(_as_saved(each, saved) for each in self.asked.places)

    def _baselines(self, window: Window, progress: Progress) -> Baselines:
        assert self.readable
        study = self.run.study.changed(network=roads_of(self.run), start=window.start, end=window.end)
        network, snapped = read_inputs(study, reach(window, study.weeks), progress)
        if not np.array_equal(network.ids, self.run.network.ids):
            changed = "The events have" if study.cells else "The file of places has"
            raise InputError(f"{changed} changed since this run. Run it again.")
        return baselines_for(window, network, snapped, study, progress)


def _as_saved(place: Question, saved: Sequence[Question]) -> Question:
    same = (each for each in saved if np.array_equal(each.junctions, place.junctions))
    return replace(place, course=next((each.course for each in same), None))
