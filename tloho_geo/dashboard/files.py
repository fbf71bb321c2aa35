"""A run as files to download. Each is made only when asked for, and named after its run and date."""

import mimetypes
import re
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from pathlib import Path

from tloho_geo.baseline.windows import Window
from tloho_geo.dashboard.archives import run_zip, scans_zip, study_text
from tloho_geo.findings import opinions, overview, tables
from tloho_geo.runs.changes.result import Changes
from tloho_geo.runs.compare.result import Compared
from tloho_geo.runs.detect.result import Result
from tloho_geo.runs.scan.result import Scan
from tloho_geo.support.nouns import noun
from tloho_geo.views.changes import changes_html
from tloho_geo.views.changes_figure import changes_png
from tloho_geo.views.compare import compare_html
from tloho_geo.views.figure import figure_png
from tloho_geo.views.report import report_html
from tloho_geo.views.scan import scan_html

_WHOLE = "Whole run, with its report (ZIP)"


@dataclass(frozen=True)
class Download:
    label: str
    name: str
    make: Callable[[], str | bytes]

    @property
    def mime(self) -> str:
        return mimetypes.guess_type(self.name)[0] or "application/octet-stream"


def of_result(
    result: Result, name: str, hidden: Path | None, with_asked: Callable[[], Result] | None = None
) -> list[Download]:
    """`name` is the run's. The study names inputs under `hidden` (None: all) without their folders.

    `with_asked` gives the run with the places asked about since, which may take a while.
    """
    found, whole = result.findings, with_asked or (lambda: result)
    stem, places = _stem(name, found.comparison.window), noun(found.network.kind)
    return [
        Download("Report (HTML)", f"{stem}-report.html", lambda: report_html(whole().findings)),
        Download("Figure (PNG)", f"{stem}-findings.png", lambda: figure_png(found)),
        Download("Findings (CSV)", f"{stem}-anomalies.csv", lambda: anomalies_csv(result)),
        Download(
            f"{places.capitalize()} (CSV)",
            f"{stem}-{places}.csv",
            lambda: tables.to_csv(tables.junction_table(found)),
        ),
        Download("Findings (GeoJSON)", f"{stem}-anomalies.geojson", lambda: tables.anomalies_geojson(found)),
        Download("Both (GeoPackage)", f"{stem}-findings.gpkg", lambda: geopackage(result)),
        Download("Study file (TOML)", f"{stem}-study.toml", lambda: study_text(result.study, hidden)),
        Download(_WHOLE, f"{stem}-run.zip", lambda: run_zip(whole(), hidden)),
    ]


def of_comparison(
    compared: Compared, name: str, hidden: Path | None, with_asked: Callable[[], Compared] | None = None
) -> list[Download]:
    asked, whole = compared.opinions, with_asked or (lambda: compared)
    stem, places = _stem(name, asked.first.comparison.window) + "-methods", noun(asked.first.network.kind)
    return [
        Download("Report (HTML)", f"{stem}-report.html", lambda: compare_html(whole().opinions)),
        Download(
            f"{places.capitalize()} (CSV)",
            f"{stem}-{places}.csv",
            lambda: tables.to_csv(opinions.junction_table(asked)),
        ),
        Download(_WHOLE, f"{stem}-run.zip", lambda: run_zip(whole(), hidden)),
    ]


def of_scans(
    scans: Mapping[str, Scan],
    shown: str,
    folder: Path,
    name: str,
    hidden: Path | None,
    with_asked: Mapping[str, Callable[[], Scan]] | None = None,
) -> list[Download]:
    """One scan under the name "", or a batch, of which the table and the report are those of `shown`."""
    found = replace(scans[shown].overview, pages={})  # on their own, they cannot link to the windows' reports
    stem = _stem(shown or name, found.span)

    def whole(study: str) -> Scan:
        return with_asked[study]() if with_asked else scans[study]

    briefed = [
        Download("Briefing (CSV)", f"{stem}-briefing.csv", lambda: tables.to_csv(scans[shown].briefing)),
        Download(
            "Its places (CSV)",
            f"{stem}-briefing-places.csv",
            lambda: tables.to_csv(scans[shown].briefing_places),
        ),
    ]
    return [
        Download(
            "Report (HTML)",
            f"{stem}-timeline.html",
            lambda: scan_html(replace(whole(shown).overview, pages={})),
        ),
        *(briefed if found.discovery else ()),
        Download(
            "Findings (CSV)",
            f"{stem}-scan.csv",
            lambda: tables.to_csv(overview.table(found).drop(columns="report")),
        ),
        Download("Study file (TOML)", f"{stem}-scan.toml", lambda: study_text(scans[shown].study, hidden)),
        Download(
            _WHOLE,
            f"{_stem(name, found.span)}-scan.zip",
            lambda: scans_zip({each: whole(each) for each in scans}, folder, hidden),
        ),
    ]


def of_changes(found: Changes, name: str, hidden: Path | None) -> list[Download]:
    levels = found.levels
    span = Window(*(datetime.combine(levels.periods.day(edge), time()) for edge in (0, -1)))
    stem, places = _stem(name, span) + "-changes", noun(levels.network.kind)
    return [
        Download("Report (HTML)", f"{stem}-report.html", lambda: changes_html(levels)),
        Download("Figure (PNG)", f"{stem}.png", lambda: changes_png(levels)),
        Download("Changes (CSV)", f"{stem}.csv", lambda: tables.to_csv(found.table)),
        Download(
            f"{places.capitalize()} (CSV)", f"{stem}-{places}.csv", lambda: tables.to_csv(found.junctions)
        ),
        Download(_WHOLE, f"{stem}-run.zip", lambda: run_zip(found, hidden)),
    ]


def _stem(name: str, window: Window) -> str:
    """ "pride-2014-06-29-1200-1800", or "leeds-2024-05-01-to-2024-06-30"."""
    start, end = window
    words = "-".join(re.findall(r"[^\W_]+", name.lower()))[:40].strip("-") or "tloho-geo"
    if end - start > timedelta(days=1):
        return f"{words}-{start:%Y-%m-%d}-to-{end - timedelta(minutes=1):%Y-%m-%d}"
    return f"{words}-{start:%Y-%m-%d}" + f"-{start:%H%M}-{end:%H%M}" * (
        not start.time() == end.time() == time()
    )


def anomalies_csv(result: Result) -> str:
    table = result.anomalies[list(tables.ANOMALY_COLUMNS)]
    return tables.to_csv(table.assign(**tables.window_fields(result.findings.comparison.window)))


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
