"""Opening and redrawing a results folder of any kind."""

import os
from pathlib import Path

from tloho_geo.runs.changes import result as changed
from tloho_geo.runs.changes.result import Changes
from tloho_geo.runs.compare import result as compared
from tloho_geo.runs.compare.result import Compared
from tloho_geo.runs.detect import result
from tloho_geo.runs.detect.result import REPORT, Result
from tloho_geo.runs.folder.writing import read_summary
from tloho_geo.runs.scan import batch
from tloho_geo.runs.scan import result as scanned
from tloho_geo.runs.scan.result import Scan
from tloho_geo.support.progress import Progress, silent
from tloho_geo.support.storage import atomic_file
from tloho_geo.views.changes import changes_html
from tloho_geo.views.compare import compare_html
from tloho_geo.views.report import report_html
from tloho_geo.views.scan import batch_html, scan_html

Saved = Result | Scan | Compared | Changes | dict[str, Scan]


def load(folder: str | os.PathLike[str]) -> Saved:
    """Reopen the folder of `detect`, `scan`, `compare` or `changes`. A batch gives its scans by name."""
    path = Path(os.path.expanduser(folder))  # noqa: PTH111 - Path's own raises on an unknown user
    summary = read_summary(path)
    match summary.get("kind"):
        case scanned.KIND:
            return scanned.load_scan(path)
        case batch.KIND:
            return {each.name: scanned.load_scan(each) for each in batch.scanned_folders(path, summary)}
        case compared.KIND:
            return compared.load_compared(path, summary)
        case changed.KIND:
            return changed.load_changes(path, summary)
    return result.load(path)


def redraw(folder: Path, progress: Progress = silent) -> Path:
    """Write a folder's report again. A scan also gets back any report of a window that has gone missing."""
    summary = read_summary(folder)
    match summary.get("kind"):
        case scanned.KIND:
            scan = scanned.load_scan(folder)
            scan.restore_reports(folder, progress)
            page = scan_html(scan.overview)
        case batch.KIND:
            for each in batch.scanned_folders(folder, summary):
                redraw(each, progress)
            page = batch_html(summary["studies"])
        case compared.KIND:
            page = compare_html(compared.load_compared(folder, summary).opinions)
        case changed.KIND:
            page = changes_html(changed.load_changes(folder, summary).levels)
        case _:
            page = report_html(result.load(folder).findings)
    with atomic_file(folder / REPORT) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    return folder / REPORT
