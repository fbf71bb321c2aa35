"""A results folder, read as any other program would read it: without the product."""

import json
import tomllib
import zipfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

Record = dict[str, Any]


@dataclass(frozen=True)
class Results:
    path: Path

    @cached_property
    def summary(self) -> Record:
        return json.loads((self.path / "summary.json").read_bytes())

    @cached_property
    def study(self) -> Record:
        return tomllib.loads((self.path / "study.toml").read_text(encoding="utf-8"))

    @cached_property
    def saved(self) -> Record:
        """scan.json, which alone says what junctions a finding holds."""
        return json.loads((self.path / "scan.json").read_bytes())

    @cached_property
    def network(self) -> Record:
        """The facts and arrays of network.npz."""
        with zipfile.ZipFile(self.path / "network.npz") as archive:
            facts = json.loads(archive.read("network.json"))
        with np.load(self.path / "network.npz") as arrays:
            return facts | {name: arrays[name] for name in arrays if name != "network.json"}

    @cached_property
    def places(self) -> pd.DataFrame:
        """Each junction's `id`, `lon`, `lat` and `name`, by its position."""
        network = self.network
        ids = [str(each) for each in network["ids"]]
        names = network.get("labels") or ""
        return pd.DataFrame({"id": ids, "lon": network["lon"], "lat": network["lat"], "name": names})

    def has(self, name: str) -> bool:
        return (self.path / name).exists()

    def page(self, name: str = "report.html") -> str:
        return (self.path / name).read_text(encoding="utf-8")

    def table(self, name: str) -> list[Record]:
        """A CSV file's rows. An empty cell is None, and ids stay text."""
        table = pd.read_csv(
            self.path / name, dtype={"junction": str, "name": str}, keep_default_na=False, na_values=[""]
        )
        return table.astype(object).where(table.notna(), None).to_dict("records")

    def end_of(self, record: Record) -> pd.Timestamp:
        """What has no end goes on to the end of the data."""
        return pd.Timestamp(record["end"] or self.summary["window"]["end"])

    def junctions_of(self, finding: Record) -> list[int]:
        """The positions of a row of scan.csv, in its strongest window."""
        window = finding["peak_start"], finding["peak_end"]
        return self.anomalies_by_window[window][finding["peak_anomaly"] - 1]["junctions"]

    @cached_property
    def anomalies_by_window(self) -> dict[tuple[str, str], list[Record]]:
        return {tuple(each["window"]): each["anomalies"] for each in self.saved["outcomes"]}

    @cached_property
    def lasting(self) -> list[tuple[Record, list[int]]]:
        """Each lasting change of the summary, with its junctions' positions."""
        if not self.summary.get("lasting"):
            return []
        saved = (each["junctions"] for each in self.saved["discovery"]["lasting"])
        return list(zip(self.summary["lasting"], saved, strict=True))

    @cached_property
    def questions(self) -> list[Record]:
        """The places asked about, with their `junctions`, in the order of the summary's answers."""
        if self.has("scan.json"):
            return [each["question"] for each in self.saved.get("answers", ())]
        with np.load(self.path / "findings.npz") as arrays:
            return json.loads(arrays["facts"].tobytes()).get("questions", [])

    def positions(self, ids: list[str]) -> list[int]:
        """-1 for an id that the network lacks."""
        return pd.Index(self.places["id"]).get_indexer([each.removeprefix("'") for each in ids]).tolist()
