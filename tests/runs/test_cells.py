"""Hexagons through the verbs, and as the way out when roads cannot be had."""

import json
import re

import h3
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import tloho_geo
from tests.events.test_cells import rows
from tests.roads.osm_server import osm_server, status
from tloho_geo.cli.commands import app
from tloho_geo.errors import InputError
from tloho_geo.runs.inputs import read_inputs
from tloho_geo.runs.reopen import load
from tloho_geo.study import Study, read_study

QUICK = {"chains": 2, "draws": 50, "max_sweeps": 100}
CROWDED = h3.latlng_to_cell(50.025, 10.025, 8)


@pytest.fixture(autouse=True)
def server(monkeypatch):
    monkeypatch.setenv("TLOHO_GEO_THREADS", "1")
    with osm_server(monkeypatch) as running:
        yield running


@pytest.fixture
def events(tmp_path):
    """Six weeks, with a crowd in one hexagon on the last day."""
    lat, lon = h3.cell_to_latlng(CROWDED)
    crowd = rows(150, lon, lat, 0.001).assign(time=np.datetime64("2025-04-13T09:01") + np.arange(150) * 3)
    pd.concat([rows(20_000), crowd]).to_csv(tmp_path / "events.csv", index=False)
    return tmp_path / "events.csv"


def test_a_crowd_is_found_in_its_hexagon_and_the_folder_reopens(events, server, tmp_path):
    result = tloho_geo.detect(None, events, "2025-04-13", "2025-04-14", cells=1000, placebo=False, **QUICK)
    (found,) = result.findings.anomalies
    assert result.findings.network.ids[found.junctions].tolist() == [CROWDED] and not server.visits
    result.save(tmp_path / "out")
    events.unlink()
    assert load(tmp_path / "out").summary == result.summary
    assert read_study(tmp_path / "out/study.toml").cells == 1000


def test_a_night_that_brings_new_hexagons_does_not_tell_the_crowd_again(events, tmp_path):
    (tmp_path / "city.toml").write_text('events = "events.csv"\ncells = 1000\n')

    def night():
        options = {"latest": True, "out": tmp_path / "out", "workers": 1}
        return tloho_geo.discover(tmp_path / "city.toml", **options, **QUICK).overview

    first = night()
    later = rows(480, size=0.05, seed=1).assign(time=np.datetime64("2025-04-14T00:01") + np.arange(480) * 3)
    later.loc[0, ["lon", "lat"]] = 9.99, 49.99
    later.to_csv(events, mode="a", header=False, index=False)
    second = night()
    assert second.network.size > first.network.size
    assert [first.was_told(item) for item in first.briefing] == [False]
    assert all(map(second.was_told, second.briefing))
    assert (CROWDED,) in [each.junctions for each in second.night.told]


@pytest.mark.parametrize("network", [None, "Testville"])
def test_a_failed_download_offers_a_width_that_works_in_the_same_study(network, events, server, empty_cache):
    server.overpass = [status(400)]
    study = Study.of(events=events, network=network)
    with pytest.raises(InputError, match=r"Overpass map server.*hexagons.*with --cells 130\.$"):
        read_inputs(study, None)
    server.visits.clear()
    snapped = read_inputs(study.changed(cells=130), None)[1]
    assert snapped.used == 20_150 and not server.visits
    assert any("--network was not used" in note for note in snapped.notes) == bool(network)


def test_a_region_too_large_for_roads_is_offered_wide_hexagons(empty_cache):
    with pytest.raises(InputError, match=r"download limit.*--cells 45000\.$"):
        read_inputs(Study.of(events=rows(3000, 5, 44, 6)), None)


def test_with_places_no_hexagons_are_offered(events, server, empty_cache):
    server.overpass = [status(400)]
    with pytest.raises(InputError) as failure:
        read_inputs(Study.of(events=events, network="Testville", places="zones.geojson"), None)
    assert "--cells" not in str(failure.value)


def test_every_verb_takes_the_flag(events):
    for verb in ("detect", "discover", "scan", "compare", "changes"):
        assert re.search(r"-cells\b", CliRunner().invoke(app, [verb, "--help"]).output)
    seen = json.loads(CliRunner().invoke(app, ["inspect", str(events), "--cells", "1000", "--json"]).stdout)
    assert (seen["usable"], seen["places"]["kind"], seen["places"]["key"]) == (20_150, "zones", "h3")
