"""One window's analysis as a task that any process can run, and the keys that tell whether it is done."""

import functools
import hashlib
import json
import math
import tempfile
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from tloho_geo.baseline.span import Window
from tloho_geo.baseline.windows import Comparison
from tloho_geo.errors import InputError, reason_of
from tloho_geo.findings.episodes import Outcome
from tloho_geo.findings.findings import EventReport, Findings
from tloho_geo.findings.naming import title
from tloho_geo.findings.streets import Anomaly
from tloho_geo.roads import Network
from tloho_geo.runs.analysis import analyse
from tloho_geo.study import Study
from tloho_geo.support.progress import Progress, silent
from tloho_geo.views.report import report_html

# All that lies between a window's counts and its outcome.
_CODE = (
    "runs/*.py",
    "runs/workers/tasks.py",
    "runs/discover/*.py",
    "baseline/**/*.py",
    "models/**/*.py",
    "screening/*.py",
    "findings/*.py",
)
_LIBRARIES = ("tloho-geo", "numpy", "scipy", "numba")
_NOT_SETTINGS = ("network", "events", "start", "end", "title", "covariates", "places", "ask", "holidays")

# Called several times a second while tasks run, with a task's own progress if any. It raises to stop them.
Tick = Callable[..., None]


@functools.cache
def code_version() -> str:
    package = Path(__file__).parents[2]
    sources = [path for pattern in _CODE for path in sorted(package.glob(pattern))]
    # As text, so that a checkout with other line ends is the same version.
    return _digest([version(name) for name in _LIBRARIES], [path.read_text("utf-8") for path in sources])


@dataclass(frozen=True, eq=False)
class City:
    """What all of a scan's windows share. It holds no path, so a worker needs no shared disk."""

    network: Network
    events: EventReport
    study: Study  # without its inputs
    covariates: str | None  # the file's text
    code: str

    @classmethod
    def of(cls, study: Study, network: Network, events: EventReport, covariates: str | None) -> "City":
        bare = study.changed(
            network=None, events="", covariates=None, places=None, place_key=None, ask=None, placebo=False
        )
        return cls(
            network,
            events,
            bare.changed(title=study.title or title(network.name, network.kind)),
            covariates,
            code_version(),
        )

    def key(self, comparison: Comparison) -> str:
        """Changes with anything that could change the window's outcome."""
        expected = vars(comparison.expected).values() if comparison.expected else ()
        arrays = comparison.counts.astype("<i8"), comparison.unread, *map(np.asarray, expected)
        counts = hashlib.sha256(b"".join(each.tobytes() for each in arrays if each is not None)).hexdigest()
        leads = [(sign, junctions.tolist()) for sign, junctions in comparison.leads]
        return self.key_of(counts, comparison.window, comparison.baseline, comparison.warnings, leads)

    def key_of(self, *facts: object) -> str:
        return _digest(self._analysis, *facts)

    def page_key(self, comparison: Comparison) -> str:
        """A report also shows the title and the whole input, which other windows' events change."""
        return _digest(self.key(comparison), self._appearance, comparison.skipped)

    @functools.cached_property
    def _analysis(self) -> str:
        roads = self.network
        settings = {name: value for name, value in self.study.settings().items() if name not in _NOT_SETTINGS}
        parts = [
            each.tolist() for each in (roads.ids, roads.names, roads.length, roads.ties, roads.tie_length)
        ]
        parts += [each.tolist() for each in (roads.labels, roads.border) if each is not None]
        return _digest(self.code, settings, self.covariates, roads.fingerprint(), parts)

    @functools.cached_property
    def _appearance(self) -> str:
        return _digest(self.study.title, asdict(self.events), self.network.attribution)


class Answer(NamedTuple):
    outcome: Any  # has the task's `window`, and a `status`; an `Outcome` if that is "failed"
    extra: Any = None  # what is too large to keep with it: a window's report, or a search's baseline


class Task(Protocol):
    @property
    def window(self) -> Window: ...
    def run(self, city: City, progress: Progress) -> Answer: ...


class WindowTask(NamedTuple):
    comparison: Comparison
    draw_above: float = math.inf  # draw the window's report if an anomaly is stronger than this
    saved: tuple[Anomaly, ...] | None = None  # what the report shows, where a scan has told it already

    @property
    def window(self) -> Window:
        return self.comparison.window

    def run(self, city: City, progress: Progress) -> Answer:
        # A scan's window is fitted as `detect` fits it. Of a lead's, only the outline is wanted.
        mapped = self.draw_above < math.inf or not self.comparison.leads
        findings = replace(analyse_window(city, self.comparison, progress, mapped), saved=self.saved)
        outcome = outcome_of(findings)
        return Answer(outcome, report_html(findings) if outcome.strongest() > self.draw_above else None)


def analyse_window(
    city: City, comparison: Comparison, progress: Progress = silent, mapped: bool = True
) -> Findings:
    """What `detect` finds in that window with the same settings and seed, less the placebo check."""
    if city.covariates is None:
        return analyse(city.network, city.events, comparison, city.study, progress, mapped)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "covariates.csv"
        path.write_text(city.covariates, encoding="utf-8")
        study = city.study.changed(covariates=path)
        return analyse(city.network, city.events, comparison, study, progress, mapped)


def run_task(city: City, task: Task, progress: Progress = silent) -> Answer:
    """A failure is an answer too, so that it stops no other window."""
    try:
        if city.code != code_version():
            raise InputError("the worker runs another version of tloho-geo, numpy, scipy or numba")
        return task.run(city, progress)
    except Exception as error:
        return failure(task.window, error)


def outcome_of(findings: Findings) -> Outcome:
    return Outcome(
        findings.comparison.window,
        "analysed",
        anomalies=tuple(replace(anomaly, ratio_draws=None) for anomaly in findings.anomalies),
        sites=int((findings.signal.weights > 0).sum()),
        warnings=tuple(findings.window_warnings),
        converged=findings.diagnostics.converged if findings.diagnostics else None,
        events=int(findings.comparison.counts[0].sum()),
    )


def failure(window: Window, error: BaseException) -> Answer:
    return Answer(Outcome(window, "failed", reason_of(error)))


def _digest(*facts: object) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()[:20]
