"""The data sets: how each is read, and what is known to have happened in it."""

import json
import sys
import tomllib
from pathlib import Path
from typing import NamedTuple

from benchmarks.real.scoring import Rule, finds, finds_strictly
from benchmarks.results import Record

_OTHERS = tomllib.loads((Path(__file__).parent / "known.toml").read_text(encoding="utf-8"))
NAMES = ("houston", "italy", "muenster", "chicago_red_line", "manhattan", *_OTHERS)


class DataSet(NamedTuple):
    folder: Path  # which the paths in `args` start from
    args: list[str]
    events: list[Record]
    faults: list[Record]  # artefacts, and spans without readings
    rule: Rule


def read_set(data: Path, name: str) -> DataSet:
    if name == "manhattan":
        args = ["--network", "roads.graphml", "--events", "uber-raw-data-*.zip"]
        events = json.loads((data / name / "known_events.json").read_bytes())
        return DataSet(data / name, args, events, [], finds_strictly)
    if name in _OTHERS:
        known, folder = _OTHERS[name], data / _OTHERS[name]["folder"]
    elif (path := data / name / "known.json").exists():
        known, folder = json.loads(path.read_bytes()), path.parent
    else:
        sys.exit(f"There is no {path}. Name a folder that has one, or one of: {', '.join(NAMES)}.")
    faults = [*known.get("not_events", ()), *known.get("artefacts", ())]
    return DataSet(folder, known["args"], known["events"], faults, finds)
