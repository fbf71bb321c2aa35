"""A city's lasting changes, as Python users hold them, and their results folder."""

import json
import os
import zipfile
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tloho_geo.errors import InputError
from tloho_geo.findings import level_tables, level_wording
from tloho_geo.findings.findings import EventReport
from tloho_geo.findings.levels import Group, Levels, Periods, Step, Tally
from tloho_geo.findings.tables import to_csv
from tloho_geo.roads import read_network, write_network
from tloho_geo.runs.changes import migration
from tloho_geo.runs.detect.result import NETWORK, REPORT, STUDY
from tloho_geo.runs.folder.records import DAMAGE, plain, read_record
from tloho_geo.runs.folder.writing import Content, write_folder
from tloho_geo.study import Study, read_study
from tloho_geo.views.changes import changes_html
from tloho_geo.views.changes_figure import changes_png

KIND = "changes"
TABLE, JUNCTIONS, FIGURE, LEVELS = "changes.csv", "junctions.csv", "changes.png", "levels.npz"
FILES = (REPORT, TABLE, JUNCTIONS, FIGURE, STUDY, NETWORK, LEVELS)
_FACTS = ("title", "events", "min_effect", "city_steps", "groups", "level")


@dataclass(frozen=True, eq=False, repr=False)
class Changes:
    """Which districts changed level, and when."""

    study: Study
    levels: Levels
    flags: str  # what the command needs beside the study

    @cached_property
    def table(self) -> pd.DataFrame:
        """The content of changes.csv."""
        return level_tables.change_table(self.levels)

    @cached_property
    def junctions(self) -> pd.DataFrame:
        """The content of junctions.csv."""
        return level_tables.junction_table(self.levels)

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return level_tables.summary(self.levels)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the results folder, and return the path of its report."""
        files: dict[str, Content] = {
            REPORT: changes_html(self.levels),
            TABLE: to_csv(self.table),
            JUNCTIONS: to_csv(self.junctions),
            FIGURE: changes_png(self.levels),
            STUDY: f"# To repeat this: tloho-geo changes {STUDY} {self.flags}\n{self.study.to_toml()}",
            NETWORK: partial(write_network, self.levels.network),
            LEVELS: self._write_levels,
        }
        path = Path(folder).expanduser()
        write_folder(path, KIND, self.summary, files)
        return path / REPORT

    def _write_levels(self, path: Path) -> None:
        found = self.levels
        facts = {name: getattr(found, name) for name in _FACTS} | {"flags": self.flags}
        arrays = found.periods._asdict() | found.tally._asdict()
        del arrays["periods"]
        arrays["facts"] = np.frombuffer(json.dumps(facts, default=plain).encode(), np.uint8)
        np.savez_compressed(path, **arrays)

    def __repr__(self) -> str:
        return f"<Changes {level_wording.span(self.levels.periods)}. {level_wording.headline(self.levels)}>"


def load_changes(folder: Path, summary: dict[str, Any]) -> Changes:
    """Reopen a folder of `changes`. Its inputs are not needed."""
    network, study, path = read_network(folder / NETWORK), read_study(folder / STUDY), folder / LEVELS
    try:
        with np.load(path, allow_pickle=False) as saved:
            facts = json.loads(saved["facts"].tobytes())
            periods = Periods(saved["by"].item(), saved["edges"], saved["days"])
            tally = Tally(periods, *(saved[name] for name in Tally._fields[1:]))
            if len(tally.district_of) != network.size:
                raise InputError(
                    f"{path} belongs to another network than the one beside it. Run the study again."
                )
            if "groups" in facts:
                steps = (
                    read_record(tuple[Step, ...], facts["city_steps"]),
                    read_record(tuple[Group, ...], facts["groups"]),
                )
            else:
                steps = migration.saved_steps(summary, tally, saved["group_of"], network)
            events = read_record(EventReport, facts["events"])
            levels = Levels(
                facts["title"], network, events, facts["min_effect"], tally, *steps, facts.get("level")
            )
            return Changes(study, levels, facts["flags"])
    except InputError:
        raise
    except (*DAMAGE, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is missing or damaged ({error}). Run its study.toml again.") from None
