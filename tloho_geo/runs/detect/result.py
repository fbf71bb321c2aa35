"""A finished analysis, as Python users hold it, and its results folder."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tloho_geo.errors import InputError
from tloho_geo.findings import tables, wording
from tloho_geo.findings.anomalies import Rule
from tloho_geo.findings.findings import Findings
from tloho_geo.roads import read_network, write_network
from tloho_geo.runs.folder.archive import read_findings, write_findings
from tloho_geo.runs.folder.writing import Content, read_summary, write_folder
from tloho_geo.study import Study, read_study
from tloho_geo.views.map import findings_map
from tloho_geo.views.report import report_html

if TYPE_CHECKING:
    from folium import Map
    from geopandas import GeoDataFrame

KIND = "detect"
REPORT, STUDY, NETWORK, FINDINGS = "report.html", "study.toml", "network.npz", "findings.npz"
FILES = (REPORT, "junctions.csv", "anomalies.geojson", STUDY, NETWORK, FINDINGS)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `detect` found, and the study that found it."""

    study: Study
    findings: Findings

    @cached_property
    def anomalies(self) -> "GeoDataFrame":
        """One row an anomaly, strongest first, with its road segments."""
        return tables.anomaly_frame(self.findings)

    @cached_property
    def junctions(self) -> "GeoDataFrame":
        """One row a junction, with the columns of junctions.csv."""
        return tables.junction_frame(self.findings)

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return tables.summary(self.findings)

    def with_rule(self, *, level: float | None = None, min_effect: float | None = None) -> "Result":
        """The same draws read at another credible level or minimum effect."""
        chosen = {"level": level, "min_effect": min_effect}
        study = self.study.changed(**{name: value for name, value in chosen.items() if value is not None})
        return Result(study, self.findings.with_rule(Rule(study.level, study.min_effect)))

    def map(self) -> "Map":
        """A folium map that needs no network."""
        return findings_map(self.findings)

    def save(self, folder: str | os.PathLike[str], *, extras: Mapping[str, bytes] | None = None) -> Path:
        """Write the results folder, with any extra files by name, and return the path of its report."""
        findings = self.findings
        contents: list[Content] = [
            report_html(findings),
            tables.to_csv(tables.junction_table(findings)),
            tables.anomalies_geojson(findings),
            self.study.to_toml(),
            partial(write_network, findings.network),
            partial(write_findings, findings),
        ]
        files = {**(extras or {}), **dict(zip(FILES, contents, strict=True))}
        path = Path(folder).expanduser()
        write_folder(path, KIND, self.summary, files)
        return path / REPORT

    def __repr__(self) -> str:
        return f"<Result {self.findings.comparison.window}. {wording.headline(self.findings)}>"


def load(folder: str | os.PathLike[str]) -> Result:
    """Reopen a results folder. Its inputs are not needed."""
    path = Path(folder)
    if (kind := read_summary(path).get("kind")) != KIND:
        raise InputError(f"{path} holds the results of '{kind}', not of one analysis. Open its {REPORT}.")
    return Result(read_study(path / STUDY), read_findings(path / FINDINGS, read_network(path / NETWORK)))
