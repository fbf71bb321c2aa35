"""What the list of runs says of each kind."""

from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import Any

from tloho_geo.dashboard.workspace import Entry
from tloho_geo.findings import level_wording, opinions, overview, wording
from tloho_geo.runs.changes.result import Changes
from tloho_geo.runs.compare.result import Compared
from tloho_geo.runs.detect.result import Result
from tloho_geo.runs.reopen import Saved
from tloho_geo.runs.scan.result import Scan
from tloho_geo.views import labels
from tloho_geo.views.scan import brief, period


def described(key: str, saved: Saved, **origin: Any) -> Entry:
    facts: dict[str, Any]
    if isinstance(saved, dict):
        facts = {"kind": "batch", "name": labels.counted(len(saved), "scan"), "headline": ", ".join(saved)}
    elif isinstance(saved, Scan):
        found = saved.overview
        facts = {"kind": "scan", "name": labels.title(found.title, found.network.kind)}
        facts["when"] = labels.when(found.span) if found.discovery else period(found)
        facts["headline"] = _strongest(found)
    elif isinstance(saved, Changes):
        levels = saved.levels
        facts = {"kind": "changes", "name": labels.title(levels.title, levels.network.kind)}
        facts |= {"when": level_wording.span(levels.periods), "headline": level_wording.headline(levels)}
    else:
        first = saved.findings if isinstance(saved, Result) else saved.opinions.first
        facts = {"name": labels.title(first.title, first.network.kind), "headline": wording.headline(first)}
        facts["when"] = labels.when(first.comparison.window)
        if isinstance(saved, Compared):
            facts |= {"kind": "compare", "headline": opinions.headline(saved.opinions)}
    if not isinstance(saved, dict):
        facts["events"] = _files(saved.study.events)
    facts |= origin | {"family": origin.get("family") or key}
    return Entry(id=key, **facts)


def file_names(events: Sequence[Any]) -> list[str]:
    """A run may come from a computer with the other kind of slash."""
    return [PureWindowsPath(each).name for each in events if isinstance(each, str)]


def _strongest(found: overview.Overview) -> str:
    if found.lead:
        return f"{labels.counted(len(found.briefing), 'item')}, led by {found.lead.place}, {found.lead.when}"
    if not found.episodes:
        return overview.headline(found)
    first, count = found.episodes[0], labels.counted(len(found.episodes), "finding")
    return f"{count}, led by {wording.place(first.anomaly)} on {brief(found, first.outcome.window)}"


def _files(events: Sequence[Any]) -> str:
    names = file_names(events)
    return "".join(names[:1]) + f" and {len(names) - 1:,} more" * (len(names) > 1)
