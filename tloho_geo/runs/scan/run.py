"""What `scan` and `discover` do alike, before and after their own work."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

from tloho_geo.baseline.baselines import Baselines
from tloho_geo.baseline.coverage import Coverage
from tloho_geo.baseline.span import Window
from tloho_geo.baseline.windows import reach
from tloho_geo.findings.discovery import Discovery
from tloho_geo.findings.episodes import Outcome
from tloho_geo.findings.nightly import Memory, Night
from tloho_geo.findings.outages import out_of_service
from tloho_geo.findings.overview import Overview
from tloho_geo.findings.questions import Question
from tloho_geo.runs.asking import answer_range, find_asked
from tloho_geo.runs.folder import records
from tloho_geo.runs.folder.store import Store
from tloho_geo.runs.inputs import event_report, read_inputs
from tloho_geo.runs.methods import rule_of
from tloho_geo.runs.scan import checks
from tloho_geo.runs.scan.result import Scan, open_store, recall, write_scan
from tloho_geo.runs.scan.schedule import Schedule
from tloho_geo.runs.workers.pools import Pool
from tloho_geo.runs.workers.running import with_budget
from tloho_geo.runs.workers.tasks import City
from tloho_geo.study import Study
from tloho_geo.support.progress import Progress

_REMEMBERED = 2000  # findings already told
_STALE, _STUCK = timedelta(days=30), timedelta(days=2)


@dataclass(frozen=True, eq=False)
class Run:
    study: Study
    schedule: Schedule
    city: City
    baselines: Baselines
    questions: tuple[Question, ...]
    pool: Pool
    store: Store | None
    progress: Progress

    @classmethod
    def open(
        cls, study: Study, schedule: Schedule, pool: Pool, out: Path | None, progress: Progress
    ) -> "Run":
        # Every other window is a placebo already.
        study = study.changed(
            start=None, end=None, placebo=False, past_only=study.past_only or schedule.latest
        )
        store, covariates = open_store(out) if out else None, checks.read_covariates(study)
        brief = schedule.span and schedule.span.end - schedule.span.start < timedelta(days=365)
        needed = reach(schedule.span, study.weeks) if schedule.span and brief else None
        roads, snapped = read_inputs(study, needed, progress)
        study = with_budget(study, roads)
        city = City.of(study, roads, event_report(snapped), covariates)
        return cls(
            study,
            schedule,
            city,
            Baselines(Coverage(snapped, roads.kind), roads, study, progress),
            find_asked(study, roads),
            pool,
            store,
            progress,
        )

    @property
    def data(self) -> Coverage:
        return self.baselines.data

    def goes_on(self, window: Window) -> bool:
        """Whether the data end before it does."""
        return window.end >= self.data.span.end

    @cached_property
    def memory(self) -> Memory | None:
        return recall(self.store.folder) if self.store else None

    @property
    def last_looked(self) -> datetime | None:
        return self.memory.until if self.memory else None

    def night(self, asked: Sequence[Window], until: datetime, waiting: str = "") -> Night:
        since = asked[0].start if asked else until - timedelta(days=1)
        since, told = (min(since, self.memory.since), self.memory.told) if self.memory else (since, ())
        age = datetime.now(ZoneInfo(self.data.timezone)).replace(tzinfo=None) - self.data.span.end
        stuck = self.last_looked == until and age > _STUCK + self.schedule.stride
        last = self.data.span.end - timedelta(minutes=1)
        stale = (
            f"The feed is stale: its events end on {last:%Y-%m-%d}, {age.days:,} days ago. Check the export."
        )
        stale *= not self.schedule.last and (stuck or age > _STALE + self.schedule.stride)
        return Night(since, until, tuple(asked), tuple(dict.fromkeys(told))[-_REMEMBERED:], stale, waiting)

    def overview(
        self,
        outcomes: Sequence[Outcome],
        top: int,
        span: Window,
        night: Night | None,
        discovery: Discovery | None = None,
    ) -> Overview:
        city = self.city
        return Overview(
            title=city.study.title or "",
            network=city.network,
            events=city.events,
            rule=rule_of(self.study),
            outcomes=tuple(outcomes),
            latest=self.schedule.latest,
            top=top,
            pages={},
            night=night,
            discovery=discovery,
            out_of_service=tuple(out_of_service(self.baselines.outages(span), span, city.network)),
            answers=answer_range(self.questions, self.baselines, span),
        )

    def finish(self, found: Overview, counts: dict[Window, records.Record]) -> Scan:
        result = Scan(self.study.anchored(), self.schedule.flags(), self.city, found, counts)
        return write_scan(result, self.store, self.pool, self.progress) if self.store else result
