import csv
import io
import json
import tomllib
import zipfile
from dataclasses import replace

import geopandas
import pytest

from tests.views import several
from tests.views.town import HOSTILE, KINDS, as_result, hostile_town, town
from tloho_geo.dashboard import archives, files
from tloho_geo.errors import InputError
from tloho_geo.runs.compare.result import Compared


def made(result, name):
    return next(file for file in files.of_result(result, "Run", None) if file.name.endswith(name)).make()


@pytest.mark.parametrize("kind", ["ordinary", "quiet", "point", "unnamed"])
def test_every_table_has_a_row_an_anomaly(kind, tmp_path):
    result = as_result(KINDS[kind]())
    found, path = len(result.findings.anomalies), tmp_path / "findings.gpkg"
    path.write_bytes(made(result, path.name))
    anomalies = geopandas.read_file(path, layer="anomalies")
    assert len(anomalies) == found and anomalies.crs == 4326 and anomalies["ratio_low"].dtype == float
    assert len(geopandas.read_file(path, layer="junctions")) == 144
    assert len(made(result, "anomalies.csv").splitlines()) == found + 1
    assert len(json.loads(made(result, "anomalies.geojson"))["features"]) == found


def test_downloads_carry_their_date_and_no_two_share_a_name():
    result = as_result(town())
    compared = Compared(result.study, several.opinions(town()))
    names = [
        each.name
        for each in files.of_result(result, "Fête / 25", None)
        + files.of_comparison(compared, "Fête / 25", None)
    ]
    assert len(set(names)) == 11 and all(name.startswith("fête-25-2025-06-14-1200-1800-") for name in names)
    row = next(csv.DictReader(io.StringIO(made(result, "anomalies.csv"))))
    assert (row["start"], row["end"]) == ("2025-06-14T12:00:00", "2025-06-14T18:00:00")


def test_hostile_names_stay_text_in_spreadsheets_and_geopackages(tmp_path):
    result, path = as_result(hostile_town()), tmp_path / "findings.gpkg"
    assert next(csv.DictReader(io.StringIO(made(result, "anomalies.csv"))))["streets"].startswith(
        "'" + HOSTILE
    )
    path.write_bytes(made(result, path.name))
    assert geopandas.read_file(path, layer="anomalies")["streets"][0].startswith(HOSTILE)


def test_the_study_names_uploads_without_the_servers_folders(tmp_path):
    roads = str(tmp_path / "roads.gpkg")
    result = as_result(town(), network=roads, events=tmp_path / "uploads" / "a.csv")
    local, guest = (
        tomllib.loads(archives.study_text(result.study, hidden)) for hidden in (tmp_path / "uploads", None)
    )
    assert (local["network"], local["events"]) == (roads, ["a.csv"])
    assert (guest["network"], guest["events"]) == ("roads.gpkg", ["a.csv"])


def test_a_downloaded_run_opens_again_under_its_chosen_rule(tmp_path):
    found = town()
    found = replace(found, comparison=replace(found.comparison, expected=found.signal.model))  # as runs have
    result, path = as_result(found).with_rule(min_effect=3.0), tmp_path / "run.zip"
    path.write_bytes(made(result, "run.zip"))
    again = archives.open_run_zip(path, tmp_path)
    assert again.summary["anomalies"] == result.summary["anomalies"] and len(again.findings.anomalies) == 1


def test_other_uploads_are_refused_with_a_reason(tmp_path, monkeypatch):
    path = tmp_path / "run.zip"
    path.write_text("time,lon,lat")
    with pytest.raises(InputError, match="not a ZIP"):
        archives.open_run_zip(path, tmp_path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("events.csv", "time,lon,lat")
    with pytest.raises(InputError, match="holds no summary"):
        archives.open_run_zip(path, tmp_path)
    path.write_bytes(made(as_result(town()), "run.zip"))
    monkeypatch.setattr(archives, "MOST_RUN_BYTES", 200_000)  # more than the packed draws, less than unpacked
    with pytest.raises(InputError, match=r"findings\.npz expands"):
        archives.open_run_zip(path, tmp_path)
