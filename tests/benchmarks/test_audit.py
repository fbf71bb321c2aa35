"""Whatever is planted, a results folder shows only what its input holds; and the audit would see if not."""

import functools
import json
import re
import shutil
import subprocess
import sys
from datetime import timedelta
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tloho_geo
from benchmarks.audit import audit
from benchmarks.results import Results
from tests import stations, town
from tests.stations import IDS, INPUTS, QUICK, day

pytestmark = pytest.mark.slow

DAYS = 168
KINDS = ("local", "area", "lasting")


@functools.cache
def troubled(seed):
    """A closure, an opening, absent rows, a burst, a drop, a rise, a lull and a lost day, at random."""
    rng = np.random.default_rng(seed)
    places, starts = rng.permutation(IDS), rng.permutation(np.arange(40, 131, 13))
    planted = [
        ([places[0]], starts[0], DAYS, rng.choice([0, 0.001, 0.3])),
        ([places[1]], 0, starts[1], rng.choice([0.005, 0.3])),
        ([places[2]], starts[2], starts[2] + rng.integers(3, 14), None),
        ([places[3]], starts[3], starts[3] + rng.integers(1, 5), rng.uniform(3, 8)),
        ([places[4]], starts[4], starts[4] + rng.integers(1, 5), rng.uniform(0.1, 0.4)),
        ([places[5]], rng.integers(50, 120), DAYS, rng.uniform(2.5, 4)),
        (IDS, starts[5], starts[5] + 1, rng.uniform(0.3, 0.6)),
        (IDS, starts[6], starts[6] + 1, None),
    ]
    return stations.readings(DAYS, planted, seed)


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    @functools.cache
    def made(verb, seed):
        folder = tmp_path_factory.mktemp(verb)
        if verb == "discover":
            tloho_geo.discover(events=troubled(seed), out=folder, top=1, ask=["Stop 107"], **INPUTS, **QUICK)
        elif verb == "changes":
            tloho_geo.changes(events=troubled(seed), **INPUTS).save(folder)
        else:
            settings = {
                "ask": [town.city().network.names[0]],
                "placebo": False,
                "chains": 2,
                "draws": 50,
                "max_sweeps": 1,
            }
            tloho_geo.detect(town.city().network, town.events(), town.START, town.END, **settings).save(
                folder
            )
        return folder, town.events() if verb == "detect" else troubled(seed)

    return lambda verb, seed=0: made(verb, seed)


@pytest.mark.parametrize("seed", range(4))
def test_stations_are_told_as_their_rows_have_it(folders, seed):
    folder, rows = folders("discover", seed)
    assert audit(folder, rows).complaints == []
    told = ("anomalies", "citywide", "lasting", "out_of_service", "asked")
    assert all(Results(folder).summary[each] for each in told)


@pytest.mark.parametrize("seed", range(2))
def test_changes_are_told_as_their_rows_have_it(folders, seed):
    folder, rows = folders("changes", seed)
    assert audit(folder, rows).complaints == [] and Results(folder).summary["changes"]


def test_roads_are_told_as_their_events_have_it(folders, tmp_path):
    assert audit(*folders("detect")).complaints == []
    rng, rows = np.random.default_rng(0), town.events()[::4].reset_index(drop=True)
    # Scattered far enough that some reach only a road, and some nothing.
    rows = rows.assign(**{name: rows[name] + rng.normal(0, 0.001, len(rows)) for name in ("lon", "lat")})
    planted = rows["time"].between(town.START - timedelta(days=1), town.END) & (rows.index % 8 == 0)
    rows = pd.concat([rows, rows[planted].assign(lon=rows["lon"][0], lat=rows["lat"][0])])
    days = (town.START - timedelta(days=1)).date(), town.START.date()
    found = tloho_geo.scan(town.city().network, rows, *days, hours="12-18", out=tmp_path, top=1, **QUICK)
    assert audit(tmp_path, rows).complaints == []
    assert found.anomalies["windows"].max() == 2 and found.summary["events"]["dropped"]


def edit(folder, change):
    summary = json.loads((folder / "summary.json").read_bytes())
    change(summary)
    (folder / "summary.json").write_text(json.dumps(summary))


def scaled(part, field, factor, kind=None):
    def change(summary):
        next(each for each in summary[part] if kind in (None, each.get("kind")))[field] *= factor

    return change


def reworded(part, field, value, kind=None):
    return lambda summary: next(each for each in summary[part] if kind in (None, each.get("kind"))).update(
        {field: value}
    )


# Changes to one folder touch different records, so that each has its own complaints.
TAMPERINGS = {
    "counts": {
        scaled("anomalies", "observed", 2): [r"finding 1 \(.* is shown"],
        scaled("asked", "observed", 2): ["answer about .* is shown"],
        scaled("lasting", "weekly_before", 1.5): ["weekly_before is"],
        reworded("citywide", "observed", 1, "lull"): ["citywide lull .* is shown"],
        reworded("citywide", "start", day(3).isoformat(), "gap"): ["gap .* it holds"],
        reworded("out_of_service", "start", day(0).isoformat()): ["out of service, but it has"],
    },
    "figures": {
        scaled("anomalies", "estimate", 1.05): [
            "scan.csv, row 1, estimate",
            "finding 1, ratio",
            "report.html, finding 1",
            "windows/.* has other figures",
        ],
        reworded("lasting", "weekly_after", 77): ["weekly_after is"],
        scaled("citywide", "ratio", 5, "lull"): ["but the counts give", "lull .* told as down"],
        scaled("out_of_service", "hours", 99): ["out of service, but not for"],
    },
    "sums": {
        scaled("anomalies", "total_observed", 2): ["total_observed: .* is shown"],
        scaled("anomalies", "expected", 1.1): ["is not .* over"],
        reworded("lasting", "observed", 1): ["lasting change .* is shown"],
    },
    "words": {
        reworded("anomalies", "direction", "down"): ["on the weeks before"],
        scaled("anomalies", "ratio_high", 0.5): ["outside its own interval"],
        reworded("lasting", "text", "From 1 events a week to 2"): ["other figures than in"],
        reworded("asked", "text", "As usual"): ["does not say"],
        reworded("briefing", "title", "Stop 1: as usual"): [
            "the headline is not",
            "another title",
            "does not lead with",
        ],
    },
    "detect": {scaled("anomalies", "observed", 2): [r"finding 1 \(.* is shown", "anomalies.geojson"]},
    "changes": {scaled("changes", "after", 1.5): ["a day after", "does not follow", "changes.csv"]},
}


@pytest.mark.parametrize("name", TAMPERINGS)
def test_a_tampered_folder_fails(folders, tmp_path, name):
    folder, rows = folders(name if name in ("detect", "changes") else "discover")
    copy = shutil.copytree(folder, tmp_path / "copy")
    for change in TAMPERINGS[name]:
        edit(copy, change)
    assert unmade(audit(copy, rows), chain(*TAMPERINGS[name].values())) == []


def unmade(verdict, complaints):
    return [each for each in complaints if not re.search(each, "\n".join(verdict.complaints))]


# What stands before a count in report.html, and the complaint when that count alone is changed.
MISPRINTS = [
    ("detect", "Citywide: ", "report.html, citywide"),
    ("detect", "Events counted</dt><dd[^>]*>", "the counts of finding 1"),
    ("detect", r"<title>\d+ Mar: ", "finding 1, week of"),
    ("detect", r"<title>Mon \d+ Mar: ", "report.html, Mon"),
    ("detect", "Counted: ", "as the counts of"),
    ("discover", "Counted: ", "as the counts of Stop 107"),
    ("discover", "Read</td><td[^>]*>", "the rows read and used"),
    ("discover", r"<b>2\. [^<]*</b> ", "prints item 2"),
    ("changes", "level, from ", "the events a day at"),
]


@pytest.mark.parametrize(("verb", "before", "complaint"), MISPRINTS)
def test_a_count_that_only_the_page_has_wrong_fails(folders, tmp_path, verb, before, complaint):
    folder, rows = folders(verb)
    page = shutil.copytree(folder, tmp_path / "copy") / "report.html"
    page.write_text(re.sub(rf"({before})(?=\d)", r"\g<1>9", page.read_text("utf-8"), count=1), "utf-8")
    assert unmade(audit(page.parent, rows), [complaint]) == []


@pytest.mark.parametrize("field", ["expected", "excess", "ratio", "ratio_low", "ratio_high"])
@pytest.mark.parametrize(("part", "kind"), [("lasting", None), ("citywide", "lull")])
def test_a_record_has_the_figures_of_its_item(folders, tmp_path, part, kind, field):
    folder, rows = folders("discover")
    copy = shutil.copytree(folder, tmp_path / "copy")
    edit(copy, reworded(part, field, 77, kind))
    assert unmade(audit(copy, rows), [f"briefing item .*, {field}: .* in another"]) == []


def test_one_event_more_shows_in_the_junctions_and_in_the_charts(folders):
    folder, rows = folders("detect")
    more = pd.concat([rows, rows[rows["time"] > town.START][:1]])
    assert any(each.startswith("junctions.csv") for each in audit(folder, more).complaints)
    folder, rows = folders("discover")
    eve = pd.Timestamp(Results(folder).summary["anomalies"][0]["start"]) - timedelta(days=1)
    told = "\n".join(audit(folder, rows.assign(count=rows["count"] + (rows["time"] == eve))).complaints)
    assert re.search(r"item \d+, chart", told) and "timeline" in told


def test_a_tampered_briefing_fails(folders, tmp_path):
    folder, rows = folders("discover")
    copy, results = shutil.copytree(folder, tmp_path / "copy"), Results(folder)
    items, places = results.table("briefing.csv"), results.table("briefing_places.csv")
    local, area, lasting = (next(each for each in items if each["kind"] == kind) for kind in KINDS)
    part, moved = (next(row for row in places if row["rank"] == each["rank"]) for each in (local, lasting))
    other = next(row for row in places if row["finding"] not in (None, part["finding"]))
    other |= {"finding": 99}
    part |= {"expected": 2 * part["expected"]}
    moved |= {"start": day(1).isoformat()}
    local |= {"observed": 5, "direction": "both", "p_value": 0.2}
    area |= {"observed": 5, "ratio": 0.01, "start": day(1).isoformat()}
    lasting |= {"excess": 5, "holiday": "Easter", "ratio_high": 99}
    for name, table in (("briefing", items), ("briefing_places", places)):
        pd.DataFrame(table).to_csv(copy / f"{name}.csv", index=False)
    edit(copy, lambda summary: summary.update(briefing=items))
    complaints = {
        local["rank"]: [
            r" \(.* is shown",
            " .* one way only",
            " .* its places add up to",
            ": other counts",
            ": 'p ",
        ],
        area["rank"]: [
            r" \(.* is shown",
            " .* another figure",
            " .* other dates",
            " .* not in citywide",
            ", dates",
        ],
        lasting["rank"]: [
            " .* excess",
            ", at .* is shown",
            " .* no such change",
            ": its holiday",
            ": .* is not .*99",
        ],
    }
    wanted = [f"item {rank}{each}" for rank, own in complaints.items() for each in own]
    assert unmade(audit(copy, rows), [*wanted, "not in scan.csv", "has p = 0.2", "is in no item"]) == []


def test_a_page_with_nothing_found_is_audited_too(tmp_path):
    rows = stations.readings(84, [([105], 50, 51, 1.35)])
    found = tloho_geo.discover(events=rows, out=tmp_path, **INPUTS, **QUICK)
    assert found.briefing.empty and found.summary["nearest_misses"] and audit(tmp_path, rows).complaints == []
    edit(tmp_path, scaled("nearest_misses", "observed", 1000))
    assert unmade(audit(tmp_path, rows), ["other figures for the near miss", "the whole input has"]) == []


def test_the_command_needs_nothing_of_the_product(folders, tmp_path):
    folder, rows = folders("discover")
    rows.assign(count=rows["count"] + 1).to_csv(tmp_path / "rows.csv", index=False)
    program = (
        "import sys; sys.modules['tloho_geo'] = None; from benchmarks.audit.__main__ import main; main()"
    )
    command = [sys.executable, "-c", program, folder, "--table", tmp_path / "rows.csv"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, "") and re.search(r"Audit: \d+ of", done.stdout)
