"""A finished scan, as Python users hold it, and its results folder."""

import json
import math
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_type_hints

import pandas as pd
import shapely

from tloho_geo.baseline.span import Window
from tloho_geo.baseline.windows import Comparison
from tloho_geo.errors import InputError
from tloho_geo.findings import briefing, overview, tables
from tloho_geo.findings.findings import EventReport
from tloho_geo.findings.nightly import Memory
from tloho_geo.findings.overview import Overview
from tloho_geo.findings.streets import Anomaly
from tloho_geo.roads import read_network, write_network
from tloho_geo.runs.detect.result import NETWORK, REPORT, STUDY, Result
from tloho_geo.runs.folder import records
from tloho_geo.runs.folder.store import FOLDER, PAGE, Store
from tloho_geo.runs.folder.writing import Content, check_folder, read_summary, write_folder
from tloho_geo.runs.methods import rule_of
from tloho_geo.runs.scan.migration import with_expected
from tloho_geo.runs.workers.pools import Pool, open_pool
from tloho_geo.runs.workers.running import draw_missing, page_name
from tloho_geo.runs.workers.tasks import City, WindowTask, analyse_window
from tloho_geo.study import Study, read_study
from tloho_geo.support.progress import Progress, silent
from tloho_geo.views.scan import scan_html

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

KIND = "scan"
TABLE, SAVED = "scan.csv", "scan.json"
FILES = (REPORT, TABLE, STUDY, NETWORK, SAVED)
BRIEFING_FILES = ("briefing.csv", "briefing_places.csv")  # of `discover`
_LATER = ("night", "discovery", "out_of_service", "answers", "kept")  # of `Overview`; older folders lack some
_KINDS = get_type_hints(Overview)


@dataclass(frozen=True, eq=False, repr=False)
class Scan:
    """What `scan` or `discover` found. It keeps the counts of each finding's window, and no draws."""

    study: Study
    flags: str  # the schedule, as on the command line
    city: City
    overview: Overview
    counts: dict[Window, records.Record]

    @cached_property
    def anomalies(self) -> "GeoDataFrame":
        """One row a finding, strongest first, with the columns of scan.csv and a point."""
        import geopandas

        table = overview.table(self.overview)
        points = shapely.points(table[["lon", "lat"]].to_numpy(float))
        return geopandas.GeoDataFrame(table, geometry=points, crs=4326)

    @cached_property
    def briefing(self) -> pd.DataFrame:
        """The content of briefing.csv: what happened, the most important first. Empty for `scan`."""
        return pd.DataFrame(briefing.records(self.overview.briefing), columns=list(briefing.COLUMNS))

    @cached_property
    def briefing_places(self) -> pd.DataFrame:
        """The content of briefing_places.csv: each place of each local or lasting item."""
        return briefing.place_table(self.overview.briefing, self.overview.network)

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return overview.summary(self.overview)

    def open(self, finding: int, *, progress: Progress = silent) -> Result:
        """The full analysis of the window in which the finding with this id was strongest."""
        found = self.overview.episodes
        if not 1 <= finding <= len(found):
            raise InputError(f"There is no finding {finding}: this scan has {len(found)}, numbered from 1.")
        window = found[finding - 1].outcome.window
        task = self.report_task(window)
        findings = replace(analyse_window(self.city, task.comparison, progress), saved=task.saved)
        return Result(self.study.changed(start=window.start, end=window.end), findings)

    def save(self, folder: str | os.PathLike[str], *, progress: Progress = silent) -> Path:
        """Write the results folder, and return the path of its report. Listed windows are analysed again."""
        path = Path(folder).expanduser()
        with open_pool() as pool:
            write_scan(self, open_store(path), pool, progress)
        return path / REPORT

    def restore_reports(self, folder: Path, progress: Progress = silent) -> None:
        """Draw again those of the windows' reports that are missing from this scan's own folder."""
        with open_pool() as pool:
            draw_missing(self.city, self.overview.pages, self.report_task, pool, Store(folder), progress)

    def comparison(self, window: Window) -> Comparison:
        """The counts of a finding's window and of its baseline."""
        try:
            comparison = records.unpack_comparison(self.counts[window], self.city.network.size)
        except records.DAMAGE as error:
            raise InputError(f"{SAVED} is damaged ({error}). Run the scan again.") from None
        return comparison if comparison.expected else with_expected(comparison, self.city, self._told(window))

    def report_task(self, window: Window) -> WindowTask:
        """The model is fitted again for the map and the charts, and the findings keep their saved figures."""
        return WindowTask(self.comparison(window), -math.inf, self._told(window))

    def _told(self, window: Window) -> tuple[Anomaly, ...]:
        return next(each.anomalies for each in self.overview.outcomes if each.window == window)

    def __repr__(self) -> str:
        found = self.overview
        return f"<Scan {found.span}: {len(found.episodes)} found. {overview.headline(found)}>"


def open_store(folder: Path) -> Store:
    """Refuses, before any long work, a folder that a scan cannot be saved in."""
    check_folder(folder, KIND, (*FILES, *BRIEFING_FILES))
    if (folder / FOLDER).exists() and not (folder / FOLDER).is_dir():
        raise InputError(f"{folder / FOLDER} is a file, where a scan needs a folder. Choose another --out.")
    return Store(folder)


def write_scan(scan: Scan, store: Store, pool: Pool, progress: Progress) -> Scan:
    """Write the windows' reports, then the overview that links to them, and only then remove older ones."""
    windows = {episode.outcome.window for episode in scan.overview.listed}
    wanted = {window: page_name(scan.city, scan.comparison(window)) for window in sorted(windows)}
    pages = draw_missing(scan.city, wanted, scan.report_task, pool, store, progress)
    found = replace(scan.overview, pages=pages, kept=None if scan.overview.latest else recall(store.folder))
    progress("Writing the overview", None)
    saved = {
        "flags": scan.flags,
        "network": found.network.fingerprint(),
        "events": found.events,
        "covariates": scan.city.covariates,
        "latest": found.latest,
        "top": found.top,
        "outcomes": found.outcomes,
        **{name: getattr(found, name) for name in _LATER},
        "pages": list(pages.items()),
        "counts": list(scan.counts.items()),
    }
    verb = "discover" if found.discovery else "scan"
    contents: list[Content] = [
        scan_html(found),
        tables.to_csv(overview.table(found)),
        f"# To repeat this scan: tloho-geo {verb} {STUDY} {scan.flags}\n{scan.study.to_toml()}",
        partial(write_network, found.network),
        json.dumps(saved, default=records.plain),
    ]
    summary = overview.summary(found) | {"schedule": scan.flags}
    files = dict(zip(FILES, contents, strict=True))
    if found.discovery:
        files |= zip(BRIEFING_FILES, map(tables.to_csv, (scan.briefing, scan.briefing_places)), strict=True)
    write_folder(store.folder, KIND, summary, files)
    store.tidy(pages.values())
    return replace(scan, overview=found)


def recall(folder: Path) -> Memory | None:
    """What the nightly runs into this folder have looked at and told."""
    if (folder / SAVED).exists():
        with suppress(InputError):  # then the next night is the first, and tells again
            return load_scan(folder).overview.memory
    return None


def load_scan(folder: Path) -> Scan:
    """Reopen a scan's folder. Its inputs are not needed, and no path in it is followed."""
    read_summary(folder)  # ends a write that was cut short
    study, network = read_study(folder / STUDY), read_network(folder / NETWORK)
    try:
        saved = json.loads((folder / SAVED).read_bytes())
        city = City.of(study, network, records.read_record(EventReport, saved["events"]), saved["covariates"])
        found = Overview(
            title=city.study.title or "",
            network=network,
            events=city.events,
            rule=rule_of(study),
            outcomes=tuple(map(records.read_outcome, saved["outcomes"])),
            latest=bool(saved["latest"]),
            top=int(saved["top"]),
            pages={
                records.read_window(edges): name for edges, name in saved["pages"] if PAGE.fullmatch(name)
            },
            **{name: records.read_record(_KINDS[name], saved[name]) for name in _LATER if name in saved},
        )
        if saved["network"] != network.fingerprint():
            raise ValueError("it belongs to another network than the one beside it")
        counts = {records.read_window(edges): record for edges, record in saved["counts"]}
        return Scan(study, str(saved["flags"]), city, found, counts)
    except records.DAMAGE as error:
        raise InputError(f"{folder / SAVED} is missing or damaged ({error}). Run the scan again.") from None
