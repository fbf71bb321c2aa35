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
from tloho_geo.dashboard.workspace import Entry, Workspace
from tloho_geo.findings import opinions, overview, wording
from tloho_geo.runs.compare.result import Compared
from tloho_geo.runs.compare.stages import compare_counts
from tloho_geo.runs.detect.result import STUDY, Result
from tloho_geo.runs.detect.stages import detect
from tloho_geo.runs.folder.writing import SUMMARY
from tloho_geo.runs.reopen import Saved, load
from tloho_geo.runs.scan.result import Scan
from tloho_geo.runs.scan.stages import scan
from tloho_geo.study import Study
from tloho_geo.support.progress import Progress
from tloho_geo.support.storage import atomic_file
from tloho_geo.views import labels
from tloho_geo.views.scan import brief, period

_MOST_HELD = 6
_held: OrderedDict[tuple[Path, int], Saved] = OrderedDict()
_holding = threading.Lock()


@dataclass(frozen=True)
class Run:
    entry: Entry
    saved: Saved

    @property
    def study(self) -> Study:
        return next(iter(self.saved.values())).study if isinstance(self.saved, dict) else self.saved.study


def find_unusual(study: Study, out: Path, progress: Progress) -> Scan:
    """What the first screen's button does when no window is chosen."""
    return scan(study, out=out, progress=progress)


def analyse(space: Workspace, study: Study, roads: Any, progress: Progress, **origin: Any) -> Entry:
    """The study's window, or all its dates if it has none. `roads` are its own, perhaps loaded already."""

    def work(out: Path) -> Saved:
        if study.start is None:
            return _under(study, find_unusual(study.changed(network=roads), out, progress), out)
        findings = detect(study.changed(network=roads), progress=progress).findings
        return _saved(Result(study.anchored(), findings), out, progress)

    return _keep(space, work, **{"trusted": True} | origin)


def move(space: Workspace, entry: Entry, result: Result, window: Window, progress: Progress) -> Entry:
    """The same study in another window. The events' counts come from the cache."""
    study = result.study.changed(start=window.start, end=window.end, title=_title(result))
    return analyse(space, study, _roads(result), progress, **_kin(entry), parent=entry.parent)


def scan_days(
    space: Workspace, entry: Entry, result: Result, days: dict[str, Any], progress: Progress
) -> Entry:
    study = result.study.changed(network=_roads(result), title=_title(result))

    def work(out: Path) -> Saved:
        return _under(result.study, scan(study, out=out, progress=progress, **days), out)

    return _keep(space, work, **_kin(entry) | {"family": ""})


def open_finding(space: Workspace, entry: Entry, found: Scan, rank: int, progress: Progress) -> Entry:
    def work(out: Path) -> Saved:
        return _saved(found.open(rank, progress=progress), out, progress)

    return _keep(space, work, **_kin(entry), parent=entry.id)


def compare(
    space: Workspace, entry: Entry, result: Result, methods: Sequence[str], progress: Progress
) -> Entry:
    found = result.findings
    files = {} if entry.trusted else {"covariates": None, "ask": ()}
    study = result.study.changed(title=found.title, placebo=False, **files)

    def work(out: Path) -> Saved:
        compared = compare_counts(found.network, found.events, found.comparison, study, methods, progress)
        return _saved(compared, out, progress)

    return _keep(space, work, **_kin(entry), parent=entry.id)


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


def described(key: str, saved: Saved, **origin: Any) -> Entry:
    facts: dict[str, Any]
    if isinstance(saved, dict):
        facts = {"kind": "batch", "name": labels.counted(len(saved), "scan"), "headline": ", ".join(saved)}
    elif isinstance(saved, Scan):
        found = saved.overview
        name = labels.title(found.title, found.network.kind)
        facts = {"kind": "scan", "name": name, "when": period(found), "headline": _strongest(found)}
    else:
        first = saved.findings if isinstance(saved, Result) else saved.opinions.first
        facts = {"name": labels.title(first.title, first.network.kind), "headline": wording.headline(first)}
        facts["when"] = labels.when(first.comparison.window)
        if isinstance(saved, Compared):
            facts |= {"kind": "compare", "headline": opinions.headline(saved.opinions)}
    facts |= origin | {"family": origin.get("family") or key}
    return Entry(id=key, **facts)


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
    named = {} if entry.kind == "batch" else {"name": entry.name}
    return named | {"family": entry.family, "trusted": entry.trusted}


def _roads(result: Result) -> Any:
    """Those that were saved with it, so that none are downloaded again. Under places they were not saved."""
    return result.findings.network if result.study.places is None else result.study.network


def _strongest(found: overview.Overview) -> str:
    if not found.episodes:
        return overview.headline(found)
    first, count = found.episodes[0], labels.counted(len(found.episodes), "finding")
    return f"{count}, led by {wording.place(first.anomaly)} on {brief(found, first.outcome.window)}"


def _title(result: Result) -> str:
    return labels.title(result.findings.title, result.findings.network.kind)


def _saved(run: Result | Compared, out: Path, progress: Progress) -> Saved:
    progress("Saving", None)
    run.save(out)
    return run


def _under(study: Study, found: Scan, out: Path) -> Scan:
    """The scan, with a study that names where its roads came from instead of holding them."""
    found = replace(found, study=found.study.changed(network=study.anchored().network))
    with atomic_file(out / STUDY) as draft:
        draft.write_text(archives.comments(out / STUDY) + found.study.to_toml(), encoding="utf-8")
    return found
