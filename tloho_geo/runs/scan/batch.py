"""Several studies scanned in turn on one pool, each into its own folder, under one index."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from tloho_geo.errors import InputError, reason_of
from tloho_geo.findings import overview, tables
from tloho_geo.runs.detect.result import REPORT
from tloho_geo.runs.folder.writing import SUMMARY, check_folder, write_folder
from tloho_geo.runs.scan.result import TABLE, Scan
from tloho_geo.support.progress import Progress
from tloho_geo.views.scan import batch_html

KIND = "batch"
FOLDER_NAME = re.compile(r"\w[\w-]*")


def scan_batch(
    files: Sequence[Path], run: Callable[[Path, Path, Progress], Scan], out: Path, progress: Progress
) -> dict[str, Any]:
    """`run` scans a study file into a folder. A study that fails is reported, and the rest go on.

    Returns the content of summary.json. Only summaries are held, so that a hundred cities fit in memory.
    """
    check_folder(out, KIND, (REPORT, TABLE))
    studies: list[dict[str, Any]] = []
    rows = []
    for file, name in zip(files, folder_names(files), strict=True):
        try:
            found = run(file, out / name, _named(name, progress)).summary
        except Exception as error:
            studies.append({"study": name, "error": reason_of(error)})
            continue
        for row in found["anomalies"]:
            rows.append({"study": name} | row | {"report": row["report"] and f"{name}/{row['report']}"})
        facts = {
            key: found[key] for key in ("title", "headline", "window", "warnings", "network", "stale", "new")
        }
        counts: dict[str, Any] = {
            "findings": len(found["anomalies"]),
            "failed": len(found["windows"]["failed"]),
        }
        if "briefing" in found:
            counts["items"] = len(found["briefing"])
        studies.append({"study": name, "error": None} | facts | counts)
    if all(each["error"] for each in studies):
        raise InputError(f"No study could be scanned. {studies[0]['study']}: {studies[0]['error']}")
    rows.sort(key=lambda row: -row["strength"])
    failures = [
        {
            "study": each["study"],
            "reason": each["error"] or f"the analysis failed for {each['failed']:,} window(s)",
        }
        for each in studies
        if each["error"] or each["failed"]
    ]
    summary = {
        "found": bool(rows) or any(each.get("items") for each in studies),
        "new": any(each.get("new") for each in studies),
        "failed": failures,
        "studies": studies,
        "anomalies": rows,
    }
    table = tables.to_csv(pd.DataFrame(rows, columns=["study", *overview.COLUMNS]))
    write_folder(out, KIND, summary, {REPORT: batch_html(studies), TABLE: table})
    return summary


def folder_names(files: Sequence[Path]) -> list[str]:
    """Each file's name; where several are called the same, as in leeds/study.toml, its folder's."""
    stems = [file.stem.casefold() for file in files]
    names: list[str] = []
    for file in files:
        stem = file.absolute().parent.name if stems.count(file.stem.casefold()) > 1 else file.stem
        name = plain = "-".join(FOLDER_NAME.findall(stem)) or "study"
        copy = 1
        while name.casefold() in map(str.casefold, names):
            copy += 1
            name = f"{plain}-{copy}"
        names.append(name)
    return names


def scanned_folders(folder: Path, summary: dict[str, Any]) -> list[Path]:
    """The scans inside a batch's folder."""
    try:
        names = [each["study"] for each in summary["studies"] if not each["error"]]
        if all(map(FOLDER_NAME.fullmatch, names)) and names:
            return [folder / name for name in names]
    except (KeyError, TypeError):
        pass
    raise InputError(f"{folder / SUMMARY} is damaged. Run the scan again.")


def _named(name: str, progress: Progress) -> Progress:
    return lambda stage, fraction: progress(f"{name}: {stage}", fraction)
