"""A finished comparison of methods, as Python users hold it, and its results folder."""

import os
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import shapely

from tloho_geo.errors import InputError
from tloho_geo.findings import opinions, tables
from tloho_geo.findings.opinions import Opinion, Opinions
from tloho_geo.roads import read_network, write_network
from tloho_geo.runs.detect.result import NETWORK, REPORT, STUDY, Result
from tloho_geo.runs.folder.archive import read_findings, write_findings
from tloho_geo.runs.folder.writing import SUMMARY, Content, write_folder
from tloho_geo.study import CHOICES, Study, read_study
from tloho_geo.views.compare import compare_html

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

KIND = "compare"
TABLE = "junctions.csv"
FITS = {method: f"findings-{method}.npz" for method in CHOICES["method"]}
FILES = (REPORT, TABLE, STUDY, NETWORK, *FITS.values())


@dataclass(frozen=True, eq=False, repr=False)
class Compared:
    """What each method found in one window."""

    study: Study
    opinions: Opinions

    @cached_property
    def results(self) -> dict[str, Result]:
        """By method, for those that did not fail: each as `detect` would return it."""
        covariates = {"bscc": self.study.covariates}
        return {
            method: Result(self.study.changed(method=method, covariates=covariates.get(method)), findings)
            for method, findings in self.opinions.answered.items()
        }

    @cached_property
    def junctions(self) -> "GeoDataFrame":
        """One row a junction, with the columns of junctions.csv."""
        import geopandas

        table = opinions.junction_table(self.opinions)
        return geopandas.GeoDataFrame(table, geometry=shapely.points(table[["lon", "lat"]]), crs=4326)

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return opinions.summary(self.opinions)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the results folder, and return the path of its report."""
        methods = ",".join(each.method for each in self.opinions.each)
        files: dict[str, Content] = {
            REPORT: compare_html(self.opinions),
            TABLE: tables.to_csv(opinions.junction_table(self.opinions)),
            STUDY: f"# To repeat this: tloho-geo compare {STUDY} --methods {methods}\n{self.study.to_toml()}",
            NETWORK: partial(write_network, self.opinions.first.network),
        }
        files |= {
            FITS[name]: partial(write_findings, found) for name, found in self.opinions.answered.items()
        }
        path = Path(folder).expanduser()
        write_folder(path, KIND, self.summary, files)
        return path / REPORT

    def __repr__(self) -> str:
        return f"<Compared {self.opinions.first.comparison.window}. {opinions.headline(self.opinions)}>"


def load_compared(folder: Path, summary: dict[str, Any]) -> Compared:
    """Reopen a comparison's folder. Its inputs are not needed."""
    try:
        listed = [
            (m["method"], FITS[m["method"]], float(m["seconds"]), m["error"]) for m in summary["methods"]
        ]
    except (KeyError, TypeError, ValueError):
        listed = []
    if all(error for *_, error in listed):
        raise InputError(f"{folder / SUMMARY} is damaged. Run the comparison again.")
    network = read_network(folder / NETWORK)
    each = (
        Opinion(method, seconds, None if error else read_findings(folder / name, network), error)
        for method, name, seconds, error in listed
    )
    return Compared(read_study(folder / STUDY), Opinions(tuple(each)))
