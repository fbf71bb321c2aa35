"""The work that pages start. Each function keeps a new run in a workspace, and none touches a page."""

import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tloho_geo.baseline.windows import Window
from tloho_geo.dashboard import archives
from tloho_geo.dashboard.listing import described
from tloho_geo.dashboard.workspace import Entry, Workspace
from tloho_geo.findings.findings import EventReport, Findings
from tloho_geo.findings.levels import Levels
from tloho_geo.findings.overview import Overview
from tloho_geo.runs.changes.result import Changes
from tloho_geo.runs.changes.stages import changes
from tloho_geo.runs.compare.result import Compared
from tloho_geo.runs.compare.stages import compare_counts
from tloho_geo.runs.detect.result import STUDY, Result
from tloho_geo.runs.detect.stages import detect
from tloho_geo.runs.discover.stages import discover
from tloho_geo.runs.folder.writing import SUMMARY
from tloho_geo.runs.reopen import Saved, load
from tloho_geo.runs.scan.result import Scan
from tloho_geo.runs.scan.stages import scan
from tloho_geo.study import Study
from tloho_geo.support.network import Network
from tloho_geo.support.progress import Progress
from tloho_geo.support.storage import atomic_file
from tloho_geo.views import labels

_MOST_HELD = 6
_held: OrderedDict[tuple[Path, int], Saved] = OrderedDict()
_holding = threading.Lock()


@dataclass(frozen=True)
class Run:
    entry: Entry
    saved: Saved

    @property
    def study(self) -> Study:
        return self._first.study

    @property
    def network(self) -> Network:
        return _found(self._first).network

    @property
    def title(self) -> str:
        return labels.title(_found(self._first).title, self.network.kind)

    @property
    def events(self) -> EventReport:
        return _found(self._first).events

    @property
    def _first(self) -> Result | Scan | Compared | Changes:
        return next(iter(self.saved.values())) if isinstance(self.saved, dict) else self.saved


def find_unusual(study: Study, out: Path, progress: Progress, **days: Any) -> Scan:
    """What the first screen's button does when no window is chosen. Set hours make it a scan."""
    verb: Callable[..., Scan] = scan if days.keys() & {"hours", "every"} else discover
    return verb(study, out=out, progress=progress, **days)


def analyse(
    space: Workspace,
    study: Study,
    roads: Any,
    progress: Progress,
    days: dict[str, Any] | None = None,
    **origin: Any,
) -> Entry:
    """The study's window, or else its `days`. `roads` are its own, perhaps loaded already."""
    study = study.changed(ask=None)  # which may name any file. `asked` keeps a run's places instead

    def work(out: Path) -> Saved:
        if study.start is None:
            found = find_unusual(study.changed(network=roads), out, progress, **days or {})
            return _under(study, found, out)
        findings = detect(study.changed(network=roads), progress=progress).findings
        return _saved(Result(study.anchored(), findings), out, progress)

    return _keep(space, work, **{"trusted": True} | origin)


def move(space: Workspace, entry: Entry, result: Result, window: Window, progress: Progress) -> Entry:
    """The same study in another window. The events' counts come from the cache."""
    run = Run(entry, result)
    study = run.study.changed(start=window.start, end=window.end, title=run.title)
    return analyse(space, study, roads_of(run), progress, **_kin(entry), parent=entry.parent, stepped=True)


def scan_days(
    space: Workspace, entry: Entry, result: Result, days: dict[str, Any], progress: Progress
) -> Entry:
    run = Run(entry, result)
    study = run.study.changed(start=None, end=None, title=run.title)
    return analyse(space, study, roads_of(run), progress, days, **_kin(entry) | {"family": ""})


def open_finding(space: Workspace, entry: Entry, found: Scan, rank: int, progress: Progress) -> Entry:
    def work(out: Path) -> Saved:
        return _saved(found.open(rank, progress=progress), out, progress)

    return _keep(space, work, **_kin(entry), parent=entry.id)


def compare(space: Workspace, run: Run, result: Result, methods: Sequence[str], progress: Progress) -> Entry:
    """The covariates are the run's: of a comparison's results, only BSCC's has them."""
    entry, found = run.entry, result.findings
    covariates = run.study.covariates if entry.trusted else None
    study = result.study.changed(title=found.title, placebo=False, ask=None, covariates=None)
    if covariates:
        study = study.changed(method="bscc", covariates=covariates)

    def work(out: Path) -> Saved:
        compared = compare_counts(
            found.network, found.events, found.comparison, study, methods, progress, found.questions
        )
        return _saved(compared, out, progress)

    return _keep(space, work, **_kin(entry), parent=entry.id)


def find_changes(space: Workspace, run: Run, days: dict[str, Any], progress: Progress) -> Entry:
    study = run.study.changed(start=None, end=None, ask=None, title=run.title)

    def work(out: Path) -> Saved:
        found = changes(study.changed(network=roads_of(run)), progress=progress, **days)
        return _saved(replace(found, study=study.anchored()), out, progress)

    return _keep(space, work, **_kin(run.entry), parent=run.entry.id)


def take_upload(space: Workspace, archive: Path) -> Entry:
    return _keep(space, lambda out: archives.open_run_zip(archive, out))


def take_folder(space: Workspace, folder: Path) -> Entry:
    """A results folder is listed where it lies, and only once."""
    saved, link = opened(folder), str(folder.absolute())
    listed = next((each for each in space.entries() if each.link == link), None)
    return listed or space.add(lambda key, _: described(key, saved, link=link))


def opened(folder: Path, saved: Saved | None = None) -> Saved:
    """A folder's run. The last few stay in memory; `saved` is one that was just written there."""
    try:
        key = folder, (folder / SUMMARY).stat().st_mtime_ns
    except (OSError, ValueError):
        return load(folder)  # which says what is wrong
    saved = saved or _held.get(key) or load(folder)
    with _holding:
        _held[key] = saved
        _held.move_to_end(key)
        if len(_held) > _MOST_HELD:
            _held.popitem(last=False)
    return saved


def roads_of(run: Run) -> Any:
    """Those that were saved with it, so that none are downloaded again. Under places they were not saved."""
    return run.network if run.study.places is None and not run.study.cells else run.study.network


def input_files(study: Study) -> list[str]:
    named = (*study.events, study.network, study.places)
    return [each for each in named if isinstance(each, str) and os.path.isabs(each)]  # noqa: PTH117


def _keep(space: Workspace, work: Callable[[Path], Saved], **origin: Any) -> Entry:
    def make(key: str, out: Path) -> Entry:
        saved = opened(out, work(out))
        entry = described(key, saved, **origin)
        return replace(entry, inputs=input_files(Run(entry, saved).study) if entry.trusted else [])

    return space.add(make)


def _kin(entry: Entry) -> dict[str, Any]:
    named = {"name": entry.own_name} if entry.own_name else {}
    return named | {"family": entry.family, "trusted": entry.trusted}


def _found(saved: Result | Scan | Compared | Changes) -> Findings | Overview | Levels:
    if isinstance(saved, Changes):
        return saved.levels
    if isinstance(saved, Scan):
        return saved.overview
    return saved.findings if isinstance(saved, Result) else saved.opinions.first


def _saved(run: Result | Compared | Changes, out: Path, progress: Progress) -> Saved:
    progress("Saving", None)
    run.save(out)
    return run


def _under(study: Study, found: Scan, out: Path) -> Scan:
    """The scan, with a study that names where its roads came from instead of holding them."""
    found = replace(found, study=found.study.changed(network=study.anchored().network))
    with atomic_file(out / STUDY) as draft:
        draft.write_text(archives.comments(out / STUDY) + found.study.to_toml(), encoding="utf-8")
    return found
