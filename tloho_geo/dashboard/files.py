"""A result as files to download, and a downloaded run opened again."""

import io
import re
import tempfile
import tomllib
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import tomli_w

from tloho_geo.errors import InputError
from tloho_geo.findings import tables
from tloho_geo.runs.compare.result import FITS
from tloho_geo.runs.detect.result import FINDINGS, NETWORK, REPORT, STUDY, Result
from tloho_geo.runs.folder.writing import SUMMARY
from tloho_geo.runs.reopen import Saved, load
from tloho_geo.runs.scan.result import SAVED
from tloho_geo.support.archives import open_expanded, zip_members
from tloho_geo.views.figure import figure_png
from tloho_geo.views.report import report_html

MOST_RUN_BYTES = 4 * 2**30  # of one file of an uploaded run, once expanded


@dataclass(frozen=True)
class Download:
    label: str
    name: str
    mime: str
    make: Callable[[], str | bytes]


def downloads(result: Result, *, hidden: Path | None) -> list[Download]:
    """Each is made only when asked for. The study names inputs under `hidden` (None: all) without folders."""
    findings = result.findings
    return [
        Download("Report (HTML)", REPORT, "text/html", lambda: report_html(findings)),
        Download("Figure (PNG)", "findings.png", "image/png", lambda: figure_png(findings)),
        Download("Findings (CSV)", "anomalies.csv", "text/csv", lambda: anomalies_csv(result)),
        Download(
            "Junctions (CSV)",
            "junctions.csv",
            "text/csv",
            lambda: tables.to_csv(tables.junction_table(findings)),
        ),
        Download(
            "Findings (GeoJSON)",
            "anomalies.geojson",
            "application/geo+json",
            lambda: tables.anomalies_geojson(findings),
        ),
        Download(
            "Both (GeoPackage)", "findings.gpkg", "application/geopackage+sqlite3", lambda: geopackage(result)
        ),
        Download("Study file (TOML)", STUDY, "application/toml", lambda: study_text(result, hidden)),
        Download("Whole run, to reopen (ZIP)", "run.zip", "application/zip", lambda: run_zip(result, hidden)),
    ]


def anomalies_csv(result: Result) -> str:
    return tables.to_csv(result.anomalies[list(tables.ANOMALY_COLUMNS)])


def geopackage(result: Result) -> bytes:
    """Two layers: anomalies and junctions."""
    anomalies = result.anomalies.assign(streets=result.anomalies["streets"].map("; ".join))
    # A method without intervals leaves these None, which would be stored as text.
    anomalies = anomalies.astype(dict.fromkeys(["ratio_low", "ratio_high", "probability"], float))
    credit = {"DESCRIPTION": result.findings.network.attribution}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "findings.gpkg"
        anomalies.to_file(path, layer="anomalies", layer_options=credit)
        result.junctions.to_file(path, layer="junctions", layer_options=credit)
        return path.read_bytes()


def study_text(result: Result, hidden: Path | None) -> str:
    """Uploads are named as they were given, so that the study runs from the folder that holds them."""

    def named(source: str) -> str:
        path = Path(source)
        return path.name if path.is_absolute() and (hidden is None or path.is_relative_to(hidden)) else source

    table = tomllib.loads(result.study.to_toml())
    table["events"] = list(map(named, table["events"]))
    return tomli_w.dumps(table | {key: named(table[key]) for key in table.keys() & {"network", "covariates"}})


def run_zip(result: Result, hidden: Path | None) -> bytes:
    packed = io.BytesIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        result.save(folder)
        (Path(folder) / STUDY).write_text(study_text(result, hidden), encoding="utf-8")
        for path in sorted(Path(folder).iterdir()):
            archive.write(path, path.name)
    return packed.getvalue()


def open_run_zip(path: Path) -> Saved:
    """A zipped results folder. Only the files that reopen a run are taken out, beside the archive."""
    if not zipfile.is_zipfile(path):
        raise InputError(
            f"{path.name} is not a ZIP file. Upload a downloaded run, or a zipped results folder."
        )
    members = zip_members(path)
    others = [name for name in (SAVED, *FITS.values()) if any(each.endswith(name) for each in members)]
    for name in (SUMMARY, STUDY, NETWORK, *(others or [FINDINGS])):
        found = [member for member in members if re.split(r"[/\\]", member)[-1] == name]
        if len(found) != 1:
            count = "several runs" if found else f"no {name}"
            raise InputError(
                f"{path.name} holds {count}. Upload one downloaded run or zipped results folder."
            )
        target = path.with_name(name)
        if target == path:
            raise InputError(f"{path.name} is a ZIP file by another name. Rename it to end in .zip.")
        with open_expanded(path, found[0]) as stream, target.open("wb") as file:
            while chunk := stream.read(2**20):
                file.write(chunk)
                _check_size(file.tell(), name)
        if name.endswith(".npz") and zipfile.is_zipfile(target):
            with zipfile.ZipFile(target) as arrays:
                _check_size(sum(item.file_size for item in arrays.infolist()), name)
    return load(path.parent)


def _check_size(size: int, name: str) -> None:
    if size > MOST_RUN_BYTES:
        raise InputError(
            f"{name} expands beyond {MOST_RUN_BYTES / 2**30:g} GB. Open it with: tloho-geo dashboard DIR"
        )
