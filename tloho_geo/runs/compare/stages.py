"""The stages of a comparison of methods, wired in order."""

import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from tloho_geo.baseline.windows import Comparison
from tloho_geo.errors import InputError, reason_of
from tloho_geo.findings.findings import EventReport
from tloho_geo.findings.opinions import Opinion, Opinions
from tloho_geo.findings.questions import Question
from tloho_geo.roads import Network
from tloho_geo.runs.analysis import analyse
from tloho_geo.runs.asking import find_asked, with_courses
from tloho_geo.runs.compare.result import Compared
from tloho_geo.runs.inputs import as_study, count_window
from tloho_geo.study import CHOICES, Study
from tloho_geo.support.progress import COMPILING, Progress, silent


def compare(
    network: Any = None,
    events: Any = None,
    start: str | datetime | None = None,
    end: str | datetime | None = None,
    *,
    methods: str | Sequence[str] | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Compared:
    """As `detect`, with each of `methods` (by default all) on the same counts. Covariates go to bscc."""
    chosen, progress = choose_methods(methods), progress or silent
    if settings.get("method"):
        raise InputError(
            "A comparison takes several methods. Name them with --methods, or leave it out for all."
        )
    study = as_study(network, events=events, start=start, end=end, **settings | {"method": "bscc"})
    if study.covariates and "bscc" not in chosen:
        raise InputError("--covariates is used by bscc only. Drop it, or add bscc to --methods.")
    study = study.changed(method="bscc" if study.covariates else chosen[0])
    roads, report, baselines, counts = count_window(study, progress)
    questions = with_courses(find_asked(study, roads), baselines, counts)
    return compare_counts(roads, report, counts, study.anchored(), chosen, progress, questions)


def compare_counts(
    roads: Network,
    events: EventReport,
    counts: Comparison,
    study: Study,
    methods: Sequence[str],
    progress: Progress,
    questions: tuple[Question, ...] = (),
) -> Compared:
    """A method that fails is reported, and the others go on."""
    opinions = []
    for method in methods:
        watch = _Stopwatch(method, progress)
        try:
            findings = analyse(roads, events, counts, _for_method(study, method), watch.report)
            opinions.append(Opinion(method, watch.seconds(), replace(findings, questions=questions)))
        except Exception as error:
            opinions.append(Opinion(method, watch.seconds(), error=reason_of(error)))
    if all(each.error for each in opinions):
        raise InputError(f"No method could analyse the window. {opinions[0].method}: {opinions[0].error}")
    return Compared(study, Opinions(tuple(opinions)))


def choose_methods(methods: str | Sequence[str] | None) -> list[str]:
    known = CHOICES["method"]
    listed = known if methods is None else [methods] if isinstance(methods, str) else methods
    chosen = list(dict.fromkeys(",".join(map(str, listed)).lower().replace(",", " ").split()))
    if not chosen or set(chosen) - set(known):
        wrong = next((name for name in chosen if name not in known), "")
        raise InputError(f"--methods takes some of {', '.join(known)}, joined by commas, not {wrong!r}.")
    return chosen


def _for_method(study: Study, method: str) -> Study:
    return study.changed(
        method=method,
        covariates=study.covariates if method == "bscc" else None,
        c=None if study.c == "auto" and method != "tloho" else study.c,  # only T-LoHo chooses it
        placebo=bool(study.placebo),  # by default off for all, or the run times would not compare
    )


class _Stopwatch:
    """Times a method, but not its one-time compiling, and passes its progress on under its name."""

    def __init__(self, method: str, progress: Progress) -> None:
        self._method, self._progress = method, progress
        self._total, self._since, self._running = 0.0, time.perf_counter(), True

    def report(self, stage: str, fraction: float | None) -> None:
        self._total, self._since = self.seconds(), time.perf_counter()
        self._running = stage != COMPILING
        self._progress(f"{self._method}: {stage}", fraction)

    def seconds(self) -> float:
        return self._total + self._running * (time.perf_counter() - self._since)
