import json
from datetime import timedelta

import geopandas
import numpy as np
import osmnx
import pandas as pd
import pytest

import tloho_geo
from tests import town
from tests.roads import osm_server
from tloho_geo import InputError, detect
from tloho_geo.findings import wording
from tloho_geo.models.posterior import PointEstimate
from tloho_geo.runs import analysis


def run(events=None, **settings):
    events = town.events() if events is None else events
    return detect(town.city().network, events, town.START, town.END, **{"placebo": False} | settings)


def overlap(result):
    found, planted = set(result.findings.anomalies[0].junctions), set(town.parade())
    return len(found & planted) / len(found | planted)


def test_finds_the_parade_and_names_its_street():
    result, network = town.result(), town.city().network
    (anomaly,) = result.summary["anomalies"]
    assert overlap(result) > 0.7
    assert anomaly["direction"] == "down" and anomaly["ratio_low"] < 0.1 < anomaly["ratio_high"]
    assert anomaly["streets"][0] in network.names[np.isin(network.edges, town.parade()).all(axis=1)]
    members = result.junctions[result.junctions["anomaly"] == 1]
    assert len(members) == anomaly["junctions"] and (members["effect"] < 0).all()
    assert members[["observed", "expected"]].sum().tolist() == pytest.approx(
        [anomaly["observed"], anomaly["expected"]], abs=1e-3
    )
    assert result.summary["diagnostics"]["converged"]
    assert "Stronger than anything in the 8" in wording.placebo(result.findings, result.findings.anomalies[0])


@pytest.mark.parametrize(
    "settings",
    [
        {"signal": "logdiff"},
        {"signal": "paper"},
        {"sampler": "paper", "max_sweeps": 3000},
        {"method": "fused-lasso"},
        {"method": "bayes-msg"},
        {"method": "bscc"},
        {"method": "fused-horseshoe"},
    ],
    ids=lambda settings: "=".join(next(iter(settings.items()))),
)
def test_every_signal_and_method_finds_it_and_reopens(settings, tmp_path):
    result = run(town.events(per_day=12_000), **settings)
    assert overlap(result) > 0.5
    certain = settings.get("method") in ("fused-lasso", "bayes-msg")
    assert result.junctions["effect_low"].isna().all() == certain
    result.save(tmp_path)
    assert tloho_geo.load(tmp_path).summary == result.summary


def test_an_ordinary_day_is_nothing_unusual_with_what_could_have_been_seen():
    result = run(town.events(ratio=1))
    assert result.summary["headline"] == "Nothing unusual"
    assert result.anomalies.empty and "ratio_high" in result.anomalies
    assert 1.25 < result.summary["sensitivity"]["street_up"] < result.summary["sensitivity"]["junction_up"]
    assert not result.summary["warnings"]


def test_too_few_events_is_a_warning_with_a_remedy():
    (warning,) = run(town.events(per_day=40)).summary["warnings"]
    assert "too few events" in warning and "longer window" in warning


def test_an_unconverged_run_says_so_everywhere(tmp_path):
    result = run(draws=20, max_sweeps=1)
    assert not result.summary["diagnostics"]["converged"]
    assert "did not converge" in result.summary["warnings"][0]
    assert "did not converge" in result.save(tmp_path).read_text()


def test_c_is_chosen_by_waic_on_request():
    model = run(c="auto").summary["model"]
    assert len(model["waic_by_c"]) > 2
    assert model["waic"] == model["waic_by_c"][str(model["c"])] == min(model["waic_by_c"].values())


def test_placebo_weeks_are_fitted_with_the_studys_own_c(monkeypatch):
    asked = []

    def fit_signal(signal, terrain, screen, study, *_):
        sites = terrain.sites
        asked.append(study.c)
        return PointEstimate(np.zeros(sites.size), np.zeros(sites.size, int))

    monkeypatch.setattr(analysis, "fit_signal", fit_signal)
    run(method="bscc", c=0.9, weeks=3, placebo=True, shapes=False)
    assert asked == [0.9] * 4


def test_the_rule_changes_findings_without_sampling_again():
    result = run(town.events(ratio=2.5))
    strict = result.with_rule(min_effect=4)
    assert strict.findings.fit is result.findings.fit and len(result.anomalies) == 1
    assert strict.anomalies.empty and strict.study.min_effect == 4


def test_dock_data_is_merged_and_drawn_on_streets():
    network, rng = town.city().network, np.random.default_rng(0)
    docks = rng.choice(network.size, 20, replace=False)
    at = np.append(rng.choice(docks[1:], 30_000), [docks[0]] * 40)
    times = [*town.events()["time"].sample(30_000, random_state=0), *[town.START] * 40]
    result = run(pd.DataFrame({"time": times, "lon": network.lon[at], "lat": network.lat[at]}))
    (anomaly,) = result.findings.anomalies
    assert result.summary["network"]["sites"] == 20
    assert docks[0] in anomaly.junctions and anomaly.observed == 40 and anomaly.expected < 0.01
    assert result.anomalies.geom_type[0] == "MultiLineString"


def test_utc_stamps_follow_the_local_clock_across_a_change():
    events = town.events()
    events = events[events["time"].dt.hour > 3]
    stamped = events.assign(time=events["time"].dt.tz_localize("Europe/Berlin").dt.tz_convert("UTC"))
    result = detect(
        town.city().network, stamped, "2025-04-05 10:00Z", town.END, tz="Europe/Berlin", placebo=False
    )
    assert (result.findings.comparison.counts == town.result().findings.comparison.counts).all()


def test_an_osmnx_graph_and_a_geodataframe_give_what_files_give(tmp_path):
    roads, path = town.write(tmp_path)
    table = town.events()
    points = geopandas.GeoDataFrame(
        table[["time"]], geometry=geopandas.points_from_xy(table.lon, table.lat), crs=4326
    )
    from_objects = detect(osmnx.load_graphml(roads), points.to_crs(3857), town.START, town.END, placebo=False)
    from_files = detect(roads, path, town.START, town.END, placebo=False)
    assert from_objects.junctions["observed"].equals(from_files.junctions["observed"])
    assert overlap(from_objects) > 0.7


@pytest.mark.parametrize("network", ["Testville", None], ids=["place", "extent of the events"])
def test_roads_are_downloaded(network, monkeypatch, empty_cache):
    rng = np.random.default_rng(0)
    corners = np.append(rng.integers(4, size=(2, 20_000)), np.ones((2, 150), int), axis=1) / 1000
    times = [*town.events()["time"].sample(20_000, random_state=0), *[town.START] * 150]
    events = pd.DataFrame({"time": times, "lon": 10 + corners[0], "lat": 50 + corners[1]})
    with osm_server.osm_server(monkeypatch):
        result = detect(network, events, town.START, town.END, placebo=False)
    assert sorted(result.anomalies["streets"][0]) == ["Avenue 1", "Street 1"]


def test_the_results_folder_has_the_promised_fields_and_reopens_whole(tmp_path):
    result = town.result()
    result.save(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["format_version"] == 3
    assert summary["events"]["read"] == summary["events"]["used"] + sum(summary["events"]["dropped"].values())
    assert len(summary["baseline"]["used"]) == 8
    assert " ".join(pd.read_csv(tmp_path / "junctions.csv").columns) == (
        "junction lon lat observed expected signal effect effect_low effect_high p_up p_down cluster anomaly"
        " name"
    )
    assert geopandas.read_file(tmp_path / "anomalies.geojson")["ratio"].tolist() == [
        summary["anomalies"][0]["ratio"]
    ]
    reopened = tloho_geo.load(tmp_path)
    assert reopened.summary == result.summary
    pd.testing.assert_frame_equal(reopened.junctions, result.junctions)


@pytest.mark.parametrize("name", ["findings.npz", "network.npz", "summary.json", "study.toml"])
def test_a_damaged_results_folder_is_a_clear_error(tmp_path, name):
    town.result().save(tmp_path)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:40])
    with pytest.raises(InputError, match=name):
        tloho_geo.load(tmp_path)


def test_a_study_saved_after_a_change_of_directory_runs_again(tmp_path, monkeypatch):
    folder = tmp_path / "study [2024]"
    folder.mkdir()
    town.write(folder)
    monkeypatch.chdir(folder)
    result = detect("roads.graphml", "ev*.csv", town.START, town.END, placebo=False)
    monkeypatch.chdir(tmp_path)
    result.save("out")
    assert detect("out/study.toml").summary == result.summary


def test_events_at_one_place_get_a_warning():
    network = town.city().network
    (warning,) = run(town.events().assign(lon=network.lon[5], lat=network.lat[5])).summary["warnings"]
    assert "fewer than five places" in warning


def test_a_window_on_an_excluded_date_keeps_its_expected_count():
    usual, excluded = (
        run(exclude=days).findings.expected[town.parade()] for days in ([], [town.START.date()])
    )
    assert excluded.sum() == pytest.approx(usual.sum(), rel=0.04)


def test_an_excluded_date_is_no_part_of_the_expected_count():
    events, day = town.events(), (town.START - timedelta(days=7)).date()
    more = events[(events["time"].dt.date == day) & (events["lon"] > events["lon"].median())][::3]
    more = more.assign(time=more["time"] + timedelta(seconds=1))
    plain, busier = (
        run(each, exclude=[day]).findings.expected for each in (events, pd.concat([events, more]))
    )
    east = town.city().network.lon > events["lon"].median()
    assert busier[east].sum() == pytest.approx(plain[east].sum(), rel=0.005)


def test_with_past_only_the_earliest_placebo_week_has_weeks_to_compare():
    assert [week.anomalies for week in run(past_only=True, placebo=True).findings.placebos] == [0] * 4


def test_a_few_days_long_after_the_other_events_are_compared_with_them():
    events = town.events()[town.events()["time"] < town.END]
    recent = events["time"] > town.START - timedelta(days=5)
    apart = events.assign(time=events["time"].where(recent, events["time"] - timedelta(weeks=12)))
    assert overlap(run(apart)) > 0.7


def test_too_few_weeks_and_an_empty_window_are_clear_errors():
    events = town.events()
    with pytest.raises(InputError, match="Only 2 baseline week"):
        run(events[(events["time"] - town.START).abs() < timedelta(days=9)])
    with pytest.raises(InputError, match="a gap in the data"):
        run(events[events["time"].dt.date != town.START.date()])
